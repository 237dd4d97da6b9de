"""The views that explain a period, look ahead, and take a file."""

import io
import re

import pytest
from pages import column, downloaded, rows, words
from support import PAIR, flat, notices, pair

from indexledger.web import uploads
from indexledger.web.server import create_app

OWN = {"Origin": "http://localhost"}
LATE = "date,level,bmv\n2024-04-02,1000.00,2000000000\n2024-04-03,1055.00,2000000000\n"
MONDAY = flat("2024-04-04", "2024-04-04", {"1001": 1122, "1002": 2000})


@pytest.fixture(scope="module")
def client(shared_book):
    told = notices("O - public_offering 1002 2024-04-02 shares=100000\nS - split 1001 2024-04-10 ratio=2")
    shared_book.load(
        **pair(), notices=told, prices=flat("2024-04-01", "2024-04-03", PAIR, {"2024-04-03": {"1001": 1110}})
    )
    return create_app(shared_book).test_client()


def send(client, path, content, name="file.csv", headers=OWN, **fields):
    data = {"file": (io.BytesIO(content.encode()), name), **fields}
    return client.post(path, data=data, headers=headers, follow_redirects=True)


def test_a_period_and_a_day_to_come(client):
    assert column(client.get("/index/pair/explain"), "explained", "Points") == ["+50.0000", "0.0000"]
    assert column(client.get("/index/pair/explain?by=cause&lang=ja"), "explained", "基準時価総額の増減") == [
        "+200,000,000"
    ]
    assert column(client.get("/index/pair/changes"), "changes", "Causes") == ["Public offering"]
    assert column(client.get("/index/pair/pro-forma?date=2024-04-10"), "changes", "Notices") == ["S"]
    assert downloaded(client.get("/index/pair/pro-forma?date=2024-04-10&all=1&csv=constituents"))[1]["price"] == "555"


def test_a_reconciliation_can_be_sorted_and_downloaded_until_it_is_dropped(client):
    response = send(client, "/index/pair/reconcile", LATE)
    assert column(response, "steps", "Finding") == ["Missing there"]
    address = response.request.full_path
    assert downloaded(client.get(f"{address}&csv=steps"))[0]["amount_gap"] == "-200000000"
    assert column(client.get(f"{address}&sort=-date"), "differences", "Date") == ["2024-04-03", "2024-04-02"]
    assert client.get(address.replace("index/pair/reconcile", "dry-run")).status_code == 404
    for _ in range(uploads._KEPT):
        send(client, "/index/pair/reconcile", LATE)
    assert client.get(address).status_code == 404


def test_a_dry_run_records_nothing(client, shared_book):
    head = shared_book.head()
    assert rows(send(client, "/dry-run", MONDAY), "outlook")[0]["Change"] == "+5.45"  # 12 million on 2.2 billion
    refused = send(client, "/dry-run", MONDAY.replace("1122", "9000"), strict="1")
    assert (refused.status_code, "file.csv, row 2" in refused.text) == (400, True)
    assert send(client, "/dry-run?known_at=5", MONDAY).status_code == 400
    assert shared_book.head() == head


@pytest.mark.parametrize(
    ("path", "content", "fields"),
    [
        ("/index/pair/reconcile", "date,level,total_return,bmv,total_return_bmv,market_value\n2024-04-02,1000,1000,2000000000,2000000000,2000000000\n2024-04-03,1,1,1,1,1\n", {}),
        ("/index/pair/reconcile", "date,code,index_shares\n2024-04-03,1001,5\n", {}),
        ("/index/pair/reconcile", "code,shares\n1001,500\n", {"holdings": "1"}),
        ("/dry-run", flat("2024-04-04", "2024-04-10", PAIR), {}),
    ],
)  # fmt: skip
def test_every_result_has_japanese_headings_and_keeps_a_files_name_as_text(client, path, content, fields):
    text = send(client, f"{path}?lang=ja", content, "../<script>.csv", **fields).text
    headings = {words(found[2]) for found in re.finditer(r"<(th|dt|button|label|h2)\b.*?>(.*?)</\1>", text, re.DOTALL)}
    assert len(headings) > 15 and not {one for one in headings if one.isascii()}
    assert "_script_.csv" in text and "<script>" not in text


@pytest.mark.parametrize("path", ["/index/pair/reconcile", "/dry-run"])
def test_only_a_small_file_from_the_page_itself_is_taken_and_never_a_path(client, shared_book, path):
    for headers in ({}, {"Origin": "http://localhost:1"}, {"Origin": "null"}):
        assert send(client, path, LATE, headers=headers).status_code == 403
    assert send(client, path, "x" * uploads.MEGABYTES * 2**20).status_code == 413
    on_disk = str(shared_book.write(file=LATE) / "file.csv")
    response = client.post(path, data={"file": on_disk}, query_string={"file": on_disk}, headers=OWN)
    assert (response.status_code, "no files were chosen" in response.text) == (400, True)


def test_the_overview_gives_topixs_coverage(book):
    weights = "date,code,name,weight\n2024-04-30,1001,A,70%\n2024-04-30,1002,B,20%\n2024-04-30,1003,C,10%\n"
    prices = flat("2024-04-30", "2024-05-02", PAIR, {"2024-05-02": {"1002": ""}})
    book.load(indices='[[index]]\nid = "topix"\nstart = 2024-04-30\n', weights=weights, prices=prices, options={"allow_gaps": True})  # fmt: skip
    text = re.search(r'id="coverage">(.*?)</dl>', create_app(book).test_client().get("/").text, re.DOTALL)[1]
    assert [" ".join(words(one).split()) for one in re.findall("<dd>.*?</dd>", text, re.DOTALL)] == [
        "10.00% 1003",
        "20.00%",
        "2024-04-30 2 days old",
    ]
