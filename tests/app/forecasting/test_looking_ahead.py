"""`constituents --against` and `--pro-forma`, and what a dry run shows."""

import csv
from decimal import Decimal as D

import pytest
from support import PAIR, business_days, flat, notices, pair

from indexledger import InputError, NotFoundError

TOLD = """
    O 2024-03-20 public_offering 1002 2024-04-02 shares=100000
    S 2024-03-20 split 1001 2024-04-10 ratio=2
    V 2024-03-20 dividend 1002 2024-04-03 amount=10
    R 2024-04-04 public_offering 1002 2024-04-02 shares=150000 revises=O
    P 2024-04-04 spin_off 1002 2024-05-08 other=900A ratio=1 price=400
    X 2024-04-04 delisting 1001 2024-05-20
    E 2024-04-04 index_end - 2024-06-03 index=pair
"""


@pytest.fixture
def opened(book):
    book.load(**pair(), notices=notices(TOLD), prices=flat("2024-04-01", "2024-04-05", PAIR))
    return book


def changes(table):
    return [(row["code"], row["movement"], row["shares_change"], row["causes"], row["notices"]) for row in table]


def test_a_pro_forma_is_what_the_ledger_then_does_and_records_nothing(opened):
    head, days = opened.head(), ("2024-04-08", "2024-04-10", "2024-04-30", "2024-05-11", "2024-05-20")
    ahead = {day: opened.constituents("pair", pro_forma=day) for day in days}
    assert [(row["index_shares"], row["price"]) for row in ahead["2024-04-30"]] == [(2_000_000, 500), (650_000, 2000)]
    coming = opened.constituents("pair", pro_forma="2024-05-20", against="2024-04-01")
    assert changes(coming) == [
        ("900A", "entry", 650_000, "spin_off", "P"),
        ("1001", "exit", -1_000_000, "split delisting", "S X"),
        ("1002", "change", 150_000, "public_offering", "O R"),
    ]
    assert opened.head() == head
    moves = {"2024-04-10": {"1001": 500}, "2024-05-08": {"1002": 1600, "900A": 400}, "2024-05-20": {"1001": None}}
    opened.load(prices=flat("2024-04-08", "2024-05-20", PAIR, moves))
    assert ahead == {day: opened.constituents("pair", as_of=day) for day in days}
    assert opened.constituents("pair", against="2024-04-01") == coming
    assert opened.constituents("pair", pro_forma="2024-04-30", known_at=head.position) == ahead["2024-04-30"]


def test_a_pro_forma_holds_a_review_that_is_still_to_be_decided(demo, book):
    source = demo.folder / "input"
    files = {name: (source / name).read_text("utf-8-sig") for name in ("indices.toml", "securities.csv", "notices.csv")}
    header, *prices = (source / "prices.csv").read_text("utf-8-sig").splitlines(True)
    book.load(**files, prices="".join([header, *(row for row in prices if row < "2024-10")]))
    ahead = {index: book.constituents(index, pro_forma="2024-10-31") for index in book.status().indices}
    assert "still to be decided" in ahead["large70"].notes[1]
    assert "review" in book.constituents("large70", pro_forma="2024-10-31", against="2024-09-30")["causes"]
    closes = {row["code"]: row["close"] for row in csv.DictReader([header, *prices]) if row["date"] < "2024-10" and row["close"]}  # fmt: skip
    book.load(prices=flat("2024-10-01", "2024-10-31", closes, {"2024-10-23": {"902A": 2400}}))
    assert ahead == {index: book.constituents(index) for index in ahead}


def test_a_stock_that_is_yet_to_list_has_shares_and_no_weight(opened):
    told = "L - listing 902A 2024-04-15 shares=1000 ffw=1 segment=prime\nI - include 902A 2024-04-16 index=pair note=x"
    opened.load(notices=notices(told))
    table = opened.constituents("pair", pro_forma="2024-04-16")
    assert [table[-1][name] for name in ("code", "index_shares", "price", "weight")] == ["902A", 1000, None, None]
    assert "no price yet for 902A" in table.notes[1]


@pytest.mark.parametrize(
    ("how", "error"),
    [
        ({"pro_forma": "2024-04-05"}, "not after the last close"),
        ({"pro_forma": "2034-04-05"}, "more than 3 years"),
        ({"pro_forma": "2024-06-03"}, "has ended"),
        ({"pro_forma": "2024-04-08", "restated": True}, "last published close"),
        ({"pro_forma": "2024-04-10", "against": "2024-04-09"}, "after the last close"),
        ({"as_of": "2024-04-02", "against": "2024-04-03"}, "is after"),
    ],
)
def test_bad_requests_are_refused(opened, how, error):
    with pytest.raises((InputError, NotFoundError), match=error):
        opened.constituents("pair", **how)


def test_a_dry_run_shows_the_levels_and_steps_that_the_import_then_records(opened):
    files = opened.write(
        notices=notices("F - ffw_change 1001 2024-04-08 ffw=0.61"),
        prices=flat("2024-04-08", "2024-04-09", PAIR, {"2024-04-09": {"1002": 2121}}),
    )
    report = opened.import_(files, dry_run=True)
    # 220,000 more index shares take BMV from 2.2 to 2.42 billion. Then 600,000 shares rise by 121 yen.
    assert [report.levels[0][name] for name in ("level", "change", "change_percent")] == [1030, 30, 3]
    assert report.bmv_steps.rows == [
        (business_days("2024-04-08", "2024-04-08")[0], "pair", D("2.2e9"), D("2.42e9"), D("2.2e8"), 0, 1, "ffw_change", "F")
    ]  # fmt: skip
    assert all(text in str(report) for text in ("1,030.00", "2,420,000,000", "ffw_change"))
    one_day = opened.load({"dry_run": True}, prices=flat("2024-04-08", "2024-04-08", PAIR | {"1001": 978}))
    assert (one_day.levels["change"], "No BMV step" in str(one_day)) == ([-10], True)
    opened.import_(files)
    assert all(opened.levels()[-1][name] == report.levels[0][name] for name in ("level", "total_return", "bmv"))
