"""Finds the BMV steps that differ, and the amount that the other side must have booked in each.

new BMV = old BMV x (market value + amount) / market value, so amount = (new - old) x market value / old BMV.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from indexledger.adapters.readers.published import Figure
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded

LEVEL_OF = {"bmv": "level", "total_return_bmv": "total_return"}
_BMV_OF = {level: bmv for bmv, level in LEVEL_OF.items()}
_CENT = Decimal("0.01")


class Day(NamedTuple):
    ours: dict[str, Any]  # a row of `bmv_steps`
    theirs: dict[str, Figure]

    @property
    def date(self) -> date:
        day: date = self.ours["date"]
        return day

    def agrees(self, name: str) -> bool:
        return self.theirs[name].agrees(self.ours[name])

    def unrounded(self, level: str) -> Decimal:
        bmv = self.ours[_BMV_OF[level]]
        return Decimal(self.ours["market_value"] * self.ours["base_value"] / bmv if bmv else self.ours[level])


class Step(NamedTuple):
    """The adjustments after the close of `since`, up to the morning of `day`, in the file's yen."""

    figure: str
    terms: Literal["amounts", "dividends", "both"]  # what `ours` adds up; dividends count as negative
    since: date
    day: date
    ours: Decimal
    gap: Decimal  # theirs less ours
    error: Decimal  # how much of the gap the file's rounding could make
    blur: Decimal  # how far out the gap may be beyond that, because the file skips days
    grain: Decimal  # the part of the error that the digits of BMV alone make
    stood_still: bool  # whether their BMV is the same on both days
    scale: Decimal  # the file's yen for one of the ledger's
    compared: tuple[date, date]  # the first and last days on which the file has this figure
    began_equal: bool  # whether the figure agreed on the first of those days
    value_apart: bool  # whether the file shows another market value at the close of `since`


def differing_steps(days: list[Day], figures: list[str], *, notional: bool) -> list[Step]:
    """A total return step is given only for what the price index's step leaves unexplained: the dividends."""
    price, total = (
        {(step.since, step.day): (step, differs) for step, differs in _steps(days, name, notional)}
        if name in figures
        else {}
        for name in LEVEL_OF
    )
    found = [step for step, differs in price.values() if differs]
    for span, (step, differs) in total.items():
        if differs and span in price:
            other, other_differs = price[span]
            step = step._replace(
                terms="dividends", ours=step.ours - other.ours, stood_still=step.stood_still and other.stood_still
            )
            if other_differs:
                step = step._replace(
                    gap=step.gap - other.gap, error=step.error + other.error + step.blur, grain=step.grain + other.grain
                )
                differs = abs(step.gap) > step.error
        found += [step] if differs else []
    return sorted(found, key=lambda step: step.day)


def _steps(days: list[Day], name: str, notional: bool) -> Iterator[tuple[Step, bool]]:
    given = [at for at, day in enumerate(days) if name in day.theirs]
    first, level = days[given[0]], LEVEL_OF[name]
    scale = first.theirs[name].value / first.ours[name] if notional and first.ours[name] else ONE
    for start, end in pairwise(given):
        before, after, span = days[start], days[end], days[start + 1 : end + 1]
        (old, old_unit), (new, new_unit) = before.theirs[name], after.theirs[name]
        our_old, our_new = before.ours[name] * scale, after.ours[name] * scale
        amount = scale * sum((day.ours["amount"] - (name != "bmv") * day.ours["dividend"] for day in span), ZERO)
        our_rate = before.unrounded(level) / before.ours["base_value"]
        agreed = not notional and before.agrees(name)
        if agreed and new != old:  # ours has the digits that theirs lacks
            old, old_unit = our_old, ZERO
        rate, doubt = _their_rate(before, name, our_rate, our_old, agreed)
        gap = rate * (new - old) - our_rate * (our_new - our_old)
        levels = [day.unrounded(level) for day in days[start:end]]
        drift = max(levels) / min(levels) - 1 + 2 * _CENT if len(span) > 1 and min(levels) else ZERO
        apart = abs(old / our_old - 1) if our_old else ZERO
        gross = scale * sum((abs(day.ours["amount"]) + abs(day.ours["dividend"]) for day in span), ZERO)
        error = rate * (old_unit + new_unit) + doubt * abs(new - old) + drift * apart * gross + _CENT
        gap = roundest(amount + gap, rate * (old_unit + new_unit) / 2) - amount
        if agreed:
            differs = not after.agrees(name)
        else:  # once the sides are apart, the same notice gives them the same amount; on another scale, the same ratio
            ratio = our_new / our_old if our_old else None
            differs = abs(gap) > error and (ratio is None or abs(new - old * ratio) > new_unit + old_unit * ratio)
        terms: Literal["amounts", "both"] = "amounts" if name == "bmv" else "both"
        digits = rate * (old_unit + new_unit) + _CENT, new == before.theirs[name].value
        compared = first.date, days[given[-1]].date
        shown = [one for one in ("market_value", level) if one in before.theirs and not notional]
        known = *digits, scale, compared, not notional and first.agrees(name), not all(map(before.agrees, shown))
        yield Step(name, terms, before.date, after.date, amount, gap, error, abs(gap) * drift, *known), differs


def roundest(value: Decimal, leeway: Decimal) -> Decimal:
    """The number with the fewest digits within `leeway`, since the file cannot vouch for more."""
    for power in range(value.adjusted() + 1, -3, -1):
        if abs((near := rounded(value.scaleb(-power), 0).scaleb(power)) - value) <= leeway:
            return near
    return rounded(value, 2)


def _their_rate(day: Day, name: str, ours: Decimal, our_bmv: Decimal, agreed: bool) -> tuple[Decimal, Decimal]:
    """Their market value for each yen of BMV, and how far out that may be."""
    bmv, level, base = day.theirs[name], day.theirs.get(LEVEL_OF[name]), day.ours["base_value"]
    if (value := day.theirs.get("market_value")) and bmv.value and value.value:
        if agreed and day.agrees("market_value"):
            return ours, ZERO
        rate = value.value / bmv.value
        return rate, rate * (value.unit / value.value + bmv.unit / bmv.value)
    if level:
        return ours if level.agrees(ours * base) else level.value / base, level.unit / base
    if bmv.value and our_bmv and not our_bmv / 2 < bmv.value < our_bmv * 2:  # on another scale, at our market value
        rate = ours * our_bmv / bmv.value
        return rate, rate * 5 * _CENT
    # With no level to go by, theirs is taken to be ours. It can have strayed about as far as their BMV has.
    return ours, ours * min(abs(bmv.value / our_bmv - 1), 5 * _CENT) if our_bmv and not agreed else ZERO
