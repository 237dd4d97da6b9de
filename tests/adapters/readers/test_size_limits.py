"""Too many rows in, and too large a result out."""

import gzip
import io
import json
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import PAIR, as_csv, flat, pair, workbook

from indexledger import InputError, QueryError
from indexledger.adapters.readers import limits
from indexledger.adapters.readers.formats import json_records
from indexledger.adapters.readers.tables.table import Table
from indexledger.projections.build import connections, folding
from indexledger.web.server import create_app

pytestmark = pytest.mark.on_disk
ROWS = [{"id": f"N{n}", "kind": "delisting", "code": "9999", "date": "never", "note": '"}{'} for n in range(20)]


def parquet(rows):
    file = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), file)
    return file.getvalue()


FILES = {
    "n.csv": as_csv(ROWS),
    "mac.csv": as_csv(ROWS).replace("\n", "\r").encode(),
    "n.csv.gz": gzip.compress(as_csv(ROWS).encode()),
    "n.json": json.dumps({"data": ROWS}),
    "n.jsonl": "\n".join(map(json.dumps, ROWS)),
    "n.parquet": parquet(ROWS),
    "n.xlsx": workbook([list(ROWS[0]), *(list(row.values()) for row in ROWS)]),
    "securities.csv": "code,listed_shares,ffw\n" + "1001,1,1\n" * 20,
    "members.csv": "date,index,code\n" + "2024-04-01,pair,1001\n" * 20,
}


@pytest.mark.parametrize("name", [*FILES, "frame"])
def test_a_table_past_its_limit_is_refused_before_any_row_is_parsed(book, monkeypatch, name):
    monkeypatch.setattr(limits, "OTHER_ROWS", 20)  # the header is the 21st
    monkeypatch.delattr(Table, "parser")
    monkeypatch.delattr(json_records, "_records")
    table = pa.Table.from_pylist(ROWS) if name == "frame" else book.write(**{name: FILES[name]})
    with pytest.raises(InputError) as caught:
        book.import_(table)
    assert [problem.cause for problem in caught.value.problems] == ["its number of rows is over the limit of 20"]
    assert not book.path.exists()


def test_the_limit_counts_rows_and_not_lines_or_braces_or_prices(book, monkeypatch):
    monkeypatch.setattr(limits, "OTHER_ROWS", 3)
    row = {"kind": "name_change", "code": "1001", "date": "2024-05-01", "name": "A", "note": "{a}\n{b}\n{c}"}
    prices = [{"date": f"2024-04-0{day}", "code": code, "close": PAIR[code]} for day in (1, 2) for code in PAIR]
    files = {
        "n.json": json.dumps([row | {"id": "A"}, row | {"id": "B", "date": "2024-05-02"}]),
        "n.csv": as_csv([row | {"id": "C", "date": "2024-05-07"}, row | {"id": "D", "date": "2024-05-08"}]),
        "p.json": json.dumps(prices),
    }
    assert len(book.load(**pair(), **files).days_closed) == 2
    assert sorted(book.sql("FROM notices")["id"]) == ["A", "B", "C", "D"]


def test_too_many_prices_end_the_import_before_any_day_is_checked(book, monkeypatch):
    monkeypatch.setattr(limits, "PRICE_ROWS", 5)
    (problem,) = book.refused(**pair(), prices=flat("2024-04-01", "2024-04-05", {"1001": "x", "9999": 1}))
    assert problem.cause == "its number of rows is over the limit of 5"


@pytest.fixture(scope="module")
def ledger(shared_folder):
    shared_folder.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    shared_folder.load(prices=flat("2024-04-02", "2024-04-02", PAIR))
    return shared_folder


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("select range(3000000) from range(10)", "limit of 32 MB"),
        ("select repeat('x',1000000) from range(700)", "limit of 32 MB"),
        ("select repeat('x',1000000)::blob from range(700)", "limit of 32 MB"),
        ("select {'a': [map {1: range(1000)}]} from range(1000)", "limit of 32 MB"),
        (f"select {'repeat(chr(120), 500), ' * 100} from range(1000)", "limit of 32 MB"),
        (f"select {'1, ' * 251}", "limit of 250 columns"),
        ("select repeat('x', 1000000 + range) from range(1000)", "MB of memory"),
        pytest.param(
            "select range(300000000)",
            "MB of memory",
            marks=pytest.mark.skipif(
                sys.platform not in ("linux", "win32"), reason="only Linux and Windows limit a process's memory"
            ),
        ),
    ],
    ids=lambda text: text[:40],
)
@pytest.mark.sampled(2)
def test_a_confined_result_is_capped(ledger, query, words):
    with pytest.raises(QueryError, match=f"{words}.*indexledger sql"):
        ledger.sql(query, confined=True, seconds=60, max_rows=1000)


@pytest.mark.parametrize("page", ["/sql", "/sql.csv"])
def test_the_page_and_its_download_say_so(ledger, page):
    response = (
        create_app(ledger).test_client().get(page, query_string={"q": "select repeat('x',1000000) from range(700)"})
    )
    assert response.status_code == 400
    assert "larger than its limit of 32 MB" in response.text


def test_a_confined_query_keeps_its_order_its_moment_and_its_errors(ledger):
    rows = ledger.sql(
        "SELECT range AS n, [range] AS n FROM range(300000) ORDER BY -range", confined=True, max_rows=50_000
    )
    assert rows["n"] == list(range(299_999, 249_999, -1))
    assert rows[0] == {"n": 299_999, "n_1": [299_999]}
    first = ledger.sql("SELECT min(position) AS p FROM events WHERE topic = 'import.finished'")["p"][0]
    assert [len(ledger.sql("FROM closes", confined=True, known_at=at)) for at in (first, None)] == [2, 4]
    with pytest.raises(QueryError, match="nowhere does not exist"):
        ledger.sql("FROM nowhere", confined=True)


def test_ones_own_query_has_no_cap(ledger):
    assert len(ledger.sql("SELECT repeat('x', 1000000) AS x FROM range(40)")) == 40


def test_a_day_too_large_for_duckdbs_usual_memory_can_be_read(book, monkeypatch):
    monkeypatch.setitem(connections._WRITER, "memory_limit", "16MB")
    monkeypatch.setattr(folding, "_BATCH_BYTES", 2**20)
    name = "x" * 9000
    rows = "".join(f"2024-04-01,{code},{name},prime,1000,1\n" for code in range(1001, 1401))
    files = pair() | {"securities": f"date,code,name,segment,listed_shares,ffw\n{rows}"}
    book.load(**files, prices=flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": {"1001": 1030}}))
    assert book.levels()["level"] == [1000, 1010]
