"""Facts: what users told the ledger. Every other event can be derived from these."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import PlainValidator

from indexledger.domain.catalogue.definitions import Definition, IndexId
from indexledger.domain.catalogue.sectors import SectorName
from indexledger.domain.values.arithmetic import from_units
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE, Ints, nothing, quote_or_close
from indexledger.domain.values.fields import Code, Day, Frozen, IssueType, Proportion, Segment, Shares

from .base import Column, Event
from .kinds import STORED_KINDS, notice_from
from .notices import Notice

AnyNotice = Annotated[Notice, PlainValidator(notice_from)]
_NOTICE_TOPICS = {kind: f"notice.{kind}" for kind in STORED_KINDS}


class Fact(Event):
    """Something that a user told the ledger. Everything else can be derived from these."""


class IndexDefined(Fact):
    TOPIC = "index.defined"
    definition: Definition


class Security(Frozen):
    code: Code
    name: str = ""
    segment: Segment | None = None
    type: IssueType = "common"
    listed_shares: Shares
    ffw: Proportion
    liquidity: Proportion = Decimal(1)
    member_of: tuple[IndexId, ...] = ()
    transition_factor: Proportion = Decimal(1)
    sector: SectorName | None = None


class SecurityRecorded(Fact):
    TOPIC = "security.recorded"
    date: Day | None
    security: Security


@dataclass(frozen=True)
class Issue:
    """A row of one of JPX's lists. A field that the list lacks is empty."""

    code: str
    name: str
    sector: str
    segment: str
    type: str
    tier: str
    weight: Decimal | None
    close: Decimal | None  # for a stock whose close that day the ledger does not hold


class ListRecorded(Fact):
    """JPX's weight file, or its list of listed issues."""

    TOPIC = "list.recorded"
    sort: Literal["weights", "issues"]
    date: dt.date
    known: dt.date
    issues: tuple[Issue, ...]


class NoticeRecorded(Fact):
    TOPIC = "notice"
    notice: AnyNotice
    known: dt.date | None  # None: known in time
    acts: bool  # False for calendar notices, price corrections and their withdrawals

    @property
    def topic(self) -> str:
        return _NOTICE_TOPICS[self.notice.kind]


class ClosesRecorded(Fact):
    """A day's prices, a column each, in order of code."""

    TOPIC = "closes.recorded"
    date: dt.date
    codes: Column
    closes: Column
    quotes: Column
    traded_values: Column

    @classmethod
    def empty(cls, day: dt.date) -> "ClosesRecorded":
        return cls(date=day, codes=nothing(0), closes=nothing(0), quotes=nothing(0), traded_values=nothing(0))

    def prices(self) -> Ints:
        return quote_or_close(self.quotes, self.closes)

    def price(self, code: str) -> Decimal | None:
        found = self.prices()[self.codes == code_key(code)]
        return from_units(int(found[0])) if len(found) and found[0] != NONE else None
