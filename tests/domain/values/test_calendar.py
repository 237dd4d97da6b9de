from datetime import date

import pytest
from support import PAIR, business_days, day, flat, notices, pair

from indexledger.domain.reviews.evening import timetable
from indexledger.domain.values.business_days import Calendar


def test_business_days_are_weekdays_less_national_holidays_and_the_year_end():
    assert list(Calendar().between(date(2009, 1, 1), date(2030, 12, 31))) == business_days("2009-01-01", "2030-12-31")


@pytest.mark.parametrize(
    ("known", "cut_off"),
    [
        ("2024-06-26", "2024-06-28"),
        ("2024-06-27", "2024-07-31"),  # the last business day but one
        ("2024-06-29", "2024-07-31"),
        ("2024-04-25", "2024-04-30"),
        ("2024-04-26", "2024-05-31"),  # the 29th is a holiday
        ("2024-12-26", "2024-12-30"),
        ("2024-12-27", "2025-01-31"),
    ],
)
def test_cut_off_month_end(known, cut_off):
    assert Calendar().cut_off_month_end(day(known)) == day(cut_off)


@pytest.mark.parametrize(
    ("announced", "effective"),
    [("2020-10-07", "2020-10-30"), ("2023-10-06", "2023-10-31"), ("2024-10-07", "2024-10-31")],
)
def test_reviews_fall_on_their_published_dates(announced, effective):
    assert timetable(Calendar(), day(announced).year)[1:] == (day(announced), day(effective))


def test_the_halt_of_2020_is_a_day_with_a_level_and_no_trades(book):
    book.load(**pair("2020-09-30"), prices=flat("2020-09-30", "2020-10-02", PAIR, {"2020-10-02": {"1001": 1100}}))
    assert [(str(r["date"]), r["level"]) for r in book.levels()] == [
        ("2020-09-30", 1000),
        ("2020-10-01", 1000),
        ("2020-10-02", 1050),
    ]


def test_a_recorded_closure_is_no_business_day_and_a_recorded_halt_is_one(book):
    book.load(
        **pair(),
        notices=notices("""
            C 2024-04-03 market_closure - 2024-04-03
            H 2024-04-05 market_halt - 2024-04-05
            N 2024-04-01 third_party_allotment 1001 2024-04-01 shares=2000
        """),
        prices="".join(
            line for line in flat("2024-04-01", "2024-04-12", PAIR).splitlines(True) if line[8:10] not in ("03", "05")
        ),
    )
    assert [when.day for when in book.levels()["date"]] == [1, 2, 4, 5, 8, 9, 10, 11, 12]
    assert book.moves("pair") == [("2024-04-11", 1000, 1000, 1_000_000)]
    (problem,) = book.refused(notices=notices("C2 - market_closure - 2024-04-10"))
    assert "already closed" in problem.cause
