"""Ledgers that earlier releases stored open whole, read the same, go on and verify."""

import json
import shutil
from datetime import timedelta

import pytest
from stored_ledgers import GROWTH, HEIRS, LEDGERS, SIX, THREE, fingerprint
from support import ROOT, flat

pytestmark = pytest.mark.on_disk
FIXTURES = ROOT / "tests" / "fixtures"
PRICES = {"revisions": SIX | {"1001": 500}, "growth_review": GROWTH, "heirs": HEIRS}
STORED = sorted(f"{path.parent.parent.name}/{path.parent.name}" for path in FIXTURES.glob("*/*/read.json"))
# An index's shares once it has healed, for the ledgers in which 0.2.0 left a wrong holding. None is no place.
HEALED = {
    "closure_on_review_day_crashes": ("topix", {"1002": 700_000}),  # 800,000 x 0.875
    "closure_result_adds_to_computed": ("top2", {"1001": None, "1002": 1_100_000, "1003": None, "1004": 900_000}),
    "late_code_change_loses_topix_cap": ("topix", {"170A": 2_000_000}),  # 8,000,000 x 0.25
    "late_successor_takes_worst_verdict": ("top2", {"170A": 3_100_000}),
    "own_index_drops_topix_factors": ("whole", {"1002": 875_000}),
    "spin_off_on_a_splits_day": ("mine", {"150A": 500_000}),  # 1,000,000 x 0.5, before the reverse split
}


def opened(book, name):
    shutil.copytree(FIXTURES / name, book.path)
    return json.loads((book.path / "read.json").read_text())


def go_on(book, name):
    last = book.levels()[-1]["date"]
    closes = PRICES.get(name.partition("/")[2], THREE)
    if name.partition("/")[2] not in [fill.__name__ for fill in LEDGERS]:
        closes = dict(book.sql(f"SELECT code, close FROM closes WHERE date = '{last}'").rows)
    shut = tuple(map(str, book.sql("SELECT date FROM notices WHERE kind = 'market_closure'")["date"]))
    rows = flat(last + timedelta(1), last + timedelta(25), closes).splitlines(keepends=True)
    return book.load(prices="".join(row for row in rows if not row.startswith(shut)))


@pytest.mark.parametrize("name", STORED)
@pytest.mark.sampled(10)
def test_it_reads_the_same_goes_on_and_verifies(book, name):
    stored = opened(book, name)
    assert book.verify().head == stored["head"]
    before = book.status().position
    assert go_on(book, name).days_closed
    assert book.verify(head=stored["head"]).ok
    book.sql = lambda query, sql=book.sql: sql(query, known_at=before)
    for table, (columns, digest) in stored["tables"].items():
        assert fingerprint(book, table, columns.split()) == digest, table


@pytest.mark.parametrize("name", HEALED)
@pytest.mark.sampled(3)
def test_a_wrong_holding_of_release_0_2_0_heals_on_the_next_morning(book, name):
    def held(day):
        shares = book.shares(index, day)
        return {code: shares.get(code) for code in right}

    index, right = HEALED[name]
    opened(book, f"release-0.2.0/{name}")
    last = book.status().last_close
    assert held(last) != right
    go_on(book, f"release-0.2.0/{name}")
    assert held(book.levels(index, start=last + timedelta(1))[0]["date"]) == right


@pytest.mark.parametrize(
    ("name", "index"), [("forgotten_stock_worth_nothing_at_review", "capped"), ("review_misses_revised_date", "top1")]
)
def test_a_review_that_release_0_2_0_decided_wrongly_stands_and_is_named(book, name, index):
    opened(book, f"release-0.2.0/{name}")
    go_on(book, f"release-0.2.0/{name}")
    causes = book.compare_restated_constituents(index)["why"]
    assert causes
    assert all(f"review of {index} of 2024-10-07" in why for why in causes)


def test_a_pending_review_takes_effect_as_it_was_recorded(book):
    opened(book, "edition-1/growth_review")
    go_on(book, "edition-1/growth_review")
    assert set(book.shares("growth250")) == {"2002", "2003", "2004"}


def test_pending_revisions_come_due(book):
    opened(book, "edition-1/revisions")
    go_on(book, "edition-1/revisions")
    assert book.moves("prime", "1003")[-1] == ("2024-05-31", 50_000, 1000, 5 * 10**7)
    assert book.moves("prime", "1005")[-1] == ("2024-05-13", 1_000_000, 1000, 10**9)


def test_a_pending_weight_file_comes_into_force(book):
    opened(book, "edition-1/weight_files")
    go_on(book, "edition-1/weight_files")
    assert [round(weight * 6, 4) for weight in book.constituents("topix")["weight"]] == [3, 1, 2]


def test_holdings_that_an_earlier_edition_left_wrong_catch_up_on_the_first_morning(book):
    opened(book, "edition-1/revisions")
    assert [book.shares("prime")[code] for code in ("1001", "1002")] == [2_200_000, 500_000]
    go_on(book, "edition-1/revisions")
    rows = [
        (str(row["date"]), row["code"], row["shares_change"]) for row in book.audit("prime") if row["kind"] == "edition"
    ]
    # 1,000,000 x 2 + 100,000, and FFW 1 again once both changes are withdrawn.
    assert rows == [("2024-05-13", "1001", -100_000), ("2024-05-13", "1002", 500_000)]
    listed = book.verify().earlier_editions
    assert ("1001", "listed shares", "2,200,000", "2,100,000") in [row[2:] for row in listed.rows]
