"""The prices of a few stocks, moved forward through past days without reading every day's closes."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

import numpy as np

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.aggregate.price_book import PriceBook
from indexledger.domain.events.notices import PriceCorrection
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE


class PastPrices:
    """Fills `book`, which it is given empty, from the closes in the log."""

    def __init__(self, book: PriceBook, codes: Iterable[str], market: IndexFamily, facts: PastFacts) -> None:
        self._book, self._facts, self._reached = book, facts, 0
        codes = sorted(codes)
        book.add(np.array([code_key(code) for code in codes], np.int64))
        slots = market.prices.locate(book.keys)
        self._first, self._last = (
            np.append(days, 0)[slots] for days in (market.prices.first_traded, market.prices.traded_on)
        )
        self._first[self._first == 0] = date.max.toordinal()
        # The market ignores the closes of a stock that it holds at its last price, which may have been a mistake.
        self._last[[code in market.frozen for code in codes]] = date.max.toordinal()
        self._supplied = _supplied_closes(market, facts, set(codes))

    def move_to(self, day: date, frozen: Iterable[str]) -> None:
        """Give each stock its last price up to that close, if it has traded since the day reached before."""
        book, at = self._book, day.toordinal()
        for code, supplied in self._supplied.items():
            for on, price in sorted(supplied.items()):
                if self._reached < on.toordinal() <= at:
                    book.put(code, price)
                    book.traded_on[book.slot(code)] = on.toordinal()
        wanted = (self._first <= at) & (self._last > self._reached)
        for code in frozen:
            wanted[book.slot(code)] = False
        slots = wanted.nonzero()[0]
        while len(slots) and (at := min(at, int(self._last[slots].max()))) > self._reached:
            if (closes := self._facts.prices(date.fromordinal(at))) and len(closes[0]):
                keys, prices = closes
                rows = np.minimum(keys.searchsorted(book.keys[slots]), len(keys) - 1)
                traded = (keys[rows] == book.keys[slots]) & (prices[rows] != NONE)
                book.units[slots[traded]], book.traded_on[slots[traded]] = prices[rows[traded]], at
                slots = slots[~traded]
            at -= 1
        self._reached = max(self._reached, day.toordinal())

    def next_trade(self, code: str, day: date) -> date | None:
        """The first day from `day` on which the stock may have traded; None if it has not since."""
        slot = self._book.slot(code)
        first, last = self._first.item(slot), self._last.item(slot)
        return (
            date.fromordinal(max(first, day.toordinal()))
            if day.toordinal() <= last and first <= last < date.max.toordinal()
            else None
        )


def _supplied_closes(market: IndexFamily, facts: PastFacts, codes: set[str]) -> dict[str, dict[date, Decimal]]:
    """The closes that came as corrections with a stock that the opening had left out, before its first recorded one.

    They count only if they leave it with a price of the last close, since it must not enter at a stale one.
    """
    found: dict[str, dict[date, Decimal]] = {}
    for notice_id, name in market.notices.price_corrections.items():
        if name.split()[1] in codes and type(notice := facts.recorded_notice(notice_id).notice) is PriceCorrection:
            slot = market.prices.find(notice.code)
            first = 0 if slot is None else market.prices.first_traded.item(slot)
            if not first or notice.date.toordinal() < first:
                found.setdefault(notice.code, {})[notice.date] = notice.price
    last = next(reversed(market.prices.past))
    return {code: closes for code, closes in found.items() if last in closes or market.prices.price(code)}
