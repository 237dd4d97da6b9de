"""Calculates history again with hindsight, from the first event or from a checkpoint."""

from collections.abc import Callable, Iterator
from datetime import date

from indexledger.access.archive import Archive
from indexledger.access.repository import collector_paused
from indexledger.adapters.store import mapper
from indexledger.adapters.store.chain import link
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.domain.calculator import Calculator
from indexledger.domain.catching_up.first_effect import first_day_changed
from indexledger.domain.catching_up.hindsight import Hindsight, Placed
from indexledger.domain.events.base import Event
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.events.log_entry import Head, LogEntry
from indexledger.domain.events.remarks import warning

from .checkpoints import Checkpoint

_TOLD = ("notice.", "list.", "market.")
_REST = ("index.defined", "security.", "closes.")
Keep = Callable[[Checkpoint, Snapshot], None]


class Recalculation:
    """Goes on from `state`, which is the restated aggregate at the checkpoint `since`, up to the log's event `upto`."""

    def __init__(self, log: EventLog, upto: int, since: Checkpoint, state: Snapshot) -> None:
        self._log, self._upto, self._since, self._state = log, upto, since, state
        self._archive = Archive(log, state.register)
        self.closes: dict[date, Head] = {}  # where the log has each day that is to be closed
        with collector_paused():
            self._hindsight = Hindsight(state.family, self._archive, self._facts(_TOLD), since.ahead)
        self.superseded = self._hindsight.superseded
        for notice_id in self.superseded:
            state.family.notices.forget(notice_id)

    def _facts(self, topics: tuple[str, ...]) -> Iterator[Placed]:
        for record in self._log.read(self._since.recorded, self._upto):
            if record.topic.startswith(topics):
                yield record.position, _noted(self._archive, record)
            elif record.topic == ClosesRecorded.TOPIC:
                self.closes[mapper.date_of(record)] = Head(record.position, record.hash)

    def events(self, checkpoints: set[date], keep: Keep | None) -> Iterator[LogEntry]:
        """The restated events. `keep` is given the state at the close of each of the days in `checkpoints`."""
        stamp, head = mapper.stamp(mapper.recorded_at(self._log.at(self._upto)), "restated"), self._since.restated
        made: list[Event] = []
        calculator = Calculator(self._state.family, self._archive, lambda event, _: made.append(event), in_time=True)
        with collector_paused():
            for position, fact in self._hindsight.facts(self._facts(_REST)):
                calculator.accept(fact)
                if calculator.inapplicable or calculator.problems or calculator.jumps:
                    _note_what_is_left_out(calculator)
                for event in made:
                    record = link(head, event.topic, mapper.body(event.topic, stamp, b"null", mapper.dumps(event)))
                    head = Head(record.position, record.hash)
                    yield record
                made.clear()
                if keep and type(fact) is ClosesRecorded and fact.date in checkpoints and calculator.family.start:
                    ahead = sorted(later for later in self._hindsight.ahead if later > position)
                    keep(Checkpoint(fact.date, self.closes[fact.date], head, ahead), self._state._replace(head=head))


def first_day_changed_since(log: EventLog, checkpoint: Checkpoint, state: Snapshot, after: Head, upto: int) -> date:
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
        calculator.emit(warning(None, "not_restated", f"Left out of the restated view: {cause}"))
    calculator.forget_findings()
