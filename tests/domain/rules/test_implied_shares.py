"""Ledgers opened from a weight file. TOPIX opens at 1,000, and is worth 1 billion yen unless its scale is notional."""

from decimal import Decimal as D

import pytest
from published import topix, weights
from support import PAIR, day, flat, indices, notices, securities

START = "2024-04-01"


def open_pair(book, last=START, market_value=10**9, changes=None, options=None, **files):
    """1001 is 60%, or 600,000 shares at 1,000. 1002 is 40%, or 200,000 at 2,000."""
    return book.load(
        options,
        indices=topix(START, market_value),
        weights=weights(START, "1001 60", "1002 40"),
        prices=flat(START, last, PAIR, changes),
        **files,
    )


def level(book):
    return book.levels("topix")["level"][-1]


def weight(book, code):
    return next(row["weight"] for row in book.constituents("topix") if row["code"] == code)


@pytest.mark.parametrize("market_value", [10**9, None])
@pytest.mark.parametrize("kind", ["rights_offering", "paid_allotment"])
def test_rights_by_ratio_are_exact_on_any_scale(book, market_value, kind):
    # One new share at 400 for two old: (2 x 1,000 + 400) / 3 = 800. Its 600 becomes 720, of 1,120.
    rights = notices(f"R - {kind} 1001 2024-04-02 ratio=0.5 price=400")
    open_pair(book, "2024-04-02", market_value, {"2024-04-02": {"1001": 800}}, {"strict": True}, notices=rights)
    assert level(book) == 1000
    assert round(weight(book, "1001"), 6) == round(D(720) / 1120, 6)


def test_rights_by_ratio_on_real_shares_and_a_count_beside_it_wins(book):
    book.load(
        indices=topix(START, None),
        securities=securities(START, "1001 prime 1000 0.5 topix", "1002 prime 1000 1 topix"),
        prices=flat(START, "2024-04-02", PAIR),
        notices=notices("""
            A - rights_offering 1001 2024-04-02 ratio=0.2 price=400
            B - rights_offering 1002 2024-04-02 ratio=0.2 shares=150 price=400
        """),
    )
    assert book.moves("topix") == [("2024-04-02", 100, 400, 40_000), ("2024-04-02", 150, 400, 60_000)]


def test_rights_by_count_are_refused_on_a_notional_scale(book):
    open_pair(book, market_value=None)
    (problem,) = book.refused(
        notices=notices("R - rights_offering 1001 2024-04-02 shares=500 price=400"),
        prices=flat("2024-04-02", "2024-04-02", PAIR),
    )
    assert "give `ratio`" in str(problem)


@pytest.mark.parametrize(
    ("market_value", "amounts", "words"), [(10**9, [50_000_000], "is approximate"), (None, [], "next weight file")]
)
def test_a_count_is_approximate_in_yen_and_skipped_on_a_notional_scale(book, market_value, amounts, words):
    open_pair(book, "2024-04-02", market_value, notices=notices(f"P - public_offering 1001 {START} shares=50000"))
    assert [move[3] for move in book.moves("topix")] == amounts
    assert [words in row["message"] for row in book.warned("implied_shares") if row["notice"] == "P"] == [True]


def test_a_listing_on_a_notional_scale_waits_for_a_weight_file(book):
    listing = notices("L - listing 1003 2024-04-02 shares=1000 ffw=1 segment=prime")
    open_pair(book, "2024-05-31", None, {"2024-04-02": {"1003": 500}}, notices=listing)
    assert set(book.shares("topix")) == set(PAIR)
    assert [row["code"] for row in book.warned("awaits_weight")] == ["1003"]
    book.load(
        weights=weights("2024-05-31", "1001 48", "1002 32", "1003 20"),
        prices=flat("2024-06-03", "2024-06-03", PAIR | {"1003": 550}),
    )
    assert level(book) == 1020  # 20% rises 10%


@pytest.mark.parametrize(
    ("notice", "changes", "expected"),
    [
        # The successor is 40% whatever its count, and rises 10%.
        ("successor_listing 2001 2024-04-02 other=1002 shares=7 ffw=1 segment=prime price=500", {"2001": 550}, 1040),
        ("merger 1001 2024-04-02 other=1002 shares=7", {"1001": 1100}, 1100),
    ],
)
def test_an_heir_on_a_notional_scale_takes_its_predecessors_value(book, notice, changes, expected):
    open_pair(book, "2024-04-02", None, {"2024-04-02": changes | {"1002": None}}, notices=notices(f"H - {notice}"))
    assert level(book) == expected
    assert sum(move[3] for move in book.moves("topix")) == pytest.approx(0, abs=0.01)


def test_a_factor_steps_from_the_one_that_the_file_has_folded_in(book):
    # 200,000 index shares at a factor of 0.8 are 250,000 at 1, and so 150,000 at 0.6.
    steps = notices("""
        A 2024-03-01 factor 1002 2024-03-15 index=topix ratio=0.8 note=published
        B - factor 1002 2024-04-03 index=topix ratio=0.6 note=published
    """)
    open_pair(book, "2024-04-03", notices=steps)
    assert book.shares("topix", START)["1002"] == 200_000
    assert book.moves("topix") == [("2024-04-03", -50_000, 2000, -100_000_000)]


def test_the_weighting_reduction_steps_from_the_factor_that_the_file_has_folded_in(book):
    # Six steps have passed, so 200,000 index shares stand for 0.4. April's step is to 0.3.
    decisions = notices("""
        A 2021-07-09 tradable_review 1002 2021-07-09 amount=1000000000
        B 2022-10-07 tradable_review 1002 2022-10-07 amount=1000000000
    """)
    open_pair(book, "2024-04-30", notices=decisions)
    assert book.moves("topix") == [("2024-04-30", -50_000, 2000, -100_000_000)]


def real_shares(book, *rows):
    closes = dict.fromkeys(("1001", "1002", "1003"), 1000)
    book.load(
        indices=indices(START, "topix", "ex-topix"),
        securities=securities(START, "1001 prime 1000 0.25 core30", *(f"100{n} prime 1000 1 core30" for n in (2, 3))),
        prices=flat(START, "2024-04-02", closes),
    )
    book.load(weights=weights("2024-04-02", *rows), prices=flat("2024-04-03", "2024-04-03", closes))
    return closes


def test_a_weight_file_changes_the_float_of_real_shares_and_a_notice_does_not_count_it_again(book):
    closes = real_shares(book, "1001 20", "1002 40", "1003 40")  # half of each other stock: an FFW of 0.5
    book.load(
        notices=notices("F - ffw_change 1001 2024-04-04 ffw=0.5"), prices=flat("2024-04-04", "2024-04-04", closes)
    )
    assert book.moves("topix") == [("2024-04-03", 250, 1000, 250_000)]
    assert book.shares("ex-topix")["1001"] == 1000
    assert book.warned("ffw_above_one") == []


def test_a_weight_that_needs_an_ffw_above_one_is_warned_of(book):
    real_shares(book, "1001 37.5", "1002 31.25", "1003 31.25")  # 1.2 times each other stock
    assert book.shares("topix")["1001"] == 1200
    assert [row["code"] for row in book.warned("ffw_above_one")] == ["1001"]


SPLIT = notices("S - split 1003 2024-04-04 ratio=4")
WITH_NEWCOMER = weights("2024-04-02", "1001 48", "1002 32", "1003 20")


def before_the_newcomer(book, **files):
    """1003 is no member yet. It closes at 2,000, and at 500 from its split."""
    changes = {START: {"1003": 2000}, "2024-04-04": {"1003": 500}}
    open_pair(book, "2024-04-05", changes=changes, options={"allow_unknown": True}, **files)


def test_a_newcomer_has_the_split_that_was_kept_from_a_market_wide_file(book):
    before_the_newcomer(book, notices=SPLIT)
    book.load({"strict": True}, weights=WITH_NEWCOMER, prices=flat("2024-04-08", "2024-04-08", PAIR | {"1003": 550}))
    # A quarter of the others' 1 billion is 125,000 shares at 2,000, and four times as many after the split.
    assert book.shares("topix")["1003"] == 500_000
    assert level(book) == 1020


def test_market_wide_notices_need_allow_unknown_even_for_a_stock_without_closes(book):
    open_pair(book)
    unfiltered = notices("S - split 7777 2024-04-02 ratio=2\nD - dividend 8888 2024-04-02 amount=5")
    assert all("--allow-unknown" in str(problem) for problem in book.refused(notices=unfiltered))
    book.load({"allow_unknown": True, "strict": True}, notices=unfiltered, prices=flat(START, "2024-04-02", PAIR))
    assert (len(book.sql("FROM notices")), book.moves("topix")) == (2, [])


def test_a_newcomers_closes_since_the_files_date_are_checked(book):
    before_the_newcomer(book)
    (problem,) = book.refused({"strict": True}, weights=WITH_NEWCOMER)
    assert "1003, new in the weight file, closed at 500 against a reference price of 2,000" in str(problem)
    book.load({"strict": True}, weights=WITH_NEWCOMER, notices=SPLIT)
    assert book.warned("price_limit") == []


def test_a_member_with_no_close_enters_after_its_first_at_its_value_in_the_file(book):
    book.load(
        indices=topix(START),
        weights=weights(START, "1001 48", "1002 32", "1003 20 Mid400"),
        prices=flat(START, "2024-04-04", PAIR, {"2024-04-03": {"1003": 500}, "2024-04-04": {"1003": 550}}),
    )
    assert [row["code"] for row in book.warned("left_out")] == ["1003"]
    assert book.moves("topix") == [("2024-04-04", 400_000, 500, 200_000_000)]
    assert book.levels("topix")["level"] == [1000, 1000, 1000, 1020]
    periods = book.sql("SELECT listed_shares, tier FROM securities WHERE code = '1003' ORDER BY valid_from")
    assert periods.rows == [(None, "mid400"), (400_000, "mid400")]


def size_review(book, traded_since, without_closes=()):
    """Core30 has 1001 to 1029, at 3% each, and the smallest, 1045. 1030 to 1044 are 0.85% each."""
    rows = [*(f"{1001 + n} 3" for n in range(29)), *(f"{1030 + n} 0.85 Large70" for n in range(15)), "1045 0.25"]
    closes = {row[:4]: 1000 for row in rows if row[:4] not in without_closes}
    book.load(
        indices=topix("2025-08-29") + indices("2025-08-29", "core30"),
        weights=weights("2025-08-29", *rows),
        prices=flat(traded_since, "2025-10-31", closes, traded=dict.fromkeys(closes, 10**6)),
    )
    return {row["code"]: row for row in book.review("core30")}


def test_a_member_without_closes_keeps_its_place_in_a_review(book):
    review = size_review(book, "2024-08-01", without_closes=["1001"])
    changes = {code: row["decision"] for code, row in review.items() if row["decision"] in ("added", "dropped")}
    assert changes == {"1030": "added", "1045": "dropped"}  # and not 1031 in place of 1001
    assert set(book.shares("core30")) == {str(code) for code in range(1002, 1031)}
    assert any("keep their places" in row["message"] and "1001" in row["message"] for row in book.warnings())


def test_a_review_on_under_a_year_of_traded_value_is_only_a_preview(book):
    review = size_review(book, "2025-08-01")
    assert (review["1030"]["decision"], review["1045"]["decision"]) == ("added", "dropped")
    assert book.moves("core30") == []
    assert any("only a preview" in row["message"] for row in book.warned("review_lacking"))


def test_a_constituent_with_no_row_for_five_business_days_is_warned_of_once(book):
    open_pair(book, "2024-04-05", changes={"2024-04-02": {"1002": None}}, options={"allow_gaps": True})
    assert book.warned("no_rows") == []
    report = book.load({"allow_gaps": True}, prices=flat("2024-04-08", "2024-04-19", {"1001": 1000}))
    assert [(row["date"], row["code"]) for row in book.warned("no_rows")] == [(day("2024-04-08"), "1002")]
    assert "40.00% at stale prices (no rows for 1002)" in str(report)
    book.load(notices=notices("X - delisting 1002 2024-04-02"), prices=flat("2024-04-22", "2024-04-22", {"1001": 1000}))
    assert (book.coverage().stale, book.coverage().vanished_codes) == (0, ())


def test_a_suspended_stock_with_empty_closes_is_stale_but_has_not_vanished(book):
    report = open_pair(book, "2024-04-19", changes={"2024-04-02": {"1002": ""}})
    assert (report.coverage.stale, report.coverage.vanished_codes, book.warned("no_rows")) == (D("0.4"), (), [])


def test_coverage_gives_the_weight_left_out_and_stale_and_the_files_age(book):
    report = book.load(
        indices=topix(START),
        weights=weights(START, "1001 70", "1002 25", "1003 5"),
        prices=flat(START, "2024-04-08", PAIR, {"2024-04-08": {"1002": ""}}),
    )
    line = "5.00% of TOPIX left out; 25.00% at stale prices; the last weight file, of 2024-04-01, is 7 day(s) old"
    assert f"Coverage: {line}" in str(report)
    assert book.coverage() == report.coverage
    assert report.coverage.left_out_codes == ("1003",)


def test_there_is_no_coverage_without_topix(book):
    report = book.load(
        indices=indices(START, mine=["1001"]),
        securities=securities(START, "1001 standard 1000 1"),
        prices=flat(START, START, {"1001": 1000}),
    )
    assert (report.coverage, "Coverage" in str(report)) == (None, False)
