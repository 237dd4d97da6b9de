"""One stock through time."""

from .constituents import IMPLIED_NOTE
from .view import Answer, View


def history(view: View, code: str) -> Answer:
    """Its shares, FFW and status in each interval, newest first."""
    query = "SELECT * EXCLUDE (code, implied), implied FROM securities WHERE code = ? ORDER BY valid_from DESC"
    table = view.table(query, code)
    return table._replace(notes=(IMPLIED_NOTE,) if any(row[-1] for row in table.rows) else ())


def prices(view: View, code: str) -> Answer:
    """Each day's price as traded, and whether the stock had an adjustment that morning."""
    return view.table(
        """SELECT date, coalesce(quote, close) AS price,
            date IN (SELECT date FROM raw.adjustments WHERE code = $1 AND known(position)) AS adjustments
        FROM closes WHERE code = $1 AND price IS NOT NULL ORDER BY date""",
        code,
    )


def indices_of(view: View, code: str) -> tuple[str, ...]:
    query = "SELECT index_id FROM memberships WHERE code = ? AND valid_to IS NULL ORDER BY 1"
    return tuple(index for (index,) in view.rows(query, code))
