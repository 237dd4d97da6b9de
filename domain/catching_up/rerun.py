"""Runs the on-time rules again for some stocks, visiting only the days on which they act.

What was decided over the whole market is taken as recorded: reviews, an index's first ranking, a weight file's scale.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, Self

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.month_ends import month_end_of
from indexledger.domain.aggregate.notice_book import NoticeBook, OpenNotice
from indexledger.domain.aggregate.parts import Indices, Statements
from indexledger.domain.aggregate.timeline import KnownList, Timeline
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.decisions import DayOpened, Decision, MarketOpened, Outcome, newcomer_key
from indexledger.domain.events.facts import SecurityRecorded
from indexledger.domain.events.remarks import WarningRaised
from indexledger.domain.reviews.newcomers import (
    arrivals,
    assign_tier,
    due_for_a_tier,
    in_first_days,
    phase_large_listings,
)
from indexledger.domain.reviews.plans import plan_review
from indexledger.domain.rules.lists.statements import told_in_time
from indexledger.domain.rules.membership.entries import due_date
from indexledger.domain.rules.membership.transitions import first_stage_dates
from indexledger.domain.rules.morning.agenda import Agenda
from indexledger.domain.rules.morning.draft import Context, Draft, Inapplicable
from indexledger.domain.rules.morning.index_actions import end_indices
from indexledger.domain.rules.morning.index_shares import IndexSet
from indexledger.domain.rules.morning.order import run_morning
from indexledger.domain.rules.morning.posting import regroup
from indexledger.domain.rules.morning.rebalances import next_period
from indexledger.domain.rules.morning.treatments import adjustment_date, known_in_time
from indexledger.domain.rules.opening.corrections import corrected_definition, corrected_security
from indexledger.domain.rules.opening.index_start import set_first_members
from indexledger.domain.rules.opening.market import open_market
from indexledger.domain.values.business_days import DAY

from .past_prices import Closes, PastPrices

# Holds a monthly review that was missed. It is given the rerun's stocks, the newcomer's code and its arrival.
LateReview = Callable[[Draft, str, date], str]


@dataclass(frozen=True)
class Premises:
    """What a rerun goes by, beside the notices."""

    market: Draft
    lists: Sequence[KnownList]
    closes: Closes  # in place of the recorded ones
    late_review: LateReview | None = None
    watched: Collection[date] = ()  # the closes whose prices are kept, for a review to read
    retests_listings: bool = True  # against the published value of TOPIX; otherwise as recorded


class Rerun:
    """After `run`, `family` is these stocks as a ledger that was told in time would hold them."""

    def __init__(self, given: Premises, codes: set[str], notices: Iterable[n.Action]) -> None:
        self._given, self._market, self._codes = given, given.market, codes
        self._calendar, whole = given.market.calendar, given.market.family
        self._timeline = whole.timeline
        self._last_real_close = next(reversed(whole.prices.past))
        self.warnings: list[WarningRaised] = []
        self.inapplicable: dict[str, Inapplicable] = {}
        self.outcomes: dict[str, Outcome] = {}
        self.family = IndexFamily(
            indices=Indices(dict(whole.indices.definitions)),
            notices=NoticeBook(price_corrections=whole.notices.price_corrections),
            statements=Statements(opening=whole.statements.opening, is_settled=True),
            timeline=Timeline(
                scales=self._timeline.scales | given.market.scales,
                followed=self._timeline.followed,
                opened_from=dict(self._timeline.opened_from),
                new_codes=self._timeline.new_codes,
                large_listings=self._timeline.large_listings,
                reviews=self._timeline.reviews,
            ),
        )
        self._tell(notices)
        self._prices = PastPrices(self.family.prices, codes, whole, given.market.facts, given.closes)
        self._agenda = Agenda(self.family, self._calendar)
        self._reviews = sorted(self._timeline.reviews.values(), key=lambda result: result.date)
        self._index_set = IndexSet((), ())

    def run(self, last: date, *, month_ends: Collection[date] = ()) -> Self:
        """Up to the close of `last`, from the opening unless it was resumed. It keeps checkpoints of `month_ends`."""
        if self.family.start is None:
            self._open()
        day = self.family.last_close
        assert day
        while True:
            following = self._next_visit(day)
            self._pass(day, min(following - DAY, last), month_ends)
            self._give_tiers(min(following - DAY, last), following)
            if (day := following) > last:
                return self
            self._morning(day)
            self._evening(day)

    def resume(self, day: date, parts: Iterable[tuple[IndexFamily, set[str]]]) -> None:
        """Take over each set of stocks as another family held it at the close of `day`."""
        family, timeline = self.family, self._timeline
        for other, codes in parts:
            family.take_stocks(other, codes)
            self._prices.take(other.prices, codes, day)
        family.start, family.last_close = self._market.family.start, day
        family.indices.complete = set(self._market.family.indices.complete)
        family.timeline.starts = {index: start for index, start in timeline.starts.items() if start <= day}
        running = [index for index in family.started if timeline.ends.get(index, date.max) > day]
        self._index_set = IndexSet([family.indices.definitions[index] for index in family.started], running)
        self._reviews = [result for result in self._reviews if result.date > day]

    def _tell(self, notices: Iterable[n.Action]) -> None:
        family = self.family
        for name, day, _ in self._given.lists:
            fact = self._market.facts.issue_list(name, self._codes)
            family.statements.lists.append(told_in_time(fact, self._market.family.start or day))
        for notice in notices:
            if type(notice) is n.OpeningCorrection:
                family.statements.securities[notice.code] = SecurityRecorded(
                    date=notice.date, security=corrected_security(notice)
                )
            elif type(notice) is n.StartCorrection:
                family.indices.definitions[notice.index] = corrected_definition(
                    family.indices.definitions[notice.index], notice
                )
            # It may be filed under one of these stocks only for a version that is not yet known.
            elif notice.reaches_every_stock() or not self._codes.isdisjoint(notice.codes()):
                notice = notice.only(self._codes) if isinstance(notice, n.IndexList) else notice
                family.notices.expect(OpenNotice(notice, known_in_time(self._calendar, notice) or date.min, "new"))

    def _open(self) -> None:
        family, facts, start = self.family, self._market.facts, self._market.family.start
        assert start
        recorded = {code: fact for code in sorted(self._codes) if (fact := facts.security(code))}
        family.statements.securities = recorded | family.statements.securities
        self._close(start)
        draft = self._draft(start, evening=True)
        due = [item.action for item in self._agenda.take(start)]
        open_market(draft, [notice for notice in due if adjustment_date(self._calendar, notice) <= start])
        self._apply(draft, MarketOpened, complete=())
        family.indices.complete = set(self._market.family.indices.complete)
        self._evening(start)

    def _pass(self, first: date, last: date, month_ends: Collection[date]) -> None:
        """Close the days on which nothing acts, stopping at those that are wanted later."""
        family = self.family
        waiting = arrivals(self._draft(first, evening=True)) if family.records.plans else ()
        watched = {*self._given.watched, *(self._calendar.month_end(arrival.since) for _, _, arrival in waiting)}
        for day in sorted(day for day in watched.union(month_ends) if first <= day <= last):
            self._close(day)
            if day in self._market.family.prices.past:
                family.prices.past[day] = family.prices.units.copy()
            if day in month_ends:
                self._market.facts.keep(month_end_of(family, self._market.day))
        self._close(last)

    def _next_visit(self, day: date) -> date:
        family, calendar = self.family, self._calendar
        draft = self._draft(day, evening=True)
        days = [
            self._agenda.first(),
            *(due_date(draft, plan) for plans in family.records.plans.values() for plan in plans),
        ]
        days += [fact.date + DAY for fact in family.statements.lists]
        days += [trade + DAY for code in family.unpriced if (trade := self._prices.next_trade(code, day))]
        days += [next_period(rules, day) for rules in self._index_set.equal if rules.id in self._index_set.kept]
        days += [result.date for result in self._reviews[:1]]
        fixed = [*self._timeline.starts.values(), *self._timeline.ends.values()]
        days += [
            other
            for other in (*fixed, *(first_stage_dates(calendar) if family.records.tradable else ()))
            if other > day
        ]
        days += [day] if family.records.plans and in_first_days(draft, arrivals(draft)) else []
        return calendar.roll(max(min(*days, self._market.day + DAY), day + DAY))

    def _close(self, day: date) -> None:
        self._prices.move_to(day, self.family.frozen)
        self.family.last_close = day

    def _draft(self, day: date, *, evening: bool = False) -> Draft:
        forecast = self._market.forecast and day > self._last_real_close
        return Draft(
            Context(self.family, self._market.facts, self._index_set, self._calendar, forecast), day, evening=evening
        )

    def _apply(self, draft: Draft, kind: type[Decision], **fields: Any) -> None:
        self.family.apply(draft.event(kind, **fields))
        self._agenda.put_back(())
        self._index_set = draft.index_set
        self.warnings += draft.warnings
        self.inapplicable |= {found.notice: found for found in draft.inapplicable}
        self.outcomes |= draft.settled

    def _morning(self, day: date) -> None:
        draft = self._draft(day)
        if ended := [
            index for index, end in self._timeline.ends.items() if end <= day and index in draft.index_set.kept
        ]:
            end_indices(draft, ended)
        due = (item.action for item in self._agenda.take(day))
        lists = [fact for fact in self.family.statements.lists if fact.date < day]
        run_morning(draft, [notice for notice in due if adjustment_date(self._calendar, notice) <= day], lists)
        self._apply(draft, DayOpened, adjustments=tuple(draft.adjustments), bmv={}, ended=())

    def _evening(self, day: date) -> None:
        family = self.family
        if starting := [index for index, start in self._timeline.starts.items() if start == day]:
            self._close(day)
            self._start(day, starting)
        if family.records.plans and in_first_days(draft := self._draft(day, evening=True), waiting := arrivals(draft)):
            self._close(day)
            phase_large_listings(draft, waiting, partial(self._topix_value, day))
            self._apply(draft, Decision)
        while self._reviews and self._reviews[0].date <= day:
            plan_review(draft := self._draft(day, evening=True), self._reviews.pop(0))
            self._apply(draft, Decision)

    def _start(self, day: date, indices: list[str]) -> None:
        family, draft = self.family, self._draft(day, evening=True)
        started = [family.indices.definitions[index] for index in (*family.started, *indices)]
        draft.index_set = IndexSet(started, self._index_set.kept)
        for index in sorted(indices, key=lambda index: (index not in CATALOGUE, index)):
            ranking = self._timeline.first_rankings.get(index)
            set_first_members(draft, family.indices.definitions[index], ranking.on(draft) if ranking else None)
        regroup(draft, IndexSet(started, [*self._index_set.kept, *indices]))
        self._apply(draft, Decision)
        family.timeline.starts |= dict.fromkeys(indices, day)

    def _topix_value(self, day: date) -> Decimal | None:
        published = self._market.facts.levels(day) if self._given.retests_listings else None
        values = {level.index_id: level.market_value for level in published.levels} if published else {}
        return values.get(TOPIX, values.get("topix-composite"))

    def _give_tiers(self, eve: date, next_visit: date) -> None:
        """Newcomers get the tier that their monthly review gave. One that would enter without is reviewed now."""
        if not self.family.records.plans:
            return
        draft = self._draft(eve, evening=True)
        given = self._timeline.newcomer_tiers | self._market.newcomer_tiers
        for code, plan, arrival in due_for_a_tier(draft):
            tier = given.get(newcomer_key(draft.company(code), arrival.since))
            sooner = (one for one in draft.awaited(code) if isinstance(one, n.Include | n.IndexList))
            entry = min([due_date(draft, plan), *(adjustment_date(self._calendar, one) for one in sooner)])
            if not tier and self._given.late_review and entry <= min(next_visit, self._market.day):
                tier = self._given.late_review(draft, code, arrival.since)
            if tier:
                assign_tier(draft, code, plan, tier)
        if draft.plans:
            self._apply(draft, Decision)
