"""Loads the aggregate from a snapshot and the events since."""

from indexledger.adapters.store import mapper, snapshots
from indexledger.adapters.store.checkpoints import LAST, PREVIOUS, VERIFIED
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.events.log_entry import Head

from .collector import collector_paused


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


def _nearest(log: EventLog, last: int) -> Snapshot | None:
    kept = log.checkpoints
    heads = {
        name: head for name in (VERIFIED, LAST, PREVIOUS) if (head := kept.head_of(name)) and head.position <= last
    }
    for name in sorted(heads, key=lambda name: -heads[name].position):
        snapshot = kept.load(name)
        if snapshot and snapshot.head.position <= last and log.hash_at(snapshot.head.position) == snapshot.head.hash:
            return snapshot
    return None
