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
        self._turn = threading.Lock()

    def _recorder(self) -> None:
        return None

    def _fetch(self, after: int, upto: int | None, limit: int, desc: bool) -> Sequence[StoredEvent]:
        places = range(len(self._events))[max(after, 0) : upto]
        return [self._events[at] for at in (places[::-1] if desc else places)[:limit]]

    def _insert(self, batches: Iterable[Sequence[Row]]) -> None:
        events = [StoredEvent(AGGREGATE, *row) for batch in batches for row in batch]
        with self._turn:
            if events and events[0].originator_version != len(self._events) + 1:
                raise busy()
            self._events.extend(events)

    def _failures(self) -> AbstractContextManager[None]:
        return nullcontext()

    def close(self) -> None:
        """The events stay for as long as this object does."""
