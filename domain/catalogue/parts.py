"""The parts that an index is built from."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Literal

from .sectors import sector_code

RESTRUCTURING = date(2022, 4, 4)
NEXT_GENERATION = date(2026, 10, 30)  # from when TOPIX draws on all three segments
TOPIX = "topix"
TIERS = ("core30", "large70", "mid400", "small500", "microcap")  # highest first
SIZE = "size"  # names the tiers as a whole: their review, and whether the ledger knows them
SEGMENTS = ("first", "second", "mothers", "jasdaq", "prime", "standard", "growth")
NEW_SEGMENTS = SEGMENTS[4:]

Weighting = Literal["float", "listed", "price", "equal"]
Rebalance = Literal["monthly", "quarterly", "yearly"]
REBALANCE_MONTHS = {"monthly": tuple(range(1, 13)), "quarterly": (3, 6, 9, 12), "yearly": (12,)}


class Entry(Enum):
    """When a stock that transfers into the universe starts to count."""

    AT_ONCE = "on its date"
    NEXT_MONTH_END = "at next month's month-end"
    WAITING = "on its date, with factor 0 until next month's month-end"


@dataclass(frozen=True)
class Universe:
    """Who belongs from the day `since`, and how stocks come and go between reviews."""

    segments: tuple[str, ...]
    types: tuple[str, ...] = ("common",)
    since: date = date.min
    transfers: Entry | None = Entry.NEXT_MONTH_END
    listings: bool = True
    # Where a member stays after leaving the segments, the segment no longer settles membership.
    members_stay: bool = False
    heirs_of_any_segment: bool = False
    alert_removes: bool = False
    displaced_by: str = ""  # an index whose members cannot also be in this one
    shares_own_segment: bool = False  # unless they are of this universe's segments, or of none that is known
    phases_large_listings: bool = False
    two_stage_entry: bool = False

    def takes(self, segment: str, issue_type: str) -> bool:
        return segment in self.segments and issue_type in self.types

    def bars(self, segment: str, memberships: Container[str]) -> bool:
        return self.displaced_by in memberships and not (self.shares_own_segment and segment in ("", *self.segments))


@dataclass(frozen=True)
class TopN:
    """The `size` largest; a member stays while it ranks within `buffer`."""

    size: int
    buffer: int


@dataclass(frozen=True)
class Cap:
    limit: Decimal
    since: int = 0  # the first October in which it applies


@dataclass(frozen=True)
class IndexRules:
    id: str
    name: str
    source: str  # the guidebook section, or the mark, that its entries and exits cite
    base_date: date | None = None
    base_value: Decimal = Decimal(1000)
    ends: date | None = None
    weighting: Weighting = "float"
    universes: tuple[Universe, ...] = ()  # oldest first; none means that membership is recorded by hand
    tiers: tuple[str, ...] = ()  # a size index is TOPIX's members in these tiers
    mirrors: str = ""  # has that index's members and factors
    within: str = ""  # draws its members from that index
    part_of: str = ""  # is that index's members in `sectors`, at that index's own index shares
    sectors: frozenset[str] | None = None  # the codes of those that it takes; "" stands for a sector that is not known
    series: str = ""
    survivors_inherit: bool = False
    selection: Literal["topix", "growth250"] | TopN | None = None
    cap: Cap | None = None
    rebalance: tuple[int, ...] = ()  # the months at whose last close it is reviewed, in place of October's timetable
    cadence: int | None = 15  # seconds between live levels

    def universe(self, day: date) -> Universe | None:
        if self.ends and day >= self.ends:
            return None
        return next((universe for universe in reversed(self.universes) if universe.since <= day), None)

    def takes_sector(self, sector: str) -> bool:
        return self.sectors is None or sector_code(sector) in self.sectors

    @property
    def is_derived(self) -> bool:
        """Whether its members follow wholly from another index's, so that no stock has a membership of its own."""
        return bool(self.tiers or self.part_of)

    @property
    def membership(self) -> str:
        """How its members are decided, in a word or two."""
        if self.tiers or self.selection:
            return "review"
        if parent := self.mirrors or self.within or self.part_of:
            return f"follows {parent}"
        return "segment" if self.universes else "imported"


def highest_tier(tiers: Iterable[str]) -> str:
    return min(filter(None, tiers), key=TIERS.index, default="")
