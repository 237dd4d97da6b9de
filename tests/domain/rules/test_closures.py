"""A closure moves all of a review, and can be withdrawn until its day is past."""

import pytest
from support import PAIR, flat, indices, notices, pair, securities

TWO = {"1001": 1000, "1002": 1000}
WITHDRAWAL = notices("W - withdrawal - - revises=K")


def reducing_1002(book, last, dated="2026-10-30"):
    """The review of Friday 30 October takes 1002's 800,000 index shares to 800,000 x 0.875."""
    book.load(
        indices=indices("2026-10-26", "topix"),
        securities=securities("2026-10-26", "1001 prime 2000000 1 topix", "1002 prime 800000 1 topix"),
        prices=flat("2026-10-26", last, TWO),
    )
    book.load(
        notices=notices("K - market_closure - 2026-10-30"),
        result=f"date,index,code,change\n{dated},topix,1002,reduce\n",
    )


def steps(book):
    return [move[:2] for move in book.moves("topix", "1002")]


def test_a_closure_told_on_its_eve_puts_the_review_off(book):
    reducing_1002(book, "2026-10-29")
    book.load(prices=flat("2026-11-02", "2026-11-04", TWO))
    assert steps(book) == [("2026-11-02", -100_000)]
    assert book.verify().ok


@pytest.mark.parametrize("dated", ["2026-10-29", "2026-10-30"])
def test_one_told_sooner_brings_it_forward_with_a_result_dated_on_either_day(book, dated):
    reducing_1002(book, "2026-10-27", dated)
    book.load(prices=flat("2026-10-28", "2026-10-29", TWO))
    book.load(prices=flat("2026-11-02", "2026-11-04", TWO))
    assert steps(book) == [("2026-10-29", -100_000)]
    assert book.verify().ok


def test_a_month_end_that_has_acted_stays_when_the_closure_is_withdrawn(book):
    reducing_1002(book, "2026-10-27")
    book.load(prices=flat("2026-10-28", "2026-10-29", TWO))
    book.load(notices=WITHDRAWAL, prices=flat("2026-10-30", "2026-11-04", TWO))
    assert steps(book) == [("2026-10-29", -100_000)]
    assert book.shares("topix", restated=True)["1002"] == 700_000
    assert book.verify().ok


def test_a_moved_result_still_replaces_the_computed_review(book):
    shares = {"1001": 1_200_000, "1002": 1_100_000, "1003": 1_000_000, "1004": 900_000}
    closes = dict.fromkeys(shares, 1000)
    book.load(
        indices=indices("2024-08-28", top2='universe = "prime"\ntop = 2'),
        securities=securities("2024-08-28", *(f"{code} prime {count} 1" for code, count in shares.items())),
        notices=notices("""
            P 2024-08-20 public_offering 1003 2024-08-28 shares=7000000
            R 2024-10-07 review_result - 2024-10-31 index=top2 added=1004 removed=1001
            K 2024-10-28 market_closure - 2024-10-31
        """),
        prices=flat("2024-08-28", "2024-10-30", closes),
    )
    book.load(prices=flat("2024-11-01", "2024-11-01", closes))
    # The computed review would swap 1002 for 1003.
    assert set(book.shares("top2", "2024-10-30")) == set(book.shares("top2")) == {"1002", "1004"}


def shut_on_3_april(book):
    book.load(
        **pair(), notices=notices("K - market_closure - 2024-04-03"), prices=flat("2024-04-01", "2024-04-02", PAIR)
    )


def test_a_withdrawal_may_come_with_that_days_closes(book):
    shut_on_3_april(book)
    book.load(notices=WITHDRAWAL, prices=flat("2024-04-03", "2024-04-03", PAIR | {"1001": 1030}))
    assert book.levels("pair")["level"] == [1000, 1000, 1015]
    assert book.verify().ok


def test_a_withdrawal_with_only_later_closes_is_refused_for_the_missing_day(book):
    shut_on_3_april(book)
    (problem,) = book.refused(notices=WITHDRAWAL, prices=flat("2024-04-04", "2024-04-04", PAIR))
    assert "2024-04-03" in str(problem)
    assert book.verify().ok


@pytest.mark.parametrize("dated", ["2024-10-30", "2024-10-31", "2024-11-01"])
def test_a_result_waits_with_its_review_for_a_closure_that_is_known_on_the_eve(book, dated):
    """1003 has grown past 1002, but the published result swaps 1001 for 1004 and names no other stock."""
    stocks = [f"{1001 + at} prime {1200 - 100 * at} 1" for at in range(4)]
    rows = flat("2024-08-28", "2024-11-01", dict.fromkeys(("1001", "1002", "1003", "1004"), 1000)).splitlines(True)
    book.load(
        indices=indices("2024-08-28", two='universe = "prime"\ntop = 2'),
        securities=securities("2024-08-28", *stocks),
        notices=notices(f"""
            P 2024-08-20 public_offering 1003 2024-08-28 shares=7000
            R 2024-10-07 review_result - {dated} index=two added=1004 removed=1001
            K 2024-10-30 market_closure - 2024-10-31
        """),
        prices="".join(row for row in rows if not row.startswith("2024-10-31")),
    )
    assert [set(book.shares("two", day)) for day in ("2024-10-30", "2024-11-01")] == [
        {"1001", "1002"},
        {"1002", "1004"},
    ]
