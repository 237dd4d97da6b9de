"""A level correction holds what was known when it was struck, and hides nothing that was learnt after it."""

import csv
from decimal import Decimal
from decimal import Decimal as D

import pytest
from support import PAIR, flat, indices, notices, pair, securities

START = "2024-04-01"
EX_DIVIDEND = PAIR | {"1001": 900}  # 100 million of the pair's 2 billion
HALVED = {"1001": 500, "1002": 1000}


def opened(book, closes, last="2024-04-02", **files):
    book.load(**pair(), prices=flat(START, last, PAIR, {"2024-04-02": closes}), **files)


def offered(book):
    """The notices file that `levels --compare-restated` prints, if any."""
    return "".join(note.split("\n", 1)[1] + "\n" for note in book.compare_restated().notes if "import this" in note)


def last_levels(book, **how):
    row = book.levels("pair", **how)[-1]
    return row["level"], row["total_return"]


def test_the_offered_row_does_not_pay_a_late_dividend_twice(book):
    opened(book, EX_DIVIDEND)
    book.load(notices=notices("D - dividend 1001 2024-04-02 amount=100"))
    book.load(notices=offered(book))
    book.load(prices=flat("2024-04-03", "2024-04-03", EX_DIVIDEND))
    assert last_levels(book) == last_levels(book, restated=True) == (950, 1000)
    assert not offered(book)
    assert book.verify().ok


def test_nor_a_revised_one_that_comes_due_at_the_cut_off_month_end(book):
    opened(book, EX_DIVIDEND, "2024-04-10", notices=notices("D 2024-04-01 dividend 1001 2024-04-02 amount=50"))
    assert last_levels(book) == (950, D("974.36"))  # 1,900 / 1,950
    book.load(notices=notices("R - dividend 1001 2024-04-02 amount=100 revises=D"))
    book.load(notices=offered(book))
    book.load(prices=flat("2024-04-11", "2024-05-01", EX_DIVIDEND))
    assert set(book.levels("pair", start="2024-04-11")["total_return"]) == {1000}
    assert last_levels(book, restated=True) == (950, 1000)
    assert book.verify().ok


@pytest.mark.parametrize("has_acted", [False, True])
def test_a_dividend_that_is_imported_after_the_correction_is_paid(book, has_acted):
    opened(book, EX_DIVIDEND)
    book.load(notices=notices("L - level_correction - 2024-04-03 index=pair level=950 total_return=950 note=agreed"))
    if has_acted:
        book.load(prices=flat("2024-04-03", "2024-04-03", EX_DIVIDEND))
    book.load(notices=notices("D - dividend 1001 2024-04-02 amount=100"))
    book.load(prices=flat("2024-04-03", "2024-04-04", EX_DIVIDEND))
    assert last_levels(book) == (950, D("1002.78"))  # 950 x 1,900 / 1,800
    assert last_levels(book, restated=True) == (950, 1000)


def two_missed_splits(book):
    """The true level is 1,000 throughout. The row for the first split alone is (1,000 + 500) / 2 = 750."""
    opened(book, HALVED)
    book.load(notices=notices("M1 - split 1001 2024-04-02 ratio=2"))
    assert ",750.00,750.00," in offered(book)
    book.load(notices=offered(book))
    book.load(notices=notices("M2 - split 1002 2024-04-02 ratio=2"))


def test_a_second_mistake_of_the_same_evening_is_not_hidden(book):
    two_missed_splits(book)
    book.load(prices=flat("2024-04-03", "2024-04-03", HALVED))
    assert book.levels("pair")["level"] == [1000, 500, 750]
    assert book.levels("pair", restated=True)["level"] == [1000, 1000, 1000]


def test_the_offered_row_revises_one_that_is_waiting(book):
    two_missed_splits(book)
    (row,) = csv.DictReader(offered(book).splitlines())
    assert (row["id"], row["revises"]) == ("level-pair-2024-04-03-2", "level-pair-2024-04-03")
    book.load(notices=offered(book))
    assert not offered(book)
    book.load(prices=flat("2024-04-03", "2024-04-03", HALVED))
    assert last_levels(book) == last_levels(book, restated=True) == (1000, 1000)


def test_an_unrelated_late_notice_leaves_a_correction_in_the_restated_view(book):
    book.load(
        indices=indices(START, pair=["1001"]),
        securities=securities(START, "1001 prime 1000000 1", "1002 standard 500000 1"),
        notices=notices("L - level_correction - 2024-04-03 index=pair level=1010 note=as+published"),
        prices=flat(START, "2024-04-03", PAIR),
    )
    book.load(notices=notices("N - name_change 1002 2024-04-02 name=Sample+Holdings"))
    assert last_levels(book, restated=True) == (1010, 1010)
    assert not offered(book)


@pytest.mark.parametrize(
    ("told", "total_return"),
    [
        ("E - dividend 1001 2024-04-02 amount=100 revises=D note=reworded", "1000"),
        ("E - dividend 1001 2024-04-02 amount=138 revises=D", "1020.41"),  # 1,000 x 1,900 / (1,900 - 38)
        ("E - withdrawal - - revises=D", "950"),  # 1,000 x 1,900 / (1,900 + 100)
    ],
)
def test_a_dividend_that_is_revised_after_the_correction_was_struck_pays_only_the_difference(book, told, total_return):
    fallen = {"1001": 900, "1002": 2000}
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": fallen}))
    book.load(notices=notices("D - dividend 1001 2024-04-02 amount=100"))
    book.load(notices=notices("level-L - level_correction - 2024-04-03 index=pair level=950 total_return=1000 note=x"))
    book.load(notices=notices(told))
    assert ("revises" in book.compare_restated().notes[-1]) == (total_return != "1000")
    book.load(prices=flat("2024-04-03", "2024-04-03", fallen))
    assert book.levels()["total_return"][-1] == Decimal(total_return)
    assert book.verify().ok
