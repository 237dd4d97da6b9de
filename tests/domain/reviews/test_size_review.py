"""New Index Series guidebook II.3. Stock n is the nth largest, and the nth by traded value unless SWAPS says otherwise."""

import random
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Book, business_days, flat, indices, notices, securities

TIERS = ("core30", "large70", "mid400", "small500", "microcap")
COUNT = 1300


def code(rank):
    return str(2000 + rank)


def natural(rank):
    return TIERS[sum(rank > last for last in (30, 100, 500, 1000))]


# Members at each buffer's edge, in place of two stocks that they keep out.
BEFORE = {40: "core30", 41: "core30", 29: "large70", 30: "large70"}
BEFORE |= {130: "large70", 131: "large70", 99: "mid400", 100: "mid400"}
BEFORE |= {600: "mid400", 601: "mid400", 499: "small500", 500: "small500"}
BEFORE |= {1200: "small500", 1201: "small500", 999: "microcap", 1000: "microcap"}
SWAPS = {3: 90, 4: 91, 50: 200, 51: 201, 300: 1000, 301: 1001, 700: 1200, 701: 1201}
TRADED_RANK = SWAPS | {rank: other for other, rank in SWAPS.items()}
AFTER = {
    3: "core30", 4: "large70",  # 90th and 91st by traded value
    40: "core30", 41: "large70", 29: "core30", 30: "core30",  # the last two fill the places of 4 and 41
    50: "large70", 51: "mid400", 130: "large70", 131: "mid400", 99: "large70", 100: "large70", 101: "mid400",
    300: "mid400", 301: "small500", 600: "mid400", 601: "small500", 499: "mid400", 500: "mid400", 501: "small500",
    700: "small500", 701: "microcap", 1200: "small500", 1201: "microcap", 999: "small500", 1000: "small500",
    1001: "microcap",
}  # fmt: skip
NEWCOMERS = {  # the float rank that each would take among the members, and its tier
    "900A": (20, "core30"), "901A": (21, "large70"), "902A": (70, "large70"), "903A": (71, "mid400"),
    "904A": (400, "mid400"), "905A": (401, "microcap"),
}  # fmt: skip


def shares(rank):
    return (2000 - rank) * 1000


@pytest.fixture(scope="module")
def market(shared_book):
    ranks = range(1, COUNT + 1)
    listings = [
        f"L{c} - listing {c} 2024-09-20 shares={shares(rank) + 1} ffw=1 segment=prime"
        for c, (rank, _) in NEWCOMERS.items()
    ]
    others = [
        f"M 2024-10-20 merger {code(800)} 2024-11-01 other={code(60)} shares=0",
        f"S 2024-10-20 successor_listing 999A 2024-11-01 other={code(5)}+{code(900)} shares=1000 ffw=1 segment=prime price=100",
    ]
    traded = {code(rank): (2000 - TRADED_RANK.get(rank, rank)) * 1000 for rank in ranks} | dict.fromkeys(
        NEWCOMERS, 10**7
    )
    shared_book.load(
        indices=indices("2024-08-29", "topix", *TIERS, "topix100", "topix500", "topix1000", "small", "large-cap"),
        securities=securities(
            "2024-08-29", *(f"{code(r)} prime {shares(r)} 1 {BEFORE.get(r, natural(r))}" for r in ranks)
        ),
        notices=notices("\n".join([*listings, *others])),
        prices=flat(
            "2024-08-29",
            "2024-11-01",
            {code(r): 100 for r in ranks},
            {"2024-09-20": dict.fromkeys(NEWCOMERS, 100)},
            traded,
        ),
    )
    return shared_book


def tiers(book, day):
    return {stock: tier for tier in TIERS for stock in book.shares(tier, day)}


def test_the_october_review_at_every_boundary(market):
    assert tiers(market, "2024-10-30") == {code(r): BEFORE.get(r, natural(r)) for r in range(1, COUNT + 1)}
    expected = {code(r): AFTER.get(r, natural(r)) for r in range(1, COUNT + 1)}
    assert tiers(market, "2024-10-31") == expected | {stock: tier for stock, (_, tier) in NEWCOMERS.items()}


def test_heirs_take_the_higher_tier(market):
    after = tiers(market, "2024-11-01")
    assert (after[code(800)], after["999A"]) == ("large70", "core30")
    assert not {code(60), code(5), code(900)} & after.keys()


def test_review_says_why_a_stock_is_out(market):
    (row,) = market.review("core30", code=code(41))
    assert (str(row["date"]), str(row["effective"]), row["float_rank"], row["decision"]) == (
        "2024-10-07",
        "2024-10-31",
        41,
        "dropped",
    )
    assert row["step"] == "Core30: out, a member but not within 40 by float value"
    assert market.review("core30", code=code(4))[0]["step"] == "Core30: out, not within 90 by traded value"
    assert market.review("mid400", code="904A")[0]["review"] == "monthly"
    assert len(market.review("topix1000")) == COUNT
    assert "used 2 days of traded value" in market.warned("short_history")[0]["message"]


def test_a_preview_shows_who_is_near_and_records_nothing(market):
    before = market.head()
    rows = list(market.review("core30", preview=True))
    assert {row["float_rank"] for row in rows if "Core30 buffer" in (row["near"] or "")} == set(range(38, 44))
    assert (str(rows[0]["base_date"]), str(rows[0]["effective"])) == ("2024-11-01", "2025-10-31")
    assert market.head() == before


def small_market(book, last, traded=True, **files):
    ranks = range(1, 46)
    opening = {29: "large70", 41: "core30"}
    return book.load(
        indices=indices("2024-08-30", "core30", "large70"),
        securities=securities(
            "2024-08-30", *(f"{code(r)} prime {shares(r)} 1 {opening.get(r, natural(r))}" for r in ranks)
        ),
        prices=flat("2024-08-30", last, {code(r): 100 for r in ranks}, traded={code(r): 5 for r in ranks if traded}),
        **files,
    )


def test_without_traded_values_the_review_warns_and_changes_nothing(book):
    small_market(book, "2024-10-31", traded=False)
    assert book.shares("core30") == book.shares("core30", "2024-08-30")
    assert "Import the official list" in book.warned("review_lacking")[0]["message"]


def test_upcoming_gives_a_funds_trades_for_a_decided_review(book):
    small_market(book, "2024-10-07")
    rows = {row["code"]: row for row in book.upcoming("core30", fund_size=10**9)}
    before = sum(shares(r) for r in [*range(1, 29), 30, 41])
    after = sum(shares(r) for r in range(1, 31))
    assert (rows[code(41)]["shares_change"], rows[code(41)]["trade_yen"]) == (
        -shares(41),
        round(-(10**9) * shares(41) / before),
    )
    assert (str(rows[code(29)]["date"]), rows[code(29)]["trade_shares"]) == (
        "2024-10-31",
        round(10**7 * shares(29) / after),
    )


@pytest.mark.parametrize("form", ["list", "notices"])
def test_the_official_list_overrides_the_computed_one(book, form):
    official = [*range(1, 29), 30, 35]
    listed = "date,index,code\n" + "".join(f"2024-10-31,core30,{code(r)}\n" for r in official)
    told = notices(f"A - exclude {code(29)} 2024-10-31 index=core30\nB - include {code(35)} 2024-10-31 index=core30")
    small_market(book, "2024-10-31", official=listed if form == "list" else told)
    assert set(book.shares("core30")) == set(map(code, official))
    assert len(book.shares("large70")) == 15
    assert book.moves("core30", code(29)) == []
    review = book.review("core30")
    assert f"differs on {code(29)} {code(35)}" in review.notes[-1]
    assert (review[28]["decision"], review[28]["official"]) == ("added", "out")


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_the_tiers_partition_topix_every_day(tmp_path_factory, seed):
    chance = random.Random(seed)
    codes = [code(rank) for rank in range(1, 121)]
    picks = chance.sample(codes, 12)
    days = [f"2021-{month:02}-{chance.randint(1, 28):02}" for month in (9, 9, 10, 10, 11) * 2]
    lines = [
        f"A - delisting {picks[0]} {days[0]}",
        f"B - merger {picks[1]} {days[1]} other={picks[2]} shares=500",
        f"C - spin_off {picks[3]} {days[2]} other=800A ratio=0.5 price=10",
        f"D - successor_listing 801A {days[3]} other={picks[4]}+{picks[5]} shares=900 ffw=0.5 segment=first price=100",
        f"E - segment_transfer 1001 {days[4]} segment=first",
        f"F - segment_transfer {picks[6]} {days[5]} segment=second",
        f"G - listing 802A {days[6]} shares=9000000 ffw=1 segment=first price=100",
        f"H - include {picks[7]} {days[7]} index={chance.choice(TIERS)}",
        f"I - exclude {picks[8]} {days[8]} index={chance.choice(TIERS)}",
        f"J - factor {picks[9]} {days[9]} index=topix ratio=0.3",
    ]
    moves = {f"2021-{m:02}-01": {stock: chance.randint(90, 110) for stock in codes} for m in (9, 10, 11, 12)}
    with Book.in_memory(tmp_path_factory.mktemp("tiers")) as book:
        book.load(
            {"allow_gaps": True},
            indices=indices("2021-08-31", "topix", *TIERS),
            securities=securities(
                "2021-08-31",
                "1001 second 500 1",
                *(f"{c} first {chance.randint(1, 99) * 1000} 0.5 {TIERS[int(c) % 5]}" for c in codes),
            ),
            notices=notices("\n".join(lines)),
            prices=flat(
                "2021-08-31",
                "2021-12-30",
                dict.fromkeys([*codes, "1001"], 100),
                moves,
                {c: chance.randint(1, 999) for c in codes},
            ),
        )
        totals = defaultdict(lambda: [0, 0])
        for row in book.levels():
            sign = -1 if row["index_id"] == "topix" else 1
            totals[row["date"]][0] += sign * row["market_value"]
            totals[row["date"]][1] += sign * row["constituents"]
        unmatched = book.sql("""
            SELECT date, code FROM (SELECT DISTINCT date FROM levels) JOIN memberships
            ON valid_from <= date AND date < coalesce(valid_to, 'infinity') GROUP BY ALL
            HAVING count(*) FILTER (index_id = 'topix') != 1 OR count(*) != 2""")
    assert len(totals) == len(business_days("2021-08-31", "2021-12-30"))
    assert all(total == [0, 0] for total in totals.values())
    assert unmatched.rows == []
