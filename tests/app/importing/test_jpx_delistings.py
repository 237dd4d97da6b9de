"""JPX's table of delistings."""

import pytest
from support import PAIR, flat, notices, pair

STRICT = {"strict": True}
HEADER = "上場廃止日,銘柄名,コード,市場区分,上場廃止理由\n"
ENGLISH = "Delisting Date,Issue Name,Code,Market Segment,Reason for Delisting\n"
PRICES = flat("2024-04-01", "2024-04-05", PAIR, {"2024-04-03": {"1001": 1100, "1002": None}})


def table(day="2024/04/03", reason="株式の併合", header=HEADER):
    return f"{header}2017/01/16,昔の見本,1999,第二部,株式の併合\n{day},架空商事,1002,プライム,{reason}\n"


def last_level(book):
    return book.sql("SELECT level FROM levels ORDER BY date DESC").rows[0][0]


@pytest.mark.parametrize("header", [HEADER, ENGLISH])
def test_its_rows_become_notices_once(book, header):
    report = book.load(STRICT, **pair(), prices=PRICES, delisted=table(header=header))
    assert last_level(book) == 1100
    assert report.notes == ("passed over 1 of JPX's delistings of stocks that the ledger does not hold",)
    assert book.load(STRICT, delisted=table(reason="worded anew")).recorded == {}


def test_a_late_table_is_caught_up(book):
    book.load({"allow_gaps": True}, **pair(), prices=PRICES)
    book.load(STRICT, delisted=table(), prices="date,1001\n2024-04-08,1100\n")
    assert list(book.shares("pair")) == ["1001"]
    assert book.verify().ok


def test_a_delisting_from_before_the_opening_is_an_earlier_companys(book):
    report = book.load(STRICT, **pair(), prices=flat("2024-04-01", "2024-04-02", PAIR), delisted=table("2019/03/01"))
    assert len(book.shares("pair")) == 2
    assert any(note.endswith("listed again: 1002") for note in report.notes)


def test_a_code_that_is_listed_only_after_its_delisting_passes_strict(book):
    listing = notices("L - listing 1003 2024-04-05 shares=1000 ffw=1 segment=prime")
    book.load(STRICT, **pair(), prices=PRICES, notices=listing, delisted=table() + "2024/04/02,旧,1003,,\n")
    assert last_level(book) == 1100


def test_a_typed_delisting_stands(book):
    typed = notices("D - delisting 1002 2024-04-03")
    assert book.load(STRICT, **pair(), prices=PRICES, notices=typed, delisted=table()).recorded["notices"] == 1


def test_a_date_that_jpx_has_moved_gets_a_revision_that_works(book):
    book.load(**pair(), delisted=table("2024/04/02"))
    row = book.refused(STRICT, delisted=table())[0].cause.rpartition(" ")[2]
    book.load(STRICT, delisted=table(), fix=f"id,kind,code,date,revises\n{row}\n", prices=PRICES)
    assert [move[0] for move in book.moves("pair")] == ["2024-04-03"]


@pytest.mark.parametrize("told", [{}, {"notices": notices("M - merger 1001 2024-04-03 shares=1000 other=1002")}])
def test_a_merger_is_asked_for_unless_it_is_told(book, told):
    report = book.load(STRICT, **pair(), **told, prices=PRICES, delisted=table(reason="見本電機に合併"))
    assert any("`merger`" in note for note in report.notes) == (not told)
    assert list(book.shares("pair")) == ["1001"]


def test_a_bad_date_is_refused_with_its_row(book):
    (problem,) = book.refused(**pair(), delisted=table("2024/13/03"))
    assert (problem.row, problem.cause.split(":")[0]) == (3, "`delisting_date`")


def test_another_table_with_dates_of_delisting_keeps_its_sort(book):
    figures = "date,code,ffw,上場廃止日\n2024-04-02,1002,0.5,2024/04/03\n"
    assert "notices" not in book.load(**pair(), figures=figures).recorded
