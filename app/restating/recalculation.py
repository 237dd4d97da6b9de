"""Calculates history again with hindsight, from the first event or from a checkpoint."""

from collections.abc import Callable, Iterator
from datetime import date

from indexledger.access.archive import Archive
from indexledger.access.collector import collector_paused
from indexledger.adapters.store import mapper, snapshots
from indexledger.adapters.store.chain import damaged, link
from indexledger.adapters.store.checkpoints import BEGINNING, Label
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.notice_book import OpenNotice
from indexledger.domain.calculator import Calculator, Sink
from indexledger.domain.catching_up.first_effect import first_day_changed
from indexledger.domain.catching_up.hindsight import Hindsight, Placed
from indexledger.domain.catching_up.level_corrections import Levels, Moment, is_learnt_after, levels_of, overtaken
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import DayOpened
from indexledger.domain.events.facts import ClosesRecorded, Fact, IndexDefined, ListRecorded, NoticeRecorded
from indexledger.domain.events.log_entry import Head, LogEntry
from indexledger.domain.events.notices import LevelCorrection
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.morning.draft import Inapplicable
from indexledger.domain.rules.opening.index_start import StartProblem

_TOLD = ("notice.", "list.", "market.")
_REST = ("index.defined", "security.", "closes.")
_OVERTAKEN = "since a mistake before its day came to light after it"
_NOT_PROJECTED: dict[str, object] = {"dividends": (), "plans": {}, "histories": {}}
Keep = Callable[[Label, Snapshot], None]


class Recalculation:
    """Goes on from `state`, which is the restated aggregate at the checkpoint `since`, up to the log's event `upto`.

    With `known_by`, it leaves out what was learnt later. The events after `supposed_after` are a what-if's.
    """

    def __init__(
        self,
        log: EventLog,
        upto: int,
        since: Label = BEGINNING,
        state: Snapshot | None = None,
        known_by: Moment | None = None,
        supposed_after: int | None = None,
    ) -> None:
        self._log, self._upto, self._since, self._state = log, upto, since, state or snapshots.empty()
        self._archive, self.family = Archive(log, self._state.register), self._state.family
        self.closes: dict[date, Head] = {}  # where the log has each day that is to be closed
        self._rest: dict[int, bytes] = {}
        self._told: dict[date, list[int]] = {}  # where the log has the notices and lists that were known on each day
        self._stored: tuple[Event | None, bytes] = None, b""  # the last of the rest to be read, with its data
        with collector_paused():
            self._hindsight = Hindsight(self.family, self._archive, self._read(supposed_after, known_by), since.ahead)
        self.superseded = self._hindsight.superseded
        for notice_id in self.superseded:
            self.family.notices.forget(notice_id)
        self._corrections = {one.notice.id for one in self.family.notices.open.values() if corrects_a_level(one)}
        self._from_the_checkpoint = set(self._corrections)
        self.inapplicable: list[Inapplicable] = []
        self.problems: list[StartProblem] = []
        self._levels_known: dict[tuple[Moment, date], Levels] = {}

    def _read(self, supposed_after: int | None, known_by: Moment | None) -> Iterator[Placed]:
        """The facts that hindsight may move. Of the rest it only notes the places, as they are too large to hold."""
        topics: tuple[str, ...] = _TOLD
        for record in self._log.read(self._since.recorded, self._upto):
            if record.position - 1 == supposed_after:
                topics = (*topics, IndexDefined.TOPIC)
            if record.topic.startswith(topics):
                fact = self._decoded(record)
                if known_by and is_learnt_after(self._archive, fact, known_by):
                    continue
                if type(fact) is NoticeRecorded or type(fact) is ListRecorded:
                    self._told.setdefault(fact.known or date.min, []).append(record.position)
                yield record.position, fact
            elif record.topic.startswith(_REST):
                self._rest[record.position] = record.hash
                if record.topic == ClosesRecorded.TOPIC:
                    self.closes[mapper.date_of(record)] = Head(record.position, record.hash)

    def _read_the_rest(self) -> Iterator[Placed]:
        for record in self._log.at_each(self._rest):
            if record.hash != self._rest[record.position]:
                raise damaged(record.position, "was replaced while it was read")
            fact = self._decoded(record)
            self._stored = fact, mapper.data_of(record)
            yield record.position, fact

    def _decoded(self, record: LogEntry) -> Event:
        return _noted(self._archive, record)

    def steps(self, sink: Sink) -> Iterator[tuple[int, Fact]]:
        """Each fact, once it has been taken. `sink` is given each event as soon as the aggregate has it."""
        calculator = self._calculator(sink)
        for position, fact in self._hindsight.facts(self._read_the_rest()):
            self._take(calculator, position, fact)
            if calculator.inapplicable or calculator.problems or calculator.jumps:
                self.inapplicable += calculator.inapplicable
                self.problems += calculator.problems
                _note_what_is_left_out(calculator)
            yield position, fact

    def _calculator(self, sink: Sink) -> Calculator:
        return Calculator(self.family, self._archive, sink, in_time=True)

    def _take(self, calculator: Calculator, position: int, fact: Fact) -> None:
        if type(fact) is ClosesRecorded and self._corrections and self.family.start:
            calculator.open_day(fact.date, passed_over=self._overtaken(calculator, self._corrections, fact.date))
            calculator.close_day(fact)
        else:
            calculator.accept(fact)
        if type(fact) is NoticeRecorded and corrects_a_level(fact):
            self._corrections.add(fact.notice.id)

    def _overtaken(self, calculator: Calculator, waiting: set[str], day: date) -> list[str]:
        left_out = overtaken(self.family, self._archive, waiting, day, self._levels_as_known)
        for notice in left_out:
            _leave_out(calculator, f"level_correction {notice}, {_OVERTAKEN}")
        return left_out

    def run(self, last: date = date.max) -> IndexFamily:
        """The restated aggregate at the close of `last`, or at the end."""
        with collector_paused():
            for _, fact in self.steps(lambda event, source: None):
                if type(fact) is ClosesRecorded and fact.date >= last:
                    break
        return self.family

    def events(self, checkpoints: set[date], keep: Keep | None) -> Iterator[LogEntry]:
        """The restated events. `keep` is given the state at the close of each of the days in `checkpoints`."""
        stamp, head = mapper.stamp(mapper.recorded_at(self._log.at(self._upto)), "restated"), self._since.own
        made: list[Event] = []
        with collector_paused():
            for position, fact in self.steps(lambda event, _: made.append(event)):
                for event in made:
                    data = self._stored[1] if event is self._stored[0] else mapper.dumps(_shown(event))
                    record = link(head, event.topic, mapper.body(event.topic, stamp, b"null", data))
                    head = Head(record.position, record.hash)
                    yield record
                made.clear()
                if keep and type(fact) is ClosesRecorded and fact.date in checkpoints and self.family.start:
                    ahead = sorted(later for later in self._hindsight.ahead if later > position)
                    keep(Label(fact.date, self.closes[fact.date], head, ahead), self._state._replace(head=head))

    def _levels_as_known(self, correction: str, struck: Moment) -> Levels:
        """The restated levels of the last close, as they stood when the correction was struck."""
        family, day = self.family, self.family.last_close or date.min
        if correction not in self._from_the_checkpoint:  # otherwise some of the later facts are not at hand
            since = (position for known, own in self._told.items() if known >= struck[0] for position in own)
            told = map(mapper.to_event, self._log.at_each(since))
            later = (fact for fact in told if is_learnt_after(self._archive, fact, struck))
            if first_day_changed(family, self._archive, later) > day:
                return levels_of(family)
        if (struck, day) not in self._levels_known:
            earlier = Recalculation(self._log, self._upto, known_by=struck)
            earlier._levels_known = self._levels_known
            self._levels_known[struck, day] = levels_of(earlier.run(day))
        return self._levels_known[struck, day]


def _shown(event: Event) -> Event:
    """Restated events serve only the projection, so they leave out the large parts that it has no table for."""
    return event.unchecked(**(event.__dict__ | _NOT_PROJECTED)) if type(event) is DayOpened else event


def corrects_a_level(item: NoticeRecorded | OpenNotice) -> bool:
    return type(item.notice) is LevelCorrection


def first_day_changed_since(log: EventLog, checkpoint: Label, state: Snapshot, after: Head, upto: int) -> date:
    """The first day that the facts recorded since `after` can change. `state` is that of the earlier `checkpoint`."""
    archive = Archive(log, state.register)
    told = (record for record in log.read(checkpoint.recorded, upto) if record.topic.startswith(_TOLD))
    facts = [(record.position, _noted(archive, record)) for record in told]
    return first_day_changed(state.family, archive, [fact for position, fact in facts if position > after.position])


def _noted(archive: Archive, record: LogEntry) -> Event:
    archive.note(fact := mapper.to_event(record), record.position)
    return fact


def _note_what_is_left_out(calculator: Calculator) -> None:
    causes = [found.cause for found in calculator.inapplicable] + [found.cause for found in calculator.problems]
    for cause in (*causes, *(f"on {day} {jump}" for day, jump in calculator.jumps)):
        _leave_out(calculator, cause)
    calculator.forget_findings()


def _leave_out(calculator: Calculator, what: str) -> None:
    calculator.emit(warning(None, "not_restated", f"Left out of the restated view: {what}"))
