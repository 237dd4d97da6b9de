"""Looks up old facts for the rules, in the log and in the import that is under way."""

from collections import OrderedDict
from collections.abc import Collection, Iterable, Iterator
from datetime import UTC, date, datetime
from typing import Any, TypeVar

import orjson

from indexledger.adapters.store import mapper
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.register import Register
from indexledger.adapters.store.spool import Spool
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import LevelsPublished
from indexledger.domain.events.facts import ClosesRecorded, ListRecorded, NoticeRecorded, SecurityRecorded
from indexledger.domain.events.log_entry import LogEntry, Source
from indexledger.domain.events.notices import Notice
from indexledger.domain.values.business_days import DAY
from indexledger.domain.values.columns import Ints, quote_or_close, unpack

from .month_ends import MonthEnds
from .past_closes import PastCloses

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_RECENT_NOTICES = 20_000
_RECENT_DAYS = 780  # from October back to the first of the three years that its review reads


class Archive:
    """The facts in the log, and in the import that is under way."""

    def __init__(self, log: EventLog, register: Register, spool: Spool | None = None) -> None:
        self._log, self._register, self._spool = log, register, spool
        self.month_ends = MonthEnds(log)
        self.keep, self.month_end = self.month_ends.keep, self.month_ends.latest
        self._notices: OrderedDict[str, NoticeRecorded] = OrderedDict()
        self._prices, self._keeps_prices = PastCloses(), False
        self._recent: OrderedDict[date, tuple[Ints, Ints] | None] = OrderedDict()

    def note(self, event: Event, position: int) -> None:
        self._register.note(event, position)
        if type(event) is ClosesRecorded:
            self._keep_traded(event)
            if self._keeps_prices:
                self._prices.keep(event.date, event.codes, event.prices())

    def _keep_traded(self, closes: ClosesRecorded) -> None:
        values = closes.traded_values
        _keep(self._recent, closes.date, (closes.codes, values) if (values > 0).any() else None, _RECENT_DAYS)

    def find_position(self, name: str) -> int | None:
        return self._register.find(name)

    def _spool_with(self, position: int) -> Spool | None:
        return self._spool if self._spool and position > self._spool.head.position else None

    def _entry(self, position: int) -> LogEntry:
        return (self._spool_with(position) or self._log).at(position)

    def find(self, name: str) -> Event | None:
        position = self._register.find(name)
        if position is None:
            return None
        spool = self._spool_with(position)
        return (spool and spool.unwritten(position)) or mapper.to_event(self._entry(position))

    def _data(self, name: str) -> dict[str, Any] | None:
        """A fact as plain JSON, for those who need only a part of it."""
        position = self._register.find(name)
        return None if position is None else orjson.loads(mapper.data_of(self._entry(position)))

    def source(self, name: str) -> Source | None:
        position = self._register.find(name)
        return None if position is None else mapper.source_of(self._entry(position))

    def import_of(self, name: str) -> datetime:
        position = self._register.find(name)
        assert position is not None
        is_new = self._spool_with(position)
        return datetime.max.replace(tzinfo=UTC) if is_new else mapper.recorded_at(self._log.at(position))

    def find_notice(self, name: str) -> Notice | None:
        event = self.find(name)
        return event.notice if type(event) is NoticeRecorded else None

    def recorded_notice(self, notice_id: str) -> NoticeRecorded:
        if notice_id not in self._notices:
            fact = self.find(f"notice {notice_id}")
            assert type(fact) is NoticeRecorded and fact.notice.id == notice_id
            _keep(self._notices, notice_id, fact, _RECENT_NOTICES)
        return self._notices[notice_id]

    def recorded_notices(self, notice_ids: Iterable[str]) -> Iterator[NoticeRecorded]:
        stored: dict[int, str] = {}
        for notice_id in notice_ids:
            position = None if notice_id in self._notices else self._register.find(f"notice {notice_id}")
            if position is None or self._spool_with(position):
                yield self.recorded_notice(notice_id)
            else:
                stored[position] = notice_id
        for entry in self._log.at_each(stored):
            fact = mapper.to_event(entry)
            assert type(fact) is NoticeRecorded and fact.notice.id == stored[entry.position]
            _keep(self._notices, fact.notice.id, fact, _RECENT_NOTICES)
            yield fact

    def security(self, code: str) -> SecurityRecorded | None:
        fact = self.find(f"security {code}")
        return fact if type(fact) is SecurityRecorded else None

    def issue_list(self, name: str, codes: Collection[str] | None) -> ListRecorded:
        data = self._data(name)
        assert data is not None
        if codes is not None:  # before validation, which is most of the cost
            data["issues"] = [issue for issue in data["issues"] if issue["code"] in codes]
        return ListRecorded.model_validate(data)

    def prices(self, day: date) -> tuple[Ints, Ints] | None:
        self._keeps_prices = True  # from now on, as most ledgers that read one day back go on to read many
        if (found := self._prices.on(day)) is None and (data := self._data(f"closes {day}")):
            found = unpack(data["codes"]), quote_or_close(unpack(data["quotes"]), unpack(data["closes"]))
            self._prices.keep(day, *found)
        return found

    def levels(self, day: date) -> LevelsPublished | None:
        levels = self.find(f"levels {day}")
        return levels if type(levels) is LevelsPublished else None

    def traded_values(self, first: date, last: date) -> Iterator[tuple[date, Ints, Ints]]:
        while first <= last:
            if first not in self._recent and type(closes := self.find(f"closes {first}")) is ClosesRecorded:
                self._keep_traded(closes)
            if columns := self._recent.get(first):
                yield first, *columns
            first += DAY


def _keep(recent: OrderedDict[_Key, _Value], key: _Key, value: _Value, most: int) -> None:
    recent[key] = value
    if len(recent) > most:
        recent.popitem(last=False)
