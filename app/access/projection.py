"""Opens the projection for a query, as it stood at a given time or event."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TypeVar

import duckdb

from indexledger.adapters.file_faults import file_of, is_held, remedy_for
from indexledger.adapters.store.chain import current
from indexledger.adapters.store.log import EventLog
from indexledger.arguments import Moment
from indexledger.domain.errors import QueryError, StorageError
from indexledger.domain.events.log_entry import EMPTY, Head, LogEntry
from indexledger.projections.build.connections import DISK_ERRORS, Connection, is_damage
from indexledger.projections.build.files import Feed, ProjectionFile
from indexledger.projections.build.memory import Database, MemoryProjection
from indexledger.projections.queries.view import View

from .integrity import cache_folders, require_intact, require_whole
from .known_at import position_at

_T = TypeVar("_T")
_PUBLISHED = "projection"
Projection = ProjectionFile | MemoryProjection


class LogFeed:
    """The log's events in this release's schema."""

    def __init__(self, log: EventLog) -> None:
        self._log, self.head, self.hash_at = log, log.head, log.hash_at

    def read(self, after: Head, upto: int) -> Iterator[LogEntry]:
        return map(current, self._log.read(after, upto))

    def from_the_first(self, upto: int, folder: Path | None) -> Iterator[LogEntry]:
        return self.read(EMPTY, upto)

    def going_on(self, connection: Connection, after: Head, upto: int, folder: Path | None) -> Iterator[LogEntry]:
        return self.read(after, upto)


@contextmanager
def storage_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, duckdb.Error) as error:
        if not (isinstance(error, (OSError, duckdb.OutOfMemoryException, *DISK_ERRORS)) or is_damage(error)):
            raise
        what = f"A file could not be read or written ({error})"
        if isinstance(error, OSError) and is_held(error):
            what = f"{file_of(error) or 'A file'} is open in another program"
        remedy = remedy_for(error, "check the free space and the permissions")
        raise StorageError(f"{what}. The ledger is whole; {remedy}, and run the command again.") from error


def read(projection: Projection, ask: Callable[[View], _T], known_at: Moment = None) -> _T:
    """Ask the projection. If it proves to be damaged, it is rebuilt and asked again."""

    def attempt() -> _T:
        with projection.reading() as connection:
            view = View(connection)
            if known_at is not None:
                view.go_back(position_at(view, known_at))
            try:
                return ask(view)
            except duckdb.Error as error:
                if is_damage(error):
                    raise
                raise QueryError(str(error)) from None

    with storage_errors():
        try:
            return attempt()
        except duckdb.Error:
            projection.discard_last_read()
            return attempt()


class Projections:
    """One ledger's projections, by name. Those in memory stay open between reads.

    A file never does: while it is held, no other process could bring it up to date, nor a user open it in DuckDB.
    """

    def __init__(self, log: EventLog) -> None:
        self.log = log
        self._databases: dict[str, Database] = {}

    def published(self) -> Projection:
        return self.named(_PUBLISHED, LogFeed(self.log))

    def named(self, name: str, feed: Feed) -> Projection:
        if self.log.cache:
            return _file(self.log, name, feed)
        require_whole(self.log)
        return MemoryProjection(self._databases.setdefault(name, Database()), feed)

    def close(self) -> None:
        for database in list(self._databases.values()):
            database.close()


@contextmanager
def in_a_file(projection: Projection) -> Iterator[ProjectionFile]:
    with projection.in_a_file() if isinstance(projection, MemoryProjection) else nullcontext(projection) as file:
        yield file


def published_file(log: EventLog) -> ProjectionFile:
    return _file(log, _PUBLISHED, LogFeed(log))


def _file(log: EventLog, name: str, feed: Feed) -> ProjectionFile:
    require_whole(log)
    return ProjectionFile(cache_folders(log), name, feed, partial(require_intact, log))
