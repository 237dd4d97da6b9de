"""What a review reads: the market at its base date, and traded values up to it."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import compress

import numpy as np

from indexledger.domain.catalogue.parts import TOPIX, Weighting, highest_tier
from indexledger.domain.events.records import Membership, Stock, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.arithmetic import ONE, ZERO, from_units, to_units
from indexledger.domain.values.columns import NONE

from .traded_values import traded_values


class MissingDataError(Exception):
    """The ledger does not hold what the review needs."""


class Figures:
    """The stocks and prices at a base date, as they are known now and under the codes that they have now.

    A successor or a survivor since the base date stands for its predecessors [A].
    """

    def __init__(self, draft: Draft, day: date, *, or_opening: bool = False) -> None:
        """With `or_opening`, a day before the opening has the opening figures, less the splits since."""
        family, start = draft.family, draft.family.start or day
        if day not in family.prices.past or (day < start and not or_opening):
            raise MissingDataError(f"the ledger starts after the base date, {day}")
        self.day = day
        self._draft = draft
        self._units: dict[str, int] = dict(zip(family.prices.codes(), family.prices.past[day].tolist(), strict=False))
        self.stocks, corrected = family.stocks_on(max(day, start)), draft.base_date(max(day, start))
        for code in sorted({*corrected, *family.delisted, *draft.stocks}):  # no other can have ceased to exist
            if (then := corrected[code][0] if code in corrected else self.stocks.get(code)) and draft.find(code):
                self.stocks[code] = then
            else:
                self.stocks.pop(code, None)
        if day >= start:
            self._units |= {code: to_units(price) for code, (_, price) in corrected.items()}
        for code, stock in self.stocks.items() if day < start else ():
            self.stocks[code] = replace(stock, listed_shares=stock.listed_shares / draft.splits_since(code, day, start))
        recoded = {
            code: self.stocks.pop(code)
            for code in sorted(family.codes.renamed | family.codes.reused)
            if code in self.stocks
        }
        for code, stock in recoded.items():
            if (now := draft.holder(code, day)) and (now == code or not stock.delisted):
                self.stocks[now] = stock
        self._parts: dict[str, list[Stock]] = {}
        self._heirs: dict[str, str] = {}
        maybe_gone = sorted(self.stocks.keys() & {*family.delisted, *draft.stocks})
        for code in [code for code in maybe_gone if self.stocks[code].memberships or not self.stocks[code].delisted]:
            if (heir := draft.standing_for(code)) != code:
                self._stand_in(heir, code)

    def _stand_in(self, heir: str, code: str) -> None:
        gone, now = self.stocks.pop(code), self._draft.stock(heir)
        own = self.stocks.get(heir)
        self._parts.setdefault(heir, [own] if own else []).append(gone)
        self._heirs[code] = heir
        inherited = {index: membership for index, membership in gone.memberships.items() if index in now.memberships}
        memberships = inherited | {
            i: m for i, m in (own.memberships if own else {}).items() if m.phase or i not in inherited
        }
        tier = highest_tier((gone.tier, own.tier if own else "")) if TOPIX in memberships else ""
        self.stocks[heir] = replace(own or now, memberships=memberships, tier=tier, delisted=False)

    def parts(self, code: str) -> list[Stock]:
        """The stocks of the base date that this one stands for: itself, or its predecessors too."""
        return self._parts.get(code) or [self.stocks[code]]

    def value(self, code: str, weighting: Weighting = "float") -> Decimal:
        """The market value, before any index's own factor."""
        total = ZERO
        for part in self.parts(code)[: 1 if weighting == "price" else None]:
            shares = part.float_shares if weighting == "float" else part.listed_shares if weighting == "listed" else ONE
            total += part.unpriced or shares * from_units(self._units.get(part.code, 0))
        return total

    def members(self, index: str) -> dict[str, Stock]:
        """The index's members, leaving out a transferred stock that still waits at factor 0."""
        return {c: s for c, s in self.stocks.items() if (membership := s.memberships.get(index)) and membership.phase}

    @cached_property
    def topix_values(self) -> dict[str, Decimal]:
        """The members' float values with TOPIX's factors, by which the size tiers are ranked."""
        units, yen = self._units, from_units(1)

        def value(stock: Stock, own: Membership | None) -> Decimal:
            whole = stock.unpriced or stock.listed_shares * stock.ffw * stock.liquidity * units.get(stock.code, 0) * yen
            return whole * own.phase * own.cap if own and own.phase else whole

        values = {c: value(s, own) for c, s in self.stocks.items() if (own := s.memberships.get(TOPIX)) and own.phase}
        for code in values.keys() & self._parts.keys():
            values[code] = sum((value(part, part.memberships.get(TOPIX)) for part in self._parts[code]), ZERO)
        return values

    def traded_values(self, first: date) -> tuple[dict[str, int], list[date]]:
        """Each stock's total from `first` to the base date, and the days that had any."""
        draft, prices, days = self._draft, self._draft.family.prices, []
        totals, earlier = np.zeros(len(prices.keys) + 1, np.int64), dict[str, int]()
        reuses = sorted(((reuse.date, code) for code, reuse in draft.family.codes.reused.items()), reverse=True)

        def hand_over(until: date) -> None:
            # What a code had traded before it was given out again is its earlier holder's.
            while reuses and reuses[-1][0] <= until:
                code = reuses.pop()[1]
                if (slot := prices.find(code)) is not None:
                    earlier[code], totals[slot] = totals.item(slot), 0

        for day, codes, values in traded_values(draft, first, self.day):
            hand_over(day)
            totals[prices.locate(codes)] += np.maximum(values, 0)  # the last slot takes the codes that a rerun lacks
            days.append(day)
        if not days:
            raise MissingDataError(f"the ledger has no traded values from {first} to {self.day}")
        hand_over(date.max)
        by_code = dict(zip(prices.codes(), totals[:-1].tolist(), strict=True))
        moves = [(new, by_code.get(old, 0)) for old, new in draft.family.codes.renamed.items()]
        for code, total in [*moves, *((draft.holder(code, date.min), total) for code, total in earlier.items())]:
            by_code[code] = by_code.get(code, 0) + total
        for code, heir in self._heirs.items():
            by_code[heir] = by_code.get(heir, 0) + by_code.get(code, 0)
        return by_code, days

    def without_traded_values(self, first: date, codes: Iterable[str]) -> list[str]:
        """Those of the stocks that have no traded value on record since `first`, not even one of 0."""
        prices = self._draft.family.prices
        given = np.zeros(len(prices.keys), np.bool_)
        for _, keys, values in traded_values(self._draft, first, self.day):
            given[prices.locate(keys)] |= values != NONE
        known = set(compress(prices.codes(), given.tolist()))
        return sorted(code for code in codes if known.isdisjoint([code, *(part.code for part in self.parts(code))]))


def ranks(values: Mapping[str, Decimal | int]) -> dict[str, int]:
    """Largest first, in that order; a tie goes to the lower code."""
    return {code: rank for rank, code in enumerate(sorted(values, key=lambda code: (-values[code], code)), 1)}
