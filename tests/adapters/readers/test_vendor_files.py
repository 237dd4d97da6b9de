"""Other vendors' prices and lists, and tables that must not be passed over."""

import json

import pandas as pd
import pytest
from support import PAIR, flat, indices, notices, pair

from indexledger.adapters.readers.formats import delimited
from indexledger.adapters.readers.tables.file_names import code_in_name

TWO_DAYS = flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": {"1001": 1100}})
FRAME = pd.DataFrame({"date": ["2024-04-01"] * 2 + ["2024-04-02"] * 2, "code": [1001, 1002] * 2, "close": [1000, 2000, 1100, 2000]})  # fmt: skip
WIDE = FRAME.pivot_table(index="date", columns="code", values="close").rename(index=pd.Timestamp)
JSON = {
    **{orient: FRAME.to_json(orient=orient) for orient in ("columns", "index", "split", "table", "records")},
    **{f"wide, {orient}": WIDE.to_json(orient=orient, date_format="iso") for orient in ("columns", "split")},
    "lists": json.dumps(FRAME.to_dict("list")),
    "two tables": json.dumps({"first": FRAME[:1].to_dict("records"), "rest": FRAME[1:].to_dict("records")}),
}


@pytest.mark.parametrize("name", JSON)
def test_each_layout_of_json(book, name):
    book.load(**pair(), **{"p.json": JSON[name]})
    assert book.levels()["level"] == [1000, 1050]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("date,code,close\nApril,Toyota,1000\nMay,Toyota,1100\n", "gives nothing"),
        ("id,kind,code,date\nsee,the,other,file\n", "gives nothing"),
        ("Date,,1002\n2024-04-01,5,6\n", "figures but no heading"),
        ("date,index,code,action\n2024-10-31,pair,1001,Add\n", "a list of all the members"),
        ("code,listed_shares,ffw (%)\n1003,5,0.5\n", "could be 0.5% or 50%"),
        ("Date,1001,1002\n2024-04-01,,\n", "none gives a stock's close"),
        ("Price,Adj Close\nTicker,1001.T\nDate,\n2024-04-01,5\n", "adjusted closes will not do"),
        ("コード,名称,市場,業種,日付,現在値\n1001,見本,プライム,食料品,20240401,1000\n", "no column `close`"),
        ("date,code,close\n2024-04-01,1001,5\n#REF!,1002,5\n", "spreadsheet's error"),
    ],
)
def test_a_table_that_would_be_passed_over_is_refused(book, content, words):
    assert words in book.refused(**pair(), table=content)[0].cause


KABU_PLUS = """SC,名称,市場,業種,日付,株価,前日比（％）,前日終値,売買代金（千円）,時価総額（百万円）
0001,日経平均株価,東証,株価指数,20240401,39803.09,-1.4,40369.44,-,-
0002,TOPIX,東証,株価指数,20240401,2721.22,-1.7,2768.62,-,-
1001,甲,東証PR,食料品,20240401,1000,0.5,995,1234,5
1002,乙,東証PR,食料品,20240401,2000,0.5,1990,7,5
1003,丙,東証ST,食料品,{},-,-,300,-,5
"""


@pytest.mark.parametrize(("arrow_from", "undated"), [(0, "20240401"), (0, "-"), (10**9, "20240401")])
def test_kabu_plus(book, monkeypatch, arrow_from, undated):
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", arrow_from)
    report = book.load({"strict": True}, **pair(), prices=KABU_PLUS.format(undated).encode("cp932"))
    rows = book.sql("SELECT code, close, traded_value FROM closes ORDER BY 1").rows
    assert rows == [("1001", 1000, 1_234_000), ("1002", 2000, 7000), ("1003", None, None)]
    assert any("2 row(s) of indices" in note for note in report.notes)


@pytest.mark.parametrize(
    ("heading", "figure"),
    [("上場株式数（千株）", "2,500"), ("上場株式数[百万株]", "2.5"), ("Listed shares (in thousands)", "2500"), ("listed_shares ('000)", "2500"), ("上場株式数_万株", "250")],
)  # fmt: skip
def test_a_heading_scales_its_column(book, heading, figure):
    book.load(
        indices=indices("2024-04-01", one=["1001"]),
        securities=f'code,{heading},ffw\n1001,"{figure}",1\n',
        prices="date,code,close\n2024-04-01,1001,5\n",
    )
    assert book.shares("one") == {"1001": 2_500_000}


@pytest.mark.parametrize(
    ("name", "code"),
    [
        *((name, "7203") for name in ("7203_2019.csv", "2019_7203.csv", "7203-2019.csv", "7203/2019.csv", "7203.xlsx [2019]")),
        ("2002_2019.csv", "2002"),
        ("book.xlsx [130A]", "130A"),
        ("7203_6758.csv", None),
        ("prices 2024-04-01.csv", None),
    ],
)  # fmt: skip
def test_the_code_in_a_name(name, code):
    assert code_in_name(name) == code


def test_columns_names_a_vendors_headings_and_leaves_the_other_tables_alone(book):
    vendor = TWO_DAYS.replace("date,code,close,traded_value", "ASOF_DT,LOCAL_ID,Ratio,Close").replace(",", "\t")
    files = pair() | {"px.txt": vendor, "notices": notices("S - split 1001 2024-05-01 ratio=2")}
    assert "--columns" in book.refused(**files)[0].remedy
    assert "'px_last'" in book.refused({"columns": "quote=PX_LAST"}, **pair())[0].cause
    assert "no column 'ASOF_DT'" in book.refused({"columns": {"ASOF_DT": "date"}}, **files)[0].cause
    book.load({"columns": {"date": "ASOF_DT", "code": "local_id", "close": "Ratio"}}, **files)
    assert book.levels()["level"] == [1000, 1050]
    assert "--columns date=ASOF_DT,code=local_id,close=Ratio" in str(book.sql("FROM imports").rows)


def test_a_holidays_rows_are_passed_over_only_if_they_repeat_the_last_close(book):
    week = flat("2024-04-01", "2024-04-08", PAIR, {"2024-04-05": {"1001": 1010, "1002": ""}})
    assert "not a business day" in book.refused(**pair(), prices=week + "2024-04-06,1001,1000,\n")[0].cause
    rows = week + "2024-04-06,1001,1010,\n2024-04-07,1002,2000,\n2024-03-20,1001,7,\n"
    notes = book.load({"strict": True}, **pair(), prices=rows).notes
    assert "passed over 2 rows of holidays that repeat the last close" in notes
    assert "passed over 1 rows of holidays before the opening" in notes
    assert book.load(prices="date,code,close\n2024-04-06,1001,1010\n").recorded == {}


def test_bad_cells_are_passed_over_only_before_the_opening(book):
    early = "2024-03-28,1001,-3,\n2024-03-29,1001,990,x\n"
    assert book.refused(**pair(), prices=TWO_DAYS.replace("1100", "-3") + early)[0].row == 4
    assert "passed over 2 bad cell(s)" in book.load(**pair(), prices=TWO_DAYS + early).notes[0]
    assert book.sql("SELECT close FROM closes WHERE date < '2024-04-01'")["close"] == [990]


ISSUES = "日付,コード,銘柄名,市場・商品区分,33業種コード\n{0},1001,甲,プライム（内国株式）,50\n{0},10015,甲 優先株式,プライム（内国株式）,50\n"


@pytest.mark.parametrize("day", ["20240405", "20240407"], ids=["Friday", "Sunday"])
def test_the_listed_issues_give_the_type_with_the_segment_and_a_sector_by_its_code(book, day):
    book.load(
        indices=indices("2024-04-05", "prime"),
        securities="code,listed_shares,ffw\n1001,1000,1\n10015,1000,1\n",
        issues=ISSUES.format(day),
        prices=flat("2024-04-05", "2024-04-08", {"1001": 1000, "10015": 1000}),
    )
    assert list(book.shares("prime")) == ["1001"]
    assert set(book.sql("FROM lists")["sector"]) == {"水産・農林業"}
    assert book.load(issues=ISSUES.format(day)).recorded == {}


def test_a_weight_file_of_a_sunday_is_of_fridays_close(book):
    weights = "date,code,weight\n2024-04-07,1001,60%\n2024-04-07,1002,40%\n"
    prices = flat("2024-04-05", "2024-04-08", PAIR, {"2024-04-08": {"1001": 1100}})
    book.load(indices='[[index]]\nid = "topix"\nstart = 2024-04-05\nlevel = 1000\n', weights=weights, prices=prices)
    assert book.levels()["level"] == [1000, 1060]
