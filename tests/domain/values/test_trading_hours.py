"""Live levels keep to the exchange's hours of their date, and the calendar says from when it is right."""

import pytest
from support import flat, indices, securities


def eve(book, day):
    """TOPIX is 100 at a price of 1,000."""
    book.load(
        indices=indices(day, "topix"),
        securities=securities(day, f"1001 {'prime' if day > '2022' else 'first'} 1000 1 topix"),
        prices=flat(day, day, {"1001": 1000}),
    )


def live(book, *ticks):
    lines = [{"time": time, "code": "1001", "price": int(price)} for time, price in map(str.split, ticks)]
    return [(f"{row['time']:%H:%M:%S}", row["level"]) for row in book.live(lines, on_error=pytest.fail)]


def test_topix_comes_every_second(book):
    eve(book, "2024-11-01")
    assert live(book, "09:00:00 1010", "09:00:01 1020", "09:00:02 1030") == [
        ("09:00:01", 101), ("09:00:02", 102), ("09:00:03", 103),
    ]  # fmt: skip


def test_nothing_is_written_before_the_open_or_at_lunch(book):
    eve(book, "2024-11-01")
    ticks = "08:30:00 1010", "08:45:00 1010", "11:29:59 1020", "11:30:00 1030", "12:10:00 1040", "12:30:05 1050"
    assert live(book, *ticks) == [("09:00:01", 101), ("11:30:00", 103), ("12:30:01", 104), ("12:30:06", 105)]


@pytest.mark.parametrize(
    ("before", "last", "close"), [("2024-10-31", "14:59:59", "15:00:00"), ("2024-11-01", "15:29:59", "15:30:00")]
)
def test_the_last_level_is_the_closing_auctions_and_the_close_moved_on_5_november_2024(book, before, last, close):
    eve(book, before)
    with pytest.warns(UserWarning, match=r"1 tick\(s\) came after the close"):
        assert live(book, f"{last} 1010", f"{close} 1020", f"{close[:-1]}1 1500") == [(close, 102)]


@pytest.mark.parametrize(("start", "warnings"), [("1989-01-31", 1), ("1989-02-01", 0)])
def test_an_opening_in_the_days_of_saturday_trading_is_warned_of(book, start, warnings):
    eve(book, start)
    assert ["Saturdays" in row["message"] for row in book.warned("calendar")] == [True] * warnings
