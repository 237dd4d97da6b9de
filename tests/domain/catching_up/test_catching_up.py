"""Once a late or revised notice has come due, holdings are those that the same facts, told in time, would give."""

from datetime import date
from decimal import Decimal as D

import pytest
from support import PAIR, as_csv, flat, indices, notices, pair, securities

START = "2024-04-01"


def segment_market(*ids):
    """1001 and 1002 of `pair`, in the Prime index unless other indices are named."""
    return {
        "indices": indices(START, *(ids or ["prime"])),
        "securities": securities(START, "1001 prime 2000000 0.5 topix", "1002 prime 500000 1 topix"),
    }


def test_a_late_split_leaves_alone_the_shares_issued_after_its_ex_date(book):
    book.load(
        **pair(),
        notices=notices("""
            S 2024-04-18 split 1002 2024-04-08 ratio=4
            O 2024-04-02 public_offering 1002 2024-04-10 shares=60000
        """),
        prices=flat(START, "2024-04-19", PAIR, {"2024-04-08": {"1002": 500}}),
    )
    # 500,000 x 4 + 60,000, of which the 1,500,000 that were missing come in at 500.
    assert book.shares("pair")["1002"] == 2_060_000
    assert book.moves("pair")[-1] == ("2024-04-19", 1_500_000, 500, 750_000_000)
    assert book.audit("pair")["notice"] == ["O", "S"]


def test_a_late_split_divides_a_price_that_has_been_carried_since_the_ex_date(book):
    book.load(
        **pair(),
        notices=notices("S 2024-04-10 split 1002 2024-04-08 ratio=5"),
        prices=flat(START, "2024-04-16", PAIR, {"2024-04-08": {"1002": ""}, "2024-04-15": {"1002": 400}}),
    )
    # 500,000 at 2,000 becomes 2,500,000 at 400, so there is no amount.
    assert book.moves("pair") == [("2024-04-11", 2_000_000, 400, 0)]
    assert set(book.levels()["level"]) == {1000}


def test_a_revised_split_also_rescales_the_count_that_it_scaled(book):
    book.load(
        **pair(),
        notices=notices("""
            T 2024-04-01 third_party_allotment 1002 2024-04-03 shares=20000
            S 2024-04-01 split 1002 2024-04-09 ratio=2
            R 2024-04-17 split 1002 2024-04-09 ratio=5 revises=S
        """),
        prices=flat(START, "2024-04-30", PAIR, {"2024-04-09": {"1002": 400}}),
    )
    assert book.shares("pair", "2024-04-26")["1002"] == 520_000 * 2
    assert book.shares("pair")["1002"] == 520_000 * 5


def test_a_late_ffw_does_not_overwrite_one_of_a_later_date(book):
    book.load(
        **pair(),
        notices=notices("""
            OLD 2024-04-16 ffw_change 1001 2024-04-04 ffw=0.3
            NEW 2024-04-02 ffw_change 1001 2024-04-11 ffw=0.65
        """),
        prices=flat(START, "2024-04-18", PAIR),
    )
    # 2,000,000 x (0.65 - 0.5), and nothing for the older figure.
    assert book.moves("pair") == [("2024-04-11", 300_000, 1000, 300_000_000)]


def test_a_revised_ffw_counts_though_a_later_notice_set_the_liquidity_factor(book):
    book.load(
        **pair(),
        notices=notices("""
            F 2024-04-01 ffw_change 1001 2024-04-04 ffw=0.4
            L 2024-04-01 ffw_change 1001 2024-04-09 liquidity=0.75
            R 2024-04-15 ffw_change 1001 2024-04-04 ffw=0.9 revises=F
        """),
        prices=flat(START, "2024-04-30", PAIR),
    )
    assert book.shares("pair")["1001"] == 1_350_000  # 2,000,000 x 0.9 x 0.75


def test_a_late_dividend_is_paid_on_the_shares_of_the_eve_of_its_ex_date(book):
    book.load(
        **segment_market(),
        notices=notices("""
            L 2024-04-01 listing 300A 2024-04-16 shares=800000 ffw=1 segment=prime
            O 2024-04-01 public_offering 1002 2024-05-29 shares=100000
            D 2024-06-05 dividend 300A 2024-05-28 amount=40
            E 2024-06-05 dividend 1002 2024-05-28 amount=30
        """),
        prices=flat(START, "2024-06-06", PAIR, {"2024-04-16": {"300A": 700}}),
    )
    # 300A entered on 31 May, and 1002 had 500,000 shares until the 30th.
    paid = [(row["code"], row["dividend"]) for row in book.audit("prime") if row["dividend"]]
    assert paid == [("1002", 500_000 * 30)]
    assert book.shares("prime")["300A"] == 800_000


def test_a_dividend_can_be_revised_years_later(book):
    book.load(
        **pair("2021-04-01"),
        notices=notices("""
            D1 2021-04-01 dividend 1001 2021-04-27 amount=10
            D2 2021-04-01 dividend 1001 2023-06-28 amount=10
            R 2023-07-03 dividend 1001 2021-04-27 amount=13 revises=D1
        """),
        prices=flat("2021-04-01", "2023-07-31", PAIR),
    )
    (row,) = book.audit("pair", start="2023-07-01")
    assert (row["date"], row["notice"], row["dividend"]) == (date(2023, 7, 31), "R", 1_000_000 * 3)


def test_a_late_official_list_keeps_a_stock_that_entered_after_its_date(book):
    closes = PAIR | {"300A": 700}
    book.load(
        **segment_market("topix"),
        notices=notices("L 2024-04-01 listing 300A 2024-04-16 shares=800000 ffw=1 segment=prime"),
        prices=flat(START, "2024-06-10", PAIR, {"2024-04-16": closes}),
    )
    book.load(
        notices=notices("O - official_list - 2024-05-15 index=topix other=1001"),
        prices=flat("2024-06-11", "2024-06-11", closes),
    )
    assert book.shares("topix") == {"1001": 1_000_000, "300A": 800_000}


def test_a_listing_whose_segment_is_revised_moves_to_that_segments_indices(book):
    book.load(
        indices=indices(START, "topix", "growth250"),
        securities=securities(START, "1001 prime 2000000 0.5 topix", "1002 growth 500000 1 growth250"),
        notices=notices("""
            L 2024-04-02 listing 300A 2024-04-16 shares=800000 ffw=0.25 segment=growth
            R 2024-06-10 listing 300A 2024-04-16 shares=800000 ffw=0.25 segment=prime revises=L
        """),
        prices=flat(START, "2024-06-11", PAIR, {"2024-04-16": {"300A": 700}}),
    )
    assert book.moves("growth250") == [
        ("2024-05-31", 200_000, 700, 140_000_000),
        ("2024-06-11", -200_000, 700, -140_000_000),
    ]
    assert book.moves("topix") == [("2024-06-11", 200_000, 700, 140_000_000)]


def test_a_late_weight_file_does_not_repeat_a_late_split_that_it_holds(book):
    def weights(day):
        header = "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分\n"
        rows = (("1001", 60), ("1002", 40))
        return header + "".join(f"{day},見本{c},{c},小売業,{weight}.0000%,TOPIX Mid400\n" for c, weight in rows)

    after = PAIR | {"1002": 500}
    book.load(
        indices=indices("2024-04-30", "topix") + "market_value = 5000000000\n",
        weights=weights("20240430"),
        prices=flat("2024-04-30", "2024-05-31", PAIR, {"2024-05-29": after}),
    )
    book.load(
        notices=notices("S 2024-05-01 split 1002 2024-05-29 ratio=4"), prices=flat("2024-06-03", "2024-06-27", after)
    )
    book.load(weights=weights("20240531"), prices=flat("2024-06-28", "2024-06-28", after))
    # 60% of 5 billion at 1,000; and 40% of it at 2,000, split in four.
    assert {code: round(shares) for code, shares in book.shares("topix").items()} == {
        "1001": 3_000_000,
        "1002": 4_000_000,
    }


def test_a_listing_from_before_the_opening_enters_though_a_later_import_brings_it(book):
    book.load(**segment_market(), prices=flat(START, "2024-04-03", PAIR))
    book.load(
        notices=notices("L 2024-02-20 listing 300A 2024-03-12 shares=800000 ffw=0.5 segment=prime"),
        prices=flat("2024-04-04", "2024-04-30", PAIR | {"300A": 700}),
    )
    assert book.moves("prime") == [("2024-04-30", 400_000, 700, 280_000_000)]


def test_a_factor_from_before_the_opening_is_in_force_at_it(book):
    book.load(
        **pair(),
        notices=notices("F 2023-10-06 factor 1002 2023-10-31 index=pair ratio=0.25 note=capped"),
        prices=flat(START, "2024-04-02", PAIR),
    )
    # 250 million of 1,250 million.
    assert book.constituents("pair", as_of=START)["weight"] == [D("0.8"), D("0.2")]
    assert book.moves("pair") == []


def test_a_notice_may_have_over_a_thousand_versions(book):
    rows = [
        {"id": f"V{n}", "kind": "public_offering", "code": "1002", "date": "2024-04-02", "shares": 1000 + n}
        | ({"announced": "2024-04-05", "revises": f"V{n - 1}"} if n else {})
        for n in range(1100)
    ]
    book.load(**pair(), notices=as_csv(rows[::-1]), prices=flat(START, "2024-04-30", PAIR))
    assert book.moves("pair") == [("2024-04-03", 1000, 2000, 2_000_000), ("2024-04-30", 1099, 2000, 2_198_000)]
    assert book.shares("pair", restated=True)["1002"] == 502_099
    assert len(book.notice("V550").versions) == 1100


# Nothing is silent, and nothing that was accepted refuses a later day.


@pytest.mark.parametrize(
    "row",
    ["N 2024-04-03 ffw_change 1001 2024-04-01 ffw=0.9", "N 2024-04-03 public_offering 1002 2014-04-03 shares=7000"],
)
def test_a_notice_announced_after_the_opening_but_due_by_it_is_warned_of(book, row):
    book.load(**pair(), prices=flat(START, "2024-04-03", PAIR))
    files = {"notices": notices(row), "prices": flat("2024-04-04", "2024-04-04", PAIR)}
    assert "N was due by the opening" in book.refused({"strict": True}, **files)[0].cause
    book.load(**files)
    assert [found["notice"] for found in book.warned("not_applied")] == ["N"]
    assert book.moves("pair") == []


def test_an_inclusion_that_a_later_delisting_overtakes_is_skipped_with_a_warning(book):
    book.load(
        **pair() | {"indices": indices(START, one=["1002"])},
        notices=notices("I 2024-04-01 include 1001 2024-04-17 index=one note=chosen"),
        prices=flat(START, "2024-04-03", PAIR),
    )
    book.load(notices=notices("X 2024-04-03 delisting 1001 2024-04-12"))
    book.load(prices=flat("2024-04-04", "2024-04-17", PAIR, {"2024-04-12": {"1001": None}}))
    assert book.shares("one") == {"1002": 500_000}
    assert book.sql("SELECT status FROM notices WHERE id = 'I'")["status"] == ["skipped"]
    assert any(found["notice"] == "I" and "1001" in found["message"] for found in book.warned("not_applied"))


def test_an_idle_inclusion_for_the_day_after_a_closure_is_refused_by_strict(book):
    book.load(**pair(), notices=notices("X - market_closure - 2024-04-03"), prices=flat(START, "2024-04-02", PAIR))
    (problem,) = book.refused({"strict": True}, notices=notices("I - include 1001 2024-04-04 index=pair note=chosen"))
    assert "include I changes nothing" in problem.cause


def test_dividends_above_the_whole_index_are_left_out_with_a_warning(book):
    """1002 pays 10 million yen and leaves, and what is left of the index is worth 1 million."""
    opening = pair() | {"securities": securities(START, "1001 prime 1000 1", "1002 prime 500000 1")}
    told = notices("D - dividend 1002 2024-04-02 amount=20\nX - delisting 1002 2024-04-02")
    book.load(**opening, notices=told, prices=flat(START, "2024-04-02", PAIR))
    assert book.levels()["total_return"] == [1000, 1000]
    assert [found["index_id"] for found in book.warned("dividends_left_out")] == ["pair"]


def test_no_late_notice_is_lost_when_a_revision_of_that_same_day_ties_two_stocks(book):
    told = """
        A 2024-04-08 public_offering 1001 2024-04-02 shares=2000
        B 2024-04-08 public_offering 1002 2024-04-03 shares=3000
        X 2024-04-01 public_offering 1001 2024-05-20 shares=500
        Y 2024-04-09 public_offering 1002 2024-05-20 shares=500 revises=X
    """
    book.load(**pair(), notices=notices(told), prices=flat(START, "2024-04-09", PAIR))
    assert book.shares("pair") == {"1001": 1_001_000, "1002": 503_000}
    assert book.audit("pair")["notice"] == ["A", "B"]


def test_a_final_dividend_whose_estimate_is_moved_away_refuses_no_later_day(book):
    book.load(
        **pair(),
        notices=notices("""
            D 2024-04-01 dividend 1002 2024-04-08 amount=20
            F 2024-04-12 dividend_final 1002 2024-04-08 amount=26
        """),
        prices=flat(START, "2024-04-12", PAIR),
    )
    book.load(notices=notices("R 2024-04-12 dividend 1002 2024-04-09 amount=20 revises=D"))
    book.load(prices=flat("2024-04-15", "2024-04-30", PAIR))
    assert sum(book.audit("pair")["dividend"]) == 500_000 * 20
    assert "F" in [found["notice"] for found in book.warned("not_applied")]


def test_an_empty_index_stands_still_when_its_last_dividend_is_withdrawn(book):
    book.load(
        **pair() | {"indices": indices(START, "prime", one=["1002"])},
        notices=notices("""
            D 2024-04-01 dividend 1002 2024-04-04 amount=50
            X 2024-04-01 delisting 1002 2024-04-09
        """),
        prices=flat(START, "2024-04-12", PAIR, {"2024-04-04": {"1002": 1950}, "2024-04-09": {"1002": None}}),
    )
    book.load(notices=notices("W 2024-04-12 withdrawal - - revises=D"))
    book.load(prices=flat("2024-04-15", "2024-05-01", {"1001": 1000}))
    assert set(book.levels("one", start="2024-04-04")["level"]) == {975}  # 1,950 / 2,000
    assert book.verify().ok


def test_an_index_that_cannot_start_blocks_no_later_day(book):
    book.load(**pair(), prices=flat(START, "2024-04-02", PAIR))
    book.load(indices=indices("2024-04-08", "mid400"))  # the securities give no tiers
    book.load(prices=flat("2024-04-03", "2024-04-09", PAIR))
    assert book.levels(start="2024-04-09")["index_id"] == ["pair"]
    assert any("mid400" in message for message in book.warnings()["message"])


def test_an_index_that_hindsight_upsets_does_not_take_the_restated_view_from_the_others(book):
    book.load(**segment_market(), prices=flat(START, "2024-04-10", PAIR))
    book.load(indices=indices("2024-04-10", later=["1001", "1002"]))
    book.load(
        notices=notices("X 2024-04-02 delisting 1001 2024-04-08"),
        prices=flat("2024-04-11", "2024-04-11", {"1002": 2200}),
    )
    last = book.levels("prime", restated=True)[-1]
    assert (last["level"], last["constituents"]) == (1100, 1)


def test_adding_topix_with_other_members_cannot_move_a_running_tier(book):
    closes = PAIR | {"1003": 400}
    book.load(
        indices=indices(START, "large70"),
        securities=securities(
            START, "1001 prime 9000 1 large70", "1002 prime 7000 1 large70", "1003 prime 50 1 mid400"
        ),
        prices=flat(START, "2024-04-03", closes),
    )
    following = flat("2024-04-04", "2024-04-04", closes)
    problems = book.refused(indices=indices("2024-04-03", "topix") + 'members = ["1002", "1003"]\n', prices=following)
    assert "topix" in problems[0].cause
    book.load(indices=indices("2024-04-03", "topix"), prices=following)
    assert set(book.levels("large70")["level"]) == {1000}
    assert book.shares("large70") == {"1001": 9000, "1002": 7000}
