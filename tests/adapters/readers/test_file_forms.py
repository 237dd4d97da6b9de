"""The same prices and notices, as people have them."""

import gzip
import io
import json
from datetime import date, datetime
from decimal import Decimal as D

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import flat, indices, securities, workbook

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.formats import delimited
from indexledger.adapters.readers.inputs import Inputs
from indexledger.domain.values.codes import key_code, parse_code

PLAIN = "date,code,close\n2024-03-28,7203,1234.5\n2024-03-28,130A,600\n2024-03-29,7203,1240\n2024-03-29,130A,\n"
WANTED = {
    ("2024-03-28", "7203"): D("1234.5"),
    ("2024-03-28", "130A"): 600,
    ("2024-03-29", "7203"): 1240,
    ("2024-03-29", "130A"): None,
}
ROWS = [(date.fromisoformat(day), code, close and float(close)) for (day, code), close in WANTED.items()]
COLUMNS = dict(zip(("date", "code", "close"), map(list, zip(*ROWS, strict=True)), strict=True))


def parquet(table):
    file = io.BytesIO()
    pq.write_table(table, file)
    return file.getvalue()


def jquants(key, close, factor):
    rows = [
        {"Date": str(d), "Code": f"{c}0", close: p, factor: 1.0, "AdjustmentClose": 1.0, "AdjC": 1.0}
        for d, c, p in ROWS
    ]
    return json.dumps({key: rows})


JAPANESE = '株価一覧 ㈱①髙\n\n日付,銘柄コード,終値（円）\n2024年3月28日,７２０３,"1,234.5"\n令和6年3月28日,130a,６００\n,,\n2024/3/29,72030,1240\n20240329,130A0,-\n\n（注）終値は円です。,,\n'
FORMS = {
    "plain": {"p.csv": PLAIN},
    "bom and crlf": {"p.csv": PLAIN.replace("\n", "\r\n").encode("utf-8-sig")},
    "utf-16 with tabs": {"p.txt": PLAIN.replace(",", "\t").encode("utf-16")},
    "utf-16 without a mark": {"p.txt": PLAIN.encode("utf-16-be")},
    "semicolons and capitals": {"p.csv": "sep=;\n" + PLAIN.replace(",", ";").upper()},
    "cp932": {"p.csv": JAPANESE.encode("cp932")},
    "euc-jp": {"p.csv": PLAIN.replace("date,code,close", "日付,コード,終値").encode("euc_jp")},
    "gzip": {"p.csv.gz": gzip.compress(JAPANESE.encode())},
    "joined files and a footer": {"p.csv": PLAIN.replace("2024-03-29,7", "date,code,close\n2024-03-29,7") + "Total,,3074.5\n"},
    "a row of dashes": {"p.csv": PLAIN.replace("close\n", "close\n,-,-\n")},
    "twice over": {"p.csv": PLAIN, "q.csv": PLAIN},
    "month first": {"p.csv": PLAIN.replace("2024-03-28", "3/28/2024").replace("2024-03-29", "3/29/2024")},
    "spreadsheet days": {"p.csv": PLAIN.replace("2024-03-28", "45379").replace("2024-03-29", "45380").replace("7203", "7203.0")},
    "wide": {"p.csv": "Date,7203.T,130A.T\n2024-03-28,1234.5,600\n2024-03-29,1240,\n2024-03-30,,\n"},
    "wide, with a column of remarks": {"p.csv": "日付,7203 見本,130A,備考\n2024-03-28,1234.5,600,a\n2024-03-29,1240,,\n"},
    "yfinance": {"p.csv": "Price,Adj Close,Close,Close\nTicker,7203.T,7203.T,130A.T\nDate,,,\n2024-03-28,1,1234.5,600\n2024-03-29,1,1240,\n"},
    "yahoo and stooq": {
        "7203.T.csv": "Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-28,1,1,1,1234.500000,9,1\n2024-03-29,1,1,1,1240.000000,9,1\n",
        "130a_jp_d.csv": "Date,Open,High,Low,Close,Volume\n2024-03-28,1,1,1,600,5\n2024-03-29,null,null,null,null,null\n",
    },
    "stooq in bulk": {"p.txt": "<TICKER>,<PER>,<DATE>,<CLOSE>\n" + "".join(f"{c}.JP,D,{d:%Y%m%d},{p or ''}\n" for d, c, p in ROWS)},
    "j-quants v1 json": {"p.json": jquants("daily_quotes", "Close", "AdjustmentFactor")},
    "j-quants v2 json": {"p.json": jquants("data", "C", "AdjFactor")},
    "j-quants v2 csv": {"p.csv": ",Date,Code,O,C,Va,AdjFactor,AdjC\n" + "".join(f"0,{d},{c}0,1,{p or ''},5.0,1.0,7\n" for d, c, p in ROWS)},
    "xlsx": {"p.xlsx": workbook([["表紙"]], [["終値"], [], ["日付", "コード", "終値"], *[(d, int(c) if c.isdigit() else c, p) for d, c, p in ROWS]])},
    "parquet": {"p.parquet": parquet(pa.table(COLUMNS))},
}  # fmt: skip
FRAMES = {
    "pandas": pd.DataFrame(COLUMNS),
    "pandas, wide, in Tokyo time": pd.DataFrame(
        {7203: [1234.5, 1240], "130A": [600, None]}, index=pd.date_range("2024-03-28", periods=2, tz="Asia/Tokyo")
    ),
    "polars": pl.DataFrame(COLUMNS),
    "arrow": pa.table(COLUMNS | {"close": pa.array(WANTED.values(), pa.decimal128(10, 2))}),
}


def read(*things):
    with Inputs() as inputs:
        inputs.read(things, lambda *_: None)
        inputs.problems.raise_if_any()
        rows = [(day, row) for day in inputs.prices.days() for row in inputs.prices.rows(day)]
    return {
        (str(day), key_code(int(r["key"]))): None if r["close"] < 0 else D(int(r["close"])) / 10**9 for day, r in rows
    }


@pytest.mark.parametrize("arrow_from", [0, 10**9], ids=["as a large file", "as a small file"])
@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_closes(book, monkeypatch, name, arrow_from):
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", arrow_from)
    assert read(book.write(**FORMS[name])) == WANTED


@pytest.mark.parametrize("name", FRAMES)
def test_tables_in_python(name):
    assert read(FRAMES[name]) == WANTED


def test_securities_and_notices_as_typed_in_japanese(book):
    book.load(
        indices=indices("2024-03-28", mine=["7203.T", "130a"]).encode("utf-16"),
        securities=(
            "日付,コード,銘柄名,市場区分,上場株式数,浮動株比率（%）\n"
            '令和6年3月28日,7203,㈱髙見本①,プライム,"2,000,000",50\n2024/3/28,130A,見本,グロース,１０００,100%\n'
        ).encode("cp932"),
        **{
            "通知.xlsx": workbook(
                [
                    ["ID", "Kind", "Code", "Date", "Ratio", "Shares"],
                    [1, "Split", 7203, datetime(2024, 3, 29), "1:2", "-"],
                ]
            )
        },
        prices=PLAIN.replace("1240", "620"),
    )
    assert [(r["code"], r["name"], r["index_shares"]) for r in book.constituents("mine")] == [
        ("130A", "見本", 1000), ("7203", "㈱髙見本①", 2_000_000),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "code"),
    [
        *((t, "7203") for t in ("7203", "72030", "7203.T", "7203.0", " ７２０３ ")),
        ("130a", "130A"),
        ("130A0", "130A"),
        ("25935", "25935"),
    ],
)
def test_codes(text, code):
    assert parse_code(text) == code


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (cells.parse_date, "平成31年4月26日", date(2019, 4, 26)),
        (cells.parse_date, "令和元年5月7日", date(2019, 5, 7)),
        (cells.parse_date, "R6.3.28", date(2024, 3, 28)),
        (cells.parse_date, "2024/3/28(木)", date(2024, 3, 28)),
        (cells.parse_date, "2024-03-27T15:00:00Z", date(2024, 3, 28)),
        (cells.parse_date, "Mar 28, 2024", date(2024, 3, 28)),
        (cells.parse_number, "▲1,000", -1000),
        (cells.parse_number, "0.30000000000000004", D("0.3")),
        (cells.parse_ratio, "5:1", D("0.2")),
        (cells.parse_ratio, "1株→3株", 3),
        (cells.parse_price_units, "601.099976", 601_100_000_000),
        (cells.parse_price_units, "333.333333", 333_333_333_000),
    ],
)
def test_cells(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_code, "1E+30", "spreadsheet"),
        (parse_code, "720", "not a securities code"),
        (cells.parse_date, "03/04/2024", "day first or month first"),
        (cells.parse_date, "24/3/28", "not a date"),
        (cells.parse_date, "2024-02-30", "not a day"),
        (cells.parse_number, "1234,5", "use a point"),
        (cells.parse_number, "1,23", "not a number"),
        (cells.parse_number, "inf", "not a number"),
        (cells.parse_whole, "1.23457E+11", "lost digits"),
        (cells.parse_whole, "1.000", "thousands or decimals"),
        (cells.parse_ratio, "1:02", "turned into a time"),
        (cells.parse_price_units, "0", "leave the cell empty"),
    ],
)
def test_ambiguous_cells_are_refused(parse, text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


V1 = "AnnouncementDate,Code,ReferenceNumber,CAReferenceNumber,StatusCode,ForecastResultCode,GrossDividendRate,ExDate"
V2 = "PubDate,Code,RefNo,CARefNo,StatCode,FRCode,DivRate,ExDate"


@pytest.mark.parametrize("header", [V1, V2])
def test_jquants_dividends_become_estimates_revisions_and_finals(book, header):
    early = "2024-03-01,10010,1,1,1,2,10.0,2024-03-28\n2024-03-05,10020,2,2,1,2,-,2024-03-28\n2024-03-06,99990,3,3,1,1,5,2024-03-28\n"
    later = "2024-03-26,10010,4,1,2,2,12,2024-03-28\n2024-03-26,10020,5,2,3,2,,2024-03-28\n2024-04-10,10010,6,6,1,1,15,2024-03-28\n"
    book.load(
        indices=indices("2024-03-25", pair=["1001", "1002"]),
        securities=securities("2024-03-25", "1001 prime 1000 1", "1002 prime 1000 1"),
        dividends=f"{header}\n{early}",
    )
    book.load(
        dividends=f"{header}\n{later}{early}", prices=flat("2024-03-25", "2024-04-30", {"1001": 1000, "1002": 1000})
    )
    assert [(str(r["date"]), r["notice"], r["dividend"]) for r in book.audit("pair")] == [
        ("2024-03-28", "jq-4", 12_000), ("2024-04-30", "jq-6", 3000),
    ]  # fmt: skip
    assert book.load(dividends=f"{header}\n{early}{later}").recorded == {}
