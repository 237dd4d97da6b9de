"""Signs that events were cut from the end of the log. Nothing goes on from such a log, or erases the signs."""

import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.user_cache import user_cache
from indexledger.domain.errors import DamagedError, StorageError, refusal
from indexledger.projections.build.connections import reader
from indexledger.projections.build.files import files_in
from indexledger.projections.layout import extent

_CACHES = ("snapshot*", "projection*", "restated*")
_RESCUE = "`export events --known-at {}` saves the whole imports that are left, for `restore` into a new ledger"


def cut_import(log: EventLog) -> str | None:
    last = log.last_position()
    if last and log.at(last).topic != "import.finished":
        return (
            f"the log stops in the middle of an import, so event {last + 1} was removed. `restore` a backup "
            f"into a new ledger; failing that, {_RESCUE.format(last)}"
        )
    return None


def caches_ahead(log: EventLog) -> str | None:
    """A cache that holds events which the log does not. A cache is written only after its events are stored."""
    from indexledger.adapters.store import snapshots
    from indexledger.adapters.store.checkpoints import LAST

    if log.cache is None:
        return None
    claimed = log.checkpoints.head_of(LAST)
    reached = {}
    # Only one that is ahead must prove to be sound as a whole.
    if claimed and claimed.position > log.last_position() and snapshots.content_of(log.checkpoints.read(LAST)):
        reached[log.cache / LAST] = b"", claimed
    for path in filter(
        os.path.isfile,
        (
            path
            for folder in cache_folders(log)
            for name in ("projection", "restated")
            for path in files_in(folder, name)
        ),
    ):
        with suppress(duckdb.Error, ValueError), reader(path) as connection:
            reached[path] = extent(connection)
    last, first = log.last_position(), log.hash_at(1)  # read last, since an import may have finished meanwhile
    for path, (its_first, head) in reached.items():
        if head.position > last:
            how = f"is ahead of the log: it holds {head.position:,} events and the log {last:,}, so events were removed"
        elif its_first == first and log.hash_at(head.position) != head.hash:
            how = f"holds another event {head.position:,} than the log does, so the log was rewritten"
        else:
            continue
        return (
            f"the cache {path.name} {how}. `restore` a backup into a new ledger; failing that, "
            f"{_RESCUE.format(last)}. If you went back to an older log on purpose, move {', '.join(_CACHES)} out of "
            f"{path.parent}, and keep them as the record of what was lost"
        )
    return None


def cache_folders(log: EventLog) -> list[Path]:
    """The ledger's own, and then this user's, for one who may not write there."""
    if log.cache is None:
        return []
    with suppress(StorageError):  # there may be no home folder
        if (own := user_cache(str(log.cache))).parent != log.cache.parent:
            return [log.cache, own]
    return [log.cache]


def _refuse(sign: str | None) -> None:
    if sign:
        raise DamagedError(f"{sign[0].upper()}{sign[1:]}.")


def require_whole(log: EventLog) -> None:
    """The quick check, for every read."""
    if not log.last_position():
        _refuse(caches_ahead(log))
        log.require()
    _refuse(cut_import(log))


def require_intact(log: EventLog) -> None:
    """The full check, before anything is recorded, backed up, or written over a cache."""
    require_whole(log)
    _refuse(caches_ahead(log))


def set_caches_aside(log: EventLog) -> list[str]:
    """Before a first import: keep the caches of a ledger that was here before, and give a note that says so."""
    if log.cache is None or not caches_ahead(log) or log.last_position():
        return []
    name = f"earlier-ledger-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
    for folder in cache_folders(log):
        for path in [path for pattern in _CACHES for path in folder.glob(pattern)]:
            (folder / name).mkdir(exist_ok=True)
            path.rename(folder / name / path.name)
    return [f"An earlier ledger was here, and its log is gone. Its caches are kept in {log.cache / name}."]


def require_unused(log: EventLog) -> None:
    """For a ledger that is to be made from another."""
    if log.last_position():
        raise refusal(f"the ledger at {log.label} is not empty", "name a new folder or an empty database")
    if sign := caches_ahead(log):
        raise refusal(f"another ledger was at {log.label}: {sign}", "name a new folder or an empty database")
