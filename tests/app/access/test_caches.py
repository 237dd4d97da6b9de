"""The caches never raise a false alarm, never block a read, and are kept when they show that events were lost."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing

import duckdb
import pytest
from support import COMMAND, PAIR, Book, flat, pair

from indexledger import DamagedError, Ledger

pytestmark = pytest.mark.on_disk
NEXT = flat("2024-04-04", "2024-04-04", PAIR)


@pytest.fixture
def twice(book):
    book.first = book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR)).position
    book.load(prices=flat("2024-04-03", "2024-04-03", PAIR | {"1001": 1100}))
    book.close()
    return book


def cut(book, after):
    with closing(sqlite3.connect(book.path / "events.sqlite")) as log, log:
        log.execute("DELETE FROM stored_events WHERE originator_version > ?", [after])


def test_a_second_import_or_a_plain_copy_is_not_called_an_alteration(twice, tmp_path):
    assert twice.verify().notes == ()
    twice.close()
    shutil.copytree(twice.path, tmp_path / "copy", copy_function=shutil.copyfile)
    with Ledger(tmp_path / "copy") as copy:
        assert copy.verify().notes == ()


def test_an_edited_view_is_an_alteration(twice):
    with duckdb.connect(twice.path / "projection.duckdb") as connection:
        connection.execute(
            "CREATE OR REPLACE VIEW levels AS SELECT * EXCLUDE (position, rank) REPLACE (2 AS level) FROM raw.levels"
        )
    assert "altered" in twice.verify().notes[0]
    assert twice.verify().notes == ()


def test_a_flipped_bit_in_any_block_is_mended_by_the_next_read(twice):
    path = twice.path / "projection.duckdb"
    for at in (10, 4200, 8300, *range(20_000, path.stat().st_size, 3 * 2**18)):
        status, content = path.stat(), bytearray(path.read_bytes())
        content[at % len(content)] ^= 4
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert twice.levels()["level"] == [1000, 1000, 1050]
        assert twice.constituents("pair")["price"] == [1100, 2000]


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
@pytest.mark.parametrize("command", ["levels", "levels --restated", "verify", "export events", "upcoming"])
@pytest.mark.sampled(2)
def test_reads_need_no_room_on_any_disk(twice, command):
    import resource

    expected = twice.run(*command.split()).stdout
    for path in [*twice.path.glob("*.duckdb*"), twice.path / "snapshot.bin"]:
        path.unlink()
    done = subprocess.run(
        [*COMMAND, *command.split(), "--ledger", twice.path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)),
    )
    assert (done.returncode, done.stdout) == (0, expected), done.stderr


def test_a_folder_that_cannot_take_a_projection_falls_back_on_the_users_cache(twice, tmp_path):
    for path in twice.path.glob("projection*"):
        path.unlink()
    (twice.path / "projection.duckdb.lock").mkdir()  # stands in for permissions, which do not bind root
    assert twice.levels()["level"] == [1000, 1000, 1050]
    assert len(list((tmp_path / "cache").rglob("projection.duckdb"))) == 1
    assert twice.verify().ok


def test_a_log_cut_inside_an_import_is_not_backed_up_or_continued(twice, tmp_path):
    last = twice.status().position
    twice.close()
    cut(twice, last - 1)
    for path in [*twice.path.glob("projection*"), twice.path / "snapshot.bin"]:
        path.unlink()
    for command in (lambda: twice.export_events(tmp_path / "b.jsonl"), lambda: twice.load(prices=NEXT), twice.levels):
        with pytest.raises(DamagedError, match=f"event {last} was removed.*--known-at {last - 1}"):
            command()
    assert not twice.verify().ok
    twice.export_events(tmp_path / "b.jsonl", known_at=last - 1)
    with Ledger(tmp_path / "saved") as saved:
        saved.restore(tmp_path / "b.jsonl")
        assert saved.verify().position == twice.first


@pytest.mark.parametrize("lost", [None, "snapshot.bin", "projection.duckdb", "projection.duckdb.seal"])
def test_caches_ahead_of_the_log_fail_verify_and_no_command_erases_them(twice, lost):
    cut(twice, twice.first)
    if lost:
        (twice.path / lost).unlink()
    caches = {path: path.read_bytes() for path in twice.path.iterdir() if "sqlite" not in path.name}
    for command in (twice.levels, twice.upcoming, lambda: twice.levels(restated=True), lambda: twice.load(prices=NEXT)):
        with pytest.raises(DamagedError, match="ahead of the log"):
            command()
    assert "ahead of the log" in twice.verify().differences[0]
    assert caches == {path: path.read_bytes() for path in caches}
    for path in caches:  # the remedy
        path.unlink()
    assert twice.verify().ok


def test_a_restated_cache_alone_shows_it_too_and_a_replay_or_a_follower_is_refused(twice, tmp_path):
    twice.levels(restated=True)
    twice.close()
    for path in [*twice.path.glob("projection*"), twice.path / "snapshot.bin"]:
        path.unlink()
    cut(twice, twice.first)
    assert "restated.duckdb is ahead of the log" in twice.verify().differences[0]
    for command in (twice.events, lambda: twice.replay(tmp_path / "r.duckdb"), lambda: twice.levels(restated=True)):
        with pytest.raises(DamagedError, match=f"--known-at {twice.first}"):
            command()


def test_a_cut_that_was_filled_in_elsewhere_still_shows(twice, tmp_path):
    with Book(tmp_path / "elsewhere") as other:
        twice.export_events(tmp_path / "first.jsonl", known_at=twice.first)
        other.restore(tmp_path / "first.jsonl")
        other.load(prices=flat("2024-04-03", "2024-04-04", PAIR))
    twice.close()
    shutil.copy(other.path / "events.sqlite", twice.path)
    assert "the log was rewritten" in twice.verify().differences[0]


def test_starting_again_in_the_same_place_keeps_the_earlier_caches(twice):
    (twice.path / "events.sqlite").unlink()
    assert "ahead of the log" in twice.verify().differences[0]
    assert "An earlier ledger was here" in twice.import_(twice.folder / "batch1").notes[0]
    assert len(list(twice.path.glob("earlier-ledger-*/projection.duckdb"))) == 1
    assert twice.verify().ok
