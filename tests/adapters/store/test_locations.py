"""What is given as a ledger is used as it was meant, or refused before any folder is made."""

import os
from pathlib import Path

import pytest
from support import PAIR, Book, flat, pair

from indexledger import InputError, Ledger, NotFoundError, StorageError

URL = "postgresql://ops:hunter2@%2Fnonexistent/ledger"
posix = pytest.mark.skipif(os.name != "posix", reason="Windows allows no such names")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")


@pytest.mark.parametrize(
    "form", [" {}", "{}\r\n", '"{}"', "'{}'", " '{}' ", "“{}”", "\u3000{}", "\ufeff{}", "\"'{}'\""]
)
def test_a_url_is_seen_through_quotes_and_spaces(form):
    assert repr(Ledger(form.format(URL))) == "Ledger('postgresql:///nonexistent/ledger')"


@pytest.mark.parametrize(
    "location",
    [
        "host=/nonexistent dbname=ledger user=ops",
        "dbname = ledger",
        "service=ledger",
        '"host=db password=hunter2"',
        "Server=db;Database=ledger;Uid=ops;Pwd=hunter2",
        f"jdbc:{URL}",
        f"DATABASE_URL={URL}",
        f"psql {URL}",
        f"<{URL}>",
        Path(URL),
        Path("/srv") / URL,
        URL.replace("://", "//"),
        URL.replace("://", "：／／"),
        "postgresql:ledger",
        "ops:hunter2@db/ledger",
        "ops@db:5432/ledger",
        "localhost:5432",
        "db:5432:ledger:ops:hunter2",
        "-h db -d ledger",
        " mysql://ops:hunter2@db/ledger",
        "postgresql://%2Fnonexistent/ledger&password=hunter2",
        "postgresql://%2Fnonexistent/ledger;password=hunter2",
        "postgresql://%2Fnonexistent/ledger?schema=a;password=hunter2",
        "postgresql://ops:%ffhunter2@%2Fnonexistent/ledger",
    ],
)
def test_other_connection_strings_are_refused_unrepeated(location):
    with pytest.raises(NotFoundError, match="Write it as postgresql://") as caught:
        Ledger(location)
    assert "hunter2" not in str(caught.value)
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("location", "words"),
    [
        (r"\\server\share\ledger", "network path.*PostgreSQL"),
        (r"\\?\UNC\server\share", "network path.*PostgreSQL"),
        ("//no-such-server/share/ledger", "network path.*PostgreSQL"),
        ("~no-such-user/ledger", "no such home folder"),
        (" ledger", "stray quotes or spaces"),
        ('"ledger"', "stray quotes or spaces"),
        ("a\0b", "null character"),
    ],
)
@posix
def test_paths_that_cannot_be_meant_are_refused(location, words):
    with pytest.raises(NotFoundError, match=words):
        Ledger(location)


@posix
@pytest.mark.parametrize(
    "name",
    ["what?", "a?b=c/ledger", "a#b %41 c'd;[e]*", "./~x", "./host=db", "run/user=ops", "2024-04-01T09:00", "台帳", "\udc91"],
)  # fmt: skip
@pytest.mark.sampled(4)
def test_an_odd_folder_records_and_reads(tmp_path, name):
    with Book(tmp_path, name) as book:
        book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
        book.load(prices=flat("2024-04-03", "2024-04-03", PAIR))
        assert book.levels()["level"] == [1000] * 3
    assert Path(name, "events.sqlite").is_file()
    assert os.listdir() == [Path(name).parts[0]]


@posix
def test_a_cache_folder_that_duckdb_cannot_use_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "why?"))
    with pytest.raises(StorageError, match="Set XDG_CACHE_HOME"):
        Ledger("what?")


def test_an_input_that_starts_with_a_tilde_is_a_name_like_any_other(book):
    with pytest.raises(InputError, match=r"~no-such-user: there is no such file"):
        book.import_("~no-such-user")
    Path("~prices.csv").write_text(flat("2024-04-01", "2024-04-01", PAIR))
    assert len(book.import_(book.write(**pair()), "~prices.csv").days_closed) == 1


def test_an_open_ledger_follows_a_fork_that_is_moved_into_its_place(tmp_path):
    with Book(tmp_path) as book:
        book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
        book.load(prices=flat("2024-04-02", "2024-04-02", PAIR | {"1001": 1100}))
        book.fork(tmp_path / "new", imports=1)
        book.path.rename(tmp_path / "old")
        (tmp_path / "new").rename(book.path)
        assert book.levels()["level"] == [1000]
        book.load(prices=flat("2024-04-02", "2024-04-02", PAIR | {"1001": 1020}))
    for name, last in (("ledger", 1010), ("old", 1050)):
        with Ledger(tmp_path / name) as ledger:
            assert ledger.levels()["level"] == [1000, last]
            assert ledger.verify().ok
