"""Each layout of a holdings file, as `Inputs` delivers it. All figures are made up."""

from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest

from indexledger.adapters.readers.holdings.funds import INDEX_OF, fund_in_name
from indexledger.adapters.readers.inputs import Inputs
from indexledger.adapters.readers.published import read_published
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.errors import InputError

MORNING = date(2024, 4, 2)
PCF = """ETF Code,ETF Name,Fund Cash Component,Shares Outstanding,Fund Date
1475,Sample ETF,1250000.0000,100000,20240402

Code,Name,ISIN,Exchange,Currency,Shares Amount,Stock Price
,INDEX FUTURE 2406,,OSE,JPY,2.0000000000,2750
130A,SHISAKU,JP3000000002,TSE,JPY,500.0000000000,1200.5
2330,TAIPEI SAMPLE,TW0000000001,TT,TWD,700,90
1001,MIHON,JP3000000001,TSE,JPY,20000.0000000000,1000
"""
WIDER_PCF = """ETF Code,ETF Name,Cash & Others,Shares Outstanding,Fund Date,AUM,,,
1475,Sample ETF,1250000,100000,20240402,21250000,,,
,,,,,,,,
Code,Name,Isin,Exchange,Currency,Shares,Stock Price,Market Value,FX Rate
Cash,,,,JPY,-1250000,1,-1250000,1
1001,MIHON,,XTKS,JPY,20000,1000,20000000,1
TPM4,INDEX FUTURE JUN24,,XOSE,JPY,1,2750,27500000,1
130A,SHISAKU,,XTKS,JPY,500,1200.5,600250,1
Margin,,,,JPY,,,5000,1
"""
ISHARES = """Fund Holdings as of,"Apr 1, 2024"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Shares,Price,Location,Exchange,Currency,Market Currency
1001,MIHON,Industrials,Equity,"20,000,000",97.09,"20,000.00","1,000.00",Japan,Tokyo Stock Exchange,JPY,JPY
JPY,JPY CASH,Cash,Cash,"1,000",0.00,"1,000.00",100.00,Japan,-,JPY,JPY
130A,SHISAKU,Health Care,Equity,"600,250",2.91,500.00,"1,200.50",Japan,Tokyo Stock Exchange,JPY,JPY
\xa0
"""
JAPANESE = "銘柄コード,銘柄名,株数（株）,株価\n1001,MIHON,20000,1000\n130A,SHISAKU,500,1200.5\n"
FUNDS = {
    "pcf": PCF,
    "wider pcf": WIDER_PCF,
    "ishares": ISHARES,
    "ishares in japanese": ISHARES.replace('Fund Holdings as of,"Apr 1, 2024"', "基準日,2024年4月1日").replace(
        "Equity", "株式"
    ),
    "dated above": "基準日,2024/04/01\n" + JAPANESE,
    "dated in a title": "見本上場投信 2024年4月1日現在\n" + JAPANESE,
    "dated in a column": "基準日,コード,銘柄名,数量,株価\n20240401,1001,MIHON,20000,1000\n20240401,130A,SHISAKU,500,1200.5\n",
    "plain": "date,code,name,shares,price\n2024-04-02,130A,SHISAKU,500,1200.5\n2024-04-02,1001,MIHON,20000,1000\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="file.csv", encoding="utf-8", columns=None):
        if isinstance(content, str):
            (tmp_path / name).write_text(content, encoding=encoding)
            content = tmp_path / name
        with Inputs(columns) as inputs:
            inputs.read([content], lambda *_: None)
            inputs.problems.raise_if_any()
            return inputs

    return read


def held(one):
    return [(issue.code, issue.shares, issue.close) for issue in one.issues]


@pytest.mark.parametrize("layout", FUNDS)
def test_each_layout_gives_the_same_holdings_to_import_and_reconcile(read, tmp_path, layout):
    (one,) = read(FUNDS[layout], "1475_holdings.csv").lists
    assert (one.sort, one.date, one.index, one.fund, one.digit) == ("fund", MORNING, "topix", "1475", None)
    assert held(one) == [("1001", 20000, 1000), ("130A", 500, D("1200.5"))]
    assert (one.issues[0].name, str(one.issues[0].shares)) == ("MIHON", "20000")
    (compared,) = read_published(tmp_path / "1475_holdings.csv", "topix", holdings=True).content.days.values()
    assert {code: figure.value for code, figure in compared.items()} == {"1001": 20000, "130A": 500}


def test_other_assets_get_one_note(read):
    assert read(PCF).notes == [
        "file.csv: passed over 2 row(s) that are no Tokyo stock, from row 5: INDEX FUTURE 2406, TAIPEI SAMPLE"
    ]


def test_a_price_in_dollars_is_not_taken_for_yen(read):
    inputs = read(ISHARES.replace("Exchange,JPY,JPY", "Exchange,USD,JPY"))
    assert held(inputs.lists[0]) == [("1001", 20000, None), ("130A", 500, None)]
    assert "2 price(s) that are not in yen" in inputs.notes[-1]


def test_lots_add_up_and_zero_is_none(read):
    (one,) = read(PCF + "1001,MIHON,,TSE,JPY,100,1000\n1002,SOLD,,TSE,JPY,0,50\n1003,NEW,,TSE,JPY,100,0\n").lists
    assert held(one)[:2] == [("1001", 20100, 1000), ("1003", 100, None)]


def test_a_frame_of_pyjpx_etf_needs_its_date(read):
    row = {"code": "1001", "name": "A", "isin": "", "exchange": "TSE", "currency": "JPY"}
    frame = pd.DataFrame([row | {"shares": 200.0, "price": 1000.0, "weight": 1.0}])
    with pytest.raises(InputError, match=r"(?s)no date.*assign"):
        read(frame)
    (one,) = read(frame.assign(date=MORNING, fund="2516")).lists
    assert (one.sort, one.date, one.index, held(one)) == ("fund", MORNING, "growth250", [("1001", 200, 1000)])


def test_other_headings_can_be_named(read):
    (one,) = read("date,stock,held\n2024-04-02,1001,5\n", columns="code=stock,shares=held").lists
    assert held(one) == [("1001", 5, None)]


@pytest.mark.parametrize(
    ("heading", "figures", "first", "digit"),
    [
        ("index_shares", ("1000", "500"), 1000, "1"),
        ("index_shares", ("1000.0", "500.0"), 1000, "1"),
        ("index_shares", ("1000", "500.25"), 1000, "0.01"),
        ("指数用株式数（千株）", ("1000", "500"), 10**6, "1000"),
    ],
)
def test_index_shares_keep_their_last_digit(read, heading, figures, first, digit):
    rows = "2024-04-02,TOPIX,1001,{},10\n2024-04-02,mine,1001,{},10\n".format(*figures)
    topix, mine = read(f"date,index,code,{heading},price\n{rows}").lists
    assert (topix.sort, topix.index, mine.index, topix.digit) == ("index_shares", "topix", "mine", D(digit))
    assert held(topix) == [("1001", first, 10)]


@pytest.mark.parametrize(
    ("header", "cells", "index", "digit"),
    [
        ("index,weight", "mine,{}%", "mine", D("0.01")),
        ("weight", "{}", "", D("0.01")),
        ("weight", "0.{}00", "", D("0.0001")),
        ("TOPIXに占める個別銘柄のウエイト", "{}%", "topix", None),
        ("weight,tier", "{}%,TOPIX Core30", "topix", None),
    ],
)
def test_weights_are_topixs_only_with_jpxs_marks(read, header, cells, index, digit):
    rows = f"2024-04-01,1001,{cells.format(60)}\n2024-04-01,1002,{cells.format(40)}\n"
    (one,) = read(f"date,code,{header}\n{rows}").lists
    assert (one.sort, one.index, one.digit, one.issues[0].weight) == ("weights", index, digit, D("0.6"))


def test_shares_or_ffw_alone(read):
    inputs = read("Date,Issues(Japanese),Issues(English),Code,FFW\n20240402,見本,Mihon,1001,0.50\n", encoding="cp932")
    (one,) = inputs.lists
    assert (one.sort, one.issues[0].name, one.issues[0].ffw, inputs.notes) == ("figures", "見本", D("0.5"), [])
    (one,) = read("date,code,name,segment,sector,listed_shares\n2024-04-02,1001,A,prime,7050,900\n").lists
    issue = one.issues[0]
    assert (one.sort, issue.shares, issue.ffw, issue.segment, issue.sector) == ("figures", 900, None, "prime", "銀行業")


@pytest.mark.parametrize(
    ("header", "sort"),
    [
        ("date,code,listed_shares,ffw", "securities"),
        ("date,code,shares,ffw", "securities"),
        ("date,code,close,shares", "prices"),
        ("date,code,close,ffw", "prices"),
        ("date,code,price,quantity", "prices"),
        ("date,code,weight,shares", "weights"),
        ("date,index,code", "members"),
        ("id,kind,date,code,shares,price", "notices"),
        ("date,index,code,shares", "fund"),
        ("date,index,code,ffw", "figures"),
    ],
)
def test_the_sort_of_a_header(tmp_path, header, sort):
    (tmp_path / "file.csv").write_text(header + "\n")
    with Inputs() as inputs:
        assert [table.sort for table in inputs.tables(tmp_path / "file.csv", "file.csv")] == [sort]


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (PCF.replace("20240402", "20240432"), "row 2.*Fund Date"),
        (PCF.replace("1001,", "10O,"), "row 8.*not a securities code"),
        (PCF.replace("1001,", ","), "row 8.*`code`: it is empty"),
        (PCF.replace("20000.0000000000", "-5"), "row 8.*negative"),
        (PCF.replace("20000.0000000000", "2.1E+07"), "row 8.*lost digits"),
        (PCF.replace("MIHON", "MIHON, INC"), "row 8.*quotes"),
        (PCF.removesuffix(",1000\n"), "row 8.*ends in the middle"),
        (PCF + "1001,MIHON,,TSE,JPY,100,999\n", "row 9.*different prices"),
        (PCF + PCF, "row 9.*file of its own"),
        (PCF.partition("130A")[0], "no Tokyo stock"),
        ("code,shares\n1001,5\n", "no date"),
        ("date,code,shares\n2024-04-02,1001,0\n", "0 shares"),
        ("date,code,shares (%)\n2024-04-02,1001,5\n", "given in %"),
        ("date,code,index_shares\n2024-04-02,1001,5\n2024-04-02,1001,6\n", "row 3.*twice"),
        ("date,index,code,weight\n2024-04-02,,1001,1\n", "row 2.*`index`: it is empty"),
        ("date,index,code,shares\n2024-04-02,mine,1001,5\n2024-04-02,MINE,1002,5\n", "row 3.*spelled both"),
        ("date,code,ffw\n2024-04-02,1001,35\n", "row 2.*between 0 and 1"),
    ],
)
def test_bad_input_is_refused(read, content, error):
    with pytest.raises(InputError, match=f"(?s){error}"):
        read(content)


def test_the_fund_in_a_files_name():
    names = ("1306tsepcf_Apr012024.csv", "181348.csv", "fund_2516_20240402.csv", "held_2024.csv", "20240402_1305.csv")
    assert list(map(fund_in_name, names)) == ["1306", "1348", "2516", "", ""]
    assert set(INDEX_OF.values()) <= CATALOGUE.keys()
