"""The index aggregate: the family of indices over one market, folded from its events. No rule runs here."""

import copy
from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import dataclass, field, fields
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events import records
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import (
    DayOpened,
    Decision,
    IndexStarted,
    LevelsPublished,
    MarketOpened,
    ReviewDecided,
    Role,
)
from indexledger.domain.events.facts import (
    AnyNotice,
    ClosesRecorded,
    IndexDefined,
    ListRecorded,
    NoticeRecorded,
    SecurityRecorded,
)
from indexledger.domain.events.notices import Action, CalendarNotice, Notice, PriceCorrection
from indexledger.domain.events.records import Bmv, PastDividend, Plan, Reuse, Stock, StockHistory, TradableDecision
from indexledger.domain.events.remarks import ImportFinished
from indexledger.domain.values.arithmetic import EXACT, ZERO

from .price_book import LOOK_BACK, PriceBook
from .timeline import Timeline
from .valuation import Valuation

DIVIDENDS_KEPT = timedelta(days=2 * 366)

_Value = TypeVar("_Value")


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
class IndexFamily:
    # Facts that still matter
    definitions: dict[str, Definition] = field(default_factory=dict)
    securities: dict[str, SecurityRecorded] = field(default_factory=dict)  # until the market opens
    lists: list[ListRecorded] = field(default_factory=list)  # not yet in force
    latest_weights: date | None = None
    known_codes: set[str] = field(default_factory=set)
    open_notices: dict[str, OpenNotice] = field(default_factory=dict)
    calendar_notices: dict[str, OpenNotice] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    revised_by: dict[str, str] = field(default_factory=dict)
    skipped: set[str] = field(default_factory=set)
    price_corrections: dict[str, str] = field(default_factory=dict)  # "DATE CODE" of each that stands, by its id
    timeline: Timeline = field(default_factory=Timeline)
    edition: int = 0  # of the rules, in the last import
    # The market
    start: date | None = None
    from_weights: bool = False  # whether it opened from a weight file
    morning_edition: int = 0  # of the rules that the holdings were last decided by
    last_close: date | None = None
    prices: PriceBook = field(default_factory=PriceBook)
    stocks: dict[str, Stock] = field(default_factory=dict)
    replaced: MutableMapping[str, dict[str, Stock | None]] = field(default_factory=dict)  # by ISO date
    histories: MutableMapping[str, StockHistory] = field(default_factory=dict)
    dividends: MutableMapping[str, tuple[PastDividend, ...]] = field(default_factory=dict)
    # All that each stock has paid, by its indices' ids with spaces between
    dividends_paid: MutableMapping[str, dict[str, Decimal]] = field(default_factory=dict)
    plans: dict[str, tuple[Plan, ...]] = field(default_factory=dict)
    tradable: dict[str, tuple[TradableDecision, ...]] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    reused: dict[str, Reuse] = field(default_factory=dict)
    # The indices
    complete: set[str] = field(default_factory=set)
    bmv: dict[str, Bmv] = field(default_factory=dict)  # of those being calculated
    market_values: dict[str, Decimal] = field(default_factory=dict)
    reviewed: dict[str, int] = field(default_factory=dict)  # the year of each subject's last October review

    def __post_init__(self) -> None:
        self._valuation: Valuation | None = None
        self.open_by_code: dict[str, set[str]] = {}
        for item in self.open_notices.values():
            self._index(item.notice)
        # Predecessors that wait for their successor count at their last price.
        self.frozen = {code for code, stock in self.stocks.items() if stock.delisted and stock.holdings}
        self.delisted = {code for code, stock in self.stocks.items() if stock.delisted}
        self.unpriced = {code for code, stock in self.stocks.items() if stock.unpriced}

    @property
    def started(self) -> Collection[str]:
        return self.timeline.starts.keys()

    @property
    def valuation(self) -> Valuation:
        if self._valuation is None:
            self._valuation = Valuation(self.prices, self.stocks.values())
        return self._valuation

    @property
    def opens_from_weights(self) -> bool:
        """Before the opening, this follows from what has been imported so far."""
        return self.from_weights or not (self.start or self.securities or self.latest_weights is None)

    @property
    def is_notional(self) -> bool:
        """Whether the shares are on a notional scale, beside which a real count means nothing."""
        return self.opens_from_weights and not (TOPIX in self.definitions and self.definitions[TOPIX].market_value)

    def fork(self, open_notices: dict[str, OpenNotice] | None = None) -> "IndexFamily":
        """A copy to try things on, with all the open notices or only those given."""
        parts = {part.name: copy.copy(getattr(self, part.name)) for part in fields(self)}
        parts |= {"prices": self.prices.copy(), "timeline": self.timeline.copy()}
        parts["open_notices"] = open_notices or parts["open_notices"]
        return IndexFamily(**parts)

    def stocks_on(self, day: date) -> dict[str, Stock]:
        """The stocks as they stood at a close within the look-back."""
        older: dict[str, Stock | None] = {}
        for later in sorted(filter(day.isoformat().__lt__, self.replaced), reverse=True):
            older |= self.replaced[later]
        stocks = dict(self.stocks)
        for code, stock in ({code: stocks[code] for code in self.delisted} | older).items():
            if stock and stock.exists:
                stocks[code] = stock
            else:
                del stocks[code]
        return stocks

    def apply(self, event: Event) -> None:
        # Classes are compared by identity: isinstance is slow on pydantic's metaclass, and this is hot.
        if type(event) is NoticeRecorded:
            self._notice(event)
        elif type(event) is ClosesRecorded:
            self.prices.close(event.date, event.codes, event.prices(), self.frozen)
            self.last_close = event.date
        elif type(event) is LevelsPublished:
            self.market_values |= {level.index_id: level.market_value for level in event.levels}
        elif isinstance(event, Decision):
            self._decision(event)
        elif isinstance(event, ImportFinished):
            self.edition = event.edition
        elif isinstance(event, IndexDefined):
            self.definitions[event.definition.id] = event.definition
        elif isinstance(event, SecurityRecorded):
            self.securities[event.security.code] = event
            self.known_codes.add(event.security.code)
        elif isinstance(event, ListRecorded):
            self.lists = [*(fact for fact in self.lists if (fact.sort, fact.date) != (event.sort, event.date)), event]
            self.timeline.add_list(event)
            self.known_codes.update(issue.code for issue in event.issues)
            if event.sort == "weights":
                self.latest_weights = max(event.date, self.latest_weights or event.date)

    def _notice(self, event: NoticeRecorded) -> None:
        notice = event.notice
        item = OpenNotice(notice, event.known or date.min, "unread" if notice.revises else "new")
        if notice.revises:
            self.origins[notice.id] = self.origins.get(notice.revises, notice.revises)
            self.revised_by[notice.revises] = notice.id
            self.calendar_notices.pop(notice.revises, None)
            self.price_corrections.pop(notice.revises, None)
        if event.acts:
            self.expect(item)
            self.known_codes.update(notice.new_codes())
            self.timeline.add_notice(notice, self.origins.get(notice.id, notice.id))
        elif isinstance(notice, PriceCorrection):
            self.price_corrections[notice.id] = f"{notice.date} {notice.code}"
        elif isinstance(notice, CalendarNotice):
            self.calendar_notices[notice.id] = item

    def expect(self, item: OpenNotice) -> None:
        self.open_notices[item.notice.id] = item
        self._index(item.notice)

    def forget(self, notice_id: str) -> None:
        if item := self.open_notices.pop(notice_id, None):
            for code in item.notice.codes():
                self.open_by_code[code].discard(notice_id)

    def _index(self, notice: Notice) -> None:
        for code in notice.codes():
            self.open_by_code.setdefault(code, set()).add(notice.id)

    def _decision(self, event: Decision) -> None:
        self._stocks(event)
        for code, price in event.reference_prices.items():
            self.prices.put(code, price)
        self.histories.update(event.histories)
        for dividend in event.dividends:
            horizon = dividend.ex_date - DIVIDENDS_KEPT
            past = self.dividends.get(dividend.code, ())
            others = [other for other in past if horizon <= other.ex_date != dividend.ex_date]
            self.dividends[dividend.code] = (*others, dividend)
        _merge(self.plans, event.plans)
        _merge(self.tradable, event.tradable)
        _merge(self.renamed, event.renamed)
        _merge(self.reused, event.reused)
        for notice_id, role in event.roles.items():
            item = self.open_notices[notice_id]
            self.open_notices[notice_id] = OpenNotice(item.notice, item.known, role)
        for notice_id, outcome in event.settled.items():
            self.forget(notice_id)  # it may not be open, since catching up can settle an old notice otherwise
            (self.skipped.add if outcome == "skipped" else self.skipped.discard)(notice_id)
        self.timeline.add_decision(event, self.definitions)
        self._indices(event)

    def _stocks(self, event: Decision) -> None:
        if not event.stocks:
            return
        today, before = event.date.isoformat(), {}
        for stock in event.stocks:
            old = before[stock.code] = self.stocks.get(stock.code)
            self.stocks[stock.code] = stock
            if self._valuation:
                self._valuation.update(old, stock)
            (self.frozen.add if stock.delisted and stock.holdings else self.frozen.discard)(stock.code)
            (self.delisted.add if stock.delisted else self.delisted.discard)(stock.code)
            (self.unpriced.add if stock.unpriced else self.unpriced.discard)(stock.code)
        self.replaced[today] = before | self.replaced.get(today, {})
        horizon = (event.date - LOOK_BACK).isoformat()
        while (oldest := next(iter(self.replaced))) < horizon:
            del self.replaced[oldest]

    def _indices(self, event: Decision) -> None:
        if isinstance(event, DayOpened):
            self.bmv |= event.bmv
            self.morning_edition = event.edition
            for row in event.adjustments:
                if row.dividend and row.code:
                    paid, indices = self.dividends_paid.get(row.code, {}), " ".join(row.indices)
                    self.dividends_paid[row.code] = paid | {indices: EXACT.add(paid.get(indices, ZERO), row.dividend)}
            for index in event.ended:
                del self.bmv[index]
            self.lists = [fact for fact in self.lists if fact.known >= event.date]
        elif isinstance(event, MarketOpened):
            self.from_weights, self.morning_edition = self.opens_from_weights, event.edition
            used = ("issues", "weights") if self.from_weights else ("issues",)
            self.lists = [fact for fact in self.lists if fact.date > event.date or fact.sort not in used]
            self.start, self.complete, self.securities = event.date, set(event.complete), {}
        elif isinstance(event, IndexStarted):
            self.bmv |= event.bmv
            self.complete.update(event.bmv)
        elif isinstance(event, ReviewDecided) and event.review == "october":
            self.reviewed[event.subject] = event.date.year


def _merge(table: dict[str, _Value], changes: Mapping[str, _Value | None]) -> None:
    """An empty value removes its key."""
    for key, value in changes.items():
        if value:
            table[key] = value
        else:
            table.pop(key, None)
