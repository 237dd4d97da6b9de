"""Market values, exactly and quickly.

Index shares and prices are scaled to integers and cut into limbs small enough that numpy's int64
sums of their products cannot overflow. Python's integers then put the limbs together again.
"""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from indexledger.domain.events.records import Stock
from indexledger.domain.values.arithmetic import EXACT, INDEX_SHARE_PLACES, PRICE_PLACES
from indexledger.domain.values.columns import Ints, Mask

from .price_book import PriceBook

_SHARE_LIMBS, _SHARE_BITS, _PRICE_BITS = 10, 16, 30
_MOST_HOLDINGS = 2 ** (63 - _SHARE_BITS - _PRICE_BITS) - 1
_SHIFTS = [half * _PRICE_BITS + limb * _SHARE_BITS for half in range(2) for limb in range(_SHARE_LIMBS)]


def share_units(shares: Decimal) -> int:
    return int(shares.scaleb(INDEX_SHARE_PLACES, EXACT))


def value_of(units: int) -> Decimal:
    """Yen, from a sum of share units times price units."""
    return Decimal(units).scaleb(-INDEX_SHARE_PLACES - PRICE_PLACES, EXACT)


class _Groups(NamedTuple):
    """The holdings, sorted so that those in the same set of indices lie together."""

    order: Ints
    starts: Ints
    indices: list[str]
    holds: Ints  # a row an index, and 1 in the column of each group that is in it
    counts: dict[str, int]


class Valuation:
    """A copy of the stocks' holdings as integer columns. It can always be rebuilt from the stocks."""

    def __init__(self, prices: PriceBook, stocks: Iterable[Stock]) -> None:
        self._prices = prices
        self._rows: dict[tuple[str, tuple[str, ...]], int] = {}
        self._keys: list[tuple[str, tuple[str, ...]]] = []
        self._numbers: dict[tuple[str, ...], int] = {}  # of each set of indices
        self._table = np.zeros((2 + _SHARE_LIMBS, 64), np.int64)  # each holding's slot, set of indices, and limbs
        self._groups: _Groups | None = None
        for stock in stocks:
            self.update(None, stock)

    def update(self, old: Stock | None, new: Stock) -> None:
        staying = [holding.indices for holding in new.holdings]
        for holding in old.holdings if old else ():
            if holding.indices not in staying:
                self._remove((new.code, holding.indices))
        for holding in new.holdings:
            if old and holding in old.holdings:
                continue
            key = new.code, holding.indices
            row = self._rows[key] if key in self._rows else self._add(key)
            self._table[2:, row] = np.frombuffer(
                share_units(holding.shares).to_bytes(2 * _SHARE_LIMBS, "little"), "<u2"
            )

    def _add(self, key: tuple[str, tuple[str, ...]]) -> int:
        row = self._rows[key] = len(self._keys)
        self._keys.append(key)
        if row == self._table.shape[1]:
            assert row < _MOST_HOLDINGS // 2, "more holdings could overflow int64"
            self._table = np.concatenate([self._table, self._table], axis=1)
        self._table[:2, row] = self._prices.slot(key[0]), self._numbers.setdefault(key[1], len(self._numbers))
        self._groups = None
        return row

    def _remove(self, key: tuple[str, tuple[str, ...]]) -> None:
        row, moved = self._rows.pop(key), self._keys.pop()
        if moved != key:
            self._rows[moved], self._keys[row] = row, moved
            self._table[:, row] = self._table[:, len(self._keys)]
        self._groups = None

    def _grouped(self) -> _Groups:
        if self._groups is None:
            numbers, sets = self._table[1, : len(self._keys)], list(self._numbers)
            order = np.argsort(numbers, kind="stable")
            used, starts, sizes = np.unique(numbers[order], return_index=True, return_counts=True)
            columns: dict[str, list[int]] = {}
            for column, number in enumerate(used.tolist()):
                for index in sets[number]:
                    columns.setdefault(index, []).append(column)
            holds = np.zeros((len(columns), len(used)), np.int64)
            for row, own in enumerate(columns.values()):
                holds[row, own] = 1
            self._groups = _Groups(
                order, starts, list(columns), holds, dict(zip(columns, (holds @ sizes).tolist(), strict=True))
            )
        return self._groups

    def market_values(self, only: Mask | None = None) -> dict[str, Decimal]:
        """Each index's market value at the book's prices; with `only`, of those slots alone."""
        groups = self._grouped()
        if not groups.indices:
            return {}
        table = self._table.take(groups.order, axis=1)
        units = (self._prices.units if only is None else self._prices.units * only)[table[0]]
        halves = units & (2**_PRICE_BITS - 1), units >> _PRICE_BITS
        by_group = np.concatenate([np.add.reduceat(table[2:] * half, groups.starts, axis=1) for half in halves])
        sums = (groups.holds @ by_group.T).tolist()
        return {
            index: value_of(sum(map(int.__lshift__, own, _SHIFTS)))
            for index, own in zip(groups.indices, sums, strict=True)
        }

    def counts(self) -> dict[str, int]:
        return self._grouped().counts

    def constituents(self) -> Mask:
        """The slots of the stocks that are in any index."""
        held = np.zeros(len(self._prices.keys), np.bool_)
        held[self._table[0, : len(self._keys)]] = True
        return held
