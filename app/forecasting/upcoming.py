"""The changes that are known and not yet in force, and what a tracking fund must trade for them."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from indexledger.access.archive import Archive
from indexledger.access.repository import load
from indexledger.adapters.store.log import EventLog
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.errors import refusal
from indexledger.domain.events.notices import ReviewResult
from indexledger.domain.rules.morning.rebalances import next_period
from indexledger.domain.values.arithmetic import ZERO, exact, rounded
from indexledger.results import Table

from .changes import Change, known_changes
from .rebalancing import Yen, as_yen, exact_trade

_RIGHTS = ("paid_allotment", "rights_offering")  # the shares to trade depend on whether the fund takes them up
_REST = "The rest of the index, in proportion to its weights"


@exact
def upcoming(log: EventLog, upto: int, index: str | None, fund_size: Yen | None, end: date | None) -> Table:
    fund = None if fund_size is None else as_yen(fund_size, "a fund's size")
    _, family, register, _ = load(log, upto)
    if end and family.last_close and end <= family.last_close:
        cause = f"{end} is not after the last close, {family.last_close}"
        raise refusal(cause, "give a later day, or use `audit` for the changes that are in force")
    known = [c for c in known_changes(family, Archive(log, register)) if index in (None, c.index_id)]
    changes = sorted((c for c in known if c.date <= (end or date.max)), key=lambda c: (c.date, c.index_id))
    notes = [f"Estimated at the prices of {family.last_close}."] if changes else []
    if later := len(known) - len(changes):
        notes.append(f"{later:,} later change(s) are not shown.")
    notes += [*_waiting_for_weights(family, index), *_undecided_rebalances(family, index, end or date.max)]
    if fund is None:
        return Table(Change._fields, changes, notes)
    mornings = groupby(changes, lambda change: (change.date, change.index_id))
    rows = [row for _, morning in mornings for row in _both_sides(list(morning), fund)]
    if len(rows) > len(changes):
        notes.append("A row of the kind `rest` sums the trades in the other stocks; `trades` lists each, in lots.")
    return Table((*Change._fields[:-1], "trade_yen", "trade_shares", "rule"), rows, notes)


def _both_sides(morning: list[Change], fund: Decimal) -> Iterator[tuple[Any, ...]]:
    """The trades of a fund that is on the index, which pays for a change with the stocks that have none."""
    weight = net = ZERO
    for change in morning:
        if change.weight_change is None:
            yield *change[:-1], None, None, change.rule
            continue
        yen = exact_trade(fund, change.weight_change)
        weight, net = weight + change.weight_change, net + rounded(yen, 0)
        shares = rounded(yen / change.price, 0) if change.price else ZERO
        yield *change[:-1], rounded(yen, 0), None if change.kind in _RIGHTS else shares, change.rule
    if rounded(weight, 9):  # less is the rounding of the weights
        yield *morning[0][:2], "", "", "rest", "", ZERO, None, -weight, ZERO, -net, None, _REST


def _undecided_rebalances(family: IndexFamily, index: str | None, end: date) -> Iterator[str]:
    calendar = family.notices.calendar()
    for name in (name for name in family.indices.bmv if index in (None, name) and family.last_close):
        rules = family.indices.definitions[name].rules()
        if rules.rebalance and (rules.selection or rules.cap):
            day = calendar.roll(next_period(rules, calendar.after(family.last_close or date.min)))
            if day <= end:
                yield (
                    f"The members and caps of {name} from {day} are still to be decided, and are not shown. "
                    f"`constituents {name} --pro-forma {day}` and `trades` estimate them."
                )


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
