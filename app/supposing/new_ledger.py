"""Writes a what-if as an ordinary ledger, which was told every fact in time and in one import."""

from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, date, datetime

from indexledger.access.archive import Archive
from indexledger.access.what_if_mark import KIND, mark
from indexledger.adapters.store import mapper, snapshots
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.spool import Spool
from indexledger.domain.aggregate.notice_book import OpenNotice
from indexledger.domain.calculator import Calculator, Sink
from indexledger.domain.events.base import Event
from indexledger.domain.events.facts import ClosesRecorded, Fact, NoticeRecorded
from indexledger.domain.events.log_entry import EMPTY, Head, LogEntry, Source, Stamp
from indexledger.domain.events.notices import Action, Withdrawal
from indexledger.domain.events.remarks import ImportFinished, warning
from indexledger.domain.rules.morning.treatments import adjustment_date
from indexledger.restating.recalculation import Recalculation, corrects_a_level


class NewLedger(Recalculation):
    """The rules see only what its own events say, and are those of an import, so `verify` can derive it all again."""

    def __init__(self, log: EventLog, parent: Head, out: EventLog) -> None:
        self._sources: dict[int, Source | None] = {}
        super().__init__(log, log.last_position(), supposed_after=parent.position)
        self._withdrawn_closures = list(self.family.notices.closures)
        self._out, self._parent, self._own, self._spool = out, parent, snapshots.empty(), Spool(EMPTY)
        self.family, self._own_archive = self._own.family, Archive(out, self._own.register, self._spool)
        self._level_corrections: dict[str, tuple[int, NoticeRecorded]] = {}

    def _decoded(self, record: LogEntry) -> Event:
        self._sources[record.position] = mapper.source_of(record)
        return super()._decoded(record)

    def _calculator(self, sink: Sink) -> Calculator:
        def keep(event: Event, source: Source | None) -> None:
            self._own_archive.note(event, self._spool.add(event, source))
            sink(event, source)

        calculator = self._recorder = Calculator(self.family, self._own_archive, keep)
        calculator.emit(warning(None, KIND, mark(self._parent.hash.hex())))
        for name in self._withdrawn_closures:  # a review's result may be dated by one
            closure = self._archive.recorded_notice(name).notice.model_copy(update={"revises": None})
            for notice in (closure, Withdrawal(id=f"{name}-withdrawn", revises=name)):
                calculator.accept(NoticeRecorded(notice=notice, known=None, acts=False))
        return calculator

    def steps(self, sink: Sink) -> Iterator[tuple[int, Fact]]:
        yield from super().steps(sink)
        for position, fact in self._level_corrections.values():
            self._recorder.accept(fact, self._sources[position])

    def _take(self, calculator: Calculator, position: int, fact: Fact) -> None:
        if type(fact) is NoticeRecorded and corrects_a_level(fact):
            self._level_corrections[fact.notice.id] = position, fact
            return
        if type(fact) is ClosesRecorded and self._level_corrections:
            self._take_level_corrections(calculator, fact.date)
        calculator.accept(fact, self._sources.pop(position))

    def _take_level_corrections(self, calculator: Calculator, day: date) -> None:
        """Each waits for its morning, since only then is it known whether it still stands."""
        book, due = self.family.notices, {}
        for name, (_, fact) in list(self._level_corrections.items()):
            if isinstance(fact.notice, Action) and adjustment_date(calculator.calendar(), fact.notice) <= day:
                due[name] = self._level_corrections.pop(name)
                book.expect(OpenNotice(fact.notice, fact.known or date.min, "new"))
        left_out = self._overtaken(calculator, set(due), day) if self.family.start else []
        for name, (position, fact) in due.items():
            standing = fact.model_copy(update={"notice": book.open[name].notice})
            book.forget(name)
            if name not in left_out:
                calculator.accept(standing, self._sources[position])

    def store(self, finished: ImportFinished, actor: str) -> Head:
        with closing(self._spool) as spool:
            self._recorder.emit(finished)
            self._out.append(spool.sealed(Stamp(datetime.now(UTC), actor, bytearray())))
        self._out.checkpoints.save(snapshots.packed(stored := self._own._replace(head=spool.head)))
        self._own_archive.month_ends.save(stored)
        return spool.head

    def close(self) -> None:
        self._spool.close()
