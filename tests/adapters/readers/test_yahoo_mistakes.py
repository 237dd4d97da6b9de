"""What Yahoo, Yahoo Japan and Stooq get wrong or add. 1001 has 3,000 index shares."""

import json
from datetime import datetime

import pytest
from freezegun import freeze_time
from support import business_days, indices, notices, securities

from indexledger.adapters.readers.formats import delimited

DAYS = [str(day) for day in business_days("2024-04-01", "2024-04-30")]
UNDO = {"split_adjusted": True}
STRICT = UNDO | {"strict": True}


@pytest.fixture(params=[0, 10**9], ids=["as a large file", "as a small file"])
def either_reader(request, monkeypatch):
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", request.param)


def opening(*codes):
    stocks = securities(DAYS[0], *(f"{code} prime 3000 1" for code in codes))
    return {"indices": indices(DAYS[0], one=codes), "securities": stocks}


ONE, TWO = opening("1001"), opening("1001", "1002")


def history(days, close=1000, splits=None, dividends=None):
    splits, dividends = splits or {}, dividends or {}
    rows = (f"{d},{close},{close},{dividends.get(d, 0)},{splits.get(d, 0)}\n" for d in sorted({*days, *dividends}))
    return {"1001.T.csv": "Date,Close,Adj Close,Dividends,Stock Splits\n" + "".join(rows)}


def closes(book, code="1001"):
    return book.sql(f"SELECT close FROM closes WHERE code = '{code}' ORDER BY date")["close"]


def dividends(book):
    return [row["dividend"] / 3000 for row in book.audit("one") if row["dividend"]]


@pytest.mark.parametrize("again", [DAYS[3], DAYS[-1]])
def test_a_split_listed_twice_counts_once(book, again):
    download = history(DAYS, splits={DAYS[1]: 3, again: 3})
    assert "counts once" in book.refused(STRICT, **ONE, **download)[0].cause
    assert book.load(UNDO, **ONE, **download).warnings["kind"] == ["duplicate_action"]
    assert (closes(book), book.shares("one")) == ([3000] + [1000] * 20, {"1001": 9000})
    assert book.load(STRICT, **download).recorded == {}


def test_a_later_download_that_has_only_the_second_listing(book):
    book.load(STRICT, **ONE, **history(DAYS[:5], splits={DAYS[1]: 3}))
    assert book.load(UNDO, **history(DAYS[5:], splits={DAYS[15]: 3})).warnings["kind"] == ["action_differs"]
    assert (closes(book), book.shares("one")) == ([3000] + [1000] * 20, {"1001": 9000})


@pytest.mark.parametrize(
    ("typed", "wanted", "warned"),
    [
        ([1], [3000, 1000, 1000, 1000], []),
        ([3], [3000, 3000, 3000, 1000], ["action_differs"]),
        ([1, 3], [9000, 3000, 3000, 1000], ["duplicate_action"]),
    ],
)
def test_notices_settle_which_listings_count(book, typed, wanted, warned):
    own = notices("\n".join(f"S{at} - split 1001 {DAYS[at]} ratio=3" for at in typed))
    report = book.load(UNDO, **ONE, notices=own, **history(DAYS[:4], splits={DAYS[1]: 3, DAYS[3]: 3}))
    assert (closes(book), report.warnings["kind"]) == (wanted, warned)


@pytest.mark.parametrize(
    ("second", "warned"),
    [("2024-04-08 ratio=2", 1), ("2024-04-08 ratio=3", 0), ("2024-06-03 ratio=2", 0), ("2024-04-08 ratio=2 revises=A", 0)],
)  # fmt: skip
def test_two_typed_splits_of_one_ratio(book, second, warned):
    book.load(**ONE, notices=notices("A - split 1001 2024-04-03 ratio=2"), **history(DAYS[:1]))
    book.load(notices=notices(f"B - split 1001 {second}"))
    assert len(book.warned("duplicate_action")) == warned


@pytest.mark.parametrize(
    ("ratio", "shown", "others", "paid", "is_clear"),
    [
        (5, 50, [10, 10], 50, True),  # the others were 50 an old share
        (5, 11, [10, 10], 55, True),
        (0.1, 5, [50, 50], 5, True),
        (0.1, 50, [50, 50], 5, True),
        (2, 10, [5, 10], 10, False),  # they were 10 and 20, and that of a year before is preferred
        (1.1, 11, [9, 9], 11, False),
        (2, 10, [], 20, False),
        (5, 100, [], 100, False),  # 500 would be a tenth of the close
    ],
)
def test_a_dividend_on_a_splits_day_is_judged_by_the_others(book, ratio, shown, others, paid, is_clear):
    given = dict(zip(("2023-03-30", "2023-09-28"), others, strict=False)) | {DAYS[2]: shown}
    download = history(DAYS[:4], splits={DAYS[2]: ratio}, dividends=given)
    report = book.load(UNDO, **ONE, **download)
    assert (dividends(book), report.warnings["kind"]) == ([paid], [] if is_clear else ["later_split"])
    assert any(f"taken as {paid} yen" in text for text in (*report.notes, *report.warnings["message"]))
    assert book.load(STRICT, **download).recorded == {}


@pytest.mark.parametrize("day", [DAYS[1], DAYS[10]], ids=["an earlier dividend", "the same dividend"])
def test_a_recorded_notice_settles_it(book, day):
    book.load(**ONE, notices=notices(f"D - dividend 1001 {day} amount=50"), **history(DAYS[:9], 5000))
    book.load(STRICT, **history(DAYS[9:12], splits={DAYS[10]: 5}, dividends={DAYS[10]: 50}))
    assert set(dividends(book)) == {50}


def test_a_recorded_guess_that_later_dividends_contradict_is_doubted(book):
    book.load(UNDO, **ONE, **history(DAYS[:4], splits={DAYS[2]: 5}, dividends={DAYS[2]: 10}))
    later = history(DAYS, splits={DAYS[2]: 5}, dividends={DAYS[2]: 10, DAYS[-1]: 2})
    heading, row = book.refused(STRICT, **later)[0].cause.rpartition("(")[2].split("): ")
    assert ",10,yahoo-dividend" in row
    book.load(STRICT, **later, notices=f"{heading}\n{row}\n")


def wide(days, other, close="1000", adjusted=("1001", "1002")):
    """`other` gives 1002's close and volume on each day."""
    head = "Price,Close,Volume,Stock Splits,Close,Volume" + ",Adj Close" * len(adjusted)
    head += "\nTicker,1001.T,1001.T,1001.T,1002.T,1002.T" + "".join(f",{code}.T" for code in adjusted)
    adjusted_cells = "".join(",990" if code == "1001" else "," for code in adjusted)
    rows = (f"{day},{close},100,0,{cells}{adjusted_cells}\n" for day, cells in zip(days, other, strict=True))
    return f"{head}\n{''.join(rows)}"


STACKED = f"Date,Ticker,Close,Adj Close,Volume\n{DAYS[1]},1001.T,1000,1000,5\n{DAYS[1]},1002.T,,,\n"


@pytest.mark.parametrize(
    "table",
    [wide(DAYS[1:3], [",", ","]), wide(DAYS[1:3], ["1000,5", "NaN,NaN"]), STACKED, f"Date,1001.T,1002.T\n{DAYS[1]},1000,\n"],
    ids=["failed", "ended", "stacked", "closes alone"],
)  # fmt: skip
@pytest.mark.usefixtures("either_reader")
def test_a_failed_ticker_has_no_rows(book, table):
    book.load(STRICT, **TWO, prices=wide(DAYS[:1], ["1000,5"]))
    (problem,) = book.refused(prices=table)
    assert "no row for 50.0% of one (1002)" in problem.cause and "download a ticker again" in problem.remedy


@pytest.mark.usefixtures("either_reader")
def test_a_blank_before_a_close_or_with_a_volume_is_no_trade(book):
    assert len(book.load(STRICT, **TWO, prices=wide(DAYS[:4], ["1000,5", ",", "1000,5", ",0"])).days_closed) == 4


@pytest.mark.usefixtures("either_reader")
def test_a_failed_tickers_adj_close_does_not_vouch_for_the_others(book):
    table = wide(DAYS[:2], [",", ","], close="987.654321", adjusted=["1002"])
    assert "adjusted for dividends" in book.refused(UNDO, **ONE, prices=table)[0].cause


def test_a_stock_that_stays_empty_in_a_wide_table_is_warned_of_once(book):
    rows = "".join(f"{day},1000,{'' if at else 1000}\n" for at, day in enumerate(DAYS[:8]))
    book.load(**TWO, prices=f"date,1001,1002\n{rows}")
    assert [(str(row["date"]), row["code"]) for row in book.warned("no_rows")] == [(DAYS[5], "1002")]


@pytest.mark.parametrize(
    ("day", "clock", "options", "is_closed"),
    [
        ("2024-04-01", "14:59", {}, False),
        ("2024-04-01", "15:00", {}, True),
        ("2024-11-05", "15:29", {}, False),
        ("2024-11-05", "15:30", {}, True),
        ("2024-11-05", "15:49", UNDO, False),
        ("2024-11-05", "15:50", UNDO, True),
    ],
)
def test_today_stays_open_until_the_close(book, day, clock, options, is_closed):
    files = {"indices": indices(day, one=["1001"]), "securities": securities(day, "1001 prime 3000 1")}
    with freeze_time(f"{day} {clock}+09:00", ignore=["threading", "concurrent"]):
        report = book.load(options | {"strict": True}, **files, **history([day]))
    assert bool(report.days_closed) == is_closed != any("left open" in note for note in report.notes)


@pytest.mark.parametrize("old_shares", [2_500_000, 7_654_321, 90_000_000])
@pytest.mark.usefixtures("either_reader")
def test_closes_after_a_squeeze_out(book, old_shares):
    download = history(DAYS[:2], 2345 * old_shares, dividends={DAYS[1]: 20 * old_shares})["1001.T.csv"]
    files = TWO | {"1002.csv": history(DAYS[:5])["1001.T.csv"], "notices": notices(f"X - delisting 1001 {DAYS[2]}")}
    assert "out of any real range" in book.refused(UNDO, **files, **{"1001.csv": download})[0].cause
    book.load(STRICT, **files, **{"1001.csv": f"{download}{DAYS[4]},{2345 * old_shares},,0,{1 / old_shares}\n"})
    assert (closes(book)[:2], dividends(book)) == ([2345, 2345], [20])


def chart(**changes):
    times = [int(datetime.fromisoformat(f"{day}T09:00+09:00").timestamp()) for day in DAYS[:4]]
    result = {
        "meta": {"symbol": "1001.T", "dataGranularity": "1d"},
        "timestamp": times,
        "events": {
            "dividends": {str(times[1]): {"date": times[1], "amount": 5}},
            "splits": {str(times[3]): {"date": times[3], "numerator": 2.0, "denominator": 1.0}},
        },
        "indicators": {"quote": [{"close": [500, 495, None, 495.1000061035156], "volume": [1, 1, None, 1]}]},
    }
    return {"saved.json": json.dumps({"chart": {"result": [result | changes], "error": None}})}


def test_a_chart(book):
    book.load(UNDO, **ONE, **chart())
    assert [float(close or 0) for close in closes(book)] == [1000, 990, 0, 495.1]
    assert (dividends(book), book.shares("one")) == ([10], {"1001": 6000})


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (chart(meta={"symbol": "1001.T", "dataGranularity": "1wk"}), "bars are of 1wk"),
        (chart(indicators={"quote": [{"close": [1]}]}), "a close for each time"),
        (chart(events={"splits": [1]}), "a figure of an event"),
        ({"a.json": '{"chart": {"result": null, "error": {"description": "No data found"}}}'}, "No data found"),
    ],
)
def test_a_chart_that_cannot_be_used(book, file, cause):
    assert cause in book.refused(UNDO, **ONE, **file)[0].cause


@pytest.mark.parametrize("cells", [",分割: 1株 -> 2株", ",分割：1株→2株,,,,,", ",分割: 1株 -> 2株" * 6])
@pytest.mark.usefixtures("either_reader")
def test_yahoo_japans_row_of_a_split(book, cells):
    table = "日付,始値,高値,安値,終値,出来高,調整後終値*\n2024年4月2日,1,1,1,500,9,500\n"
    file = {"1001.csv": f"{table}2024年4月2日{cells}\n2024年4月1日,1,1,1,1000,9,500\n"}
    assert any("split,1001,2024-04-02,2" in one.cause for one in book.refused({"strict": True}, **ONE, **file))
    assert "cannot be read" in book.refused(**ONE, **{"1001.csv": file["1001.csv"].replace("2株", "株")})[0].cause
    book.load(STRICT, **ONE, **file)
    assert (closes(book), book.shares("one")) == ([1000, 500], {"1001": 6000})


@pytest.mark.usefixtures("either_reader")
def test_stooqs_other_markets(book):
    rows = {"^NKX": 39000.12, "AAPL.US": 170, "USDJPY": 151, "4FUN": 5, "10JPY.B": -0.1, "1001.JP": 1000}
    table = "<TICKER>,<PER>,<DATE>,<CLOSE>\n" + "".join(f"{name},D,20240401,{close}\n" for name, close in rows.items())
    (problem,) = book.refused(**ONE, prices=table)
    assert problem.row == 2 and "--allow-unknown" in problem.remedy
    report = book.load({"allow_unknown": True, "strict": True}, **ONE, prices=table)
    assert report.recorded["closes"] == 1 and any("5 ticker(s)" in note for note in report.notes)


def test_a_notice_on_the_later_listing_is_doubted_and_the_dividend_still_judged(book):
    download = history(DAYS[:8], 500, {DAYS[3]: 2, DAYS[5]: 2}, {DAYS[1]: 10, DAYS[3]: 20})
    report = book.load(UNDO, **ONE, **download, notices=notices(f"S - split 1001 {DAYS[5]} ratio=2"))
    assert report.warnings["kind"] == ["action_differs"]
    assert dividends(book) == [20, 20]


def test_a_split_that_a_notice_dates_otherwise_names_both_dates(book):
    typed = notices(f"S - split 1001 {DAYS[3]} ratio=2")
    book.load(UNDO, **ONE, **history(DAYS[:8], 500, {DAYS[5]: 2}), notices=typed)
    assert [DAYS[3] in row["message"] and DAYS[5] in row["message"] for row in book.warned("action_differs")] == [True]
    assert not book.warned("adjustment_factor")  # which would offer a second split


def test_a_failed_ticker_stops_strict_however_little_it_weighs(book):
    codes = [str(code) for code in range(1001, 1013)]
    heading = "Date," + ",".join(f"{code}.T" for code in codes)
    book.load(**opening(*codes), first=f"{heading}\n{DAYS[0]}{',1000' * 12}\n")
    assert "1012 is blank" in book.refused({"strict": True}, more=f"{heading}\n{DAYS[1]}{',1000' * 11},\n")[0].cause


def test_a_split_that_is_withdrawn_and_typed_again_is_no_duplicate(book):
    book.load(**ONE, **history(DAYS[:1]), notices=notices(f"S - split 1001 {DAYS[3]} ratio=2"))
    again = f"id,kind,code,date,ratio,revises\nT,split,1001,{DAYS[5]},2,\nW,withdrawal,,,,S\n"
    assert not book.load({"strict": True}, notices=again).warnings


def test_a_merger_is_held_against_the_exchanges_date_of_delisting(book):
    merger = notices(f"M - merger 1001 {DAYS[8]} shares=1000 other=1002")
    book.load(**TWO, prices=f"Date,1001,1002\n{DAYS[0]},1000,1000\n", notices=merger)
    table = f"上場廃止日,銘柄名,コード,上場廃止理由\n{DAYS[3]},見本,1002,合併\n"
    assert "revise that merger's `date`" in str(book.refused({"strict": True}, table=table)[0])
