"""Follows the gap between the two market values. Shares that differ make a gap that moves with their price."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import islice, takewhile
from typing import NamedTuple

from indexledger.domain.values.arithmetic import ONE, ZERO

from .market import Market
from .steps import LEVEL_OF, Day, roundest

DAILY_MOVE = Decimal("0.25")  # the most that prices are taken to move a gap in a day
SURE = Decimal("0.0002")  # a fit is believed if a wrong cause would fit as well less often than this
USUAL_MOVE = Decimal("0.01")  # how far two stocks' prices part on an ordinary day
_MOST_DAYS = 20


class Lot(NamedTuple):
    """Index shares that they hold beyond ours, counted as on `date`."""

    code: str
    shares: Decimal
    date: date


class Seen(NamedTuple):
    date: date
    gap: Decimal  # theirs less ours, beyond the lots that are known
    error: Decimal


class ValueGaps:
    def __init__(self, market: Market, days: list[Day], *, notional: bool) -> None:
        self._market, self._lots, self._slack = market, list[Lot](), ZERO
        self._given = {day.date: gap for day in days if not notional and (gap := _gap(day))}

    def hold(self, lots: Iterable[Lot], error: Decimal = ZERO) -> None:
        """`error` is how far out their value may be, where the count was read from rounded figures."""
        for lot in lots:
            self._market.follow(lot.code)
            self._lots.append(lot)
        self._slack += error

    def held(self, day: date) -> dict[str, Decimal]:
        """Each stock's known difference in shares."""
        held: dict[str, Decimal] = {}
        for code, shares, on in self._lots:
            held[code] = held.get(code, ZERO) + shares * self._market.growth(code, on, day)
        return {code: shares for code, shares in held.items() if abs(shares) >= 1}

    def value(self, lots: Iterable[Lot], day: date) -> Decimal:
        """A stock that no longer trades keeps the price that it had."""
        worth = self._market.worth
        return sum((n * (worth(code, on, day) or worth(code, on, on) or ZERO) for code, n, on in lots if n), ZERO)

    def given(self, day: date) -> Seen | None:
        """The whole gap, with the lots that are known."""
        return Seen(day, *self._given[day]) if day in self._given else None

    def at(self, day: date) -> Seen | None:
        whole = self.given(day)
        return whole and Seen(day, whole.gap - self.value(self._lots, day), whole.error + self._slack)

    def window(self, since: date | None, day: date, until: date) -> list[Seen]:
        """What is new in the gap from `day` on. An older gap that is not understood blurs all but the first day."""
        days = takewhile(lambda one: one < until, (one for one in self._given if one >= day))
        seen = [one for one in map(self.at, islice(days, _MOST_DAYS)) if one]
        before = self.at(since) if since else None
        if not seen or seen[0].date != day or (since and not before):
            return []
        if before and abs(before.gap) > before.error:
            if abs(seen[0].gap) <= seen[0].error:  # the older gap has gone, with this step or by itself
                return []
            error = seen[0].error + before.error + abs(before.gap) * DAILY_MOVE
            return [Seen(day, seen[0].gap - before.gap, error)]
        return seen

    def chance(self, lots: list[Lot], seen: list[Seen]) -> Decimal | None:
        """How often another stock would follow the gap as well as these lots do. None if they do not follow it.

        Once they are sure, a day that does not fit is another difference.
        """
        chance, last = ONE, [self.value([lot], lot.date) for lot in lots] if seen else []
        for day, gap, error in seen:
            values = [self.value([lot], day) for lot in lots]
            if abs(gap - sum(values)) > error:
                return chance if chance < SURE or (not lots and day > seen[0].date) else None
            if values != last and (least := min(map(abs, values))):
                chance *= min(ONE, error / (least * USUAL_MOVE))
            last = values
        return chance

    def count(self, code: str, on: date, seen: list[Seen], gap: Decimal, error: Decimal) -> tuple[Lot, Decimal] | None:
        """The roundest count of the stock that is worth `gap` on that day and follows what is seen, with its chance."""
        if not (price := self._market.worth(code, on, on)):
            return None
        low, high, chance, last = (gap - error) / price, (gap + error) / price, ONE, price
        for day, value, leeway in seen:
            worth = self._market.worth(code, on, day) or last
            least, most = max(low, (value - leeway) / worth), min(high, (value + leeway) / worth)
            if least > most:
                if chance < SURE**2:
                    break
                return None
            if worth != last:
                chance *= min(ONE, (leeway + (high - low) * worth / 2) / (abs(gap) * USUAL_MOVE))
            low, high, last = least, most, worth
        return Lot(code, roundest((low + high) / 2, (high - low) / 2), on), chance


def _gap(day: Day) -> tuple[Decimal, Decimal] | None:
    """Their market value less ours, and its rounding. A level and its BMV give it too, more roughly."""
    if value := day.theirs.get("market_value"):
        return value.value - day.ours["market_value"], value.unit
    for name, level_name in LEVEL_OF.items():
        if (bmv := day.theirs.get(name)) and (level := day.theirs.get(level_name)):
            base = day.ours["base_value"]
            error = (level.unit * bmv.value + bmv.unit * level.value) / base
            return level.value * bmv.value / base - day.ours["market_value"], error
    return None
