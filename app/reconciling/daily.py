"""A table with a row a day: levels, BMV and market value, in any combination."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.adapters.readers.published import AMOUNTS, LEVELS, Figure
from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded
from indexledger.projections.queries.adjustments import bmv_steps
from indexledger.projections.queries.view import View
from indexledger.results import Reconciliation, Table

from .findings import Finding, Inquiry, from_the_start
from .levels import BP, LEVEL_COLUMNS, SUSPECTS, compare_levels
from .market import Market
from .steps import Day, differing_steps
from .terms import Upcoming
from .units import reread

_STEPS = ("date", "figure", "amount", "amount_published", "amount_gap", *Finding._fields)
_MOST_DAYS = 10
_NAMES = {"bmv": "BMV", "total_return_bmv": "Total return BMV", "market_value": "Market value"}


def compare_days(
    view: View, index: str, published: dict[date, dict[str, Figure]], tolerance: Decimal | None, upcoming: Upcoming
) -> Reconciliation:
    """With no tolerance, levels may be 1 bp apart, and amounts must agree to their digits."""
    days = [
        Day(row, published.get(row["date"], {}))
        for row in bmv_steps(view, index, min(published), max(published)).dicts()
    ]
    shared = [day for day in days if day.theirs]
    if not shared:
        raise refusal(f"the file and the ledger have no day of {index} in common", "check the dates")
    notes = list(_days_left_out(days, published))
    given = [name for name in AMOUNTS if any(name in day.theirs for day in shared)]
    with_levels = [day for day in shared if day.theirs.keys() & set(LEVELS)]
    if notional := bool(given and view.scale_note(index, min(published))):
        given = [name for name in given if name != "market_value"]
        if not given and not with_levels:
            raise refusal("the ledger's market values are on a notional scale", "reconcile levels or BMV instead")
        notes.append("The ledger is on a notional scale, so market values are not compared, and BMV only by its steps.")
    levels = compare_levels(view, index, with_levels, ONE if tolerance is None else tolerance) if with_levels else None
    rows = _findings(Market(view, index, days[0].date, days[-1].date, upcoming), days, given, notional)
    summary, ok = [levels.summary] if levels else [], levels is None or levels.first is None
    firsts = [levels.first] if levels and levels.first else []
    values = {day.date: day.ours["market_value"] for day in days}
    for name in given:
        apart = [] if notional else [day for day in shared if name in day.theirs and not day.agrees(name)]
        marked = [row for row in rows if row[1] == name]
        if tolerance is not None and (apart or marked):
            apart = [
                day for day in apart if abs(day.theirs[name].value - day.ours[name]) * BP > tolerance * day.ours[name]
            ]
            scale = next(day.theirs[name].value / (day.ours[name] or ONE) for day in shared if name in day.theirs)
            if not apart and not (
                notional and any(abs(row[4]) * BP > tolerance * values[row[0]] * scale for row in marked)
            ):
                rows = [row for row in rows if row[1] != name]
                summary.append(
                    f"{_NAMES[name]} is within {tolerance} bp {'in every step' if notional else 'on every day'}."
                )
                continue
        summary.append(_summary(name, shared, apart, [row[0] for row in marked], notional))
        ok = ok and not apart and not marked
        firsts += [day.date for day in apart[:1]]
    suspects = levels.suspects if levels else Table(SUSPECTS, [])
    # A guess from the size of each stock's move is only for a gap of which the file shows nothing else.
    if levels and levels.guessed and ("market_value" in given or any(row[0] <= levels.guessed for row in rows)):
        suspects = Table(SUSPECTS, [], suspects.notes)
    rows.sort(key=lambda row: row[0])
    firsts += [row[0] for row in rows]
    return Reconciliation(
        ok,
        "\n".join(summary if levels else [f"{index}, {len(shared)} days.", *summary]),
        min(firsts, default=None),
        _differences(shared, levels.rows if levels else {}, given, rows, notes),
        suspects,
        Table(_STEPS, rows),
    )


def _findings(market: Market, days: list[Day], given: list[str], notional: bool) -> list[tuple[Any, ...]]:
    outside: list[tuple[date, str, Finding]] = []  # the differences that are in no step
    for name in () if notional else given:
        days, guesses = reread(days, name)
        outside += [(day.date, name, finding) for day, finding in guesses]
        first = next(day for day in days if name in day.theirs)
        if name != "market_value" and not first.agrees(name):
            outside.append((first.date, name, from_the_start(name, first)))
    steps = differing_steps(days, given, notional=notional)
    inquiry = Inquiry(market, days, steps, notional=notional)
    outside += [(day, "market_value", finding) for day, finding in inquiry.of_values.items()]
    rows: list[tuple[Any, ...]] = [
        (step.day, step.figure, *(rounded(yen, 10) for yen in (step.ours, step.ours + step.gap, step.gap)), *finding)
        for step, finding in zip(steps, inquiry.of_steps, strict=True)
    ]
    return rows + [(day, name, None, None, None, *finding) for day, name, finding in outside]


def _days_left_out(days: list[Day], published: dict[date, dict[str, Figure]]) -> Iterator[str]:
    if extra := sorted(published.keys() - {day.date for day in days}):
        yield f"{len(extra)} days of the file are not in the ledger: {some_days(extra)}."
    if lacking := [day.date for day in days if not day.theirs]:
        yield f"The file lacks {len(lacking)} business day(s): {some_days(lacking)}."
    for name in (name for name in (*LEVELS, *AMOUNTS) if any(name in day.theirs for day in days)):
        if blank := [day.date for day in days if day.theirs and name not in day.theirs]:
            yield f"The file has no `{name}` on {len(blank)} of its days: {some_days(blank)}."


def some_days(days: list[date]) -> str:
    return ", ".join(map(str, days[:_MOST_DAYS])) + f" and others up to {days[-1]}" * (len(days) > _MOST_DAYS)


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
