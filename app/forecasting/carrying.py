"""Carries a fund's shares through the corporate actions between the day of its file and a later morning."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.aggregate.companies import Companies
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.values.arithmetic import ONE, ZERO, plain, rounded, rounded_down
from indexledger.domain.values.business_days import DAY
from indexledger.projections.queries.fund_actions import KINDS, Action, actions_since, final_dividends
from indexledger.projections.queries.prices import last_prices
from indexledger.projections.queries.view import View

_SAME_SPLIT = timedelta(14)
_NEAR = Decimal("0.1")


class Holdings(NamedTuple):
    shares: dict[str, Decimal]
    close: date  # they are as of this close
    morning: date | None = None  # a PCF's Fund Date, whose actions it may show already
    prices: dict[str, Decimal] | None = None  # the file's own


class Carried:
    """`family` stands at `day`. Everything here is by the code that a stock has then."""

    def __init__(self, view: View, family: IndexFamily, given: Holdings, day: date) -> None:
        self._view, self._family, self._given, self._companies = view, family, given, Companies(family)
        self.shares: dict[str, Decimal] = {}
        self.dividends: dict[str, Decimal | None] = {}
        self.reasons: dict[str, list[str]] = {}
        self._file_prices: dict[str, Decimal] = {}
        for old, shares in given.shares.items():
            code = self._companies.holder(old, given.close) or f"{old} (former)"
            self.shares[code] = self.shares.get(code, ZERO) + shares
            self._file_prices[code] = (given.prices or {}).get(old, ZERO)
            if code != old:
                self._say(code, f"held under its former code {old}")
        self._actions = self._between(given.close, day)
        for action in self._actions:
            if action.kind in ("merger", "successor_listing"):
                self._exchange(action)
            elif self.shares.get(action.code):
                {"dividend": self._dividend, "split": self._split, "spin_off": self._spin_off}.get(
                    action.kind, self._rights
                )(action)

    def _between(self, close: date, day: date) -> list[Action]:
        """The standing version of each notice, since a fund gets the real ratio whatever the index has caught up."""
        roll, found, told = self._family.notices.calendar().roll, [], dict[str, list[date]]()
        for action in actions_since(self._view, close - _SAME_SPLIT):
            code = self._companies.holder(action.code, action.date)
            action = action._replace(code=code, date=roll(action.date))
            counts = action.id not in self._family.notices.skipped
            if action.kind == "split":
                told.setdefault(code, []).append(action.date)
                counts = counts or any(one.ex_date == action.date for one in self._companies.history(code).splits)
            elif action.kind == "dividend":  # the ledger passes over those of a stock that it has no shares of
                counts = counts or code not in self._family.stocks
            found += [action] * (counts and action.stands)
        finals = {
            (code := self._companies.holder(one.code, one.date), on := roll(one.date)): one._replace(code=code, date=on)
            for one in final_dividends(self._view, close)
        }
        found = [*(a for a in found if a.kind != "dividend" or (a.code, a.date) not in finals), *finals.values()]
        found += [  # the splits that only a holdings file showed
            Action("", "split", code, split.ex_date, ratio=split.ratio)
            for code, history in self._family.records.histories.items()
            for split in history.splits
            if all(abs(split.ex_date - other) > _SAME_SPLIT for other in told.get(code, ()))
        ]
        return sorted((a for a in found if close < a.date <= day), key=lambda a: (a.date, KINDS.index(a.kind), a.id))

    def _say(self, code: str, reason: str) -> None:
        self.reasons.setdefault(code, []).append(reason)

    def _receive(self, code: str, held: Decimal, ratio: Decimal, reason: str) -> None:
        """A fraction of a share is paid in cash some time later, so it cannot be traded."""
        shares = rounded(held * ratio, 4)  # a ratio of a third is cut short
        if held == rounded_down(held) and shares != rounded_down(shares):
            shares, reason = rounded_down(shares), f"{reason}, less a fraction of a share"
        self.shares[code] = self.shares.get(code, ZERO) + shares
        self._say(code, reason)

    def _dividend(self, action: Action) -> None:
        amount, so_far = action.amount, self.dividends.get(action.code, ZERO)
        if amount is None:
            past = self._family.records.dividends.get(action.code, ())
            known = (one.estimates.get(action.id) for one in past if one.ex_date == action.date)
            amount = next(known, None) or None
            self._say(action.code, f"its dividend of {action.date} is {'an estimate' if amount else 'not known'}")
        paid = None if amount is None or so_far is None else so_far + amount * self.shares[action.code]
        self.dividends[action.code] = paid

    def _split(self, action: Action) -> None:
        code, ratio = action.code, action.ratio or ONE
        if action.date == self._given.morning:
            theirs, after = self._file_prices.get(code), self._price(code, action.date)
            if not (theirs and after):
                self._say(code, f"the file is taken to show the split of {action.date}")
                return
            if (theirs * theirs < after * after * ratio) == (ratio > 1):  # its price is nearer the one after the split
                return
        self._receive(code, self.shares.pop(code), ratio, f"split x{plain(ratio)} on {action.date}")

    def _spin_off(self, action: Action) -> None:
        child = self._companies.holder(action.other or "", action.date)
        if not (action.date == self._given.morning and self.shares.get(child)):
            reason = f"spun off from {action.code} on {action.date}"
            self._receive(child, self.shares[action.code], action.ratio or ZERO, reason)

    def _rights(self, action: Action) -> None:
        self._say(action.code, f"its rights of {action.date} are not counted")

    def _exchange(self, action: Action) -> None:
        """Notices give no exchange ratio, so it is estimated."""
        for other in (action.other or "").split():
            old = self._companies.holder(other, action.date - DAY)
            if old != action.code and self.shares.get(old) and action.shares and (ratio := self._ratio(action, old)):
                reason = f"for {old} on {action.date}, at an estimated {plain(rounded(ratio, 4))} a share"
                self._receive(action.code, self.shares.pop(old), ratio, reason)
                self._say(old, f"exchanged for {action.code} on {action.date}")

    def _ratio(self, action: Action, old: str) -> Decimal | None:
        """The shares issued for each one listed, unless the prices deny it, as when a parent already owns many."""
        theirs = self._price(old, action.date)
        ours = action.price if action.kind == "successor_listing" else self._price(action.code, action.date)
        if not (theirs and ours):
            return None
        stock, by_value = self._family.stocks.get(old), theirs / ours
        if stock and stock.exists and not stock.implied and action.shares:
            by_count = action.shares / stock.listed_shares
            if abs(by_count / by_value - 1) < _NEAR:
                return by_count
        return by_value

    def _price(self, code: str, day: date) -> Decimal | None:
        """The last close before the morning `day`, for a share as it is on that morning."""
        codes = [code, *self._companies.former_codes(code)]
        if not (found := last_prices(self._view, codes, day - DAY).values()):
            return None
        price, on = max(found, key=lambda pair: pair[1])
        for action in self._actions:
            if action.kind == "split" and action.code == code and on < action.date <= day:
                price /= action.ratio or ONE
        return price
