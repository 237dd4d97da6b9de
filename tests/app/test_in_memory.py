"""`Ledger.in_memory()` gives what a ledger in a folder gives, and leaves no file."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import PAIR, Book, flat, notices, pair

from indexledger import BusyError, InputError, Ledger, NotFoundError, QueryError
from indexledger.adapters.store import snapshots
from indexledger.domain.events.log_entry import EMPTY
from indexledger.projections.layout import TABLES
from indexledger.web.server import create_app

STAMPS = "position|hash|recorded_at"
LATE = notices("L 2024-04-04 public_offering 1002 2024-04-02 shares=100000")


@pytest.fixture
def twice(book):
    book.first = book.load(**pair(), prices=flat("2024-04-01", "2024-04-03", PAIR)).position
    book.levels(), book.levels(restated=True)  # so that the next reads have tables to bring up to date
    book.load(notices=LATE, prices=flat("2024-04-04", "2024-04-05", PAIR | {"1001": 1100}))
    return book


def test_it_reads_as_its_fork_in_a_folder_does(twice, tmp_path):
    with Book(tmp_path) as saved:
        assert twice.fork(saved.path, imports=2) == twice.status().head
        for how in ({"known_at": twice.first}, {}, {"restated": True}, {"restated": True, "known_at": twice.first}):
            for query in (f"FROM {table} ORDER BY ALL" for table in TABLES):
                if how == {"restated": True}:  # going on from a checkpoint, it has other stamps and positions
                    query = re.sub(
                        r"FROM (\w+)", rf"SELECT COLUMNS(lambda c: NOT regexp_matches(c, '{STAMPS}')) \g<0>", query
                    )
                assert twice.sql(query, **how) == saved.sql(query, **how), (query, how)
        assert twice.levels() != twice.levels(restated=True)
        assert twice.upcoming() == saved.upcoming()
        assert twice.verify(since=saved.status(known_at=twice.first).head).ok


def test_a_backup_is_restored_into_memory(twice, tmp_path):
    head, copy = twice.export_events(tmp_path / "events.jsonl"), Ledger.in_memory()
    assert copy.restore(tmp_path / "events.jsonl") == head
    assert copy.levels() == twice.levels()
    assert copy.verify(head=head).ok


def test_it_leaves_no_file_and_outlasts_close(tmp_path, monkeypatch):
    (empty := tmp_path / "empty").mkdir()
    monkeypatch.chdir(empty)
    monkeypatch.setenv("XDG_CACHE_HOME", str(empty))
    monkeypatch.setattr(tempfile, "tempdir", str(empty))
    with Book.in_memory(tmp_path) as book:
        book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
        assert book.sql("SELECT level FROM levels", confined=True)["level"] == book.levels(restated=True)["level"]
        assert book.verify().ok
        assert list(empty.iterdir()) == []
    assert len(book.levels()) == 2


def test_a_new_one_is_empty_and_its_actor_is_checked(twice):
    assert twice.imports()["actor"] == ["tester"] * 2
    with pytest.raises(NotFoundError, match="first `import`"):
        Ledger.in_memory().levels()
    with pytest.raises(InputError, match="`actor` is int"):
        Ledger.in_memory(actor=5)


def test_a_query_reaches_no_file_and_changes_nothing(twice):
    for query in (f"FROM read_csv('{twice.folder}/batch1/prices.csv')", "DELETE FROM raw.levels"):
        with pytest.raises(QueryError):
            twice.sql(query)
    assert len(twice.levels()) == 5


def test_the_second_of_two_racing_imports_is_refused(twice):
    before = twice.head()
    with pytest.raises(BusyError):
        twice._log.append(twice._log.read(EMPTY, 2))
    assert twice.head() == before


def test_the_page_is_served_from_several_threads(twice):
    app = create_app(twice)
    with ThreadPoolExecutor(4) as pool:
        pages = pool.map(
            lambda path: app.test_client().get(path), ["/", "/index/pair/", "/index/pair/restated", "/log"]
        )
        assert [page.status_code for page in pages] == [200] * 4


def test_verify_mends_wrong_caches(twice):
    twice.levels()
    twice._projections._databases["projection"].connection.execute("UPDATE raw.levels SET level = 5")
    state = twice._log.checkpoints.load()
    state.family.stocks.pop("1001")
    twice._log.checkpoints.save(snapshots.packed(state))
    assert [note.split()[1] for note in twice.verify().notes] == ["projection", "snapshot"]
    assert twice.levels()["level"][0] == 1000
    assert twice.verify().notes == ()
