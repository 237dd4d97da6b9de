"""The notices that are still to act, and how recorded ones revise each other."""

from collections.abc import MutableMapping
from dataclasses import dataclass, field
from datetime import date

from indexledger.domain.events import records
from indexledger.domain.events.decisions import Decision, Role
from indexledger.domain.events.facts import AnyNotice, NoticeRecorded
from indexledger.domain.events.notices import Action, MarketClosure, MarketHalt, Notice, PriceCorrection
from indexledger.domain.values.business_days import Calendar, Closure

from .price_book import LOOK_BACK


@records.dataclass(frozen=True)
class OpenNotice:
    notice: AnyNotice
    known: date
    role: Role

    @property
    def action(self) -> Action:
        """The notice, where it is known not to be a withdrawal."""
        assert isinstance(self.notice, Action)
        return self.notice


@dataclass
class NoticeBook:
    open: dict[str, OpenNotice] = field(default_factory=dict)
    closures: dict[str, Closure] = field(default_factory=dict)  # withdrawn ones too, which may have moved a month-end
    halts: dict[str, date] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)  # each revision's first version
    revised_by: dict[str, str] = field(default_factory=dict)
    skipped: set[str] = field(default_factory=set)
    price_corrections: dict[str, str] = field(default_factory=dict)  # "DATE CODE" of each that stands, by its id
    settled_on: MutableMapping[str, tuple[str, ...]] = field(default_factory=dict)  # by ISO date, within the look-back

    def __post_init__(self) -> None:
        self._calendar: Calendar | None = None  # kept, as it remembers what it has worked out
        self.open_by_code: dict[str, set[str]] = {}
        for item in self.open.values():
            self._index(item.notice)

    def add(self, event: NoticeRecorded, last_close: date | None) -> None:
        notice = event.notice
        item = OpenNotice(notice, event.known or date.min, "unread" if notice.revises else "new")
        if notice.revises:
            self.origins[notice.id] = self.origins.get(notice.revises, notice.revises)
            self.revised_by[notice.revises] = notice.id
            if self.halts.pop(notice.revises, None):
                self._calendar = None
            if closure := self.closures.get(notice.revises):
                self.take_closure(notice.revises, closure._replace(withdrawn=last_close or date.min))
            self.price_corrections.pop(notice.revises, None)
        if event.acts:
            self.expect(item)
        elif isinstance(notice, PriceCorrection):
            self.price_corrections[notice.id] = f"{notice.date} {notice.code}"
        elif isinstance(notice, MarketClosure):
            self.take_closure(notice.id, Closure(notice.date, item.known))
        elif isinstance(notice, MarketHalt):
            self.halts[notice.id], self._calendar = notice.date, None

    def calendar(self) -> Calendar:
        """One calendar serves every day, since a closure moves nothing to a morning that was past when it was told."""
        self._calendar = self._calendar or Calendar(self.closures.values(), frozenset(self.halts.values()))
        return self._calendar

    def take_closure(self, notice_id: str, closure: Closure) -> None:
        self.closures[notice_id], self._calendar = closure, None

    def add_decision(self, event: Decision) -> None:
        for notice_id, role in event.roles.items():
            item = self.open[notice_id]
            self.open[notice_id] = OpenNotice(item.notice, item.known, role)
        for notice_id, outcome in event.settled.items():
            self.forget(notice_id)  # it may not be open, since catching up can settle an old notice otherwise
            (self.skipped.add if outcome == "skipped" else self.skipped.discard)(notice_id)
        if event.settled:
            today, horizon = event.date.isoformat(), (event.date - LOOK_BACK).isoformat()
            self.settled_on[today] = (*self.settled_on.get(today, ()), *event.settled)
            while (oldest := next(iter(self.settled_on))) < horizon:
                del self.settled_on[oldest]

    def unsettled_at(self, close: date) -> set[str]:
        """The first version of each notice that was still to act after that close, or has been told since."""
        after = close.isoformat()
        names = set(self.open).union(*(self.settled_on[day] for day in self.settled_on if day > after))
        revisions = self.origins.keys() & names
        names -= revisions
        names.update(self.origins[name] for name in revisions)
        return names

    def expect(self, item: OpenNotice) -> None:
        self.open[item.notice.id] = item
        self._index(item.notice)

    def forget(self, notice_id: str) -> None:
        if item := self.open.pop(notice_id, None):
            for code in item.notice.codes():
                self.open_by_code[code].discard(notice_id)

    def _index(self, notice: Notice) -> None:
        for code in notice.codes():
            self.open_by_code.setdefault(code, set()).add(notice.id)
