"""An import writes its events out in batches. What it has just recorded can be looked up on either side of one."""

from support import PAIR, flat, notices, pair

COUNT = 900  # over two batches


def offerings(*more):
    rows = (f"N{at:03} 2024-03-20 public_offering 1002 2024-04-02 shares={at + 1}" for at in range(COUNT))
    return notices("\n".join([*rows, *more]))


def test_a_conflict_names_the_row_of_a_notice_of_the_same_import(book):
    again = [f"N{at:03} 2024-03-21 public_offering 1002 2024-04-02 shares=7" for at in (0, 450, COUNT - 1)]
    problems = book.refused(**pair(), notices=offerings(*again))
    assert [problem.cause for problem in problems] == [
        f"notice N{at:03} is already recorded (from notices.csv, row {at + 2}), with other content"
        for at in (0, 450, COUNT - 1)
    ]


def test_a_stock_is_caught_up_from_notices_that_are_stored_written_out_or_still_waiting(book):
    late = "L 2024-04-03 public_offering 1002 2024-04-01 shares=1000"
    book.load(**pair(), notices=offerings(late), prices=flat("2024-04-01", "2024-04-04", PAIR))
    in_all = 500_000 + COUNT * (COUNT + 1) // 2 + 1000
    assert book.shares("pair")["1002"] == in_all
    book.load(
        notices=notices("W - withdrawal - - revises=N449 effective=2024-04-05"),
        prices=flat("2024-04-05", "2024-04-05", PAIR),
    )
    assert book.shares("pair")["1002"] == in_all - 450
    assert book.verify().ok
