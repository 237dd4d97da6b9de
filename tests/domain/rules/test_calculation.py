from decimal import Decimal as D
from decimal import getcontext, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PAIR, flat, indices, notices, pair, securities

from indexledger.domain.values.columns import _pack, _unpack


@pytest.mark.on_disk
def test_the_guidebooks_worked_example(book):
    book.load(
        indices=indices("2023-03-01", sample='members = [1001, 1002]\nbase_value = 100\nlevel = "2000"'),
        securities=securities("2023-03-01", "1001 prime 100000000000 1", "1002 prime 50000000000 1"),
        notices=notices("N 2023-02-16 public_offering 1001 2023-03-01 shares=100000000"),
        prices=flat("2023-03-01", "2023-03-02", {"1001": 2000, "1002": 4000}),
    )
    assert [(r["level"], r["market_value"], r["bmv"]) for r in book.levels()] == [
        (2000, 400 * 10**12, 20 * 10**12),
        (2000, D("400.2e12"), D("20.01e12")),
    ]
    text = book.run("audit", "sample", "--date", "2023-03-02").stdout
    assert "20,000,000,000,000 x (400,000,000,000,000 + 200,000,000,000) / 400,000,000,000,000" in text
    assert "= 20,010,000,000,000" in text


def test_a_level_exactly_on_a_half_rounds_up_even_when_bmv_does_not_terminate(book):
    closes = {"2024-04-02": {"1001": 600001}, "2024-04-03": {"1001": 599999}, "2024-04-04": {"1001": "600000.9"}}
    with localcontext(prec=5) as context:  # the caller's context must not matter
        book.load(
            indices=indices("2024-04-01", one="members = [1001]\nlevel = 3000"),
            securities=securities("2024-04-01", "1001 prime 1000003 0.33333"),
            prices=flat("2024-04-01", "2024-04-04", {"1001": 600000}, closes),
        )
        levels = book.levels()["level"]
        book.refused(prices="date,code,close\n2024-04-05,1001,-5\n")
        assert getcontext() is context and context.prec == 5
    assert list(map(str, levels)) == ["3000.00", "3000.01", "3000.00", "3000.00"]  # .005, 2999.995 and .0045


def test_the_quote_outranks_the_close_which_outranks_the_reference_price(book):
    book.load(
        **pair(),
        prices="""
            date,code,close,quote
            2024-04-01,1001,1000,
            2024-04-01,1002,2000,
            2024-04-02,1001,1010,1100
            2024-04-02,1002,,
            2024-04-03,1001,,
            2024-04-03,1002,,1800
        """,
    )
    assert book.levels()["level"] == [1000, 1050, 1000]
    assert book.constituents("pair")["price"] == [1100, 1800]


def test_market_value_is_exact_beyond_what_floats_and_int64_hold(book):
    rows = [("1001", 987654321987651, "0.98765", "987654321.123456"), ("1002", 7, "0.00001", "0.1")]
    book.load(
        indices=indices("2024-04-01", big=["1001", "1002"]),
        securities=securities("2024-04-01", *(f"{code} prime {shares} {ffw}" for code, shares, ffw, _ in rows)),
        prices=flat("2024-04-01", "2024-04-01", {code: price for code, *_, price in rows}),
    )
    exact = sum(shares * Fraction(ffw) * Fraction(price) for _, shares, ffw, price in rows)
    assert abs(Fraction(book.levels()[0]["market_value"]) - exact) < Fraction(1, 10**10)


def test_an_index_that_empties_keeps_its_level_and_resumes_from_it(book):
    files = pair() | {"indices": indices("2024-04-01", one=["1001"])}
    book.load(
        **files,
        notices=notices("""
            A - exclude 1001 2024-04-03 index=one
            B - include 1002 2024-04-05 index=one
        """),
        prices=flat("2024-04-01", "2024-04-05", PAIR, {"2024-04-02": {"1001": 1100}, "2024-04-05": {"1002": 2200}}),
    )
    assert book.levels()["level"] == [1000, 1100, 1100, 1100, 1210]
    assert book.levels()["constituents"] == [1, 1, 0, 0, 1]


def test_a_price_weighted_index_adjusts_for_a_split(book):
    files = pair() | {"indices": indices("2024-04-01", dow='members = [1001, 1002]\nweighting = "price"')}
    book.load(
        **files,
        notices=notices("S - split 1002 2024-04-02 ratio=2"),
        prices=flat("2024-04-01", "2024-04-03", PAIR, {"2024-04-02": {"1002": 1000}, "2024-04-03": {"1001": 1200}}),
    )
    assert [(r["level"], r["bmv"]) for r in book.levels()] == [(1000, 3000), (1000, 2000), (1100, 2000)]


@settings(max_examples=150)
@given(st.lists(st.integers(-1, 2**60), max_size=40), st.sampled_from([1, 7, 10**9]), st.booleans())
def test_a_packed_column_unpacks_to_itself(values, step, ordered):
    values = [
        value if value < 0 else value // step * step for value in (sorted(set(values)) if ordered else values * 20)
    ]
    assert _unpack(_pack(np.array(values, np.int64))).tolist() == values
