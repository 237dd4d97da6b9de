"""Takes an import's events to the log, and a first import's to a new projection too: here, or through a worker."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from indexledger.access.worker import Worker, WorkerLostError, is_wanted
from indexledger.adapters.store.log import Row, as_rows
from indexledger.adapters.store.spool import Spool
from indexledger.domain.events.base import Event
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.events.log_entry import Head, LogEntry, Source, Stamp
from indexledger.projections.build.early import EarlyBuild

_Sent = tuple[str, bytes, tuple[Event, Source | None] | None]  # a topic, and a body or else the event


def open_spool(head: Head, *, projects: bool, is_long: bool) -> "ImportSpool | SharedSpool":
    with suppress(WorkerLostError):
        if is_wanted(is_long=is_long):
            return SharedSpool(head, projects)
    return ImportSpool(head, projects)


class ImportSpool(Spool):
    def __init__(self, head: Head, projects: bool) -> None:
        super().__init__(head)
        self._ahead = EarlyBuild() if projects else None

    def _written(self, batch: list[tuple[Event, Source | None]], bodies: list[bytes]) -> None:
        self._project([event.topic for event, _ in batch], bodies, [event for event, _ in batch])

    def take(self, sent: list[_Sent]) -> None:
        """In a worker: the next events of its parent's spool."""
        topics, bodies = [topic for topic, *_ in sent], [self._body(*pair) if pair else body for _, body, pair in sent]
        self.position += len(sent)
        self._append(topics, bodies)
        self._project(topics, bodies, [pair[0] if pair else None for *_, pair in sent])

    def _project(self, topics: list[str], bodies: list[bytes], events: list[Event | None]) -> None:
        for at, event in enumerate(events if self._ahead else (), -len(events)):
            assert self._ahead
            self._ahead.add(LogEntry(self.position + 1 + at, topics[at], b"", b"", bodies[at]), event)

    def rows(self, stamp: Stamp) -> Iterator[tuple[list[Row], Head]]:
        """The events as they are stored, in batches, each with the head that it reaches."""
        for batch in as_rows(self.sealed(stamp)):
            yield batch, self.head
        if self._ahead:
            self._ahead.begin_finishing(self.head, stamp)

    def projection(self) -> Path | None:
        return self._ahead.finished() if self._ahead else None

    def close(self) -> None:
        super().close()
        if self._ahead:
            self._ahead.close()


class SharedSpool(Spool):
    """Its worker has an `ImportSpool`, and packs the closes, hashes, compresses and projects. It stores nothing.

    All but the closes are kept here too, since the rules read notices back.
    """

    def __init__(self, head: Head, projects: bool) -> None:
        self._worker = Worker(ImportSpool, head, projects)
        super().__init__(head)

    def _body(self, event: Event, source: Source | None) -> bytes:
        return b"" if type(event) is ClosesRecorded else super()._body(event, source)

    def _written(self, batch: list[tuple[Event, Source | None]], bodies: list[bytes]) -> None:
        sent = [(pair[0].topic, body, None if body else pair) for pair, body in zip(batch, bodies, strict=True)]
        self._worker.tell("take", sent)

    def at(self, position: int) -> LogEntry:
        entry = super().at(position)
        return entry if entry.body else self._worker.ask("at", position)

    def last(self, stamp: Stamp) -> LogEntry:
        self._write()
        entry: LogEntry = self._worker.ask("last", stamp)
        return entry

    def rows(self, stamp: Stamp) -> Iterator[tuple[list[Row], Head]]:
        self._write()
        for batch, head in self._worker.begin("rows", stamp):
            self.head = head
            yield batch, head

    def projection(self) -> Path | None:
        """The import is recorded by now, and the projection is only a short cut."""
        with suppress(WorkerLostError):
            path: Path | None = self._worker.ask("projection")
            return path
        return None

    def close(self) -> None:
        super().close()
        self._worker.close()
