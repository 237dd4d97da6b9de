"""Keeps a projection's file current, and never waits for someone who has it open in DuckDB.

DuckDB lets one process write or many read. When the file is held, a spare copy is brought up to date instead.
A `.seal` file beside each one records its size and time after our last write. If they differ, it is rebuilt.
A user who may not remove a seal leaves a `.distrusted` file in their own folder, and reads their own copy from then on.
"""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol

import duckdb

from indexledger.domain.events.log_entry import Head, LogEntry
from indexledger.projections.layout import progress

from .connections import DISK_ERRORS, Connection, in_memory, is_held, reader, writer

_SPARES = 3
_WAIT_SECONDS = 60


class Feed(Protocol):
    def head(self) -> Head: ...

    def hash_at(self, position: int) -> bytes | None: ...

    def from_the_first(self, upto: int, folder: Path | None) -> Iterable[LogEntry]:
        """The events for a new projection, which lies in `folder` or in memory."""
        ...

    def going_on(
        self, connection: Connection, after: Head, upto: int, folder: Path | None
    ) -> Iterable[LogEntry] | None:
        """The events to add to a projection that has reached `after`. None if it must be rebuilt."""
        ...


def build(connection: Connection, records: Iterable[LogEntry], head: Head) -> None:
    from .folding import create, fold

    fold(create(connection), records, head)


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}"


def _is_sealed(path: Path) -> bool:
    try:
        return _beside(path, ".seal").read_bytes() == _stamp(path).encode() and not _beside(path, ".wal").exists()
    except OSError:
        return False


def files_in(folder: Path, name: str) -> list[Path]:
    return [folder / f"{name}.duckdb", *(folder / f"{name}-spare{n}.duckdb" for n in range(1, _SPARES + 1))]


@contextmanager
def _update_lock(main: Path) -> Iterator[None]:
    """One updater at a time. SQLite's lock serves on every system, and dies with its process."""
    main.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(_beside(main, ".lock"), _WAIT_SECONDS, isolation_level=None)) as lock:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        yield


class ProjectionFile:
    """A projection in the first of `folders` that can be written, or failing that in memory.

    `guard` is called before any file is changed, and may raise to prevent that.
    """

    def __init__(self, folders: Sequence[Path], name: str, feed: Feed, guard: Callable[[], None]) -> None:
        self._feed, self._guard = feed, guard
        self._groups = [files_in(folder, name) for folder in folders]
        self._distrusted: set[Path] = set()  # a seal cannot be removed from a folder that is read-only
        self._last_read: Path | None = None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A read-only connection, confined to a projection that holds every event so far."""
        head = self._feed.head()
        with ExitStack() as read:
            yield self._any_current(head, read) or self._updated(head, read) or self._in_memory(head, read)

    def catch_up(self) -> None:
        """Bring a file up to date if one can be. Otherwise that is left to the next reader."""
        head, paths = self._feed.head(), self._groups[0]
        with suppress(sqlite3.Error), _update_lock(paths[0]):
            self._update_one(paths, head)

    def adopt(self, built: Path) -> None:
        """Take a finished projection for the file, unless a reader has already made one."""
        main = self._groups[0][0]
        with _update_lock(main):
            if not main.exists():
                shutil.move(built, main)
                _beside(main, ".seal").write_text(_stamp(main))

    def discard(self, path: Path) -> bool:
        """Have a file rebuilt before it is read again. False if that holds for this user alone."""
        self._distrusted.add(path)
        with suppress(OSError):
            if os.path.exists(seal := _beside(path, ".seal")):
                seal.unlink(missing_ok=True)
            return True
        with suppress(OSError):
            self._mark(path).parent.mkdir(parents=True, exist_ok=True)
            self._mark(path).touch()
        return False

    def _mark(self, path: Path) -> Path:
        return self._groups[-1][0].with_name(f"{path.name}.distrusted")

    def discard_last_read(self) -> None:
        if self._last_read:
            self.discard(self._last_read)

    def existing(self) -> list[Path]:
        return [path for paths in self._groups for path in paths if os.path.isfile(path)]

    def _is_trusted(self, path: Path) -> bool:
        is_marked = path in self._groups[0] and os.path.exists(self._mark(path))
        return path not in self._distrusted and not is_marked and _is_sealed(path)

    def _progress(self, connection: Connection) -> Head | None:
        reached = progress(connection)
        return reached if reached and self._feed.hash_at(reached.position) == reached.hash else None

    def _any_current(self, head: Head, read: ExitStack) -> Connection | None:
        for path in (path for paths in self._groups for path in paths if self._is_trusted(path)):
            with suppress(duckdb.Error), ExitStack() as stack:
                connection = stack.enter_context(reader(path))
                if (reached := self._progress(connection)) and reached.position >= head.position:
                    read.push(stack.pop_all())
                    self._last_read = path
                    return connection
        return None

    def _updated(self, head: Head, read: ExitStack) -> Connection | None:
        self._guard()
        for paths in self._groups:
            with suppress(OSError, sqlite3.Error, *DISK_ERRORS), _update_lock(paths[0]):
                connection = self._any_current(head, read)  # another reader may have done it while we waited
                if connection is None and self._update_one(paths, head):
                    connection = self._any_current(head, read)
                if connection:
                    return connection
        return None

    def _in_memory(self, head: Head, read: ExitStack) -> Connection:
        """For a full disk, or where no folder can be written or every file is held."""
        connection, self._last_read = read.enter_context(in_memory()), None
        build(connection, self._feed.from_the_first(head.position, None), head)
        return connection

    def _update_one(self, paths: list[Path], head: Head) -> bool:
        for path in paths:
            if path != paths[0] and not path.exists():
                self._copy(paths[0], path)
            if self._update(path, head):
                return True
        return False

    def _copy(self, main: Path, spare: Path) -> None:
        """Starting from the held file saves folding the whole history again."""
        if self._is_trusted(main):
            with suppress(OSError):
                shutil.copyfile(main, spare)
                if _is_sealed(main):
                    _beside(spare, ".seal").write_text(_stamp(spare))

    def _update(self, path: Path, head: Head) -> bool:
        from .folding import fold

        trusted, done = self._is_trusted(path), False
        try:
            if path.exists():
                with writer(path) as connection:
                    if trusted and (reached := self._progress(connection)):
                        if reached.position >= head.position:
                            done = True
                        elif (news := self._feed.going_on(connection, reached, head.position, path.parent)) is not None:
                            fold(connection, news, head)
                            done = True
        except duckdb.Error as error:
            if is_held(error, path):
                return False
        if not done:
            for suffix in (".seal", ".wal", ""):
                _beside(path, suffix).unlink(missing_ok=True)
            with writer(path) as connection:
                build(connection, self._feed.from_the_first(head.position, path.parent), head)
        _beside(path, ".seal").write_text(_stamp(path))
        self._distrusted.discard(path)
        if path in self._groups[0]:
            with suppress(OSError):
                self._mark(path).unlink()
        return True
