"""Each day's levels, and which days have a close."""

from datetime import date

from indexledger.domain.errors import NotFoundError

from .view import Answer, View, period

_UNMARKED = "(FROM raw.levels WHERE known(position))"  # `levels` without `notional`, which is slow to plan


def levels(view: View, index: str | None, start: date | None, end: date | None) -> Answer:
    index = index and view.index(index)
    marked = "raw.marked_levels" if view.may_be_notional else f"(SELECT *, false AS notional FROM {_UNMARKED})"
    return view.table(
        f"""SELECT * EXCLUDE (position, rank) FROM {marked}
        WHERE index_id = coalesce(?, index_id) AND date BETWEEN ? AND ?
        ORDER BY date, position, rank""",
        index,
        *period(start, end),
        notes=view.scale_note(index, start),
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
