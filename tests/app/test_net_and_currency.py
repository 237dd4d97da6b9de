"""`levels` with a tax on dividends, in another currency, and for several indices."""

from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest
import taxed
from support import PAIR, Book, flat, indices, notices, pair, workbook

from indexledger import InputError
from indexledger.web.server import create_app

DIVIDEND = "D1 2024-03-01 dividend 1001 2024-04-02 amount=100"
RATES = {"2024-04-01": 150, "2024-04-02": 160}


def load(book, text=DIVIDEND, last="2024-04-12", **files):
    """1001 pays 100 of the pair's 2,000 million yen, and falls by as much."""
    prices = flat("2024-04-01", last, PAIR, {"2024-04-02": {"1001": 900}})
    book.load(**pair() | {"prices": prices, "notices": notices(text)} | files)
    return book


@pytest.fixture(scope="module")
def paid(tmp_path_factory):
    own = indices("2024-04-01", pair=["1001", "1002"], one=["1001"]) + indices("2024-04-02", late=["1002"])
    with Book.in_memory(tmp_path_factory.mktemp("paid")) as book:
        yield load(book, indices=own)


def net(book, tax, index="pair", **how):
    return book.levels(index, tax=tax, **how)["net_total_return"]


@pytest.mark.parametrize("tax", ["15.315%", "0.15315", 0.15315, D("0.15315"), "１５．３１５％"])
def test_net_return_takes_the_tax_off_each_dividend(paid, tax):
    assert net(paid, tax, end="2024-04-02") == [1000, D("992.00")]  # 1,900 / (2,000 - 84.685)


def test_neither_series_depends_on_the_period_shown(paid):
    row = paid.levels("pair", start="2024-04-12", tax=0.5, fx={"2024-04-01": 150, "2024-04-12": 160})[0]
    assert row["net_total_return"] == D("974.36")  # 1,900 / 1,950
    assert [row[f"fx_{name}"] for name in ("level", "total_return", "net_total_return")] == [
        D("890.63"), D("937.50"), D("913.46"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("tax", "remedy"),
    [("15.315", "15.315% or 0.15315"), ("-1", "0 to"), ("101%", "0 to"), ("nan", "0 to"), ("", "0 to")],
)
def test_a_tax_rate_that_cannot_be_is_refused(paid, tax, remedy):
    with pytest.raises(InputError, match=remedy):
        net(paid, tax)


def test_a_final_dividend_is_taxed_and_a_correction_is_not(book):
    load(
        book,
        f"""{DIVIDEND}
        F1 2024-04-10 dividend_final 1001 2024-04-02 amount=138
        C1 2024-04-03 level_correction - 2024-04-04 index=pair level=950 total_return=1100 note=x""",
        "2024-04-30",
        indices=indices("2024-04-01", pair=["1001", "1002"]),
    )
    # 1,100 x 1,900 / 1,950, and then x 1,900 / (1,900 - 19)
    assert net(book, 0.5)[2:4] + net(book, 0.5)[-1:] == [D("974.36"), D("1071.79"), D("1082.62")]


def test_a_correction_that_holds_a_late_dividend_leaves_it_taxed_once(book):
    load(book, "X 2024-03-01 split 1002 2024-06-03 ratio=2", "2024-04-03")
    before = book.status().position
    late = f"{DIVIDEND}\nC1 2024-04-03 level_correction - 2024-04-04 index=pair level=950 total_return=1000 note=x"
    book.load(notices=notices(late), prices=flat("2024-04-04", "2024-04-04", PAIR | {"1001": 900}))
    assert net(book, 0.5)[-1] == D("972.97")  # 1,000 x 1,800 / 1,850: it is taxed on the day that it is caught up
    assert net(book, 0.5, known_at=before) == [1000, 950, 950]
    assert net(book, 0.5, restated=True)[1] == D("974.36")


def test_net_return_opens_at_the_gross_level_and_stands_still_while_the_index_is_empty(book):
    load(
        book,
        f"""{DIVIDEND}
        E 2024-04-01 exclude 1001 2024-04-04 index=one
        D2 2024-03-01 dividend 1001 2024-04-04 amount=50
        I 2024-04-01 include 1002 2024-04-08 index=one""",
        indices=indices("2024-04-01", one='members = ["1001"]\nlevel = 1000\ntotal_return_level = 2000'),
    )
    table = book.levels("one", tax=0.5)
    assert 0 in table["constituents"] and "starts from its gross one, 2,000.00" in table.notes[0]
    assert table["net_total_return"] == [2000] + [D("1894.74")] * 9  # 2,000 x 900 / 950


def test_no_tax_is_total_return_and_all_of_it_is_the_price_index(tmp_path):
    taxed.check(1, tmp_path)


def test_rates_come_in_any_form(paid):
    series = pd.Series([150.0, 160.0], pd.to_datetime(list(RATES)))
    files = paid.write(
        **{
            "a.csv": "日付,TTS,仲値\n2024/4/2,161,160\n2024/3/31,150,149\n2024/4/1,151,150\n".encode("cp932"),
            "b.xlsx": workbook([["表紙"]], [["Date", "USD/JPY"], [date(2024, 4, 1), 150], [date(2024, 4, 2), 160]]),
            "c.csv": "date,rate\n2024-04-01,150\n2024-04-01,150.0\n2024-04-02,160\n",
        }
    )
    for fx in (*files.iterdir(), RATES, series, series.to_frame("rate")):
        assert paid.levels("pair", end="2024-04-02", fx=fx)["fx_level"] == [1000, D("890.63")]


def test_each_index_is_measured_from_its_own_first_day(paid):
    table = paid.levels(["late", "PAIR", "pair"], start="2024-04-02", end="2024-04-02", fx=RATES)
    assert {row["index_id"]: row["fx_level"] for row in table} == {"pair": D("890.63"), "late": 1000}
    assert len(table) == 2


def test_a_missing_rate_is_carried_with_a_note_but_not_for_long(paid):
    table = paid.levels("pair", end="2024-04-09", fx=RATES | {"2024-04-04": None, "2024-04-05": 150})
    assert table["fx_rate"] == [150, 160, 160, 160, 150, 150, 150]
    assert "no rate for 2024-04-03 to 2024-04-04, 2024-04-08 to 2024-04-09" in table.notes[0]
    with pytest.raises(InputError, match="no rate for 2024-04-10 to 2024-04-12"):
        paid.levels("pair", fx=RATES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,rate\n2024-04-02,160", "2024-04-01, the first day of pair"),
        ("date,rate\n2024-04-01,150\n2024-04-01,151", "row 3: 2024-04-01 has two rates"),
        ("date,rate\n2024-04-01,0", "row 2: .* not an exchange rate"),
        ("date,rate\n2024-04-01,-150", "not an exchange rate"),
        ("date,rate\n2024-04-01,0.0067\n2024-04-02,0.0063", "looks like units a yen"),
        ("date,rate\n2024-04-01,150\n2024-04-02,16000", "row 3: the rate goes from 150"),
        ("date,USDJPY,EURJPY\n2024-04-01,150,163", "could be USDJPY or EURJPY"),
        ("date,code,close\n2024-04-01,1001,150", "stocks' prices"),
        ("date,yield\n2024-04-01,150", "no columns `date` and `rate`"),
        ("date,rate", "no rates"),
    ],
)
def test_doubtful_rates_are_refused(paid, text, cause):
    with pytest.raises(InputError, match=cause):
        paid.levels("pair", start="2024-04-02", end="2024-04-02", fx=paid.write(fx=text + "\n") / "fx.csv")


@pytest.mark.parametrize("how", [{"index": []}, {"index": [1]}, {"index": 1}, {"fx": 150}, {"tax": True}])
def test_arguments_of_the_wrong_sort_are_refused(paid, how):
    with pytest.raises(InputError):
        paid.levels(**how)


def test_floats_give_dates_that_resample_takes(paid):
    table = paid.levels("pair")
    assert list(table.to_pandas(floats=True).resample("W", on="date")["level"].first()) == [1000, 950]
    for dates in (table.to_pandas().date, table.to_polars(floats=True)["date"]):
        assert type(dates[0]) is date


@pytest.mark.on_disk
def test_the_command(book):
    load(book, indices=indices("2024-04-01", pair=["1001", "1002"], one=["1001"], other=["1002"]))
    fx = str(book.write(fx="date,rate\n2024-04-01,150\n2024-04-02,160\n") / "fx.csv")
    out = book.run("levels", "pair", "one", "--to", "2024-04-02", "--tax", "50%", "--fx", fx, "--format", "csv").stdout
    assert len(out.splitlines()) == 5 and ",974.36,160,890.63,937.50,913.46" in out
    assert "neither --tax nor --fx" in book.run("levels", "--compare-restated", "--tax", "0").stderr


def test_the_page_draws_the_net_return(paid):
    page = create_app(paid).test_client()
    assert "Net total return: 974.36" in page.get("/index/pair/?tax=50%25").text
    assert "974.36" in page.get("/index/pair/?tax=0.5&csv=levels").text
    assert "give 15% or 0.15" in page.get("/index/pair/?tax=15").text
