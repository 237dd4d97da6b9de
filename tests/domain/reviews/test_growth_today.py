"""Growth 250 as JPX's lists show it: ranked by listed value, and sharing stocks with TOPIX from 2026-10-30."""

import pytest
from support import flat, indices, notices, securities


def test_the_review_ranks_by_listed_value_and_shows_it(book):
    # 57 are eligible, so 7 are chosen. 2101 is seventh by listed value, and last by float value.
    stocks = [
        *(f"{2001 + at} growth 9000 1 growth250" for at in range(6)),
        "2101 growth 6000 0.1",
        "2102 growth 5000 1 growth250",
        *(f"{3001 + at} growth 1000 1" for at in range(49)),
    ]
    book.load(
        indices=indices("2025-08-29", "growth250"),
        securities=securities("2025-08-29", *stocks),
        prices=flat("2025-08-29", "2025-10-31", {row[:4]: 100 for row in stocks}),
    )
    columns = ("code", "listed_value", "listed_rank", "float_value", "float_rank", "decision")
    assert [tuple(row[name] for name in columns) for row in book.review("growth250")][6:8] == [
        ("2101", 600_000, 7, 60_000, 57, "added"),
        ("2102", 500_000, 8, 500_000, 7, "dropped"),
    ]
    assert book.shares("growth250").keys() == {*map(str, range(2001, 2007)), "2101"}


@pytest.mark.parametrize(("entry", "level"), [("2026-10-29", 1000), ("2026-10-30", 1025)])
def test_entering_topix_removes_a_growth_stock_only_until_the_second_stage(book, entry, level):
    closes = dict.fromkeys(("1001", "2001", "2002"), 1000)
    book.load(
        indices=indices("2026-10-28", "topix", "growth250"),
        securities=securities(
            "2026-10-28", "1001 prime 9000 1 topix", "2001 growth 1000 1 growth250", "2002 growth 3000 1 growth250"
        ),
        notices=notices(f"I - include 2001 {entry} index=topix note=JPX"),
        prices=flat("2026-10-28", "2026-11-02", closes, {"2026-11-02": {"2001": 1100}}),
    )
    assert "2001" in book.shares("topix")
    assert book.levels("growth250")["level"][-1] == level  # while it stays, a quarter of the index rises 10%
