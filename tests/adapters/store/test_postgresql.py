"""Schemas, grants and lost connections, on a real PostgreSQL."""

import re
from hashlib import sha256
from urllib.parse import quote, urlsplit
from uuid import uuid4

import psycopg
import pytest
from support import PAIR, ROOT, Book, flat, pair
from test_stores import PASSWORD, database, postgres  # noqa: F401

from indexledger import Ledger, NotFoundError, StorageError


class Database:
    def __init__(self, url, folder):
        self.url, self.folder = url, folder

    def run(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def book(self, *parameters, role="postgres"):
        url = self.url.replace("//postgres:", f"//{role}:")
        for parameter in parameters:
            url += ("&" if "?" in url else "?") + parameter
        return Book(self.folder / uuid4().hex, url)

    def start(self, *parameters, last="2024-04-01"):
        with self.book(*parameters) as book:
            book.load(**pair(), prices=flat("2024-04-01", last, PAIR))

    def days(self):
        """How many days each schema's ledger has closed."""
        found = self.run("SELECT schemaname FROM pg_tables WHERE tablename = 'indexledger_events'")
        count = "SELECT count(*) FROM \"{}\".indexledger_events WHERE topic = 'closes.recorded'"
        return {schema: self.run(count.format(schema))[0][0] for (schema,) in found}


@pytest.fixture
def db(postgres, tmp_path):  # noqa: F811
    return Database(database(postgres), tmp_path)


def path(names):
    return f"options={quote(f'-csearch_path={names}')}"


@pytest.mark.parametrize("source", ["url", "environment", "role"])
@pytest.mark.sampled(1)
def test_a_trial_never_touches_the_live_ledger_and_both_remedies_work(db, monkeypatch, source):
    db.start()
    db.run("CREATE SCHEMA trial")
    how = [path("trial,public")] if source == "url" else []
    if source == "environment":
        monkeypatch.setenv("PGOPTIONS", "-c search_path=TRIAL")
    elif source == "role":
        db.run(f"ALTER ROLE postgres IN DATABASE {urlsplit(db.url).path[1:]} SET search_path = trial")
    with pytest.raises(NotFoundError, match=r"schema=public .* schema=trial"):
        db.start(*how)
    assert db.days() == {"public": 1}
    db.start(*how, "schema=trial", last="2024-04-02")
    with db.book(*how) as trial, db.book(*how, "schema=public") as live:
        trial.load(prices=flat("2024-04-03", "2024-04-03", PAIR))
        assert (len(live.levels()), len(trial.levels())) == (1, 3)
        assert live._log.cache != trial._log.cache
    assert db.days() == {"public": 1, "trial": 3}


def test_the_path_places_a_databases_first_ledger(db):
    db.run('CREATE SCHEMA "My.Trial,1"')
    db.start(path('"My.Trial,1",public'))
    assert db.days() == {"My.Trial,1": 1}
    with pytest.raises(NotFoundError, match=r"but My\.Trial,1 holds one"):
        db.start(path('public,"My.Trial,1"'))


def test_a_misspelt_schema_does_not_fall_through_to_public(db):
    for how in (path("trail,public"), "schema=trail"):
        with pytest.raises(NotFoundError, match='CREATE SCHEMA "trail"'):
            db.start(how)
    assert db.days() == {}
    db.start()
    with pytest.raises(NotFoundError, match='CREATE SCHEMA "trail"'):
        db.start(path("trail,public"), last="2024-04-02")
    assert db.days() == {"public": 1}


def test_a_ledger_in_public_keeps_its_cache_and_is_found_past_the_roles_own_schema(db, tmp_path):
    db.start()
    db.run("CREATE SCHEMA postgres")
    db.start(last="2024-04-02")
    assert db.days() == {"public": 2}
    settings = psycopg.conninfo.conninfo_to_dict(db.url)
    place = ":".join(settings[key] for key in ("host", "port") if key in settings)
    released = sha256(f"postgresql://{place}/{settings['dbname']}".encode()).hexdigest()[:16]
    assert [folder.name for folder in (tmp_path / "cache" / "indexledger").iterdir()] == [released]


def test_the_manuals_grants_are_enough_and_no_more(db):
    db.start()
    db.run("CREATE ROLE importer LOGIN; CREATE ROLE auditor LOGIN; REVOKE ALL ON SCHEMA public FROM PUBLIC")
    with db.book(role="auditor") as stranger, pytest.raises(StorageError, match=r"permission denied.*grants"):
        stranger.levels()
    (grants,) = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "postgresql.md").read_text("utf-8"), re.DOTALL)
    db.run(grants)
    with db.book(role="importer") as importer, db.book(role="auditor") as auditor:
        importer.load(prices=flat("2024-04-02", "2024-04-02", PAIR))
        assert len(auditor.levels()) == 2
        assert auditor.verify().ok
        with pytest.raises(StorageError, match=r"permission denied.*Nothing was recorded"):
            auditor.load(prices=flat("2024-04-03", "2024-04-03", PAIR))
    assert db.days() == {"public": 2}
    db.start(last="2024-04-03")
    numbers = db.run("SELECT originator_version, notification_id FROM indexledger_events")
    assert all(position == number for position, number in numbers)
    assert db.run("SELECT nextval('indexledger_events_notification_id_seq')") == [(len(numbers) + 1,)]


def test_a_connection_that_was_dropped_while_idle_is_replaced(db):
    def drop():
        others = "FROM pg_stat_activity WHERE datname = current_database() AND usename = 'postgres' AND pid <> pg_backend_pid()"
        assert db.run(f"SELECT pg_terminate_backend(pid, 5000) {others}")

    def progress(step, *_):
        if step == "Storing events":
            drop()

    db.start()
    with db.book() as book:
        book.levels()
        drop()
        assert len(book.levels()) == 1
        book.load({"progress": progress}, prices=flat("2024-04-02", "2024-04-02", PAIR))
    db.run("CREATE SCHEMA trial")
    with db.book("schema=trial") as book:
        assert book.head().position == 0
        drop()
        book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    assert db.days() == {"public": 2, "trial": 1}


def test_a_url_names_one_schema():
    with pytest.raises(NotFoundError, match="one schema or none"):
        Ledger("postgresql://%2Fnonexistent/ledger?schema=a&schema=b")


@pytest.mark.parametrize(("encoding", "schema"), [("SQL_ASCII", "50%s%"), ("EUC_JP", " 試算 ")])
def test_any_encoding_and_any_schemas_name_will_do(postgres, tmp_path, monkeypatch, encoding, schema):  # noqa: F811
    monkeypatch.setenv("PGCLIENTENCODING", "UTF8")
    db = Database(database(postgres, f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"), tmp_path)
    db.run(f'CREATE SCHEMA "{schema}"')
    with monkeypatch.context() as plain:
        plain.delenv("PGCLIENTENCODING")
        for last in ("2024-04-01", "2024-04-02"):
            db.start(f"schema={quote(schema)}", last=last)
        with db.book(f"schema={quote(schema)}") as book:
            assert book.verify().ok
    assert db.days() == {schema: 2}


def test_a_message_is_the_same_whatever_the_password(db):
    def message(password):
        url = db.url.replace(f":{PASSWORD}@", f":{password}@").replace("test_", "absent_")
        with pytest.raises(StorageError, match="does not exist") as caught:
            Ledger(url).levels()
        return str(caught.value)

    assert message("e") == message("database") == message(PASSWORD)
