"""The event log, on eventsourcing's recorders. Nothing outside this package knows that library."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from eventsourcing.persistence import ApplicationRecorder, StoredEvent

from indexledger.domain.errors import BusyError, NotFoundError
from indexledger.domain.events.log_entry import EMPTY, Head, LogEntry

from .chain import check_link, damaged, from_state, to_state

if TYPE_CHECKING:  # it loads the whole domain, which a read does without
    from .checkpoints import Checkpoints

AGGREGATE = "index"
_PAGE = 500
_NEAR = 10

Row = tuple[int, str, bytes]  # position, topic and state


def busy() -> BusyError:
    return BusyError("Another import reached the ledger first. Nothing was recorded; retry this one.")


class EventLog(ABC):
    """One aggregate's events. An event's position is its version in that aggregate, so there are no gaps."""

    label: str  # for messages; never holds a password
    address: str | None = None  # by which another process can open it; it may hold a password
    cache: Path | None  # the folder of this user's projection and snapshot; None for a ledger in memory

    @cached_property
    def checkpoints(self) -> "Checkpoints":
        from .checkpoints import Checkpoints

        return Checkpoints(self.cache)

    @abstractmethod
    def _recorder(self) -> ApplicationRecorder | None:
        """None until the first import has created the store."""

    @abstractmethod
    def _insert(self, batches: Iterable[Sequence[Row]]) -> None:
        """Store every batch in one transaction, creating the store if need be."""

    @abstractmethod
    def _failures(self) -> AbstractContextManager[None]:
        """Turn the database's errors into ours."""

    @abstractmethod
    def close(self) -> None: ...

    def _fetch(self, after: int, upto: int | None, limit: int, desc: bool) -> Sequence[StoredEvent]:
        recorder = self._recorder()
        return recorder.select_events(AGGREGATE, gt=after, lte=upto, desc=desc, limit=limit) if recorder else []

    def _select(self, after: int, upto: int | None, limit: int, *, desc: bool = False) -> Sequence[StoredEvent]:
        try:
            with self._failures():
                return self._fetch(after, upto, limit, desc)
        except KeyboardInterrupt:
            self.close()  # its connection may be left in a transaction; the next read opens another
            raise

    def last_position(self) -> int:
        return next((event.originator_version for event in self._select(0, None, 1, desc=True)), 0)

    def head(self) -> Head:
        for event in self._select(0, None, 1, desc=True):
            return Head(event.originator_version, _unpack(event).hash)
        return EMPTY

    def require(self) -> None:
        if not self.last_position():
            raise NotFoundError(f"There is no ledger at {self.label}. The first `import` creates one.")

    def at(self, position: int) -> LogEntry:
        for event in self._select(position - 1, position, 1):
            return _unpack(event)
        raise damaged(position, "was removed")

    def at_each(self, positions: Iterable[int]) -> Iterator[LogEntry]:
        """In order of position. Events that lie close together share a query, which costs more than several events."""
        for run in _runs(sorted(positions)):
            page = {event.originator_version: event for event in self._select(run[0] - 1, run[-1], _PAGE)}
            for position in run:
                if position not in page:
                    raise damaged(position, "was removed")
                yield _unpack(page[position])

    def hash_at(self, position: int) -> bytes | None:
        return next((_unpack(event).hash for event in self._select(position - 1, position, 1)), None)

    def read(self, after: Head, upto: int) -> Iterator[LogEntry]:
        """The events that follow `after`, each checked against the chain."""
        while after.position < upto:
            page = self._select(after.position, upto, _PAGE)
            for event in page:
                if event.originator_version != after.position + 1:
                    raise damaged(after.position + 1, "was removed")
                record = _unpack(event)
                check_link(after, record)
                yield record
                after = Head(record.position, record.hash)
            if not page:
                raise damaged(after.position + 1, "was removed")

    def backwards(self, upto: int) -> Iterator[LogEntry]:
        """The events from `upto` back to the first, each checked against its own hash alone."""
        while page := self._select(0, upto, _PAGE, desc=True):
            yield from map(_unpack, page)
            upto = page[-1].originator_version - 1
            if upto < 1:
                return

    def append(self, records: Iterable[LogEntry]) -> None:
        """All or nothing. If another writer has taken any of these positions, raises BusyError."""
        self.append_rows(as_rows(records))

    def append_rows(self, batches: Iterable[Sequence[Row]]) -> None:
        """As `append`, for what `as_rows` has made."""
        with self._failures():
            self._insert(batches)


def as_rows(records: Iterable[LogEntry]) -> Iterator[list[Row]]:
    rows = ((record.position, record.topic, to_state(record)) for record in records)
    return iter(lambda: list(islice(rows, _PAGE)), [])


def _runs(positions: list[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for position in positions:
        if runs and position - runs[-1][-1] <= _NEAR and position - runs[-1][0] < _PAGE:
            runs[-1].append(position)
        else:
            runs.append([position])
    return runs


def _unpack(event: StoredEvent) -> LogEntry:
    return from_state(event.originator_version, event.topic, event.state)
