"""An import's events, held in a temporary file until all of it has been accepted."""

import tempfile
from array import array
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, pairwise

from indexledger.domain.events.base import Event
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.events.log_entry import Head, LogEntry, Source, Stamp
from indexledger.domain.events.signatures import with_signature

from . import mapper
from .chain import link

_BATCH = 600  # events
_CLOSES = 20  # a day's closes are large, and count as this many
_NO_STAMP = b'"actor":null'


class Spool:
    """Events are turned into JSON a batch at a time, which is quicker than doing each between the rules."""

    def __init__(self, head: Head) -> None:
        self.head = head
        self.position = head.position
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._topics: list[str] = []
        self._ends = array("q", [0])
        self._unwritten: list[tuple[Event, Source | None]] = []
        self._weight = 0

    def add(self, event: Event, source: Source | None) -> int:
        self._unwritten.append((event, source))
        self.position += 1
        self._weight += _CLOSES if type(event) is ClosesRecorded else 1
        if self._weight >= _BATCH:
            self._write()
        return self.position

    def _write(self) -> None:
        batch, self._unwritten, self._weight = self._unwritten, [], 0
        topics = [event.topic for event, _ in batch]
        bodies = [b""] * len(batch)
        for at in sorted(range(len(batch)), key=topics.__getitem__):  # like with like
            bodies[at] = self._body(*batch[at])
        self._append(topics, bodies)
        self._written(batch, bodies)

    def _body(self, event: Event, source: Source | None) -> bytes:
        return mapper.body(event.topic, _NO_STAMP, mapper.source_json(source), mapper.dumps(event))

    def _append(self, topics: list[str], bodies: list[bytes]) -> None:
        self._file.seek(self._ends[-1])
        self._file.write(b"".join(bodies))
        self._ends[-1:] = array("q", accumulate(map(len, bodies), initial=self._ends[-1]))
        self._topics += topics

    def _written(self, batch: list[tuple[Event, Source | None]], bodies: list[bytes]) -> None:
        """The last events now have these bodies, with no time or hash."""

    def unwritten(self, position: int) -> Event | None:
        index = position - self.head.position - 1 - len(self._topics)
        return self._unwritten[index][0] if index >= 0 else None

    def at(self, position: int) -> LogEntry:
        """The event with no time or hash."""
        index = position - self.head.position - 1
        if index >= len(self._topics):
            self._write()
        self._file.seek(self._ends[index])
        body = self._file.read(self._ends[index + 1] - self._ends[index])
        return LogEntry(position, self._topics[index], b"", b"", body)

    def sealed(self, stamp: Stamp) -> Iterator[LogEntry]:
        """The events, stamped and chained. `head` and the stamp's hashes follow them."""
        for record in self._chained(stamp):
            stamp.hashes.extend(record.hash)
            self.head = Head(record.position, record.hash)
            yield record

    def last(self, stamp: Stamp) -> LogEntry:
        """The last event as `sealed` would give it."""
        return deque(self._chained(stamp), 1)[0]

    def _chained(self, stamp: Stamp) -> Iterator[LogEntry]:
        self._write()
        head, shared = self.head, mapper.stamp(stamp.recorded_at, stamp.actor)
        self._file.seek(0)
        for topic, (start, end) in zip(self._topics, pairwise(self._ends), strict=True):
            body = self._file.read(end - start).replace(_NO_STAMP, shared, 1)
            if stamp.signature and head.position + 1 == self.position:
                body = with_signature(body, stamp.signature)
            record = link(head, topic, body)
            head = Head(record.position, record.hash)
            yield record

    def close(self) -> None:
        with suppress(OSError):  # a full disk cannot take the last of a buffer that nobody needs
            self._file.close()
