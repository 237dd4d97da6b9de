"""Compares the snapshot and the projection with what the events give, and rebuilds them if they differ."""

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
from indexledger.projections.build.memory import MemoryProjection
from indexledger.projections.layout import progress
from indexledger.projections.queries.checksums import checksums
from indexledger.projections.queries.view import View


def check_snapshot(log: EventLog, derived: Snapshot) -> list[str]:
    """Afterwards the snapshot is kept as the verified one too, for the next `verify --since` to begin from."""
    kept, content, wrong = log.checkpoints, snapshots.figures(derived), False
    if snapshots.content_of(kept.read(LAST)) != content:
        stored = kept.load()
        wrong = stored is not None and stored.head == derived.head and snapshots.figures(stored) != content
        if wrong or stored is None or stored.head != derived.head:
            kept.save(snapshots.compressed(content))
            kept.keep_as(PREVIOUS)  # in place of the wrong one
    if kept.head_of(LAST) == derived.head:
        kept.keep_as(VERIFIED)
    return [f"The snapshot differed from the events, and {_outcome(log.cache)}."] if wrong else []


def check_projection(
    projections: Projections, fresh: Connection, after: int, head: Head
) -> tuple[list[str], list[str]]:
    """Gives notes on the files that were wrong, and the names of those that another program holds.

    `fresh` holds the events that follow `after`, up to `head`. Each file is compared as far as both of them go.
    """
    log, projection, notes, held = projections.log, projections.published(), [], []
    if isinstance(projection, MemoryProjection):
        return _check_kept_projection(projection, fresh, after, head), []
    for path in projection.existing():
        try:
            fault = _fault(log, path, fresh, after, head)
        except duckdb.Error as error:
            if is_held(error):
                held.append(path.name)
                continue
            fault = "could not be read"
        if fault:
            projection.discard(path)
            notes.append(f"The projection {path.name} {fault}, and {_outcome(path.parent)}.")
    if notes:
        read(projection, View.position)
    return notes, held


def _check_kept_projection(projection: MemoryProjection, fresh: Connection, after: int, head: Head) -> list[str]:
    if not projection.is_built():
        return []
    with projection.reading() as connection:
        if _agree(connection, fresh, after, head.position):
            return []
    projection.discard_last_read()
    return ["The projection differed from the events, and was rebuilt."]


def _outcome(folder: Path | None) -> str:
    is_ours = folder is None or os.access(folder, os.W_OK)
    return "was rebuilt" if is_ours else "cannot be rebuilt by this user: have its keeper run verify"


def _fault(log: EventLog, path: Path, fresh: Connection, after: int, head: Head) -> str | None:
    with reader(path) as connection:
        reached = progress(connection)
        if reached is None or log.hash_at(reached.position) != reached.hash:
            return None  # an earlier release's or another ledger's, which no command reads
        upto = min(reached.position, head.position)
        return None if _agree(connection, fresh, after, upto) else "was altered: its rows differ"


def _agree(kept: Connection, fresh: Connection, after: int, upto: int) -> bool:
    views = View(kept), View(fresh)
    for view in views:
        view.go_back(upto)
    return checksums(views[0], after) == checksums(views[1], after)
