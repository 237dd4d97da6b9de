"""Which open notices a morning must look at. It follows from the open notices and the calendar."""

import heapq
from collections.abc import Iterable
from datetime import date

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.notice_book import OpenNotice
from indexledger.domain.events.notices import Action, Withdrawal
from indexledger.domain.values.business_days import DAY, Calendar

from .treatments import TREATMENTS, adjustment_date


class Agenda:
    def __init__(self, family: IndexFamily, calendar: Calendar) -> None:
        self._family, self._calendar = family, calendar
        self._days: list[date] = []  # a heap
        self._due_on: dict[date, list[str]] = {}
        self._taken: list[str] = []
        for notice_id in family.notices.open:
            self.add(notice_id)

    def first(self) -> date:
        return self._days[0] if self._days else date.max

    def add(self, notice_id: str) -> None:
        if item := self._family.notices.open.get(notice_id):
            if (day := self._due(item)) not in self._due_on:
                heapq.heappush(self._days, day)
            self._due_on.setdefault(day, []).append(notice_id)

    def take(self, day: date) -> list[OpenNotice]:
        items, still_open = {}, self._family.notices.open
        while self._days and self._days[0] <= day:
            for notice_id in sorted(self._due_on.pop(heapq.heappop(self._days))):
                if item := still_open.get(notice_id):
                    items[notice_id] = item
        self._taken += items
        return list(items.values())

    def put_back(self, changed: Iterable[str]) -> None:
        """After a decision: the notices that were taken for it, or that it changed, and are still open."""
        for notice_id in {*self._taken, *changed}:
            self.add(notice_id)
        self._taken = []

    def _due(self, item: OpenNotice) -> date:
        notice, first = item.notice, item.known + DAY
        if item.role == "unread":
            return first
        if item.role == "correction":  # its `effective` may bring it forward
            effective = notice.effective if isinstance(notice, Action | Withdrawal) else None
            return min(self._calendar.cut_off_month_end(item.known), effective or date.max)
        if TREATMENTS[notice.kind].matters_early and (self._family.last_close or date.min) <= item.known:
            return first
        return max(adjustment_date(self._calendar, item.action), first)
