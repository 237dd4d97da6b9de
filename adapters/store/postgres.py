"""The event log in a PostgreSQL database that a team shares."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

import psycopg
from eventsourcing.persistence import IntegrityError, PersistenceError, StoredEvent
from eventsourcing.postgres import PostgresApplicationRecorder, PostgresDatastore
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import dict_row

from indexledger.domain.errors import NotFoundError, StorageError

from .log import EventLog, busy

TABLE = "indexledger_events"


class _Recorder(PostgresApplicationRecorder):
    def insert_batches(self, batches: Iterable[Sequence[StoredEvent]]) -> None:
        """The library's insert, a batch at a time, so that an import need not fit in memory."""
        with self.datastore.transaction(commit=True) as cursor:
            for batch in batches:
                self._insert_stored_events(cursor, batch)

    def has_table(self) -> bool:
        with self.datastore.transaction() as cursor:
            return cursor.execute("SELECT 1 WHERE to_regclass(%s) IS NOT NULL", [f"public.{TABLE}"]).rowcount > 0


class PostgresLog(EventLog):
    def __init__(self, url: str) -> None:
        url = re.sub(r"^[\w+]+://", "postgresql://", url)
        try:
            self._settings = {key: str(value) for key, value in conninfo_to_dict(url).items()}
        except psycopg.Error:
            self._settings = {}
        # An unescaped @ or / spills the password into the host or database, which messages show.
        place = [self._settings.get(key, "") for key in ("host", "port", "dbname")]
        if not self._settings or "@" in "".join(place) or not re.fullmatch(r"[\d,]*", place[1]):
            raise NotFoundError("The PostgreSQL URL cannot be read. Percent-encode any @, /, ? or % in its password.")
        host, port, database = place
        self.label = f"postgresql://{host}{':' if port else ''}{port}/{database}"
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        self.cache = home / "indexledger" / sha256(self.label.encode()).hexdigest()[:16]
        self._open: _Recorder | None = None
        self._ready = False

    def _connect(self) -> _Recorder:
        if self._open is None:
            # The pool retries a failed connection in silence, so one plain attempt finds the cause first.
            conninfo = psycopg.conninfo.make_conninfo(**{"connect_timeout": "10"} | self._settings)
            psycopg.connect(conninfo).close()
            store = PostgresDatastore("", "", "", "", "", max_overflow=8, lock_timeout=30, originator_id_type="text")
            store.pool.kwargs = self._settings | {"row_factory": dict_row}  # keeps sslmode and the like
            self._open = _Recorder(store, events_table_name=TABLE)
        return self._open

    def _recorder(self) -> _Recorder | None:
        self._ready = self._ready or self._connect().has_table()
        return self._connect() if self._ready else None

    def _insert(self, batches: Iterable[Sequence[StoredEvent]]) -> None:
        if self._recorder() is None:
            self._connect().create_table()
        self._connect().datastore.register_type_adapters()
        self._connect().insert_batches(batches)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (PersistenceError, psycopg.Error) as error:
            text = " ".join(str(error).split())
            if isinstance(error, IntegrityError) or re.search("lock timeout|concurrently|already exists", text):
                raise busy() from None
            if password := self._settings.get("password"):
                text = text.replace(password, "***")
            raise StorageError(f"The ledger at {self.label} could not be read or written: {text}") from None

    def close(self) -> None:
        if self._open:
            self._open.datastore.close()
        self._open, self._ready = None, False
