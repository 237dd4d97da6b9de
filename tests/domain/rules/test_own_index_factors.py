"""The factors that an index of your own takes from its universe, and a spin-off on the day of a split."""

from decimal import Decimal as D

import pytest
from support import flat, indices, notices, securities

TWO = {"1001": 1000, "1002": 1000}


def test_an_index_that_draws_on_topix_takes_its_phase_out(book):
    start = "2026-10-29"
    book.load(
        indices=indices(
            start,
            topix='level = "1000"',
            whole='universe = "topix"',
            unmined='universe = "topix"\nexclude_sectors = ["1050"]',
            segment='universe = "prime"',
        ),
        securities="""
            code,segment,sector,listed_shares,ffw,member_of
            1001,prime,3650,1000000,1,topix
            1002,prime,7050,1000000,1,topix
        """.rstrip(" "),
        result="date,index,code,change\n2026-10-30,topix,1002,reduce\n",
        prices=flat(start, "2026-10-30", TWO, {"2026-10-30": {"1002": 1100}}),
    )
    for index in ("topix", "whole", "unmined"):
        assert book.shares(index)["1002"] == 875_000
        assert book.levels(index)[-1]["level"] == D("1046.67")  # (1,000 + 875 x 1.1) / 1,875
    assert book.levels("segment")[-1]["level"] == 1050


def test_it_does_not_take_topixs_cap(book):
    start, small = "2024-08-29", [str(code) for code in range(1002, 1020)]
    book.load(
        indices=indices(start, "topix", whole='universe = "topix"'),
        securities=securities(start, "1001 prime 8000 1 topix", *(f"{code} prime 1000 1 topix" for code in small)),
        prices=flat(start, "2024-10-31", dict.fromkeys(["1001", *small], 1000)),
    )
    assert (book.shares("topix")["1001"], book.shares("whole")["1001"]) == (2000, 8000)


@pytest.mark.parametrize(("spin_off", "split"), [("N1", "N2"), ("N2", "N1")])
def test_a_spin_off_is_per_share_before_a_split_of_its_day(book, spin_off, split):
    # 1,000,000 x 0.5 new shares at 400, and the parent's reference price is (1,000 - 200) x 2.
    book.load(
        {"strict": True},
        indices=indices("2026-04-01", mine=list(TWO)),
        securities=securities("2026-04-01", "1001 prime 1000000 1", "1002 prime 1000000 1"),
        notices=notices(f"""
            {spin_off} - spin_off 1001 2026-04-02 other=150A ratio=0.5 price=400
            {split} - split 1001 2026-04-02 ratio=0.5
        """),
        prices=flat("2026-04-01", "2026-04-02", TWO, {"2026-04-02": {"1001": 1600, "150A": 400}}),
    )
    assert book.shares("mine") == {"1001": 500_000, "1002": 1_000_000, "150A": 500_000}
    assert book.levels("mine")["level"] == [1000, 1000]
