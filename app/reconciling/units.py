"""Columns that seem to be in another unit than their heading says, or rounded more coarsely than their digits show."""

from decimal import Decimal

from indexledger.adapters.readers.published import Figure
from indexledger.domain.values.arithmetic import ONE, ZERO, grouped

from .findings import Finding
from .steps import LEVEL_OF, Day

_NEAR = Decimal("0.05")
_ROUNDINGS = tuple(Decimal(10**power) for power in (9, 8, 6, 3))


def reread(days: list[Day], name: str) -> tuple[list[Day], list[tuple[Day, Finding]]]:
    """The days with that column as it was probably meant, and a finding for each guess that this took."""
    given, found = [day for day in days if name in day.theirs], []
    if (scale := _scale(given[0], name)) != 1:
        size = f"{grouped(scale)} times" if scale > 1 else f"1/{grouped(1 / scale)} of"
        text = (
            f"It is about {size} the ledger's, so the file may be in another unit, which a heading can state, as in "
            f"`{name} (million)`. Otherwise check the opening level and shares. Later findings allow for that scale"
        )
        found.append((given[0], Finding("from_the_start", None, None, text)))
        days = _changed(days, name, scale, ZERO)
    elif unit := _rounding(given, name):
        days = _changed(days, name, ONE, unit)
        coarse = (day for day in days if name in day.theirs)
        text = (
            f"The figures are multiples of {grouped(unit)} yen, and this one agrees to that, so the file may be "
            f"rounded. If so, give it in that unit under a heading such as `{name} (million)`"
        )
        mended = [was for was, now in zip(given, coarse, strict=True) if now.agrees(name) and not was.agrees(name)]
        found += [(day, Finding("rounding", None, None, text)) for day in mended[:1]]
    return days, found


def _changed(days: list[Day], name: str, scale: Decimal, unit: Decimal) -> list[Day]:
    return [
        Day(
            day.ours,
            day.theirs
            | {name: Figure(one.value / scale, max(one.unit / scale, unit if unit and not one.value % unit else ZERO))},
        )
        if (one := day.theirs.get(name))
        else day
        for day in days
    ]


def _scale(day: Day, name: str) -> Decimal:
    """The power of ten between the two sides, unless their level shows that they opened on another scale."""
    if not (day.ours[name] and day.theirs[name].value):
        return ONE
    level = LEVEL_OF.get(name, "")
    if level in day.theirs and abs(day.ours[level] / day.theirs[level].value - 1) > _NEAR:
        return ONE
    ratio = day.theirs[name].value / day.ours[name]
    power = ONE.scaleb(round(ratio.log10()))
    return power if abs(ratio / power - 1) <= _NEAR else ONE


def _rounding(days: list[Day], name: str) -> Decimal | None:
    """One round figure is no evidence of rounding, and two are only if rounding accounts for every gap.

    A file may round only some of its rows, as when it begins with an exact opening.
    """
    values = {day.theirs[name].value for day in days}
    for unit in _ROUNDINGS if len(values) > 1 else ():
        round_ = {value for value in values if not value % unit and value >= 100 * unit}
        coarse = [day for day in days if day.theirs[name].value in round_]
        agree = all(Figure(day.theirs[name].value, unit).agrees(day.ours[name]) for day in coarse)
        is_rule = len(round_) > 2 and 2 * len(round_) > len(values)
        is_telling = len(round_) > 1 or unit >= 10**6
        if (is_rule or (agree and is_telling)) and any(day.ours[name] % unit for day in coarse):
            return unit
    return None
