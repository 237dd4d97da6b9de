"""The changes that are known and not yet in force, and what a tracking fund must trade for them."""

from decimal import Decimal

from indexledger.access.archive import Archive
from indexledger.access.repository import load
from indexledger.adapters.readers.cells import parse_number
from indexledger.adapters.store.log import EventLog
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.errors import refusal
from indexledger.domain.events.notices import ReviewResult
from indexledger.domain.values.arithmetic import exact, rounded
from indexledger.results import Table

from .changes import Change, known_changes


@exact
def upcoming(log: EventLog, upto: int, index: str | None, fund_size: Decimal | int | float | str | None) -> Table:
    fund = None if fund_size is None else _yen(fund_size)
    _, family, register, _ = load(log, upto)
    changes = [c for c in known_changes(family, Archive(log, register)) if index in (None, c.index_id)]
    changes.sort(key=lambda change: (change.date, change.index_id))
    notes = [f"Estimated at the prices of {family.last_close}."] if changes else []
    notes += _waiting_for_weights(family, index)
    if fund is None:
        return Table(Change._fields, changes, notes)
    rows = []
    for change in changes:
        yen = None if change.weight_change is None else change.weight_change * fund
        shares = None if yen is None else rounded(yen / change.price, 0) if yen and change.price else Decimal(0)
        rows.append((*change[:-1], None if yen is None else rounded(yen, 0), shares, change.rule))
    return Table((*Change._fields[:-1], "trade_yen", "trade_shares", "rule"), rows, notes)


def _waiting_for_weights(family: IndexFamily, index: str | None) -> list[str]:
    """A list of trades must not pass for complete while a review's result names stocks whose shares are unknown."""
    results = (item.notice for item in family.notices.open.values() if item.notice.id not in family.notices.revised_by)
    codes = {
        code
        for notice in results
        if type(notice) is ReviewResult and (index in (None, notice.index) or notice.index == TOPIX)
        for code in (*(notice.added or ()), *(notice.reduced or ()))
        if code not in family.stocks or family.stocks[code].unpriced
    }
    what = "changes in a review's result are not shown, as the ledger lacks the stocks' shares or closes"
    return [f"{len(codes)} {what}: {' '.join(sorted(codes))}."] if codes else []


def _yen(fund_size: Decimal | int | float | str) -> Decimal:
    try:
        fund = parse_number(str(fund_size).replace("_", ""))
    except ValueError:
        fund = Decimal(0)
    if not 0 < fund < 10**18:
        raise refusal(f"{fund_size!r} is not a fund's size", "give it in yen, as 50000000000 or 5e10")
    return fund
