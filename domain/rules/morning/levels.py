"""The two formulas: Composite guidebook II.2 (the level) and III.2 (the BMV step)."""

from decimal import Decimal

import numpy as np

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.decisions import LevelsPublished
from indexledger.domain.events.records import Bmv, Level, replace
from indexledger.domain.values.arithmetic import ZERO, as_bmv, as_level

from .draft import Draft
from .index_shares import IndexSet


def step_bmv(draft: Draft) -> dict[str, Bmv]:
    """One step an index: new = old x (previous market value + amounts - dividends) / previous market value."""
    by_group: dict[tuple[str, ...], list[Decimal]] = {}
    for row in draft.adjustments:
        sums = by_group.setdefault(row.indices, [ZERO, ZERO])
        sums[0] += row.amount
        sums[1] += row.dividend
    totals: dict[str, tuple[Decimal, Decimal]] = {}
    for indices, (amount, dividend) in by_group.items():
        for index in indices:
            before = totals.get(index, (ZERO, ZERO))
            totals[index] = before[0] + amount, before[1] + dividend
    return {index: _step(draft, index, *sums) for index, sums in totals.items() if any(sums)}


def is_empty(draft: Draft, index: str) -> bool:
    return not any(
        holding.shares for stock in draft.all_stocks() for holding in stock.holdings if index in holding.indices
    )


def _step(draft: Draft, index: str, amount: Decimal, dividend: Decimal) -> Bmv:
    old, previous = draft.family.indices.bmv[index], draft.family.indices.market_values[index]
    value = previous + amount
    # A split's dropped fraction can leave a few yen behind the last constituent, so emptiness is read off the stocks.
    if (old.held or value <= previous / 2) and is_empty(draft, index):
        if not old.held:
            message = f"{index} has no constituents; its level stands still until it has"
            draft.warn("empty_index", message, index_id=index)
        return Bmv(ZERO, ZERO, old.held or (as_bmv(previous / old.price), as_bmv(previous / old.total_return)))
    if value <= 0 or not (previous or old.held):  # only when looking ahead, to a stock that has no price yet
        return old
    if old.held:
        return Bmv(as_bmv(value / old.held[0]), as_bmv(value / old.held[1]), None)
    if value <= dividend:
        _leave_out_dividends(draft, index)
        dividend = ZERO
    return Bmv(as_bmv(old.price * value / previous), as_bmv(old.total_return * (value - dividend) / previous), None)


def _leave_out_dividends(draft: Draft, index: str) -> None:
    """No total return BMV can bear dividends that exceed the whole index, and the day must still close."""
    rows = [
        replace(row, indices=tuple(i for i in row.indices if i != index)) if row.dividend and row.code else row
        for row in draft.adjustments
    ]
    draft.adjustments = [row for row in rows if row.indices]
    message = f"today's dividends exceed the market value of {index}, so its total return leaves them out"
    draft.warn("dividends_left_out", message, index_id=index)


def level(market_value: Decimal, bmv: Bmv, base_value: Decimal, *, total_return: bool = False) -> Decimal:
    if bmv.held:
        return as_level(bmv.held[total_return] * base_value)
    return as_level(market_value * base_value / (bmv.total_return if total_return else bmv.price))


def publish(family: IndexFamily, index_set: IndexSet, indices: set[str]) -> LevelsPublished:
    assert family.last_close
    valuation, prices = family.valuation, family.prices
    values, counts = valuation.market_values(), valuation.counts()
    levels = []
    for index, rules in index_set.kept.items():
        if index in indices:
            value, bmv, base = values.get(index, ZERO), family.indices.bmv[index], rules.base_value
            both = level(value, bmv, base), level(value, bmv, base, total_return=True)
            levels.append(Level(index, *both, value, bmv.price, bmv.total_return, counts.get(index, 0)))
    carried = np.flatnonzero(valuation.constituents() & (prices.traded_on != family.last_close.toordinal()))
    carried = carried[np.argsort(prices.keys[carried])]
    return LevelsPublished.unchecked(
        date=family.last_close,
        levels=tuple(levels),
        carried_codes=prices.keys[carried],
        carried_prices=prices.units[carried],
    )
