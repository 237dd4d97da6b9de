"""An index as the user asks for it: a catalogue entry with a start, or an index of their own."""

from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from indexledger.domain.values.fields import Codes, Day, Frozen, IndexLevel, IssueType

from .indices import CATALOGUE, canonical_id
from .parts import REBALANCE_MONTHS, SEGMENTS, SIZE, TOPIX, Cap, Entry, IndexRules, Rebalance, TopN, Universe, Weighting
from .sectors import SECTORS, SectorName, sector_code

IndexId = Annotated[str, Field(pattern=r"^\w[\w.-]*$", max_length=64), AfterValidator(canonical_id)]
_OWN_PARTS = (
    "base_value",
    "universe",
    "types",
    "top",
    "buffer",
    "cap",
    "weighting",
    "rebalance",
    "sectors",
    "exclude_sectors",
)


def _names(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


class Definition(Frozen):
    id: IndexId
    start: Day
    name: str | None = None
    level: IndexLevel | None = None
    total_return_level: IndexLevel | None = None
    market_value: Annotated[Decimal, Field(ge=1, lt=10**18)] | None = None
    base_value: IndexLevel | None = None
    members: Codes | None = None
    universe: Annotated[tuple[str, ...], BeforeValidator(_names), Field(min_length=1)] | None = None
    types: Annotated[tuple[IssueType, ...], BeforeValidator(_names), Field(min_length=1)] | None = None
    top: Annotated[int, Field(ge=1)] | None = None
    buffer: Annotated[int, Field(ge=1)] | None = None
    cap: Annotated[Decimal, Field(gt=0, le=1)] | None = None
    weighting: Weighting | None = None
    rebalance: Rebalance | None = None
    sectors: Annotated[tuple[SectorName, ...], BeforeValidator(_names), Field(min_length=1)] | None = None
    exclude_sectors: Annotated[tuple[SectorName, ...], BeforeValidator(_names), Field(min_length=1)] | None = None
    by_holdings: bool | None = None  # it opens from a holdings file; the import that brings one sets this

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.market_value is not None and self.id != TOPIX and not self.by_holdings:
            raise ValueError("`market_value` scales a holdings file, so it belongs to an index that opens from one")
        if self.members and len(set(self.members)) < len(self.members):
            raise ValueError("`members` names a stock twice")
        if self.id in CATALOGUE:
            self._check_catalogue_entry(CATALOGUE[self.id])
        else:
            self._check_own_index()
        return self

    def _check_catalogue_entry(self, rules: IndexRules) -> None:
        for part in _OWN_PARTS:
            value = getattr(self, part)
            if value is not None and not (part == "base_value" and value == rules.base_value):
                raise ValueError(f"the catalogue fixes `{part}` for {self.id}; give your own index another id")
        if self.members and (rules.is_derived or rules.mirrors):
            raise ValueError(f"{self.id} takes its members from TOPIX, so `members` does not apply")
        if rules.ends and self.start >= rules.ends:
            raise ValueError(f"{self.id} ended on {rules.ends}, before this `start`")

    def _check_own_index(self) -> None:
        if self.id == SIZE:
            raise ValueError(f"{SIZE!r} names the size indices as a whole; choose another id")
        if not (self.members or self.universe or self.by_holdings):
            raise ValueError(
                f"{self.id!r} is not in the catalogue, so it needs `members`, a `universe` or a holdings file"
            )
        if self.universe and not self._parent() and not set(self.universe) <= set(SEGMENTS):
            raise ValueError(f"`universe` must be one catalogue index, or segments: {', '.join(SEGMENTS)}")
        if (self.top or self.types) and not self.universe:
            raise ValueError("`top` and `types` need a `universe`")
        if self.sectors and self.exclude_sectors:
            raise ValueError("give `sectors` or `exclude_sectors`, not both")
        if (self.sectors or self.exclude_sectors) and (self.members or not self.universe):
            raise ValueError('sectors are chosen from a `universe`, such as "topix", and not from `members`')
        if self.types and self._parent():
            raise ValueError("`types` applies to a universe of segments")
        if self.buffer and (not self.top or self.buffer < self.top):
            raise ValueError("`buffer` is the rank down to which a member stays, so it is at least `top`")
        if self.cap and self.weighting == "equal":
            raise ValueError("`cap` does nothing where the weights are equal; leave one of them out")
        if self.rebalance and not (self.top or self.cap or self.weighting == "equal"):
            raise ValueError('`rebalance` does nothing without `top`, `cap` or `weighting = "equal"`')

    def _parent(self) -> str:
        names = self.universe or ()
        if len(names) == 1 and names[0] not in SEGMENTS and canonical_id(names[0]) in CATALOGUE:
            return canonical_id(names[0])
        return ""

    def _sectors(self) -> frozenset[str] | None:
        if self.exclude_sectors:
            return frozenset({"", *SECTORS}) - set(map(sector_code, self.exclude_sectors))
        return frozenset(map(sector_code, self.sectors)) if self.sectors else None

    def _rebalance_months(self) -> tuple[int, ...]:
        if self.rebalance:
            return REBALANCE_MONTHS[self.rebalance]
        return (10,) if self.weighting == "equal" else ()

    def rules(self) -> IndexRules:
        if self.id in CATALOGUE:
            rules = CATALOGUE[self.id]
            if self.by_holdings and (rules.is_derived or rules.mirrors):
                return replace(rules, tiers=(), part_of="", sectors=None, mirrors="", universes=())
            return rules
        universes: tuple[Universe, ...] = ()
        if self.universe and not self._parent():
            transfers = None if self.top else Entry.NEXT_MONTH_END
            types = self.types or ("common",)
            universes = (Universe(self.universe, types, transfers=transfers, listings=not self.top),)
        sectors, parent = self._sectors(), self._parent()
        is_part = sectors is not None and not (self.top or self.cap or self.weighting)
        return IndexRules(
            self.id,
            self.name or self.id,
            "[A] The index's own definition",
            self.start,
            self.base_value or Decimal(1000),
            weighting=self.weighting or (CATALOGUE[parent].weighting if is_part and parent else "float"),
            universes=universes,
            within="" if is_part else parent,
            part_of=parent if is_part else "",
            sectors=sectors,
            selection=TopN(self.top, self.buffer or self.top) if self.top else None,
            cap=Cap(self.cap) if self.cap else None,
            rebalance=self._rebalance_months(),
        )
