"""Real processes, stopped at seeded moments. KILLS sets how many; scripts/kill_test.py runs 200."""

import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import duckdb
import pytest
from processes import all_have_ended, processes_under
from support import COMMAND, PAIR, Book, flat, indices, pair, securities

from indexledger import NotFoundError

pytestmark = [
    pytest.mark.on_disk,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and resource limits"),
]
KILLS = int(os.environ.get("KILLS", "4"))
CODES = [str(code) for code in range(1001, 1201)]
# Runs the command once everything is imported and says so, so that a signal lands in the work itself.
WARM = "import indexledger.cli.main, indexledger.importing.run; from indexledger.__main__ import main; print(flush=True); main()"


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A ledger before and after an import, the import's files, and how long it took."""
    chance = random.Random(1)
    moves = {f"2024-{month:02}-15": {code: chance.randint(900, 1100) for code in CODES} for month in range(1, 13)}
    with Book(tmp_path_factory.mktemp("before")) as before, Book(tmp_path_factory.mktemp("after")) as after:
        opening = {
            "indices": indices("2024-01-04", "prime"),
            "securities": securities("2024-01-04", *(f"{c} prime 1000 1" for c in CODES)),
        }
        before.load(**opening, prices=flat("2024-01-04", "2024-01-05", dict.fromkeys(CODES, 1000)))
        files = after.write(**opening, prices=flat("2024-01-04", "2024-12-30", dict.fromkeys(CODES, 1000), moves))
        run = start("import", files, "--ledger", after.path)
        began = time.monotonic()
        assert run.wait() == 0
        return before, before.levels().rows, after.levels().rows, files, time.monotonic() - began


def start(*arguments, **how):
    run = subprocess.Popen(
        [sys.executable, "-c", WARM, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **how,
    )
    run.stdout.readline()
    return run


def is_whole_and_can_be_finished(book, states, history):
    try:
        levels = book.levels().rows
    except NotFoundError:
        levels = None
    assert levels in states
    book.import_(history[3])
    assert book.levels().rows == history[2]
    assert book.verify().ok
    return levels == history[2]


@pytest.mark.parametrize("seed", range(KILLS))
@pytest.mark.sampled(1)
def test_a_kill_or_ctrl_c_leaves_the_ledger_as_before_or_as_after(book, history, seed, record_property):
    before, old, new, files, seconds = history
    work = ("a later import", "a first import", "a later import", "a projection update")[seed % 4]
    how = signal.SIGINT if seed % 5 == 2 else signal.SIGKILL
    if work != "a first import":
        shutil.copytree(before.path, book.path)
    if work == "a projection update":
        stale = {path: path.with_suffix(path.suffix + ".old") for path in book.path.glob("projection.duckdb*")}
        for path, aside in stale.items():
            shutil.copy2(path, aside)
        book.import_(files)
        for path, aside in stale.items():
            aside.replace(path)
        book.close()
    command = ("levels",) if work == "a projection update" else ("import", files)
    worker = "always" if seed % 3 == 1 else "never"
    env = os.environ | {"TMPDIR": str(book.folder), "INDEXLEDGER_WORKER": worker}
    run = start(*command, "--ledger", book.path, env=env)
    time.sleep(
        random.Random(seed).uniform(0.01, seconds * (0.5 if command == ("levels",) else 3 if worker == "always" else 1))
    )
    workers = processes_under(book.folder, but=run.pid)
    if workers and seed % 2:
        how = signal.SIGKILL
        os.kill(workers[0], how)
    else:
        run.send_signal(how)
    assert "Traceback" not in run.communicate()[1]
    assert all_have_ended(book.folder)
    whom = "" if not workers else " to its worker" if seed % 2 else ", with a worker"
    states = {"a later import": (old, new), "a first import": (None, new), "a projection update": (new,)}[work]
    landed = is_whole_and_can_be_finished(book, states, history)
    record_property(
        "outcome",
        f"{work}, {how.name}{whom}: {'finished first' if run.returncode == 0 else 'as after' if landed else 'as before'}",
    )


@pytest.mark.parametrize(
    ("last", "kilobytes", "lands"),
    [("2024-12-30", 100, False), ("2024-01-09", 200, False), ("2024-01-09", 400, True)],
    ids=["while reading", "while storing", "while projecting"],
)
def test_a_full_disk(book, history, last, kilobytes, lands):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (kilobytes * 1000,) * 2)

    shutil.copytree(history[0].path, book.path)
    header, *rows = (history[3] / "prices.csv").read_text().splitlines(True)
    batch = book.write(prices=header + "".join(row for row in rows if row[:10] <= last))
    with closing(sqlite3.connect(book.path / "events.sqlite", isolation_level=None)) as filler:
        filler.execute("CREATE TABLE filler AS SELECT zeroblob(200000)")  # the store's log must write past this
        run = start("import", batch, "--ledger", book.path, preexec_fn=small_disk)
        told = run.communicate()[1]
    assert "Traceback" not in told and "free space" in told
    assert run.returncode == (0 if lands else 2)
    is_whole_and_can_be_finished(book, [history[2][: 3 if lands else 2]], history)


def test_readers_work_during_an_import(book, history):
    shutil.copytree(history[0].path, book.path)
    run, seen = start("import", history[3], "--ledger", book.path), []
    while run.poll() is None or not seen:
        seen.append(book.levels().rows)
    assert run.returncode == 0
    assert all(levels in history[1:3] for levels in seen)
    assert book.levels().rows == history[2]


@pytest.fixture
def small(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
    return book


@pytest.mark.parametrize("read_only", [True, False])
@pytest.mark.sampled(1)
def test_a_projection_held_open_in_duckdb_blocks_nothing(small, read_only):
    with duckdb.connect(small.path / "projection.duckdb", read_only=read_only) as held:
        batch = small.write(prices=flat("2024-04-03", "2024-04-03", PAIR))
        assert subprocess.run([*COMMAND, "import", batch, "--ledger", small.path], capture_output=True).returncode == 0
        assert small.run("levels", "--format", "csv").stdout.count("\n") == 4
        small.load(prices=flat("2024-04-04", "2024-04-04", PAIR))  # and from the process that holds it
        assert len(small.levels()) == 4
        assert held.sql("SELECT count(*) FROM levels").fetchall() == [(2,)]


def overwrite_quietly(path, at, length):
    status = path.stat()
    with path.open("r+b") as file:
        file.seek(at)
        file.write(b"\xa5" * length)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def edit(path, *, reseal=False):
    with duckdb.connect(path) as connection:
        connection.execute("UPDATE raw.levels SET level = 5")
    if reseal:
        path.with_suffix(".duckdb.seal").write_text(f"{path.stat().st_size} {path.stat().st_mtime_ns}")


HARM = {
    "deleted": lambda path: [(path / name).unlink() for name in ("projection.duckdb", "snapshot.bin")],
    "cut short": lambda path: [os.truncate(path / name, 100) for name in ("projection.duckdb", "snapshot.bin")],
    "rotten": lambda path: (
        overwrite_quietly(path / "projection.duckdb", 20_000, 10**6),
        overwrite_quietly(path / "snapshot.bin", 300, 9),
    ),
    "edited": lambda path: edit(path / "projection.duckdb"),
}


@pytest.mark.parametrize("harm", HARM)
def test_a_damaged_cache_is_rebuilt(small, harm):
    HARM[harm](small.path)
    assert small.levels()["level"] == [1000, 1000]
    small.load(prices=flat("2024-04-03", "2024-04-03", PAIR | {"1001": 1100}))
    assert small.levels()["level"] == [1000, 1000, 1050]


def test_another_ledgers_caches_are_not_believed(small, tmp_path):
    with Book(tmp_path / "other") as other:
        other.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR, {"2024-04-02": {"1001": 900}}))
        assert other.head().position == small.head().position
    for name in ("projection.duckdb", "projection.duckdb.seal", "snapshot.bin"):
        shutil.copy2(other.path / name, small.path / name)
    small.load(prices="date,code,close\n2024-04-03,1001,\n2024-04-03,1002,2000\n")
    assert small.levels()["level"] == [1000, 1000, 1000]


def test_verify_finds_an_edit_that_was_covered_up(small):
    assert small.verify().notes == ()
    edit(small.path / "projection.duckdb", reseal=True)
    assert "was rebuilt" in small.verify().notes[0]
    assert small.levels()["level"] == [1000, 1000]
