"""Published levels: how far they are from the ledger's, and which stock may be behind that."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from indexledger.adapters.readers.published import LEVELS
from indexledger.domain.values.arithmetic import ZERO, rounded
from indexledger.projections.queries import adjustments, warnings
from indexledger.projections.queries.constituents import constituents
from indexledger.projections.queries.view import View
from indexledger.results import Table

from .steps import Day

BP = 10_000
SUSPECTS = ("code", "name", "effect_bp", "reason")
MOST_SUSPECTS = 5
LEVEL_COLUMNS = ("level", "published", "gap_bp", "change_bp", "total_return_gap_bp")
_NEAR = Decimal("0.25")  # of the gap


class Levels(NamedTuple):
    rows: dict[date, tuple[Any, ...]]
    summary: str
    first: date | None  # the first day that is over the tolerance
    suspects: Table
    guessed: date | None  # the day whose moves the suspects are taken from


def compare_levels(view: View, index: str, days: list[Day], tolerance: Decimal) -> Levels:
    def gap(day: Day, name: str) -> Decimal:
        return Decimal((day.ours[name] / day.theirs[name].value - 1) * BP)

    def shown_gap(day: Day, name: str) -> Decimal | None:
        return rounded(gap(day, name), 3) if name in day.theirs else None

    main = next(name for name in LEVELS if any(name in day.theirs for day in days))
    series = [day for day in days if main in day.theirs]
    # On another scale our rounding is not theirs, and would count for more the lower the opening level.
    rescaled = abs(gap(series[0], main)) > tolerance
    ratios = [(day.unrounded(main) if rescaled else day.ours[main]) / day.theirs[main].value for day in series]
    changes = {series[0].date: ZERO} | {
        day.date: (now / was - 1) * BP if was else ZERO
        for day, was, now in zip(series[1:], ratios, ratios[1:], strict=False)
    }
    rows = {
        day.date: (
            day.ours["level"],
            day.theirs["level"].value if "level" in day.theirs else None,
            shown_gap(day, "level"),
            rounded(changes[day.date], 3) if day.date in changes else None,
            shown_gap(day, "total_return"),
        )
        for day in days
    }
    over = (day for day in days if any(abs(gap(day, name)) > tolerance for name in LEVELS if name in day.theirs))
    first, widest = next((day.date for day in over), None), max(series, key=lambda day: abs(gap(day, main)))
    daily = sum(map(abs, changes.values()), ZERO) / max(len(changes) - 1, 1)
    summary = f"{index}, {len(days)} days: {daily:.3f} bp a day apart, {abs(gap(widest, main)):.3f} bp at most, "
    summary += f"on {widest.date}. "
    is_return = first and (main != "level" or abs(rows[first][2] or ZERO) <= tolerance)
    who = "The total returns" if is_return and main == "level" else "They"
    summary += f"{who} first part by over {tolerance} bp on {first}." if first else f"All within {tolerance} bp."
    notes, suspect_day = [], first
    if first == days[0].date:
        notes.append("They differ from the first day compared: check the index's opening `level`.")
        suspect_day = next((day for day, change in changes.items() if abs(change) > tolerance), None)
        notes += [f"Their moves first part by over {tolerance} bp on {suspect_day}."] if suspect_day else []
    elif is_return:
        notes.append(f"It is the total return that parts: check the dividends up to {first}.")
        suspect_day = None
    since = max((day for day in changes if suspect_day and day < suspect_day), default=None)
    suspects = _likely_causes(view, index, suspect_day, since, changes[suspect_day]) if since and suspect_day else []
    return Levels(rows, summary, first, Table(SUSPECTS, suspects, notes), suspect_day)


def _likely_causes(view: View, index: str, day: date, since: date, step: Decimal) -> list[tuple[Any, ...]]:
    """A missed notice or a wrong close shows as one stock's move being about the size of the new gap."""
    before, after = ({row["code"]: row for row in constituents(view, index, on).dicts()} for on in (since, day))
    amounts, acted = {}, {}
    for code, amount, kinds in adjustments.totals_by_stock(view, index, since, day):
        amounts[code], acted[code] = amount, f"had an adjustment ({kinds})"
    warned = warnings.by_stock(view, since, day)

    def value(side: dict[str, dict[str, Any]], code: str) -> Decimal:
        return side[code]["index_shares"] * (side[code]["price"] or ZERO) if code in side else ZERO

    total = sum((value(after, code) for code in after), ZERO) or Decimal(1)
    effects = {c: (value(after, c) - value(before, c) - amounts.get(c, ZERO)) / total * BP for c in after}
    market = sum(effects.values(), ZERO)
    # Only the part of a move that the market does not share can be an error.
    own = {c: (effects[c] - market * after[c]["weight"]) / max(1 - after[c]["weight"], Decimal("0.01")) for c in after}
    reasons = {code: warned.get(code) or acted.get(code) or _move(own[code], step) for code in own}
    ranked = sorted(
        filter(reasons.get, own),
        key=lambda code: (not (code in warned and own[code] * step * 3 > step**2), abs(own[code] - step), code),
    )
    return [(code, after[code]["name"], rounded(own[code], 3), reasons[code]) for code in ranked[:MOST_SUSPECTS]]


def _move(own: Decimal, step: Decimal) -> str:
    """Empty for a move that cannot have made the gap."""
    if own * step <= 0 or not rounded(own, 3):
        return ""
    if abs(own - step) <= abs(step) * _NEAR:
        return "its own move is near the size of the gap"
    return f"its own move is in the gap's direction, but {'larger' if abs(own) > abs(step) else 'smaller'}"
