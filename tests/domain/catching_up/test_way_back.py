"""Each mistake has a way back, and what was published stands. `pair` opens at 1,000 on a BMV of 2 billion."""

from datetime import date
from decimal import Decimal as D

import pytest
from support import PAIR, Book, flat, indices, notices, pair, securities

START = "2024-04-01"
CORRECT = {"correct": "checked against the source"}


def one_day(day, first, second=2000):
    return flat(day, day, {"1001": first, "1002": second})


def test_a_corrected_close_can_be_corrected_back(book):
    book.load(**pair(), prices=flat(START, "2024-04-02", PAIR, {"2024-04-02": {"1001": 1060}}))
    book.load(CORRECT, prices=one_day("2024-04-02", 1160))
    assert book.levels(restated=True)["level"] == [1000, 1080]
    book.load(prices=one_day("2024-04-02", 1060))  # an old file, imported again, undoes nothing
    assert book.levels(restated=True)["level"] == [1000, 1080]
    book.load(CORRECT, prices=one_day("2024-04-02", 1060))
    assert book.levels(restated=True)["level"] == book.levels()["level"] == [1000, 1030]


@pytest.fixture
def wrong_split(book):
    """1002 is split in three by mistake: (1,040 + 3,000) / 2 = 2,020 is published for 1,020."""
    book.load(**pair(), prices=flat(START, START, PAIR))
    book.load(notices=notices("S - split 1002 2024-04-02 ratio=3"), prices=one_day("2024-04-02", 1040))
    return book


def test_a_wrong_split_is_withdrawn_and_the_level_corrected_forward(wrong_split):
    book = wrong_split
    book.load(notices=notices("W - withdrawal - - revises=S effective=2024-04-03"))
    (note,) = book.compare_restated("pair").notes
    book.load(notices=note.split("\n", 1)[1], prices=one_day("2024-04-03", 1070))
    levels = book.levels()
    assert levels["level"] == levels["total_return"] == [1000, 2020, 1035]
    assert book.levels(restated=True)["level"] == [1000, 1020, 1035]
    assert book.shares("pair")["1002"] == 500_000
    # The step must end at the BMV of 2 billion: 2 billion x (4,040 million + amounts) / 4,040 million.
    assert [(row["kind"], round(row["amount"])) for row in book.audit("pair", start="2024-04-03")] == [
        ("split", -2_000_000_000),
        ("level_correction", 2_000_000_000),
    ]
    assert book.verify().ok


def test_the_offered_level_correction_is_dated_after_a_recorded_closure(wrong_split):
    book = wrong_split
    book.load(notices=notices("W - withdrawal - - revises=S effective=2024-04-04\nX - market_closure - 2024-04-03"))
    assert book.status().next_day == date(2024, 4, 4)
    (note,) = book.compare_restated("pair").notes
    assert "level-pair-2024-04-04,level_correction,pair,2024-04-04,1020.00," in note
    book.load(notices=notices("Y - withdrawal - - revises=X"))
    assert book.status().next_day == date(2024, 4, 3)


def test_holdings_that_differ_are_listed_until_they_catch_up(wrong_split):
    book = wrong_split
    book.load(notices=notices("W - withdrawal - - revises=S"))
    (row,) = book.compare_restated_constituents("pair")
    assert (row["code"], row["index_shares"], row["restated_index_shares"]) == ("1002", 1_500_000, 500_000)
    assert (row["notices"], row["catches_up"]) == ("W", date(2024, 4, 30))
    book.load(prices=flat("2024-04-03", "2024-04-30", PAIR))
    assert len(book.compare_restated_constituents("pair")) == 0


def test_a_level_correction_cannot_be_late_or_taken_back(wrong_split):
    book = wrong_split
    (problem,) = book.refused(notices=notices("C - level_correction - 2024-04-02 index=pair level=1000 note=x"))
    assert "next day to close" in problem.remedy
    book.load(
        notices=notices("C - level_correction - 2024-04-03 index=pair level=1010 note=x"),
        prices=one_day("2024-04-03", 1040),
    )
    (problem,) = book.refused(notices=notices("W - withdrawal - - revises=C"))
    assert "new level_correction" in problem.remedy
    assert book.levels()["level"][-1] == book.levels(restated=True)["level"][-1] == 1010


def test_a_fork_goes_its_own_way_from_before_the_mistake(wrong_split, tmp_path):
    head = wrong_split.head()
    with Book(tmp_path / "fork") as fork:
        wrong_split.fork(fork.path, imports=1)
        fork.load(prices=one_day("2024-04-02", 1040))
        assert fork.levels()["level"] == [1000, 1020]
        assert fork.verify().ok
    assert wrong_split.head() == head
    assert wrong_split.levels()["level"] == [1000, 2020]


TYPO = securities(START, "1001 prime 2000000 0.05", "1002 prime 500000 1")


def test_an_opening_row_is_replaced_until_the_ledger_opens(book):
    book.load(**pair() | {"securities": TYPO})
    book.load(**pair(), prices=flat(START, "2024-04-02", PAIR, {"2024-04-02": {"1001": 1220}}))
    assert book.levels()["level"] == [1000, 1110]


def test_an_opening_row_is_corrected_afterwards_and_the_shares_catch_up(book):
    book.load(**pair() | {"securities": TYPO}, prices=flat(START, "2024-04-02", PAIR, {"2024-04-02": {"1001": 1220}}))
    assert "--correct" in book.refused(**pair())[0].remedy
    book.load(CORRECT, **pair())
    book.load(prices=one_day("2024-04-03", 1331))
    # Published: (122 + 1,000) / 1.1 = 1,020, and then 1,020 x 2,331 / 2,220 = 1,071.
    assert book.moves("pair") == [("2024-04-03", 900_000, 1220, 1_098_000_000)]
    assert book.levels()["level"] == [1000, 1020, 1071]
    assert book.levels(restated=True)["level"] == [1000, 1110, D("1165.5")]


def test_a_corrected_opening_level_changes_only_the_restated_view(book):
    book.load(**pair(), prices=flat(START, "2024-04-02", PAIR))
    book.load(CORRECT, indices=pair()["indices"] + "level = 1400\n", prices=one_day("2024-04-03", 1100))
    assert book.levels()["level"] == [1000, 1000, 1050]
    assert book.levels(restated=True)["level"] == [1400, 1400, 1470]


def test_an_index_has_no_level_from_its_end_and_the_others_go_on(book):
    book.load(
        **pair() | {"indices": indices(START, "prime", pair=["1001", "1002"])},
        notices=notices("E - index_end - 2024-04-08 index=pair"),
        prices=flat(START, "2024-04-09", PAIR, {"2024-04-09": {"1002": 2100}}),
    )
    assert book.levels("pair")["date"][-1] == date(2024, 4, 5)
    assert book.levels("prime")["level"][-1] == 1025
