"""What an audit pack covers: its days, its notices and its warnings."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.errors import NotFoundError

from .view import View, period

_NOTICES = """WITH held AS (
        SELECT DISTINCT code FROM memberships
        WHERE index_id = $1 AND valid_from <= $3 AND coalesce(valid_to >= $2, true)
    ), posted AS (
        SELECT DISTINCT notice FROM raw.adjustments
        WHERE known(position) AND list_contains(indices, $1) AND date > $2 AND date <= $3
    )
    SELECT id, revises, position, id IN (FROM posted) OR (
        (date BETWEEN $2 AND $3 OR settled BETWEEN $2 AND $3)
        AND (code IS NULL OR code IN (FROM held))
        AND coalesce(list_contains($4::VARCHAR[], "index"), true)
    ) FROM notices ORDER BY position"""
_WARNINGS = """SELECT position FROM warnings
    WHERE (coalesce(date BETWEEN $1 AND $2, true) OR kind = 'notional_scale')
        AND coalesce(list_contains($3::VARCHAR[], index_id), true)"""


class PackScope(NamedTuple):
    """`opening` is the close from which the first day's step starts. `events` are the notices' and the warnings'."""

    index_id: str
    name: str
    base_value: Decimal
    opening: date
    first: date
    last: date
    events: set[int]
    notes: tuple[str, ...]


def pack_scope(view: View, index: str, start: date | None, end: date | None) -> PackScope:
    index = view.index(index)
    query = "SELECT min(date), max(date) FROM levels WHERE index_id = ? AND date BETWEEN ? AND ?"
    first, last = view.rows(query, index, *period(start, end))[0]
    if first is None:
        raise NotFoundError(f"{index} has no close in that period.")
    # An empty index has no BMV to start from, so the pack goes back to the last close that had one.
    opening = view.value("SELECT max(date) FROM levels WHERE index_id = ? AND date < ? AND bmv > 0", index, first)
    opening = opening or first
    name, base_value, lineage = view.rows(
        "SELECT name, base_value, lineage FROM raw.defined WHERE index_id = ?", index
    )[0]
    events = _notices(view, index, opening, last, lineage)
    events |= {position for (position,) in view.rows(_WARNINGS, opening, last, lineage)}
    return PackScope(index, name, base_value, opening, first, last, events, view.scale_note(index, opening))


def _notices(view: View, index: str, opening: date, last: date, lineage: list[str]) -> set[int]:
    """Every version of each notice that made an adjustment, or that bears on the index or its stocks in the period."""
    rows = view.rows(_NOTICES, index, opening, last, lineage)
    earlier = {notice: revises for notice, revises, _, _ in rows if revises}

    def first_version(notice: str) -> str:
        while notice in earlier:
            notice = earlier[notice]
        return notice

    wanted = {first_version(notice) for notice, _, _, bears in rows if bears}
    return {position for notice, _, position, _ in rows if first_version(notice) in wanted}
