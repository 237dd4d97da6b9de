"""The notices that are still to act, and how recorded ones revise each other."""

from dataclasses import dataclass, field
from datetime import date

from indexledger.domain.events import records
from indexledger.domain.events.decisions import Decision, Role
from indexledger.domain.events.facts import AnyNotice, NoticeRecorded
from indexledger.domain.events.notices import Action, CalendarNotice, Notice, PriceCorrection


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
    calendar: dict[str, OpenNotice] = field(default_factory=dict)  # the closures and halts that stand
    origins: dict[str, str] = field(default_factory=dict)  # each revision's first version
    revised_by: dict[str, str] = field(default_factory=dict)
    skipped: set[str] = field(default_factory=set)
    price_corrections: dict[str, str] = field(default_factory=dict)  # "DATE CODE" of each that stands, by its id

    def __post_init__(self) -> None:
        self.open_by_code: dict[str, set[str]] = {}
        for item in self.open.values():
            self._index(item.notice)

    def add(self, event: NoticeRecorded) -> None:
        notice = event.notice
        item = OpenNotice(notice, event.known or date.min, "unread" if notice.revises else "new")
        if notice.revises:
            self.origins[notice.id] = self.origins.get(notice.revises, notice.revises)
            self.revised_by[notice.revises] = notice.id
            self.calendar.pop(notice.revises, None)
            self.price_corrections.pop(notice.revises, None)
        if event.acts:
            self.expect(item)
        elif isinstance(notice, PriceCorrection):
            self.price_corrections[notice.id] = f"{notice.date} {notice.code}"
        elif isinstance(notice, CalendarNotice):
            self.calendar[notice.id] = item

    def add_decision(self, event: Decision) -> None:
        for notice_id, role in event.roles.items():
            item = self.open[notice_id]
            self.open[notice_id] = OpenNotice(item.notice, item.known, role)
        for notice_id, outcome in event.settled.items():
            self.forget(notice_id)  # it may not be open, since catching up can settle an old notice otherwise
            (self.skipped.add if outcome == "skipped" else self.skipped.discard)(notice_id)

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
