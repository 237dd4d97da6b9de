"""Every known change that is not yet in force, with its effect on weights."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.values.arithmetic import ZERO, exact, rounded

from .mornings import forecaster, mornings_ahead

# A fund's holding follows these by itself. A split has an amount only where it does change the weights.
NO_TRADE = ("spin_off", "code_change")


class Change(NamedTuple):
    date: date
    index_id: str
    code: str
    name: str
    kind: str
    notice: str
    shares_change: Decimal
    price: Decimal | None
    weight_change: Decimal | None
    dividend: Decimal
    rule: str


@exact
def known_changes(family: IndexFamily, facts: PastFacts) -> list[Change]:
    """Every known change, with its effect on the stock's weight if prices stay where they are."""
    family = family.fork()
    calculator, changes = forecaster(family, facts), []
    values, before = family.valuation.market_values(), _holdings(family)
    for opened in mornings_ahead(calculator, plans=True):
        if not opened.stocks and not opened.adjustments:
            continue
        after = family.valuation.market_values()
        family.indices.market_values |= {index: after.get(index, ZERO) for index in family.indices.bmv}
        moved: dict[tuple[str, str], Decimal] = {}
        for row in opened.adjustments:
            for index in row.indices:
                key, weight = (index, row.code), ZERO
                held = before.get(key, ZERO) + moved.get(key, ZERO)
                if row.amount and row.code and row.kind not in NO_TRADE and after.get(index) and values.get(index):
                    # The first change to a stock also bears the day's change in the whole index.
                    weight = (held + row.amount) / after[index] - held / (after if key in moved else values)[index]
                if row.amount:
                    moved[key] = moved.get(key, ZERO) + row.amount
                name, priced = (
                    stock.name if (stock := family.stocks.get(row.code)) else "",
                    bool(row.price or not (row.shares_change or (stock and not family.prices.price(row.code)))),
                )
                changes.append(
                    Change(
                        opened.date,
                        index,
                        row.code,
                        name,
                        row.kind,
                        row.notice,
                        row.shares_change,
                        row.price if priced else None,
                        rounded(weight, 12) if priced else None,
                        row.dividend,
                        row.rule,
                    )
                )
        values = after
        for key, amount in moved.items():
            before[key] = before.get(key, ZERO) + amount
    return changes


def _holdings(family: IndexFamily) -> dict[tuple[str, str], Decimal]:
    return {
        (index, code): holding.shares * family.prices.price(code)
        for code, stock in family.stocks.items()
        for holding in stock.holdings
        for index in holding.indices
    }
