"""A worker process changes nothing that is stored, and takes nothing with it when it or its parent is stopped."""

import io
import os
import signal
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime

import pytest
from processes import all_have_ended, processes_under
from support import PAIR, Book, flat, notices, pair, rewrite

from indexledger import StorageError
from indexledger.access.worker import Worker
from indexledger.importing import run

pytestmark = pytest.mark.on_disk
# The late notice has the rules read closes back, and the correction has them look for its day.
FILES = pair() | {
    "prices": flat("2024-04-01", "2024-05-10", PAIR, {"2024-04-10": {"1002": 2100}}),
    "notices": notices("""
        N 2024-04-15 public_offering 1002 2024-04-02 shares=250000
        C 2024-04-20 price_correction 1001 2024-04-03 price=1001 note=typo
    """),
}
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds processes in /proc, and kills them")


class Noon(datetime):
    @classmethod
    def now(cls, tz=None):
        return datetime(2025, 1, 6, 12, tzinfo=UTC).astimezone(tz)


def test_the_stored_bytes_and_the_tables_are_the_same_and_verify_agrees(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "datetime", Noon)
    found = []
    for setting in ("never", "always"):
        monkeypatch.setenv("INDEXLEDGER_WORKER", setting)
        with Book(tmp_path / setting) as book:
            book.load(**FILES)
            assert (book.path / "projection.duckdb.seal").exists()
            stored = [event.state for event in book._log._select(0, None, 500)]
            found.append((stored, book.sql("FROM events"), book.sql("FROM closes"), book.verify()))
    assert found[0] == found[1] and found[1][3].ok and not found[1][3].notes


def test_verify_with_a_worker_finds_a_forged_level(book, monkeypatch):
    book.load(**FILES)
    rewrite(book, lambda topic, data: (topic == "levels.published" and data["levels"][0].update(level="1.00")) or None)
    monkeypatch.setenv("INDEXLEDGER_WORKER", "always")
    assert "derivation" in book.verify().differences[0]


def test_a_script_with_no_main_guard_runs_once(book):
    script = book.folder / "script.py"
    script.write_text(
        "from indexledger import Ledger\n"
        f"print('once', Ledger({str(book.path)!r}).import_({str(book.write(**FILES))!r}).days_closed[-1])\n",
        "utf-8",
    )
    env = os.environ | {"INDEXLEDGER_WORKER": "always"}
    done = subprocess.run([sys.executable, script], env=env, capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("once 2024-05-10", "")


def test_a_file_in_the_current_folder_is_not_taken_for_a_module(book, monkeypatch):
    book.load(**FILES)
    (book.folder / "pickle.py").write_text("open('ran', 'w')", "utf-8")
    monkeypatch.syspath_prepend("")
    monkeypatch.chdir(book.folder)
    with closing(Worker(io.StringIO, "text")) as worker:
        assert worker.ask("getvalue") == "text"
    assert len(book.sql("VALUES (1), (2)", confined=True)) == 2 and not (book.folder / "ran").exists()


def test_a_banner_at_start_up_is_no_answer_and_a_python_that_cannot_start_is_done_without(book, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_WORKER", "always")
    monkeypatch.setenv("PYTHONPATH", str(book.folder), prepend=os.pathsep)
    (book.folder / "sitecustomize.py").write_text("import os; os._exit(1)", "utf-8")
    assert str(book.load(**FILES).days_closed[-1]) == "2024-05-10"
    (book.folder / "sitecustomize.py").write_text("print('Our Python\\n3.11', end='', flush=True)", "utf-8")
    with closing(Worker(io.StringIO, "text")) as worker:
        assert worker.ask("getvalue") == "text"
    assert len(book.sql("VALUES (1), (2)", confined=True)) == 2


@needs_proc
def test_a_killed_worker_records_nothing_and_verify_goes_on_without_it(book, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_WORKER", "always")
    monkeypatch.setenv("TMPDIR", str(book.folder))
    killed = []

    def kill(*_):
        for worker in processes_under(book.folder, but=os.getpid()):
            os.kill(worker, signal.SIGKILL)
            killed.append(worker)

    with pytest.raises(StorageError, match="Nothing was recorded"):
        book.load({"progress": lambda stage, *_: stage == "Storing events" and kill()}, **FILES)
    assert killed and book.head().position == 0
    with monkeypatch.context() as plain:
        plain.setenv("INDEXLEDGER_WORKER", "never")
        book.load(**FILES)
    monkeypatch.setattr("indexledger.checking.verify.cut_import", kill)
    assert book.verify().ok and len(set(killed)) == 2 and all_have_ended(book.folder)


@needs_proc
def test_a_killed_parent_leaves_no_process_and_no_files_of_its_worker(book):
    code = (
        "import os, signal; from indexledger import Ledger\n"
        "from indexledger.importing.spools import SharedSpool\n"
        "SharedSpool.rows = lambda spool, stamp: (spool.last(stamp), os.kill(os.getpid(), signal.SIGKILL))\n"
        f"Ledger({str(book.path)!r}).import_({str(book.write(**FILES))!r})"
    )
    (scratch := book.folder / "scratch").mkdir()
    env = os.environ | {"INDEXLEDGER_WORKER": "always", "TMPDIR": str(scratch)}
    assert subprocess.run([sys.executable, "-c", code], env=env).returncode == -signal.SIGKILL
    assert all_have_ended(scratch) and book.head().position == 0 and not list(scratch.rglob("*.duckdb"))
