"""A projection in memory. It is built when it is first read, and stays open, since no other process can want it."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from indexledger.domain.events.log_entry import EMPTY

from .connections import Connection, in_memory
from .files import Feed, ProjectionFile, build


class Database:
    """What a ledger keeps of one projection between its reads."""

    def __init__(self) -> None:
        self.turn = threading.RLock()  # batches are added one by one, so nobody may read meanwhile
        self.connection: Connection | None = None
        self.reached = EMPTY
        self._stack = ExitStack()

    def open_empty(self) -> Connection:
        self.close()
        return self._stack.enter_context(in_memory())

    def close(self) -> None:
        with self.turn:
            self._stack.close()
            self.connection, self.reached = None, EMPTY


class MemoryProjection:
    def __init__(self, database: Database, feed: Feed) -> None:
        self._database, self._feed = database, feed

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection of its own, as each read sets its own `known_at`."""
        with self._database.turn, closing(self._current().cursor()) as connection:
            yield connection.execute("USE projection")

    def is_built(self) -> bool:
        return self._database.connection is not None

    def discard_last_read(self) -> None:
        self._database.close()

    def _current(self) -> Connection:
        from .folding import fold

        kept, head = self._database, self._feed.head()
        if kept.connection and kept.reached == head:
            return kept.connection
        # Taken away first, so that a failure or Ctrl-C leaves nothing half built.
        connection, kept.connection = kept.connection, None
        news = self._feed.going_on(connection, kept.reached, head.position, None) if connection else None
        if connection and news is not None:
            fold(connection, news, head)
        else:
            connection = kept.open_empty()
            build(connection, self._feed.from_the_first(head.position, None), head)
        kept.connection, kept.reached = connection, head
        return connection

    @contextmanager
    def in_a_file(self) -> Iterator[ProjectionFile]:
        """The same tables in a temporary file, for another process to read."""
        with ExitStack() as stack:
            folders = []
            with suppress(OSError):
                folders.append(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="indexledger-"))))
            yield ProjectionFile(folders, "projection", self._feed, lambda: None)
