"""After `verify` has passed, no command shows what the events do not give."""

import shutil
from pathlib import Path

import duckdb
import pytest
from support import PAIR, Book, flat, pair

from indexledger.adapters.store import checkpoints, snapshots
from indexledger.checking.caches import _alteration
from indexledger.projections.queries.view import View
from indexledger.web.server import create_app

BEYOND = "INSERT INTO raw.levels SELECT * REPLACE (999 AS position, DATE '2024-04-03' AS date) FROM raw.levels LIMIT 1"
LEVELS = [1000, 1050]  # half of the index rises by a tenth


@pytest.fixture(scope="module")
def original(shared_folder):
    shared_folder.first = shared_folder.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    shared_folder.load(prices=flat("2024-04-02", "2024-04-02", PAIR | {"1001": 1100}))
    shared_folder.levels(restated=True)
    shared_folder.close()
    return shared_folder


@pytest.fixture
def copy(original, tmp_path):
    shutil.copytree(original.path, tmp_path / "ledger")
    with Book(tmp_path) as book:
        yield book


def alter(file, statement):
    with duckdb.connect(file) as connection:
        connection.execute(statement)
    Path(f"{file}.seal").write_text(f"{file.stat().st_size} {file.stat().st_mtime_ns}", "ascii")


def test_any_added_row_or_changed_definition_is_an_alteration(copy):
    head, file = copy.head(), copy.path / "projection.duckdb"
    shutil.copy(file, copy.folder / "fresh.duckdb")
    with duckdb.connect(file) as kept, duckdb.connect(copy.folder / "fresh.duckdb") as fresh:
        for statement in (
            BEYOND,
            BEYOND.replace("999", "0"),
            BEYOND.replace("999", "NULL"),
            "INSERT INTO raw.codes VALUES (5, '1001')",
            "INSERT INTO raw.progress VALUES (0, 1, '')",
            "ALTER TABLE raw.levels ADD COLUMN more INTEGER",
            "CREATE TABLE more AS SELECT 1",
            "CREATE OR REPLACE MACRO yen(units) AS 1",
            "CREATE MACRO current_database() AS 'none'",
        ):
            kept.execute(f"BEGIN; {statement}")
            assert _alteration(View(kept), View(fresh), head.position - 1, head, head), statement
            kept.execute("ROLLBACK")
        assert not _alteration(View(kept), View(fresh), head.position - 1, head, head)


@pytest.mark.parametrize("option", ["since", "known_at"])
def test_a_part_of_verify_finds_a_row_beyond_the_head_too(original, copy, option):
    alter(copy.path / "projection.duckdb", BEYOND)
    assert len(copy.levels()) == 3
    point = original.first.head if option == "since" else original.first.position
    assert "belong to none of its events" in copy.verify(**{option: point}).notes[0]
    assert copy.levels()["level"] == LEVELS


def alter_all(book):
    alter(book.path / "projection.duckdb", BEYOND)
    alter(book.path / "restated.duckdb", "UPDATE raw.levels SET level = 5")
    state = book._log.checkpoints.load(checkpoints.PREVIOUS)
    state.family.stocks.pop("1001")
    book._log.checkpoints.write(checkpoints.PREVIOUS, snapshots.packed(state))
    assert book.levels(restated=True)["level"] == [5, 5]


def test_a_whole_verify_leaves_no_altered_cache_in_use(copy):
    alter_all(copy)
    result = copy.verify()
    assert result.ok and [note.split()[1] for note in result.notes] == ["projection", "snapshot"]
    assert copy.levels()["level"] == copy.levels(restated=True)["level"] == LEVELS
    assert not (copy.path / checkpoints.PREVIOUS).exists()


def test_one_who_may_not_write_is_not_told_ok_and_then_keeps_off_the_altered_files(copy, monkeypatch):
    alter_all(copy)
    unlink = Path.unlink

    def refuse(path, missing_ok=False):  # this and the locks stand in for permissions, which do not bind root
        if path.parent == copy.path.resolve():
            raise PermissionError
        unlink(path, missing_ok)

    for lock in list(copy.path.glob("*.lock")):
        lock.unlink()
        lock.mkdir()
    monkeypatch.setattr(Path, "unlink", refuse)
    differences = copy.verify().differences
    assert [one.split(":")[0] for one in differences] == ["projection", "snapshot"]
    assert all("have its keeper run verify" in one for one in differences)
    with Book(copy.folder) as later:
        assert later.levels()["level"] == later.levels(restated=True)["level"] == LEVELS


def test_the_page_follows_a_fork_that_is_moved_into_its_place(copy):
    client = create_app(copy).test_client()
    assert "1,050.00" in client.get("/").text
    copy.fork(copy.folder / "new", imports=1)
    try:
        copy.path.rename(copy.folder / "old")
    except PermissionError:
        pytest.skip("Windows does not move a ledger that is open")
    (copy.folder / "new").rename(copy.path)
    page = client.get("/").text
    assert "1,000.00" in page and "1,050.00" not in page
    with Book(copy.folder) as later:
        assert later.levels()["level"] == [1000]
