"""Loads the aggregate from a snapshot and the events since."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from indexledger.adapters.store import mapper, snapshots
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.events.log_entry import Head


@contextmanager
def collector_paused() -> Iterator[None]:
    """Long folds make millions of objects and no cycles, so the collector's passes are pure cost."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # counts all that was made as old, which spares one long pass over it
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()


def load(log: EventLog, upto: int | None = None, *, cached: bool = True) -> Snapshot:
    """The aggregate as it stood after event `upto`, or now."""
    last = log.head().position if upto is None else upto
    with collector_paused():
        snapshot = (_nearest(log, last) if cached and last else None) or snapshots.empty()
        head, family, register, _ = snapshot
        for record in log.read(head, last):
            event = mapper.to_event(record)
            family.apply(event)
            register.note(event, record.position)
            head = Head(record.position, record.hash)
    return snapshot._replace(head=head)


def save(log: EventLog, snapshot: Snapshot) -> None:
    if log.cache:
        snapshots.save(log.cache, snapshot)
    else:
        log.snapshot = snapshots.packed(snapshot)


def _nearest(log: EventLog, last: int) -> Snapshot | None:
    if log.cache is None:
        kept = snapshots.unpacked(log.snapshot)
        return kept if kept and kept.head.position <= last else None
    names = (snapshots.VERIFIED, snapshots.FILE, snapshots.PREVIOUS)
    heads = {name: head for name in names if (head := snapshots.head_of(log.cache, name)) and head.position <= last}
    for name in sorted(heads, key=lambda name: -heads[name].position):
        snapshot = snapshots.load(log.cache, name)
        if snapshot and snapshot.head.position <= last and log.hash_at(snapshot.head.position) == snapshot.head.hash:
            return snapshot
    return None
