"""A small projection takes short cuts, which a large one must not."""

import duckdb
import pytest
from support import PAIR, Book, flat, pair

from indexledger.domain.events.log_entry import EMPTY
from indexledger.projections.build import connections, folding

THREADS = "SELECT current_setting('threads')"
COLUMNS = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal ORDER BY ALL"


def opened(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
    return book


def every_core():
    with duckdb.connect() as plain:
        return plain.execute(THREADS).fetchall()


def test_tables_in_memory_get_every_core_once_they_have_grown_and_the_next_begin_with_one(book, monkeypatch):
    monkeypatch.setattr(folding, "_ROW_GROUP", 20)
    assert opened(book).sql(THREADS).rows == [(1,)]
    book.load(prices=flat("2024-04-03", "2024-04-12", PAIR))  # 16 closes: a small batch, but with 10 days' events
    assert book.sql(THREADS).rows == every_core()
    book.close()
    with connections.in_memory() as following:
        assert following.execute(THREADS).fetchall() == [(1,)]


@pytest.mark.on_disk
def test_a_file_is_read_with_every_core_once_it_has_grown(book, monkeypatch):
    assert opened(book).sql(THREADS).rows == [(1,)]
    monkeypatch.setattr(connections, "_SMALL_FILE", 1000)
    assert book.sql(THREADS).rows == every_core()


@pytest.mark.parametrize(("on_one_core", "threads"), [(False, 2), (True, 1)])
def test_a_large_batch_is_written_with_two_threads_unless_a_core_is_taken(book, monkeypatch, on_one_core, threads):
    monkeypatch.setattr(folding, "_ROW_GROUP", 3)
    log = opened(book)._log
    with connections.writer(book.folder / "new.duckdb") as connection:
        adding = folding.Folding(folding.create(connection), on_one_core=on_one_core)
        for entry in log.read(EMPTY, log.last_position()):
            adding.add(entry)
        adding.finish(log.head())
        assert connection.execute(THREADS).fetchall() == [(threads,)]


def test_views_in_memory_list_their_columns_as_those_in_a_file_do(book, tmp_path):
    with Book(tmp_path / "folder") as in_a_folder:
        assert opened(book).sql(COLUMNS).rows == opened(in_a_folder).sql(COLUMNS).rows
