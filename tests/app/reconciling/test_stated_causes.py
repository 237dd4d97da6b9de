"""`reconcile` states a cause only where the figures show it, and says what it compared."""

import hashlib
import io
from decimal import Decimal as D
from fractions import Fraction as F

import planted
import pytest
from support import indices, notices, securities

from indexledger.domain.edition import RELEASE
from indexledger.web.server import create_app

DAYS = [f"2024-04-0{n}" for n in range(1, 6)] + ["2024-04-08"]
CLOSES = {
    "1001": (811, 829, 842, 820, 851, 838),
    "1002": (3011, 2987, 3049, 3081, 3002, 2969),
    "1003": (1709, 1733, 1691, 1723, 1747, 1761),
}
SHARES = {"1001": 161_728_350, "1002": 87_654_300, "1003": 291_357_900}  # 1001 has an FFW of 0.75 on 215,637,800
TOLD = """
    A 2024-03-20 public_offering 1001 2024-04-02 shares=8000000
    B 2024-03-20 public_offering 1002 2024-04-02 shares=166500
    U 2024-03-20 dividend 1002 2024-04-02 amount=30
    V 2024-03-20 dividend 1003 2024-04-02 amount=12
"""
A, B = (2, "1001", 6_000_000, None), (2, "1002", 166_500, None)


@pytest.fixture(scope="module")
def ledger(shared_folder):
    rows = (f"{day},{code},{closes[at]}\n" for at, day in enumerate(DAYS) for code, closes in CLOSES.items())
    shared_folder.load(
        indices=indices(DAYS[0], mine=list(CLOSES)),
        securities=securities(DAYS[0], "1001 prime 215637800 0.75", "1002 prime 87654300 1", "1003 prime 291357900 1"),
        notices=notices(TOLD),
        prices="date,code,close\n" + "".join(rows),
    )
    return shared_folder


def theirs(*bookings, columns="bmv market_value", paid=(30, 12), unit=1, written=round):
    """A booking is (the day's number, code, index shares, price or None for the last close)."""
    shares = dict(SHARES)
    bmv = total = value = F(sum(shares[code] * CLOSES[code][0] for code in shares))
    lines = [",".join(["date", *(name + " (million)" * (unit > 1) for name in columns.split())])]
    for at, day in enumerate(DAYS):
        cash, amount = (at == 1) * (paid[0] * shares["1002"] + paid[1] * shares["1003"]), 0
        for _, code, count, price in (one for one in bookings if one[0] == at):
            shares[code] += count
            amount += count * (price or CLOSES[code][at - 1])
        bmv, total = bmv * (value + amount) / value, total * (value + amount - cash) / value
        value = F(sum(shares[code] * CLOSES[code][at] for code in shares))
        row = {"bmv": (written if at else round)(bmv / unit), "market_value": round(value / unit)}
        row |= {"total_return_bmv": round(total / unit), "level": f"{float(value / bmv * 1000):.2f}"}
        lines.append(",".join([day, *(str(row[name]) for name in columns.split())]))
    return "\n".join(lines) + "\n"


def compare(ledger, content, **how):
    return ledger.reconcile("mine", ledger.write(file=content) / "file.csv", **how)


def found(result):
    return [(row["finding"], row["notices"] or row["code"]) for row in result.steps]


@pytest.mark.parametrize(
    ("bookings", "wanted"),
    [
        ([A, A, B], [("counted_twice", "A")]),
        ([A, B, (4, *A[1:])], [("counted_twice", "A")]),
        ([(2, "1001", -6_000_000, None), B], [("sign_reversed", "A")]),
        ([(2, "1001", 8_000_000, None), B], [("ffw_left_out", "A")]),
        ([A, B, (4, "1001", -6_000_000, None)], [("reversed", "A")]),
        ([A, B, (3, "1003", 41_300, None), (5, "1003", -41_300, None)], [("missing_here", "1003"), ("reversed", "1003")]),
        ([(*B[:3], 2900)], [("several", "A B")]),
        ([(2, "1001", 5_123_400, 700), B], [("unknown", None)]),
    ],
)  # fmt: skip
def test_the_common_slips_are_known_and_another_is_not_guessed(ledger, bookings, wanted):
    assert found(compare(ledger, theirs(*bookings))) == wanted


def test_a_chance_fit_is_not_stated(ledger):
    # 600,000 fewer shares of 1001 are 497.4 million yen, and B is 497.3 million.
    short = [(2, "1001", 5_400_000, None), B]
    with_values, without = (compare(ledger, theirs(*short, columns=c, unit=10**6)) for c in ("bmv market_value", "bmv"))
    assert "A (" in with_values.steps[0]["explanation"] and "B (" not in with_values.steps[0]["explanation"]
    assert (found(without), without.steps["effect_bp"]) == ([("candidates", None)], [None])
    assert "5,400,000 index shares there" in compare(ledger, theirs(*short)).steps[0]["explanation"]


def test_a_dividend_is_laid_to_the_stock_for_which_it_is_round(ledger):
    assert found(compare(ledger, theirs(A, B, columns="bmv total_return_bmv", paid=(35, 12)))) == [
        ("another_price", "U")
    ]


def test_market_values_alone_name_the_stock_and_the_count(ledger):
    (row,) = compare(ledger, theirs(A, B, (3, "1003", 41_300, None), columns="market_value")).steps
    assert (row["code"], "41,300 more index shares" in row["explanation"]) == ("1003", True)


def test_rounding_from_the_second_row_is_no_other_price(ledger):
    assert found(compare(ledger, theirs(A, B, written=lambda yen: round(yen / 10**6) * 10**6))) == [("rounding", None)]


def test_an_explained_gap_has_its_effect_and_no_suspects(ledger):
    result = compare(ledger, theirs((*A[:3], 1029), B, columns="level bmv market_value"))
    # Their BMV takes 1,200 million too much, on 900,819 million and the 5,471 million of A and B.
    assert (found(result), result.steps["effect_bp"], len(result.suspects)) == (
        [("another_price", "A")],
        [D("13.241")],
        0,
    )


def from_the_second_day(content):
    head, _, *rows = content.splitlines()
    return "\n".join([head, *rows])


@pytest.mark.parametrize("columns", ["bmv market_value", "bmv"])
def test_what_may_be_in_the_files_first_figures_is_not_called_missing(ledger, columns):
    result = compare(ledger, from_the_second_day(theirs((1, *A[1:]), B, columns=columns)))
    assert [one for one in found(result) if one[0] != "from_the_start"] == [("candidates", None)]
    assert "booked there by the file's first day" in result.steps[-1]["explanation"]


def test_a_cause_beside_an_older_gap_is_not_counted_again_in_the_market_value(ledger):
    result = compare(ledger, from_the_second_day(theirs((1, "1003", -900_000, None), B)))
    assert [one for one in found(result) if one[0] != "from_the_start"] == [("missing_there", "A")]


def test_an_older_gap_that_closes_is_not_the_effect_of_a_step(ledger):
    head, first, second, *rest = theirs((2, "1001", 5_123_400, 700), B).splitlines()
    day, bmv, value = second.split(",")
    rows = [head, first, f"{day},{bmv},{int(value) + 100 * SHARES['1003']}", *rest]  # a close is 100 yen too high
    steps = compare(ledger, "\n".join(rows)).steps
    assert [row["effect_bp"] for row in steps if row["figure"] == "bmv"] == [None]
    twice = compare(ledger, f"date,CMV\n{DAYS[0]},{2 * int(first.split(',')[2])}\n")
    assert twice.steps["effect_bp"] == [-5000]


def test_a_tolerance_applies_to_bmv(ledger):
    content = theirs((*A[:3], 1029), B)
    assert [compare(ledger, content, tolerance=limit).ok for limit in (None, 13, 14)] == [False, False, True]


def test_what_is_not_compared_is_named(ledger):
    head, *rows = theirs(A, B).replace("market_value", "CMV").splitlines()
    result = compare(ledger, "\n".join([f"{head},Yield,Remark", *(f"{row},2.1%,final" for row in rows[::5])]))
    columns, days = result.differences.notes
    assert result.ok and "Market value agrees" in result.summary and columns.startswith("`Yield` was not compared")
    assert days == f"The file lacks 4 business day(s): {', '.join(DAYS[1:5])}."
    assert "`bmv` was not compared" in compare(ledger, f"date,level,bmv\n{DAYS[0]},1000,\n").differences.notes[0]
    assert not compare(ledger, f"date,CMV\n{DAYS[0]},{2 * int(rows[0].split(',')[2])}\n").ok


def test_the_report_and_the_page_lead_with_the_verdict_and_say_what_was_compared(ledger):
    path = ledger.write(file=theirs(B)) / "file.csv"
    stamps = hashlib.sha256(path.read_bytes()).hexdigest(), ledger.head().hash.hex(), RELEASE
    verdict, *lines = ledger.run("reconcile", "mine", path).stdout.splitlines()
    assert verdict == "The file differs from the ledger, first on 2024-04-03."
    assert tuple(line.split()[-1] for line in lines[:3]) == stamps
    sent = {"data": {"file": (io.BytesIO(path.read_bytes()), "file.csv")}, "headers": {"Origin": "http://localhost"}}
    page = create_app(ledger).test_client().post("/index/mine/reconcile", **sent, follow_redirects=True).text
    assert all(text in page.partition('id="verdict"')[2] for text in (*stamps, "Effect (bp)"))


def test_no_cause_that_is_stated_of_planted_errors_is_wrong(tmp_path):
    counts, wrong = planted.run(range(16), tmp_path)
    assert not wrong and counts["all", "named"] > counts["all", "planted"] / 4
