"""Mothers guidebook II. Stock n is the nth largest."""

from decimal import Decimal as D

import pytest
from support import flat, indices, notices, securities


def code(rank):
    return str(2000 + rank)


def market(book, count, members, first="2023-08-31", last="2023-10-31", extra=(), arrivals=None, **files):
    stocks = [
        f"{code(r)} growth {(1000 - r) * 1000} 1 {'growth250' if r in members else ''}" for r in range(1, count + 1)
    ]
    book.load(
        indices=indices(first, "mothers"),
        securities=securities(first, *stocks, *extra),
        prices=flat(first, last, {row[:4]: 100 for row in [*stocks, *extra]}, arrivals),
        **files,
    )


@pytest.mark.parametrize(("eligible", "selected"), [(301, 250), (300, 250), (299, 249)])
def test_250_or_the_eligible_less_50(book, eligible, selected):
    market(book, eligible, range(40, 290))
    assert set(book.shares("growth250")) == {code(rank) for rank in range(1, selected + 1)}


def test_exclusions_and_changes_between_reviews(book):
    market(
        book,
        70,
        range(1, 31),
        first="2023-08-01",
        last="2023-12-29",
        extra=["1001 growth 5000000 1 topix", "1002 standard 1000 1"],
        arrivals={"2023-08-22": {"900A": 100}, "2023-10-04": {"901A": 100}},
        notices=notices("""
            A 2023-10-06 alert_designation 2001 2023-10-06
            B 2023-10-06 segment_transfer 2002 2023-11-10 segment=standard
            C 2023-10-10 delisting_designation 2003 2023-10-10
            D 2023-10-10 segment_transfer 2004 2023-11-10 segment=prime
            E 2023-10-10 segment_transfer 2005 2023-11-10 segment=standard
            F - listing 900A 2023-08-22 shares=10 ffw=1 segment=growth
            G - listing 901A 2023-10-04 shares=10 ffw=1 segment=growth
            H - segment_transfer 1002 2023-11-01 segment=growth
            I - merger 2060 2023-12-01 other=2006 shares=0
        """),
    )
    # 68 are eligible, so 18 are taken: ranks 3 to 20. The third is then removed, and not replaced.
    assert set(book.shares("growth250", "2023-10-31")) == {*map(code, range(4, 21)), "900A"}
    assert set(book.shares("growth250")) == {"2005", *map(code, range(7, 21)), "2060", "900A", "901A", "1002"}
    assert [move[0] for move in book.moves("growth250", "2004")] == ["2023-12-29"]  # when it enters TOPIX
    steps = {row["code"]: row["step"] for row in book.review("growth250")}
    assert [steps[c] for c in ("2001", "2002", "1001")] == [
        "excluded: on alert", "excluded: a transfer is announced", "excluded: a constituent of TOPIX",
    ]  # fmt: skip


def test_the_cap_is_struck_on_the_stocks_selected(book):
    market(book, 58, range(1, 20), extra=["1001 growth 7964000 1"])
    # Nine are selected. The other eight are worth 7,964,000 shares and make 80%, so the first may be worth a quarter of that.
    assert book.constituents("growth250")[0]["factor"] == D("0.25")
    assert book.constituents("growth250")[0]["weight"] == D("0.2")


def test_2022_enters_in_two_stages_and_removes_in_three(book):
    stocks = [*(f"{code(r)} mothers {(1000 - r) * 1000} 1" for r in range(1, 60)), "1001 jasdaq 1000000 1"]
    book.load(
        indices=indices("2022-04-01", "growth250"),
        securities=securities("2022-04-01", *stocks),
        notices=notices(
            "\n".join(f"T{s[:4]} 2022-01-11 segment_transfer {s[:4]} 2022-04-04 segment=growth" for s in stocks)
        ),
        prices=flat("2022-04-01", "2023-04-28", {row[:4]: 100 for row in stocks}),
    )
    assert [move[:2] for move in book.moves("growth250", "1001")] == [("2022-05-31", 500_000), ("2022-06-30", 500_000)]
    assert [move[:2] for move in book.moves("growth250", code(10))] == [
        ("2022-10-31", -326_700), ("2023-01-31", -336_600), ("2023-04-28", -326_700),
    ]  # fmt: skip
    assert book.moves("growth250", code(9)) == []


def test_a_ledger_that_starts_after_the_base_date_warns_and_changes_nothing(book):
    market(book, 70, range(1, 31), first="2023-09-01")
    assert len(book.shares("growth250")) == 30
    assert "starts after the base date" in book.warned("review_lacking")[0]["message"]
