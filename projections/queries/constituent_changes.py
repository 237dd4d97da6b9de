"""What changed between two lists of an index's constituents, and why."""

from collections.abc import Iterable
from datetime import date

from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import ZERO, exact

from .constituents import constituents
from .levels import close_on
from .view import Answer, View

Cause = tuple[str, str, str]  # a stock's code, the kind of adjustment, and the notice
_COLUMNS = (
    "code",
    "name",
    "movement",
    "shares_change",
    "causes",
    "notices",
    "previous_index_shares",
    "index_shares",
    "previous_weight",
    "weight",
    "notional",
)


def changes_since(view: View, name: str, since: date, as_of: date | None) -> Answer:
    index = view.index(name)
    day = close_on(view, index, as_of)
    if since > (as_of or day):
        raise refusal(f"{since} is after {as_of or day}, the close to be compared with it", "give an earlier day")
    now = constituents(view, index, day)._replace(notes=view.scale_note(index, close_on(view, index, since)))
    return compared(view, index, since, day, now, ())


@exact
def compared(view: View, index: str, since: date, day: date, now: Answer, to_come: Iterable[Cause]) -> Answer:
    """`now` is the list of `day`. `to_come` has the causes that are not recorded yet, if that day is still ahead."""
    first = close_on(view, index, since)
    before, after = ({row["code"]: row for row in side.dicts()} for side in (constituents(view, index, first), now))
    recorded = view.rows(
        """SELECT code, kind, notice FROM raw.adjustments
        WHERE known(position) AND list_contains(indices, ?) AND date > ? AND date <= ?
            AND (shares_change != 0 OR (amount = 0 AND dividend = 0 AND dividend_shares = 0))
        ORDER BY position, step""",
        index,
        first,
        day,
    )
    causes: dict[str, list[tuple[str, str]]] = {}
    for code, kind, notice in (*recorded, *to_come):
        causes.setdefault(code, []).append((kind, notice))
    rows = []
    for code in sorted(before | after):
        was, new = (side.get(code, {}) for side in (before, after))
        shares = was.get("index_shares"), new.get("index_shares")
        if shares[0] != shares[1]:
            movement = "change" if was and new else "entry" if new else "exit"
            why = (" ".join(dict.fromkeys(filter(None, (one[at] for one in causes.get(code, ()))))) for at in (0, 1))
            change, weights = (shares[1] or ZERO) - (shares[0] or ZERO), (was.get("weight"), new.get("weight"))
            named, notional = (code, (new or was)["name"]), any(side.get("notional") for side in (was, new))
            rows.append((*named, movement, change, *(w or None for w in why), *shares, *weights, notional))
    rows.sort(key=lambda row: ("entry", "exit", "change").index(row[2]))
    return Answer(_COLUMNS, rows, [f"From the close of {first} to that of {day}.", *now.notes])
