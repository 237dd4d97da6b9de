"""Watches a what-if's events, for its levels and for each index's return, volatility, turnover and tracking error."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import sqrt
from statistics import stdev

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.catching_up.level_corrections import levels_of
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import DayOpened, Decision, LevelsPublished
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.remarks import WarningRaised
from indexledger.domain.values.arithmetic import rounded
from indexledger.results import Table

from .turnover import turnovers
from .universes import Universe, universe_name, universe_of

DAYS_A_YEAR = 245
Levels = dict[tuple[date, str], tuple[Decimal, Decimal]]  # price and total return, as published
_FIGURES = ("return", "total_return", "volatility", "turnover", "tracking_error")
_COLUMNS = ("index_id", "from", "to", *(f"{name}_percent" for name in _FIGURES), "universe")


@dataclass
class _Series:
    universe: str | None
    days: list[date] = field(default_factory=list)
    levels: list[tuple[float, float]] = field(default_factory=list)  # unrounded
    universe_returns: list[float | None] = field(default_factory=list)  # of each day but the first
    turnover: float = 0
    corrected: set[date] = field(default_factory=set)  # the days of level corrections, which are no move of the market


class Measures:
    """The figures are of the closes from `first` to `last`. `family` is at a close no later than `first`, or empty."""

    def __init__(self, family: IndexFamily, first: date, last: date) -> None:
        self._family, self._first, self._last = family, first, last
        self._series: dict[str, _Series] = {}
        self._universes: dict[str, Universe] = {}
        self.levels: Levels = {}
        self.warnings: list[WarningRaised] = []
        if family.last_close and family.last_close >= first:
            self._close(family.last_close)

    def note(self, event: Event, source: Source | None) -> None:
        if type(event) is LevelsPublished:
            self.levels |= {(event.date, one.index_id): (one.level, one.total_return) for one in event.levels}
            if self._first <= event.date <= self._last:
                self._close(event.date)
        elif type(event) is WarningRaised:
            self.warnings.append(event)
        elif self._series and isinstance(event, Decision) and event.date <= self._last:
            for universe in self._universes.values():
                universe.update(event.stocks)
            if type(event) is DayOpened:
                self._open(event)

    def _open(self, morning: DayOpened) -> None:
        for universe in self._universes.values():
            universe.open()
        for index, turnover in turnovers(self._family, morning).items():
            if index in self._series:
                self._series[index].turnover += turnover
        for index in (index for row in morning.adjustments if not row.code for index in row.indices):
            if index in self._series:
                self._series[index].corrected.add(morning.date)

    def _close(self, day: date) -> None:
        returns = {name: universe.close() for name, universe in self._universes.items()}
        for index, (level, total_return) in levels_of(self._family).items():
            series = self._series.get(index) or self._begin(index)
            if series.days[-1:] != [day]:  # an index that is added after a close has that day published again
                series.universe_returns += [returns.get(series.universe or "")] if series.days else []
                series.days.append(day)
                series.levels.append((float(level), float(total_return)))

    def _begin(self, index: str) -> _Series:
        definition = self._family.indices.definitions[index]
        if (name := universe_name(definition)) and name not in self._universes:
            self._universes[name] = universe_of(self._family, definition, name)
        return self._series.setdefault(index, _Series(name))

    def summary(self, index: str | None) -> Table:
        rows = []
        for name, one in self._series.items():
            if index in (None, name):
                days = zip(one.days[1:], pairwise(one.levels), one.universe_returns, strict=True)
                pairs = [(now[0] / was[0] - 1, theirs) for day, (was, now), theirs in days if day not in one.corrected]
                returns = [own for own, _ in pairs]
                apart = [own - theirs for own, theirs in pairs if theirs is not None]
                gains = (last / first - 1 for first, last in zip(one.levels[0], one.levels[-1], strict=True))
                figures = *gains, _yearly(returns), one.turnover, _yearly(apart)
                rows.append((name, one.days[0], one.days[-1], *map(_percent, figures), one.universe))
        note = (
            f"Volatility and tracking error are of daily price returns, for a year of {DAYS_A_YEAR} days. "
            "Turnover is one-way, over the whole period."
        )
        return Table(_COLUMNS, rows, [note])


def _yearly(returns: list[float]) -> float | None:
    return stdev(returns) * sqrt(DAYS_A_YEAR) if len(returns) > 1 else None


def _percent(share: float | None) -> Decimal | None:
    return None if share is None else rounded(Decimal(share) * 100, 2) + 0
