"""J-Quants' pages, product categories, empty frames, and dividends from before the opening."""

import json

import pandas as pd
import pytest
from support import PAIR, flat, indices, pair

STRICT = {"strict": True}


@pytest.fixture
def opened(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    return book


def response(rows, *, more=False):
    """Each row is "day:code", in April 2024."""
    pairs = (row.split(":") for row in rows.split())
    data = [{"Date": f"2024-04-0{day}", "Code": f"{c}0", "C": PAIR.get(c, 500), "AdjFactor": 1} for day, c in pairs]
    return {"data": data} | ({"pagination_key": "k"} if more else {})


def pages(*texts):
    """A page that ends in + has a key."""
    return {f"{at}.json": json.dumps(response(t.rstrip("+"), more=t.endswith("+"))) for at, t in enumerate(texts)}


@pytest.mark.parametrize(
    "texts",
    [
        ["2:1001+"],
        ["2:1001+", "2:1002+"],
        ["2:1001+", ""],  # the empty response is another request's
        ["2:1001+", "3:1001 3:1002"],
        ["2:1001+", "2:1002", "3:1001+"],
        ["2:1001 3:1001+", "2:1002 3:1002 4:1002"],
    ],
)
def test_pages_without_their_last_close_no_day(opened, texts):
    assert "pagination_key" in opened.refused(**pages(*texts))[0].cause


@pytest.mark.parametrize(
    "texts",
    [
        ["2:1001+", "2:1002"],
        ["2:1001 2:1002+", ""],
        ["2:1001 2:1002+", "3:1001 3:1002"],
        ["2:1001+", "2:1002 3:1001+", "3:1002"],
        ["2:1001 3:1001+", "4:1001", "2:1002 3:1002 4:1002"],
    ],
)
def test_pages_with_their_last_close_their_days(opened, texts):
    assert opened.load(STRICT, **pages(*texts)).days_closed
    assert opened.load(STRICT, **pages(texts[0])).recorded == {}


def test_pages_in_one_file_are_judged_by_the_last(opened):
    first, last = response("2:1001", more=True), response("2:1002")
    assert "pagination_key" in opened.refused(**{"a.json": json.dumps([first])})[0].cause
    assert opened.load(**{"a.json": json.dumps([first, last])}).recorded == {"closes": 2}


def test_a_lone_page_is_taken_with_allow_gaps(opened):
    assert opened.load({"allow_gaps": True}, **pages("2:1001+")).days_closed
    assert any("pagination_key" in row["message"] for row in opened.warned("gap"))


CATEGORIES = {"10010": "011", "10020": "021", "10030": "12", "10040": "24.0", "10050": "013", "10065": "011"}


def master(categories=CATEGORIES, heading="ProdCat"):
    rows = "".join(f"2024-04-01,{code},見本,3050,0112,{category}\n" for code, category in categories.items())
    return f"Date,Code,CoName,S33,Mkt,{heading}\n{rows}"


def standard(heading="", cell=""):
    return {
        "indices": indices("2024-04-01", mine='universe = "standard"'),
        "securities": f"code,listed_shares,ffw{heading}\n" + "".join(f"{c},1000,1{cell}\n" for c in CATEGORIES),
        "prices": flat("2024-04-01", "2024-04-01", dict.fromkeys(CATEGORIES, 100)),
    }


def test_the_product_category_gives_the_type(book):
    book.load(STRICT, **standard(), master=master())
    assert list(book.shares("mine")) == ["1001"]


def test_a_category_that_is_not_known_is_refused(book):
    assert "product categories" in book.refused(**standard(), master=master({"10010": "099"}))[0].cause


def test_a_category_that_cannot_change_a_type_is_pointed_out(book):
    report = book.load(**standard(",segment", ",standard"), master=master())
    assert any("1002 (foreign), 1003 (preferred_equity)" in note for note in report.notes)


def test_a_list_that_was_recorded_without_its_categories_does_not_conflict(book):
    book.load(**standard(), master=master(heading="unread"))
    report = book.load(master=master())
    assert report.recorded == {}
    assert "4 stock(s), such as 1002, another type" in report.notes[0]


def test_the_clients_empty_frame_is_passed_over_however_it_is_saved(opened):
    frame = pd.DataFrame()
    saved = {
        "a.csv": frame.to_csv().encode(),
        "b.csv": frame.to_csv(index=False).encode(),
        "c.csv": frame.to_csv().encode("utf-8-sig"),
        "d.parquet": frame.to_parquet(),
        "e.json": frame.to_json(),
    }
    report = opened.import_(opened.write(**saved), frame)
    assert [note.partition(": ")[2] for note in report.notes] == ["it is an empty response"] * 6
    assert opened.refused(prices="")[0].cause == "it is empty"


HEADER = "PubDate,Code,RefNo,CARefNo,StatCode,FRCode,DivRate,ExDate\n"
EVENINGS = {
    "determined": ["2024-04-02,10010,2,1,2,1,12,2024-03-28"],
    "ex on the opening day": ["2024-04-02,10010,2,1,2,1,12,2024-04-01"],
    "determined twice": ["2024-04-02,10010,2,1,2,1,12,2024-03-28", "2024-04-04,10010,3,1,2,1,13,2024-03-28"],
    "deleted": ["2024-04-02,10010,2,1,2,1,12,2024-03-28", "2024-04-04,10010,3,1,3,1,12,2024-03-28"],
    "moved": ["2024-04-02,10010,2,1,2,1,12,2024-03-28", "2024-04-04,10010,3,1,2,1,12,2024-03-27"],
    "estimated before": ["2024-02-01,10010,1,1,1,2,10,2024-03-28", "2024-04-04,10010,3,1,2,1,12,2024-03-28"],
}


@pytest.mark.parametrize("rows", EVENINGS.values(), ids=EVENINGS)
@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.sampled(4)
def test_reports_on_dividends_from_before_the_opening_pass_strict(book, rows, at_once):
    if not at_once:
        book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
        for row in rows:
            book.load(STRICT, dividends=HEADER + row, prices=flat("2024-04-01", max(row[:10], "2024-04-01"), PAIR))
    book.load(STRICT, **pair(), dividends=HEADER + "\n".join(rows), prices=flat("2024-04-01", "2024-06-03", PAIR))
    assert book.sql("SELECT DISTINCT level, total_return FROM levels").rows == [(1000, 1000)]
    assert not book.sql("FROM warnings").rows
    assert book.verify().ok
