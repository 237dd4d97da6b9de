"""Lets a review see its base date as it is known now, and not as it was recorded then."""

from collections.abc import Callable
from datetime import date

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.rules.morning.draft import Corrected, Draft
from indexledger.domain.values.business_days import DAY
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE

from .past_prices import corrected_closes, supplied_closes
from .rerun import Premises, Rerun
from .scope import InForce, every_stock, lists_in_force, tied_to
from .whole_market import rerun_market


class BaseDates:
    """Gives the stocks that were caught up after a day, or whose price then has been corrected, as they stood on it.

    One rerun serves that day and every later one. `last_close` makes a draft of the last evening.
    """

    def __init__(self, last_close: Callable[[], Draft]) -> None:
        self._last_close, self._first = last_close, date.max
        self._codes: set[str] = set()
        self._rerun = IndexFamily()

    def __call__(self, day: date) -> Corrected:
        if day < self._first:
            self._run_from(day)
        then, prices = self._rerun.stocks_on(day), self._rerun.prices
        return {code: (then.get(code), prices.price(code, day)) for code in self._codes if day in prices.past}

    def _run_from(self, first: date) -> None:
        draft = self._last_close()
        family, facts, timeline = draft.family, draft.facts, draft.family.timeline
        days = [day for day in family.prices.past if day >= first]

        def is_counted(code: str, corrected: date) -> bool:
            """Whether the corrected price is that of one of the days, or may be carried to the first of them."""
            return corrected >= first or not days or not _has_traded(draft, code, days[0])

        closes = corrected_closes(family, facts, is_counted, draft.day)
        codes = {code for code, when in timeline.caught_up.items() if when > first} | closes.keys()
        is_wide = any(morning > first for morning, _ in timeline.market_caught_up)
        self._first, self._codes = first, every_stock(draft) if is_wide else tied_to(draft, codes)
        if self._codes:
            for code, supplied in supplied_closes(family, facts, self._codes).items():
                closes[code] = supplied | closes.get(code, {})
            given, versions = Premises(draft, lists_in_force(family), closes, watched=days), InForce(draft)
            if is_wide:
                self._rerun = rerun_market(given, versions, first + DAY).family
            else:
                self._rerun = Rerun(given, self._codes, versions.on(self._codes)).run(draft.day).family


def _has_traded(draft: Draft, code: str, day: date) -> bool:
    closes = draft.facts.prices(day)
    return bool(closes and ((closes[0] == code_key(code)) & (closes[1] != NONE)).any())
