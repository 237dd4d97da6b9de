"""The page in Chromium, served by the `serve` command."""

import os
import re
import subprocess
from itertools import pairwise

import pytest
from browser import find_browser
from pages import VIEWS
from platforms import import_unless_wine
from support import COMMAND

_playwright = import_unless_wine("playwright.sync_api", "needs a browser")
expect, sync_playwright = _playwright.expect, _playwright.sync_playwright


@pytest.fixture(scope="module")
def new_page(demo):
    browser = find_browser()
    if browser is None:
        assert not os.environ.get("CI"), "CI must test the page in a browser"
        pytest.skip("no Chromium or Chrome; scripts/test.py installs one where it can, or set CHROMIUM to a browser")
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
                chromium, faults = playwright.chromium.launch(executable_path=browser, args=quiet), []

                def new_page(**options):
                    tab = chromium.new_page(base_url=address, **{"locale": "en-GB"} | options)
                    tab.on("console", lambda message: faults.append(message.text))
                    tab.on("pageerror", lambda error: faults.append(error.message))
                    tab.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
                    return tab

                yield new_page
                assert faults == []
        finally:
            server.terminate()


@pytest.fixture
def page(new_page):
    with new_page() as tab:
        yield tab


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
    page.get_by_role("button", name="Set", exact=True).click()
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


@pytest.mark.parametrize("locale", ["en-GB", "ja-JP"])
def test_every_view_fits_a_phone(new_page, locale):
    with new_page(locale=locale, viewport={"width": 390, "height": 800}) as page:
        for view in VIEWS:
            assert page.goto(view).status == 200
            assert page.evaluate("[document.documentElement.lang, document.documentElement.scrollWidth]") == [
                locale[:2],
                390,
            ], view


@pytest.mark.parametrize(("width", "fewest"), [(1280, 8), (1001, 8), (390, 3)])
def test_a_chart_has_dates_that_do_not_overlap_and_reads_out_the_day_under_the_pointer(page, demo, width, fewest):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto("/index/topix/")
    boxes = [label.bounding_box() for label in page.locator("#levels .dates text:visible").all()]
    assert len(boxes) >= fewest and boxes[-1]["x"] + boxes[-1]["width"] <= width
    assert all(left["x"] + left["width"] < right["x"] for left, right in pairwise(boxes))
    tip = page.locator("#levels .tip")
    for day in (demo.levels("topix")[at] for at in (0, 40, -1)):
        page.locator(f"#levels a[href$='{day['date']}'] rect").hover()
        expect(tip).to_have_text(f"{day['date']} Price: {day['level']:,} Total return: {day['total_return']:,}")
        box = tip.bounding_box()
        assert 0 <= box["x"] <= width - box["width"]
    page.locator("h1").hover()
    expect(tip).to_be_hidden()


def test_with_no_script_a_reader_switches_language_sorts_filters_downloads_and_searches(new_page, demo):
    dearest = max(demo.constituents("topix"), key=lambda row: row["price"])
    with new_page(java_script_enabled=False) as page:
        page.goto("/index/topix/")
        assert page.locator("#levels title").first.text_content().startswith("2024-08-01\nPrice: ")
        page.get_by_role("link", name="日本語").click()
        page.get_by_role("link", name="構成銘柄", exact=True).click()
        page.get_by_role("link", name="採用価格").click()
        expect(page.locator("tbody td").first).to_have_text(dearest["code"])
        page.get_by_role("searchbox").fill("ｽﾋﾟﾝｵﾌ")
        page.get_by_role("button", name="絞り込み").click()
        expect(page.locator("tbody")).to_have_count(1)
        expect(page.locator("th[aria-sort=descending]")).to_have_text("採用価格")
        with page.expect_download() as download:
            page.get_by_role("link", name="CSVダウンロード").click()
        assert len(download.value.path().read_text("utf-8-sig").splitlines()) == 1 + 620
        page.get_by_label("コード・銘柄名").fill("すぴんおふ")
        page.get_by_role("button", name="検索").click()
        expect(page.locator("h1")).to_have_text("901A 見本スピンオフ")
        page.get_by_role("link", name="イベントログ").click()
        page.get_by_role("link", name="取込み 1").click()
        expect(page.locator("#events")).to_contain_text("銘柄の登録")


def test_a_reader_explains_a_period_and_looks_ahead(page):
    page.goto("/index/topix/")
    page.get_by_role("link", name="Explain").click()
    expect(page.locator(".waterfall rect")).to_have_count(14)  # twelve stocks, the others and the net
    page.get_by_role("combobox").select_option("cause")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#explained")).to_contain_text("Rights offering")
    page.get_by_role("link", name="Pro forma").click()
    page.get_by_label("Day").fill("2024-12-30")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#changes")).to_contain_text("Third-party allotment")


@pytest.mark.parametrize("locale", ["ja-JP"])
def test_a_phone_with_no_script_sends_files_to_reconcile_and_to_try(new_page, demo, locale):
    first, second = demo.levels("topix", start="2024-09-09", end="2024-09-10")
    unmoved = f"date,bmv\n{first['date']},{first['bmv']}\n{second['date']},{first['bmv']}\n"
    closes = "date,code,close\n" + "".join(f"2024-12-02,{row['code']},{row['close'] or ''}\n" for row in demo.sql("SELECT code, coalesce(quote, close) AS close FROM closes WHERE date = '2024-11-29'"))  # fmt: skip
    head, level = demo.head(), demo.levels("topix")[-1]["level"]
    with new_page(locale=locale, viewport={"width": 390, "height": 800}, java_script_enabled=False) as page:
        for view, content, table, text in (
            ("/index/topix/reconcile", unmoved, "#steps", "is missing there"),
            ("/dry-run", closes, "#outlook", f"{level:,}"),
        ):
            page.goto(view)
            page.locator("[type=file]").set_input_files(
                {"name": "a.csv", "mimeType": "text/csv", "buffer": content.encode()}
            )
            page.locator("form[method=post] button").click()
            expect(page.locator(table)).to_contain_text(text)
            assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert demo.head() == head
