"""How people are shown figures that are not facts. CSV and JSON keep every value, beside its mark."""

from collections.abc import Sequence
from typing import Any

_MARKS = ("notional", "implied")
_NOT_REAL = ("listed_shares", "ffw", "liquidity")
_ORIGINS = ("from_files", "from_notices", "from_rules")
_Rows = Sequence[Sequence[Any]]


def idle_columns(columns: Sequence[str], rows: _Rows) -> set[str]:
    """Marks that no row has, and the origins where no file has a part."""

    def has(column: str) -> bool:
        at = columns.index(column) if column in columns else None
        return at is not None and any(row[at] == "file" if column == "origin" else row[at] for row in rows)

    return {column for column in (*_MARKS, "origin") if not has(column)} | set(() if has("from_files") else _ORIGINS)


def without_guesses(columns: Sequence[str], rows: _Rows) -> _Rows:
    """An implied row's listed shares and FFW may only stand in for real ones, so they are left blank."""
    if "implied" not in columns:
        return rows
    at = columns.index("implied")
    return [
        [None if column in _NOT_REAL else cell for column, cell in zip(columns, row, strict=True)] if row[at] else row
        for row in rows
    ]
