"""`reconcile` of BMV, index shares and holdings. The other side is a model in fractions, which books its own amounts."""

import json
from decimal import Decimal as D
from fractions import Fraction as F

import pandas as pd
import pytest
from support import PAIR, Book, business_days, flat, indices, notices, pair, securities, workbook

from indexledger import InputError

DAYS = [str(day) for day in business_days("2024-04-01", "2024-04-12")]
MOVES = {
    "2024-04-02": {"1001": 1013, "1002": 2011},
    "2024-04-03": {"1002": 2047},
    "2024-04-05": {"1001": 991, "1002": 1973},
    "2024-04-10": {"1001": 1037},
}
TOLD = """
    A 2024-03-20 public_offering 1002 2024-04-02 shares=100000
    B 2024-03-20 public_offering 1001 2024-04-08 shares=60000
    V 2024-03-20 dividend 1001 2024-04-11 amount=20
    W 2024-04-02 warrant_exercise 1001 2024-04-02 shares=14000
"""
A, B, V = ("2024-04-03", "1002", 100_000, None), ("2024-04-09", "1001", 30_000, None), ("2024-04-11", "1001", 20)


@pytest.fixture(scope="module")
def ledger(shared_folder):
    shared_folder.load(**pair(), notices=notices(TOLD), prices=flat(DAYS[0], DAYS[-1], PAIR, MOVES))
    return shared_folder


def official(bookings, dividends=(V,), columns="level bmv total_return_bmv market_value", days=DAYS, opening=1000):
    """A booking is (day, code, index shares, price or None for the last close)."""
    shares, prices, lines = {"1001": 1_000_000, "1002": 500_000}, dict(PAIR), [",".join(["date", *columns.split()])]
    value = F(2 * 10**9)
    bmv = total = value * 1000 / opening
    for day in DAYS:
        paid, amount = sum(shares[code] * each for on, code, each in dividends if on == day), 0
        for _, code, count, price in (one for one in bookings if one[0] == day):
            shares[code] += count
            amount += count * (price or prices[code])
        bmv, total = bmv * (value + amount) / value, total * (value + amount - paid) / value
        prices |= MOVES.get(day, {})
        value = F(sum(shares[code] * prices[code] for code in shares))
        figures = {"level": f"{float(value / bmv * 1000):.2f}", "bmv": round(bmv), "total_return_bmv": round(total)}
        lines += [",".join([day, *(str((figures | {"market_value": value})[c]) for c in columns.split())])] * (
            day in days
        )
    return "\n".join(lines) + "\n"


def compare(ledger, content, name="file.csv", index="pair", **how):
    return ledger.reconcile(index, ledger.write(**{name: content}) / name, **how)


def found(result):
    return [(str(row["date"])[5:], row["finding"], row["notices"]) for row in result.steps]


@pytest.mark.parametrize("columns", ["level bmv total_return_bmv market_value", "level bmv", "bmv", "total_return_bmv"])
@pytest.mark.parametrize(
    ("bookings", "wanted"),
    [
        ([A, B], []),
        ([("2024-04-08", *A[1:]), B], [("04-03", "another_day", "A"), ("04-08", "another_day", "A")]),
        ([("2024-04-02", *A[1:]), B], [("04-02", "another_day", "A"), ("04-03", "another_day", "A")]),
        ([(*A[:3], 2047), B], [("04-03", "another_price", "A")]),
        ([(*A[:3], 1900), B], [("04-03", "another_price", "A")]),
        ([B], [("04-03", "missing_there", "A")]),
        ([A, B, ("2024-04-05", "1002", 7_700, None)], [("04-05", "missing_here", None)]),
        ([A, B, ("2024-04-12", "1001", 7_000, None)], [("04-12", "another_day", "W")]),
    ],
)
@pytest.mark.sampled(12)
def test_only_the_steps_that_differ_are_marked_each_with_its_cause(ledger, bookings, wanted, columns):
    result = compare(ledger, official(bookings, columns=columns))
    if "market_value" not in columns:  # a round count is no proof of the stock
        wanted = [(day, kind.replace("missing_here", "candidates"), notice) for day, kind, notice in wanted]
    if "level" not in columns and bookings[0][3] == 1900:  # nor a round price, if their shares do not show
        wanted = [("04-03", "candidates", None)]
    assert (found(result), result.ok) == (wanted, not wanted)


def test_the_amount_that_the_other_side_booked(ledger):
    late = compare(ledger, official([("2024-04-08", *A[1:]), B])).steps
    assert [(row["amount"], row["amount_published"]) for row in late] == [(201_100_000, 0), (0, 197_300_000)]  # fmt: skip
    priced = compare(ledger, official([(*A[:3], 2047), B])).steps[0]
    assert "2,047 a share there (the close of 2024-04-03), 2,011 here" in priced["explanation"]
    counted = compare(ledger, official([(*A[:2], 95_000, None), B])).steps
    assert (counted["finding"], "95,000 index shares there" in counted[0]["explanation"]) == (["another_count"], True)
    extra = compare(ledger, official([A, B, ("2024-04-05", "1002", 7_700, None)])).steps[0]
    assert "+7,700 index shares of 1002" in extra["explanation"]


def test_two_differences_in_one_step_a_dividend_and_a_file_that_skips_days(ledger):
    swapped = compare(ledger, official([("2024-04-09", *A[1:])], columns="level bmv"))
    assert found(swapped) == [("04-03", "another_day", "A"), ("04-09", "several", "B A")]
    assert found(compare(ledger, official([A, B], ()))) == [("04-11", "missing_there", "V")]
    assert "25 a share there" in compare(ledger, official([A, B], [(*V[:2], 25)])).steps[0]["explanation"]
    assert compare(ledger, official([A, B], days=DAYS[::4])).ok
    assert found(compare(ledger, official([B], days=DAYS[::4]))) == [("04-05", "missing_there", "A")]


def scaled(content, change):
    head, *rows = content.splitlines()
    rows = [row.split(",") for row in rows]
    return "\n".join([head, *(",".join([day, *(str(change(D(one))) for one in rest)]) for day, *rest in rows)])


def test_the_same_amount_on_another_market_value_is_no_other_price(ledger):
    # Their close of 1001 is 100 yen higher on the eve of A, which both sides book at 201,100,000.
    bmv = round(F(2 * 10**9) * (2_118_500_000 + 201_100_000) / 2_118_500_000)
    rows = f"2024-04-01,2000000000,2000000000\n2024-04-02,2000000000,2118500000\n2024-04-03,{bmv},2241200000\n"
    result = compare(ledger, "date,bmv,market_value\n" + rows)
    assert found(result) == [("04-02", "market_value", None), ("04-03", "knock_on", None)]
    assert "may follow from the difference of 2024-04-02" in result.steps[1]["explanation"]


def test_a_dividend_on_shares_that_differ_follows_from_them(ledger):
    assert found(compare(ledger, official([A]))) == [("04-09", "missing_there", "B"), ("04-11", "knock_on", "V")]
    other = compare(ledger, official([A], [(*V[:2], 25)]))
    assert found(other) == [("04-09", "missing_there", "B"), ("04-11", "another_price", "V")]


@pytest.mark.parametrize(
    ("later", "theirs"),
    [
        ("delisting 1002 2024-04-08", 1_047_619_048),
        ("ffw_change 1002 2024-04-08 ffw=0.5", 1_523_809_524),
        ("level_correction - 2024-04-08 index=pair level=1250 note=x", 1_680_000_000),
    ],
)
def test_an_offering_that_they_never_book_is_missing_and_a_later_gap_follows_from_it(book, later, theirs):
    # Their market value is 2.1 billion on 5 April. It goes to 1.1 or 1.6 billion, or their level to 1,250.
    told = f"A - public_offering 1002 2024-04-02 shares=100000\nX - {later}"
    book.load(**pair(), notices=notices(told), prices=flat(DAYS[0], DAYS[6], PAIR, {"2024-04-05": {"1001": 1100}}))
    rows = [f"{day},{theirs if day >= '2024-04-08' else 2 * 10**9}\n" for day in DAYS[:7]]
    result = compare(book, "date,bmv\n" + "".join(rows))
    assert found(result) == [("04-03", "missing_there", "A"), ("04-08", "knock_on", "X")]
    assert "may follow from the difference of 2024-04-03" in result.steps[1]["explanation"]


def test_nothing_has_moved_from_before_a_first_day_that_agrees(ledger):
    again = official([A, B, ("2024-04-08", *A[1:])], days=DAYS[3:])
    assert found(compare(ledger, again)) == [("04-08", "counted_twice", "A")]


def test_a_second_difference_in_market_value_is_not_hidden(ledger):
    rows = official([B], columns="bmv market_value").splitlines()
    day, bmv, value = rows[-1].split(",")
    result = compare(ledger, "\n".join([*rows[:-1], f"{day},{bmv},{int(value) + 10**9}"]))
    assert found(result) == [("04-03", "missing_there", "A"), ("04-12", "market_value", None)]


@pytest.mark.parametrize(
    ("scale", "hint", "kind"), [(1000, "1,000 times", "another_day"), (7, "opening level", "candidates")]
)
def test_a_bmv_on_another_scale_points_to_the_same_notice(ledger, scale, hint, kind):
    result = compare(ledger, scaled(official([("2024-04-08", *A[1:]), B], columns="bmv"), lambda yen: yen * scale))
    assert result.steps["finding"] == ["from_the_start", kind, kind]
    assert all("A (public_offering" in text for text in result.steps["explanation"][1:])
    assert hint in result.steps[0]["explanation"]


def test_rounding_and_skipped_days_are_offered_as_causes(ledger):
    result = compare(ledger, scaled(official([A, B], columns="bmv"), lambda yen: round(yen / 10**6) * 10**6))
    assert (result.ok, found(result)) == (False, [("04-03", "rounding", None)])
    late = compare(ledger, official([("2024-04-04", *A[1:]), B], days=DAYS[::4]))
    assert "skips days" in late.steps[0]["explanation"]


def test_a_bmv_beside_index_shares_is_noted(ledger):
    result = compare(ledger, "date,code,index_shares,bmv\n2024-04-01,1001,1000000,5\n2024-04-01,1002,500000,5\n")
    assert "`bmv` was not compared" in result.differences.notes[0]


def test_a_stock_held_under_a_former_code_needs_no_trade(book):
    told = notices("K - code_change 1002 2024-04-02 other=1009")
    book.load(**pair(), notices=told, prices=flat(DAYS[0], DAYS[0], PAIR))
    book.load(prices=flat(DAYS[1], DAYS[2], {"1001": 1000, "1009": 2000}))
    result = compare(book, "code,shares\n1001,2000\n1002,1000\n", holdings=True)
    assert [(row["code"], row["trade_shares"], row["reason"]) for row in result.differences] == [
        ("1001", 0, None),
        ("1009", 0, "held under its former code 1002"),
    ]


def test_a_member_that_awaits_a_close_is_not_sold(book):
    closes = flat("2024-04-30", "2024-05-01", {"1001": 1000, "1003": 1000})
    book.load(indices=indices("2024-04-30", "topix"), weights=WEIGHTS, prices=closes)
    row = compare(book, "code,shares\n1002,300\n1003,1000\n", index="topix", holdings=True).differences[0]
    assert (row["code"], row["trade_shares"], "until it has a close" in row["reason"]) == ("1002", 0, True)


def test_a_difference_from_the_start_is_marked_once(ledger):
    result = compare(ledger, official([A, B], columns="level bmv", opening=F("1000.004")))
    assert (result.ok, found(result)) == (False, [("04-01", "from_the_start", None)])


@pytest.mark.parametrize(
    ("heading", "figure", "ok"),
    [
        # 2 billion x 2,219,600,000 / 2,018,500,000 = 2,199,256,873.916...
        ("bmv", "2199256873.92", True),
        ("bmv", "2199256873.93", False),
        ("bmv", "2199256874", True),
        ("bmv", "2199256873", True),
        ("bmv", "2199256875", False),
        ("基準時価総額（百万円）", "2199.3", True),
        ("Base Market Value (JPY mil)", "2198", False),
        ("market_value", "2241200000", True),
        ("時価総額", "2241200001", False),
    ],
)
def test_figures_agree_to_the_digits_given(ledger, heading, figure, ok):
    assert compare(ledger, f"date,{heading}\n2024-04-03,{figure}\n").ok == ok


def test_the_ledgers_own_output_agrees_in_any_form(demo, ledger):
    table = demo.levels()
    assert demo.reconcile("topix", table).ok and demo.reconcile("core30", table.to_pandas(floats=True)).ok
    assert demo.reconcile("topix", demo.constituents("topix")).ok
    rows = [["表紙"]], [["日付", "基準時価総額"], ["2024-04-01", 2 * 10**9]]
    assert compare(ledger, workbook(*rows), "file.xlsx").ok
    for mark in "\t;":
        assert compare(ledger, official([A, B], columns="bmv").replace(",", mark)).ok
        assert len(compare(ledger, f"code{mark}quantity\n1001{mark}100\n", holdings=True).differences) == 2


def test_index_shares_are_marked_when_they_part_and_not_again(ledger):
    rows = [f"{day},1001,{1_030_000 if day >= '2024-04-09' else 10**6}\n{day},1002,500000\n" for day in DAYS]
    result = compare(ledger, "date,code,index_shares\n" + "".join(rows) + "2024-04-12,1003,5\n2024-04-12,1004,0\n")
    assert [(str(r["date"]), r["code"], r["difference"], r["notices"]) for r in result.differences] == [
        ("2024-04-03", "1002", -100_000, "A"),
        ("2024-04-12", "1003", 5, None),
    ]
    assert compare(ledger, "date,code,index_shares\n" + "".join(rows[:2])).ok
    assert compare(ledger, "date,code,index_shares\n2024-04-01,1001,1000000\n").differences["reason"] == ["only in the ledger"]  # fmt: skip


def test_a_funds_active_weights_and_trades(book):
    files = pair() | {"securities": securities("2024-04-01", "1001 prime 2000000 0.5", "1002 prime 500000 1", "1003 prime 10 1")}  # fmt: skip
    book.load(**files, prices=flat("2024-04-01", "2024-04-02", PAIR | {"1003": 400}))
    # The fund is worth 6.9 + 3 + 0.1 = 10 million yen, so it should have 5,000 and 2,500 shares.
    held = "code,shares\n1001,6000\nJPY,123\n1001,900\n1002,1500\n1003,250\n"
    result = compare(book, held, holdings=True)
    assert [(r["code"], r["active_weight"], r["trade_shares"], r["trade_yen"]) for r in result.differences] == [
        ("1002", D("-0.2"), 1000, 2_000_000),
        ("1001", D("0.19"), -1900, -1_900_000),
        ("1003", D("0.01"), -250, -100_000),
    ]
    assert (result.ok, len(result.differences.notes)) == (False, 3)
    assert book.reconcile("pair", pd.DataFrame({"code": [1001, 1002], "shares": [0.2, 0.1]}), holdings=True).ok
    unknown = compare(book, "code,shares\n1001,200\n1002,100\n9999,100\n", holdings=True)
    assert (unknown.ok, unknown.differences[0]["reason"]) == (False, "not in the index; no price")


@pytest.mark.parametrize(
    ("content", "how", "error"),
    [
        ("code,shares\n1001,100\n", {}, "--holdings"),
        ("date,level\n2024-04-01,1000\n", {"holdings": True}, "`code` and `shares`"),
        ("code,shares\n1001,-100\n", {"holdings": True}, "row 2.*negative"),
        ("code,shares\n1001,\n1002,5\n", {"holdings": True}, "row 2"),
        ("date,bmv\n2024-04-01,lots\n", {}, "row 2: `bmv`"),
        ("date,bmv\n2024-04-01,1\n2024-04-01,2\n", {}, "given twice"),
        ("date,bmv (USD)\n2024-04-01,1\n", {}, "given in usd"),
        ("date,bmv\n2023-04-03,1\n", {}, "no day of pair in common"),
        ("date,code,index_shares\n2024-04-15,1001,1\n", {}, "has not closed"),
        ("date,code,close\n2024-04-01,1001,1000\n", {}, "no rows for pair"),
        ("a,b\n1,2\n", {}, "no table that can be reconciled"),
    ],
)
def test_bad_files_are_refused(ledger, content, how, error):
    with pytest.raises(InputError, match=error):
        compare(ledger, content, **how)


def test_the_command_explains_each_step(ledger):
    done = ledger.run("reconcile", "pair", ledger.write(file=official([B])) / "file.csv")
    assert (done.returncode, "A (public_offering of 1002) is missing there" in done.stdout) == (1, True)


def test_a_suspects_move_is_called_near_the_gap_only_if_it_is(ledger):
    # On 5 April 1002 fell from 2,047 to 1,973, and 1001 from 1,013 to 991. The level is 988.88.
    def reasons(level):
        return compare(ledger, f"date,level\n2024-04-04,1019.07\n2024-04-05,{level}\n").suspects["reason"]

    assert reasons("996.90") == ["its own move is near the size of the gap"]  # as if 1002 had fallen only as 1001 did
    assert reasons("1100") == ["its own move is in the gap's direction, but smaller"]


WEIGHTS = "日付,銘柄名,コード,業種,ウエイト,ニューインデックス区分\n" + "".join(
    f"20240430,見本,{code},{sector},{weight}%,TOPIX Core30\n"
    for code, sector, weight in (
        ("1001", "銀行業", "0.0301"),
        ("1002", "銀行業", "0.0100"),
        ("1003", "小売業", "99.9599"),
    )
)


@pytest.fixture(scope="module")
def topix(tmp_path_factory):
    """On a notional scale, opened at 100. It rises by 0.013% on its second day."""
    with Book.in_memory(tmp_path_factory.mktemp("topix")) as book:
        closes = dict.fromkeys(("1001", "1002", "1003"), 100_000)
        book.load(
            indices=indices("2024-04-30", "topix", "sector-7050", "topix17-15"),
            weights=WEIGHTS,
            prices=flat("2024-04-30", "2024-05-02", closes, {"2024-05-01": dict.fromkeys(closes, 100_013)}),
        )
        yield book


def test_the_gap_a_day_does_not_depend_on_the_opening_level(topix):
    result = compare(topix, "date,level\n2024-04-30,4000.00\n2024-05-01,4000.52\n2024-05-02,4004.52\n", index="topix")
    assert result.differences["change_bp"] == [0, 0, D("-9.989")]  # 4,000.52 / 4,004.52 - 1


def test_index_bars_and_levels_headed_price(topix):
    bars = [{"Date": "2024-04-30", "Code": code, "O": 1, "C": close} for code, close in (("0000", 100), ("005B", 1000), ("008E", 7))]  # fmt: skip
    results = [compare(topix, json.dumps({"data": bars}), "bars.json", index) for index in ("topix", "sector-7050", "topix17-15")]  # fmt: skip
    assert [result.ok for result in results] == [True, True, False]
    investing = '"Date","Price","Open","Vol.","Change %"\n"05/02/2024","100.01","1","","0.00%"\n"05/01/2024","100.01","1","","0.01%"\n'
    assert "2 days" in compare(topix, investing, index="topix").summary


def test_a_sector_index_against_a_weight_file_allows_for_its_rounding(topix):
    def is_ok(weight):
        return compare(topix, WEIGHTS.replace("0.0301", weight), index="sector-7050").ok

    assert [is_ok(weight) for weight in ("0.0301", "0.0302", "0.0310")] == [True, True, False]


def test_on_a_notional_scale_only_the_steps_of_bmv_are_compared(topix):
    def steps(last):
        return compare(
            topix, f"date,bmv\n2024-04-30,5000000000\n2024-05-01,5000000000\n2024-05-02,{last}\n", index="topix"
        )

    assert (steps(5 * 10**9).ok, found(steps(6 * 10**9))) == (True, [("05-02", "unknown", None)])
    with pytest.raises(InputError, match="notional"):
        compare(topix, "code,index_shares\n1001,5\n", index="topix")


def test_a_file_of_a_recorded_closure_is_held_against_the_close_before(book, tmp_path):
    book.load(**pair(), notices=notices("X - market_closure - 2024-04-02"), prices=flat(DAYS[0], DAYS[0], PAIR))
    (path := tmp_path / "shares.csv").write_text(
        "date,code,index_shares\n2024-04-02,1001,1000000\n2024-04-02,1002,500000\n"
    )
    found = book.reconcile("pair", path)
    assert found.ok and "Compared at the close of 2024-04-01." in found.differences.notes


def test_a_pcf_of_the_next_morning_and_weights_of_ones_own_index_are_compared(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
    pcf = "ETF Code,Fund Date\n2999,20240403\n\nCode,Exchange,Currency,Shares Amount\n1001,TSE,JPY,200\n1002,TSE,JPY,100\n"
    assert compare(book, pcf).ok
    rows = "2024-04-02,pair,1001,50%\n2024-04-02,pair,1002,50%\n2024-04-02,other,1001,100%\n"
    assert compare(book, "date,index,code,weight\n" + rows).ok
