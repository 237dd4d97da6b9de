"""The changes that the rules have decided so far in one morning or evening.

Rules read through a draft, so each sees what earlier rules decided. The aggregate itself changes only when the
finished draft has become an event.
"""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from indexledger.domain.aggregate.companies import Companies
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.catalogue.parts import NEXT_GENERATION
from indexledger.domain.edition import EDITION
from indexledger.domain.events.decisions import Decision, Outcome, Role
from indexledger.domain.events.notices import Notice
from indexledger.domain.events.records import Adjustment, Cause, PastDividend, Plan, Stock, TradableDecision, replace
from indexledger.domain.events.remarks import WarningRaised, warning
from indexledger.domain.values.arithmetic import ONE
from indexledger.domain.values.business_days import DAY, Calendar

from .index_shares import IndexSet

_Decision = TypeVar("_Decision", bound=Decision)
_Notice = TypeVar("_Notice", bound=Notice)


class Inapplicable(NamedTuple):
    """A notice that cannot be applied."""

    notice: str
    cause: str
    remedy: str


# The stocks that are now known to have stood otherwise at some close, each with its price then. None if unlisted.
Corrected = dict[str, tuple[Stock | None, Decimal]]


class Context(NamedTuple):
    family: IndexFamily
    facts: PastFacts
    index_set: IndexSet
    calendar: Calendar
    forecast: bool  # looking ahead, when a stock that is yet to list has no price
    base_date: Callable[[date], Corrected] = lambda day: {}


class Draft(Companies):
    def __init__(self, context: Context, day: date, *, evening: bool = False) -> None:
        super().__init__(context.family)
        _, self.facts, self.index_set, self.calendar, self.forecast, self.base_date = context
        self.day = day
        self.known_by = day if evening else day - DAY
        self.reference_prices: dict[str, Decimal] = {}
        self.plans: dict[str, tuple[Plan, ...]] = {}
        self.dividends: dict[str, dict[date, PastDividend]] = {}
        self.tradable: dict[str, tuple[TradableDecision, ...]] = {}
        self.roles: dict[str, Role] = {}
        self.settled: dict[str, Outcome] = {}
        self.scales: dict[str, Decimal] = {}
        self.newcomer_tiers: dict[str, str] = {}
        self.caught_up: set[str] = set()
        self.caught_up_from: date | None = None
        self._caught_up_to: dict[str, Stock] = {}
        self._decisions_caught_up: dict[str, tuple[TradableDecision, ...]] = {}
        self.ended: list[str] = []
        self.adjustments: list[Adjustment] = []
        self.warnings: list[WarningRaised] = []
        self.inapplicable: list[Inapplicable] = []

    def event(self, kind: type[_Decision], **fields: Any) -> _Decision:
        return kind.unchecked(
            date=self.day,
            edition=EDITION,
            stocks=tuple(self.stocks.values()),
            reference_prices=self.reference_prices,
            plans=self.plans,
            histories=self.histories,
            dividends=tuple(one for by_date in self.dividends.values() for one in by_date.values()),
            tradable=self.tradable,
            renamed=self.renamed,
            reused=self.reused,
            roles=self.roles,
            settled=self.settled,
            scales=self.scales,
            newcomer_tiers=self.newcomer_tiers,
            caught_up=tuple(sorted(self.caught_up)),
            caught_up_from=self.caught_up_from,
            **fields,
        )

    # Reading

    @property
    def rules_day(self) -> date:
        """The day whose rules apply. TOPIX's second stage begins with its review, which a closure can bring forward."""
        is_moved = self.calendar.recorded and self.day < NEXT_GENERATION
        begun = is_moved and self.calendar.month_end_morning(NEXT_GENERATION) <= self.day
        return NEXT_GENERATION if begun else self.day

    def at_the_last_close(self, code: str) -> Stock | None:
        """As catching up has left it, and before any of this morning's rules."""
        return self._caught_up_to.get(code) or self.family.stocks.get(code)

    def price(self, code: str) -> Decimal:
        """The reference price; 0 if the stock has never had a price."""
        return self.reference_prices[code] if code in self.reference_prices else self.family.prices.price(code)

    def plans_of(self, code: str) -> tuple[Plan, ...]:
        return self.plans[code] if code in self.plans else self.family.records.plans.get(code, ())

    def decisions_on(self, code: str) -> tuple[TradableDecision, ...]:
        return self.tradable[code] if code in self.tradable else self.family.records.tradable.get(code, ())

    def decisions_at_the_last_close(self, code: str) -> tuple[TradableDecision, ...]:
        return self._decisions_caught_up.get(code, self.family.records.tradable.get(code, ()))

    def dividends_of(self, code: str) -> dict[date, PastDividend]:
        return {one.ex_date: one for one in self.family.records.dividends.get(code, ())} | self.dividends.get(code, {})

    def is_followed(self, index: str) -> bool:
        """Whether a holdings file has stated the index by now."""
        return self.family.timeline.followed.get(index, date.max) <= self.known_by

    def is_notional(self, code: str) -> bool:
        """Whether a real count means nothing beside the stock's shares."""
        return self.stock(code).implied and (self.family.is_notional or self.history(code).notional)

    def role(self, notice_id: str) -> Role | None:
        item = self.family.notices.open.get(notice_id)
        return None if item is None or notice_id in self.settled else self.roles.get(notice_id, item.role)

    def acting(self, kind: type[_Notice]) -> list[_Notice]:
        """This morning's notices of one kind, in the order in which they act."""
        items = (self.family.notices.open.get(one) for one, outcome in self.settled.items() if outcome == "acted")
        return [item.notice for item in items if item and type(item.notice) is kind]

    def awaited(self, code: str) -> Iterator[Notice]:
        """The notices on a stock that are already known and not revised, but have yet to act."""
        family = self.family
        for name in (code, *self.former_codes(code)):
            for notice_id in sorted(family.notices.open_by_code.get(name, ())):
                item = family.notices.open[notice_id]
                revision = family.notices.open.get(family.notices.revised_by.get(notice_id, ""))
                revised = revision is not None and revision.known <= self.known_by
                if item.known <= self.known_by and self.role(notice_id) in ("new", "unread") and not revised:
                    yield item.notice

    def splits_since(self, code: str, day: date, through: date = date.max) -> Decimal:
        """New shares per old, over the splits that went ex after `day`."""
        ratio = ONE
        for split in self.history(code).splits:
            if day < split.ex_date <= through:
                ratio *= split.ratio
        return ratio

    # Writing

    def begin_morning(self) -> None:
        self._caught_up_to, self._decisions_caught_up = dict(self.stocks), dict(self.tradable)

    def update_history(self, code: str, **changes: Any) -> None:
        self.histories[code] = replace(self.history(code), **changes)

    def keep_dividend(self, dividend: PastDividend) -> None:
        self.dividends.setdefault(dividend.code, {})[dividend.ex_date] = dividend

    def schedule(self, code: str, plan: Plan) -> None:
        self.plans[code] = (*self.plans_of(code), plan)

    def cancel(self, code: str, test: Callable[[Plan], bool]) -> list[Plan]:
        """Drop the plans that pass `test`, and return them."""
        cancelled = [plan for plan in self.plans_of(code) if test(plan)]
        if cancelled:
            self.plans[code] = tuple(plan for plan in self.plans_of(code) if plan not in cancelled)
        return cancelled

    def warn(self, kind: str, message: str, *, code: str = "", index_id: str = "", notice: str = "") -> None:
        self.warnings.append(warning(self.day, kind, message, code=code, index_id=index_id, notice=notice))

    def reject(self, cause: Cause, why: str, remedy: str = "correct the row, or revise or withdraw the notice") -> None:
        """Skip a notice that cannot be applied. Only the import that brings it may be refused for that."""
        self.settled[cause.notice] = "skipped"
        self.inapplicable.append(
            Inapplicable(cause.notice, f"{cause.kind} {cause.notice} on {self.day}: {why}", remedy)
        )
        self.warn("not_applied", f"{cause.kind} {cause.notice} is skipped: {why}", notice=cause.notice)
