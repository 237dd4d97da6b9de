"""The SQLite log is read where nothing can be written, and is left as it was."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from indexledger.adapters.store import chain
from indexledger.adapters.store.location import open_log
from indexledger.adapters.store.read_only import ReadOnlyFile
from indexledger.domain.events.log_entry import Head

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's users and mounts")

# Answers each line that it is sent. It gives up root only once its modules are loaded.
READER = """
import io, json, os, sys
from indexledger import Ledger, LedgerError
from indexledger.adapters.store import chain, snapshots
ledger = Ledger(sys.argv[1])
if sys.argv[2] == "stranger":
    os.setgroups([]); os.setgid(65534); os.setuid(65534)
def files():
    return {f.name: (f.stat().st_size, f.stat().st_mtime_ns) for f in os.scandir(sys.argv[1])}
for line in sys.stdin:
    before, out = files(), io.BytesIO()
    try:
        if line == "append\\n":
            ledger._log.append([chain.link(ledger._log.head(), "import.finished", os.urandom(2**17))])
        ledger.export_events(out)
        print(json.dumps([out.getvalue().count(b"\\n"), files() == before]), flush=True)
    except LedgerError as error:
        print(json.dumps([type(error).__name__, str(error)]), flush=True)
"""
PLACES = {
    "stranger": "true",
    "quota": "ulimit -f 0",
    "read-only mount": 'mount --bind "$0" "$0" && mount -o remount,ro,bind "$0"',
    "full disk": 'cd "$0" && mount -t tmpfs -o size=2m none "$0" && cp ./* "$0" && ! cat /dev/zero 2>/dev/null > "$0/filler"',
}


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory() as name:  # pytest's folders are closed to other users
        os.chmod(name, 0o755)
        yield Path(name)


def append(log, count):
    head, records = log.head(), []
    for _ in range(count):
        records.append(chain.link(head, "import.finished", b'{"version":1}'))
        head = Head(records[-1].position, records[-1].hash)
    log.append(records)


def record(folder, count):
    with closing(open_log(folder)) as log:
        append(log, count)


def reader(place, folder):
    if place == "stranger" and os.geteuid():
        pytest.skip("only root can become another user")
    shell = ["sh", "-c"] if place in ("stranger", "quota") else ["unshare", "-rm", "sh", "-c"]
    if not shutil.which(shell[0]) or subprocess.run([*shell, PLACES[place], folder], capture_output=True).returncode:
        pytest.skip("no mount namespace can be made here")
    command = [*shell, f'{PLACES[place]} && exec "$@"', folder, sys.executable, "-c", READER, folder, place]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def ask(process, what="read"):
    print(what, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


@pytest.mark.parametrize("left", [(), ("-wal", "-shm"), ("-wal",)], ids=["closed", "killed", "copied without -shm"])
@pytest.mark.parametrize("place", ["stranger", "read-only mount", "full disk"])
@pytest.mark.sampled(3)
def test_every_committed_event_is_read_and_nothing_is_touched(folder, tmp_path, place, left):
    record(tmp_path / "live", 3)
    with closing(open_log(tmp_path / "live")) as log:
        append(log, 600)  # which stay in the -wal file while the log is open
        for ending in ("", *left):
            shutil.copy(tmp_path / "live" / f"events.sqlite{ending}", folder)
    expected = 603 if left else 3
    with reader(place, folder) as process:
        assert ask(process) == [expected, True]
        kind, message = ask(process, "append")
        assert kind == "StorageError"
        assert "Nothing was recorded" in message
        assert ("free space" if place == "full disk" else "read-only for this user") in message
        assert ask(process) == [expected, True]


def test_a_quota_that_does_not_show_as_a_full_disk_still_lets_one_read(folder):
    record(folder, 3)
    with reader("quota", folder) as process:
        assert ask(process)[0] == 3
        assert ask(process, "append")[0] == "StorageError"
        assert ask(process)[0] == 3


def test_a_stranger_leaves_no_files_even_in_a_folder_that_is_open_to_all(folder):
    record(folder, 3)
    folder.chmod(0o777)
    with reader("stranger", folder) as process:
        assert ask(process) == [3, True]


@pytest.mark.parametrize("place", ["stranger", "read-only mount"])
def test_a_reader_follows_a_writer_and_sees_only_whole_imports(folder, place):
    record(folder, 3)
    with reader(place, folder) as process:
        assert ask(process)[0] == 3
        record(folder, 1)
        assert ask(process)[0] == 4
        with closing(open_log(folder)) as log:
            append(log, 1)
            assert ask(process)[0] == 5
            with closing(sqlite3.connect(folder / "events.sqlite")) as unfinished:
                unfinished.execute("INSERT INTO stored_events VALUES ('index', 6, '', zeroblob(9000000))")
                assert ask(process)[0] == 5
            append(log, 1)
            assert ask(process)[0] == 6
        record(folder, 1)
        assert ask(process)[0] == 7


def test_a_read_that_a_writer_overlapped_is_done_again(folder):
    record(folder, 3)
    seen = []

    def count(connection):
        seen.append(connection.execute("SELECT count(*) FROM stored_events").fetchall()[0][0])
        if len(seen) == 1:
            record(folder, 600)
        return seen[-1]

    assert ReadOnlyFile(folder / "events.sqlite").read(count) == 603
    assert seen == [3, 603]
