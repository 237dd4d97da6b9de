import gc
import shutil
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from support import Book

from indexledger.demo.market import write_market
from indexledger.importing import run
from indexledger.projections.build import connections, files

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # the default spends much of a run passing over the libraries' objects


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


# These test the caches themselves or the whole product, and so see every import whole.
WITH_CACHES = """api caches docs durability editions evening known_at locations postgresql read_only_store simulation
    size_limits stored_ledgers stores""".split()
# These open, lock or alter the files themselves.
WITH_THE_FILES = "caches durability evening locations read_only_store".split()


@pytest.fixture(autouse=True)
def tables_on_demand(request, monkeypatch):
    """Elsewhere the SQL tables are built by the first read and not by each import, which saves a third of the time."""
    if request.module.__name__.removeprefix("test_") not in WITH_CACHES:
        monkeypatch.setattr(run, "EarlyBuild", lambda: mock.Mock(add=None))
        monkeypatch.setattr(files.ProjectionFile, "catch_up", lambda self: None)


@pytest.fixture(autouse=True)
def tables_kept_open(request, monkeypatch):
    """Starting DuckDB takes longer than most queries, so a file that has been read stays open until one is written."""
    if request.module.__name__.removeprefix("test_") in WITH_THE_FILES:
        yield
        return
    kept = {}

    def close_all():
        while kept:
            kept.popitem()[1].close()

    def reader(path):
        if path not in kept:
            kept[path] = connections.reader(path)
        return connections.reader(path)

    def writer(path):
        close_all()
        return connections.writer(path)

    monkeypatch.setattr(files, "reader", reader)
    monkeypatch.setattr(files, "writer", writer)
    yield
    close_all()


@pytest.fixture
def book(tmp_path):
    with Book(tmp_path) as ledger:
        yield ledger


@pytest.fixture(scope="module")
def shared_book(tmp_path_factory):
    """For a module whose tests all read one ledger."""
    with Book(tmp_path_factory.mktemp("module")) as ledger:
        yield ledger


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's ledger. Tests must not import into it."""
    with Book(tmp_path_factory.mktemp("demo")) as ledger:
        write_market(ledger.folder / "input")
        ledger.import_(ledger.folder / "input")
        yield ledger


@pytest.fixture
def demo_copy(demo, book):
    demo.close()
    shutil.copytree(demo.path, book.path)
    return book
