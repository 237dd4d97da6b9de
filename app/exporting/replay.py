"""Writes a standalone DuckDB file from the events up to a day."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date
from pathlib import Path

from indexledger.adapters.store.mapper import date_of
from indexledger.domain.errors import NotFoundError
from indexledger.domain.events.log_entry import EMPTY, Head, LogEntry
from indexledger.projections.build.connections import portable_writer
from indexledger.projections.build.files import build
from indexledger.projections.build.folding import cut_off


def replay(records: Iterable[LogEntry], as_of: date | None, path: Path) -> Head:
    """Fold the events from the first, up to the last that belongs to `as_of`."""
    reached = [EMPTY]

    def until() -> Iterator[LogEntry]:
        closed = False
        for record in records:
            if as_of and record.topic in ("day.opened", "closes.recorded") and date_of(record) > as_of:
                break
            closed |= record.topic == "levels.published"
            reached[0] = Head(record.position, record.hash)
            yield record
        if not closed:
            raise NotFoundError(f"The ledger has no close{f' on or before {as_of}' if as_of else ''}.")

    with closing(portable_writer(path)) as connection:
        build(connection, until(), EMPTY)
        cut_off(connection, reached[0], as_of)
    return reached[0]
