"""Each stock's latest price, as columns, and the past prices that reviews look back to."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from indexledger.domain.values.arithmetic import from_units, to_units
from indexledger.domain.values.codes import code_key, key_code
from indexledger.domain.values.columns import NONE, Ints, nothing

LOOK_BACK = timedelta(days=430)  # October's review reads month-ends from September of the year before
_DAILY = timedelta(days=75)  # and each day of August


@dataclass
class PriceBook:
    """Each code has a slot, its fixed row in the columns. A price of 0 means that none is known."""

    keys: Ints = field(default_factory=lambda: nothing(0))
    units: Ints = field(default_factory=lambda: nothing(0))
    traded_on: Ints = field(default_factory=lambda: nothing(0))
    first_traded: Ints = field(default_factory=lambda: nothing(0))
    row_on: Ints = field(default_factory=lambda: nothing(0))  # the last day with a row, even one of no trade
    past: dict[date, Ints] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._slots = {key_code(key): slot for slot, key in enumerate(self.keys.tolist())}
        self._order = np.argsort(self.keys)
        self._last: tuple[Ints, Ints] = nothing(0), nothing(0)

    def copy(self) -> "PriceBook":
        book = copy.copy(self)
        book.units, book.traded_on = self.units.copy(), self.traded_on.copy()
        book.first_traded, book.row_on = self.first_traded.copy(), self.row_on.copy()
        book.past, book._slots = dict(self.past), dict(self._slots)  # noqa: SLF001
        return book

    def codes(self) -> Iterable[str]:
        """In order of slot."""
        return self._slots.keys()

    def find(self, code: str) -> int | None:
        return self._slots.get(code)

    def slot(self, code: str) -> int:
        if code not in self._slots:
            self.add(np.array([code_key(code)]))
        return self._slots[code]

    def locate(self, keys: Ints) -> Ints:
        """The slot of each key, or NONE."""
        if keys is self._last[0]:
            return self._last[1]
        if np.array_equal(keys, self._last[0]):
            self._last = keys, self._last[1]
            return self._last[1]
        if not len(self.keys):
            return nothing(len(keys))
        nearest = self._order[np.searchsorted(self.keys[self._order], keys).clip(max=len(self.keys) - 1)]
        known = self.keys[nearest] == keys
        if known.all():
            self._last = keys, nearest
        return np.where(known, nearest, NONE)

    def price(self, code: str, day: date | None = None) -> Decimal:
        units, slot = self.past[day] if day else self.units, self._slots.get(code)
        return from_units(0 if slot is None or slot >= len(units) else units.item(slot))

    def last_traded(self, code: str) -> date | None:
        slot = self._slots.get(code)
        return date.fromordinal(self.traded_on.item(slot)) if slot is not None and self.traded_on[slot] else None

    def put(self, code: str, price: Decimal) -> None:
        slot = self.slot(code)
        self.units[slot] = to_units(price)

    def close(self, day: date, keys: Ints, prices: Ints, frozen: set[str]) -> None:
        slots = self.locate(keys)
        if (slots == NONE).any():
            self.add(keys[slots == NONE])
            slots = self.locate(keys)
        self.row_on[slots] = day.toordinal()
        traded = prices != NONE
        for code in frozen:
            traded &= keys != code_key(code)
        slots = slots[traded]
        self.units[slots] = prices[traded]
        self.traded_on[slots] = day.toordinal()
        if not self.first_traded.all():
            self.first_traded[slots[self.first_traded[slots] == 0]] = day.toordinal()
        if self.past and next(reversed(self.past)).month != day.month:
            self._forget(day)
        self.past[day] = self.units.copy()

    def add(self, keys: Ints) -> None:
        self._slots |= {key_code(key): slot for slot, key in enumerate(keys.tolist(), len(self.keys))}
        blank = np.zeros(len(keys), np.int64)
        self.keys = np.concatenate([self.keys, keys])
        self.units = np.concatenate([self.units, blank])
        self.traded_on = np.concatenate([self.traded_on, blank])
        self.first_traded = np.concatenate([self.first_traded, blank])
        self.row_on = np.concatenate([self.row_on, blank])
        self._order = np.argsort(self.keys, kind="stable")

    def _forget(self, today: date) -> None:
        month_ends = {(day.year, day.month): day for day in self.past}.values()
        self.past = {
            day: units
            for day, units in self.past.items()
            if day >= today - _DAILY or (day >= today - LOOK_BACK and day in month_ends)
        }
