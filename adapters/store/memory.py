"""The event log of a ledger that lives in this process alone."""

import threading
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext

from eventsourcing.persistence import StoredEvent

from .log import AGGREGATE, EventLog, Row, busy


class MemoryLog(EventLog):
    label = "memory"
    cache = None

    def __init__(self) -> None:
        self._events: list[StoredEvent] = []
        self._before = 0  # the events that lie elsewhere
        self._turn = threading.Lock()

    def _recorder(self) -> None:
        return None

    def _fetch(self, after: int, upto: int | None, limit: int, desc: bool) -> Sequence[StoredEvent]:
        end = None if upto is None else max(upto - self._before, 0)
        places = range(len(self._events))[max(after - self._before, 0) : end]
        return [self._events[at] for at in (places[::-1] if desc else places)[:limit]]

    def _insert(self, batches: Iterable[Sequence[Row]]) -> None:
        events = [StoredEvent(AGGREGATE, *row) for batch in batches for row in batch]
        with self._turn:
            if events and events[0].originator_version != self._before + len(self._events) + 1:
                raise busy()
            self._events.extend(events)

    def _failures(self) -> AbstractContextManager[None]:
        return nullcontext()

    def close(self) -> None:
        """The events stay for as long as this object does."""


class ExtendedLog(MemoryLog):
    """Another log's first `position` events, followed by some that are kept in memory alone."""

    def __init__(self, base: EventLog, position: int) -> None:
        super().__init__()
        self._base, self._before, self.label = base, position, base.label

    def _fetch(self, after: int, upto: int | None, limit: int, desc: bool) -> Sequence[StoredEvent]:
        own, last = super()._fetch(after, upto, limit, desc), min(self._before, self._before if upto is None else upto)
        theirs = self._base._select(after, last, limit, desc=desc) if after < last else ()  # noqa: SLF001
        return ([*own, *theirs] if desc else [*theirs, *own])[:limit]
