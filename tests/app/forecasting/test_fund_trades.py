"""A fund's trades: both sides, in lots, from shares that are carried to the morning."""

import io
import re
from decimal import Decimal as D

import lots
import pytest
from support import PAIR, ROOT, Book, flat, indices, notices, pair, securities

from indexledger import InputError
from indexledger.web.server import create_app

FUND = "code,shares\n1001,10000\n1002,5000\n"


def trades(book, text=FUND, index="pair", **how):
    return book.trades(index, book.write(fund=text) / "fund.csv", **how)


def column(table, name="trade_shares"):
    return dict(zip(table["code"], table[name], strict=True))


@pytest.fixture(scope="module")
def offering(tmp_path_factory):
    """On 10 April 1002 goes from a half of the index to 1.5 in 2.5."""
    with Book.in_memory(tmp_path_factory.mktemp("offering")) as book:
        told = notices("N - public_offering 1002 2024-04-09 shares=250000\nD - dividend 1001 2024-04-05 amount=7")
        book.load(**pair(), notices=told, prices=flat("2024-04-01", "2024-04-02", PAIR, traded={"1001": 4_000_000}))
        yield book


def test_both_sides_with_turnover_days_and_dividends(offering):
    table = trades(offering, on="2024-04-10")
    assert column(table) == {"1001": -2000, "1002": 1000}
    assert column(table, "days_to_trade") == {"1001": D("0.5"), "1002": None}
    assert column(table, "dividend_yen") == {"1001": 70_000, "1002": 0}
    assert "turnover is 10.00% of 20,000,000 yen. The active weight left is 0.0000%" in table.notes[1]
    assert column(trades(offering)) == {"1001": 0, "1002": 0}
    assert "the trades are for 2024-04-08" in " ".join(trades(offering, on="2024-04-06").notes)


@pytest.mark.parametrize(
    ("text", "cash", "expected"),
    [
        (FUND, "5,000,000", (0, 2500)),
        (FUND, -(10**7), (-6000, -2000)),
        (FUND, -2 * 10**7, (-10_000, -5000)),
        ("code,shares\n", 10**7, (4000, 3000)),
        ("code,shares\n", 299_999, (0, 100)),  # 1002 lacks 180,000 and 1001 120,000, but a lot of each costs 300,000
    ],
)
def test_cash_is_invested_or_raised(offering, text, cash, expected):
    found = column(trades(offering, text, on="2024-04-10", cash=cash))
    assert (found["1001"], found["1002"]) == expected


@pytest.mark.parametrize(
    ("text", "how", "cause"),
    [
        (FUND, {"cash": -20_000_001}, "more than the fund's 20,000,000"),
        (FUND, {"cash": "plenty"}, "not an amount of cash"),
        (FUND, {"on": "2024-04-02"}, "reconcile --holdings"),
        (FUND, {"on": "9999-12-31"}, "earlier day"),
        ("date,code,shares\n2024-04-09,1001,100\n", {}, "--on 2024-04-09"),
        ("code,shares\n9999,100\n", {}, "no stock that can be traded"),
        ("code,shares\n1001,-100\n", {}, "shares"),
    ],
)
def test_refusals(offering, text, how, cause):
    with pytest.raises(InputError, match=cause):
        trades(offering, text, **how)


def test_a_stock_with_no_price_is_named_and_not_traded(offering):
    table = trades(offering, FUND + "9999,100\n")
    assert (table[-1]["code"], table[-1]["trade_shares"], table[-1]["reason"]) == ("9999", 0, "no price")


def test_upcoming_has_both_sides_and_an_end(offering):
    rows = [(row["code"], row["kind"], row["trade_yen"]) for row in offering.upcoming(fund_size=2 * 10**7)]
    assert rows == [("1001", "dividend", 0), ("1002", "public_offering", 2_000_000), ("", "rest", -2_000_000)]
    early = offering.upcoming(end="2024-04-09")
    assert (early["kind"], early.notes[1]) == (["dividend"], "1 later change(s) are not shown.")
    with pytest.raises(InputError, match="audit"):
        offering.upcoming(end="2024-04-02")


def test_the_page_takes_an_upload(offering):
    client, form = (
        create_app(offering).test_client(),
        {"on": "2024-04-10", "file": (io.BytesIO(FUND.encode()), "f.csv")},
    )
    assert "/pro-forma/trades" in client.get("/index/pair/pro-forma").text
    for data, shown in ((form, "-2,000,000"), ({"cash": "1e7"}, "2,500")):
        how = {"headers": {"Origin": "http://localhost"}, "follow_redirects": True}
        assert shown in client.post("/index/pair/pro-forma/trades", data=data, **how).text


def test_shares_are_carried_through_every_action(book):
    codes = [str(code) for code in range(1001, 1008)]
    book.load(
        indices=indices("2024-04-01", "prime"),
        securities=securities("2024-04-01", *(f"{code} prime 1000000 1" for code in codes)),
        notices=notices("""
            A - split 1001 2024-04-02 ratio=2
            B - code_change 1001 2024-04-04 other=1011
            C - dividend 1011 2024-04-05 amount=3
            D - split 1002 2024-04-04 ratio=0.1
            E - spin_off 1003 2024-04-04 other=1013 ratio=0.5 price=400
            F - merger 1004 2024-04-05 other=1005 shares=1000000
            G - successor_listing 1016 2024-04-05 other=1006 shares=2000000 ffw=1 segment=prime price=500
            H - delisting 1007 2024-04-05
        """),
        prices=flat("2024-04-01", "2024-04-02", dict.fromkeys(codes, 1000), {"2024-04-02": {"1001": 500}}),
    )
    held = "date,code,shares\n" + "".join(f"2024-04-01,{code},1055\n" for code in codes)
    table = trades(book, held, "prime", on="2024-04-08")
    carried = {"1011": 2110, "1002": 105, "1003": 1055, "1013": 527, "1004": 2110, "1016": 2110, "1007": 1055}
    assert column(table, "shares") == carried
    assert (column(table)["1007"], column(table, "dividend_yen")["1011"]) == (-1055, 6330)
    assert sum(table["trade_yen"]) <= 0
    # A PCF of the ex-date may be from before the split or after it, as its price shows.
    pcf = "ETF Code,Fund Date\n1306,20240402\n\nCode,Name,ISIN,Exchange,Currency,Shares Amount,Stock Price\n1001,A,,TSE,JPY,{}\n"
    for cells in ("1000,1000", "2000,500"):
        assert column(trades(book, pcf.format(cells), "prime"), "shares")["1001"] == 2000


def test_the_cookbooks_turnover_counts_the_stocks_that_do_not_change(book):
    query = re.search(r"## Turnover.*?```sql(.*?)```", (ROOT / "docs/sql-cookbook.md").read_text("utf-8"), re.DOTALL)
    codes = ("1001", "1002", "1003")
    book.load(
        indices=indices("2024-08-29", capped='universe = "prime"\ncap = 0.4'),
        securities=securities("2024-08-29", *(f"{code} prime 1000000 1" for code in codes)),
        prices=flat("2024-08-29", "2024-10-31", dict.fromkeys(codes, 1000), {"2024-08-30": {"1001": 3000}}),
    )
    assert book.sql(query[1])["turnover"] == [pytest.approx(0.2, abs=1e-4)]  # from 60/20/20 to 40/30/30


def test_lots_against_a_naive_model():
    for seed in range(150):
        lots.check(seed)
