"""What the ledger knows of the days compared: prices, members and adjustments, each asked for once."""

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any

from indexledger.domain.values.arithmetic import ONE
from indexledger.projections.queries.constituents import constituents
from indexledger.projections.queries.levels import neighbours
from indexledger.projections.queries.prices import notice_prices, price_path, prices_on
from indexledger.projections.queries.view import View

from .terms import Term, Upcoming, terms_near


class Market:
    def __init__(self, view: View, index: str, first: date, last: date, upcoming: Upcoming) -> None:
        self._view, self._index, self._period, self._upcoming = view, index, (first, last), upcoming
        self.prices = cache(partial(prices_on, view))
        self.neighbours = cache(partial(neighbours, view, index))
        self.members = cache(self._members)
        self._paths: dict[str, dict[date, Decimal]] = {}

    def _members(self, day: date) -> dict[str, dict[str, Any]]:
        return {row["code"]: row for row in constituents(self._view, self._index, day).dicts()}

    @cached_property
    def notice_prices(self) -> dict[str, Decimal]:
        return notice_prices(self._view)

    @cached_property
    def _terms(self) -> list[Term]:
        return sorted(terms_near(self._view, self._index, *self._period, self._upcoming), key=lambda term: term.date)

    @cached_property
    def _splits(self) -> dict[str, list[Term]]:
        splits: dict[str, list[Term]] = {}
        for term in self._terms:
            if term.kind == "split" and term.price:
                splits.setdefault(term.code, []).append(term)
        return splits

    def between(self, after: date, through: date) -> list[Term]:
        low, high = (bisect_right(self._terms, day, key=lambda term: term.date) for day in (after, through))
        return self._terms[low:high]

    def follow(self, code: str) -> None:
        """Fetches a stock's prices at once, as they will be wanted for every day."""
        if code not in self._paths:
            self._paths[code] = price_path(self._view, code, *self._period)

    def growth(self, code: str, start: date, end: date) -> Decimal:
        """What splits make of one share between two closes, in either order."""
        growth = ONE
        for split in self._splits.get(code, ()):
            if min(start, end) < split.date <= max(start, end) and (eve := self.neighbours(split.date)[0]):
                ratio = self.prices(eve).get(code, split.price) / split.price
                growth = growth * ratio if start < end else growth / ratio
        return growth

    def worth(self, code: str, start: date, end: date) -> Decimal | None:
        """What one share of the day `start` is worth at the close of `end`."""
        price = self._paths[code].get(end) if code in self._paths else self.prices(end).get(code)
        return price and price * self.growth(code, start, end)
