"""What a dry run would publish: the last day's levels with their changes, and the BMV steps."""

from collections import deque
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import DayOpened, LevelsPublished
from indexledger.domain.events.records import Adjustment, Level
from indexledger.domain.rules.morning.levels import level
from indexledger.domain.values.arithmetic import ZERO, exact, rounded
from indexledger.results import Table

_DAYS_KEPT = 250
_MOST_NOTICES = 6
_LEVELS = ("date", "index_id", "level", "change", "change_percent", "total_return", "market_value", "bmv")
_STEPS = ("date", "index_id", "old_bmv", "bmv", "amount", "dividend", "adjustments", "causes", "notices")


class Outlook:
    """Make it before the import changes `family`, and show it each new event."""

    @exact
    def __init__(self, family: IndexFamily) -> None:
        self._bmv = {index: bmv.price for index, bmv in family.indices.bmv.items()}
        self._level = {
            index: level(family.indices.market_values[index], bmv, family.indices.definitions[index].rules().base_value)
            for index, bmv in family.indices.bmv.items()
        }
        self._day: date | None = None
        self._last: list[tuple[Level, Decimal | None]] = []  # each with the level before it
        self._mornings: deque[tuple[DayOpened, dict[str, Decimal]]] = deque(maxlen=_DAYS_KEPT)
        self._count = 0

    def note(self, event: Event) -> None:
        if type(event) is DayOpened and event.adjustments:
            self._mornings.append((event, dict(self._bmv)))
            self._count += 1
        elif type(event) is LevelsPublished:
            if event.date != self._day:
                self._day, self._last = event.date, []
            for one in event.levels:
                self._last.append((one, self._level.get(one.index_id)))
                self._level[one.index_id], self._bmv[one.index_id] = one.level, one.bmv

    @exact
    def levels(self) -> Table:
        rows = []
        for one, before in self._last:
            change = None if before is None else one.level - before
            percent = rounded((one.level - before) / before * 100, 2) + 0 if before else None
            values = rounded(one.market_value, 10), rounded(one.bmv, 10)
            rows.append((self._day, one.index_id, one.level, change, percent, one.total_return, *values))
        return Table(_LEVELS, rows)

    @exact
    def bmv_steps(self) -> Table:
        earlier = self._count - len(self._mornings)
        notes = [f"The steps of {earlier:,} earlier days are left out."] if earlier else []
        return Table(_STEPS, [row for opened, old in self._mornings for row in _steps(opened, old)], notes)


def _steps(opened: DayOpened, old: dict[str, Decimal]) -> Iterator[tuple[Any, ...]]:
    terms: dict[str, list[Adjustment]] = {}
    for row in opened.adjustments:
        for index in row.indices:
            terms.setdefault(index, []).append(row)
    for index in filter(terms.__contains__, old):
        rows = sorted(terms[index], key=lambda row: -abs(row.amount) - abs(row.dividend))
        new = opened.bmv[index].price if index in opened.bmv else old[index]
        sums = sum((row.amount for row in rows), ZERO), sum((row.dividend for row in rows), ZERO)
        notices = list(dict.fromkeys(row.notice for row in rows if row.notice))[:_MOST_NOTICES]
        figures = (rounded(figure, 10) for figure in (old[index], new, *sums))
        yield (
            opened.date,
            index,
            *figures,
            len(rows),
            " ".join(dict.fromkeys(row.kind for row in rows)),
            " ".join(notices) or None,
        )
