"""Price index levels between the open and the close."""

from collections.abc import Iterable
from decimal import Decimal

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.valuation import share_units, value_of
from indexledger.domain.rules.morning.levels import level
from indexledger.domain.values.arithmetic import exact, to_units


class Intraday:
    """Starts from a morning's reference prices. Ticks are only noted; market values are updated when a level is due."""

    def __init__(self, family: IndexFamily) -> None:
        self.ticks: dict[str, int] = {}  # code to price units, since the last level
        self.rules = {index: family.indices.definitions[index].rules() for index in sorted(family.indices.bmv)}
        self._bmv = family.indices.bmv
        stocks = [stock for stock in family.stocks.values() if stock.holdings]
        self._prices = {stock.code: to_units(family.prices.price(stock.code)) for stock in stocks}
        self._sums: dict[tuple[str, ...], int] = {}
        self._holdings: dict[str, list[tuple[tuple[str, ...], int]]] = {}
        for stock in stocks:
            holdings = [(holding.indices, share_units(holding.shares)) for holding in stock.holdings]
            for indices, shares in holdings:
                self._sums[indices] = self._sums.get(indices, 0) + shares * self._prices[stock.code]
            if stock.code not in family.frozen:
                self._holdings[stock.code] = holdings

    @exact
    def levels(self, indices: Iterable[str]) -> dict[str, Decimal]:
        for code, price in self.ticks.items():
            if code in self._holdings:
                move, self._prices[code] = price - self._prices[code], price
                for group, shares in self._holdings[code]:
                    self._sums[group] += shares * move
        self.ticks.clear()
        values = {index: sum(total for group, total in self._sums.items() if index in group) for index in indices}
        return {i: level(value_of(value), self._bmv[i], self.rules[i].base_value) for i, value in values.items()}
