"""A review sees its base date, 30 August, with every correction that is known by its announcement on 7 October."""

import pytest
from support import flat, indices, notices, securities

START = "2024-08-28"
TWO = {"1001": 1000, "1002": 1000}
THREE = TWO | {"1003": 1000}


def top_one(book, text):
    book.load(
        indices=indices(START, top1='universe = "prime"\ntop = 1'),
        securities=securities(START, "1001 prime 1000000 1", "1002 prime 900000 1"),
        notices=notices(text),
        prices=flat(START, "2024-10-31", TWO),
    )


def test_a_revised_date_counts_though_it_leaves_todays_holdings_alone(book):
    top_one(
        book,
        """
        P1 2024-08-20 public_offering 1002 2024-09-02 shares=300000
        P2 2024-09-10 public_offering 1002 2024-08-28 shares=300000 revises=P1
        """,
    )
    assert book.shares("top1") == book.shares("top1", restated=True) == {"1002": 1_200_000}


@pytest.mark.parametrize(
    ("known", "value", "member"), [("2024-09-10", 1_080_000_000, "1002"), ("2024-10-10", 900_000_000, "1001")]
)
def test_a_corrected_close_counts_if_it_is_known_by_the_announcement(book, known, value, member):
    book.load(
        indices=indices(START, top1='universe = "prime"\ntop = 1'),
        securities=securities(START, "1001 prime 1000000 1", "1002 prime 900000 1"),
        prices=flat(START, known, TWO),
    )
    book.load({"correct": "Sent again"}, prices="date,code,close\n2024-08-30,1002,1200\n")
    book.load(prices=flat(known, "2024-10-31", TWO))
    assert book.review("top1", code="1002")[0]["float_value"] == value  # 900,000 x 1,200, or x 1,000
    assert (list(book.shares("top1")), list(book.shares("top1", restated=True))) == ([member], ["1002"])
    assert book.verify().ok


def test_a_forgotten_stock_has_its_value(book):
    book.load(
        indices=indices(START, capped='universe = "prime"\ncap = 0.5'),
        securities=securities(START, "1001 prime 1000000 1", "1002 prime 1000000 1"),
        prices=flat(START, "2024-09-03", TWO),
    )
    book.load(
        {"correct": "1003 was left out"},
        securities=securities(START, "1003 prime 1000000 1"),
        notices=notices("P - public_offering 1003 2024-08-28 shares=7000000"),
        prices=flat(START, "2024-09-03", {"1003": 1000}),
    )
    book.load(prices=flat("2024-09-04", "2024-10-31", THREE))
    # It is worth 8 of 10 billion, and at half of the index it equals the other two.
    assert book.shares("capped")["1003"] == book.shares("capped", restated=True)["1003"] == 2_000_000


def test_a_forgotten_stock_has_its_traded_values(book):
    traded = {"1001": 500, "1002": 500, "1003": 700}
    book.load(
        indices=indices(START, "topix", "core30"),
        securities=securities(START, "1001 prime 1000000 1 core30", "1002 prime 1000000 1 core30"),
        prices=flat(START, "2024-09-03", TWO, traded=traded),
    )
    book.load(
        {"correct": "1003 was left out"},
        securities=securities(START, "1003 prime 1000000 1 core30"),
        prices=flat(START, "2024-09-03", {"1003": 1000}, traded=traded),
    )
    book.load(prices=flat("2024-09-04", "2024-10-07", THREE, traded=traded))
    # Three days to the base date.
    assert {row["code"]: row["traded_value"] for row in book.review("core30")} == {
        "1001": 1500,
        "1002": 1500,
        "1003": 2100,
    }
    assert book.verify().ok
