"""The exchange's business days."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

DAY = timedelta(days=1)
FIRST_YEAR, LAST_YEAR = 1949, 2095  # within the holiday table, with room for later adjustment dates
FIVE_DAY_WEEK = date(1989, 2, 1)
SYSTEM_HALT = date(2020, 10, 1)


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays

    return frozenset(holidays.financial_holidays("XJPX", years=year))


def _is_open(day: date) -> bool:
    return day.weekday() < 5 and day not in _holidays(day.year)


def month_start(day: date, months_later: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


class Closure(NamedTuple):
    """A recorded closure. It can move its month's month-end only to a morning that is still to come."""

    day: date
    known: date = date.min
    withdrawn: date | None = None  # the last close by then


class Calendar:
    """Weekdays less holidays and recorded closures. A halt is a business day with no trades."""

    def __init__(self, closures: Iterable[Closure] = (), halts: frozenset[date] = frozenset()) -> None:
        self.recorded = frozenset(closures)
        self.closures = frozenset(one.day for one in self.recorded if not one.withdrawn)
        self.halts = halts | {SYSTEM_HALT}
        self._rolled: dict[date, date] = {}
        self._month_ends: dict[tuple[int, int], date] = {}
        self._mornings: dict[date, date] = {}

    def is_business_day(self, day: date) -> bool:
        return _is_open(day) and day not in self.closures

    def roll(self, day: date) -> date:
        """`day`, or the next business day if it is not one."""
        if day not in self._rolled:
            later = day
            while not self.is_business_day(later):
                later += DAY
            self._rolled[day] = later
        return self._rolled[day]

    def after(self, day: date, business_days: int = 1) -> date:
        for _ in range(business_days):
            day = self.roll(day + DAY)
        return day

    def before(self, day: date) -> date:
        day -= DAY
        while not self.is_business_day(day):
            day -= DAY
        return day

    def month_end(self, day: date, months_later: int = 0) -> date:
        """The last business day of `day`'s month, or of a later month."""
        key = day.year, day.month + months_later
        if key not in self._month_ends:
            self._month_ends[key] = self.before(month_start(day, months_later + 1))
        return self._month_ends[key]

    def month_end_morning(self, day: date, months_later: int = 0) -> date:
        """The morning on which a month-end's changes act. Only a closure makes it another than the month-end's."""
        end = self.month_end(day, months_later)
        if self.recorded and end not in self._mornings:
            self._mornings[end] = self._morning_of(end)
        return self._mornings.get(end, end)

    def _morning_of(self, end: date) -> date:
        in_month = {one for one in self.recorded if month_start(one.day) == month_start(end) and _is_open(one.day)}
        for withdrawn in sorted(one.withdrawn for one in in_month if one.withdrawn):
            then = Calendar(Closure(*one[:2]) for one in in_month if (one.withdrawn or date.max) >= withdrawn)
            if (morning := then.month_end_morning(end)) <= withdrawn:
                return morning  # they had acted by the time that the closure was withdrawn
        too_late = any(one.day > end and one.known >= end and not one.withdrawn for one in in_month)
        return self.after(end) if too_late else end

    def was_month_end(self, day: date) -> bool:
        """Whether the day is its month's last business day, or would be with or without some recorded closure."""
        shut, later = {one.day for one in self.recorded}, Calendar().between(day + DAY, month_start(day, 1) - DAY)
        return _is_open(day) and shut.issuperset(later)

    def cut_off_month_end(self, day: date) -> date:
        """The morning of this month's month-end, unless `day` is in or past the month's last two business days."""
        return self.month_end_morning(day, 0 if day < self.before(self.month_end(day)) else 1)

    def fifth_business_day(self, day: date, months_later: int = 0) -> date:
        return self.after(month_start(day, months_later) - DAY, 5)

    def between(self, first: date, last: date) -> Iterator[date]:
        day = self.roll(first)
        while day <= last:
            yield day
            day = self.after(day)
