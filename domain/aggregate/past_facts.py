"""What the rules need from the log. The aggregate does not keep old facts, so that it stays small."""

from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date, datetime
from typing import Protocol

from indexledger.domain.events.decisions import LevelsPublished
from indexledger.domain.events.facts import ListRecorded, NoticeRecorded, SecurityRecorded
from indexledger.domain.values.columns import Ints

from .month_ends import MonthEnd


class PastFacts(Protocol):
    def recorded_notice(self, notice_id: str) -> NoticeRecorded: ...

    def recorded_notices(self, notice_ids: Iterable[str]) -> Iterator[NoticeRecorded]:
        """In any order. For many notices, this is far quicker than asking for each."""
        ...

    def security(self, code: str) -> SecurityRecorded | None: ...

    def issue_list(self, name: str, codes: Collection[str] | None) -> ListRecorded:
        """A list, whole or with only the rows of these codes."""
        ...

    def prices(self, day: date) -> tuple[Ints, Ints] | None:
        """A closed day's codes and their prices, which are NONE where there was no trade."""
        ...

    def levels(self, day: date) -> LevelsPublished | None: ...

    def traded_values(self, first: date, last: date) -> Iterator[tuple[date, Ints, Ints]]:
        """Each day in the period that had any: its date, its codes, and their traded values or NONE."""
        ...

    def import_of(self, name: str) -> datetime:
        """Equal for the facts of one import, and greater for a later one's. `name` is "notice ID" or "SORT DATE"."""
        ...

    def keep(self, month_end: MonthEnd) -> None: ...

    def month_end(self, usable: Callable[[date, date], bool], *, stored: bool) -> MonthEnd | None:
        """The latest of those kept that is usable, by its day and its `as_of`. Any may have been lost.

        Without `stored`, it is one that is at hand in memory.
        """
        ...
