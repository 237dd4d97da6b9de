"""The event log in a PostgreSQL database that a team shares."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import psycopg
from eventsourcing.persistence import IntegrityError, PersistenceError
from eventsourcing.postgres import PostgresApplicationRecorder, PostgresDatastore
from psycopg.rows import DictRow, dict_row
from psycopg.sql import SQL, Composed, Identifier

from indexledger.domain.errors import StorageError

from .log import AGGREGATE, EventLog, Row, busy
from .postgres_url import read_url
from .schemas import PUBLIC, ledger_schema
from .user_cache import user_cache

TABLE = "indexledger_events"
# Keepalives stop a firewall from forgetting an idle connection without telling either end.
_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "60"}
# Otherwise psycopg gives text as bytes from a SQL_ASCII database, which initdb makes under the C locale.
_ENCODING = {"client_encoding": "UTF8"}
_INSERT = SQL(
    "INSERT INTO {} (originator_id, originator_version, topic, state, notification_id) "
    "SELECT %s, version, topic, state, %s + n FROM unnest(%b::bigint[], %b::text[], %b::bytea[]) "
    "WITH ORDINALITY AS batch (version, topic, state, n)"
)
_ADVANCE = (
    "SELECT setval(name, %s) FROM pg_get_serial_sequence(%s, 'notification_id') AS name "
    "WHERE has_sequence_privilege(name, 'UPDATE')"
)


class _Cursor(psycopg.Cursor[DictRow]):
    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        """Where there are parameters, psycopg takes a % for one even inside a quoted name."""
        if params is not None and isinstance(query, Composed):
            query = Composed(
                [
                    SQL(part.as_string(self).replace("%", "%%")) if isinstance(part, Identifier) else part
                    for part in query
                ]
            )
        return super().execute(query, params, **options)


class _Datastore(PostgresDatastore):
    def register_type_adapters(self) -> None:
        """Our insert needs no composite type, and the library looks for its own without quoting the schema."""


class _Recorder(PostgresApplicationRecorder):
    @property
    def _table(self) -> Identifier:
        return Identifier(self.datastore.schema, self.events_table_name)

    def insert_batches(self, batches: Iterable[Sequence[Row]]) -> None:
        """One transaction, a batch at a time, so that an import need not fit in memory.

        The library's insert locks the whole table and draws on a sequence, which takes more than the right to INSERT.
        Neither is needed: two writers start at the same position, so the primary key makes the second wait and fail.
        """
        self.datastore.pool.check()  # replaces connections that were dropped while idle; `batches` cannot be rerun
        with self.datastore.transaction(commit=True) as cursor:
            cursor.execute(SQL("SET LOCAL lock_timeout = {}").format(f"{self.datastore.lock_timeout}s"))
            cursor.execute(SQL("SELECT coalesce(max(notification_id), 0) AS last FROM {}").format(self._table))
            last = cursor.fetchall()[0]["last"]
            for batch in batches:
                columns = zip(*batch, strict=True)
                cursor.execute(_INSERT.format(self._table), [AGGREGATE, last, *map(list, columns)])
                last += len(batch)
            # Release 0.1.0 takes its numbers from the sequence.
            cursor.execute(_ADVANCE, [max(last, 1), self._table.as_string(cursor)])
            cursor.execute(SQL("NOTIFY {}").format(Identifier(self.channel_name)))

    def has_table(self) -> bool:
        self.datastore.pool.check()  # the library retries only its own queries
        with self.datastore.transaction() as cursor:
            name = self._table.as_string(cursor)
            return cursor.execute("SELECT 1 WHERE to_regclass(%s) IS NOT NULL", [name]).rowcount > 0


class PostgresLog(EventLog):
    def __init__(self, url: str) -> None:
        self.address, self._address = url, read_url(url)
        self.label = self._address.label
        self._schema: str | None = None  # chosen once, so that this object and its caches stay with one ledger
        self._elsewhere = ""  # the parts of the address that the URL leaves to the environment or a service file
        self._open: _Recorder | None = None
        self._ready = False

    @cached_property
    def cache(self) -> Path:  # type: ignore[override]
        """Only the server can tell the schema, which is part of the label."""
        with self._failures():
            self._connect()
        return user_cache(self.label + self._elsewhere)

    def _connect(self) -> _Recorder:
        if self._open is None:
            settings = _DEFAULTS | self._address.settings | _ENCODING
            # The pool retries a failed connection in silence, so one plain attempt finds the cause first.
            with psycopg.connect(psycopg.conninfo.make_conninfo(**settings), autocommit=True) as connection:
                schema = self._schema or ledger_schema(connection, TABLE, self._address.schema)
                found = {"host": connection.info.host, "port": connection.info.port, "dbname": connection.info.dbname}
            self._elsewhere = "".join(f" {value}" for part, value in found.items() if _is_implied(settings, part))
            self._schema, self.label = schema, self._address.label + ("" if schema == PUBLIC else f"?schema={schema}")
            store = _Datastore("", "", "", "", "", max_overflow=8, lock_timeout=30, originator_id_type="text")
            store.schema = schema  # as an argument it would lose any spaces at its ends
            store.pool.kwargs = settings | {"row_factory": dict_row, "cursor_factory": _Cursor}  # keeps sslmode
            store.pool.open()
            self._open = _Recorder(store, events_table_name=TABLE)
        return self._open

    def _recorder(self) -> _Recorder | None:
        self._ready = self._ready or self._connect().has_table()
        return self._connect() if self._ready else None

    def _insert(self, batches: Iterable[Sequence[Row]]) -> None:
        if self._recorder() is None:
            self._connect().create_table()
        self._connect().insert_batches(batches)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (PersistenceError, psycopg.Error) as error:
            # libpq never repeats a password, and masking one that is also a word or the role's name would reveal it.
            text = " ".join(str(error).split())
            if isinstance(error, IntegrityError) or re.search("lock timeout|concurrently|already exists", text):
                raise busy() from None
            if isinstance(error.__cause__ or error, psycopg.errors.InsufficientPrivilege):
                cause = str(error).splitlines()[0]
                text = f"{cause}. Nothing was recorded; ask the ledger's owner for the grants in docs/postgresql.md."
            raise StorageError(f"The ledger at {self.label} could not be read or written: {text}") from None

    def close(self) -> None:
        if self._open:
            self._open.datastore.close()
        self._open, self._ready = None, False


def _is_implied(settings: dict[str, str], part: str) -> bool:
    variable = {"host": "PGHOST", "port": "PGPORT", "dbname": "PGDATABASE"}[part]
    return not settings.get(part) and bool("service" in settings or {variable, "PGSERVICE"} & os.environ.keys())
