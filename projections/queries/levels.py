"""Each day's levels, and which days have a close."""

from collections.abc import Sequence
from datetime import date

from indexledger.domain.errors import NotFoundError

from .view import Answer, View, period

_UNMARKED = "(FROM raw.levels WHERE known(position))"  # `levels` without `notional`, which is slow to plan


def levels(view: View, names: str | Sequence[str], start: date | None, end: date | None) -> Answer:
    """Of every index if none is named. Each row begins with its date and its index."""
    indices = [view.index(name) for name in ([names] if isinstance(names, str) else names)]
    notes = (
        (note for index in indices for note in view.scale_note(index, start)) if names else view.scale_note(None, start)
    )
    marked = "raw.marked_levels" if view.may_be_notional else f"(SELECT *, false AS notional FROM {_UNMARKED})"
    return view.table(
        f"""SELECT * EXCLUDE (position, rank) FROM {marked}
        WHERE (len($1::VARCHAR[]) = 0 OR list_contains($1::VARCHAR[], index_id)) AND date BETWEEN $2 AND $3
        ORDER BY date, position, rank""",
        indices,
        *period(start, end),
        notes=tuple(dict.fromkeys(notes)),
    )


def close_on(view: View, index: str, as_of: date | None) -> date:
    """The index's last close on or before a day."""
    first, last, latest = view.rows(
        f"""SELECT min(date) FILTER (index_id = $1), max(date) FILTER (index_id = $1 AND date <= $2),
        max(date) FILTER (date <= $2) FROM {_UNMARKED}""",
        index,
        period(None, as_of)[1],
    )[0]
    if last is None:
        raise NotFoundError(f"{index} starts on {first}, after {as_of}." if first else f"{index} has no close yet.")
    if as_of and last < latest:
        raise NotFoundError(f"{index} has ended; its last close was on {last}.")
    day: date = last
    return day


def neighbours(view: View, index: str, day: date) -> tuple[date | None, date | None]:
    """The index's closes before and after a day."""
    query = f"SELECT max(date) FILTER (date < $2), min(date) FILTER (date > $2) FROM {_UNMARKED} WHERE index_id = $1"
    before, after = view.rows(query, index, day)[0]
    return before, after


def latest_levels(view: View) -> Answer:
    """Each index at its last close, the largest first."""
    return view.table(
        """SELECT index_id, date, level, total_return, constituents, market_value, bmv, name, notional
        FROM indices LEFT JOIN (FROM levels QUALIFY date = max(date) OVER (PARTITION BY index_id)) USING (index_id)
        ORDER BY market_value DESC NULLS LAST, index_id""",
        notes=view.scale_note(since=last_close(view)),
    )


def last_close(view: View) -> date | None:
    day: date | None = view.value(f"SELECT max(date) FROM {_UNMARKED}")
    return day
