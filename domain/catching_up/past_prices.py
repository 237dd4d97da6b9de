"""The prices of a few stocks, moved forward through past days without reading every day's closes."""

from collections.abc import Callable, Collection, Container, Iterable
from datetime import date
from decimal import Decimal

import numpy as np

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.aggregate.price_book import PriceBook
from indexledger.domain.events.notices import PriceCorrection
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE

Closes = dict[str, dict[date, Decimal]]


class PastPrices:
    """Fills `book`, which it is given empty, from the closes in the log and the `corrected` ones."""

    def __init__(
        self, book: PriceBook, codes: Iterable[str], market: IndexFamily, facts: PastFacts, corrected: Closes
    ) -> None:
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
        self._corrected = {code: sorted(corrected[code].items()) for code in corrected.keys() & set(codes)}

    def take(self, other: PriceBook, codes: Container[str], day: date) -> None:
        """Go on from these stocks' prices at that close."""
        book = self._book
        slots = other.locate(book.keys)
        given = (slots != NONE) & np.array([code in codes for code in book.codes()], np.bool_)
        book.units[given], book.traded_on[given] = other.units[slots[given]], other.traded_on[slots[given]]
        self._reached = day.toordinal()

    def move_to(self, day: date, frozen: Collection[str]) -> None:
        """Give each stock its last price up to that close, if it has traded since the day reached before."""
        book, at = self._book, day.toordinal()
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
        for code, corrections in self._corrected.items():
            for on, price in () if code in frozen else corrections:
                if self._reached < on.toordinal() and (book.last_traded(code) or on) <= on <= day:
                    book.put(code, price)
                    book.traded_on[book.slot(code)] = on.toordinal()
        self._reached = max(self._reached, day.toordinal())

    def next_trade(self, code: str, day: date) -> date | None:
        """The first day from `day` on which the stock may have traded; None if it has not since."""
        slot = self._book.slot(code)
        first, last = self._first.item(slot), self._last.item(slot)
        days = [on for on, _ in self._corrected.get(code, ()) if on >= day]
        if day.toordinal() <= last and first <= last < date.max.toordinal():
            days.append(date.fromordinal(max(first, day.toordinal())))
        return min(days, default=None)


def corrected_closes(
    market: IndexFamily, facts: PastFacts, wanted: Callable[[str, date], bool], known_by: date = date.max
) -> Closes:
    found: Closes = {}
    for notice_id, name in market.notices.price_corrections.items():
        day, code = name.split()
        if wanted(code, date.fromisoformat(day)):
            fact = facts.recorded_notice(notice_id)
            if type(fact.notice) is PriceCorrection and (fact.known or date.min) <= known_by:
                found.setdefault(code, {})[fact.notice.date] = fact.notice.price
    return found


def supplied_closes(market: IndexFamily, facts: PastFacts, codes: Container[str]) -> Closes:
    """The closes that came as corrections with a stock that the opening had left out, before its first recorded one.

    They count only if they leave it with a price of the last close, since it must not enter at a stale one.
    """
    prices = market.prices

    def is_supplied(code: str, day: date) -> bool:
        slot = prices.find(code)
        return code in codes and (slot is None or not 0 < prices.first_traded.item(slot) <= day.toordinal())

    found, last = corrected_closes(market, facts, is_supplied), next(reversed(prices.past))
    return {code: closes for code, closes in found.items() if last in closes or prices.price(code)}


def newly_supplied(market: IndexFamily, facts: PastFacts) -> set[str]:
    """The stocks whose supplied closes may only now count, as the last close was their first recorded one."""
    prices, last = market.prices, (market.last_close or date.max).toordinal()
    codes = {name.split()[1] for name in market.notices.price_corrections.values()}
    first = {code for code in codes if (slot := prices.find(code)) is not None and prices.first_traded[slot] == last}
    return set(supplied_closes(market, facts, first)) if first else first
