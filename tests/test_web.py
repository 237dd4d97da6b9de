import os
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright
from support import COMMAND, PAIR, flat, notices, pair

from indexledger.web import sql_page
from indexledger.web.server import create_app

VIEWS = "/ /index/topix/ /index/topix/day /index/topix/constituents /index/large70/reviews /index/core30/reviews?preview=1 /index/topix/restated /notice?id=N001 /stock?code=901A /upcoming?fund_size=1e9 /warnings /sql".split()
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
    ],
)
def test_foreign_hosts_and_origins_are_refused(client, headers):
    assert client.get("/warnings", headers={"Origin": "http://localhost"}).status_code == 200
    assert client.get("/warnings", headers=headers).status_code == 403


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/index/nope/", 404),
        ("/index/topix/day?date=soon", 400),
        ("/?known_at=0", 404),
        ("/stock?code=x", 400),
        ("/notice", 404),
        ("/nowhere", 404),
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
    for path, arguments in (asks | {"/sql": {"q": f'SELECT name AS "{HOSTILE}" FROM securities'}}).items():
        text = client.get(path, query_string=arguments | {HOSTILE: HOSTILE}).text
        assert "<script>" not in text and text.count("&lt;script&gt;") > 2
    assert "'=1+1" in client.get("/sql.csv", query_string={"q": "SELECT name FROM securities"}).text


@pytest.fixture(scope="module")
def page(demo):
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    browser = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        assert not os.environ.get("CI"), "CI must test the page in a browser"
        pytest.skip("no Chromium or Chrome on PATH; set CHROMIUM to a browser to test the page in it")
    with subprocess.Popen(
        [*COMMAND, "serve", "--port", "0", "--ledger", demo.path], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            with sync_playwright() as playwright:
                quiet = [
                    "--disable-background-networking",
                    "--disable-component-update",
                    "--disable-sync",
                    "--disable-quic",
                ]
                tab = playwright.chromium.launch(executable_path=browser, args=quiet).new_page(base_url=address)
                faults = []
                tab.on("console", lambda message: faults.append(message.text))
                tab.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
                yield tab
                assert faults == []
        finally:
            server.terminate()


def test_from_the_chart_to_a_days_step_to_the_notice_and_its_source_row(page):
    page.goto("/")
    page.get_by_role("link", name="topix", exact=True).click()
    page.locator("#bmv a[href$='2024-09-10'] rect").click()
    expect(page.locator("#formula")).to_contain_text("new BMV = old BMV x")
    expect(page.locator(".waterfall").first.locator("rect")).to_have_count(4)  # rights, offering, FFW and the net
    page.get_by_role("link", name="N001", exact=True).click()
    expect(page.locator(".cards section")).to_have_count(2)
    for words in ("notices.csv", "the count was understated", "Composite guidebook III.1.2): public offering"):
        expect(page.locator("main")).to_contain_text(words)


def test_the_two_clocks(page, demo):
    page.goto("/index/topix/constituents")
    expect(page.locator("main")).to_contain_text("620 constituents")
    page.locator("input[name=date]").fill("2024-09-27")
    expect(page.locator("main")).to_contain_text("621 constituents")  # with the spin-off
    position = demo.sql("SELECT position FROM events WHERE topic = 'levels.published' AND date = '2024-09-26'")[
        "position"
    ][0]
    page.get_by_label("As known at").fill(str(position))
    page.get_by_role("button", name="Set").click()
    expect(page.locator("main")).to_contain_text("620 constituents")
    expect(page.locator("#permalink")).to_have_attribute(
        "href", f"/index/topix/constituents?date=2024-09-27&known_at={position}"
    )
    page.get_by_role("link", name="Levels").click()
    expect(page.locator(".figures")).to_contain_text("Level on 2024-09-26")


def test_a_query_runs_and_downloads(page):
    page.goto("/sql")
    page.get_by_label("Query").fill("SELECT name FROM securities WHERE code = '901A' LIMIT 1")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("tbody")).to_have_text("見本スピンオフ")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.path().read_text("utf-8-sig").split() == ["name", "見本スピンオフ"]


def test_every_view_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    for view in VIEWS:
        assert page.goto(view).status == 200
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, view
