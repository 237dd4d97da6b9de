"""What a fund that tracks an index must trade on a morning, one way, as a share of its value."""

from collections import defaultdict

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.decisions import DayOpened
from indexledger.forecasting.changes import NO_TRADE


def turnovers(family: IndexFamily, morning: DayOpened) -> dict[str, float]:
    """Half the sum of the changes in weight. `family` has had the morning, and not yet the close."""
    traded: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    stepped: dict[str, float] = defaultdict(float)
    for row in morning.adjustments:
        if row.amount and row.code:
            amount = float(row.amount)
            for index in row.indices:
                stepped[index] += amount
                if row.kind not in NO_TRADE:
                    traded[index][row.code] += amount
    found = {}
    for index, amounts in traded.items():
        after = float(family.indices.market_values.get(index, 0)) + stepped[index]
        before = after - sum(amounts.values())
        if min(before, after) >= 1:
            now = {code: _value(family, index, code) for code in amounts}
            changed = sum(abs(now[code] / after - (now[code] - amounts[code]) / before) for code in amounts)
            found[index] = (changed + abs((after - sum(now.values())) * (1 / after - 1 / before))) / 2
    return found


def _value(family: IndexFamily, index: str, code: str) -> float:
    shares = sum(one.shares for one in family.stocks[code].holdings if index in one.indices)
    return float(shares * family.prices.price(code))
