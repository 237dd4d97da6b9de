"""A connection to the projection, and the rows that a query returns."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import duckdb

from indexledger.domain.catalogue.indices import canonical_id
from indexledger.domain.errors import NotFoundError, refusal


class Answer(NamedTuple):
    """A query's answer. `notes` are remarks for the person who reads it."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    def dicts(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


class View:
    """The projection as it stood at one event: by default, its last."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def rows(self, query: str, *parameters: Any) -> list[tuple[Any, ...]]:
        return self.connection.execute(query, parameters).fetchall()

    def value(self, query: str, *parameters: Any) -> Any:
        return next((row[0] for row in self.rows(query, *parameters)), None)

    def table(self, query: str, *parameters: Any, notes: tuple[str, ...] = ()) -> Answer:
        rows = self.rows(query, *parameters)
        return Answer([column[0] for column in self.connection.description], rows, notes)

    def index(self, name: str) -> str:
        """The id of an index that the ledger keeps."""
        return kept_index([index for (index,) in self.rows("SELECT index_id FROM indices ORDER BY index_id")], name)

    @cached_property
    def may_be_notional(self) -> bool:
        """False if raw.notional has never had a row. Planning that view takes longer than most reads."""
        return bool(self.rows("SELECT 1 FROM raw.warnings WHERE kind = 'notional_scale' LIMIT 1"))

    def notional(self) -> dict[str, date | None]:
        """The indices that opened on a notional scale, each with the day from which it is real, if there is one."""
        query = "SELECT index_id, real_from FROM raw.notional ORDER BY index_id"
        return dict(self.rows(query)) if self.may_be_notional else {}

    def scale_note(self, index: str | None = None, since: date | None = None) -> tuple[str, ...]:
        """Empty unless the index, or any if none is given, has a notional close on or after `since`."""
        if not self.may_be_notional:
            return ()
        rows = self.rows(
            """SELECT DISTINCT message, real_from FROM raw.notional
            WHERE index_id = coalesce(?, index_id) AND coalesce(real_from > ?::DATE, true) ORDER BY ALL""",
            index,
            since,
        )
        real = "{} From {} a file of index shares gives real amounts."
        return tuple(real.format(message, day) if day else message for message, day in rows)

    def position(self) -> int:
        position: int = self.value("SELECT coalesce(getvariable('known_at')::BIGINT, position) FROM raw.progress")
        return position

    def go_back(self, position: int) -> None:
        """From now on, show every table as it stood at that event."""
        self.connection.execute("SET VARIABLE known_at = ?", [position])


def kept_index(kept: list[str], name: str) -> str:
    """The id among `kept` that `name` stands for, as an alias or in another letter case."""
    wanted = canonical_id(name)
    for index in [wanted] if wanted in kept else kept:
        if index.casefold() == wanted.casefold():
            return index
    raise NotFoundError(f"The ledger does not keep {name!r}. It keeps: {', '.join(kept) or 'no index yet'}.")


def period(start: date | None, end: date | None) -> tuple[date, date]:
    if start and end and start > end:
        raise refusal(f"the period runs backwards, from {start} to {end}", "swap the two dates")
    return start or date(1900, 1, 1), end or date(2999, 1, 1)
