"""Composite guidebook III.1.1), a row at a time. A stock is 1,000 index shares at 1,000 yen unless it says otherwise."""

import pytest
from support import flat, indices, notices, securities

FIRST, SECOND, MOTHERS = "topix-composite", "second-composite", "mothers-composite"
STOCKS = [
    "1001 first 1000000 1",
    "1002 second 1000 1",
    "1003 mothers 1000 1",
    *(f"{code} first 1000 1" for code in ("2001", "2002", "2003", "2004", "2005", "2006", "2007")),
    *(f"{code} second 1000 1" for code in ("3001", "3002", "3003", "3004", "3005")),
    *(f"{code} mothers 1000 1" for code in ("4001", "4002", "4003", "4004", "4005")),
    "5001 jasdaq 1000 1",
    "5002 jasdaq 1000 1",
    "6001 first 1000 1 :foreign_cross_listed",
    "6002 first 1000 1 :foreign",
    "6003 second 1000 1 :foreign_cross_listed",
    "6004 mothers 1000 1 :foreign",
    "6005 first 1000 1 :class",
    "6006 first 1000 1 :preferred_equity",
    "6007 first 1000 1 :bond_like",
    "6008 first 1000 1 :reit",
]
NOTICES = """
    L1 - listing 7001 2020-11-17 shares=2000 ffw=0.5 segment=first
    L2 - listing 7002 2021-03-30 shares=2000 ffw=0.5 segment=second
    L3 - listing 7003 2020-12-22 shares=2000 ffw=0.5 segment=mothers
    L4 - listing 7004 2021-01-20 shares=30000 ffw=1 segment=first phases=3
    L5 - listing 7005 2020-11-17 shares=2000 ffw=0.5 segment=first
    L6 - listing 7006 2021-01-20 shares=10000 ffw=1 segment=first
    L7 - listing 7007 2021-01-20 shares=10000 ffw=1 segment=first
    W1 - when_issued 7005 2020-12-20 until=2021-01-08
    W2 - when_issued 4004 2021-02-20 until=2021-03-05
    T1 - segment_transfer 3001 2020-11-23 segment=first
    T2 - segment_transfer 2001 2021-05-03 segment=second
    T3 - segment_transfer 3002 2021-01-15 segment=mothers
    T4 - segment_transfer 4001 2021-01-15 segment=jasdaq
    T5 - segment_transfer 5001 2021-01-15 segment=second
    T6 - segment_transfer 4004 2021-01-15 segment=first
    T7 - segment_transfer 5002 2021-01-15 segment=first
    D1 - delisting 2002 2021-02-25
    D2 - delisting 3003 2020-12-31
    D3 - delisting_designation 2003 2021-04-28
    D4 - delisting_designation 4002 2020-12-26
    A1 - alert_designation 2004 2021-02-03
    F1 - foreign_exclusive 6001 2020-11-12
    F2 - foreign_cross_listing 6002 2021-02-10
    F3 - foreign_exclusive 6003 2021-03-01
    F4 - foreign_cross_listing 6004 2021-03-31
    S1 2021-03-01 delisting 2005 2021-03-30
    S2 2021-03-01 delisting 3004 2021-03-30
    S3 2021-03-02 successor_listing 8001 2021-04-01 other=2005+3004 shares=3000 ffw=1 segment=first price=700
    S4 2021-03-02 successor_listing 8002 2021-05-03 other=4003 shares=3000 ffw=1 segment=mothers price=700
    M1 - merger 2006 2021-02-01 other=2007 shares=500
    M2 - merger 3005 2021-02-01 other=4005 shares=500
"""
IN, OUT, WAIT = (1000, 1000, 1_000_000), (-1000, 1000, -1_000_000), (0, 1000, 0)
ROWS = {
    "a listing enters at next month's month-end, across the year end": (FIRST, "7001", {"2020-12-30": IN}),
    "a Second Section listing": (SECOND, "7002", {"2021-04-30": IN}),
    "a Mothers listing": (MOTHERS, "7003", {"2021-01-29": IN}),
    "a large listing enters in phases two months apart": (
        FIRST, "7004", dict.fromkeys(("2021-02-26", "2021-04-30", "2021-06-30"), pytest.approx((10_000, 1000, 10**7)))
    ),
    "1% on the fifth day is phased": (FIRST, "7006", dict.fromkeys(("2021-02-26", "2021-04-30"), (5000, 1100, 5_500_000))),
    "1% on the sixth day is not": (FIRST, "7007", {"2021-02-26": (10_000, 1100, 11_000_000)}),
    "a when-issued period puts a listing off": (FIRST, "7005", {"2021-02-26": IN}),
    "and a transfer from Mothers": (FIRST, "4004", {"2021-01-15": WAIT, "2021-04-30": IN}),
    "a transfer on a holiday waits at factor 0": (FIRST, "3001", {"2020-11-24": WAIT, "2020-12-30": IN}),
    "and leaves on its date": (SECOND, "3001", {"2020-11-24": OUT}),
    "a transfer from JASDAQ": (FIRST, "5002", {"2021-01-15": WAIT, "2021-02-26": IN}),
    "a transfer down in Golden Week leaves": (FIRST, "2001", {"2021-05-06": OUT}),
    "and enters the Second Section at once": (SECOND, "2001", {"2021-05-06": IN}),
    "as one from JASDAQ does": (SECOND, "5001", {"2021-01-15": IN}),
    "a transfer to Mothers waits": (MOTHERS, "3002", {"2021-01-15": WAIT, "2021-02-26": IN}),
    "a transfer from Mothers leaves": (MOTHERS, "4001", {"2021-01-15": OUT}),
    "a delisting": (FIRST, "2002", {"2021-02-25": OUT}),
    "a delisting at the year end": (SECOND, "3003", {"2021-01-04": OUT}),
    "a designation, across Golden Week": (FIRST, "2003", {"2021-05-10": OUT}),
    "a designation on a Saturday, across the year end": (MOTHERS, "4002", {"2021-01-05": OUT}),
    "an alert removes nothing": (FIRST, "2004", {}),
    "a foreign stock becomes exclusive": (FIRST, "6001", {"2020-12-30": IN}),
    "a foreign stock lists abroad": (FIRST, "6002", {"2021-03-31": OUT}),
    "the same in the Second Section": (SECOND, "6003", {"2021-04-30": IN}),
    "the same in Mothers": (MOTHERS, "6004", {"2021-04-30": OUT}),
    "a successor enters at its base price": (FIRST, "8001", {"2021-04-01": (3000, 700, 2_100_000)}),
    "only where it qualifies": (SECOND, "8001", {}),
    "its predecessor stays until then": (FIRST, "2005", {"2021-04-01": OUT}),
    "in every index": (SECOND, "3004", {"2021-04-01": OUT}),
    "a successor on a holiday": (MOTHERS, "8002", {"2021-05-06": (3000, 700, 2_100_000)}),
    "a merger's survivor gains shares": (FIRST, "2006", {"2021-02-01": (500, 1000, 500_000)}),
    "the absorbed stock leaves": (FIRST, "2007", {"2021-02-01": OUT}),
    "a survivor takes no place in a composite": (MOTHERS, "3005", {}),
}  # fmt: skip


@pytest.fixture(scope="module")
def market(shared_book):
    changes = {
        "2020-11-17": {"7001": 1000, "7005": 1000},
        "2020-12-22": {"7003": 1000},
        "2021-01-20": {"7004": 1000, "7006": 1000, "7007": 1000},
        "2021-01-26": {"7006": 1100},
        "2021-01-27": {"7007": 1100},
        "2021-03-30": {"7002": 1000, "2005": 1100, "3004": None},  # a row after delisting must not count
        "2021-04-01": {"8001": 700},
        "2021-05-06": {"8002": 700},
    }
    shared_book.load(
        indices=indices("2020-11-02", FIRST, SECOND, MOTHERS),
        securities=securities("2020-11-02", *STOCKS),
        notices=notices(NOTICES),
        prices=flat("2020-11-02", "2021-06-30", {row[:4]: 1000 for row in STOCKS}, changes),
    )
    return shared_book, list(shared_book.sql("FROM adjustments ORDER BY date"))


@pytest.mark.parametrize(("index", "code", "expected"), ROWS.values(), ids=ROWS)
def test_inclusion_and_removal(market, index, code, expected):
    rows = [row for row in market[1] if (row["index_id"], row["code"]) == (index, code)]
    assert {str(r["date"]): tuple(float(r[c]) for c in ("shares_change", "price", "amount")) for r in rows} == expected
    assert all(row["notice"] and "guidebook" in row["rule"] for row in rows)


def test_the_types_that_count_and_a_stock_that_waits(market):
    book, _ = market
    assert {code for code in book.shares(FIRST, "2020-11-02") if code[0] == "6"} == {"6002", "6005", "6006"}
    assert book.shares(FIRST, "2020-11-24")["3001"] == 0
    assert {str(level) for index in (FIRST, SECOND, MOTHERS) for level in book.levels(index)["level"]} == {"1000.00"}
    assert book.verify().ok
