"""What a review reads: the market at its base date, and traded values up to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

import numpy as np

from ..codes import key_code
from ..records import Candidate, Cause, Plan, Scope, Stock
from ..rules.draft import Draft

IN, OUT = "in", "out"


class LackingError(Exception):
    """The ledger does not hold what the review needs."""


class Figures:
    """The stocks and prices at a base date, under the codes that they have now."""

    def __init__(self, draft: Draft, day: date) -> None:
        family = draft.family
        if day not in family.prices.past or day < (family.start or day):
            raise LackingError(f"the ledger starts after the base date, {day}")
        self.day = day
        self._draft = draft
        stocks = family.stocks_on(day) | (draft.stocks if day == draft.day else {})
        self.stocks = {
            draft.current_code(code): stock
            for code, stock in sorted(stocks.items())
            if stock.places or not stock.delisted
        }

    def price(self, code: str) -> Decimal:
        return self._draft.family.prices.price(self.stocks[code].code, self.day)

    def float_value(self, code: str) -> Decimal:
        return self.stocks[code].float_shares * self.price(code)

    def members(self, index: str) -> dict[str, Stock]:
        """Those that count: a transfer that still waits at factor 0 is a newcomer."""
        return {c: s for c, s in self.stocks.items() if index in s.places and s.places[index].phase}

    def traded_values(self, first: date) -> tuple[dict[str, int], list[date]]:
        """Each stock's total from `first` to the base date, and the days that had any."""
        prices, days = self._draft.family.prices, []
        totals = np.zeros(len(prices.keys), np.int64)
        for closes in self._draft.history.closes(first, self.day):
            if (closes.traded_values > 0).any():
                totals[prices.locate(closes.codes)] += closes.traded_values.clip(min=0)
                days.append(closes.date)
        if not days:
            raise LackingError(f"the ledger has no traded values from {first} to {self.day}")
        by_code: dict[str, int] = {}
        for key, total in zip(prices.keys.tolist(), totals.tolist(), strict=True):
            code = self._draft.current_code(key_code(key))
            by_code[code] = by_code.get(code, 0) + total
        return by_code, days


def ranks(values: Mapping[str, Decimal | int]) -> dict[str, int]:
    """Largest first, in that order; a tie goes to the lower code."""
    return {code: rank for rank, code in enumerate(sorted(values, key=lambda code: (-values[code], code)), 1)}


@dataclass
class Verdicts:
    """A review's outcome as it is worked out."""

    draft: Draft
    effective: date
    rule: str
    scopes: tuple[Scope, ...] = ()
    candidates: dict[str, Candidate] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, code: str, value: Decimal, rank: int | None, before: str, after: str, *steps: str) -> None:
        name = self.draft.stock(code).name
        self.candidates[code] = Candidate(
            code, name, value, rank, None, None, None, None, None, before, after, steps
        )

    def add_traded(self, code: str, value: int, rank: int) -> None:
        self.candidates[code] = replace(self.candidates[code], traded_value=value, traded_rank=rank)

    def plan(self, index: str, action: str, value: Decimal = Decimal(1), tier: str = "") -> Plan:
        cause = Cause("review", "", "", self.rule)
        return Plan(self.effective, True, action, index, value, tier, None, cause)  # type: ignore[arg-type]
