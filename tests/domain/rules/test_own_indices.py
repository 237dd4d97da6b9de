from decimal import Decimal as D

import pytest
from support import PAIR, flat, indices, notices, pair, securities

STOCKS = [f"{1000 + rank} prime {(20 - rank) * 1000} 1 {'core30' if rank < 3 else 'large70'}" for rank in range(1, 9)]
CLOSES = {row[:4]: 1000 for row in STOCKS}


def test_top_n_with_a_buffer_and_a_cap(book):
    # By the base date 1005 and 1006 have risen to the top, which leaves 1002 fourth and 1003 fifth.
    book.load(
        indices=indices(
            "2024-08-01", top='universe = "prime"\ntop = 3\nbuffer = 4', capped='universe = "core30"\ncap = "50%"'
        ),
        securities=securities("2024-08-01", *STOCKS),
        notices=notices("I - include 1008 2024-10-15 index=core30"),
        prices=flat("2024-08-01", "2024-10-31", CLOSES, {"2024-08-02": {"1005": 1300, "1006": 1380}}),
    )
    assert set(book.shares("top", "2024-10-30")) == {"1001", "1002", "1003"}
    assert set(book.shares("top")) == {"1001", "1002", "1005"}
    assert book.constituents("capped", as_of="2024-08-01")["factor"] == [D("0.947368"), 1]  # 18 / 19
    assert set(book.shares("capped")) == {"1001", "1002", "1008"}
    assert book.review("top", code="1006")[0]["decision"] == "out"


def test_an_index_joins_a_running_ledger_at_the_last_close_or_later(book):
    book.load(
        indices=indices("2024-04-01", "topix"),
        securities=securities("2024-04-01", *STOCKS),
        prices=flat("2024-04-01", "2024-04-03", CLOSES),
    )
    before = book.head().position
    assert "published history cannot change" in book.refused(indices=indices("2024-04-02", "core30"))[0].cause
    assert "do not say who is in growth250" in book.refused(indices=indices("2024-04-03", "growth250"))[0].cause
    book.load(indices=indices("2024-04-03", "core30") + indices("2024-04-05", mine=["1001"]))
    book.load(
        prices=flat("2024-04-04", "2024-04-08", CLOSES, {"2024-04-04": {"1001": 1074}, "2024-04-08": {"1001": 1181.4}})
    )
    assert book.levels("core30")["level"][:2] == [1000, 1038]  # 19,000 x 74 on 37,000,000
    assert book.levels("mine")["level"] == [1000, 1100]
    assert set(book.levels(known_at=before)["index_id"]) == {"topix"}
    assert book.levels(restated=True) == book.levels()
    assert book.verify().ok


def test_an_index_whose_members_are_only_imported(book):
    book.load(
        indices=indices("2023-03-29", "mothers-core") + indices("2023-03-29", mine="base_value = 100"),
        securities=securities("2023-03-29", "1001 growth 100 1 mothers-core mine", "1002 growth 999 0.5"),
        notices=notices("I - include 1002 2023-03-30 index=mothers-core\nD - dividend 1001 2023-04-03 amount=1"),
        prices=flat("2023-03-29", "2023-04-04", PAIR, {"2023-03-31": {"1002": 2300}}),
    )
    assert book.levels("mothers-core")["level"] == [1000, 1000, 1100]
    assert book.levels("mine")["level"] == [100] * 5


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ('id = "topx"', "not in the catalogue"),
        ('id = "topix"\ncap = 0.2', "the catalogue fixes `cap`"),
        ('id = "a"\nmembers = [9999]', "unknown code 9999"),
        ('id = "a"\nmembers = [1001]\nlevl = 5', "`levl` does not apply"),
        ('id = "a"\nuniverse = "prime"\ntop = 5\nbuffer = 4', "at least `top`"),
        ('id = "topix-composite"', "ended on 2022-04-04"),
        ('id = "topix"', "do not say who is in topix"),
        ('id = "a', "not valid TOML"),
    ],
)
@pytest.mark.on_disk
def test_a_bad_definition_is_refused(book, toml, cause):
    files = pair() | {"indices": f"[[index]]\nstart = 2024-04-01\n{toml}\n"}
    problem = book.refused(**files, prices=flat("2024-04-01", "2024-04-01", PAIR))[0]
    assert cause in problem.cause
    assert problem.file == "indices.toml" and problem.row
    assert not book.path.exists()


def test_upcoming_scales_for_splits_and_shows_a_listing_that_has_no_price(book):
    book.load(
        indices=indices("2024-04-01", "prime"),
        securities=pair()["securities"],
        notices=notices("""
            W - warrant_exercise 1001 2024-04-01 shares=1000000
            S - split 1001 2024-04-10 ratio=2
            L - listing 900A 2024-06-20 shares=500 ffw=1 segment=prime
        """),
        prices=flat("2024-04-01", "2024-04-01", PAIR),
    )
    columns = ("notice", "shares_change", "weight_change", "trade_yen", "trade_shares")
    assert [(str(r["date"]), *(r[c] for c in columns)) for r in book.upcoming(fund_size="1,000,000")] == [
        ("2024-04-10", "S", 1_000_000, 0, 0, 0),
        ("2024-05-31", "W", 1_000_000, D("0.1"), 100_000, 200),  # from 1 in 2 to 1.5 in 2.5, at 500 yen
        ("2024-05-31", "", 0, D("-0.1"), -100_000, None),  # the rest of the index pays for it
        ("2024-07-31", "L", 500, None, None, None),
    ]
