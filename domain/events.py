"""The events of the index aggregate: facts, decisions and publications."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import PlainValidator, SkipValidation

from .arithmetic import from_units
from .codes import code_key
from .columns import NONE, Ints, nothing, unpack
from .definitions import Definition
from .fields import Code, Day, Frozen, IndexId, IssueType, Proportion, Segment, Shares
from .notices import Notice, notice_from
from .records import Adjustment, Bmv, Candidate, Dossier, Level, PastDividend, Plan, Scope, Stock, TradableDecision


def _column(value: Any) -> Any:
    return unpack(value) if isinstance(value, str) else value


Column = Annotated[Ints, PlainValidator(_column)]
AnyNotice = Annotated[Notice, PlainValidator(notice_from)]

# An open notice is a revision not yet read, one waiting to act, or one waiting to correct what acted.
Role = Literal["unread", "new", "correction"]
Outcome = Literal["acted", "acted late", "in opening figures", "replaced", "skipped", "corrected", "withdrew"]


class Event(Frozen):
    TOPIC: ClassVar[str]

    @property
    def topic(self) -> str:
        return self.TOPIC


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
        return f"notice.{self.notice.kind}"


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
        """The quote, else the close."""
        return np.where(self.quotes != NONE, self.quotes, self.closes)

    def price(self, code: str) -> Decimal | None:
        found = self.prices()[self.codes == code_key(code)]
        return from_units(int(found[0])) if len(found) and found[0] != NONE else None


class Decision(Event):
    """What the rules decided, as the new value of everything that they changed."""

    date: dt.date
    stocks: tuple[Stock, ...]
    reference_prices: dict[str, Decimal]
    plans: dict[str, tuple[Plan, ...]]
    dossiers: dict[str, Dossier]
    dividends: tuple[PastDividend, ...]
    tradable: dict[str, tuple[TradableDecision, ...]]
    renamed: dict[str, str]
    roles: dict[str, Role]
    settled: dict[str, Outcome]


class MarketOpened(Decision):
    TOPIC = "market.opened"
    complete: tuple[str, ...]  # the indices whose whole membership the opening figures give


class IndexStarted(Decision):
    TOPIC = "index.started"
    bmv: dict[str, Bmv]


class DayOpened(Decision):
    TOPIC = "day.opened"
    adjustments: tuple[Adjustment, ...]
    bmv: dict[str, Bmv]
    ended: tuple[str, ...]


class PhasingDecided(Decision):
    TOPIC = "phasing.decided"


class ReviewDecided(Decision):
    TOPIC = "review.decided"
    review: Literal["october", "monthly"]
    subject: str  # an index id, or "size" for all the size indices
    base_date: dt.date
    effective: dt.date
    note: str
    scopes: tuple[Scope, ...]
    candidates: tuple[Candidate, ...]  # none if the ledger lacked what the review needs


class LevelsPublished(Event):
    TOPIC = "levels.published"
    date: dt.date
    levels: tuple[Level, ...]
    carried_codes: Column  # the constituents that count at their reference price
    carried_prices: Column


class Remark(Event):
    """Kept for people to read. No calculation depends on one."""


class WarningRaised(Remark):
    TOPIC = "warning.raised"
    date: dt.date | None
    kind: str
    code: str
    index_id: str
    notice: str
    message: str


class ImportFinished(Remark):
    TOPIC = "import.finished"
    files: SkipValidation[list[dict[str, str]]]
    options: tuple[str, ...]
    summary: str


EVENTS: dict[str, type[Event]] = {
    event.TOPIC: event
    for event in (
        IndexDefined,
        SecurityRecorded,
        ListRecorded,
        ClosesRecorded,
        MarketOpened,
        IndexStarted,
        DayOpened,
        PhasingDecided,
        ReviewDecided,
        LevelsPublished,
        WarningRaised,
        ImportFinished,
    )
}


def event_class(topic: str) -> type[Event]:
    return NoticeRecorded if topic.startswith("notice.") else EVENTS[topic]


def warning(
    day: dt.date | None, kind: str, message: str, *, code: str = "", index_id: str = "", notice: str = ""
) -> WarningRaised:
    return WarningRaised(date=day, kind=kind, code=code, index_id=index_id, notice=notice, message=message)
