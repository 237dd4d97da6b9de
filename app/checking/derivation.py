"""Tries today's rules on the recorded state before each decision, and then goes on from what was recorded."""

from collections import deque
from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from typing import Any

import orjson

from indexledger.access.archive import Archive
from indexledger.adapters.store import mapper
from indexledger.adapters.store.chain import newer_format
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.calculator import Calculator
from indexledger.domain.edition import EDITION, RELEASE
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import DayOpened, Decision, LevelsPublished, ReviewDecided
from indexledger.domain.events.facts import ClosesRecorded, Fact
from indexledger.domain.events.log_entry import LogEntry
from indexledger.domain.events.remarks import ImportFinished, Remark
from indexledger.domain.events.topics import EVENTS
from indexledger.domain.rules.morning.continuity import jumps
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.arithmetic import exact

from .arithmetic import wrong_bmv
from .differences import Difference, differences, first_difference

_REMARKS = {topic for topic, kind in EVENTS.items() if issubclass(kind, Remark)}
_DERIVED = {topic for topic, kind in EVENTS.items() if not issubclass(kind, Fact | Remark)}
_EDITIONS = {"0.2.0": 2, "0.3.0": 3}  # of each release
_IMPOSSIBLE = (AssertionError, LookupError, ArithmeticError, ValueError, TypeError)


class _FaultError(Exception):
    """The log is wrong under any edition of the rules."""


def _name(entry: LogEntry) -> str:
    return f"event {entry.position} ({entry.topic})"


def _occasion(event: Event) -> tuple[object, ...]:
    """What a recorded decision and today's must share to be the same decision."""
    return (event.topic, event.review, event.subject) if type(event) is ReviewDecided else (event.topic,)


class Derivation(Calculator):
    """A calculator that applies the recorded decisions in place of its own, and notes where the two differ.

    Give it every event with `take`. `fault` is then the first thing that fails. A decision that differs fails only
    if this edition made it; otherwise it goes into `earlier`, with its edition.
    """

    def __init__(self, log: EventLog, start: Snapshot) -> None:
        self.state = start  # its head stays at the start, while its family and register move on
        self.archive = Archive(log, start.register)
        self.archive.month_ends.trusts_the_stored = bool(start.head.position)
        super().__init__(start.family, self.archive, lambda event, source: None)
        self.fault: str | None = None
        self.earlier: list[tuple[int, Difference]] = []
        self.notes: list[str] = []
        self.matched = 0
        self._fact: LogEntry | None = None
        self._recorded: deque[LogEntry] = deque()  # the decisions that go with that fact
        self._objection: str | None = None  # the first difference in this import, should it prove to be of this edition
        self._differences: list[Difference] = []
        self._claims: dict[int, str] = {}  # each edition that this import's decisions name, and the first to do so

    @exact
    def take(self, entry: LogEntry) -> None:
        if self.fault or (entry.topic in _REMARKS and entry.topic != ImportFinished.TOPIC):
            return
        try:
            # A morning is recorded before the closes that it goes with; everything else, after its fact.
            begins = entry.topic not in _DERIVED or entry.topic == DayOpened.TOPIC
            if begins and (self._fact or entry.topic != ClosesRecorded.TOPIC):
                self._follow_fact()
            if entry.topic in _DERIVED:
                self._recorded.append(entry)
            elif entry.topic == ImportFinished.TOPIC:
                self._finish_import(entry)
            else:
                self._fact = entry
        except _FaultError as error:
            self.fault = str(error)

    def _follow_fact(self) -> None:
        entry, self._fact = self._fact, None
        if entry is None:
            if self._recorded:
                raise _FaultError(f"{_name(self._recorded[0])} does not follow from the facts")
            return
        fact = mapper.to_event(entry)
        assert isinstance(fact, Fact)
        self.archive.note(fact, entry.position)
        self._entry = entry
        try:
            if type(fact) is ClosesRecorded:
                self._follow_day(fact)
            else:
                self.accept(fact)
            self._apply_recorded(len(self._recorded))
        except _IMPOSSIBLE as error:  # only a rewritten chain gets here
            raise _FaultError(f"{_name(entry)} cannot follow the events before it: {error!r}") from error
        self.forget_findings()

    def _follow_day(self, closes: ClosesRecorded) -> None:
        day, last = closes.date, self.family.last_close
        if last and day <= last:
            raise _FaultError(f"{_name(self._entry)} closes {day}, which is not after {last}")
        if self.family.start and last:
            if not self._recorded or self._recorded[0].topic != DayOpened.TOPIC:
                raise _FaultError(f"the facts call for a day.opened before {_name(self._entry)}, and there is none")
            if (expected := self.calendar().after(last)) != day:
                difference = Difference(day, None, f"the business day after {last}", str(day), str(expected))
                self._differ(f"{_name(self._entry)} closes {day}, but the calendar gives {expected}", [difference])
            # An earlier edition's morning is not expected to have brought the holdings up to today's rules.
            is_ours = b'"edition":%d,' % EDITION in mapper.data_of(self._recorded[0])[:40]
            self._try(partial(self.open_day, edition=EDITION if is_ours else 0), day)
            self._apply_recorded(sum(entry.topic == DayOpened.TOPIC for entry in self._recorded))
        self._try(self.close_day, closes)
        if self.family.start and self.archive.find_position(f"levels {day}") is None:
            self._publish(None)

    def _try(self, rules: Callable[[Any], object], argument: Any) -> None:
        """Today's rules may be unable to go on from a state that an earlier edition left."""
        try:
            rules(argument)
        except _IMPOSSIBLE as error:
            day = argument if isinstance(argument, date) else argument.date
            difference = Difference(day, None, "the day's decisions", "as recorded", f"cannot be made: {error!r}")
            self._differ(f"{_name(self._entry)} cannot follow the events before it: {error!r}", [difference])

    def _decide(self, draft: Draft, decision: Decision) -> None:
        derived = mapper.dumps(decision)
        for at, entry in enumerate(self._recorded):
            if entry.topic == LevelsPublished.TOPIC:
                break
            if entry.topic == decision.topic:
                recorded = decision if mapper.data_of(entry) == derived else mapper.to_event(entry)
                if _occasion(recorded) == _occasion(decision):
                    assert isinstance(recorded, Decision)
                    self._apply_recorded(at)
                    self._hold(self._recorded.popleft(), recorded, decision)
                    return
        objection = f"the facts call for a {decision.topic} after {_name(self._entry)}, and there is none"
        self._differ(objection, differences(self.family, None, decision))

    def _publish(self, indices: set[str] | None) -> None:
        topics = [entry.topic for entry in self._recorded]
        if LevelsPublished.TOPIC in topics:
            self._apply_recorded(topics.index(LevelsPublished.TOPIC) + 1)
        elif indices is None or indices & self.family.indices.bmv.keys():
            raise _FaultError(f"the facts call for a levels.published after {_name(self._entry)}, and there is none")

    def _apply_recorded(self, count: int) -> None:
        """Apply the next recorded events, for which today's rules have made no decision."""
        for _ in range(count):
            entry = self._recorded.popleft()
            if entry.topic == LevelsPublished.TOPIC:
                self._hold_levels(entry)
            else:
                recorded = mapper.to_event(entry)
                assert isinstance(recorded, Decision)
                self._hold(entry, recorded, None)

    def _hold(self, entry: LogEntry, recorded: Decision, today: Decision | None) -> None:
        family, objection = self.family, f"{_name(entry)} does not follow from the facts"
        self._claims.setdefault(recorded.edition, _name(entry))
        if wrong := wrong_bmv(family, recorded):
            raise _FaultError(f"{_name(entry)}: {wrong}")
        found = [] if recorded is today else list(differences(family, recorded, today))
        if today is None:
            self._differ(objection, found)
        elif recorded is not today:
            where = first_difference(orjson.loads(mapper.data_of(entry)), orjson.loads(mapper.dumps(today)))
            self._differ(where and f"{objection}: {where}", found)
        for jump in jumps(family, recorded):
            what = f"market value of {jump.index_id} changed with no adjustment"
            self._differ(
                f"{_name(entry)}: {jump}", [Difference(recorded.date, jump.code, what, f"{jump.yen:,.2f}", "0")]
            )
        self.matched += not found
        self.archive.note(recorded, entry.position)
        self._apply(recorded)

    def _hold_levels(self, entry: LogEntry) -> None:
        family = self.family
        again = self.archive.find_position(f"levels {family.last_close}") is not None  # for an index added since
        levels = self._levels(family.indices.bmv.keys() - family.indices.market_values.keys() if again else None)
        stored, derived = mapper.data_of(entry), mapper.dumps(levels)
        if stored != derived and (where := first_difference(orjson.loads(stored), orjson.loads(derived))):
            raise _FaultError(f"{_name(entry)} does not follow from the recorded shares, prices and BMV: {where}")
        self.matched += 1
        self.archive.note(levels, entry.position)
        self.emit(levels)

    def _differ(self, objection: str | None, found: Iterable[Difference]) -> None:
        self._objection = self._objection or objection
        self._differences += found

    def _finish_import(self, entry: LogEntry) -> None:
        finished = mapper.to_event(entry)
        assert isinstance(finished, ImportFinished)
        if finished.edition > EDITION:
            raise newer_format(f"Event {entry.position} was decided by edition {finished.edition} of the rules")
        if finished.edition < self.family.edition:
            raise _FaultError(f"{_name(entry)} claims edition {finished.edition}, after edition {self.family.edition}")
        for edition, decision in self._claims.items():
            if edition != finished.edition:
                raise _FaultError(
                    f"{_name(entry)} claims edition {finished.edition}, but its {decision} claims edition {edition}"
                )
        # A build from between two releases may do this, so it is no proof.
        if finished.edition < (_EDITIONS | {RELEASE: EDITION}).get(finished.release, 0):
            self.notes.append(
                f"The import that ends at event {entry.position:,} claims edition {finished.edition}, though its "
                f"release, {finished.release}, has a later one. It may have been relabelled: check a kept head hash."
            )
        if self._objection and finished.edition == EDITION:
            raise _FaultError(self._objection)
        self.earlier += [(finished.edition, difference) for difference in self._differences]
        self._objection, self._differences, self._claims = None, [], {}
        self.emit(finished)
