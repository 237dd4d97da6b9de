"""A table with a row a day: levels, BMV and market value, in any combination."""

from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.adapters.readers.published import AMOUNTS, LEVELS, Figure
from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import ZERO, rounded
from indexledger.projections.queries.adjustments import bmv_steps
from indexledger.projections.queries.view import View
from indexledger.results import Reconciliation, Table

from .findings import Finding, explain_steps
from .knock_ons import Origin
from .levels import LEVEL_COLUMNS, SUSPECTS, compare_levels
from .partings import partings
from .steps import Day, differing_steps
from .terms import Upcoming
from .units import reread

_STEPS = ("date", "figure", "amount", "amount_published", "amount_gap", "finding", "code", "notices", "explanation")
_NAMES = {"bmv": "BMV", "total_return_bmv": "Total return BMV", "market_value": "Market value"}


def compare_days(
    view: View, index: str, published: dict[date, dict[str, Figure]], tolerance: Decimal, upcoming: Upcoming
) -> Reconciliation:
    days = [
        Day(row, published.get(row["date"], {}))
        for row in bmv_steps(view, index, min(published), max(published)).dicts()
    ]
    shared = [day for day in days if day.theirs]
    if not shared:
        raise refusal(f"the file and the ledger have no day of {index} in common", "check the dates")
    notes = [f"{len(published) - len(shared)} days of the file are not in the ledger."] * (len(published) > len(shared))
    given = [name for name in AMOUNTS if any(name in day.theirs for day in shared)]
    with_levels = [day for day in shared if day.theirs.keys() & set(LEVELS)]
    if notional := bool(given and view.scale_note(index, min(published))):
        given = [name for name in given if name != "market_value"]
        if not given and not with_levels:
            raise refusal("the ledger's market values are on a notional scale", "reconcile levels or BMV instead")
        notes.append("The ledger is on a notional scale, so market values are not compared, and BMV only by its steps.")
    levels = compare_levels(view, index, with_levels, tolerance) if with_levels else None
    outside: list[tuple[date, str, Finding]] = []  # the differences that are in no step
    for name in () if notional else given:
        days, guesses = reread(days, name)
        outside += [(day.date, name, finding) for day, finding in guesses]
    steps, origins = differing_steps(days, given, notional=notional), []
    for name in () if notional else given:
        for day, yen, finding in partings(name, days, steps):
            outside.append((day, name, finding))
            origins.append(Origin(day, None, yen if name == "market_value" else ZERO))
    rows: list[tuple[Any, ...]] = [
        (step.day, step.figure, *(rounded(yen, 10) for yen in (step.ours, step.ours + step.gap, step.gap)), *finding)
        for step, finding in zip(steps, explain_steps(view, index, steps, upcoming, origins), strict=True)
    ]
    rows += [(day, name, None, None, None, *finding) for day, name, finding in outside]
    summary, ok = [levels.summary] if levels else [], not steps and (levels is None or levels.first is None)
    for name in given:
        apart = [] if notional else [day for day in shared if name in day.theirs and not day.agrees(name)]
        summary.append(_summary(name, shared, apart, [row[0] for row in rows if row[1] == name], notional))
        ok = ok and not apart
    rows.sort(key=lambda row: row[0])
    firsts = [*(row[0] for row in rows), *filter(None, [levels and levels.first])]
    return Reconciliation(
        ok,
        "\n".join(summary if levels else [f"{index}, {len(shared)} days.", *summary]),
        min(firsts, default=None),
        _differences(shared, levels.rows if levels else {}, given, rows, notes),
        levels.suspects if levels else Table(SUSPECTS, []),
        Table(_STEPS, rows),
    )


def _summary(name: str, days: list[Day], apart: list[Day], marked: list[date], notional: bool) -> str:
    count = sum(name in day.theirs for day in days)
    if not apart and not marked:
        return f"{_NAMES[name]} agrees {'in every step' if notional else 'to the digits given'} on all {count} days."
    if not apart:
        return f"{_NAMES[name]} differs in {len(marked)} step(s), first on {marked[0]}."
    return f"{_NAMES[name]} differs on {len(apart)} of {count} days, first on {apart[0].date}."


def _differences(
    days: list[Day],
    levels: dict[date, tuple[Any, ...]],
    given: list[str],
    steps: list[tuple[Any, ...]],
    notes: list[str],
) -> Table:
    """A row a day. The first difference of a day stands beside its figures."""
    by_day = {row[0]: row for row in reversed(steps)}
    columns = ["date", *LEVEL_COLUMNS, *(f"{name}{side}" for name in given for side in ("", "_published"))]
    rows = []
    for day in days:
        row = [day.date, *levels.get(day.date, [None] * len(LEVEL_COLUMNS))]
        for name in given:
            row += [day.ours[name], day.theirs[name].value + ZERO if name in day.theirs else None]
        rows.append([*row, *by_day.get(day.date, [None] * len(_STEPS))[1:]] if given else row)
    return Table([*columns, *_STEPS[1:]] if given else columns, rows, notes)
