"""The event log in a folder."""

import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from eventsourcing.persistence import IntegrityError, InterfaceError, OperationalError, PersistenceError, StoredEvent
from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteDatastore

from indexledger.adapters.file_faults import CLOSE_IT, remedy_for
from indexledger.domain.errors import DamagedError, StorageError
from indexledger.projections.build.sharing import is_open_on_windows

from .log import AGGREGATE, EventLog, Row, busy
from .read_only import ReadOnlyFile
from .user_cache import suits_duckdb, user_cache

EVENTS_FILE = "events.sqlite"
_TABLE = "stored_events"
_HAS_TABLE = f"SELECT 1 FROM sqlite_master WHERE name = '{_TABLE}'"
_ROOM_BYTES = 2**20  # enough for the -shm file that an ordinary connection makes


class _Recorder(SQLiteApplicationRecorder):
    def insert_batches(self, batches: Iterable[Sequence[Row]]) -> None:
        """One transaction, a batch at a time, so that an import need not fit in memory."""
        with self.datastore.transaction(commit=True) as cursor:
            for batch in batches:
                cursor.executemany(self.insert_events_statement, [(AGGREGATE, *row) for row in batch])

    def has_table(self) -> bool:
        with self.datastore.transaction(commit=False) as cursor:
            cursor.execute(_HAS_TABLE)
            return cursor.fetchone() is not None


class SqliteLog(EventLog):
    def __init__(self, folder: Path) -> None:
        self.label = str(folder)
        self.folder = Path(os.path.realpath(folder))
        self.address = str(self.folder)
        self.cache = self.folder if suits_duckdb(str(self.folder)) else user_cache(str(self.folder))
        self._file = self.folder / EVENTS_FILE
        self._read_only = ReadOnlyFile(Path(os.path.realpath(self._file)))
        self._open: _Recorder | None = None
        self._ready = False
        self._opened: os.stat_result | None = None  # the file that `_open` holds
        self._cramped = False  # an ordinary connection has failed here

    def _connect(self) -> _Recorder:
        if self._open is None:
            self._read_only.close()  # SQLite would share its read-only -shm file with the new connection
            # If the library's first statement fails, its connection is left open and would spoil later reads.
            with closing(sqlite3.connect(self._file, timeout=30)) as trial:
                trial.execute("PRAGMA journal_mode")
            store = SQLiteDatastore(self._file.as_uri(), lock_timeout=30, max_overflow=60, originator_id_type="text")
            self._open, self._opened = _Recorder(store, _TABLE), self._file.stat()
        return self._open

    def _follow_the_folder(self) -> None:
        """A file that was moved or deleted stays open, and must not pass for the one that has taken its place."""
        with suppress(FileNotFoundError):
            if not self._open or not self._opened or os.path.samestat(self._opened, self._file.stat()):
                return
        self.close()

    def _recorder(self) -> _Recorder | None:
        self._ready = self._ready or (self._file.is_file() and self._connect().has_table())
        return self._connect() if self._ready else None

    def _fetch(self, after: int, upto: int | None, limit: int, desc: bool) -> Sequence[StoredEvent]:
        self._follow_the_folder()
        if not self._ready and not self._file.is_file():
            return []
        if self._ready or (not self._cramped and self._may_write() and self._has_room()):
            try:
                return super()._fetch(after, upto, limit, desc)
            except (InterfaceError, OperationalError, sqlite3.OperationalError) as error:
                if self._ready or "locked" in str(error):
                    raise
                self.close()
                self._cramped = True  # by a quota, or by Windows' permissions: neither shows beforehand
        return self._read_only.read(lambda connection: _events(connection, after, upto, limit, desc))

    def _may_write(self) -> bool:
        """Files that a mere reader made beside the ledger could lock its owner out."""
        paths = (self.folder, self._file, f"{self._file}-wal", f"{self._file}-shm")
        return all(os.access(path, os.W_OK) or not os.path.exists(path) for path in paths)

    def _has_room(self) -> bool:
        return shutil.disk_usage(self.folder).free >= _ROOM_BYTES

    def _insert(self, batches: Iterable[Sequence[Row]]) -> None:
        if not self._may_write():
            raise StorageError(
                f"The ledger at {self.label} is read-only for this user. Nothing was recorded; import as a user who "
                "may write the folder and its files, on a disk that is mounted for writing, or into a copy."
            )
        self._follow_the_folder()
        if self._recorder() is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._connect().create_table()
        self._ready = True
        self._connect().insert_batches(batches)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (PersistenceError, sqlite3.Error, OSError) as error:
            text = str(error)
            if isinstance(error, IntegrityError) or "locked" in text:
                raise busy() from error
            if "malformed" in text or "not a database" in text:
                raise DamagedError(f"{self._file} is damaged ({text}). Restore it from a backup.") from error
            remedy = remedy_for(error, "check the path, its permissions and the free space")
            if "unable to open" in text and self._is_held():  # SQLite's own words, in any locale
                text, remedy = f"{EVENTS_FILE} is open in another program", CLOSE_IT
            raise StorageError(
                f"The ledger at {self.label} could not be read or written ({text}). Nothing was recorded; "
                f"{remedy}, and run the command again."
            ) from error

    def _is_held(self) -> bool:
        return self._open is None and is_open_on_windows(self._file)

    def close(self) -> None:
        self._read_only.close()
        if self._open:
            self._open.datastore.close()
        self._open, self._ready, self._cramped = None, False, False


def _events(connection: sqlite3.Connection, after: int, upto: int | None, limit: int, desc: bool) -> list[StoredEvent]:
    """The recorder's own query. The recorder cannot be used, as its connections set the file's journal mode."""
    if not connection.execute(_HAS_TABLE).fetchall():
        return []
    query = (
        f"SELECT originator_id, originator_version, topic, state FROM {_TABLE} WHERE originator_id = ? AND "
        f"originator_version > ? AND originator_version <= ? ORDER BY 2 {'DESC' if desc else 'ASC'} LIMIT ?"
    )
    rows = connection.execute(query, (AGGREGATE, after, 2**63 - 1 if upto is None else upto, limit))
    return [StoredEvent(*row) for row in rows]
