"""Holdings files open an index and keep it in line."""

import pytest
from holders import (
    START,
    april,
    closes,
    each,
    is_sound,
    level,
    of,
    open_on_a_fund,
    open_on_real_shares,
    pcf,
    table,
    value,
    weight_file,
)
from support import flat, indices, notices, securities

from indexledger import InputError

GROWTH, TOPIX = of("growth250"), of("topix")
OFFERING = notices("N 2024-03-20 public_offering 1001 2024-04-02 shares=400000")  # acts on the 3rd
SPLIT = notices("S 2024-03-20 split 1001 2024-04-03 ratio=2")


def test_a_pcf_opens_an_index_at_its_own_prices(book):
    book.load(
        GROWTH,
        indices=indices(START, growth250='level = "700"'),
        pcf=pcf(2, {"1001": 10_000, "1002": 5_000, "130A": 20_000}, {"1002": 2000}),
        prices=flat(april(2), april(2), {"1001": 1100, "1002": 2000, "130A": 1000}),
    )
    assert level(book, "growth250") == "717.50"  # a quarter of the fund rises by 10%
    assert book.shares("growth250").keys() == {"1001", "1002", "130A"}
    assert len(book.warned("notional_scale")) == 1
    assert is_sound(book)


@pytest.mark.on_disk
@pytest.mark.parametrize("command", ["levels", "constituents"])
def test_a_funds_size_is_shown_as_notional(book, command):
    open_on_a_fund(book)
    done = book.run(command, "growth250")
    assert "notional" in done.stdout + done.stderr


def test_a_market_value_makes_the_amounts_real(book):
    open_on_a_fund(book, more="market_value = 15000000000")  # 30 times the fund
    assert book.shares("growth250") == each(3_000_000)
    assert value(book, "growth250") == 15_000_000_000
    assert not book.warned("notional_scale")


def test_weights_are_in_force_from_the_next_morning(book):
    book.load(
        indices=indices(START, mine=""),
        first=table("weight", 1, {"1001": "60%", "1002": "40%"}, "mine"),
        second=table("weight", 3, {"1001": "50%", "1002": "50%"}, "mine"),
        prices=flat(
            START, april(4), {"1001": 1000, "1002": 1000}, {april(2): {"1001": 1100}, april(4): {"1002": 1100}}
        ),
    )
    assert [row["level"] for row in book.levels("mine")] == [1000, 1060, 1060, 1113]  # 1,060 x 1.05


def test_index_shares_are_exact_and_in_force_on_their_date(book):
    counts = {1: 500_000, 2: 600_000, 3: 600_000}
    book.load(
        {"strict": True},
        indices=indices(START, mine=""),
        prices=flat(START, april(3), {"1001": 1000, "1002": 2000}, {april(2): {"1002": 2100}}),
        **{f"day{n}": table("index_shares", n, {"1001": 10**6, "1002": one}, "mine") for n, one in counts.items()},
    )
    assert book.moves("mine") == [(april(2), 100_000, 2000, 200_000_000)]
    assert book.levels("mine")[1]["bmv"] == 2_200_000_000
    assert level(book, "mine") == "1027.27"  # 2.26 / 2.2
    assert not book.warned("notional_scale")


def test_a_quiet_day_posts_nothing_though_the_fund_has_grown(book):
    shares = {"1001": 1_234_567, "1002": 765_432, "1003": 345_678, "1004": 98_765, "1005": 4_321}
    opening = table("index_shares", 1, shares, "mine")
    book.load(indices=indices(START, mine=""), shares=opening, prices=closes(1, 2))
    for when, size in ((3, 0.1), (4, 0.1137), (5, 0.0871)):
        lots = {code: round(count * size / 100) * 100 for code, count in shares.items()}
        book.load(of("mine", strict=True), pcf=pcf(when, lots), prices=closes(when))
    assert book.moves("mine") == []


def test_a_pcf_changes_shares_and_members_and_names_itself(book):
    open_on_a_fund(book)
    held = pcf(3, each(110_000, {"1002": 109_900, "1003": 132_000, "1005": None, "1009": 110_000}))
    book.load(GROWTH | {"strict": True}, basket=held, prices=closes(3, 3, {"1003": 1100, "1005": None, "1009": 1200}))
    rows = book.audit("growth250")
    assert {row["code"]: round(row["shares_change"]) for row in rows} == {
        "1003": 20_000,
        "1005": -100_000,
        "1009": 100_000,
    }
    assert all(row["kind"] == "holdings_file" and "basket.csv" in row["rule"] for row in rows)
    assert level(book, "growth250") == "1061.54"  # (3 + 1.2 x 1.1 + 1.2) / (3 + 1.2 + 1)
    before = book.head()
    book.load(GROWTH, basket=held)
    assert book.head() == before
    assert is_sound(book)


def test_what_the_mornings_notices_did_is_not_counted_again(book):
    open_on_a_fund(book)
    told = """
        S 2024-03-20 split 1001 2024-04-03 ratio=2
        X 2024-03-20 delisting 1002 2024-04-03
        F 2024-03-20 factor 1003 2024-04-03 ratio=0.5 index=growth250 note=announced
    """
    book.load(
        GROWTH | {"strict": True},
        notices=notices(told),
        pcf=pcf(3, each(100_000, {"1001": 200_000, "1002": None, "1003": 50_000}), {"1001": 500}),
        prices=closes(3, 3, {"1001": 550, "1002": None}),
    )
    assert sorted(row["notice"] for row in book.audit("growth250")) == ["F", "S", "X"]
    assert level(book, "growth250") == "1028.57"  # (1.1 + 0.5 + 2) / 3.5


@pytest.mark.parametrize("price", [500, 1000], ids=["adjusted", "unadjusted"])
def test_a_known_split_counts_once_whatever_the_files_price(book, price):
    open_on_a_fund(book)
    held = pcf(3, each(100_000, {"1001": 200_000}), {"1001": price})
    book.load(GROWTH, notices=SPLIT, pcf=held, prices=closes(3, 3, {"1001": 550}))
    assert book.shares("growth250") == each(100_000, {"1001": 200_000})
    assert level(book, "growth250") == "1020.00"


def test_a_file_with_the_shares_and_price_of_before_a_split_does_not_undo_it(book):
    open_on_a_fund(book)
    book.load(GROWTH, notices=SPLIT, pcf=pcf(3, each(100_000)), prices=closes(3, 3, {"1001": 500}))
    assert book.shares("growth250") == each(100_000, {"1001": 200_000})


def test_a_pcf_shows_a_split_and_its_late_notice_adds_nothing(book):
    open_on_a_fund(book)
    book.load(GROWTH, pcf=pcf(3, each(100_000, {"1001": 200_000}), {"1001": 500}), prices=closes(3, 3, {"1001": 500}))
    assert level(book, "growth250") == "1000.00"
    assert [row["code"] for row in book.warned("split_from_file")] == ["1001"]
    book.load(notices=SPLIT, prices=closes(4, 4, {"1001": 500}))
    assert book.shares("growth250") == each(100_000, {"1001": 200_000})
    assert level(book, "growth250") == "1000.00"
    assert is_sound(book)


@pytest.mark.parametrize("file_day", [3, 4, 5])
@pytest.mark.parametrize("notice_day", [3, 4, 5])
@pytest.mark.sampled(4)
def test_a_notice_and_a_file_agree_in_either_order(book, notice_day, file_day):
    """Both are of the 3rd, and come with the prices of these days. 400,000 shares at an FFW of 0.5 are 200,000."""
    open_on_real_shares(book)
    for when in (3, 4, 5):
        files = {"notices": OFFERING} if when == notice_day else {}
        files |= {"pcf": pcf(3, each(100_000, {"1001": 120_000}))} if when == file_day else {}
        book.load(TOPIX, prices=closes(when), **files)
        expected = 1_200_000 if when >= min(notice_day, file_day) else 1_000_000
        assert book.shares("topix") == each(1_000_000, {"1001": expected})
    assert book.shares("prime") == each(1_000_000, {"1001": 1_200_000})
    assert level(book, "topix") == "100.00"
    assert is_sound(book)


def test_a_late_file_catches_up_and_keeps_a_later_split(book):
    open_on_a_fund(book)
    split = notices("S 2024-03-20 split 1001 2024-04-04 ratio=2")
    book.load(notices=split, third=closes(3), fourth=closes(4, 4, {"1001": 550}))
    book.load(GROWTH, pcf=pcf(3, each(100_000, {"1001": 150_000})), prices=closes(5, 5, {"1001": 550}))
    assert book.moves("growth250")[-1] == (april(5), 100_000, 550, 55_000_000)
    assert level(book, "growth250") == "1020.00"  # 5.1 / 5, as published
    assert level(book, "growth250", restated=True) == "1027.27"  # (1.65 + 4) / 5.5
    assert is_sound(book)


def test_a_corrected_file_replaces_the_wrong_one(book):
    open_on_a_fund(book)
    book.load(GROWTH, pcf=pcf(3, each(100_000, {"1001": 150_000})), prices=closes(3))
    right = pcf(3, each(100_000, {"1002": 150_000}))
    assert "--correct" in str(book.refused(GROWTH, pcf=right))
    book.load(GROWTH | {"correct": "wrong row"}, pcf=right, prices=closes(4, 4, {"1002": 1100}))
    assert book.shares("growth250") == each(100_000, {"1002": 150_000})
    assert level(book, "growth250") == "1027.27"  # (1.65 + 4) / 5.5
    assert is_sound(book)


def test_the_opening_file_can_be_corrected(book):
    open_on_a_fund(book)
    right = pcf(2, each(100_000, {"1001": 150_000, "1005": None}))
    book.load(GROWTH | {"correct": "wrong rows"}, pcf=right, prices=closes(3, 3, {"1001": 1100}))
    assert book.shares("growth250") == each(100_000, {"1001": 150_000, "1005": None})
    assert level(book, "growth250") == "1033.33"  # (1.65 + 3) / 4.5
    assert is_sound(book)


def test_a_file_adds_an_index_to_a_running_ledger(book):
    open_on_real_shares(book)
    held = pcf(3, {"1001": 30_000, "1002": 10_000})
    book.load(of("mine"), indices=indices(april(2), mine=""), pcf=held, prices=closes(3, 3, {"1001": 1100}))
    assert level(book, "mine") == "1075.00"
    assert level(book, "topix") == "102.00"
    assert book.moves("topix") == book.moves("prime") == []
    assert is_sound(book)


@pytest.mark.parametrize("index", ["core30", "ex-topix"])
def test_an_index_that_draws_on_topix_opens_from_its_own_file(book, index):
    open_on_a_fund(book, index)
    book.load(of(index), pcf=pcf(3, each(100_000, {"1001": 150_000})), prices=closes(3, 3, {"1001": 1100}))
    assert level(book, index) == "1027.27"  # (1.65 + 4) / 5.5
    assert is_sound(book)


def test_one_indexs_file_does_not_move_another(book):
    first, second, third = "2026-11-04", "2026-11-05", "2026-11-06"
    options, others = of("2999=growth250"), {"2001": 1000, "2002": 1000}
    book.load(
        options,
        indices=indices(first, topix='level = "1000"', growth250='level = "1000"'),
        weights=weight_file(first, each(1)),
        pcf=pcf(second, {"1004": 100_000, "2001": 100_000, "2002": 100_000}),
        prices=closes(first, second, others),
    )
    held = pcf(third, {"1004": 200_000, "2001": 100_000, "2002": 100_000})
    book.load(options, pcf=held, prices=closes(third, third, others | {"1004": 1100}))
    assert book.moves("topix") == []
    assert (level(book, "topix"), level(book, "growth250")) == ("1020.00", "1050.00")  # a fifth and a half rise 10%


def test_a_fund_and_the_weight_file_do_not_undo_each_other(book):
    """The fund never holds 1006, which is 0.1% of TOPIX, and keeps 1007 after April's weight file drops it."""
    values, tiny = each(1000, {"1006": 5, "1007": 10}), {"1006": 1000, "1007": 1000}
    held = each(100_000, {"1007": 1000})
    book.load(
        TOPIX,
        indices=indices(START, topix="market_value = 5015000000"),
        weights=weight_file(1, values),
        pcf=pcf(2, held),
        prices=closes(1, 30, tiny),
    )
    del values["1007"]
    for month_end, first, last in (
        ("2024-04-30", "2024-05-01", "2024-05-31"),
        ("2024-05-31", "2024-06-03", "2024-06-28"),
    ):
        book.load(TOPIX, weights=weight_file(month_end, values), pcf=pcf(last, held), prices=closes(first, last, tiny))
    assert [(str(row["date"]), row["code"]) for row in book.audit("topix")] == [("2024-05-01", "1007")]
    assert book.shares("topix").keys() == values.keys()
    assert is_sound(book)


@pytest.mark.parametrize("source", ["fund", "weights"])
def test_topixs_file_leaves_prime_alone_and_a_later_ffw_reaches_it(book, source):
    open_on_real_shares(book)
    shares = each(100_000, {"1001": 150_000, "1005": 50_000})
    book.load(TOPIX, held=pcf(3, shares) if source == "fund" else weight_file(2, shares), prices=closes(3))
    assert book.shares("topix") == {code: 10 * count for code, count in shares.items()}
    assert book.moves("prime") == []
    book.load(notices=notices("F 2024-04-03 ffw_change 1001 2024-04-04 ffw=0.7"), prices=closes(4))
    assert book.shares("prime") == each(1_000_000, {"1001": 1_400_000})
    assert book.shares("topix")["1001"] == 1_400_000
    assert is_sound(book)


def test_a_successor_takes_its_predecessors_value_and_the_file_agrees(book):
    open_on_a_fund(book)
    told = "H 2024-03-20 successor_listing 2001 2024-04-03 other=1001 shares=9000000 ffw=0.5 segment=growth price=2000"
    book.load(
        GROWTH,
        notices=notices(told),
        pcf=pcf(3, each(100_000, {"1001": None, "2001": 50_000}), {"2001": 2000}),
        prices=closes(3, 3, {"1001": None, "2001": 2200}),
    )
    assert book.shares("growth250") == each(100_000, {"1001": None, "2001": 50_000})
    assert {row["notice"] for row in book.audit("growth250")} == {"H"}
    assert level(book, "growth250") == "1020.00"
    assert is_sound(book)


def test_a_mergers_survivor_takes_the_absorbed_value_and_the_file_agrees(book):
    open_on_a_fund(book)
    book.load(
        GROWTH,
        notices=notices("M 2024-03-20 merger 1001 2024-04-03 other=1002 shares=7000000"),
        pcf=pcf(3, each(100_000, {"1001": 200_000, "1002": None})),
        prices=closes(3, 3, {"1001": 1100, "1002": None}),
    )
    assert book.shares("growth250") == each(100_000, {"1001": 200_000, "1002": None})
    assert {row["notice"] for row in book.audit("growth250")} == {"M"}
    assert level(book, "growth250") == "1040.00"
    assert is_sound(book)


def test_an_index_is_added_from_a_pcf_of_stocks_that_are_new_to_the_ledger(book):
    open_on_a_fund(book, "topix")
    book.load(
        GROWTH,
        indices=indices(april(2), growth250='level = "700"'),
        pcf=pcf(3, {"1002": 50_000, "2001": 150_000}),
        prices=closes(3, 3, {"1002": 1100, "2001": 1000}),
    )
    assert level(book, "growth250") == "717.50"  # a quarter rises by 10%
    assert is_sound(book)


@pytest.mark.parametrize(("shares", "price"), [(210_000, 500), (200_000, 490)])
def test_a_split_is_told_beside_an_offering_or_a_dividend(book, shares, price):
    open_on_a_fund(book)
    file = pcf(3, each(100_000, {"1001": shares}), {"1001": price})
    book.load(GROWTH, pcf=file, prices=closes(3, 3, {"1001": 500}))
    assert book.shares("growth250")["1001"] == shares
    assert level(book, "growth250") == "1000.00"


def test_a_notice_with_a_later_date_does_not_split_again(book):
    open_on_a_fund(book)
    file = pcf(3, each(100_000, {"1001": 200_000}), {"1001": 500})
    effective = notices("S 2024-03-20 split 1001 2024-04-05 ratio=2")
    book.load(GROWTH, pcf=file, notices=effective, prices=closes(3, 5, {"1001": 500}))
    assert book.shares("growth250")["1001"] == 200_000
    assert level(book, "growth250") == "1000.00"
    assert [row["notice"] for row in book.warned("counted_before")] == ["S"]
    assert is_sound(book)


def test_rights_that_only_a_file_shows_are_named(book):
    open_on_a_fund(book)
    book.load(GROWTH, pcf=pcf(3, each(100_000, {"1001": 125_000}), {"1001": 900}), prices=closes(3, 3, {"1001": 900}))
    assert ["ex-rights" in row["message"] for row in book.warned("file_price")] == [True]


def test_an_opening_price_that_is_ex_rights_does_not_fall_again(book):
    """One new share for four at 500 takes 1,000 to 900."""
    book.load(
        GROWTH,
        indices=indices(START, "growth250"),
        pcf=pcf(2, each(100_000, {"1001": 125_000}), {"1001": 900}),
        notices=notices("R 2024-03-20 rights_offering 1001 2024-04-02 ratio=0.25 price=500"),
        prices=closes(2, 2, {"1001": 900}),
    )
    assert [row["level"] for row in book.levels("growth250")] == [1000, 1000]
    assert book.shares("growth250")["1001"] == 125_000


def test_a_file_cannot_open_the_eve_of_a_spin_off_with_the_new_stock(book):
    with pytest.raises(InputError, match="start the index a day earlier or later"):
        book.load(
            GROWTH,
            indices=indices(START, "growth250"),
            pcf=pcf(2, each(100_000, {"150A": 50_000}), {"1001": 800, "150A": 400}),
            notices=notices("P 2024-03-20 spin_off 1001 2024-04-02 other=150A ratio=0.5 price=400"),
        )


@pytest.mark.parametrize(("stated", "left"), [(1_800_000, 1_800_000), (2_100_000, 1_900_000)])
def test_a_cancellation_that_a_table_has_shown_counts_once(book, stated, left):
    open_on_real_shares(book)
    book.load(
        shares=table("listed_shares", 3, {"1001": stated}),
        notices=notices("C 2024-03-15 treasury_cancellation 1001 2024-03-15 shares=200000"),
        prices=closes(3, 30),
    )
    assert book.shares("prime")["1001"] == left // 2
    assert is_sound(book)


def test_an_accepted_file_may_replace_every_member(book):
    open_on_a_fund(book)
    file, prices = pcf(3, {"2001": 100, "2002": 300}), closes(3, 3, {"2001": 1080, "2002": 1000})
    book.load(of("growth250", accept=[f"growth250:{april(3)}"]), pcf=file, prices=prices)
    assert book.shares("growth250") == {"2001": 125_000, "2002": 375_000}
    assert level(book, "growth250") == "1020.00"
    assert is_sound(book)


def test_a_split_may_drop_part_of_a_share_that_counts_as_many(book):
    """The fund's file makes each of 777 listed shares count as over a thousand."""
    rows = (f"{code} prime {count} 1 mid400" for code, count in each(1_000_000, {"1001": 777}).items())
    book.load(indices=indices(START, "topix"), securities=securities(START, *rows), prices=closes(1))
    book.load(
        GROWTH,
        indices=indices(START, "growth250"),
        pcf=pcf(2, each(100_000)),
        notices=notices("S 2024-03-20 split 1001 2024-04-03 ratio=1.1"),
        prices=closes(2, 3),
    )
    assert book.shares("topix")["1001"] == 854
    assert is_sound(book)


def test_an_ffw_that_topixs_file_implies_is_marked_until_one_is_given(book):
    def marked(index):
        return [row["code"] for row in book.constituents(index) if row["implied"]]

    open_on_real_shares(book)
    book.load(TOPIX, pcf=pcf(3, each(100_000, {"1001": 120_000})), prices=closes(3))
    assert (marked("topix"), marked("prime")) == (["1001"], ["1001"])
    book.load(ffw=table("ffw", 4, {"1001": 0.6}), prices=closes(4))
    assert (marked("topix"), marked("prime")) == ([], [])
