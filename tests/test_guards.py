import pytest
from support import PAIR, flat, indices, notices, pair, securities


def two_days(close):
    return flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": {"1001": close}})


@pytest.mark.parametrize(
    ("files", "kind", "words"),
    [
        ({"prices": two_days(1301)}, "price_limit", "daily limit of 300"),
        ({"prices": two_days(203)}, "price_limit", "looks like a 1:5 split"),
        ({"prices": two_days(9900)}, "price_limit", "looks like a 10:1 reverse split"),
        ({"prices": two_days(1005), "notices": notices("S - split 1001 2024-04-02 ratio=2")}, "adjusted_prices", "adjusted already"),
        (
            {"prices": two_days(1000), "notices": notices("A - split 1001 2024-05-02 ratio=2\nB - split 1001 2024-05-02 ratio=2.0")},
            "duplicate_action",
            "B looks like the same split as A",
        ),
        (
            {"prices": "Date,Code,Close,AdjustmentFactor\n2024-04-01,10010,1000,1\n2024-04-01,10020,2000,1\n2024-04-02,10010,910,0.909091\n2024-04-02,10020,2000,1\n"},
            "adjustment_factor",
            "split-1001-2024-04-02,split,1001,2024-04-02,1.1",
        ),
        (
            {"1001.csv": "Date,Close\n2024-04-01,987.6543\n", "1002.csv": "Date,Close\n2024-04-01,2000\n"},
            "adjusted_prices",
            "finer than any tick",
        ),
    ],
)  # fmt: skip
def test_suspect_data_is_warned_of_and_kept_or_refused_if_strict(book, files, kind, words):
    assert words in book.refused({"strict": True}, **pair(), **files)[0].cause
    assert book.load(**pair(), **files).warnings["kind"] == [kind]
    assert words in book.warned(kind)[0]["message"]


@pytest.mark.parametrize(
    "files",
    [
        {"prices": two_days(1300)},
        {"prices": two_days(700)},
        {"prices": two_days(205), "notices": notices("S - split 1001 2024-04-02 ratio=5")},
        {"prices": two_days(500), "notices": notices("S - dividend 1001 2024-04-02 amount=400")},
    ],
)
def test_a_move_within_the_limit_or_with_a_notice_is_not(book, files):
    assert book.load({"strict": True}, **pair(), **files).warnings.rows == []


def test_a_limit_price_is_rounded_outwards_to_a_tick(book):
    def closes(second):
        return flat("2024-04-01", "2024-04-02", PAIR | {"1001": 2944.5}, {"2024-04-02": {"1001": second}})

    assert len(book.load({"dry_run": True}, **pair(), prices=closes(3445)).warnings) == 0
    assert len(book.load({"dry_run": True}, **pair(), prices=closes(3450)).warnings) == 1


def test_allow_gaps_carries_prices_and_records_that_it_did(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    book.load({"allow_gaps": True}, prices="date,code,close\n2024-04-03,1001,1100\n")
    assert book.levels()["level"] == [1000, 1000, 1050]
    assert [str(row["date"]) for row in book.warned("gap")] == ["2024-04-02", "2024-04-03"]
    assert book.verify().ok


def test_exactly_ten_per_cent_may_be_missing_and_delisted_stocks_do_not_count(book):
    book.load(
        indices=indices("2024-04-01", three=["1001", "1002", "1003"]),
        securities=securities("2024-04-01", "1001 prime 400 1", "1002 prime 100 1", "1003 prime 500 1"),
        notices=notices("""
            D - delisting 1003 2024-04-03
            S - successor_listing 900A 2024-04-08 other=1003 shares=5 ffw=1 segment=prime price=5
        """),
        prices=flat(
            "2024-04-01",
            "2024-04-03",
            dict.fromkeys(("1001", "1002", "1003"), 100),
            {"2024-04-02": {"1002": None}, "2024-04-03": {"1003": None}},
        ),
    )
    book.load(prices="date,code,close\n2024-04-04,1001,99\n2024-04-04,1002,100\n")
    assert "10.0% of three (1002)" in book.refused(prices="date,code,close\n2024-04-05,1001,99\n")[0].cause


def test_a_whole_market_feed_may_hold_other_stocks(book):
    report = book.load(
        **pair(),
        prices="Date,Code,C,AdjFactor\n2024-04-01,10010,1000,1\n2024-04-01,10020,2000,1\n2024-04-01,25935,5,1\n",
    )
    assert report.warnings["kind"] == ["unknown_codes"]
    assert book.sql("SELECT code FROM closes ORDER BY 1")["code"] == ["1001", "1002", "25935"]


def test_days_before_the_start_give_a_last_price_that_splits_still_scale(book):
    book.load(
        **pair(),
        notices=notices("S - split 1001 2024-03-29 ratio=2"),
        prices=flat("2024-03-28", "2024-04-01", PAIR, {"2024-03-29": {"1001": ""}}),
    )
    assert book.constituents("pair")["price"] == [500, 2000]
    assert len(book.levels()) == 1
