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


def quotes(close, factor):
    rows = f"2024-04-01,10010,1000,1\n2024-04-01,10020,2000,1\n2024-04-02,10010,{close},{factor}\n2024-04-02,10020,2000,1\n"
    return f"Date,Code,C,AdjFactor\n{rows}"


@pytest.mark.parametrize(
    ("prices", "told", "words"),
    [
        (quotes(450, 0.4), "split 1001 2024-04-02 ratio=2", "ratio of 2.5, but today's notices give a ratio of 2"),
        (quotes(500, 1), "split 1001 2024-04-02 ratio=2", "ratio of 1, but"),
        (quotes(700, 0.5), "rights_offering 1001 2024-04-02 ratio=1 price=500", "reference price by 0.75"),
        (quotes(750, 0.75), "rights_offering 1001 2024-04-02 ratio=1 price=500", None),
        (quotes(333, 0.333333), "split 1001 2024-04-02 ratio=3", None),
    ],
)
def test_a_vendors_factor_must_agree_with_the_notices(book, prices, told, words):
    found = book.load(**pair(), prices=prices, notices=notices(f"N - {told}")).warnings
    assert [(row["kind"], words in row["message"]) for row in found] == ([("adjustment_factor", True)] if words else [])


@pytest.mark.parametrize(("close", "factor", "shares"), [(3000, 3, 1_000_000), (1500, 1.5, 2_000_000), (143, 0.142857, 21_000_000)])  # fmt: skip
def test_the_row_that_is_offered_gives_whole_shares(book, close, factor, shares):
    files = pair() | {"securities": securities("2024-04-01", "1001 prime 3000000 1", "1002 prime 1 1")}
    found = book.load({"dry_run": True}, **files, prices=quotes(close, factor)).warnings["message"][-1]
    book.load(
        {"strict": True}, **files, prices=quotes(close, factor), notices=f"id,kind,code,date,ratio\n{found.split()[-1]}"
    )
    assert book.shares("pair")["1001"] == shares


def test_closes_finer_than_a_tick_are_found_in_any_layout_and_past_an_accepted_one(book):
    prices = flat("2024-04-01", "2024-04-02", PAIR | {"1001": 970.873})
    (problem,) = book.refused({"strict": True, "accept": "1001:2024-04-01"}, **pair(), prices=prices)
    assert ("finer than any tick" in problem.cause, problem.row) == (True, 4)


# From 990 the limits are 1,140 and 840, and from those 1,440 and 690.
@pytest.mark.parametrize(("close", "suspect"), [(1440, False), (1441, True), (690, False), (670, True)])
@pytest.mark.parametrize("is_a_member", [True, False], ids=["member", "newcomer"])
def test_the_limit_table_is_stepped_through_a_day_at_a_time(book, close, suspect, is_a_member):
    prices = flat("2024-04-01", "2024-04-03", PAIR | {"1001": 990}, {"2024-04-02": {"1001": ""}, "2024-04-03": {"1001": close}})  # fmt: skip
    if is_a_member:
        report = book.load(**pair(), prices=prices)
    else:
        first = {"weights": "date,code,weight\n2024-03-29,1002,1\n", "first": "date,code,close\n2024-03-29,1002,2000\n"}
        book.load({"allow_unknown": True}, indices=indices("2024-03-29", "topix"), **first, prices=prices)
        report = book.load(weights="date,code,weight\n2024-04-01,1001,0.5\n2024-04-01,1002,0.5\n")
    assert ("price_limit" in report.warnings["kind"]) == suspect


@pytest.mark.on_disk
def test_accept_lets_one_close_through_and_records_it(book):
    files = pair() | {"prices": flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": {"1001": 1500, "1002": 3000}})}
    (problem,) = book.refused({"strict": True, "accept": ["1001:2024-04-02"]}, **files)
    assert "--accept 1002:2024-04-02" in problem.remedy
    assert "a code and a date" in book.refused({"accept": "1001"}, **files)[0].cause
    flags = "--strict --accept 1001.T:20240402 --accept 1002:2024-04-02 --accept 1002:2024-04-01"
    done = book.run("import", book.write(**files), *flags.split())
    assert (done.returncode, "--accept 1002:2024-04-01 did nothing" in done.stderr) == (0, True)
    assert ["accepted with --accept" in row["message"] for row in book.warned("price_limit")] == [True, True]
    assert "--accept 1001:2024-04-02" in str(book.sql("FROM imports").rows)
    assert book.verify().ok


def test_a_day_with_every_close_empty_is_left_open(book):
    def day(when, close=""):
        return flat(when, when, dict.fromkeys(PAIR, close) if close == "" else PAIR)

    book.load(**pair(), prices=day("2024-04-01", 1))
    assert "every close" in book.refused({"strict": True}, prices=day("2024-04-02"))[0].cause
    report = book.load(prices=day("2024-04-02"))
    assert (report.days_closed, "left open" in report.notes[0]) == ((), True)
    assert book.load(first=day("2024-04-02"), second=day("2024-04-03", 1)).warnings["kind"] == ["no_trades"]
    assert book.load({"allow_gaps": True}, prices=day("2024-04-04")).warnings["kind"] == ["gap"]
    halted = book.load({"strict": True}, prices=day("2024-04-05"), notices=notices("H - market_halt - 2024-04-05"))
    assert len(halted.days_closed) == 1


@pytest.mark.parametrize(("weights", "suspect"), [(("100.00%", "0.00%"), True), (("99.99%", "0.01%"), True), (("99.9996%", "0.0004%"), False)])  # fmt: skip
def test_weights_that_were_rounded(book, weights, suspect):
    rows = "date,code,weight\n2024-04-01,1001,{}\n2024-04-01,1002,{}\n".format(*weights)
    report = book.load(
        indices=indices("2024-04-01", "topix"), weights=rows, prices=flat("2024-04-01", "2024-04-01", PAIR)
    )
    assert ("rounded_weights" in report.warnings["kind"]) == suspect
