"""Equal weights, and `rebalance`. At a rebalance each member of an equal-weighted index is worth 1 billion yen."""

from decimal import Decimal

import pytest
from packs import unpacked
from support import Book, flat, indices, notices, securities

from indexledger.exporting import pack_check

START = "2024-04-25"
EQUAL = 'weighting = "equal"\nrebalance = "monthly"\n'
PRIME = 'universe = "prime"\n'
CLOSES = {"1001": 1000, "1002": 1000, "1003": 500}
STOCKS = "1001 prime 1000001 1 topix", "1002 prime 500000 1 topix", "1003 prime 100000 1 topix"
MILLION = 10**6


def load(book, own, last, changes=None, told=None, start=START, ids=()):
    book.load(
        indices=indices(start, *ids, **own),
        securities=securities(start, *STOCKS),
        prices=flat(start, last, CLOSES, changes),
        **({"notices": notices(told)} if told else {}),
    )


def level(book, index, day, series="level"):
    return next(row[series] for row in book.levels(index) if str(row["date"]) == day)


def test_weights_drift_until_the_month_end_of_their_timetable(book):
    pair = 'members = ["1001", "1002"]\nweighting = "equal"\n'
    own = {name: f'{pair}rebalance = "{name}"' for name in ("monthly", "quarterly", "yearly")} | {"default": pair}
    load(book, own, "2025-01-06", {"2024-04-26": {"1001": 1200}, "2024-05-01": {"1002": 1100}})
    assert (level(book, "monthly", "2024-04-30"), level(book, "monthly", "2024-05-01")) == (1100, 1155)
    assert level(book, "quarterly", "2024-05-01") == 1150
    first = {name: book.moves(name)[0][0] for name in own}
    assert first == {
        "monthly": "2024-05-01",
        "quarterly": "2024-07-01",
        "yearly": "2025-01-06",
        "default": "2024-11-01",
    }


def test_only_splits_rights_and_spin_offs_change_index_shares(book, tmp_path):
    told = """
        A 2024-04-25 public_offering 1001 2024-05-07 shares=500000
        B 2024-04-25 ffw_change 1002 2024-05-08 ffw=0.5
        C 2024-04-25 split 1001 2024-05-09 ratio=2.5
        D 2024-04-25 paid_allotment 1002 2024-05-10 ratio=0.25 price=500
        E 2024-04-25 spin_off 1003 2024-05-13 other=1004 ratio=0.5 price=200
    """
    changes = {"2024-05-09": {"1001": 400}, "2024-05-10": {"1002": 900}, "2024-05-13": {"1003": 400, "1004": 200}}
    load(book, {"own": PRIME + EQUAL}, "2024-06-03", changes, told)
    assert book.shares("own", "2024-05-31") == {
        "1001": 2_500_000,
        "1002": 1_250_000,
        "1003": 2 * MILLION,
        "1004": MILLION,
    }
    assert set(book.levels("own")["level"]) == {1000}
    assert {round(float(row["weight"]), 9) for row in book.constituents("own")} == {0.25}
    pack_check.check(unpacked(book, "own", tmp_path / "pack"))
    assert book.verify().ok


@pytest.mark.parametrize("universe", ["prime", "topix"])
def test_a_leavers_value_goes_to_the_rest_and_a_newcomer_waits(book, universe):
    told = """
        A 2024-04-25 listing 1004 2024-05-08 shares=1000 ffw=1 segment=prime
        B 2024-04-25 merger 1001 2024-05-09 other=1003 shares=50000
    """
    changes = {"2024-05-08": {"1004": 250}, "2024-05-09": {"1003": None}, "2024-05-10": {"1001": 1100}}
    load(book, {"own": f'universe = "{universe}"\n{EQUAL}'}, "2024-07-01", changes, told)
    assert book.shares("own", "2024-05-31") == {"1001": MILLION, "1002": MILLION}
    assert level(book, "own", "2024-05-10") == 1050
    entry = "2024-06-03" if universe == "prime" else "2024-07-01"  # TOPIX takes it on 28 June
    assert book.moves("own", "1004") == [(entry, 4 * MILLION, 250, 10**9)]


def test_a_successor_takes_its_predecessors_value_and_a_new_code_the_same_shares(book):
    told = """
        A 2024-04-25 successor_listing 1004 2024-05-09 other=1002+1003 shares=777 ffw=1 segment=prime price=4000
        B 2024-04-25 code_change 1001 2024-05-10 other=1005
    """
    changes = {"2024-05-09": {"1002": None, "1003": None, "1004": 4000}, "2024-05-10": {"1001": None, "1005": 1000}}
    load(book, {"own": PRIME + EQUAL}, "2024-06-03", changes, told)
    assert book.shares("own", "2024-05-31") == {"1004": 500_000, "1005": MILLION}
    assert book.shares("own") == {"1004": 250_000, "1005": MILLION}


def test_the_administrators_decisions_last_and_a_stock_without_a_price_waits(book):
    told = """
        A 2024-04-25 include 1003 2024-05-08 index=listed
        B 2024-04-25 exclude 1002 2024-05-08 index=own
        C 2024-04-25 factor 1001 2024-05-08 index=own ratio=0.5
        D 2024-04-25 listing 1004 2024-05-31 shares=1000 ffw=1 segment=prime
    """
    own = {"own": PRIME + EQUAL, "listed": f'members = ["1001"]\n{EQUAL}'}
    load(book, own, "2024-07-01", {"2024-06-04": {"1004": 250}}, told)
    assert book.moves("listed") == [("2024-06-03", 2 * MILLION, 500, 10**9)]
    assert "waits for its next rebalance" in book.warned("awaits_weight")[0]["message"]
    assert book.shares("own", "2024-06-28") == {"1001": 500_000, "1003": 2 * MILLION}
    assert book.shares("own")["1004"] == 4 * MILLION


def test_looking_ahead_a_listing_enters_without_a_price(book):
    told = "A 2024-04-25 listing 1004 2024-05-08 shares=1000 ffw=1 segment=prime"
    load(book, {"own": PRIME + EQUAL}, "2024-04-26", None, told)
    assert [(str(row["date"]), row["code"]) for row in book.upcoming("own")] == [("2024-06-03", "1004")]


def test_the_next_rebalance_is_upcoming_and_can_be_previewed(book):
    load(book, TIMED | {"own": PRIME + EQUAL}, "2024-04-26", {"2024-04-26": {"1003": 20000}})
    changes = [(str(row["date"]), row["code"], row["shares_change"]) for row in book.upcoming("own")]
    assert changes == [("2024-05-01", "1003", 50_000 - 2 * MILLION)]
    first = next(iter(book.review("top", preview=True)))
    assert (first["code"], first["decision"], str(first["effective"])) == ("1003", "added", "2024-05-01")


def test_a_dividend_on_the_first_morning_is_paid_on_the_new_shares(book):
    changes = {"2024-04-26": {"1001": 2000}, "2024-05-01": {"1001": 1940}}
    load(book, {"own": PRIME + EQUAL}, "2024-05-01", changes, "A 2024-04-25 dividend 1001 2024-05-01 amount=60")
    assert level(book, "own", "2024-05-01") == 1320  # 1,333.33 less 3% of a third
    assert level(book, "own", "2024-05-01", "total_return") == Decimal("1333.33")


TIMED = {
    "top": f'{PRIME}top = 1\nrebalance = "monthly"',
    "both": f"{PRIME}top = 2\n{EQUAL}",
    "capped": 'members = ["1001", "1002"]\ncap = 0.5\nrebalance = "monthly"',
}
OVERTAKEN = {"2024-04-30": {"1003": 20000, "1002": 250}}


def test_top_and_cap_are_decided_at_the_close_and_act_the_next_morning(book):
    load(book, TIMED, "2024-04-30", OVERTAKEN)
    ahead = {row["code"]: row["index_shares"] for row in book.constituents("both", pro_forma="2024-05-01")}
    assert list(book.shares("top")) == ["1001"]
    book.load(prices=flat("2024-05-01", "2024-05-01", CLOSES | OVERTAKEN["2024-04-30"]))
    assert book.shares("top") == {"1003": 100_000}
    assert book.shares("both") == ahead == {"1001": MILLION, "1003": 50_000}
    assert book.shares("capped")["1001"] == Decimal("0.124999") * 1000001  # 125 million of 1,000.001
    assert [(row["code"], row["decision"]) for row in book.review("top")][:2] == [
        ("1003", "added"),
        ("1001", "dropped"),
    ]
    assert book.verify().ok


def test_nothing_later_changes_an_earlier_choice(book, tmp_path):
    own = TIMED | {"own": PRIME + EQUAL}
    later = """
        A 2024-04-26 listing 1004 2024-05-01 shares=900000000 ffw=1 segment=prime price=1000
        B 2024-04-26 public_offering 1002 2024-05-01 shares=900000000
        C 2024-05-01 delisting_designation 1003 2024-05-01
    """
    load(book, own, "2024-05-02", OVERTAKEN)
    other = Book.in_memory(tmp_path / "other")
    load(other, own, "2024-05-02", OVERTAKEN | {"2024-05-01": {"1001": 700, "1002": 330, "1004": 1000}}, later)
    for index in own:
        assert other.shares(index, "2024-05-01") == book.shares(index, "2024-05-01")
    other.close()


def test_a_late_split_is_caught_up_across_a_rebalance(book):
    load(book, {"own": PRIME + EQUAL}, "2024-05-08", {"2024-04-26": {"1001": 500}, "2024-05-08": {"1002": 500}})
    told = "A 2024-04-25 split 1001 2024-04-26 ratio=2\nB 2024-04-25 split 1002 2024-05-08 ratio=2"
    book.load(notices=notices(told), prices=flat("2024-05-09", "2024-05-09", dict.fromkeys(CLOSES, 500)))
    assert book.shares("own") == dict.fromkeys(CLOSES, 2 * MILLION)
    assert set(book.levels("own", restated=True)["level"]) == {1000}
    assert book.verify().ok


def test_a_closure_of_the_month_end_that_was_not_foreseen(book):
    changes = {"2024-05-30": {"1003": 20000}}
    load(book, TIMED | {"own": PRIME + EQUAL}, "2024-05-30", changes)
    closes = CLOSES | changes["2024-05-30"]
    book.load(
        notices=notices("A 2024-05-31 market_closure - 2024-05-31"), prices=flat("2024-06-03", "2024-06-04", closes)
    )
    assert book.moves("own") == [("2024-06-03", 50_000 - 2 * MILLION, 20000, -39 * 10**9)]
    assert (list(book.shares("top", "2024-06-03")), list(book.shares("top"))) == (["1001"], ["1003"])
    assert book.shares("both") == {"1001": MILLION, "1003": 50_000}
    assert book.verify().ok


@pytest.mark.parametrize(
    "holdings",
    [
        f"date,index,code,weight\n{START},topix,1001,0.9\n{START},topix,1002,0.1\n",
        "date,index,code,shares,price\n2024-04-26,topix,1001,9000,1000\n2024-04-26,topix,1002,1000,1000\n",
    ],
)
def test_on_a_ledger_opened_from_holdings(book, holdings):
    book.load(
        indices=indices(START, "topix", own=f'universe = "topix"\n{EQUAL}'),
        holdings=holdings,
        later="date,index,code,weight\n2024-05-08,topix,1001,0.5\n2024-05-08,topix,1002,0.3\n2024-05-08,topix,1003,0.2\n",
        prices=flat(START, "2024-06-03", CLOSES, {"2024-04-26": {"1001": 1250}}),
        options={"accept": ["topix:2024-05-08"], "allow_unknown": True},
    )
    assert book.shares("own", "2024-05-31") == {"1001": 800_000, "1002": MILLION}
    assert book.shares("own")["1003"] == 2 * MILLION
    assert book.verify().ok


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ('rebalance = "monthly"', "`rebalance` does nothing"),
        (f"{EQUAL}cap = 0.5", "`cap` does nothing"),
        ('top = 1\nrebalance = "weekly"', "quarterly"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(book, parts, cause):
    assert cause in str(book.refused(indices=indices(START, own=PRIME + parts))[0])
