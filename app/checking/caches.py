"""Compares the snapshot and the projection with what the events give, and rebuilds them if they differ."""

import os
from contextlib import closing
from pathlib import Path

import duckdb

from indexledger.access.projection import published, read
from indexledger.adapters.store import snapshots
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.events.log_entry import Head
from indexledger.projections.build.connections import Connection, is_held, reader
from indexledger.projections.layout import progress
from indexledger.projections.queries.checksums import checksums
from indexledger.projections.queries.view import View


def check_snapshot(log: EventLog, derived: Snapshot) -> list[str]:
    """Afterwards the snapshot is kept as the verified one too, for the next `verify --since` to begin from."""
    content, wrong = snapshots.figures(derived), False
    if snapshots.content_of(snapshots.read(log.cache)) != content:
        stored = snapshots.load(log.cache)
        wrong = stored is not None and stored.head == derived.head and snapshots.figures(stored) != content
        if wrong or stored is None or stored.head != derived.head:
            snapshots.save_figures(log.cache, content)
            snapshots.keep_as(log.cache, snapshots.PREVIOUS)  # in place of the wrong one
    if snapshots.head_of(log.cache, snapshots.FILE) == derived.head:
        snapshots.keep_as(log.cache, snapshots.VERIFIED)
    return [f"The snapshot differed from the events, and {_outcome(log.cache)}."] if wrong else []


def check_projection(log: EventLog, fresh: Connection, after: int, head: Head) -> tuple[list[str], list[str]]:
    """Gives notes on the files that were wrong, and the names of those that another program holds.

    `fresh` holds the events that follow `after`, up to `head`. Each file is compared as far as both of them go.
    """
    projection, notes, held = published(log), [], []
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


def _outcome(folder: Path) -> str:
    return "was rebuilt" if os.access(folder, os.W_OK) else "cannot be rebuilt by this user: have its keeper run verify"


def _fault(log: EventLog, path: Path, fresh: Connection, after: int, head: Head) -> str | None:
    with closing(reader(path)) as connection:
        reached = progress(connection)
        if reached is None or log.hash_at(reached.position) != reached.hash:
            return None  # an earlier release's or another ledger's, which no command reads
        views = View(connection), View(fresh)
        for view in views:
            view.go_back(min(reached.position, head.position))
        return None if checksums(views[0], after) == checksums(views[1], after) else "was altered: its rows differ"
