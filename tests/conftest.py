import freezegun
import pytest
from hypothesis import HealthCheck, settings
from support import Book

import indexledger.importing.run  # noqa: F401  # if first loaded under a frozen clock, it would keep freezegun's dates
from indexledger.demo.market import write_market

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
freezegun.configure(extend_ignore_list=["holidays"])  # looking through it would load every country


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run every case of the tests that are marked `sampled`")


def pytest_collection_modifyitems(config, items):
    cases = {}
    for item in items:
        if not config.getoption("--all") and (mark := item.get_closest_marker("sampled")):
            cases.setdefault((item.function, *mark.args), []).append(item)
    left_out = set()
    for (_, count), found in cases.items():
        left_out |= set(found) - {found[at * len(found) // count] for at in range(count)}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("INDEXLEDGER_SIGNING_KEY", raising=False)


@pytest.fixture
def book(request, tmp_path):
    """An empty ledger. It is in memory, unless the test or its module is marked `on_disk`."""
    with Book(tmp_path) if request.node.get_closest_marker("on_disk") else Book.in_memory(tmp_path) as ledger:
        yield ledger


@pytest.fixture(scope="module")
def shared_book(tmp_path_factory):
    """For a module whose tests all read one ledger."""
    with Book.in_memory(tmp_path_factory.mktemp("module")) as ledger:
        yield ledger


@pytest.fixture(scope="module")
def shared_folder(tmp_path_factory):
    """As `shared_book`, in a folder that commands can open."""
    with Book(tmp_path_factory.mktemp("module")) as ledger:
        yield ledger


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's ledger, in a folder. Tests must not import into it."""
    with Book(tmp_path_factory.mktemp("demo")) as ledger:
        write_market(ledger.folder / "input")
        ledger.import_(ledger.folder / "input")
        yield ledger
