"""The invariant: if every stock closes at its reference price, no price index moves."""

from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.decisions import DayOpened, Decision
from indexledger.domain.events.records import Adjustment
from indexledger.domain.values.arithmetic import ONE, ZERO

_PRICE_STEP = Decimal("0.000000001")  # a reference price is rounded to this


class Jump(NamedTuple):
    """A change in an index's market value that no adjustment accounts for, so the level would move."""

    index_id: str
    code: str
    yen: Decimal

    def __str__(self) -> str:
        return f"{self.code} changes the market value of {self.index_id} by {self.yen:,.2f} yen with no adjustment"


def jumps(family: IndexFamily, decision: Decision) -> list[Jump]:
    """Hold a decision that is yet to be applied against the state before it, stock by stock.

    The change in a stock's value in each running index must equal its adjustments' amounts. Only a split's dropped
    fraction of a share, and the rounding of a new reference price, may be left over.
    """
    rows: dict[str, list[Adjustment]] = {}
    ended: tuple[str, ...] = ()
    if type(decision) is DayOpened:
        ended = decision.ended
        for row in decision.adjustments:
            if row.code and (row.amount or not row.dividend):
                rows.setdefault(row.code, []).append(row)
    changed, found = {stock.code: stock for stock in decision.stocks}, []
    for code in changed | decision.reference_prices | rows:
        old, before = family.stocks.get(code), family.prices.price(code)
        new, after = changed.get(code, old), decision.reference_prices.get(code, before)
        left: dict[tuple[str, ...], Decimal] = {}
        allowed = ZERO
        for stock, price in ((old, -before), (new, after)):
            for holding in stock.holdings if stock else ():
                left[holding.indices] = left.get(holding.indices, ZERO) + holding.shares * price
                allowed += holding.shares * _PRICE_STEP
        # A holdings file can make one listed share count as many.
        one_share = max([ONE, *(s.ffw * max([ONE, *(s.scales or {}).values()]) for s in (old, new) if s)])
        for row in rows.get(code, ()):
            left[row.indices] = left.get(row.indices, ZERO) - row.amount
            allowed += abs(row.shares_change) * 2 * _PRICE_STEP + (
                row.price * one_share if row.kind == "split" else ZERO
            )
        if any(left.values()):
            by_index: dict[str, Decimal] = {}
            for indices, yen in left.items():
                for index in indices:
                    by_index[index] = by_index.get(index, ZERO) + yen
            running = (index for index in by_index if index in family.indices.bmv and index not in ended)
            found += [Jump(index, code, by_index[index]) for index in running if abs(by_index[index]) > allowed]
    return found
