"""An index's constituents at a close."""

from datetime import date
from decimal import Decimal

from indexledger.domain.values.arithmetic import ZERO, exact, rounded
from indexledger.projections.build.engines import quoted

from .levels import close_on
from .view import Answer, View

IMPLIED_NOTE = (
    "Where a row is marked implied, a holdings file set its index shares, so listed shares and FFW do not give them. "
    "A stock known only from such a file has no real listed shares or FFW in the ledger."
)


@exact
def constituents(view: View, index: str, as_of: date | None) -> Answer:
    index = view.index(index)
    day = close_on(view, index, as_of)
    # With parameters, DuckDB would plan it twice.
    table = view.table(f"SELECT * EXCLUDE (weight) FROM constituents_at({quoted(index)}, DATE '{day}')")
    values = [shares * (price or ZERO) for *_, shares, price, _notional, _implied in table.rows]
    total = sum(values, ZERO) or Decimal(1)
    rows = [(*row[:-2], rounded(value / total, 12), *row[-2:]) for row, value in zip(table.rows, values, strict=True)]
    notes = () if day == as_of else (f"At the close of {day}.",)
    implied = (IMPLIED_NOTE,) if any(row[-1] for row in rows) else ()
    columns = (*table.columns[:-2], "weight", *table.columns[-2:])
    return Answer(columns, rows, notes + view.scale_note(index, day) + implied)
