"""Notices that can be applied, but whose terms suggest a slip."""

import pytest
from holders import closes, open_on_real_shares
from support import notices


@pytest.mark.parametrize(
    ("terms", "warned"),
    [
        ("rights_offering 1001 2024-04-03 ratio=0.1 price=5000", ["1001"]),
        ("paid_allotment 1001 2024-04-03 shares=1000 price=1001", ["1001"]),
        ("rights_offering 1001 2024-04-03 ratio=0.1 price=1000", []),
        ("spin_off 1001 2024-04-03 other=10015 ratio=0.1 price=100", ["10015"]),
        ("spin_off 1001 2024-04-03 other=150A0 ratio=0.1 price=100", []),
    ],
)
def test_they_are_warned_of(book, terms, warned):
    open_on_real_shares(book)
    book.load(notices=notices(f"N 2024-03-20 {terms}"), prices=closes(3))
    assert [row["code"] for row in book.warned("unlikely_terms")] == warned


def test_a_squeeze_out_of_a_stock_that_is_not_held_does_no_harm(book):
    open_on_real_shares(book)
    book.load({"allow_unknown": True}, prices=closes(3, 3, {"2001": 900_000}))
    squeeze = notices("S 2024-03-20 split 2001 2024-04-04 ratio=0.00001")
    book.load({"allow_unknown": True}, notices=squeeze, prices=closes(4))
    assert book.levels("topix")["level"] == [100] * 4
