"""The index aggregate: the family of indices over one market, folded from its events. No rule runs here."""

import copy
from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import TypeVar

from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import (
    DayOpened,
    Decision,
    IndexStarted,
    LevelsPublished,
    MarketOpened,
    ReviewDecided,
)
from indexledger.domain.events.facts import ClosesRecorded, IndexDefined, ListRecorded, NoticeRecorded, SecurityRecorded
from indexledger.domain.events.records import Stock
from indexledger.domain.events.remarks import ImportFinished
from indexledger.domain.values.arithmetic import EXACT, ZERO

from .companies import Companies
from .notice_book import NoticeBook, OpenNotice
from .parts import Codes, Indices, Statements, StockRecords, copied
from .price_book import LOOK_BACK, PriceBook
from .timeline import Timeline
from .valuation import Valuation

DIVIDENDS_KEPT = timedelta(days=2 * 366)

_BY_CODE = {
    "codes": ("renamed", "reused"),
    "records": ("histories", "dividends", "dividends_paid", "plans", "tradable"),
}
_FEW_STOCKS = 100
_Value = TypeVar("_Value")


@dataclass
class IndexFamily:
    start: date | None = None
    last_close: date | None = None
    edition: int = 0  # of the rules, in the last import
    morning_edition: int = 0  # of the rules that the holdings were last decided by
    # What the ledger has been told
    statements: Statements = field(default_factory=Statements)
    notices: NoticeBook = field(default_factory=NoticeBook)
    timeline: Timeline = field(default_factory=Timeline)
    # The market, and the indices over it
    codes: Codes = field(default_factory=Codes)
    stocks: dict[str, Stock] = field(default_factory=dict)
    records: StockRecords = field(default_factory=StockRecords)
    prices: PriceBook = field(default_factory=PriceBook)
    indices: Indices = field(default_factory=Indices)

    def __post_init__(self) -> None:
        self._valuation: Valuation | None = None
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
    def opening_files(self) -> dict[str, str]:
        """As `statements.opening`. Before the opening, this follows from what has been imported so far."""
        given = self.statements
        if given.is_settled or given.securities:
            return given.opening
        first = min((fact.date for fact in given.lists if fact.index_id), default=date.min)
        files = (given.opening_file(fact.index_id, first) for fact in given.lists if fact.index_id)
        return {fact.index_id: fact.sort for fact in files if fact}

    @property
    def is_notional(self) -> bool:
        """Whether the shares are on a notional scale, beside which a real count means nothing."""
        files = self.opening_files
        return any(self.opens_notional(index, files[index]) for index in ([TOPIX] if TOPIX in files else files))

    def opens_notional(self, index: str, sort: str) -> bool:
        definition = self.indices.definitions.get(index)
        return sort != "index_shares" and not (definition and definition.market_value)

    def has_notional_scale(self, index: str) -> bool:
        sort = self.timeline.opened_from.get(index) or self.opening_files.get(index)
        return bool(sort and self.opens_notional(index, sort))

    def fork(self, open_notices: dict[str, OpenNotice] | None = None) -> "IndexFamily":
        """A copy to try things on, with all the open notices or only those given."""
        return replace(
            self,
            statements=copied(self.statements),
            notices=copied(self.notices, open=open_notices or dict(self.notices.open)),
            timeline=copied(self.timeline),
            codes=copied(self.codes),
            stocks=dict(self.stocks),
            records=copied(self.records),
            prices=self.prices.copy(),
            indices=copied(self.indices),
        )

    def take_stocks(self, other: "IndexFamily", codes: set[str]) -> None:
        """Hold these stocks as `other` does, beside those held already. Their prices are left alone."""
        for part, tables in _BY_CODE.items():
            for name in tables:
                ours, theirs = (getattr(getattr(side, part), name) for side in (self, other))
                setattr(getattr(self, part), name, _with_entries(ours, theirs, codes))
        self.stocks = {code: s for code, s in _with_entries(self.stocks, other.stocks, codes).items() if s.exists}
        self.__post_init__()

    def stocks_on(self, day: date) -> dict[str, Stock]:
        """The stocks as they stood at a close within the look-back."""
        older: dict[str, Stock | None] = {}
        for later in sorted(filter(day.isoformat().__lt__, self.records.replaced), reverse=True):
            older |= self.records.replaced[later]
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
            self.indices.market_values |= {level.index_id: level.market_value for level in event.levels}
        elif isinstance(event, Decision):
            self._decision(event)
        elif isinstance(event, ImportFinished):
            self.edition = event.edition
        elif isinstance(event, IndexDefined):
            self.indices.definitions[event.definition.id] = event.definition
        elif isinstance(event, SecurityRecorded):
            self.statements.securities[event.security.code] = event
            self.codes.known.add(event.security.code)
        elif isinstance(event, ListRecorded):
            others = (fact for fact in self.statements.lists if fact.name != event.name)
            self.statements.lists = [*others, event]
            self.timeline.add_list(event)
            self.codes.known.update(issue.code for issue in event.issues if event.sort != "figures")
            if (event.sort, event.index_id) == ("weights", TOPIX):
                self.statements.latest_weights = max(event.date, self.statements.latest_weights or event.date)

    def _notice(self, event: NoticeRecorded) -> None:
        notice = event.notice
        self.notices.add(event, self.last_close)
        if event.acts:
            self.codes.known.update(notice.new_codes())
            self.timeline.add_notice(notice, self.notices.origins.get(notice.id, notice.id))

    def _decision(self, event: Decision) -> None:
        self._stocks(event)
        for code, price in event.reference_prices.items():
            self.prices.put(code, price)
        self.records.histories.update(event.histories)
        for dividend in event.dividends:
            horizon = dividend.ex_date - DIVIDENDS_KEPT
            past = self.records.dividends.get(dividend.code, ())
            others = [other for other in past if horizon <= other.ex_date != dividend.ex_date]
            self.records.dividends[dividend.code] = (*others, dividend)
        _merge(self.records.plans, event.plans)
        _merge(self.records.tradable, event.tradable)
        _merge(self.codes.renamed, event.renamed)
        _merge(self.codes.reused, event.reused)
        self.notices.add_decision(event)
        self.timeline.add_decision(event, Companies(self))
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
        self.records.replaced[today] = before | self.records.replaced.get(today, {})
        horizon = (event.date - LOOK_BACK).isoformat()
        while (oldest := next(iter(self.records.replaced))) < horizon:
            del self.records.replaced[oldest]

    def _indices(self, event: Decision) -> None:
        given, totals = self.statements, self.records.dividends_paid
        if isinstance(event, DayOpened):
            self.indices.bmv |= event.bmv
            self.morning_edition = event.edition
            for row in event.adjustments:
                if row.dividend and row.code:
                    paid, indices = totals.get(row.code, {}), " ".join(row.indices)
                    totals[row.code] = paid | {indices: EXACT.add(paid.get(indices, ZERO), row.dividend)}
            for index in event.ended:
                del self.indices.bmv[index]
            given.lists = [fact for fact in given.lists if fact.known >= event.date]
        elif isinstance(event, MarketOpened):
            given.opening, given.is_settled, self.morning_edition = self.opening_files, True, event.edition
            used = ("issues", "weights") if given.from_weights else ("issues",)
            given.lists = [
                fact for fact in given.lists if fact.date > event.date or fact.index or fact.sort not in used
            ]
            self.start, self.indices.complete, given.securities = event.date, set(event.complete), {}
        elif isinstance(event, IndexStarted):
            self.indices.bmv |= event.bmv
            self.indices.complete.update(event.bmv, self.timeline.opened_from)
        elif isinstance(event, ReviewDecided) and event.review == "october":
            self.indices.reviewed[event.subject] = event.date.year


def _with_entries(
    ours: MutableMapping[str, _Value], theirs: MutableMapping[str, _Value], codes: set[str]
) -> MutableMapping[str, _Value]:
    """For many stocks an empty table is replaced by a copy, which leaves unread what a snapshot has not yet parsed."""
    if ours or len(codes) < _FEW_STOCKS:
        ours.update({code: theirs[code] for code in filter(codes.__contains__, theirs)})
        return ours
    theirs = copy.copy(theirs)
    for code in [code for code in theirs if code not in codes]:
        del theirs[code]
    return theirs


def _merge(table: dict[str, _Value], changes: Mapping[str, _Value | None]) -> None:
    """An empty value removes its key."""
    for key, value in changes.items():
        if value:
            table[key] = value
        else:
            table.pop(key, None)
