"""--take-splits, and J-Quants' factors for rights."""

import io

import pandas as pd
import pytest
from support import Book, notices, pair

TAKE = {"take_splits": True, "strict": True}
OPENING = pair() | {"prices": "date,1001,1002\n2024-04-01,3000,2000\n2024-04-02,3000,2000\n"}


def bars(close, factor, mark=None, code="10010"):
    """1001 has 1,000,000 index shares, and closed at 3,000."""
    rows = [f"{code},{close},{factor},{mark}", "10020,2000,1.0,", *(["10010,3000,1.0,"] if code != "10010" else [])]
    lines = ["Date,Code,C,AdjFactor,ExRT", *(f"2024-04-03,{row}" for row in rows)]
    return "".join((line.rpartition(",")[0] if mark is None else line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("close", "factor", "mark", "shares"),
    [
        (1000, "0.3333333333333333", "1", 3_000_000),
        (1000, "0.333333", "1.0", 3_000_000),
        (2250, "0.75", "1", 1_333_333),
        (2956, "0.985222", "1", 1_015_000),
        (15000, "5", "2", 200_000),
        (1500, "0.5", None, 2_000_000),
        (2727, "0.909091", "", 1_100_000),
        (30000, "10", None, 100_000),
    ],
)
def test_a_factor_gives_its_split_once(book, close, factor, mark, shares):
    report = book.load(TAKE, **OPENING, bars=bars(close, factor, mark), again=bars(close, factor, mark))
    assert book.shares("pair")["1001"] == shares
    assert any("no ExRT" in note for note in report.notes) == (not mark)
    assert book.load(TAKE, bars=bars(close, factor, mark)).recorded == {}


@pytest.mark.parametrize(("factor", "mark"), [("0.75", None), ("0.871234", ""), ("0.8", "2"), ("0.8", "4")])
def test_a_factor_that_is_not_clearly_a_split_is_not_taken(book, factor, mark):
    assert "adjustment factor" in book.refused(TAKE, **OPENING, bars=bars(2400, factor, mark))[0].cause


@pytest.mark.parametrize("kind", [None, str])
def test_a_frame_gives_its_splits(book, kind):
    frame = pd.read_csv(io.StringIO(bars(2250, "0.75", 1)), dtype=kind, keep_default_na=not kind)
    book.import_(book.write(**OPENING), frame, **TAKE)
    assert book.shares("pair")["1001"] == 1_333_333


def test_a_split_of_a_closed_day_is_caught_up(book):
    book.load(**OPENING, bars=bars(1000, "0.333333", 1))
    book.load(TAKE, bars=bars(1000, "0.333333", 1), later="date,1001,1002\n2024-04-04,1000,2000\n")
    assert book.shares("pair")["1001"] == 3_000_000
    assert book.verify().ok


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_typed_split_stands(book, is_recorded):
    typed = {"notices": notices("S - split 1001 2024-04-03 ratio=3")}
    book.load(**OPENING, **(typed if is_recorded else {}))
    book.load(TAKE, **({} if is_recorded else typed), bars=bars(1000, "0.333333", 1))
    assert book.shares("pair")["1001"] == 3_000_000


def test_a_split_typed_on_another_day_gets_a_revision_that_works(book):
    book.load(**OPENING, notices=notices("S - split 1001 2024-04-05 ratio=3"))
    row = book.refused(TAKE, bars=bars(1000, "0.333333", 1))[0].cause.rpartition(" ")[2]
    book.load(TAKE, bars=bars(1000, "0.333333", 1), fix=f"id,kind,code,date,ratio,revises\n{row}\n")
    book.load(prices="date,1001,1002\n2024-04-04,1000,2000\n2024-04-05,1000,2000\n")
    assert book.shares("pair")["1001"] == 3_000_000


def test_a_withdrawn_split_is_not_taken_again(book):
    book.load(TAKE, **OPENING, bars=bars(1500, "0.5"))
    book.load(notices="id,kind,revises\nW,withdrawal,jq-split-1001-2024-04-03\n")
    assert book.load(TAKE, bars=bars(1500, "0.5")).recorded == {}


def test_splits_of_other_stocks_need_allow_unknown(book):
    other = bars(500, "0.5", 1, code="99990")
    assert "notices" not in book.load(TAKE, **OPENING, bars=other).recorded
    assert book.load(TAKE | {"allow_unknown": True}, bars=other).recorded == {"notices": 1}


def test_the_command_says_when_the_option_did_nothing(tmp_path):
    book = Book(tmp_path)
    done = book.run("import", str(book.write(**OPENING)), "--take-splits", "--dry-run")
    assert "--take-splits did nothing" in done.stdout + done.stderr


@pytest.mark.parametrize("options", [TAKE, {"strict": True}])
@pytest.mark.parametrize("typed", [{}, {"notices": notices("S - split 1001 2024-04-03 ratio=2")}])
def test_rights_are_never_offered_as_a_split(book, options, typed):
    (problem,) = book.refused(options, **OPENING, **typed, bars=bars(1500, "0.5", 3))
    assert "rights_offering" in problem.cause
    assert "split" not in problem.cause


def test_a_notice_of_rights_explains_their_factor(book):
    """One new share for each at 1,500: (3,000 + 1,500) / 2 = 2,250, which is 0.75 of 3,000."""
    rights = "R - rights_offering 1001 2024-04-03 ratio=1 price={}"
    wrong = book.refused(TAKE, **OPENING, notices=notices(rights.format(2900)), bars=bars(2250, "0.75", 3))
    assert "the price of R" in wrong[0].cause
    book.load(TAKE, **OPENING, notices=notices(rights.format(1500)), bars=bars(2250, "0.75", 3))
    assert book.shares("pair")["1001"] == 2_000_000
