"""The aggregate's commands: record a fact, open a day, close it. Each runs the rules and emits events."""

from collections.abc import Callable, Collection
from datetime import date
from functools import partial

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.month_ends import month_end_of
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.catching_up.base_dates import BaseDates
from indexledger.domain.catching_up.corrections import catch_up
from indexledger.domain.catching_up.due import sort_due
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import (
    DayOpened,
    Decision,
    IndexStarted,
    LevelsPublished,
    MarketOpened,
    opening_key,
)
from indexledger.domain.events.facts import ClosesRecorded, Fact, IndexDefined, ListRecorded, NoticeRecorded
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.remarks import WarningRaised
from indexledger.domain.reviews.evening import run_evening
from indexledger.domain.rules.morning import levels
from indexledger.domain.rules.morning.agenda import Agenda
from indexledger.domain.rules.morning.continuity import Jump, jumps
from indexledger.domain.rules.morning.draft import Context, Draft, Inapplicable
from indexledger.domain.rules.morning.index_actions import end_indices
from indexledger.domain.rules.morning.index_shares import IndexSet
from indexledger.domain.rules.morning.order import run_morning
from indexledger.domain.rules.morning.treatments import adjustment_date
from indexledger.domain.rules.opening.index_start import StartProblem, start_indices
from indexledger.domain.rules.opening.market import open_market, opening_day
from indexledger.domain.values.arithmetic import exact
from indexledger.domain.values.business_days import DAY, Calendar

from .edition import EDITION

Sink = Callable[[Event, Source | None], None]


class Calculator:
    """Events are folded into `family` as they are emitted, so the state is always what a replay gives.

    A notice that cannot be applied, or an index that cannot start, is passed over with a warning and noted in
    `inapplicable` or `problems`. If `jumps` is not empty afterwards, the events must not be stored.

    With `forecast`, days may be opened without being closed. With `in_time`, every fact is known to come in time.
    """

    def __init__(
        self, family: IndexFamily, facts: PastFacts, sink: Sink, *, forecast: bool = False, in_time: bool = False
    ) -> None:
        self.family = family
        self.facts = facts
        self.inapplicable: list[Inapplicable] = []
        self.problems: list[StartProblem] = []
        self.jumps: list[tuple[date, Jump]] = []
        self._sink = sink
        self._forecast, self._in_time = forecast, in_time
        self._index_set = self._new_index_set()
        self._calendar = family.notices.calendar()
        self._agenda = Agenda(family, self._calendar)

    def calendar(self) -> Calendar:
        return self.family.notices.calendar()

    def draft(self, day: date, *, evening: bool = False, base_dates: BaseDates | None = None) -> Draft:
        context = self._context()
        if not self._in_time:
            context = context._replace(base_date=base_dates or self._base_dates())
        return Draft(context, day, evening=evening)

    def _context(self) -> Context:
        return Context(self.family, self.facts, self._index_set, self._calendar, self._forecast)

    def _base_dates(self) -> BaseDates:
        return BaseDates(partial(Draft, self._context(), self.family.last_close or date.min, evening=True))

    def forget_findings(self) -> None:
        self.inapplicable, self.problems, self.jumps = [], [], []

    def emit(self, event: Event, source: Source | None = None) -> None:
        self.family.apply(event)
        self._sink(event, source)

    def accept(self, fact: Fact | WarningRaised, source: Source | None = None) -> None:
        """Record a fact, and everything that follows from it."""
        if type(fact) is ClosesRecorded:
            if self.family.start:
                self.open_day(fact.date)
            self.close_day(fact, source)
            return
        self.emit(fact, source)
        if type(fact) is NoticeRecorded and fact.acts:
            self._agenda.add(fact.notice.id)
        elif isinstance(fact, IndexDefined) and self.family.start and fact.definition.start == self.family.last_close:
            self._add_index(fact.definition)

    @exact
    def open_day(self, day: date, edition: int = EDITION, passed_over: Collection[str] = ()) -> DayOpened:
        """Holdings that were decided before `edition` are first brought up to today's rules.

        The notices `passed_over` are settled without acting.
        """
        self._use_calendar()
        family, draft = self.family, self.draft(day)
        if ended := [index for index, rules in self._index_set.kept.items() if rules.ends and day >= rules.ends]:
            end_indices(draft, ended)
        today, changes = sort_due(draft, self._agenda.take(day), in_time=self._in_time)
        today = [notice for notice in today if notice.id not in passed_over]
        draft.settled |= dict.fromkeys(passed_over, "skipped")
        lists = [fact for fact in family.statements.lists if fact.known < day]
        late = [fact for fact in lists if fact.date < (family.last_close or day) or self._corrects_a_list(fact)]
        if not self._in_time:
            self._keep_month_end(day)
            catch_up(draft, changes, late, today, new_edition=family.morning_edition < edition)
        run_morning(draft, today, [fact for fact in lists if fact not in late])
        bmv = levels.step_bmv(draft)
        opened = draft.event(DayOpened, adjustments=tuple(draft.adjustments), bmv=bmv, ended=tuple(draft.ended))
        self._decide(draft, opened)
        return opened

    def _keep_month_end(self, day: date) -> None:
        last = self.family.last_close
        if last and last.month != day.month and not self._forecast and self.family.morning_edition == EDITION:
            self.facts.keep(month_end_of(self.family, last))

    def _corrects_a_list(self, fact: ListRecorded) -> bool:
        """Whether it corrects a file that an index opened from, and that would otherwise not act on this morning."""
        family = self.family
        if fact.is_of_its_close:
            is_started = fact.index_id in family.timeline.opened_from
            return is_started and opening_key(fact.index_id, fact.sort) not in family.timeline.scales
        return family.statements.opening.get(TOPIX) == "weights" and fact.name == f"weights {family.start}"

    @exact
    def close_day(self, closes: ClosesRecorded, source: Source | None = None) -> None:
        family, day = self.family, closes.date
        previous = family.last_close if family.start else day - DAY
        self.emit(closes, source)
        if family.start is None:
            if day != opening_day(family):
                return  # earlier days only give traded values and last prices
            self._use_calendar()
            draft = self.draft(day, evening=True)
            today, changes = sort_due(draft, self._agenda.take(day))
            due = {notice.id: notice for notice in (*today, *(change.after for change in changes)) if notice}
            due = {key: notice for key, notice in due.items() if adjustment_date(self._calendar, notice) <= day}
            self._decide(draft, draft.event(MarketOpened, complete=tuple(sorted(open_market(draft, due.values())))))
        self._start(day, [d for d in family.indices.definitions.values() if (previous or day) < d.start <= day])
        self._publish(None)
        for draft, decision in run_evening(partial(self.draft, day, evening=True, base_dates=self._base_dates())):
            self._decide(draft, decision)

    @exact
    def _add_index(self, definition: Definition) -> None:
        self._use_calendar()
        if started := self._start(definition.start, [definition]):
            self._publish(started)

    def _start(self, day: date, definitions: list[Definition]) -> set[str]:
        if not (due := [definition for definition in definitions if definition.id not in self.family.started]):
            return set()
        draft, bmv, problems = start_indices(lambda: self.draft(day, evening=True), due)
        self.problems += problems
        if bmv:
            self._decide(draft, draft.event(IndexStarted, bmv=bmv))
        else:
            for warning in draft.warnings:
                self.emit(warning)
        return set(bmv)

    def _publish(self, indices: set[str] | None) -> None:
        self.emit(self._levels(indices))

    def _levels(self, indices: set[str] | None) -> LevelsPublished:
        """The levels at the last close, of these indices or of all."""
        return levels.publish(
            self.family, self._index_set, set(self.family.indices.bmv) if indices is None else indices
        )

    def _decide(self, draft: Draft, decision: Decision) -> None:
        self.jumps += [(decision.date, jump) for jump in jumps(self.family, decision)]
        self._apply(decision)
        for warning in draft.warnings:
            self.emit(warning)
        self.inapplicable += draft.inapplicable

    def _apply(self, decision: Decision) -> None:
        self.emit(decision)
        if type(decision) is IndexStarted or (type(decision) is DayOpened and decision.ended):
            self._index_set = self._new_index_set()
        self._agenda.put_back(decision.roles)

    def _new_index_set(self) -> IndexSet:
        return IndexSet(
            [self.family.indices.definitions[index] for index in self.family.started], self.family.indices.bmv
        )

    def _use_calendar(self) -> None:
        if (calendar := self.calendar()) is not self._calendar:
            self._calendar = calendar
            self._agenda = Agenda(self.family, calendar)
