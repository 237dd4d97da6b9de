"""Composite guidebook III.1.2) and III.2.2), a row at a time. Every stock has 1,000,000 shares at FFW 0.5 and 1,000 yen."""

from decimal import Decimal as D

import pytest
from support import PAIR, flat, indices, notices, pair, securities

# announced, kind, date and fields; then the adjustment date, the change in index shares, the price and the amount
ROWS = [
    ("- ffw_change 2024-04-30 ffw=0.65", "2024-04-30", 150_000, 1000, 150_000_000),
    ("- ffw_change 2024-05-03 liquidity=0.75", "2024-05-07", -125_000, 1000, -125_000_000),
    (
        "- ffw_change 2024-06-03 fixed_shares=399999",
        "2024-06-03",
        150_000,
        1000,
        150_000_000,
    ),  # 0.600001 goes up to 0.65
    ("- ffw_change 2024-06-03 fixed_shares=400000", "2024-06-03", 100_000, 1000, 100_000_000),
    ("- public_offering 2024-05-02 shares=20000", "2024-05-07", 10_000, 1000, 10_000_000),  # Golden Week
    ("- public_offering 2024-12-30 shares=20000", "2025-01-06", 10_000, 1000, 10_000_000),  # the year end
    ("- public_offering 2024-06-03 shares=20000 effective=2024-06-15", "2024-06-17", 10_000, 1000, 10_000_000),
    ("- third_party_allotment 2024-04-24 shares=4000", "2024-05-08", 2000, 1000, 2_000_000),
    ("- third_party_allotment 2024-12-24 shares=4000", "2025-01-08", 2000, 1000, 2_000_000),
    ("- paid_allotment 2024-09-27 shares=250000 price=500", "2024-09-27", 125_000, 500, 62_500_000),
    ("- rights_offering 2024-09-27 shares=1000000 price=400", "2024-09-27", 500_000, 400, 200_000_000),
    ("- warrant_exercise 2024-11-01 shares=6000", "2024-12-30", 3000, 1000, 3_000_000),
    ("- preferred_conversion 2024-07-31 shares=6000", "2024-08-30", 3000, 1000, 3_000_000),
    ("- treasury_cancellation 2024-12-10 shares=6000", "2025-01-31", -3000, 1000, -3_000_000),
    ("- merger 2024-10-01 shares=8000", "2024-10-01", 4000, 1000, 4_000_000),
    ("- government_sale 2024-07-15 shares=8000", "2024-07-16", 4000, 1000, 4_000_000),
    ("- company_split 2025-01-01 shares=8000", "2025-01-06", 4000, 1000, 4_000_000),
    ("2024-06-26 other_adjustment 2024-06-20 shares=-500", "2024-06-28", -250, 1000, -250_000),
    ("2024-06-27 other_adjustment 2024-06-20 shares=500", "2024-07-31", 250, 1000, 250_000),
    ("- split 2024-09-27 ratio=4", "2024-09-27", 1_500_000, 250, 0),
    ("- split 2024-09-27 ratio=1:1.25", "2024-09-27", 125_000, 800, 0),
    ("- split 2024-09-27 ratio=10:1", "2024-09-27", -450_000, 10_000, 0),
    ("2024-06-10 public_offering 2024-06-03 shares=20000", "2024-06-11", 10_000, 1000, 10_000_000),  # late
    # These two have not traded since they went ex, so their carried prices go ex too: (1,000 + 0.02 x 50) / 1.02, and 1,000 / 2.
    (
        "2024-06-10 rights_offering 2024-06-03 shares=20000 price=50",
        "2024-06-11",
        10_000,
        D("981.37254902"),
        D("500000.0002"),
    ),
    ("2024-06-03 split 2024-06-03 ratio=2", "2024-06-04", 500_000, 500, 0),
]
CODES = [str(2000 + at) for at in range(len(ROWS))]


@pytest.fixture(scope="module")
def table(shared_book):
    lines = []
    for code, (text, *_) in zip(CODES, ROWS, strict=True):
        announced, kind, rest = text.split(" ", 2)
        lines.append(f"N{code} {announced} {kind} {code} {rest}")
    # No stock trades after the first day, so each stays at its reference price.
    shared_book.load(
        indices=indices("2024-04-01", all=CODES),
        securities=securities("2024-04-01", *(f"{code} prime 1000000 0.5" for code in CODES)),
        notices=notices("\n".join(lines)),
        prices=flat("2024-04-01", "2025-01-31", dict.fromkeys(CODES, 1000), {"2024-04-02": dict.fromkeys(CODES, "")}),
    )
    return shared_book, list(shared_book.audit("all"))


@pytest.mark.parametrize(("code", "row"), list(zip(CODES, ROWS, strict=True)), ids=[row[0] for row in ROWS])
def test_adjustment_table(table, code, row):
    (found,) = [line for line in table[1] if line["code"] == code]
    assert (str(found["date"]), found["shares_change"], found["price"], found["amount"]) == row[1:]
    assert found["notice"] == f"N{code}"
    assert found["rule"].startswith("Composite guidebook III.1.2)")


def test_none_of_them_moves_the_level(table):
    assert set(table[0].levels()["level"]) == {1000}


def test_one_morning_runs_dividend_split_rights_then_shares(book):
    book.load(
        **pair(),
        notices=notices("""
            A - warrant_exercise 1001 2024-03-15 shares=10000
            B - rights_offering 1001 2024-04-30 shares=1000000 price=250
            C - split 1001 2024-04-30 ratio=2
            D - dividend 1001 2024-04-30 amount=30
        """),
        prices=flat("2024-04-01", "2024-04-30", PAIR, {"2024-04-30": {"1001": ""}}),
    )
    # After the split, 4,000,000 at 500 and 1,000,000 at 250 make 450. The warrants were counted before the split.
    assert [(r["kind"], r["shares_change"], r["price"], r["amount"], r["dividend"]) for r in book.audit("pair")] == [
        ("dividend", 0, 30, 0, 30_000_000),
        ("split", 1_000_000, 500, 0, 0),
        ("rights_offering", 500_000, 250, 125_000_000, 0),
        ("warrant_exercise", 10_000, 450, 4_500_000, 0),
    ]
    assert book.levels()[-1]["level"] == 1000


def test_a_reverse_split_drops_only_the_fraction_of_a_share(book):
    book.load(
        indices=indices("2024-04-01", both=["1001", "1002"]),
        securities=securities("2024-04-01", "1001 prime 3000000 1", "1002 prime 1000001 1"),
        notices=notices("A - split 1001 2024-04-02 ratio=3:1\nB - split 1002 2024-04-02 ratio=0.5"),
        options={"allow_gaps": True},  # closes the day with no trades, at the reference prices
        prices=flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": {"1001": "", "1002": ""}}),
    )
    assert book.shares("both") == {"1001": 1_000_000, "1002": 500_000}
    assert book.constituents("both")["price"] == [3000, 4000]


def test_a_spin_off_leaves_the_level_and_bmv_alone(book):
    book.load(
        **pair(),
        notices=notices("S - spin_off 1001 2024-04-02 other=100A ratio=0.5 price=400"),
        prices=flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": {"1001": 800, "100A": 400}}),
    )
    assert book.moves("pair") == [("2024-04-02", 0, 200, -200_000_000), ("2024-04-02", 500_000, 400, 200_000_000)]
    assert [(r["level"], r["bmv"]) for r in book.levels()] == [(1000, 2 * 10**9)] * 2


def test_the_three_step_ffw_change_of_2022(book):
    book.load(
        **pair("2022-04-01"),
        notices=notices("F 2022-04-07 ffw_change 1001 2022-04-28 ffw=0.35 phases=3"),
        prices=flat("2022-04-01", "2022-06-30", PAIR),
    )
    assert [move[:2] for move in book.moves("pair")] == [
        (d, -100_000) for d in ("2022-04-28", "2022-05-31", "2022-06-30")
    ]


def test_a_new_code_and_name_carry_the_stock_and_its_notices_on(book):
    book.load(
        **pair(),
        notices=notices("""
            A - code_change 1001 2024-04-03 other=100A
            B - name_change 100A 2024-04-04 name=新見本
            C - public_offering 1001 2024-04-04 shares=2000
            D - dividend 100A 2024-04-03 amount=10
        """),
        prices=flat("2024-04-01", "2024-04-05", PAIR, {"2024-04-03": {"1001": None, "100A": 1000}}),
    )
    assert [(r["code"], r["name"], r["index_shares"]) for r in book.constituents("pair")][1] == (
        "100A",
        "新見本",
        1_001_000,
    )
    assert set(book.levels()["level"]) == {1000}
    assert sum(book.audit("pair")["dividend"]) == 10_000_000


def test_total_return_takes_the_estimate_and_then_the_difference_on_the_same_shares(book):
    book.load(
        **pair(),
        notices=notices("""
            A 2024-04-01 dividend 1001 2024-04-10 amount=20
            B - delisting 1001 2024-04-15
            C 2024-04-26 dividend_final 1001 2024-04-10 amount=25
        """),
        prices=flat("2024-04-01", "2024-05-31", PAIR, {"2024-04-10": {"1001": 980}, "2024-04-15": {"1001": None}}),
    )
    paid = [(str(r["date"]), r["dividend"]) for r in book.audit("pair") if r["dividend"]]
    assert paid == [("2024-04-10", 20_000_000), ("2024-05-31", 5_000_000)]
    levels = {str(r["date"]): (r["level"], r["total_return"]) for r in book.levels()}
    assert levels["2024-04-10"] == (990, 1000)
    assert levels["2024-05-31"] == (990, D("1005.03"))  # 1000 / (1 - 5 / 1000)


def test_an_estimate_falls_back_on_the_previous_period(book):
    book.load(
        **pair(),
        notices=notices("""
            A - dividend 1001 2023-04-12 amount=20
            B 2023-05-10 dividend_final 1001 2023-04-12 amount=24
            C - dividend 1001 2023-10-12 amount=99
            D - split 1001 2023-04-12 ratio=2
            E - split 1001 2024-04-10 ratio=5
            F - dividend 1001 2024-04-10
            G - dividend 1002 2024-04-03 amount=7
            H 2024-04-05 dividend_final 1002 2024-04-03 amount=8
            I - dividend 1002 2024-04-10
        """),
        prices=flat("2024-04-01", "2024-04-10", PAIR, {"2024-04-10": {"1001": 198}}),
    )
    # F: last April's final, halved by that day's split but not by today's. I: the latest, whose final is known.
    assert {r["notice"]: r["price"] for r in book.audit("pair") if r["kind"] == "dividend"} == {"F": 12, "G": 7, "I": 8}
