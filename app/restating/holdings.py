"""The stocks whose published and restated holdings differ, why, and when they will catch up."""

from typing import Any

from indexledger.access.archive import Archive
from indexledger.access.collector import collector_paused
from indexledger.access.projection import Projections
from indexledger.access.repository import load
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.catching_up.due import CAUGHT_UP
from indexledger.domain.catching_up.second_opinion import Apart, holdings_apart
from indexledger.domain.values.arithmetic import ZERO, exact
from indexledger.forecasting.mornings import last_evening
from indexledger.results import Table

from .feed import restated_state

_COLUMNS = ("code", "name", "index_shares", "restated_index_shares", "difference", "notices", "catches_up", "why")
UNEXPLAINED = "unexplained"
_NOTE = (
    "An unexplained holding is wrong in one of the two views: nothing is waiting for it, and no recorded decision "
    "accounts for it. Check the stock's notices with `log --code`, and report this as a fault."
)


def apart_from(family: IndexFamily, facts: PastFacts, restated: IndexFamily, index: str | None = None) -> list[Apart]:
    return holdings_apart(last_evening(family, facts), restated, index) if family.start and restated.start else []


@exact
def compared(projections: Projections, upto: int, index: str, views: tuple[Table, Table], coming: Table) -> Table:
    """`views` are the index's published and restated constituents, and `coming` its upcoming changes."""
    was, now = ({row["code"]: row for row in side} for side in views)
    shares = {code: [side[code]["index_shares"] if code in side else None for side in (was, now)] for code in was | now}
    codes = sorted(code for code, (ours, theirs) in shares.items() if ours != theirs)
    if not codes:
        return Table(_COLUMNS, [], views[1].notes)
    _, family, register, _ = load(projections.log, upto)
    with collector_paused():
        found = apart_from(family, Archive(projections.log, register), restated_state(projections, upto), index)
    causes, corrections = {one.code: one for one in found}, dict[str, list[dict[str, Any]]]()
    for change in coming:
        if CAUGHT_UP in change["rule"] and not change["dividend"]:
            corrections.setdefault(change["code"], []).append(change)
    rows = []
    for code in codes:
        (ours, theirs), due = shares[code], corrections.get(code, [])
        notices = " ".join(dict.fromkeys(change["notice"] for change in due if change["notice"])) or None
        why = _why(causes[code], due) if code in causes else f"{index} has ended in one of the views, or in both"
        name, difference = (was.get(code) or now[code])["name"], (theirs or ZERO) - (ours or ZERO)
        rows.append((code, name, ours, theirs, difference, notices, due[-1]["date"] if due else None, why))
    return Table(_COLUMNS, rows, [*views[1].notes, *([_NOTE] if any(row[-1] == UNEXPLAINED for row in rows) else [])])


def _why(apart: Apart, due: list[dict[str, Any]]) -> str:
    if not apart.is_explained:
        return UNEXPLAINED
    waiting = [f"{change['kind']} comes due on {change['date']}" for change in due]
    if apart.is_waiting and not waiting:
        waiting = ["a recorded notice or list has yet to come due"]
    return "; ".join(dict.fromkeys([*waiting, *(f"{name}; what was recorded stands" for name in apart.decisions)]))
