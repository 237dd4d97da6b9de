"""`Ledger.events`, and the manual's Python examples."""

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from support import PAIR, ROOT, flat, pair

import indexledger
from indexledger import DamagedError


def example(page):
    return re.search(r"^```python\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)[1]


@pytest.mark.on_disk
def test_events_are_the_lines_of_an_export_and_are_checked(book):
    last = book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR)).position
    lines = [json.loads(line) for line in book.run("export", "events").stdout.splitlines()]
    assert [list(book.events(after=after)) for after in (0, 4, last)] == [lines, lines[4:], []]
    with closing(sqlite3.connect(book.path / "events.sqlite")) as log, log:
        log.execute("UPDATE stored_events SET topic = 'day.opened' WHERE originator_version = 6")
    with pytest.raises(DamagedError, match="event 6"):
        list(book.events(after=4))


@pytest.mark.on_disk
def test_a_users_projection_follows_the_ledger(book, monkeypatch):
    monkeypatch.chdir(book.folder)
    found = []
    for day, price in (("2024-04-01", 1000), ("2024-04-02", 1100), ("2024-04-03", 1050)):
        last = book.load(**pair(), prices=flat(day, day, PAIR | {"1001": price})).position
        names = {}
        exec(example("events.md"), names)
        assert names["highs"].max_tracking_id("ledger") == last - 1
        with closing(sqlite3.connect("highs.sqlite")) as own:
            found += own.execute("SELECT date, level FROM highs").fetchall()
    assert found == [("2024-04-01", 1000), ("2024-04-02", 1050), ("2024-04-02", 1050)]


def test_the_examples_pass_mypy(tmp_path):
    pytest.importorskip("mypy")
    if Path(indexledger.__file__).parent.name != "indexledger":
        pytest.skip("mypy cannot follow an install that was made without symbolic links")
    for page in ("python", "events"):
        (tmp_path / f"example_{page}.py").write_text(example(f"{page}.md"), "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *tmp_path.glob("*.py")], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
