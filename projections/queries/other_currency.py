"""Levels in another currency: each times the rate of its index's first day, over that day's."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal

from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import exact, rounded

from .view import Answer, View

_LONGEST_CARRY = timedelta(days=7)  # spans the New Year
_SERIES = ("level", "total_return", "net_total_return")


@exact
def with_currency(view: View, levels: Answer, rates: Mapping[date, Decimal], file: str) -> Answer:
    """`rates` are in yen a unit. Only the first day and the days shown need one."""
    shown = {row[1] for row in levels.rows}
    starts = view.rows("SELECT index_id, min(date) FROM levels GROUP BY index_id ORDER BY index_id")
    first = {index: day for index, day in starts if index in shown}
    dated, days = sorted(rates), sorted({*first.values(), *(row[0] for row in levels.rows)})
    source = {
        day: dated[at - 1] for day in days if (at := bisect_right(dated, day)) and day - dated[at - 1] <= _LONGEST_CARRY
    }
    for index, day in first.items():
        if day not in source:
            remedy = "add that day's rate, which every later level is measured from; the days between need none"
            raise refusal(f"there is no rate for {day}, the first day of {index}", f"{remedy} with --from", file)
    if missing := {day for day in days if day not in source}:
        cause = f"there is no rate for {_spans(missing, days)}, and none is carried over {_LONGEST_CARRY.days} days"
        raise refusal(cause, "add the rates, or leave those days out with --from and --to", file)
    notes = list(levels.notes)
    if carried := {day for day in days if source[day] != day}:
        notes.append(f"{file} has no rate for {_spans(carried, days)}, so the last earlier one is carried.")
    series = {f"fx_{name}": levels.columns.index(name) for name in _SERIES if name in levels.columns}
    rows = []
    for row in levels.rows:
        base, rate = rates[source[first[row[1]]]], rates[source[row[0]]]
        rows.append((*row, rate, *(rounded(row[at] * base / rate, 2) for at in series.values())))
    return Answer([*levels.columns, "fx_rate", *series], rows, notes)


def _spans(some: set[date], days: list[date]) -> str:
    """Names them all, with neighbours among `days` as one span."""
    spans: list[list[date]] = []
    for before, day in zip([date.min, *days], days, strict=False):
        if day in some and before in some and day - before <= _LONGEST_CARRY:
            spans[-1][1:] = [day]
        elif day in some:
            spans.append([day])
    return ", ".join(" to ".join(map(str, span)) for span in spans)
