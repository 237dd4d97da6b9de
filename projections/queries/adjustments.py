"""BMV steps, and the adjustments that are their terms."""

from datetime import date, timedelta
from typing import Any

from indexledger.domain.values.arithmetic import ZERO, exact

from .origins import ORIGINS, origin_note
from .view import Answer, View, period


@exact
def audit(view: View, index: str, start: date | None, end: date | None, code: str | None) -> Answer:
    index = view.index(index)
    table = view.table(
        """SELECT * EXCLUDE (step, position) FROM adjustments
        WHERE index_id = ? AND date BETWEEN ? AND ? AND code IS NOT DISTINCT FROM coalesce(?, code)
        ORDER BY date, step""",
        index,
        *period(start, end),
        code,
    )
    amount, origin = map(table.columns.index, ("amount", "origin"))
    notes = _step_note(view, index, start)
    if any(row[origin] == "file" for row in table.rows):
        sums = (sum((row[amount] for row in table.rows if row[origin] == one), ZERO) for one in ORIGINS)
        notes += (origin_note("the amounts", sums),)
    return table._replace(notes=notes)


def _step_note(view: View, index: str, start: date | None) -> tuple[str, ...]:
    """A step starts from the close before it, which may be notional though its own is not."""
    return view.scale_note(index, start and max(start, date.min + timedelta(1)) - timedelta(1))


def named_adjustments(view: View, index: str, start: date | None, end: date | None) -> Answer:
    """The terms of the steps, with the name that each stock had that day."""
    return view.table(
        """SELECT a.date, nullif(a.code, '') AS code, s.name, kind, nullif(notice, '') AS notice,
            shares_change, price, amount, dividend, rule, origin_of(kind, notice, rule) AS origin
        FROM (FROM raw.adjustments WHERE known(position) AND list_contains(indices, ?) AND date BETWEEN ? AND ?) a
        ASOF LEFT JOIN (SELECT code, name, position FROM raw.stocks) s
            ON a.code = s.code AND a.position >= s.position
        ORDER BY a.date, step""",
        index,
        *period(start, end),
    )


def bmv_steps(view: View, index: str, start: date | None, end: date | None) -> Answer:
    """Each day's whole step, with or without adjustments."""
    index = view.index(index)
    return view.table(
        """WITH sums AS (
            SELECT date, sum(amount) AS amount, sum(dividend) AS dividend, count(*) AS adjustments,
                sum(amount) FILTER (origin = 'file') AS files, sum(amount) FILTER (origin = 'notice') AS notices,
                sum(amount) FILTER (origin = 'rule') AS rules
            FROM (SELECT *, origin_of(kind, notice, rule) AS origin FROM raw.adjustments)
            WHERE known(position) AND list_contains(indices, $1) AND date BETWEEN $2 AND $3 GROUP BY date
        )
        SELECT date, index_id, previous_market_value, coalesce(amount, 0) AS amount, coalesce(dividend, 0) AS dividend,
            old_bmv, bmv, old_total_return_bmv, total_return_bmv, market_value, base_value, level, total_return,
            coalesce(adjustments, 0) AS adjustments, bmv_steps.notional, coalesce(files, 0) AS from_files,
            coalesce(notices, 0) AS from_notices, coalesce(rules, 0) AS from_rules
        FROM bmv_steps JOIN levels USING (date, index_id) JOIN indices USING (index_id) LEFT JOIN sums USING (date)
        WHERE index_id = $1 AND date BETWEEN $2 AND $3 ORDER BY date""",
        index,
        *period(start, end),
        notes=_step_note(view, index, start),
    )


_EFFECTS = """SELECT date, array_to_string(indices, ' ') AS indices, nullif(code, '') AS code, kind,
    nullif(notice, '') AS notice, shares_change, price, amount, dividend, rule,
    EXISTS (FROM raw.notional n WHERE list_contains(a.indices, n.index_id) AND coalesce(a.date <= real_from, true))
        AS notional
    FROM raw.adjustments a WHERE known(position) AND {} ORDER BY position {}, step"""


def of_stock(view: View, code: str) -> Answer:
    """A stock's adjustments in every index, newest first."""
    return view.table(_EFFECTS.format("code = ?", "DESC"), code)


def of_notices(view: View, ids: list[str]) -> Answer:
    return view.table(_EFFECTS.format("notice IN (SELECT unnest(?::VARCHAR[]))", "ASC"), ids)


def totals_by_stock(view: View, index: str, after: date, through: date) -> list[tuple[Any, ...]]:
    """Each stock's code, the sum of its amounts in the period, and their kinds."""
    query = """SELECT code, sum(amount), string_agg(DISTINCT kind, ', ') FROM adjustments
        WHERE index_id = ? AND date > ? AND date <= ? GROUP BY code"""
    return view.rows(query, index, after, through)
