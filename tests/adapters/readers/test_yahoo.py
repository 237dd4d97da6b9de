"""Yahoo's downloads, with --split-adjusted. A model of Yahoo adjusts known closes, and the ledger must give them back."""

import io
import random
from decimal import Decimal as D

import numpy as np
import pandas as pd
import pytest
from support import business_days, indices, notices, securities

OPENING = {"indices": indices("2024-04-01", one=["1001"]), "securities": securities("2024-04-01", "1001 prime 3000 1")}
UNDO = {"split_adjusted": True, "strict": True}
DAYS = [str(day) for day in business_days("2024-04-01", "2024-04-10")]
CLOSES = [1000, 1010, 990, 1001, 333.5, 334.1, 330, 331]
SPLITS, DIVIDENDS = {"2024-04-05": 3}, {"2024-04-03": 20, "2024-04-05": 10}


def history(closes=CLOSES, splits=SPLITS, dividends=DIVIDENDS, last=DAYS[-1], auto_adjust=False):
    """As Ticker.history() gives it on the day `last`."""
    frame = pd.DataFrame({"Close": closes}, pd.DatetimeIndex(DAYS, tz="Asia/Tokyo", name="Date"), dtype=float)
    frame["Dividends"] = [dividends.get(day, 0.0) for day in DAYS]
    frame["Stock Splits"] = [round(splits.get(day, 0.0), 6) for day in DAYS]
    for day, ratio in splits.items():
        if day <= last:
            frame.loc[[one < day for one in DAYS], "Close"] /= ratio
            frame.loc[[one <= day for one in DAYS], "Dividends"] /= ratio
    frame = frame[[day <= last for day in DAYS]].round({"Dividends": 6})
    frame["Close"] = frame["Close"].astype(np.float32).astype(float)
    later = (1 - frame["Dividends"].shift(-1).fillna(0) / frame["Close"])[::-1].cumprod()[::-1]
    frame["Close" if auto_adjust else "Adj Close"] = frame["Close"] * later
    return frame.assign(Open=1.0, High=1.0, Low=1.0, Volume=100)


def told(book):
    closes = book.sql("SELECT close FROM closes WHERE code = '1001' ORDER BY date")["close"]
    return (
        [float(close) for close in closes],
        book.shares("one"),
        [r["dividend"] for r in book.audit("one") if r["dividend"]],
    )


AS_TRADED = (CLOSES, {"1001": 9000}, [60_000, 30_000])


def several(**how):
    return pd.concat({"1001.T": history(), "^N225": history()}, axis=1, **how)


def by_field():
    return several(names=["Ticker", "Price"]).swaplevel(axis=1).sort_index(axis=1)


def saved(frame, how):
    file = io.BytesIO()
    getattr(frame, how)(file)
    return file.getvalue()


FILES = {
    "history": lambda: {"1001.T.csv": history().to_csv()},
    "six decimals": lambda: {"1001.T.csv": history().to_csv(float_format="%.6f")},
    "two decimals": lambda: {"1001.T.csv": history().round({"Close": 2}).to_csv()},
    "json": lambda: {"1001.json": history().to_json(date_format="iso")},
    "stacked": lambda: {"all.csv": history().assign(Ticker="1001.T").to_csv()},
    "download": lambda: {"all.csv": by_field().to_csv()},
    "download by ticker": lambda: {"all.csv": several(names=["Ticker", "Price"]).to_csv()},
    "download with unnamed levels": lambda: {"all.csv": several().swaplevel(axis=1).to_csv()},
    "download, index reset": lambda: {"all.csv": by_field().reset_index().to_csv()},
    "download, flattened": lambda: {"all.csv": by_field()[[c for c in by_field() if c[1] == "1001.T"]].pipe(lambda f: f.set_axis(["_".join(c) for c in f], axis=1)).to_csv()},
    "download as parquet": lambda: {"all.parquet": saved(by_field(), "to_parquet")},
    "download as xlsx": lambda: {"all.xlsx": saved(by_field().tz_localize(None), "to_excel")},
    "download as json": lambda: {"all.json": by_field().to_json(date_format="iso")},
    "the website's three files": lambda: {
        "1001.T.csv": history()[["Close", "Adj Close"]].to_csv(),
        "1001.T (1).csv": "Date,Dividends\n2024-04-03,6.666667\n2024-04-05,3.333333\n",
        "1001.T (2).csv": "Date,Stock Splits\n2024-04-05,3:1\n",
    },
    "before and after the split": lambda: {"1001_a.csv": history(last="2024-04-04").to_csv(), "1001_b.csv": history().to_csv()},
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_one_download_gives_closes_splits_and_dividends(book, name):
    book.load(UNDO, **OPENING, **FILES[name]())
    assert told(book) == AS_TRADED


@pytest.mark.parametrize("frame", [by_field, lambda: by_field().reset_index(), lambda: history().assign(code="1001")])
def test_frames(book, frame):
    book.import_(book.write(**OPENING), frame(), **UNDO)
    assert told(book) == AS_TRADED


def test_downloads_from_before_and_after_a_split_agree(book):
    early, late = ({"1001.T.csv": history(last=last).to_csv()} for last in ("2024-04-04", DAYS[-1]))
    book.load(UNDO, **OPENING, **early)
    assert book.load(UNDO, **late).already_there == {"closes": 4, "notices": 1}
    assert told(book) == AS_TRADED
    assert book.load(UNDO, **early).recorded == book.load(UNDO, **late).recorded == {}
    assert book.verify().ok


@pytest.mark.parametrize("ratio", [1.1, 1.5, 2, 7, 25, 1 / 3, 0.1])
def test_any_ratio_and_price_comes_back_exactly(book, ratio):
    chance = random.Random(ratio)
    base, tick = chance.choice([(700, 0.1), (2000, 0.5), (40_000, 10), (600_000, 1000)])
    before = [round(base + tick * chance.randint(0, 20), 1) for _ in range(4)]
    closes = [*before, *[round(before[-1] / ratio)] * 4]
    book.load(UNDO, **OPENING, **{"1001.csv": history(closes, {"2024-04-05": ratio}, {"2024-04-03": 12.5}).to_csv()})
    assert told(book) == (closes, {"1001": round(3000 * ratio)}, [37_500])


@pytest.mark.parametrize("closes", [CLOSES, [1000, 1000, 980, 980, 980, 980, 980, 980]], ids=["off tick", "on tick"])
def test_closes_adjusted_for_dividends_are_refused(book, closes):
    frame = history(closes, SPLITS if closes is CLOSES else {}, {"2024-04-03": 20}, auto_adjust=True)
    (problem,) = book.refused({"split_adjusted": True}, **OPENING, **{"1001.csv": frame.to_csv()})
    assert "adjusted for dividends" in problem.cause and "auto_adjust=False" in problem.remedy


def test_a_users_own_notices_are_not_doubled_and_serve_where_the_download_has_no_splits(book):
    own = notices("S - split 1001 2024-04-05 ratio=3\nD - dividend 1001 2024-04-03 amount=20")
    bare = {"1001.csv": history().drop(columns="Stock Splits").to_csv()}
    assert "no column Stock Splits" in book.refused(UNDO, **OPENING, **bare)[0].cause
    book.load(UNDO, **OPENING, notices=own, **bare)
    assert book.load(UNDO, **{"1001.csv": history().to_csv()}).recorded == {}
    assert told(book) == AS_TRADED


def test_a_revised_dividend_stays_revised(book):
    download = {"1001.csv": history().to_csv()}
    book.load(UNDO, **OPENING, **download)
    book.load(notices=notices("R - dividend 1001 2024-04-03 amount=21 revises=yahoo-dividend-1001-2024-04-03"))
    assert book.load(UNDO, **download).recorded == {}


def test_actions_of_unknown_codes_are_kept_with_allow_unknown(book):
    files = {"1001.csv": history().to_csv(), "9999.csv": history().to_csv()}
    book.load(UNDO | {"allow_unknown": True}, **OPENING, **files)
    kept = book.sql("SELECT kind FROM notices WHERE code = '9999' ORDER BY 1")["kind"]
    assert kept == ["dividend", "dividend", "split"]


def test_an_unused_dividends_column_is_mentioned(book):
    report = book.load(**OPENING, **{"1001.csv": history([1000] * 8, {}).to_csv()})
    assert any("did not use the column Dividends" in note for note in report.notes)
    assert book.levels()["total_return"][-1] == D(1000)


def pieces(frame, cut):
    return {"1001_a.csv": frame[:cut].to_csv(), "1001_b.csv": frame[cut:].to_csv()}


def offered(text):
    """The table of the revision that a message ends in."""
    heading, row = text.rpartition("(")[2].split("): ")
    return f"{heading}\n{row}\n"


@pytest.mark.parametrize("cut", [1, 3, 4, 6])
def test_a_download_cut_into_files_is_undone_whole(book, cut):
    book.load(UNDO, **OPENING, **pieces(history(), cut))
    assert told(book) == AS_TRADED


def test_a_file_from_before_a_split_is_not_multiplied_by_it(book):
    book.load(UNDO, **OPENING, **{"1001_a.csv": history(last=DAYS[2]).to_csv(), "1001_b.csv": history()[3:].to_csv()})
    assert told(book) == AS_TRADED


def test_a_later_split_is_doubted_unless_a_close_settles_it(book):
    frame = history([1100] * 4 + [1000] * 4, {DAYS[4]: 1.1}, {})
    assert "split of 2024-04-05" in book.refused(UNDO, **OPENING, **pieces(frame, 2))[0].cause
    own = notices("S - split 1001 2024-04-05 ratio=1.1")
    book.load(**OPENING, notices=own, prices="date,code,close\n2024-04-01,1001,1100\n")
    assert "split of 2024-04-05" in book.refused(UNDO, **{"1001.csv": frame[1:3].to_csv()})[0].cause
    book.load(UNDO, **{"1001.csv": frame[:3].to_csv()})
    assert told(book)[0] == [1100] * 3


@pytest.mark.parametrize("together", [True, False])
def test_a_dividend_that_another_download_moves_counts_once(book, together):
    a, b = ({f"1001_{x}.csv": history([1000] * 8, {}, {DAYS[at]: 30}).to_csv()} for at, x in ((2, "a"), (3, "b")))
    if not together:
        book.load(UNDO, **OPENING, **a)
    report = book.load({"split_adjusted": True}, **OPENING, **(a | b if together else b))
    assert (report.warnings["kind"], told(book)[2]) == (["action_differs"], [90_000])
    book.load(UNDO, **b, notices=offered(report.warnings["message"][0]))


def test_a_split_that_another_download_moves_counts_once(book):
    book.load(UNDO, **OPENING, **{"1001.csv": history([1100] * 2 + [1000] * 6, {DAYS[2]: 1.1}, {})[:3].to_csv()})
    moved = {"1001.csv": history([1000] * 8, {DAYS[3]: 1.1}, {})[3:].to_csv()}
    assert book.load({"split_adjusted": True}, **moved).warnings["kind"] == ["action_differs"]
    assert book.shares("one") == {"1001": 3300}


@pytest.mark.parametrize(("amount", "said"), [("amount=10", "gives 10"), ("", "gives no amount")])
def test_a_notice_that_contradicts_the_download_is_suspect(book, amount, said):
    files = OPENING | {"1001.csv": history().to_csv(), "notices": notices(f"D - dividend 1001 2024-04-03 {amount}")}
    (problem,) = book.refused(UNDO, **files)
    assert "1001 a dividend of 20" in problem.cause and said in problem.cause
    book.load(UNDO, **files, revision=offered(problem.cause))
    assert told(book) == AS_TRADED


def test_a_changed_dividend_is_refused_with_its_revision(book):
    book.load(UNDO, **OPENING, **{"1001.csv": history().to_csv()})
    changed = {"1001.csv": history(dividends=DIVIDENDS | {"2024-04-03": 35}).to_csv()}
    revision = offered(book.refused(UNDO, **changed)[0].remedy)
    assert revision.endswith(",2024-04-03,35,yahoo-dividend-1001-2024-04-03\n")
    assert book.load({"split_adjusted": True}, **changed, notices=revision).recorded == {"notices": 1}


def test_an_adjusted_column_named_as_the_close_is_suspect(book):
    prices = {"1001.csv": "Date,Close,Adj Close\n2024-04-01,1000,990\n"}
    assert "'Adj Close'" in book.refused({"strict": True, "columns": "close=Adj Close"}, **OPENING, **prices)[0].cause


def test_utc_times_with_no_zone_are_refused(book):
    frame = history().tz_convert(None)
    for name, content in (("1001.csv", frame[["Close"]].to_csv()), ("1001.csv", frame[1:4].to_csv())):
        assert "a day early" in book.refused(UNDO, **OPENING, **{name: content})[0].cause
    book.load(UNDO, **OPENING, **{"1001.csv": frame.to_csv().replace("15:00:00", "15:00:00+00:00")})
    assert told(book) == AS_TRADED


@pytest.mark.parametrize(("name", "how"), [("1001.parquet", "to_parquet"), ("1001.xlsx", "to_excel")])
def test_utc_times_in_typed_files_are_refused(book, name, how):
    assert "a day early" in book.refused(UNDO, **OPENING, **{name: saved(history().tz_convert(None), how)})[0].cause


def test_tokyos_closing_time_is_not_taken_for_utc(book):
    prices = "Date,Close\n" + "".join(f"{day} 15:00:00,1000\n" for day in DAYS)
    assert len(book.load({"strict": True}, **OPENING, **{"1001.csv": prices}).days_closed) == 8


def test_a_strangers_close_does_not_fill_in_a_day(book):
    codes = ["1001", "1002", "1003"]

    def day(when, close):
        return "date,code,close\n" + "".join(f"{when},{code},{close}\n" for code in codes) + f"{when},9999,100\n"

    stocks = securities(DAYS[0], *(f"{code} prime 3000 1" for code in (*codes, "9999")))
    book.load(indices=indices(DAYS[0], one=codes), securities=stocks, prices=day(DAYS[0], 1000))
    assert "among the constituents" in book.refused({"strict": True}, prices=day(DAYS[1], ""))[0].cause
    assert book.load(prices=day(DAYS[1], "")).days_closed == ()
    assert book.load(first=day(DAYS[1], ""), second=day(DAYS[2], 1000)).warnings["kind"] == ["no_trades"]
