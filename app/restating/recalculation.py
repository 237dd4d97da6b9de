"""Calculates history again with hindsight, from the first event or from a checkpoint."""

from collections.abc import Callable, Iterator
from datetime import date

from indexledger.access.archive import Archive
from indexledger.access.repository import collector_paused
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
from indexledger.domain.events.facts import ClosesRecorded, Fact, IndexDefined, NoticeRecorded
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
        with collector_paused():
            told = list(self._read(supposed_after))
            self._told = [one for one in told if not (known_by and is_learnt_after(self._archive, one[1], known_by))]
            self._hindsight = Hindsight(self.family, self._archive, self._told, since.ahead)
        self.superseded = self._hindsight.superseded
        for notice_id in self.superseded:
            self.family.notices.forget(notice_id)
        self._corrections = {one.notice.id for one in self.family.notices.open.values() if corrects_a_level(one)}
        self._from_the_checkpoint = set(self._corrections)
        self.inapplicable: list[Inapplicable] = []
        self.problems: list[StartProblem] = []
        self._levels_known: dict[tuple[Moment, date], Levels] = {}

    def _read(self, supposed_after: int | None) -> Iterator[Placed]:
        """The facts that hindsight may move. Of the rest it only notes the places, as they are too large to hold."""
        topics: tuple[str, ...] = _TOLD
        for record in self._log.read(self._since.recorded, self._upto):
            if record.position - 1 == supposed_after:
                topics = (*topics, IndexDefined.TOPIC)
            if record.topic.startswith(topics):
                yield record.position, self._decoded(record)
            elif record.topic.startswith(_REST):
                self._rest[record.position] = record.hash
                if record.topic == ClosesRecorded.TOPIC:
                    self.closes[mapper.date_of(record)] = Head(record.position, record.hash)

    def _read_the_rest(self) -> Iterator[Placed]:
        for record in self._log.at_each(self._rest):
            if record.hash != self._rest[record.position]:
                raise damaged(record.position, "was replaced while it was read")
            yield record.position, self._decoded(record)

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
                    record = link(
                        head, event.topic, mapper.body(event.topic, stamp, b"null", mapper.dumps(_shown(event)))
                    )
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
            later = (fact for _, fact in self._told if is_learnt_after(self._archive, fact, struck))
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
