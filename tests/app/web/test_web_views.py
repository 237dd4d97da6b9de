"""What the overview, the tables, the waterfall and the event log show."""

import re
from decimal import Decimal as D

import pytest
from pages import column, downloaded, rows, words
from support import PAIR, flat, indices, notices, pair

from indexledger import InputError, NotFoundError
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.web.series import series_of
from indexledger.web.server import create_app


@pytest.fixture(scope="module")
def client(demo):
    return create_app(demo).test_client()


@pytest.fixture(scope="module")
def small(shared_book):
    """Two imports. `ended` stops in April; on the last day, in August, 1001 rises by a tenth and 1002 falls by half."""
    files = pair() | {"indices": indices("2024-04-01", pair=["1001", "1002"], first=["1001"], ended=["1002"])}
    told = notices("""
        A - public_offering 1001 2024-04-01 shares=2000000
        B - government_sale 1002 2024-04-02 shares=250000
        C - ffw_change 1002 2024-04-03 ffw=0.5
        E - index_end - 2024-04-05 index=ended
    """)
    shared_book.load(
        **files, notices=told, prices=flat("2024-04-01", "2024-08-01", PAIR, {"2024-04-04": {"1002": 2100}})
    )
    shared_book.load(prices=flat("2024-08-02", "2024-08-02", {"1001": 1100, "1002": 1050}))
    return create_app(shared_book).test_client()


def test_the_overview_gives_each_index_its_change_on_its_own_last_day(small):
    shown = {
        row["Id"]: (row["Date"], row["Level"], row["Change"], row["Change (%)"])
        for row in rows(small.get("/"), "indices")
    }
    assert shown == {
        "ended": ("2024-04-04", "1,050.00", "+50.00", "+5.00"),
        "first": ("2024-08-02", "1,100.00", "+100.00", "+10.00"),
        # 2,000,000 and 375,000 shares are worth 2,750 million at 1,000; then 2,787.5 million; then 2,593.75 million.
        "pair": ("2024-08-02", "943.18", "-70.46", "-6.95"),
    }
    assert "From 1,000.00 on 2024-05-02 to 1,100.00 on 2024-08-02" in small.get("/").text


def test_the_overview_of_a_first_day_has_no_change(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    (row,) = rows(create_app(book).test_client().get("/"), "indices")
    assert (row["Level"], "Change" in row) == ("1,000.00", False)


def test_the_overview_leads_to_the_warnings(small):
    banner = re.search('<p class="note chips".*?</p>', small.get("/").text, re.DOTALL)[0]
    assert words(banner).splitlines() == ["1 warning · 1 at the last close", "Beyond the price limit 1"]
    assert column(small.get(re.findall('href="(.+?)"', banner)[1]), "warnings", "Code") == ["1002"]
    assert rows(small.get("/warnings?kind=gap"), "warnings") == []


def test_indices_are_grouped_by_series_and_sorted_within_it(client):
    shown = rows(client.get("/?sort=-constituents"), "indices")
    assert [(row["group"], row["Id"]) for row in shown] == [
        ("TOPIX", "topix"),
        *(("TOPIX New Index Series", index) for index in ("mid400", "small", "large70", "core30")),
        ("Market indices", "growth250"),
        ("Own indices", "my-top20"),
    ]
    expected = {"sector-0050": "sector", "topix17-17": "topix17", "topix1000": "new_index", "small-cap": "size"}
    assert {index: series_of(index, own=False) for index in expected} == expected
    assert {series_of(index, own=False) for index, rules in CATALOGUE.items() if rules.tiers} == {"new_index", "size"}


def test_sorting_is_by_value_and_covers_every_page(client, demo):
    prices = sorted(demo.constituents("topix")["price"])
    for order, page, expected in (("price", 1, prices[:200]), ("-price", 4, prices[:20][::-1])):
        shown = column(client.get(f"/index/topix/constituents?sort={order}&page={page}"), "constituents", "Price")
        assert [D(price.replace(",", "")) for price in shown] == expected


@pytest.mark.parametrize(("order", "expected"), [("x", "2 10 nan "), ("-x", "10 2 nan ")])
def test_empty_cells_sort_last(client, order, expected):
    query = {"q": "SELECT unnest([10, 'nan'::DOUBLE, NULL, 2]) AS x", "sort": order}
    assert column(client.get("/sql", query_string=query), "result", "x") == expected.split(" ")


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("government", "B"),
        ("政府保有", "B"),
        ("ffw_change", "C"),
        ("250,000", "B"),
        ("２５００００", "B"),
        ("5000", ""),
        ("2024-04 sale", "B"),
    ],
)
def test_a_filter_takes_words_in_part_and_numbers_whole_and_only_its_own_table(small, text, found):
    response = small.get("/stock", query_string={"code": 1002, "notices_filter": text, "lang": "ja"})
    assert column(response, "notices", "通知") == found.split()
    assert set(column(response, "adjustments", "通知")) >= {"B", "C"}


def test_a_download_has_every_row_with_exact_values(client, demo):
    response = client.get("/index/topix/constituents?csv=constituents&filter=901A&page=2&sort=code")
    assert response.headers["Content-Disposition"] == "attachment; filename=topix-2024-11-29-constituents.csv"
    assert [(row["code"], D(row["weight"])) for row in downloaded(response)] == [
        (row["code"], row["weight"]) for row in demo.constituents("topix")
    ]


def test_a_shortened_review_is_filtered_and_downloaded_whole(client, demo):
    candidates, view = demo.review("large70"), "/index/large70/reviews"
    smallest = candidates[-1]["code"]
    assert smallest not in column(client.get(view), "candidates", "Code")
    assert column(client.get(f"{view}?filter={smallest}"), "candidates", "Code") == [smallest]
    assert len(downloaded(client.get(f"{view}?csv=candidates"))) == len(candidates)


def bars(response):
    fall = re.findall(r'<div class="waterfall">(.*?)</div>', response.text, re.DOTALL)[-1]
    pattern = r'<span>(.*?)</span>\n<svg.*? x="(.+?)%".*? width="(.+?)%".*? x1="(.+?)%".*?<span class="n">(.+?)<'
    return [(" ".join(words(label).split()), *rest) for label, *rest in re.findall(pattern, fall, re.DOTALL)]


def test_the_waterfall_names_companies_and_starts_from_its_zero_line(small):
    # BMV equals market value, so each bar is its amount. The bars fill 98% of the width.
    assert bars(small.get("/index/pair/day?date=2024-04-02")) == [
        ("1001 見本1001 Public offering", "1.0", "65.33", "1.0", "+1,000,000,000"),
        ("1002 見本1002 Sale of government shares", "66.33", "32.67", "1.0", "+500,000,000"),
        ("Net change", "1.0", "98.0", "1.0", "+1,500,000,000"),
    ]
    assert bars(small.get("/index/pair/day?date=2024-04-03"))[-1] == (
        "Net change",
        "1.0",
        "98.0",
        "99.0",
        "-750,000,000",
    )


def test_a_long_waterfall_names_the_largest_and_still_adds_up(client, demo):
    report = demo.day("topix", as_of="2024-09-27")
    *parts, net = bars(client.get("/index/topix/day?date=2024-09-27"))
    paid = sorted((row for row in report.adjustments if row["dividend"]), key=lambda row: -row["dividend"])
    assert f"{paid[0]['code']} {paid[0]['name']} Dividend" in [part[0] for part in parts]
    assert len(parts) <= 14 and parts[-1][0].endswith("others Dividend")
    change = report.step[0]["total_return_bmv"] - report.step[0]["old_total_return_bmv"]
    assert net[-1] == f"{change:+,.0f}"
    assert abs(sum(int(part[-1].replace(",", "")) for part in parts) - change) <= len(parts) / 2


def test_the_event_log_is_divided_among_the_imports(small, shared_book):
    first, second = (downloaded(small.get(f"/log/{number}?csv=events")) for number in (1, 2))
    assert [row["hash"] for row in first + second] == [event["hash"] for event in shared_book.events()]
    assert first[-1]["topic"] == "import.finished" and {row["date"] for row in second} == {"2024-08-02", ""}
    assert [(row["kind"], row["shares"]) for row in first if row["notice"] == "A"] == [("public_offering", "2000000")]
    assert [(row["Import"], row["Events"]) for row in rows(small.get("/log"), "imports")] == [
        ("Import 2", str(len(second))),
        ("Import 1", str(len(first))),
    ]
    with pytest.raises(NotFoundError, match="the ledger has 1"):
        shared_book.import_events(2, known_at=len(first))
    with pytest.raises(InputError, match="whole number"):
        shared_book.import_events("1")


def test_a_search_goes_straight_to_its_only_stock(small):
    assert small.get("/search?q=見本１００２&lang=ja").location == "/stock?code=1002&lang=ja"
    assert column(small.get("/search?q=見本"), "stocks", "Code") == ["1001", "1002"]
