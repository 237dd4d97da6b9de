"""The daily return of what an index draws on, whether or not the ledger calculates that."""

from collections.abc import Callable, Iterable
from decimal import Decimal

import numpy as np

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events.records import Stock
from indexledger.domain.rules.morning.index_shares import shares_in


class Universe:
    """It is only for statistics, so floats will do."""

    def __init__(self, family: IndexFamily, shares: Callable[[Stock], Decimal | None]) -> None:
        self._prices, self._shares_of = family.prices, shares
        self._shares, self._morning = np.zeros(0), np.zeros(0)
        self._without_a_price: dict[str, Stock] = {}
        self.update(family.stocks.values())

    def update(self, stocks: Iterable[Stock]) -> None:
        for stock in stocks:
            if (slot := self._prices.find(stock.code)) is None:
                self._without_a_price[stock.code] = stock
                continue
            self._without_a_price.pop(stock.code, None)
            if slot >= len(self._shares):
                self._shares = np.pad(self._shares, (0, len(self._prices.units) - len(self._shares)))
            self._shares[slot] = 0 if stock.unpriced else float(self._shares_of(stock) or 0)

    def open(self) -> None:
        self.update(list(self._without_a_price.values()))
        self._morning = self._prices.units[: len(self._shares)].astype(float)

    def close(self) -> float | None:
        """The return since the morning's reference prices."""
        count = len(self._morning)
        shares = self._shares[:count] * (self._morning > 0)
        before = (shares * self._morning).sum()
        return float((shares * self._prices.units[:count]).sum() / before - 1) if before else None


def universe_name(definition: Definition) -> str | None:
    """None for an index that draws on nothing wider, such as TOPIX or a list of members."""
    rules = definition.rules()
    parent = rules.within or rules.part_of or (TOPIX if rules.tiers else "")
    if parent or not definition.universe:
        return parent or None
    return " + ".join(definition.universe) + (f" ({', '.join(definition.types)})" if definition.types else "")


def universe_of(family: IndexFamily, definition: Definition, name: str) -> Universe:
    rules = definition.rules()
    if rules.within or rules.part_of or rules.tiers:
        parent = kept.rules() if (kept := family.indices.definitions.get(name)) else CATALOGUE[name]
        return Universe(family, lambda stock: shares_in(stock, parent))
    takes = rules.universes[0].takes
    return Universe(family, lambda s: s.float_shares if takes(s.segment, s.type) and not s.delisted else None)
