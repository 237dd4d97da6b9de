import re

import pytest
from support import PAIR, flat, notices, pair

from indexledger.web import sql_page
from indexledger.web.server import create_app

HOSTILE = "<script>document.title='x'</script>"


@pytest.fixture(scope="module")
def client(demo):
    return create_app(demo).test_client()


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.com"},
        {"Host": "localhost.example.com"},
        {"Origin": "http://example.com"},
        {"Origin": "null"},
        {"Origin": "http://localhost:1"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_foreign_hosts_and_origins_are_refused(client, headers):
    assert client.get("/warnings", headers={"Origin": "http://localhost"}).status_code == 200
    assert client.get("/warnings", headers=headers).status_code == 403


@pytest.mark.parametrize("path", ["/sql", "/sql.csv"])
def test_another_site_may_link_to_a_page_but_its_query_waits_to_be_run(client, demo, path):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert client.get("/warnings", headers=link).status_code == 200
    page = client.get(f"{path}?q=SELECT 111111 * 7", headers=link)
    text = page.text.replace(demo.head().hash.hex(), "")  # one hash in seventy has these digits
    assert (page.status_code, "777" in text) == (403, False)
    assert "SELECT 111111 * 7</textarea>" in page.text


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/index/nope/", 404),
        ("/index/topix/day?date=soon", 400),
        ("/?known_at=0", 404),
        ("/stock?code=x", 400),
        ("/notice", 404),
        ("/nowhere", 404),
        ("/?lang=fr", 400),
        ("/?sort=nope", 400),
        ("/?csv=nope", 404),
        ("/sql?q=FROM+closes&csv=result", 404),
        ("/search?q=+", 400),
        ("/log/0", 404),
        ("/log/2", 404),
        ("/warnings?index=nope", 404),
        ("/index/topix/workbook.xlsx?from=2030-01-01", 404),
    ],
)
def test_a_bad_address_gets_an_explanation(client, path, status):
    response = client.get(path)
    assert (response.status_code, 'class="error"' in response.text) == (status, True)


@pytest.mark.parametrize(
    "query",
    [
        "FROM read_text('pyproject.toml')",
        "FROM 'pyproject.toml'",
        "FROM glob('*')",
        "INSTALL httpfs",
        "SET threads = 1",
        "ATTACH ':memory:'",
        "SELECT current_setting('temp_directory')",
        "FROM duckdb_settings()",
        "FROM pg_catalog.pg_settings",
        "FROM duckdb_databases",
        "FROM query('FROM duckdb_settings()')",
        "PRAGMA database_list",
        "DELETE FROM raw.levels",
    ],
)
def test_the_sql_box_reads_the_projection_and_nothing_else(client, query):
    assert client.get("/sql", query_string={"q": query}).status_code == 400


def test_the_sql_box_has_limits_and_its_examples_run(client, monkeypatch):
    for query in sql_page.EXAMPLES.values():
        assert "<tbody>" in client.get("/sql", query_string={"q": query}).text
    assert "Only the first 1,000 rows" in client.get("/sql", query_string={"q": "FROM closes"}).text
    assert client.get("/sql.csv", query_string={"q": "FROM range(100001)"}).status_code == 400
    monkeypatch.setattr(sql_page, "SECONDS", 0.2)
    assert (
        "ran past its limit"
        in client.get("/sql", query_string={"q": "SELECT sum(hash(range)) FROM range(1e13::BIGINT)"}).text
    )
    assert client.post("/sql").status_code == 405


def test_users_text_stays_text(book):
    files = pair()
    files["securities"] = files["securities"].replace("見本1001", HOSTILE).replace("見本1002", "=1+1")
    told = notices(f"{HOSTILE} - public_offering 1001 2024-04-01 shares=10 note={HOSTILE}")
    book.load(**files, notices=told, prices=flat("2024-04-01", "2024-04-02", PAIR))
    client = create_app(book).test_client()
    asks = {"/index/pair/day": {}, "/index/pair/constituents": {}, "/stock": {"code": 1001}, "/notice": {"id": HOSTILE}}
    asks |= {"/log/1": {"filter": HOSTILE}, "/search": {"q": f"{HOSTILE} none"}, "/warnings": {"kind": HOSTILE}}
    for path, arguments in (asks | {"/sql": {"q": f'SELECT name AS "{HOSTILE}" FROM securities'}}).items():
        text = client.get(path, query_string=arguments | {HOSTILE: HOSTILE}).text
        assert "<script>" not in text and text.count("&lt;script&gt;") > 2
    assert ",'=1+1," in client.get("/index/pair/constituents?csv=constituents").text
    download = client.get("/notice", query_string={"id": HOSTILE, "csv": "adjustments"})
    assert re.fullmatch(r"attachment; filename=[\w.-]+", download.headers["Content-Disposition"])
    assert "'=1+1" in client.get("/sql.csv", query_string={"q": "SELECT name FROM securities"}).text
