"""The kinds of notice. Each class holds just the fields that its kind takes."""

import datetime as dt
from collections import Counter
from collections.abc import Container
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import Field, ValidationError, model_validator

from indexledger.domain.catalogue.definitions import IndexId
from indexledger.domain.catalogue.sectors import SectorName
from indexledger.domain.errors import InputError, Problem
from indexledger.domain.values.arithmetic import MAX_SHARES
from indexledger.domain.values.fields import (
    Amount,
    Code,
    Codes,
    Day,
    Frozen,
    IndexLevel,
    IssueType,
    Phases,
    Price,
    Proportion,
    Ratio,
    Segment,
    Shares,
    SharesOrZero,
    complaints,
)

_Action = TypeVar("_Action", bound="Action")


class Notice(Frozen):
    """A fact as the exchange or an issuer announced it. A revision names the last version in `revises`."""

    kind: str
    id: Annotated[str, Field(min_length=1, max_length=200)]
    announced: Day | None = None
    revises: str | None = None
    note: str | None = None

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            remedy = f"see the fields of {type(self).__name__} in docs/input-files.md"
            raise InputError(Problem(cause, remedy) for cause in complaints(error)) from None

    # Stops pydantic calling __init__ when it reads a stored notice, which would be slow.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def stock(self) -> str:
        """The code of the stock that the notice is about; empty if it is not about one."""
        return ""

    def day(self) -> dt.date | None:
        """The notice's own date. A withdrawal has none."""
        return None

    def codes(self) -> tuple[str, ...]:
        """Every stock that the notice names."""
        return ()

    def new_codes(self) -> tuple[str, ...]:
        """The codes of the stocks that it creates."""
        return ()

    def reaches_every_stock(self) -> bool:
        """Whether it can change a stock by not naming it, as a list of members does."""
        return False

    def substance(self) -> dict[str, Any]:
        """The fields of its own kind: all but `id`, `kind`, `announced`, `revises` and `note`."""
        return {name: value for name, value in self.__dict__.items() if name not in _OF_EVERY_KIND}


_OF_EVERY_KIND = frozenset(Notice.model_fields)


class Withdrawal(Notice):
    kind: Literal["withdrawal"] = "withdrawal"
    revises: str
    effective: Day | None = None  # the day on which it comes due, if what it withdraws has acted


class Dated(Notice):
    date: Day

    def day(self) -> dt.date:
        return self.date


class CalendarNotice(Dated):
    """Changes the exchange's calendar on `date`."""


class MarketClosure(CalendarNotice):
    """The day is not a business day."""

    kind: Literal["market_closure"] = "market_closure"


class MarketHalt(CalendarNotice):
    """The day is a business day with no trades."""

    kind: Literal["market_halt"] = "market_halt"


class Action(Dated):
    """A notice that acts on an adjustment date, which `effective` overrides."""

    # A revision of these fields, once the notice has acted, waits for the cut-off month-end.
    FIGURES: ClassVar[tuple[str, ...]] = ()

    effective: Day | None = None


class StockAction(Action):
    code: Code
    name: str | None = None

    def stock(self) -> str:
        return self.code

    def codes(self) -> tuple[str, ...]:
        return (self.code,)


def _each_stock_once(notice: _Action) -> _Action:
    if len(set(notice.codes())) < len(notice.codes()):
        raise ValueError("`other` must name stocks other than `code`, each once")
    return notice


class ShareChange(StockAction):
    """Changes the number of listed shares."""

    FIGURES: ClassVar[tuple[str, ...]] = ("shares",)

    shares: Shares

    def change(self) -> int:
        return self.shares


class PublicOffering(ShareChange):
    kind: Literal["public_offering"] = "public_offering"


class ThirdPartyAllotment(ShareChange):
    kind: Literal["third_party_allotment"] = "third_party_allotment"


class Rights(ShareChange):
    """New shares for the holders: `shares` in all, or `ratio` for each old one."""

    FIGURES = ("shares", "ratio", "price")

    shares: Shares | None = None  # type: ignore[assignment]
    ratio: Ratio | None = None
    price: Price

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.shares is None and self.ratio is None:
            raise ValueError("`shares` is missing (or give `ratio`, the new shares for each old one)")
        return self


class PaidAllotment(Rights):
    kind: Literal["paid_allotment"] = "paid_allotment"


class RightsOffering(Rights):
    kind: Literal["rights_offering"] = "rights_offering"


class WarrantExercise(ShareChange):
    kind: Literal["warrant_exercise"] = "warrant_exercise"


class PreferredConversion(ShareChange):
    kind: Literal["preferred_conversion"] = "preferred_conversion"


class TreasuryCancellation(ShareChange):
    kind: Literal["treasury_cancellation"] = "treasury_cancellation"

    def change(self) -> int:
        return -self.shares


class GovernmentSale(ShareChange):
    kind: Literal["government_sale"] = "government_sale"


class CompanySplit(ShareChange):
    kind: Literal["company_split"] = "company_split"


class OtherAdjustment(ShareChange):
    kind: Literal["other_adjustment"] = "other_adjustment"
    announced: Day
    shares: Annotated[int, Field(gt=-MAX_SHARES, lt=MAX_SHARES)]


class Merger(ShareChange):
    """`code` survives and issues `shares`; `other`, if it is listed, is absorbed."""

    kind: Literal["merger"] = "merger"
    shares: SharesOrZero
    other: Code | None = None
    _distinct = model_validator(mode="after")(_each_stock_once)

    def codes(self) -> tuple[str, ...]:
        return (self.code, self.other) if self.other else (self.code,)


class FfwChange(StockAction):
    FIGURES = ("ffw", "fixed_shares", "liquidity", "phases")

    kind: Literal["ffw_change"] = "ffw_change"
    ffw: Proportion | None = None
    fixed_shares: SharesOrZero | None = None
    liquidity: Proportion | None = None
    phases: Phases = 1

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.ffw is None and self.fixed_shares is None and self.liquidity is None:
            raise ValueError("`ffw` is missing (or give `fixed_shares` or `liquidity`)")
        if self.ffw is not None and self.fixed_shares is not None:
            raise ValueError("give `ffw` or `fixed_shares`, not both")
        return self


class Split(StockAction):
    """A split, reverse split or gratis allotment: `ratio` new shares for each old one."""

    FIGURES = ("ratio",)

    kind: Literal["split"] = "split"
    ratio: Ratio


class NewCode(StockAction):
    """Creates the code `other` from the stock `code`."""

    other: Code
    _distinct = model_validator(mode="after")(_each_stock_once)

    def codes(self) -> tuple[str, ...]:
        return self.code, self.other

    def new_codes(self) -> tuple[str, ...]:
        return (self.other,)


class SpinOff(NewCode):
    FIGURES = ("ratio", "price")

    kind: Literal["spin_off"] = "spin_off"
    ratio: Ratio
    price: Price


class CodeChange(NewCode):
    kind: Literal["code_change"] = "code_change"


class Dividend(StockAction):
    FIGURES = ("amount",)

    kind: Literal["dividend"] = "dividend"
    amount: Amount | None = None


class DividendFinal(StockAction):
    FIGURES = ("amount",)

    kind: Literal["dividend_final"] = "dividend_final"
    announced: Day
    amount: Amount


class NewIssue(StockAction):
    FIGURES = ("shares", "ffw", "liquidity")

    shares: Shares
    ffw: Proportion
    segment: Segment
    liquidity: Proportion = Decimal(1)
    type: IssueType = "common"
    price: Price | None = None
    sector: SectorName | None = None

    def new_codes(self) -> tuple[str, ...]:
        return (self.code,)


class Listing(NewIssue):
    kind: Literal["listing"] = "listing"
    phases: Phases = 2


class SuccessorListing(NewIssue):
    kind: Literal["successor_listing"] = "successor_listing"
    other: Codes
    price: Price
    _distinct = model_validator(mode="after")(_each_stock_once)

    def codes(self) -> tuple[str, ...]:
        return self.code, *self.other


class SegmentTransfer(StockAction):
    kind: Literal["segment_transfer"] = "segment_transfer"
    segment: Segment


class SectorChange(StockAction):
    kind: Literal["sector_change"] = "sector_change"
    sector: SectorName


class Delisting(StockAction):
    kind: Literal["delisting"] = "delisting"


class DelistingDesignation(StockAction):
    kind: Literal["delisting_designation"] = "delisting_designation"


class AlertDesignation(StockAction):
    kind: Literal["alert_designation"] = "alert_designation"


class DesignationLifted(StockAction):
    kind: Literal["designation_lifted"] = "designation_lifted"


class ForeignExclusive(StockAction):
    kind: Literal["foreign_exclusive"] = "foreign_exclusive"


class ForeignCrossListing(StockAction):
    kind: Literal["foreign_cross_listing"] = "foreign_cross_listing"


class WhenIssued(StockAction):
    kind: Literal["when_issued"] = "when_issued"
    until: Day

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.until < self.date:
            raise ValueError("`until` is before `date`")
        return self


class TradableReview(StockAction):
    """One of the three decisions on tradable market value (`amount`) and traded value ratio."""

    kind: Literal["tradable_review"] = "tradable_review"
    date: Annotated[dt.date, Field(ge=dt.date(2021, 1, 1), le=dt.date(2023, 12, 31))]
    amount: Annotated[Decimal, Field(ge=0, lt=10**18)]
    ratio: Annotated[Decimal, Field(ge=0, le=10**6)] | None = None

    @model_validator(mode="after")
    def _re_evaluation_has_a_ratio(self) -> Self:
        if self.date.year == 2023 and self.ratio is None:
            raise ValueError("`ratio` is missing; the 2023 re-evaluation needs the traded value ratio")
        return self


class NameChange(StockAction):
    kind: Literal["name_change"] = "name_change"
    name: str


class Override(StockAction):
    """The administrator's decision on one stock in one index."""

    index: IndexId


class Include(Override):
    kind: Literal["include"] = "include"
    ratio: Proportion | None = None


class Exclude(Override):
    kind: Literal["exclude"] = "exclude"


class Factor(Override):
    kind: Literal["factor"] = "factor"
    ratio: Proportion


class IndexList(Action):
    """The administrator's word on a whole index, which bears on a stock by leaving it out too."""

    LISTS: ClassVar[tuple[str, ...]]  # the fields that hold codes

    index: IndexId

    def codes(self) -> tuple[str, ...]:
        return tuple(code for name in self.LISTS for code in getattr(self, name) or ())

    def reaches_every_stock(self) -> bool:
        return True

    def only(self, codes: Container[str]) -> Self:
        lists = {name: tuple(code for code in getattr(self, name) or () if code in codes) for name in self.LISTS}
        return self.model_copy(update=lists)


class OfficialList(IndexList):
    """The whole membership of `index` from `date`."""

    LISTS = ("other",)

    kind: Literal["official_list"] = "official_list"
    other: Codes


class ReviewResult(IndexList):
    """The published changes of the review that takes effect on `date`. They replace the computed ones."""

    LISTS = ("added", "removed", "reduced")

    kind: Literal["review_result"] = "review_result"
    added: Codes | None = None
    removed: Codes | None = None
    reduced: Codes | None = None

    @model_validator(mode="after")
    def _each_stock_changes_once(self) -> Self:
        if twice := sorted(code for code, count in Counter(self.codes()).items() if count > 1):
            raise ValueError(f"a review makes one change to a stock, but this has more for {' '.join(twice[:10])}")
        return self


class IndexAction(Action):
    """Acts on an index itself, and on no stock."""

    index: IndexId


class LevelCorrection(IndexAction):
    """Resets BMV on `date`, so that the close before it would have been `level`."""

    kind: Literal["level_correction"] = "level_correction"
    note: Annotated[str, Field(pattern=r"\S")]
    level: IndexLevel
    total_return: IndexLevel | None = None


class IndexEnd(IndexAction):
    """`date` is the first day with no level."""

    kind: Literal["index_end"] = "index_end"


class OpeningCorrection(StockAction):
    """A row of the opening securities as it should have been. Only `import --correct` makes one."""

    kind: Literal["opening_correction"] = "opening_correction"
    segment: Segment | None = None
    type: IssueType
    shares: Shares
    ffw: Proportion
    liquidity: Proportion
    member_of: tuple[IndexId, ...]
    transition_factor: Proportion
    sector: SectorName | None = None

    def new_codes(self) -> tuple[str, ...]:
        return (self.code,)


class StartCorrection(Action):
    """An index's opening levels and members as they should have been. Only `import --correct` makes one."""

    kind: Literal["start_correction"] = "start_correction"
    index: IndexId
    level: IndexLevel | None = None
    total_return: IndexLevel | None = None
    other: Codes | None = None

    def codes(self) -> tuple[str, ...]:
        return self.other or ()

    def reaches_every_stock(self) -> bool:
        return self.other is not None


class PriceCorrection(Dated):
    kind: Literal["price_correction"] = "price_correction"
    code: Code
    price: Price
    traded_value: Annotated[int, Field(ge=0, lt=2**62)] | None = None  # for a stock that had no row that day

    def stock(self) -> str:
        return self.code

    def codes(self) -> tuple[str, ...]:
        return (self.code,)
