"""Total return after a tax on dividends, from the recorded steps."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from indexledger.domain.values.arithmetic import ONE, as_bmv, exact, plain, rounded

from .view import Answer, View

# A level correction's terms are left out: they are no dividend, and reach the net series through the gross one.
_STEPS = """WITH sums AS (
    SELECT date, sum(amount) AS amount, sum(dividend) AS dividend FROM raw.adjustments
    WHERE known(position) AND list_contains(indices, $1) AND kind != 'level_correction' GROUP BY date
)
SELECT date, level, total_return, market_value, total_return_bmv, base_value, coalesce(amount, 0), coalesce(dividend, 0)
FROM levels JOIN indices USING (index_id) LEFT JOIN sums USING (date)
WHERE index_id = $1 AND date <= $2 ORDER BY date"""


@exact
def with_net_return(view: View, levels: Answer, tax: Decimal) -> Answer:
    """Each series runs from its index's first day, whatever period `levels` shows."""
    notes = list(levels.notes)
    net = {
        index: dict(_series(view, index, last, tax, notes))
        for index, last in {index: day for day, index, *_ in levels.rows}.items()
    }
    rows = [(*row, net[row[1]][row[0]]) for row in levels.rows]
    return Answer([*levels.columns, "net_total_return"], rows, notes)


def _series(view: View, index: str, last: date, tax: Decimal, notes: list[str]) -> Iterator[tuple[date, Decimal]]:
    """The net step differs from the recorded one only by the tax, so `kept` is the net level over the gross one."""
    kept, gross, previous = ONE, ONE, None
    for at, row in enumerate(view.rows(_STEPS, index, last)):
        day, level, total_return, market_value, bmv, base_value, amount, dividend = row
        if not at and level != total_return:
            notes.append(
                f"The net total return of {index} starts from its gross one, {total_return:,} on {day}: "
                "the ledger has no earlier dividends to tax."
            )
        if dividend and bmv and previous is not None:  # an index takes no dividend as it empties or fills again
            if (left := previous + amount - dividend) > 0:
                kept = as_bmv(kept * left / (left + tax * dividend))
            else:  # only a level correction lets such a step through
                notes.append(f"The dividends of {plain(dividend)} yen on {day} exceed {index}, and are not taxed.")
        previous = market_value if bmv else None
        if bmv:
            gross = market_value * base_value / bmv
        # The tables keep ten decimals of BMV, and the last must not tip a level that lies on a half.
        yield day, total_return if kept == ONE else rounded(rounded(gross * kept, 9), 2)
