"""The immutable values that events carry. Their fields are part of the stored format."""

import dataclasses
import datetime as dt
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

from indexledger.domain.catalogue.parts import Weighting
from indexledger.domain.values.arithmetic import ONE, ZERO

if TYPE_CHECKING:
    from dataclasses import dataclass as dataclass
    from dataclasses import replace as replace
else:

    def dataclass(*, frozen: bool) -> Any:
        """A frozen dataclass is three times as slow to make, so it is type checking that keeps these unchanged."""
        return dataclasses.dataclass(unsafe_hash=frozen, slots=True)

    def replace(record: Any, /, **changes: Any) -> Any:
        """dataclasses.replace at about half the cost. Type checking, which sees the original, checks the names."""
        new = type(record)(*_values(type(record))(record))
        for name, value in changes.items():
            object.__setattr__(new, name, value)  # the record may be of a class that is really frozen
        return new

    @cache
    def _values(kind: Any) -> Any:
        return attrgetter(*(field.name for field in dataclasses.fields(kind)))


@dataclass(frozen=True)
class Membership:
    """A stock's membership of one index, with that index's own two factors."""

    phase: Decimal  # the transition or phase-in factor
    cap: Decimal  # the cap ratio. An equal-weighted index has none, and keeps the stock's index shares here

    @property
    def factor(self) -> Decimal:
        return self.phase * self.cap


FULL = Membership(ONE, ONE)
WAITING = Membership(ZERO, ONE)


@dataclass(frozen=True)
class Holding:
    """A stock's index shares. One holding serves all the indices that give the stock the same weighting and factor."""

    indices: tuple[str, ...]
    weighting: Weighting
    factor: Decimal
    shares: Decimal


@dataclass(frozen=True)
class Stock:
    code: str
    name: str
    sector: str
    segment: str
    type: str
    listed_shares: Decimal
    ffw: Decimal
    liquidity: Decimal
    implied: bool  # its shares come from a weight file, with FFW folded in
    delisted: bool
    designation: Literal["", "alert", "delisting"]
    tier: str
    memberships: dict[str, Membership]  # by index
    holdings: tuple[Holding, ...]  # in the indices that are calculated
    # A weight file's member that waits for a close has no holdings. This is its value in the file.
    unpriced: Decimal | None = None
    # By index: what holdings files multiply its shares by there, so that no other index is changed with it
    scales: dict[str, Decimal] | None = None

    @property
    def exists(self) -> bool:
        """False for what is left of a stock whose listing was withdrawn."""
        return bool(self.listed_shares)

    @property
    def float_shares(self) -> Decimal:
        return self.listed_shares * self.ffw * self.liquidity


@dataclass(frozen=True)
class Cause:
    """Why something is done: a kind of notice or of review, the notice's id if there is one, and the rule."""

    kind: str
    notice: str
    rule: str


@dataclass(frozen=True)
class Arrival:
    """When and how a stock was listed or transferred, which decides how it enters an index."""

    since: dt.date
    phases: int  # above 1 while a large listing may be, or is being, phased in
    phase: int  # the instalment that is due; 0 until the listing is found to be large
    deferrable: bool  # by a when-issued period


@dataclass(frozen=True)
class Plan:
    """A change that has been decided and is not yet in force."""

    due: dt.date
    month_end: bool  # it follows the month-end if a closure moves that
    action: Literal["enter", "leave", "phase", "cap", "tier", "ffw", "liquidity", "hold"]
    index: str
    value: Decimal
    tier: str
    arrival: Arrival | None
    cause: Cause


@dataclass(frozen=True)
class PastSplit:
    ex_date: dt.date
    ratio: Decimal


@dataclass(frozen=True)
class StockHistory:
    """The past events of a stock that later rules depend on, such as its splits."""

    splits: tuple[PastSplit, ...] = ()
    when_issued: tuple[tuple[dt.date, dt.date], ...] = ()
    transferred: dt.date | None = None
    lifted: dt.date | None = None
    heir: str = ""  # the successor or the survivor that took this stock over
    factors: tuple[tuple[str, Decimal], ...] = ()  # the administrator's, for indices that have yet to start
    listed: dt.date | None = None
    sized: bool = False  # while it is `unpriced`: whether a close that came with the weight file gave its shares
    parent: str = ""  # the stock that it was spun off from, on the day `listed`
    unconfirmed: Literal["", "listing", "transfer"] = ""  # until the administrator has decided on its entry into TOPIX
    reduced: tuple[dt.date, str] | None = None  # the date and id of a review result that began its phased removal
    company: str = ""  # its name in recorded decisions, if that is not its code: see `Companies.company`
    notional: bool = False  # its shares are implied, on the notional scale of an index that opened from holdings
    stated_ffw: Decimal | None = None  # the last that was given, while a holdings file has put another in its place
    # The indices whose fund held it in its last file, each with that holding over what an official file has set since
    funds: tuple[tuple[str, Decimal], ...] = ()
    file_split: PastSplit | None = None  # the last that a holdings file showed with no notice
    table_change: tuple[dt.date, Decimal] | None = None  # the last change that a table made in its listed shares


NO_HISTORY = StockHistory()


@dataclass(frozen=True)
class Reuse:
    """A code was given to another company on `date`. Its earlier holder goes by `holder` now, if it is still listed."""

    date: dt.date
    holder: str


@dataclass(frozen=True)
class TradableDecision:
    year: int
    amount: Decimal
    ratio: Decimal | None
    notice: str


@dataclass(frozen=True)
class PastDividend:
    code: str
    ex_date: dt.date
    estimates: dict[str, Decimal]  # by notice
    final: Decimal | None
    holdings: tuple[Holding, ...]  # the index shares it was paid on

    @property
    def amount(self) -> Decimal:
        return sum(self.estimates.values(), ZERO) if self.final is None else self.final


@dataclass(frozen=True)
class Adjustment:
    """One term of a morning's BMV step, in each of `indices`."""

    indices: tuple[str, ...]
    code: str
    kind: str
    notice: str
    rule: str
    shares_change: Decimal
    price: Decimal
    amount: Decimal
    dividend: Decimal
    dividend_shares: Decimal


@dataclass(frozen=True)
class Bmv:
    price: Decimal
    total_return: Decimal
    # While an index is empty both BMVs are 0, and these keep its unrounded levels.
    held: tuple[Decimal, Decimal] | None


@dataclass(frozen=True)
class Level:
    index_id: str
    level: Decimal
    total_return: Decimal
    market_value: Decimal
    bmv: Decimal
    total_return_bmv: Decimal
    constituents: int


@dataclass(frozen=True)
class Candidate:
    code: str
    name: str
    float_value: Decimal
    float_rank: int | None
    traded_value: int | None
    traded_rank: int | None
    traded_ratio: Decimal | None
    cumulative: Decimal | None
    cap_ratio: Decimal | None
    before: str  # "in", "out" or a tier
    after: str
    steps: tuple[str, ...]  # the verdict of each selection that it went through
    listed_value: Decimal | None = None  # in a review that ranks by it
    listed_rank: int | None = None


@dataclass(frozen=True)
class Boundary:
    measure: Literal["float", "traded", "listed"]
    rank: int
    label: str


@dataclass(frozen=True)
class Scope:
    """How to read a review's outcome for one index, since the size review settles twelve at once."""

    index_id: str
    holds: tuple[str, ...]  # the outcomes that are in it
    step: int  # the selection that settles it, counted from 1
    boundaries: tuple[Boundary, ...]
