"""JPX's weight file and listed issues: opening from them, following them, and reconciling with them."""

import json
from decimal import Decimal as D

import pytest
from support import flat, indices, notices, workbook

HEADER = ["日付", "銘柄名", "コード", "業種", "TOPIXに占める個別銘柄のウエイト", "ニューインデックス区分"]
TIER = {"1001": "Core30", "1002": "Large70", "130A": "Small 1", "1004": "Small 2", "1005": "Mid400"}
CLOSES = {"1001": 1000, "1002": 2000, "130A": 500, "1004": 100}
APRIL = {"1001": 50, "1002": 30, "130A": 15, "1004": 5}


def rows(day, weights, tiers=TIER):
    return [[day, f"見本{code}㈱", code, "小売業", weight, f"TOPIX {tiers[code]}"] for code, weight in weights.items()]


def weight_file(day, weights, tiers=TIER):
    lines = [HEADER, *([*row[:4], f"{row[4]:.4f}%", row[5]] for row in rows(day, weights, tiers))]
    return ("".join(",".join(line) + "\r\n" for line in lines) + "（注1）見本の注記です。,,,,,\r\n,,,,,\r\n").encode(
        "cp932"
    )


def opened(book, last="2024-04-30", changes=None, toml="market_value = 1000000000\n", **files):
    return book.load(
        indices=indices("2024-04-30", "topix") + toml + indices("2024-04-30", "core30", "small"),
        prices=flat("2024-04-30", last, CLOSES, changes),
        **(files or {"weights": weight_file("20240430", APRIL)}),
    )


@pytest.mark.parametrize(
    "files",
    [
        {"w.csv": weight_file("20240430", APRIL)},
        {
            "w.xlsx": workbook(
                [[*HEADER, "調整係数対象銘柄"], *rows(20240430, {c: w / 100 for c, w in APRIL.items()}), ["（注1）"]]
            )
        },
        {
            "w.csv": "\n".join(
                ",".join(map(str, r)) for r in [["date", *HEADER[1:]], *rows("2024/4/30", APRIL)]
            ).encode("utf-8-sig")
        },
    ],
    ids=["as published", "the older workbook", "saved again"],
)
def test_a_weight_file_implies_index_shares(book, files):
    opened(book, **files)
    assert book.shares("topix") == {"1001": 500_000, "1002": 150_000, "130A": 300_000, "1004": 500_000}
    assert set(book.shares("small")) == {"130A", "1004"}
    assert book.levels().notes == ()


def test_without_a_market_value_the_scale_is_notional_and_a_stock_with_no_close_is_left_out(book):
    report = opened(book, toml="", changes={"2024-04-30": {"1004": ""}})
    assert "1004 見本1004㈱ (5.0000% of TOPIX)" in report.warnings[1]["message"]
    assert "notional" in book.levels().notes[0]
    assert book.levels("topix")[0]["constituents"] == 3


def test_later_files_bring_the_ledger_into_line_month_after_month(book):
    # In May 1002 issues a third more, 1004 leaves, 1005 enters and 130A is promoted. Each file comes a month late.
    may, tiers = {"1001": 40, "1002": 32, "130A": 12, "1005": 16}, TIER | {"130A": "Core30"}
    opened(
        book,
        "2024-06-28",
        {"2024-06-10": {"1002": 1000}},
        weights=weight_file("20240430", APRIL),
        notices=notices("S - split 1002 2024-06-10 ratio=2"),
    )
    after = CLOSES | {"1002": 1000, "1005": 400}
    book.load(
        weights=weight_file("20240531", may, tiers),
        prices="date,code,close\n2024-05-31,1005,400\n2024-06-28,1005,400\n",
    )
    book.load(prices=flat("2024-07-01", "2024-07-31", after))
    assert [(str(r["date"]), r["code"], r["shares_change"]) for r in book.audit("topix") if r["kind"] == "weight_file"] == [
        ("2024-07-01", "1002", 100_000), ("2024-07-01", "1004", -500_000), ("2024-07-02", "1005", 500_000),
    ]  # fmt: skip
    assert set(book.shares("core30")) == {"1001", "130A"}
    # June's file says the same, of a day before May's took effect. It must not be applied twice.
    book.load(
        weights=weight_file("20240628", may, tiers),
        prices=flat("2024-08-01", "2024-08-01", after) + "2024-06-28,1005,400,\n",
    )
    assert book.audit("topix", start="2024-08-01").rows == []
    assert book.constituents("topix")["weight"] == [D("0.4"), D("0.32"), D("0.16"), D("0.12")]
    assert set(book.levels()["level"]) == {100, 1000}
    assert book.verify().ok
    assert "add up to 40.00%" in book.refused(weights=weight_file("20240731", {"1001": 40}))[0].cause


def test_a_weight_file_may_come_before_its_days_prices(book):
    opened(book)
    book.load(
        weights=weight_file("20240502", APRIL | {"1001": 45, "1004": 10}),
        notices=notices("D - dividend 1001 2024-06-03 amount=1"),
    )
    assert set(book.upcoming()["kind"]) == {"dividend"}
    book.load(prices=flat("2024-05-01", "2024-05-07", CLOSES))
    assert book.constituents("topix")["weight"] == [D("0.45"), D("0.3"), D("0.1"), D("0.15")]


LISTED = [
    ["日付", "コード", "銘柄名", "市場・商品区分", "33業種区分", "規模区分"],
    [20240430, 1001, "新しい名前", "プライム（内国株式）", "食料品", "TOPIX Core30"],
    [20240430, 1002, "見本", "スタンダード（内国株式）", "化学", "TOPIX Core30"],
    [20240430, 10015, "見本第１種優先株式", "プライム（内国株式）", "食料品", "-"],
    [20240430, 1305, "見本ＥＴＦ", "ETF・ETN", "-", "-"],
]


@pytest.mark.parametrize(
    "names",
    [
        None,
        "Date Code CompanyName MarketCodeName Sector33CodeName ScaleCategory",
        "Date Code CoName MktNm S33Nm ScaleCat",
    ],
    ids=["the workbook", "J-Quants v1", "J-Quants v2"],
)
def test_listed_issues_give_names_sectors_segments_and_size_classes(book, names):
    opened(book)
    as_json = names and json.dumps({"info": [dict(zip(names.split(), row, strict=True)) for row in LISTED[1:]]})
    book.load(
        **({"i.json": as_json} if names else {"i.xlsx": workbook(LISTED)}),
        prices=flat("2024-05-01", "2024-05-01", CLOSES),
    )
    query = "SELECT name, sector, segment, tier FROM securities WHERE valid_to IS NULL AND code < '1003' ORDER BY code"
    assert book.sql(query).rows == [("新しい名前", "食料品", "prime", "core30"), ("見本", "化学", "standard", "core30")]
    assert book.sql("SELECT type FROM lists WHERE list = 'issues' ORDER BY code")["type"] == [
        "common",
        "class",
        "common",
        "etf",
    ]


@pytest.fixture(scope="module")
def missed_split(shared_folder):
    opened(shared_folder, "2024-05-08", {"2024-05-02": {"1001": 1020}, "2024-05-07": {"130A": 450}})
    return shared_folder


def test_reconciling_levels_finds_the_first_day_and_the_stock(missed_split):
    published = (
        missed_split.write(levels="日付,終値\n2024/4/30,100.00\n2024/5/2,101.00\n2024/5/7,101.00\n2024/5/8,101.00\n")
        / "levels.csv"
    )
    result = missed_split.reconcile("topix", published)
    assert (result.ok, str(result.first_difference), result.suspects[0]["code"]) == (False, "2024-05-07", "130A")
    assert result.differences["gap_bp"] == [0, 0, D("-148.515"), D("-148.515")]  # 99.50 against 101.00
    assert [
        missed_split.run("reconcile", "topix", published, *more).returncode for more in ((), ("--tolerance", "149"))
    ] == [1, 0]


def test_reconciling_weights_and_membership(missed_split):
    files = missed_split.write(
        same=weight_file("20240430", APRIL),
        other=weight_file("20240430", APRIL | {"1001": 49, "1005": 1}),
        **{"i.xlsx": workbook(LISTED)},
    )
    assert missed_split.reconcile("small", files / "same.csv").ok
    result = missed_split.reconcile("topix", files / "other.csv")
    assert [(r["code"], r["gap_bp"], r["reason"]) for r in result.differences] == [
        ("1001", 100, "weight differs"),
        ("1005", -100, "only in the file"),
    ]
    result = missed_split.reconcile("core30", files / "i.xlsx")
    assert (result.ok, result.differences["code"]) == (False, ["1002"])


def test_a_weight_file_dated_on_a_recorded_closure_states_the_close_before(book):
    opened(book, "2024-05-01")
    book.load(notices=notices("X - market_closure - 2024-05-02"))
    file = weight_file("20240502", {"1001": 50, "1002": 30, "130A": 10, "1004": 10})
    book.load(weights=file, prices=flat("2024-05-07", "2024-05-07", CLOSES))
    assert str(book.coverage().weight_file) == "2024-05-01"
    assert book.shares("topix")["1004"] == 1_000_000  # a tenth of 1 billion yen, at 100
    assert book.load(weights=file).already_there == {"weights": 4}
