"""TOPIX across the restructuring, its transition, its cap and its second stage."""

from decimal import Decimal as D

import pytest
from freezegun import freeze_time
from support import business_days, flat, indices, notices, securities

BILLION = 10**9
# Tradable market value in 2021, 2022 and 2023, the 2023 ratio, and the factors from October 2022, a quarter apart.
DECISIONS = {
    "2001": (9, 9, 9, "0.5", "0.9 0.8 0.7 0.6 0.5 0.4 0.3 0.2 0.1 out"),
    "2002": (9, 9, 10, "0.2", "0.9 0.8 0.7 0.6 0.7 0.8 0.9 1 1 1"),
    "2003": (9, 9, 10, "0.1999", "0.9 0.8 0.7 0.6 0.6 0.6 0.6 0.6 0.6 0.6"),
    "2004": (10, 9, 9, "0.1", "1 1 1 1 1 1 1 1 1 1"),
    "2005": (9, 10, 9, "0.1", "1 1 1 1 1 1 1 1 1 1"),
    "2006": (D("9.999999999"), D("9.999999999"), D("9.999999999"), "0.2", "0.9 0.8 0.7 0.6 0.5 0.4 0.3 0.2 0.1 out"),
}
QUARTERS = (
    "2022-10-31 2023-01-31 2023-04-28 2023-07-31 2023-10-31 2024-01-31 2024-04-30 2024-07-31 2024-10-31 2025-01-31"
)
PLAIN = [str(1001 + at) for at in range(12)]


def decisions():
    days = ("2021-07-09", "2022-10-07", "2023-10-06")
    return "\n".join(
        f"R{code}{day} {day} tradable_review {code} {day} amount={int(row[at] * BILLION)} ratio={row[3]}"
        for code, row in DECISIONS.items()
        for at, day in enumerate(days)
    )


@pytest.fixture(scope="module")
def topix(shared_book):
    first = [*PLAIN, *DECISIONS]
    moves = [
        f"T{c} 2022-01-11 segment_transfer {c} 2022-04-04 segment={'standard' if c == '1001' else 'prime'}"
        for c in first
    ]
    others = """
        T3001 2022-01-11 segment_transfer 3001 2022-04-04 segment=standard
        T3002 2022-01-11 segment_transfer 3002 2022-04-04 segment=standard
        T3003 2022-01-11 segment_transfer 3003 2022-04-04 segment=growth
        U - segment_transfer 3001 2023-06-15 segment=prime
        V - segment_transfer 1002 2023-10-20 segment=standard
        L1 - listing 4001 2024-10-23 shares=1000 ffw=1 segment=prime
        L2 - listing 4002 2024-10-23 shares=1000 ffw=1 segment=standard
        A 2025-10-28 alert_designation 1003 2025-10-28
        B 2025-11-10 designation_lifted 1003 2025-11-10
        M - merger 3002 2023-03-01 other=1004 shares=1000
    """
    kept = ("topix", "prime", "standard", "ex-first-section", "ex-topix", "second-section", "jasdaq", "topix-composite")
    stocks = [
        *(f"{code} first 1000 1" for code in first),
        "3001 second 4000 0.25",
        "3002 jasdaq 2000 0.5",
        "3003 mothers 1000 1",
    ]
    shared_book.load(
        indices=indices("2022-04-01", *kept),
        securities=securities("2022-04-01", *stocks),
        notices=notices("\n".join([*moves, decisions(), *(line.strip() for line in others.strip().splitlines())])),
        prices=flat(
            "2022-04-01", "2025-11-14", {row[:4]: 1000 for row in stocks}, {"2024-10-23": {"4001": 1000, "4002": 1000}}
        ),
    )
    return shared_book


def changes(book, index, code):
    return [move[:2] for move in book.moves(index, code)]


def test_the_ten_stages_and_the_three_outcomes(topix):
    held = [topix.shares("topix", day) for day in QUARTERS.split()]
    for code, row in DECISIONS.items():
        assert [shares.get(code, "out") for shares in held] == [
            f if f == "out" else D(f) * 1000 for f in row[4].split()
        ]


def test_who_stays_enters_and_leaves(topix):
    assert changes(topix, "topix", "1001") == changes(topix, "topix", "1002") == changes(topix, "topix", "4002") == []
    assert changes(topix, "topix", "3001") == [("2023-07-31", 1000)]
    assert changes(topix, "topix", "4001") == [("2024-11-29", 1000)]
    assert changes(topix, "topix", "1003") == [("2025-11-04", -1000)]  # lifting the alert does not bring it back
    assert changes(topix, "topix", "3002") == [("2023-03-01", 1500)]  # a survivor takes the absorbed stock's place
    assert set(topix.levels("topix")["level"]) == {100}


def test_the_indices_that_the_guidebooks_only_name(topix):
    assert (
        set(topix.shares("standard", "2022-04-01"))
        == set(topix.shares("standard", "2022-04-04"))
        == {"1001", "3001", "3002"}
    )
    assert changes(topix, "prime", "1002") == [("2023-10-20", -1000)]
    assert changes(topix, "standard", "1002") == [("2023-11-30", 1000)]
    assert changes(topix, "prime", "1003") == changes(topix, "ex-first-section", "2001") == []
    assert changes(topix, "ex-first-section", "4001") == []
    assert changes(topix, "ex-topix", "3001") == [("2023-06-15", 4000)]  # from its date, at FFW 1
    assert topix.shares("jasdaq") == {"3002": 2000}
    ended = {row["index_id"]: str(row["last_close"]) for row in topix.indices() if row["kept"] and row["ends"]}
    assert ended == dict.fromkeys(("topix-composite", "second-section", "jasdaq"), "2022-04-01")
    assert topix.verify().ok


def test_a_ledger_that_opens_in_mid_transition_starts_at_that_stage(book):
    stocks = [f"{code} prime 1000 1 topix" for code in [*PLAIN, *DECISIONS]]
    book.load(
        indices=indices("2023-06-01", "topix"),
        securities=securities("2023-06-01", *stocks),
        notices=notices(decisions()),
        prices=flat("2023-06-01", "2023-07-31", {row[:4]: 1000 for row in stocks}),
    )
    assert book.shares("topix", "2023-06-01")["2001"] == 700
    assert changes(book, "topix", "2001") == [("2023-07-31", -100)]


def test_a_listing_just_before_the_start_still_waits_for_its_entry(book):
    book.load(
        indices=indices("2024-04-01", "topix", "prime"),
        securities=securities("2024-04-01", "1001 prime 1000 1 topix", "1002 prime 1000 1"),
        notices=notices("L - listing 1002 2024-03-20 shares=1000 ffw=1 segment=prime"),
        prices=flat("2024-04-01", "2024-04-30", {"1001": 1000, "1002": 1000}),
    )
    assert changes(book, "topix", "1002") == changes(book, "prime", "1002") == [("2024-04-30", 1000)]


def capped(book, shares, last="2024-10-31", moves=None):
    codes = [str(1001 + at) for at in range(len(shares))]
    book.load(
        indices=indices("2024-08-30", "topix"),
        securities=securities(
            "2024-08-30", *(f"{code} prime {n} 1 topix" for code, n in zip(codes, shares, strict=True))
        ),
        prices=flat("2024-08-30", last, dict.fromkeys(codes, 100), moves),
    )
    return book.constituents("topix", as_of="2024-10-31")["factor"][:3]


@pytest.mark.parametrize(
    ("shares", "factors"),
    [
        ([3000, 2000, *[400] * 10], ["0.166666", "0.25", 1]),  # two over: the other 4,000 are 80%, so each is worth 500
        ([5000, 900, *[400] * 10], ["0.1", "0.555555", 1]),  # 900 is 9.1%, until capping the first pushes it over
        ([500, *[450] * 10], [1, 1, 1]),  # exactly 10% is not over
    ],
)
def test_cap_ratios(book, shares, factors):
    assert capped(book, shares) == [D(factor) for factor in factors]


def test_a_cap_holds_for_a_year_and_is_then_struck_afresh(book):
    capped(book, [1000, *[450] * 10], "2025-10-31", {"2025-01-06": {"1001": 40}})
    assert changes(book, "topix", "1001") == [("2024-10-31", -500), ("2025-10-31", 500)]


def test_too_few_members_are_not_capped(book):
    assert capped(book, [5000, *[100] * 8]) == [1, 1, 1]
    assert len(book.warned("cap_impossible")) == 1


def test_the_second_stage(book):
    # Millions of float value: 40 x 24 = 960 is 96%, the next 10 reach 97%, and the last 30 make 1,000.
    core = {str(1001 + at): ("prime", 24_000, "topix") for at in range(39)}
    stocks = core | {
        "2001": ("standard", 24_000, ""),  # enters, at exactly 96%
        "2002": ("prime", 10_000, "topix"),  # stays, at exactly 97%
        "2003": ("growth", 9_000, ""),
        "2004": ("prime", 8_000, "topix"),  # dropped, and passes a year later
        "2005": ("prime", 7_000, "topix"),
        "2006": ("prime", 6_000, "topix"),
        "3001": ("prime", 50_000, "topix"),  # trades too little to stay
        "3002": ("standard", 50_000, ""),  # trades enough to stay, but not to enter
    }
    # The year to August 2026 has 243 business days, so these two ratios are 0.13608 and 0.19926.
    traded = {code: shares * 10 for code, (_, shares, _) in stocks.items()} | {"3001": 28_000, "3002": 41_000}
    book.load(
        indices=indices("2025-09-01", "topix"),
        securities=securities(
            "2025-09-01", *(f"{c} {segment} {n} 1 {member}" for c, (segment, n, member) in stocks.items())
        ),
        prices=flat("2025-09-01", "2026-10-30", dict.fromkeys(stocks, 1000), traded=traded),
    )
    review = {row["code"]: row for row in book.review("topix")}
    assert {c: r["decision"] for c, r in review.items() if c not in core} == {
        "2001": "added", "2002": "kept", "2003": "out", "2004": "dropped", "2005": "dropped", "2006": "dropped",
        "3001": "dropped", "3002": "out",
    }  # fmt: skip
    assert len(business_days("2025-09-01", "2026-08-31")) == 243
    assert (review["3001"]["traded_ratio"], review["2002"]["cumulative"]) == (D("0.13608"), D("0.97"))
    assert (book.shares("topix")["2001"], book.shares("topix")["2005"]) == (18_000, 6125)
    ahead = [(str(r["date"]), r["shares_change"]) for r in book.upcoming("topix") if r["code"] == "2005"]
    assert ahead == [
        (day, -875) for day in "2027-01-29 2027-04-30 2027-07-30 2027-10-29 2028-01-31 2028-04-28 2028-07-31".split()
    ]
    with freeze_time("2028-11-01"):
        book.load(
            prices=flat("2026-11-02", "2028-10-31", dict.fromkeys(stocks, 1000), {"2027-03-01": {"2004": 4000}}, traded)
        )
    assert book.shares("topix", "2028-07-31")["2004"] == 4000
    assert "2005" not in book.shares("topix", "2028-07-31")
    assert book.shares("topix", "2028-10-31")["2004"] == 8000


def test_a_ledger_that_opens_in_the_second_stage_goes_on_reducing(book):
    book.load(
        indices=indices("2026-11-02", "topix"),
        securities="""
            date,code,segment,listed_shares,ffw,member_of,transition_factor
            2026-11-02,1001,prime,1000,1,topix,
            2026-11-02,1002,standard,8000,1,topix,0.875
        """,
        prices=flat("2026-11-02", "2026-11-02", {"1001": 1000, "1002": 1000}),
    )
    assert book.shares("topix")["1002"] == 7000
    assert book.upcoming()["shares_change"] == [-1000] * 7
