"""TOPIX from October 2026: what its review reads, the 0.75 of a newcomer, and entries between reviews."""

from decimal import Decimal as D

import pytest
from freezegun import freeze_time
from support import business_days, day, flat, indices, notices, securities

# Every stock closes at 1,000. The first twenty are 92% of the float value, and the comments give the running total.
STOCKS = {str(1001 + at): ("prime", 46_000, "topix") for at in range(20)} | {
    "2001": ("standard", 30_000, ""),  # 95%: enters
    "2002": ("prime", 20_000, "topix"),  # 97%: stays
    "2003": ("growth", 12_000, ""),
    "2004": ("prime", 10_000, "topix"),  # dropped, as is the next
    "2005": ("prime", 8_000, "topix"),
}
CLOSES = dict.fromkeys(STOCKS, 1000)
TRADED = {code: shares * 10 for code, (_, shares, _) in STOCKS.items()}  # 1% of the float value a day


def market(book, last, start="2026-08-03", stocks=STOCKS, prices=None, **files):
    book.load(
        indices=indices(start, "topix"),
        securities=securities(start, *(f"{c} {segment} {n} 1 {member}" for c, (segment, n, member) in stocks.items())),
        prices=prices or flat(start, last, dict.fromkeys(stocks, 1000), traded=TRADED),
        **files,
    )


def candidates(book, **how):
    return {row["code"]: row for row in book.review("topix", **how)}


def rows(table):
    return table.split("\n", 1)[1]


def test_months_before_the_opening_count(book):
    earlier = flat("2025-09-01", "2026-07-31", CLOSES, traded=TRADED)
    market(book, None, prices=earlier + rows(flat("2026-08-03", "2026-08-31", CLOSES, traded=TRADED | {"1001": 0})))
    # 1% on each business day but August's, when it did not trade. August alone would give 0.
    assert len(business_days("2025-09-01", "2026-07-31")) == 223
    row = candidates(book, preview=True)["1001"]
    assert (row["traded_ratio"], row["decision"]) == (D("2.23"), "kept")


def test_a_listings_months_count_from_the_one_after_it_listed(book):
    july = flat("2026-07-01", "2026-07-31", CLOSES, {"2026-07-27": {"3001": 1000}}, TRADED | {"3001": 50_000_000})
    after = flat("2026-08-03", "2026-10-07", CLOSES | {"3001": 1000}, traded=TRADED | {"3001": 25_000})
    listing = notices("L - listing 3001 2026-07-27 shares=50000 ffw=1 segment=growth")
    market(book, None, "2026-07-01", prices=july + rows(after), notices=listing)
    row = candidates(book)["3001"]
    assert (row["traded_ratio"], row["decision"]) == (D("0.12"), "out")  # 25,000 x 20 days / 50 million x 12


def test_a_ledger_without_all_three_segments_cuts_nobody(book):
    prime = {code: stock for code, stock in STOCKS.items() if stock[0] == "prime"}
    market(book, "2026-10-30", stocks=prime, notices=notices("A 2026-08-04 alert_designation 1001 2026-08-04"))
    assert book.audit("topix")["kind"] == ["alert_designation"]
    assert len(book.upcoming()) == 0
    assert any("all three segments" in row["message"] for row in book.warned("review_lacking"))


def test_a_member_with_no_traded_values_keeps_its_place(book):
    traded = {code: value for code, value in TRADED.items() if code != "2005"}
    market(book, None, prices=flat("2026-08-03", "2026-10-30", CLOSES, traded=traded))
    assert (book.shares("topix")["2004"], book.shares("topix")["2005"]) == (8750, 8000)
    assert any("2005" in row["message"] for row in book.warned("review_lacking"))


@pytest.mark.parametrize(
    ("last", "base"), [("2026-08-20", "2026-08-20"), ("2026-09-15", "2026-08-31"), ("2026-10-06", "2026-08-31")]
)
def test_a_preview_uses_augusts_base_date_once_that_is_closed(book, last, base):
    market(book, None, prices=flat("2026-08-03", last, CLOSES, {"2026-09-01": {"2004": 9000}}, TRADED))
    row = candidates(book, preview=True)["2004"]
    assert (row["base_date"], row["float_value"], row["decision"]) == (day(base), 10_000_000, "dropped")


@freeze_time("2028-11-01")
def test_a_newcomers_liquidity_factor_is_lifted_at_the_next_full_review(book):
    market(book, "2028-10-31")
    # October 2027 looks only at the stocks that are being phased out.
    assert [move[:2] for move in book.moves("topix", "2001") if move[0] > "2026-10-30"] == [("2028-10-31", 7500)]
    assert book.shares("topix", "2026-10-30")["2001"] == 22_500


def test_a_liquidity_factor_dated_on_the_day_of_entry_wins(book):
    market(book, "2026-10-30", notices=notices("F - ffw_change 2001 2026-10-30 ffw=1 liquidity=0.5"))
    assert book.shares("topix")["2001"] == 15_000


ARRIVALS = {
    "prime listing": "listing 3001 2026-11-10 shares=1000 ffw=1 segment=prime",
    "growth listing": "listing 3001 2026-11-10 shares=1000 ffw=1 segment=growth",
    "transfer to prime": "segment_transfer 3001 2026-11-10 segment=prime",
    "transfer to growth": "segment_transfer 3001 2026-11-10 segment=growth",
}


@freeze_time("2027-01-04")
@pytest.mark.parametrize(
    ("arrival", "decision", "shares"),
    [
        ("prime listing", None, 750),
        ("prime listing", "include", 750),
        ("prime listing", "exclude", None),
        ("growth listing", None, None),
        ("growth listing", "include", 750),
        ("transfer to prime", None, 1000),
        ("transfer to growth", None, None),
    ],
)
def test_an_entry_between_reviews_keeps_primes_timing_and_asks_to_be_confirmed(book, arrival, decision, shares):
    stocks = {"1001": ("prime", 9000, "topix")} | ({} if "listing" in arrival else {"3001": ("standard", 1000, "")})
    told = f"N - {ARRIVALS[arrival]}" + (f"\nD - {decision} 3001 2026-12-30 index=topix note=JPX" if decision else "")
    prices = flat("2026-11-02", "2026-12-30", dict.fromkeys(stocks, 1000), {"2026-11-10": {"3001": 1000}})
    market(book, None, "2026-11-02", stocks, prices, notices=notices(told))
    assert "3001" not in book.shares("topix", "2026-12-29")
    assert book.shares("topix").get("3001") == shares
    assert [(row["code"], row["notice"]) for row in book.warned("confirm_entry")] == [("3001", "N")]


def test_a_listing_that_enters_before_the_second_stage_enters_whole_and_unasked(book):
    listing = notices("L - listing 3001 2026-08-10 shares=1000 ffw=1 segment=prime")
    market(book, None, prices=flat("2026-08-03", "2026-09-30", CLOSES, {"2026-08-10": {"3001": 1000}}), notices=listing)
    assert (book.shares("topix")["3001"], book.warned("confirm_entry")) == (1000, [])
