"""Facts: what users told the ledger. Every other event can be derived from these."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import PlainValidator

from indexledger.domain.catalogue.definitions import Definition, IndexId
from indexledger.domain.catalogue.parts import TOPIX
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
    """A row of a list. A field that the list lacks is empty."""

    code: str
    name: str
    sector: str
    segment: str
    type: str
    tier: str
    weight: Decimal | None
    close: Decimal | None  # the file's own price; beside a weight, only if the ledger does not hold that day's close
    shares: Decimal | None = None  # index shares, a fund's or listed ones, by the sort of list
    ffw: Decimal | None = None


# The first three are holdings files. "figures" is a table of listed shares, FFW or both.
ListSort = Literal["weights", "index_shares", "fund", "figures", "issues"]
HOLDINGS: tuple[ListSort, ...] = ("weights", "index_shares", "fund")


class ListRecorded(Fact):
    """A dated statement of how things stand, whose differences from the ledger become adjustments."""

    TOPIC = "list.recorded"
    sort: ListSort
    date: dt.date  # the close after which it acts
    known: dt.date
    issues: tuple[Issue, ...]
    index: str | None = None  # of a holdings file, unless that is TOPIX's weights
    dated: dt.date | None = None  # the morning that it states, for the sorts that do not state a close
    digit: Decimal | None = None  # the last one that its figures give, unless they are JPX's weights
    file: str | None = None

    @property
    def index_id(self) -> str:
        """Empty unless it is a holdings file."""
        return (self.index or TOPIX) if self.sort in HOLDINGS else ""

    @property
    def is_of_its_close(self) -> bool:
        """Index shares of an index's first day only open it. They would undo the next morning's notices."""
        return self.dated is not None and self.dated <= self.date

    @property
    def scale_name(self) -> str:
        """Under which its scale is recorded; empty if its figures need none."""
        if self.sort not in ("weights", "fund"):
            return ""
        return self.name if self.index or self.dated else self.date.isoformat()

    @property
    def name(self) -> str:
        """A later version of the list has the same name."""
        return list_name(self.sort, self.dated or self.date, self.index)


def list_name(sort: str, day: dt.date, index: str | None = None) -> str:
    return f"{sort} {day} {index}" if index else f"{sort} {day}"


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
