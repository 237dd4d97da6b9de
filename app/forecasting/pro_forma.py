"""An index on a future day: the days up to it are opened and closed with no trade, and nothing is recorded."""

from contextlib import closing
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from indexledger.access.archive import Archive
from indexledger.access.collector import collector_paused
from indexledger.access.repository import load
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.spool import Spool
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.calculator import Calculator
from indexledger.domain.errors import NotFoundError, refusal
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import DayOpened, LevelsPublished, ReviewDecided
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.remarks import WarningRaised
from indexledger.domain.rules.morning.index_shares import scale_in
from indexledger.domain.values.arithmetic import ONE, ZERO, exact, rounded
from indexledger.domain.values.business_days import DAY
from indexledger.projections.queries.constituent_changes import Cause
from indexledger.projections.queries.constituents import IMPLIED_NOTE
from indexledger.projections.queries.view import Answer

_COLUMNS = ("code", "name", "listed_shares", "ffw", "factor", "index_shares", "price", "weight", "notional", "implied")
_YEARS_AHEAD = 3  # enough for TOPIX's longest phased removal
_MOST_NOTES = 10


class ProForma(NamedTuple):
    day: date
    constituents: Answer
    causes: list[Cause]
    cautions: list[str]  # its notes, but for that on implied figures
    family: IndexFamily  # as it will stand on that day
    delisted: frozenset[str]  # at the last close


class _Days:
    """Gathers what the days ahead do to one index."""

    def __init__(self, index: str, archive: Archive, spool: Spool) -> None:
        self._index, self._archive, self._spool = index, archive, spool
        self.causes: list[Cause] = []
        self.reviews: list[ReviewDecided] = []
        self.warnings: list[WarningRaised] = []

    def note(self, event: Event, source: Source | None) -> None:
        if type(event) in (ClosesRecorded, LevelsPublished):  # catching up and reviews look back at these
            self._archive.note(event, self._spool.add(event, source))
        elif type(event) is DayOpened:
            self.causes += [
                (row.code, row.kind, row.notice)
                for row in event.adjustments
                if self._index in row.indices
                and (row.shares_change or not (row.amount or row.dividend or row.dividend_shares))
            ]
        elif type(event) is ReviewDecided and any(scope.index_id == self._index for scope in event.scopes):
            self.reviews.append(event)
        elif type(event) is WarningRaised:
            self.warnings.append(event)


@exact
def pro_forma(log: EventLog, upto: int, index: str, wanted: date, *, notional: bool = False) -> ProForma:
    head, family, register, _ = load(log, upto)
    last = family.last_close
    if last is None or family.start is None:
        raise NotFoundError("The ledger has closed no day yet.")
    if wanted <= last:
        raise refusal(f"{wanted} is not after the last close, {last}", "give a later day, or use --as-of")
    if wanted - last > timedelta(days=366 * _YEARS_AHEAD):
        raise refusal(f"{wanted} is more than {_YEARS_AHEAD} years after the last close", "give an earlier day")
    delisted = frozenset(family.delisted)
    with collector_paused(), closing(Spool(head)) as spool:
        archive = Archive(log, register, spool)
        days = _Days(index, archive, spool)
        calculator = Calculator(family, archive, days.note, forecast=True)
        for day in calculator.calendar().between(last + DAY, wanted):
            calculator.accept(ClosesRecorded.empty(day))
    day = family.last_close or last
    if index not in family.indices.bmv:
        raise NotFoundError(f"{index} {'has ended' if index in family.started else 'has not started'} by {wanted}.")
    rows = _constituents(family, index)
    notes, rules = _notes(days, index, rows, last, day), calculator.draft(day, evening=True).index_set.all[index]
    stocks = (family.stocks[row[0]] for row in rows)
    implied = [stock.implied or scale_in(stock, rules) != ONE for stock in stocks]
    marked = [(*row, notional, one) for row, one in zip(rows, implied, strict=True)]
    table = Answer(_COLUMNS, marked, notes + [IMPLIED_NOTE] * any(implied))
    return ProForma(day, table, days.causes, notes, family, delisted)


def _constituents(family: IndexFamily, index: str) -> list[tuple[Any, ...]]:
    """Rounded as the tables round them, so that the rows equal those that will be recorded."""
    rows = []
    for code, stock in sorted(family.stocks.items()):
        for holding in (holding for holding in stock.holdings if index in holding.indices):
            ffw = rounded(stock.ffw, 12) * rounded(stock.liquidity, 12) if holding.weighting == "float" else ONE
            figures = rounded(stock.listed_shares, 6), rounded(ffw, 12), rounded(holding.factor, 12)
            rows.append((code, stock.name, *figures, rounded(holding.shares, 10), family.prices.price(code) or None))
    values = [row[-2] * (row[-1] or ZERO) for row in rows]
    total = sum(values, ZERO) or Decimal(1)
    return [(*row, rounded(value / total, 12) if row[-1] else None) for row, value in zip(rows, values, strict=True)]


def _notes(days: _Days, index: str, rows: list[tuple[Any, ...]], last: date, day: date) -> list[str]:
    notes = [f"Pro forma for {day}, at the prices of {last} as changed by splits, rights and spin-offs."]
    notes += [
        f"The review of {review.date} is still to be decided. Its result here is an estimate."
        for review in days.reviews
        if review.effective <= day
    ]
    if unpriced := [row[0] for row in rows if row[-2] is None]:
        notes.append(
            f"There is no price yet for {' '.join(unpriced)}. The weights leave that out, and a size tier, a phased "
            "entry or a cap that depends on it may turn out otherwise."
        )
    codes = {row[0] for row in rows} | {code for code, _, _ in days.causes}
    warnings = [one for one in days.warnings if one.index_id == index or (not one.index_id and one.code in codes)]
    unsized = [one for one in warnings if one.kind == "awaits_weight" and one.code]
    if len(unsized) > _MOST_NOTES:  # a review's additions, which would crowd out the other warnings
        warnings, named = [one for one in warnings if one not in unsized], sorted({one.code for one in unsized})
        notes.append(
            f"Changes in {len(named)} stocks are left out until a weight file gives shares: {' '.join(named)}."
        )
    notes += [f"{one.date}: {one.message}" for one in warnings[:_MOST_NOTES]]
    return notes + ([f"... and {len(warnings) - _MOST_NOTES:,} more warnings"] if len(warnings) > _MOST_NOTES else [])
