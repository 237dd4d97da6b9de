"""Each evening's restated view and `verify --since` do only the new work, and give what a full run gives."""

import os
import shutil
from contextlib import closing

import duckdb
import mistold
import pytest
from support import PAIR, flat, notices, pair, rewrite

from indexledger import InputError, Ledger
from indexledger.adapters.store import checkpoints, snapshots
from indexledger.domain.calculator import Calculator

pytestmark = pytest.mark.on_disk
TABLES = "levels bmv_steps closes securities memberships lists indices"
QUERIES = [
    *(f"FROM {table} ORDER BY ALL" for table in TABLES.split()),
    *(f"SELECT * EXCLUDE (position) FROM {t} ORDER BY ALL" for t in ("adjustments", "notices", "reviews", "warnings")),
    "SELECT topic, date, code, notice, detail FROM events ORDER BY ALL",
]


def assert_as_recalculated(ledger, scratch):
    ledger.replay(scratch / "whole.duckdb", restated=True, force=True)
    with closing(duckdb.connect(scratch / "whole.duckdb", read_only=True)) as whole:
        ledger.levels(restated=True)
        with closing(duckdb.connect(ledger._log.cache / "restated.duckdb", read_only=True)) as kept:
            for query in QUERIES:
                assert kept.execute(query).fetchall() == whole.execute(query).fetchall(), query


@pytest.fixture
def closed(monkeypatch):
    """The days that any calculator closes."""
    days, close_day = [], Calculator.close_day

    def counted(self, closes, source=None):
        days.append(str(closes.date))
        close_day(self, closes, source)

    monkeypatch.setattr(Calculator, "close_day", counted)
    return days


@pytest.fixture(scope="module")
def first_half(shared_folder):
    book = shared_folder
    told = notices("""
        O 2024-04-01 public_offering 1001 2024-08-20 shares=100000
        X 2024-04-01 delisting 1002 2024-10-15
    """)
    book.load(**pair(), notices=told, prices=flat("2024-04-01", "2024-09-24", PAIR))
    book.levels(restated=True)
    book.close()
    return book.path


@pytest.fixture
def half_year(first_half, book):
    shutil.copytree(first_half, book.path)
    return book


def evening(book, day, **files):
    return book.load(prices=flat(day, day, PAIR | {"1001": 1100}), **files)


@pytest.mark.parametrize("seed", os.environ.get("SEEDS", "1").split())
def test_the_restated_view_equals_a_full_recalculation_after_every_import(tmp_path, seed):
    with Ledger(tmp_path / "ledger") as ledger:
        teller = mistold.Teller(tmp_path / "late", ledger)
        mistold.tell_badly(mistold.Market(int(seed)), teller, lambda: assert_as_recalculated(ledger, tmp_path))


@pytest.mark.parametrize(
    ("told", "first"),
    [
        ("D 2024-09-25 dividend 1001 2024-09-27 amount=5", "2024-09-25"),
        ("W 2024-09-25 withdrawal - - revises=X", "2024-09-25"),
        ("O2 2024-09-25 public_offering 1001 2024-08-20 shares=5000 revises=O", "2024-08-01"),
        ("O2 2024-09-25 public_offering 1001 2024-07-10 shares=5000 revises=O", "2024-07-01"),
        ("O2 - public_offering 1001 2024-07-10 shares=5000 revises=O effective=2024-09-26", "2024-07-01"),
        ("P - price_correction 1001 2024-09-24 price=900", "2024-09-24"),
        ("S - successor_listing 1003 2024-10-01 other=1002 shares=9 ffw=1 segment=prime price=9", "2024-09-25"),
        ("C - market_closure - 2024-10-01", "2024-04-01"),
    ],
)
@pytest.mark.sampled(3)
def test_it_goes_back_only_to_the_checkpoint_before_the_first_day_that_changes(half_year, closed, told, first):
    evening(half_year, "2024-09-25", notices=notices(told))
    closed.clear()
    half_year.levels(restated=True)
    assert (closed[0], closed[-1]) == (first, "2024-09-25")
    assert_as_recalculated(half_year, half_year.folder)


def test_a_successor_that_is_told_after_the_delisting_keeps_its_predecessor_in(half_year):
    half_year.load(notices=notices("Y - delisting 1001 2024-09-10"))
    half_year.levels(restated=True)
    told = "S - successor_listing 1003 2024-10-01 other=1001 shares=9 ffw=1 segment=prime price=9"
    evening(half_year, "2024-09-25", notices=notices(told))
    assert "1001" in half_year.shares("pair", restated=True)
    assert_as_recalculated(half_year, half_year.folder)


def test_a_level_correction_counts_alike_with_and_without_checkpoints(half_year):
    half_year.load(notices=notices("A 2024-10-02 public_offering 1002 2024-09-03 shares=9000"))
    evening(half_year, "2024-09-25")
    half_year.levels(restated=True)
    evening(half_year, "2024-09-26", notices=notices("L - level_correction - 2024-09-26 index=pair level=1500 note=x"))
    assert_as_recalculated(half_year, half_year.folder)


def test_damaged_checkpoints_and_a_look_at_the_past_cost_only_time(half_year, closed):
    before = half_year.head().position
    evening(half_year, "2024-09-25")
    assert len(half_year.levels(restated=True, known_at=before)) == len(half_year.levels()) - 1
    august = (half_year.path / "restated-2024-08-30.checkpoint").read_bytes()
    for path in half_year.path.glob("restated-2024-09-*.checkpoint"):
        os.truncate(path, 300)
    (half_year.path / "restated-2024-08-30.checkpoint").write_bytes(august.replace(b"[]", b"[9]", 1))
    closed.clear()
    assert half_year.levels(restated=True)["level"][-1] == half_year.levels()["level"][-1]
    assert closed[0] == "2024-08-01"


def test_verify_since_checks_only_what_follows(half_year, closed):
    kept = half_year.verify().head
    evening(half_year, "2024-09-25")
    half_year.load(notices=notices("D - dividend 1001 2024-09-27 amount=5"))
    evening(half_year, "2024-09-26")
    closed.clear()
    result = half_year.verify(since=kept[:16])
    assert (result.ok, result.head, result.notes) == (True, half_year.head().hash.hex(), ())
    assert closed == ["2024-09-25", "2024-09-26"]
    assert "taken on trust" in result.passed[0]
    assert half_year.verify(since=result.head).ok
    assert half_year.verify(since=list(half_year.events())[3]["hash"]).ok  # within the first import


def test_verify_since_fails_on_a_strange_hash_or_a_later_forgery(half_year):
    kept = half_year.head().hash.hex()
    evening(half_year, "2024-09-25")
    assert "no event has" in half_year.verify(since="0" * 16).differences[0]
    with pytest.raises(InputError):
        half_year.verify(since="yesterday")
    with pytest.raises(InputError, match="after --known-at"):
        half_year.verify(since=half_year.head().hash.hex(), known_at=half_year.imports()["position"][0])

    def forge(topic, data):
        if topic == "levels.published" and data["date"] == "2024-09-25":
            data["levels"][0]["level"] = "1"

    rewrite(half_year, forge)
    assert "does not follow from the recorded shares" in half_year.verify(since=kept).differences[0]


def test_verify_since_blames_no_decision_on_a_wrong_snapshot(half_year):
    state = half_year._log.checkpoints.load()
    evening(half_year, "2024-09-25")
    state.family.prices.put("1002", state.family.prices.price("1002") * 2)
    state.family.indices.bmv["pair"] = type(state.family.indices.bmv["pair"])(
        *[state.family.indices.bmv["pair"].price * 2] * 2, None
    )
    (half_year.path / checkpoints.PREVIOUS).write_bytes(snapshots.packed(state))
    assert half_year.verify(since=state.head.hash.hex()).ok


def test_verify_since_finds_an_altered_row_of_the_projection(half_year):
    kept = half_year.head().hash.hex()
    evening(half_year, "2024-09-25")
    level, file = half_year.levels()["level"][-1], half_year.path / "projection.duckdb"
    with closing(duckdb.connect(file)) as connection:
        connection.execute("UPDATE raw.levels SET level = 1 WHERE date = '2024-09-25'")
        unchecked = half_year.verify(since=kept)
    assert "was not checked" in unchecked.notes[0] and not any("projection" in check for check in unchecked.passed)
    assert "was altered" in half_year.verify(since=kept).notes[0]
    assert half_year.levels()["level"][-1] == level
