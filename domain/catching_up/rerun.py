"""Runs the on-time rules again from the opening for some stocks, visiting only the days on which they act.

What was decided over the whole market is taken as recorded: reviews, an index's first ranking, a weight file's scale.
"""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.notice_book import OpenNotice
from indexledger.domain.aggregate.parts import Indices, Statements
from indexledger.domain.aggregate.timeline import Timeline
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
from indexledger.domain.rules.lists.jpx_lists import told_in_time
from indexledger.domain.rules.membership.entries import due_date
from indexledger.domain.rules.membership.transitions import first_stage_dates
from indexledger.domain.rules.morning.agenda import Agenda
from indexledger.domain.rules.morning.draft import Context, Draft, Inapplicable
from indexledger.domain.rules.morning.index_actions import end_indices
from indexledger.domain.rules.morning.index_shares import IndexSet
from indexledger.domain.rules.morning.order import run_morning
from indexledger.domain.rules.morning.posting import regroup
from indexledger.domain.rules.morning.stock_codes import last_heir
from indexledger.domain.rules.morning.treatments import adjustment_date, known_in_time
from indexledger.domain.rules.opening.corrections import corrected_definition, corrected_security
from indexledger.domain.rules.opening.index_start import set_first_members
from indexledger.domain.rules.opening.market import open_market
from indexledger.domain.values.business_days import DAY

from .past_prices import PastPrices

# Holds a monthly review that was missed: the newcomer's code, what `_float_values` gives, and its arrival.
LateReview = Callable[[str, dict[str, Decimal], date], str]


class Rerun:
    """`family` is then these stocks as a ledger that was told in time would hold them at the last close."""

    def __init__(
        self,
        market: Draft,
        codes: set[str],
        notices: Iterable[n.Action],
        lists: Iterable[tuple[str, date]],
        late_review: LateReview | None = None,
    ) -> None:
        self._market, self._codes, self._late_review = market, codes, late_review
        self._calendar, self._timeline, whole = market.calendar, market.family.timeline, market.family
        assert whole.start and whole.last_close
        self._last_real_close = next(reversed(whole.prices.past))
        self.warnings: list[WarningRaised] = []
        self.inapplicable: dict[str, Inapplicable] = {}
        self.outcomes: dict[str, Outcome] = {}
        self.family = IndexFamily(
            indices=Indices(dict(whole.indices.definitions)),
            statements=Statements(from_weights=whole.statements.from_weights),
            timeline=Timeline(
                scales=self._timeline.scales | market.scales,
                large_listings=self._timeline.large_listings,
                reviews=self._timeline.reviews,
            ),
        )
        self._tell(notices, lists)
        self._prices = PastPrices(self.family.prices, codes, whole, market.facts)
        self._agenda = Agenda(self.family, self._calendar)
        self._reviews = sorted(self._timeline.reviews.values(), key=lambda result: result.date)
        self._index_set = IndexSet((), ())
        self._run(whole.start, whole.last_close)
        self._late_review = None  # its owner keeps this rerun, and cycles are not collected during an import

    def _tell(self, notices: Iterable[n.Action], lists: Iterable[tuple[str, date]]) -> None:
        family, facts, codes = self.family, self._market.facts, self._codes
        family.statements.securities = {code: fact for code in sorted(codes) if (fact := facts.security(code))}
        for sort, day in lists:
            family.statements.lists.append(
                told_in_time(facts.issue_list(sort, day, codes), self._market.family.start or day)
            )
        for notice in notices:
            if type(notice) is n.OpeningCorrection:
                family.statements.securities[notice.code] = SecurityRecorded(
                    date=notice.date, security=corrected_security(notice)
                )
            elif type(notice) is n.StartCorrection:
                family.indices.definitions[notice.index] = corrected_definition(
                    family.indices.definitions[notice.index], notice
                )
            elif not isinstance(notice, n.IndexAction):
                notice = notice.only(codes) if isinstance(notice, n.IndexList) else notice
                family.notices.expect(OpenNotice(notice, known_in_time(self._calendar, notice) or date.min, "new"))

    def _run(self, start: date, last: date) -> None:
        family, day = self.family, start
        self._close(start)
        draft = self._draft(start, evening=True)
        due = [item.action for item in self._agenda.take(start)]
        open_market(draft, [notice for notice in due if adjustment_date(self._calendar, notice) <= start])
        self._apply(draft, MarketOpened, complete=())
        family.indices.complete = set(self._market.family.indices.complete)
        while True:
            self._evening(day)
            day = self._next_visit(day)
            self._close(min(day - DAY, last))
            self._give_tiers(min(day - DAY, last), day)
            if day > last:
                break
            self._morning(day)

    def _next_visit(self, day: date) -> date:
        family, calendar = self.family, self._calendar
        draft = self._draft(day, evening=True)
        days = [
            self._agenda.first(),
            *(due_date(draft, plan) for plans in family.records.plans.values() for plan in plans),
        ]
        days += [fact.date + DAY for fact in family.statements.lists]
        days += [trade + DAY for code in family.unpriced if (trade := self._prices.next_trade(code, day))]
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
            set_first_members(draft, family.indices.definitions[index], self._timeline.first_members.get(index, {}))
        regroup(draft, IndexSet(started, [*self._index_set.kept, *indices]))
        self._apply(draft, Decision)
        family.timeline.starts |= dict.fromkeys(indices, day)

    def _topix_value(self, day: date) -> Decimal | None:
        published = self._market.facts.levels(day)
        values = {level.index_id: level.market_value for level in published.levels} if published else {}
        return values.get(TOPIX, values.get("topix-composite"))

    def _give_tiers(self, eve: date, next_visit: date) -> None:
        """Newcomers get the tier that their monthly review gave. One that would enter without is reviewed now."""
        if not self.family.records.plans:
            return
        draft = self._draft(eve, evening=True)
        given = self._timeline.newcomer_tiers | self._market.newcomer_tiers
        for code, plan, arrival in due_for_a_tier(draft):
            tier = given.get(newcomer_key(code, arrival.since))
            sooner = (one for one in draft.awaited(code) if isinstance(one, n.Include | n.IndexList))
            entry = min([due_date(draft, plan), *(adjustment_date(self._calendar, one) for one in sooner)])
            if not tier and self._late_review and entry <= min(next_visit, self._market.day):
                values = self._float_values(draft, code, self._calendar.month_end(arrival.since))
                tier = self._late_review(code, values, arrival.since)
            if tier:
                assign_tier(draft, code, plan, tier)
        if draft.plans:
            self._apply(draft, Decision)

    def _float_values(self, draft: Draft, code: str, base: date) -> dict[str, Decimal]:
        """The stocks of the base date that this one stands for, by the codes that they had then. There may be none."""
        prices = self._market.family.prices
        return {
            then: stock.unpriced or stock.float_shares * prices.price(then, base)
            for then, stock in (self.family.stocks_on(base) if base in prices.past else {}).items()
            if stock.memberships or not stock.delisted
            if code == (holder := draft.holder(then, base)) or code == last_heir(draft, holder)
        }
