"""DuckDB stays running between reads, and keeps nobody out of a file or unlocks one for them."""

import subprocess
import sys

import duckdb
import pytest
from support import PAIR, Book, flat, pair

from indexledger import QueryError
from indexledger.projections.build.connections import reader


@pytest.fixture
def read(tmp_path):
    with Book(tmp_path / "it's here") as book:
        book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
        book.levels()
        book.file = book.path / "projection.duckdb"
        yield book


def another_process_can_write(file):
    command = [sys.executable, "-c", "import duckdb, sys; duckdb.connect(sys.argv[1])", file]
    return subprocess.run(command, capture_output=True).returncode == 0


def test_the_file_is_free_between_reads(read):
    assert another_process_can_write(read.file)


def test_a_reader_keeps_its_lock_when_another_in_its_process_has_finished(read):
    with reader(read.file):
        assert len(read.levels()) == 2
        assert not another_process_can_write(read.file)


def test_a_users_own_duckdb_keeps_its_lock(read):
    with duckdb.connect(read.file, read_only=True):
        read.levels()  # makes the spare copy
    with duckdb.connect(read.file, read_only=True):
        read.load(prices=flat("2024-04-03", "2024-04-03", PAIR))
        assert len(read.levels()) == 3
        assert not another_process_can_write(read.file)


def test_a_read_leaves_nothing_for_the_next_and_reaches_no_other_file(read):
    assert len(read.sql("FROM events", known_at=2)) == 2
    assert len(read.sql("FROM events")) == read.status().position > 2
    with pytest.raises(QueryError, match="Permission"):
        read.sql(f"FROM read_blob($${read.path}/events.sqlite$$)")
