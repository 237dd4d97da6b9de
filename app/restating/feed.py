"""Keeps the restated projection current. It goes back only to a checkpoint before the first day that has changed.

The modules that calculate are imported as they are needed, so that reading a current projection starts quickly.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from indexledger.access.projection import Projection, Projections
from indexledger.adapters.store.log import EventLog
from indexledger.domain.events.log_entry import Head, LogEntry
from indexledger.projections.build.connections import Connection
from indexledger.projections.build.rewinding import holds, rewind

if TYPE_CHECKING:
    from indexledger.adapters.store.snapshots import Snapshot

    from .checkpoints import Checkpoint, Checkpoints


class _PastFeed:
    """The restated events as of an earlier position of the log. A projection made for any other is rebuilt."""

    def __init__(self, log: EventLog, position: int) -> None:
        self._log = log
        self._head = Head(position, log.at(position).hash)

    def head(self) -> Head:
        return self._head

    def hash_at(self, position: int) -> bytes | None:
        return self._head.hash if position == self._head.position else None

    def from_the_first(self, upto: int, folder: Path | None) -> Iterable[LogEntry]:
        return restated_events(self._log, upto)

    def going_on(
        self, connection: Connection, after: Head, upto: int, folder: Path | None
    ) -> Iterable[LogEntry] | None:
        return None


class _PresentFeed(_PastFeed):
    def hash_at(self, position: int) -> bytes | None:
        return self._log.hash_at(position) if position <= self._head.position else None

    def from_the_first(self, upto: int, folder: Path | None) -> Iterable[LogEntry]:
        return restated_events(self._log, upto, folder)

    def going_on(
        self, connection: Connection, after: Head, upto: int, folder: Path | None
    ) -> Iterable[LogEntry] | None:
        from .checkpoints import Checkpoints, days_to_keep
        from .recalculation import Recalculation

        if folder is None:  # no checkpoints to go back to
            return None
        files = Checkpoints(folder)
        ours = [
            one
            for one in files.newest_first()
            if holds(connection, one.restated) and self.hash_at(one.recorded.position) == one.recorded.hash
        ]
        if not (found := self._last_unchanged(files, ours, after, upto)):
            return None
        since, state = found
        work = Recalculation(self._log, upto, since, state)
        rewind(connection, since.restated.position, work.superseded)
        days = days_to_keep({*(one.day for one in ours if one.day <= since.day), *work.closes})
        files.remove_all_but([day for day in days if day <= since.day])
        return work.events(days, files.save)

    def _last_unchanged(
        self, files: "Checkpoints", ours: list["Checkpoint"], after: Head, upto: int
    ) -> tuple["Checkpoint", "Snapshot"] | None:
        """The newest checkpoint that the events since `after` leave as it is, with its state."""
        from indexledger.access.repository import collector_paused

        from .recalculation import first_day_changed_since

        changed = None
        with collector_paused():
            for one in ours:
                if (changed is None or one.day < changed) and (state := files.load(one)):
                    changed = changed or first_day_changed_since(self._log, one, state, after, upto)
                    if one.day < changed:
                        return one, state
        return None


def restated_projection(projections: Projections, position: int) -> Projection:
    log = projections.log
    if position == log.last_position():
        return projections.named("restated", _PresentFeed(log, position))
    return projections.named("restated-past", _PastFeed(log, position))


def restated_events(log: EventLog, upto: int, folder: Path | None = None) -> Iterator[LogEntry]:
    """All of them, from the first. Checkpoints are kept in `folder`, if there is one."""
    from indexledger.adapters.store import snapshots

    from .checkpoints import BEGINNING, Checkpoints, days_to_keep
    from .recalculation import Recalculation

    work, files = Recalculation(log, upto, BEGINNING, snapshots.empty()), folder and Checkpoints(folder)
    if files:
        files.remove_all_but(())
    yield from work.events(days_to_keep(work.closes), files.save if files else None)
