"""Compares the snapshots and the projection with what the events give.

One that differs is rebuilt. If this user cannot do that, others would go on reading it, so it fails `verify`.
"""

import os
from pathlib import Path

import duckdb

from indexledger.access.projection import Projections, read
from indexledger.adapters.store import snapshots
from indexledger.adapters.store.checkpoints import LAST, PREVIOUS, VERIFIED
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.events.log_entry import Head
from indexledger.projections.build.connections import Connection, is_held, reader
from indexledger.projections.build.files import ProjectionFile
from indexledger.projections.build.memory import MemoryProjection
from indexledger.projections.layout import progress
from indexledger.projections.queries.checksums import checksums, has_stray_rows, is_defined_as
from indexledger.projections.queries.view import View

from .findings import Findings

_NOT_OURS = "and cannot be rebuilt by this user: have its keeper run verify"


class SnapshotCheck:
    """Holds each snapshot against the derived state as that passes the snapshot's event."""

    def __init__(self, log: EventLog) -> None:
        self._log, self._kept = log, log.checkpoints
        self._heads = {name: self._kept.head_of(name) for name in (LAST, PREVIOUS, VERIFIED)}
        self.positions = {head.position for head in self._heads.values() if head}
        self._wrong: list[str] = []
        self._sound: Head | None = None  # that of the last import's snapshot, once it is found to be as derived

    def compare(self, derived: Snapshot) -> None:
        if names := [name for name, head in self._heads.items() if head == derived.head]:
            content = snapshots.figures(derived)
            for name in names:
                packed = self._kept.read(name)
                is_same = snapshots.content_of(packed) == content
                self._sound = derived.head if is_same and name == LAST else self._sound
                stored = None if is_same else snapshots.unpacked(packed)
                if stored and stored.head == derived.head and snapshots.figures(stored) != content:
                    self._wrong.append(name)

    def mend(self, derived: Snapshot, found: Findings) -> None:
        """Afterwards the snapshot is kept as the verified one too, for the next `verify --since` to begin from."""
        kept = self._kept
        if stuck := [name for name in self._wrong if not kept.remove(name)]:
            found.differences.append(f"snapshot: {' and '.join(stuck)} differed from the events, {_NOT_OURS}")
        elif self._wrong:
            found.notes.append("The snapshot differed from the events, and was rebuilt.")
        if derived.head.position == self._log.last_position():
            if self._sound != derived.head:
                kept.write(LAST, snapshots.packed(derived))
            if kept.head_of(LAST) == derived.head:
                kept.keep_as(VERIFIED)


def check_projection(projections: Projections, fresh: Connection, after: int, head: Head, found: Findings) -> None:
    """`fresh` holds the events that follow `after`, up to `head`. Each file is compared as far as both of them go."""
    projection, is_sound = projections.published(), True
    if isinstance(projection, MemoryProjection):
        _check_kept_projection(projection, fresh, after, head, found)
    else:
        is_sound = _check_files(projections.log, projection, fresh, after, head, found)
    if is_sound:
        how = "its rows for those events are as they give" if after else "the same as one rebuilt from the first event"
        found.passed.append(f"projection: {how}")


def _check_files(
    log: EventLog, projection: ProjectionFile, fresh: Connection, after: int, head: Head, found: Findings
) -> bool:
    """Whether every file was checked, and is now right."""
    is_sound, is_mended = True, False
    for path in projection.existing():
        try:
            fault = _fault(log, projection, path, fresh, after, head)
        except duckdb.Error as error:
            if is_held(error, path):
                projection.discard(path)
                found.notes.append(f"The projection {path.name} is open in another program, so it was not checked.")
                is_sound = False
                continue
            fault = "could not be read"
        if fault and projection.discard(path) and os.access(path.parent, os.W_OK):
            found.notes.append(f"The projection {path.name} {fault}, and was rebuilt.")
            is_mended = True
        elif fault:
            found.differences.append(f"projection: {path.name} {fault}, {_NOT_OURS}")
            is_sound = False
    if is_mended:
        read(projection, View.position)
    return is_sound


def _check_kept_projection(
    projection: MemoryProjection, fresh: Connection, after: int, head: Head, found: Findings
) -> None:
    if projection.is_built():
        with projection.reading() as connection:
            reached = progress(connection)
            if reached and not _alteration(View(connection), View(fresh), after, head, reached):
                return
        projection.discard_last_read()
        found.notes.append("The projection differed from the events, and was rebuilt.")


def _fault(
    log: EventLog, projection: ProjectionFile, path: Path, fresh: Connection, after: int, head: Head
) -> str | None:
    with reader(path) as connection:
        if (reached := progress(connection)) and log.hash_at(reached.position) == reached.hash:
            return _alteration(View(connection), View(fresh), after, head, reached)
    projection.discard(path)  # an earlier release's or another ledger's: as it is not checked, it must not be read
    return None


def _alteration(kept: View, fresh: View, after: int, head: Head, reached: Head) -> str | None:
    upto = min(reached.position, head.position)
    if not is_defined_as(kept, fresh):
        return "was altered: its tables, views or macros are defined otherwise"
    if has_stray_rows(kept, reached.position):
        return "was altered or left half written: it has rows that belong to none of its events"
    return None if checksums(kept, after, upto) == checksums(fresh, after, upto) else "was altered: its rows differ"
