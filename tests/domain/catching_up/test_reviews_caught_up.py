"""Reviews and caps beside notices that are late, revised or overriding. A recorded review stands."""

from decimal import Decimal as D

from support import flat, indices, notices, securities

START = "2024-08-29"
RANKED = {"1001": 5000, "1002": 4000, "1003": 3000}
TOP_TWO = 'universe = "topix"\ntop = 2'


def three_stocks(book, text, last, changes=None):
    """`two` holds the largest two of TOPIX, which are 1001 and 1002 while all stay at 100 yen."""
    book.load(
        indices=indices(START, "topix", two=TOP_TWO),
        securities=securities(START, *(f"{code} prime {shares} 1 topix" for code, shares in RANKED.items())),
        notices=notices(text),
        prices=flat(START, last, dict.fromkeys(RANKED, 100), changes),
    )


def test_a_stock_that_leaves_the_universe_after_it_is_selected_does_not_enter(book):
    three_stocks(book, "A 2024-10-15 alert_designation 1003 2024-10-15", "2024-10-31", {"2024-08-30": {"1003": 140}})
    assert book.review("two", code="1003")[0]["decision"] == "added"
    assert "1003" not in book.shares("topix") | book.shares("two")


def test_a_review_uses_the_base_date_as_caught_up(book):
    three_stocks(book, "O 2024-09-18 public_offering 1003 2024-08-29 shares=1500", "2024-10-31")
    # The shares were due on the base date, 30 August: 4,500 x 100 beats 1002's 400,000.
    assert book.shares("topix", "2024-08-30")["1003"] == 3000
    assert book.review("two", code="1003")[0]["float_value"] == 450_000
    assert book.shares("two") == {"1001": 5000, "1003": 4500}


def test_a_recorded_review_stands_against_what_is_learnt_after_it(book):
    three_stocks(book, "O 2024-10-16 public_offering 1003 2024-08-29 shares=1500", "2024-10-31")
    assert book.shares("topix")["1003"] == 4500
    assert set(book.shares("two")) == {"1001", "1002"}
    apart = book.compare_restated_constituents("two")
    assert (apart["code"], apart["difference"], apart["catches_up"]) == (["1002", "1003"], [-4000, 4500], [None, None])


def test_a_cap_does_not_count_the_administrators_factor_again(book):
    small = [str(2000 + n) for n in range(3)]
    book.load(
        indices=indices(START, capped='universe = "prime"\ncap = 0.25'),
        securities=securities(START, "1001 prime 8000 1", *(f"{code} prime 1000 1" for code in small)),
        notices=notices("F 2024-08-29 factor 1001 2024-09-03 index=capped ratio=0.5 note=agreed"),
        prices=flat(START, "2024-10-31", dict.fromkeys(["1001", *small], 100)),
    )
    # The factor leaves 4,000 against 3,000 for the rest. A quarter of the index is 1,000, so the cap is 0.25 of that.
    assert book.shares("capped", "2024-10-30")["1001"] == 4000
    assert book.shares("capped")["1001"] == 1000
    assert set(book.constituents("capped")["weight"]) == {D("0.25")}


LISTING = "L 2024-04-02 listing 300A 2024-04-16 shares=975500 ffw=1 segment=prime"


def told_after_the_monthly_review(book, text, newcomers):
    """The 210 members have 999,000 shares and down, at 100 yen. 300A trades more than any of them."""
    start, codes = "2024-04-01", [str(4000 + rank) for rank in range(1, 211)]
    tiers = ["core30"] * 30 + ["large70"] * 70 + ["mid400"] * 110
    rows = [f"{code} prime {(999 - at) * 1000} 1 {tiers[at]}" for at, code in enumerate(codes)]
    closes = {day: {code: 100} for code, day in newcomers.items()}
    traded = dict.fromkeys(codes, 5000) | dict.fromkeys(newcomers, 9000)
    book.load(
        {"allow_unknown": True},
        indices=indices(start, "topix", "large70", "mid400"),
        securities=securities(start, *rows),
        prices=flat(start, "2024-06-10", dict.fromkeys(codes, 100), closes, traded),
    )
    book.load(notices=notices(text), prices=flat("2024-06-11", "2024-06-11", dict.fromkeys([*codes, *newcomers], 100)))
    for index in ("topix", "large70", "mid400"):
        assert book.shares(index) == book.shares(index, restated=True)


def test_a_listing_told_after_its_monthly_review_was_due_gets_a_tier(book):
    told_after_the_monthly_review(book, LISTING, {"300A": "2024-04-16"})
    # 975,500 shares rank 25th: outside Core30's 20, and within Large70's 70.
    assert book.moves("large70") == [("2024-06-11", 975_500, 100, 97_550_000)]


def test_a_late_monthly_review_reads_the_code_of_the_base_date(book):
    change = "C 2024-04-02 code_change 300A 2024-05-07 other=301A"
    told_after_the_monthly_review(book, f"{LISTING}\n{change}", {"300A": "2024-04-16", "301A": "2024-05-07"})
    assert book.shares("large70")["301A"] == 975_500


def test_a_late_monthly_review_gives_no_tier_to_a_stock_that_was_spun_off_after_the_base_date(book):
    spin_off = "S 2024-04-02 spin_off 300A 2024-05-07 other=301A ratio=1 price=10"
    told_after_the_monthly_review(book, f"{LISTING}\n{spin_off}", {"300A": "2024-04-16", "301A": "2024-05-07"})
    assert book.shares("topix")["301A"] == 975_500
    assert "301A" not in book.shares("large70") | book.shares("mid400")


def test_catching_up_after_reviews_and_caps_posts_nothing_where_nothing_changed(book):
    start, codes = "2023-08-30", [str(4000 + rank) for rank in range(1, 41)]
    # 4001 is over the cap of 10%. 4002 is in the wrong tier, and 4035 rises to second place in the second year.
    shares = {code: (100 - rank) * 1000 for rank, code in enumerate(codes, 1)} | {"4001": 900_000}
    tiers = dict.fromkeys(codes, "large70") | dict.fromkeys([codes[0], *codes[2:30]], "core30")
    # A revision of a note alone is never worked out again. Moving an offering within the past is.
    moved = "\n".join(
        f"""O{code} 2023-09-01 public_offering {code} 2023-09-12 shares=10
            R{code} 2024-11-05 public_offering {code} 2023-09-13 shares=10 revises=O{code}"""
        for code in codes
    )
    book.load(
        indices=indices(start, "topix", "core30", "large70", five='universe = "topix"\ntop = 5\ncap = 0.3'),
        securities=securities(start, *(f"{code} prime {shares[code]} 1 {tiers[code]}" for code in codes)),
        notices=notices(moved),
        prices=flat(
            start, "2024-11-29", dict.fromkeys(codes, 100), {"2024-03-01": {"4035": 150}, "2024-03-04": {"4035": 200}},
            dict.fromkeys(codes, 5000),
        ),
    )  # fmt: skip
    decided = book.sql("SELECT DISTINCT year(date), kind FROM adjustments WHERE kind IN ('review', 'cap')")
    assert set(decided.rows) == {(year, kind) for year in (2023, 2024) for kind in ("review", "cap")}
    assert set(book.sql("SELECT status FROM notices WHERE revises IS NOT NULL")["status"]) == {"corrected"}
    assert len(book.sql("FROM adjustments WHERE date > '2024-10-31'")) == 0
    assert book.verify().ok
