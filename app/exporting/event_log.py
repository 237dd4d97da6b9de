"""Writes the event log as JSON Lines, restores a ledger from such a file, and forks one."""

import gzip
from collections.abc import Iterable, Iterator
from pathlib import Path

from indexledger.access.integrity import require_unused
from indexledger.adapters.store.log import EventLog
from indexledger.domain.errors import NotFoundError, refusal
from indexledger.domain.events.log_entry import EMPTY, Head
from indexledger.results import Progress, reported


def event_lines(log: EventLog, upto: int) -> Iterator[bytes]:
    return (record.as_json() + b"\n" for record in log.read(EMPTY, upto))


def write_lines(path: Path, lines: Iterable[bytes]) -> None:
    with gzip.open(path, "wb", compresslevel=3) if path.suffix == ".gz" else path.open("wb") as file:
        file.writelines(lines)


def restore(log: EventLog, path: Path, progress: Progress) -> Head:
    from indexledger.adapters.exports.event_lines import read_events
    from indexledger.adapters.store import mapper

    if log.last_position():
        raise refusal(
            f"the ledger at {log.label} is not empty",
            "restore into a new folder or an empty database, or first move the old log away",
        )
    last = 0
    for record in read_events(path):  # all of it is checked first, so that a bad file creates nothing
        mapper.to_event(record)
        last = record.position
    log.append(reported(read_events(path), "Restoring", last, progress))
    return log.head()


def last_whole_import(log: EventLog, position: int) -> int:
    """The end of the last import that was finished by that event. It reads the log alone, and no cache."""
    log.require()
    if not 1 <= position <= log.last_position():
        raise NotFoundError(f"There is no event {position}; positions run from 1 to {log.last_position()}.")
    for at in range(position, 0, -1):
        if log.at(at).topic == "import.finished":
            return at
    raise NotFoundError(f"The first import was not finished at {position}.")


def fork(log: EventLog, last: int, out: EventLog, progress: Progress) -> Head:
    """Copy the events up to `last` into a new ledger. They keep their hashes, so the two share that much history."""
    require_unused(out)
    for _ in log.read(EMPTY, last):  # all of it is checked first, so that a damaged log creates nothing
        pass
    out.append(reported(log.read(EMPTY, last), "Copying", last, progress))
    return out.head()
