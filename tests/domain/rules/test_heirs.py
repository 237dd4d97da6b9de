"""Successors, survivors and codes that change hands."""

from support import PAIR, business_days, flat, indices, notices, pair, securities


def test_a_survivor_keeps_the_tier_that_it_inherited_while_waiting_to_enter(book):
    start = "2024-06-03"
    book.load(
        indices=indices(start, "topix", "large70"),
        securities=securities(start, "1001 prime 70000 1 large70", "1002 prime 60000 1 large70", "1003 standard 40 1"),
        notices=notices("""
            T 2024-06-03 segment_transfer 1003 2024-06-12 segment=prime
            M 2024-06-03 merger 1003 2024-06-20 other=1002 shares=120000
        """),
        prices=flat(start, "2024-08-01", PAIR | {"1003": 1000}, {"2024-06-20": {"1002": None}}),
    )
    # The transfer alone would have put it in Micro Cap on 31 July.
    assert book.shares("large70", "2024-06-20") == book.shares("large70") == {"1001": 70_000, "1003": 120_040}


def test_a_successor_since_the_base_date_is_ranked_as_its_predecessor(book):
    start, codes = "2024-08-29", [str(4000 + rank) for rank in range(1, 34)]
    # 4003 is third by float value but in Large70, and 4031 to 4033 are too small to replace anyone.
    rows = [
        f"{code} prime {(100 - rank) * 1000} 1 {'large70' if rank == 3 or rank > 30 else 'core30'}"
        for rank, code in enumerate(codes, 1)
    ]
    book.load(
        indices=indices(start, "core30"),
        securities=securities(start, *rows),
        notices=notices("""
            X 2024-08-29 delisting 4003 2024-09-12
            H 2024-08-29 successor_listing 500A 2024-09-17 other=4003 shares=194000 ffw=1 segment=prime price=300
        """),
        prices=flat(
            start,
            "2024-10-31",
            dict.fromkeys(codes, 600),
            {"2024-09-12": {"4003": None}, "2024-09-17": {"500A": 300}},
            dict.fromkeys([*codes, "500A"], 5000),
        ),
    )
    (row,) = book.review("core30", code="500A")
    assert (row["float_value"], row["float_rank"]) == (97_000 * 600, 3)
    assert set(book.shares("core30")) == set(codes[:30]) - {"4003"} | {"500A"}


def test_a_code_that_is_given_out_again_carries_none_of_its_history(book):
    start = "2024-07-01"
    book.load(
        indices=indices(start, "topix"),
        securities=securities(start, "1001 prime 9000 1 core30", "1002 prime 8000 1 core30"),
        notices=notices("""
            D 2024-07-01 dividend 1002 2024-07-09 amount=45
            C 2024-07-01 code_change 1002 2024-07-17 other=700A
            L 2024-07-22 listing 1002 2024-08-06 shares=3000 ffw=1 segment=prime effective=2024-08-08
            E 2024-08-20 dividend 1002 2024-09-26
        """),
        prices=flat(
            start,
            "2024-10-07",
            PAIR,
            {"2024-07-17": {"1002": None, "700A": 2000}, "2024-08-06": {"1002": 2000}},
            dict.fromkeys(("1001", "1002", "700A"), 100),
        ),
    )
    traded = {row["code"]: row["traded_value"] for row in book.review("core30")}
    assert traded["700A"] == 100 * len(business_days(start, "2024-08-30"))
    assert traded["1002"] == 100 * len(business_days("2024-08-06", "2024-08-30"))
    assert sum(book.audit("topix")["dividend"]) == 8000 * 45
    assert [found["notice"] for found in book.warned("no_estimate")] == ["E"]


def test_a_notice_filed_under_a_code_that_the_stock_takes_later_is_that_stocks(book):
    book.load(
        **pair(),
        notices=notices("""
            S 2024-03-15 split 700A 2024-04-04 ratio=2.5
            C 2024-03-15 code_change 1002 2024-04-10 other=700A
        """),
        prices=flat(
            "2024-04-01", "2024-04-10", PAIR, {"2024-04-04": {"1002": 800}, "2024-04-10": {"1002": None, "700A": 800}}
        ),
    )
    assert book.shares("pair", "2024-04-04")["1002"] == book.shares("pair")["700A"] == 1_250_000
    assert set(book.levels()["level"]) == {1000}
