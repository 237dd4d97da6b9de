"""Keeps the restated projection current. It goes back only to a checkpoint before the first day that has changed.

The modules that calculate are imported as they are needed, so that reading a current projection starts quickly.
"""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from indexledger.access.collector import collector_paused
from indexledger.access.projection import LogFeed, Projection, Projections, read
from indexledger.adapters.store.log import EventLog
from indexledger.domain.events.log_entry import Head, LogEntry
from indexledger.projections.build.connections import Connection
from indexledger.projections.build.files import ProjectionFile
from indexledger.projections.build.rewinding import holds, rewind

if TYPE_CHECKING:
    from indexledger.adapters.store.checkpoints import Checkpoints, Label
    from indexledger.adapters.store.snapshots import Snapshot
    from indexledger.domain.aggregate.family import IndexFamily

_DAILY, _MONTHLY, _YEARLY = 3, 125, 1100  # ages in days, up to which one checkpoint is kept for each such period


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
        return restated_events(self._log, upto, _store(self._log, folder))

    def going_on(
        self, connection: Connection, after: Head, upto: int, folder: Path | None
    ) -> Iterable[LogEntry] | None:
        from .recalculation import Recalculation

        store = _store(self._log, folder)
        ours = _ours(self._log, store, connection) if store else []
        if not (store and (found := self._last_unchanged(store, ours, after, upto))):
            return None
        since, state = found
        work = Recalculation(self._log, upto, since, state)
        rewind(connection, since.own.position, work.superseded)
        days = _days_to_keep({*(one.day for one in ours if one.day <= since.day), *work.closes})
        store.remove_all_but("restated", [day for day in days if day <= since.day])
        return work.events(days, partial(store.save_close, "restated"))

    def _last_unchanged(
        self, store: "Checkpoints", ours: list["Label"], after: Head, upto: int
    ) -> tuple["Label", "Snapshot"] | None:
        """The newest checkpoint that the events since `after` leave as it is, with its state."""
        from .recalculation import first_day_changed_since

        changed = None
        with collector_paused():
            for one in ours:
                if (changed is None or one.day < changed) and (state := store.load_close("restated", one)):
                    changed = changed or first_day_changed_since(self._log, one, state, after, upto)
                    if one.day < changed:
                        return one, state
        return None


def restated_projection(projections: Projections, position: int) -> Projection:
    log = projections.log
    if position == log.last_position():
        return projections.named("restated", _PresentFeed(log, position))
    return projections.named("restated-past", _PastFeed(log, position))


def discard_restated(projections: Projections) -> None:
    """Have the restated files built afresh, with their checkpoints, when they are next read."""
    for name in ("restated", "restated-past") if projections.log.cache else ():
        projection = projections.named(name, LogFeed(projections.log))
        if isinstance(projection, ProjectionFile):
            for path in projection.existing():
                projection.discard(path)


def restated_events(log: EventLog, upto: int, store: "Checkpoints | None" = None) -> Iterator[LogEntry]:
    """All of them, from the first. Checkpoints are kept in `store`, if there is one."""
    from .recalculation import Recalculation

    with collector_paused():
        work = Recalculation(log, upto)
        if store:
            store.remove_all_but("restated", ())
        yield from work.events(_days_to_keep(work.closes), partial(store.save_close, "restated") if store else None)


def restated_state(projections: Projections, upto: int) -> "IndexFamily":
    """The restated aggregate, from the newest checkpoint of a current projection."""
    from .recalculation import Recalculation

    return Recalculation(projections.log, upto, *checkpoint_by(projections, upto, date.max)).run()


def checkpoint_by(projections: Projections, upto: int, day: date) -> tuple["Label", "Snapshot | None"]:
    """The newest checkpoint up to that close, once the restated projection is current; or else the beginning."""
    from indexledger.adapters.store.checkpoints import BEGINNING

    log, store = projections.log, projections.log.checkpoints
    if upto == log.last_position():
        for label in read(restated_projection(projections, upto), lambda view: _ours(log, store, view.connection)):
            if label.day <= day and label.recorded.position <= upto and (state := store.load_close("restated", label)):
                return label, state
    return BEGINNING, None


def _store(log: EventLog, folder: Path | None) -> "Checkpoints | None":
    """Checkpoints lie beside their projection. One that is in memory only for want of room has none."""
    from indexledger.adapters.store.checkpoints import Checkpoints

    return log.checkpoints if folder == log.cache else Checkpoints(folder) if folder else None


def _ours(log: EventLog, store: "Checkpoints", connection: Connection) -> list["Label"]:
    labels = store.newest_first("restated")
    return [
        one for one in labels if holds(connection, one.own) and log.hash_at(one.recorded.position) == one.recorded.hash
    ]


def _days_to_keep(days: Collection[date]) -> set[date]:
    """Most revisions are of recent notices, so checkpoints thin out with age. Each is the last of its period."""
    last, periods = max(days, default=date.min), dict[tuple[int, ...], date]()
    for day in sorted(days):
        if (age := (last - day).days) <= _YEARLY:
            periods[(day.year, day.month, day.day)[: 3 if age <= _DAILY else 2 if age <= _MONTHLY else 1]] = day
    return set(periods.values())
