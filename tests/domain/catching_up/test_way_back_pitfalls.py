"""Ways back from a mistake that could give a wrong level, or none."""

from decimal import Decimal as D

import pytest
from support import PAIR, flat, indices, notices, securities

START = "2024-04-01"


def opened(book, last, changes=None, **files):
    """TOPIX is 100, on two stocks worth 1 billion yen each."""
    book.load(
        indices=indices(START, "topix"),
        securities=securities(START, "1001 prime 2000000 0.5 topix", "1002 prime 500000 1 topix"),
        prices=flat(START, last, PAIR, changes),
        **files,
    )


def one_day(day, changes=None):
    return flat(day, day, PAIR | (changes or {}))


def offered(book):
    """The level corrections that the comparison prints, as a notices file."""
    return next((note.split("\n", 1)[1] + "\n" for note in book.compare_restated().notes if "\n" in note), None)


def test_no_level_correction_is_offered_while_a_corrected_price_is_carried(book):
    opened(book, "2024-04-02", {"2024-04-02": {"1001": 1100}})
    book.load({"correct": "A typo"}, prices=one_day("2024-04-02"))
    assert offered(book) is None
    assert "counts a wrong price" in book.compare_restated().notes[-1]
    book.load(prices=one_day("2024-04-03", {"1001": ""}))
    assert offered(book) is None
    book.load(prices=one_day("2024-04-04"))
    assert (book.levels()["level"], book.compare_restated().notes) == ([100, 105, 105, 100], ())


def test_a_level_correction_does_not_hide_a_mistake_that_is_found_after_it(book):
    halved = {"1001": 500, "1002": 1000}  # both split, and the ledger was told of neither
    opened(book, "2024-04-02", {"2024-04-02": halved})
    book.load(notices=notices("A - split 1001 2024-04-02 ratio=2"))
    book.load(notices=offered(book), prices=one_day("2024-04-03", halved))
    book.load(notices=notices("B - split 1002 2024-04-02 ratio=2"), prices=one_day("2024-04-04", halved))
    assert book.levels()["level"] == [100, 50, 75, 75]
    assert book.levels(restated=True)["level"] == [100] * 4
    assert any("Left out of the restated view" in note for note in book.compare_restated().notes)
    book.load(notices=offered(book), prices=one_day("2024-04-05", halved))
    assert book.levels()["level"][-1] == book.levels(restated=True)["level"][-1] == 100


FORGOTTEN = securities(START, "1003 prime 1000000 1 topix")


def test_a_forgotten_stock_that_comes_with_its_closes_enters_at_once_with_its_dividends(book):
    opened(book, "2024-04-03")
    book.load(
        {"correct": "It was left out", "strict": True},
        securities=FORGOTTEN,
        prices=flat(START, "2024-04-03", {"1003": 500}),
        notices=notices("A - dividend 1003 2024-04-02 amount=10\nB - dividend 1003 2024-04-04 amount=7"),
    )
    assert book.compare_restated_constituents("topix")["catches_up"][0].isoformat() == "2024-04-04"
    book.load(prices=one_day("2024-04-04", {"1003": 550}))
    rows = book.audit("topix")
    assert [move for move in book.moves("topix") if move[3]] == [("2024-04-04", 1_000_000, 500, 500_000_000)]
    assert sorted(filter(None, rows["dividend"])) == [7_000_000, 10_000_000]
    assert book.levels()["level"][-1] == 102  # a fifth rises 10%


def test_a_forgotten_stock_without_its_last_close_waits_for_the_next_and_says_so(book):
    opened(book, "2024-04-03")
    book.load({"correct": "It was left out"}, securities=FORGOTTEN, prices=flat(START, START, {"1003": 500}))
    book.load(prices=flat("2024-04-04", "2024-04-05", PAIR | {"1003": 550}))
    assert [(row["kind"], row["notice"]) for row in book.audit("topix")] == [("opening_correction", "opening-1003")]
    assert book.moves("topix") == [("2024-04-05", 1_000_000, 550, 550_000_000)]
    assert any("enters after its next" in row["message"] for row in book.warned("no_price"))


def test_a_forgotten_stock_that_waited_then_takes_the_dividends_since_its_first_close(book):
    opened(book, "2024-04-03")
    book.load(
        {"correct": "It was left out"},
        securities=FORGOTTEN,
        prices=flat(START, START, {"1003": 500}),
        notices=notices("A - dividend 1003 2024-04-02 amount=10"),
    )
    for when in ("2024-04-04", "2024-04-05"):
        book.load(prices=one_day(when, {"1003": 500}))
        assert book.verify().ok
    assert list(filter(None, book.audit("topix")["dividend"])) == [10_000_000]


def test_a_change_of_code_that_is_known_at_the_opening_verifies_after_the_next_import(book):
    book.load(
        indices=indices(START, "topix"),
        securities=securities(START, "1001 prime 1000000 1 topix", "1002 prime 1000000 1 topix"),
        notices=notices(f"C {START} code_change 1002 2024-04-10 other=912A"),
        prices=flat(START, START, PAIR),
    )
    book.load(prices=flat("2024-04-02", "2024-04-02", PAIR))
    assert book.verify().ok


@pytest.mark.parametrize("notice", ["split 1001 2023-04-03 ratio=2", "ffw_change 1001 2023-04-03 ffw=0.3"])
def test_a_notice_whose_year_is_mistyped_to_before_the_opening_is_not_passed_over(book, notice):
    opened(book, "2024-04-02")
    assert "in the opening figures" in str(book.refused({"strict": True}, notices=notices(f"X - {notice}"))[0])


def test_a_withdrawal_can_be_revised_to_give_effective_until_it_has_come_due(book):
    opened(book, "2024-04-02", notices=notices("S - split 1001 2024-04-02 ratio=2"))
    book.load(notices=notices("W - withdrawal - - revises=S"), prices=one_day("2024-04-03"))
    assert book.shares("topix")["1001"] == 2_000_000  # a figure waits for the month-end
    book.load(notices=notices("W2 - withdrawal - - revises=W effective=2024-04-04"), prices=one_day("2024-04-04"))
    assert book.moves("topix")[-1] == ("2024-04-04", -1_000_000, 1000, -1_000_000_000)
    again = notices("W3 - withdrawal - - revises=W2 effective=2024-04-05")
    assert "already come due" in str(book.refused(notices=again)[0])


def test_a_stock_spun_off_since_the_base_date_shares_its_parents_cap(book):
    # 1001 is 60% at the base date. A cap of 50% holds its 6,000 shares to the others' 4,000: a factor of 2/3.
    closes = dict.fromkeys(("1001", "1002", "1003"), 1000)
    book.load(
        indices=indices("2024-08-01", mine='universe = "prime"\ncap = 0.5'),
        securities=securities("2024-08-01", "1001 prime 6000 1", "1002 prime 2000 1", "1003 prime 2000 1"),
        notices=notices("S - spin_off 1001 2024-09-17 other=2001 ratio=1 price=400"),
        prices=flat("2024-08-01", "2024-10-31", closes, {"2024-09-17": {"1001": 600, "2001": 400}}),
    )
    factors = {row["code"]: row["factor"] for row in book.constituents("mine")}
    assert factors == {"1001": D("0.666666"), "2001": D("0.666666"), "1002": 1, "1003": 1}


def test_an_index_that_listed_a_predecessor_takes_the_successor_that_is_told_late(book):
    opened(book, "2024-04-04")
    book.load(indices=indices("2024-04-04", mine=["1001", "1002"]))
    book.load(
        {"strict": True},
        notices=notices(
            "C - successor_listing 1009 2024-04-03 other=1002 shares=500000 ffw=1 segment=prime price=2000"
        ),
        prices=flat("2024-04-05", "2024-04-08", {"1001": 1000, "1009": 2000}),
    )
    assert book.shares("mine") == book.shares("mine", restated=True) == {"1001": 1_000_000, "1009": 500_000}


def test_an_override_for_the_next_morning_that_cannot_apply_is_refused_at_once(book):
    opened(book, "2024-04-02", notices=notices("X - delisting 1002 2024-04-02"))
    assert "1002 is delisted" in str(book.refused(notices=notices("I - include 1002 2024-04-03 index=topix note=x"))[0])


def test_the_comparison_names_each_notice_once(book):
    opened(book, "2024-04-02", {"2024-04-02": {"1001": 1100}})
    for ffw, day in (("0.8", "2024-04-03"), ("0.6", "2024-04-04")):
        row = securities(START, f"1002 prime 500000 {ffw} topix")
        book.load({"correct": "The FFW was mistyped"}, securities=row, prices=one_day(day, {"1001": 1100}))
    assert sorted(book.compare_restated()["notices"][-1].split()) == sorted(book.sql("FROM notices")["id"])


def test_refusals_name_a_way_back_that_exists(book):
    opened(book, "2024-04-02", notices=notices("K - market_closure - 2024-04-03"))
    traded = one_day("2024-04-03", {"1001": 1010})
    assert "if its market_closure is wrong, withdraw" in str(book.refused(prices=traded)[0])
    assert "`fork` the ledger" in str(book.refused(indices=indices("2024-04-02", "topix"))[0])
    assert "only a new ledger can begin earlier" in book.load(prices=one_day("2024-03-29")).notes[-1]
