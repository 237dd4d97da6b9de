"""The exchange's indices, as data."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal

from .names import spellings_of, without_total_return
from .parts import NEXT_GENERATION, RESTRUCTURING, SIZE, TIERS, TOPIX, Cap, Entry, IndexRules, Universe
from .sectors import GROUPS, SECTORS, bare_name

_HUNDRED = Decimal(100)
_COMPOSITE_TYPES = ("common", "class", "foreign", "preferred_equity")
_1968, _1998, _2003, _2009 = date(1968, 1, 4), date(1998, 4, 1), date(2003, 9, 12), date(2009, 2, 6)
_EVE = date(2022, 4, 1)
_ADDED_IN_1992 = ("3200", "3250", "6050", "6100", "7050", "7100", "7150", "7200")
_COMPOSITE = "Composite guidebook III.1.1)"
_NAMED_ONLY = "[A] Index that the guidebooks only name"

_FIRST = Universe(("first",), transfers=Entry.WAITING, phases_large_listings=True)
_SECOND = Universe(("second",), transfers=Entry.AT_ONCE)
_MOTHERS = Universe(("mothers",), transfers=Entry.WAITING)
_AFTER = Universe((), since=RESTRUCTURING, members_stay=True, heirs_of_any_segment=True)
_PRIME = replace(_AFTER, segments=("prime",), alert_removes=True)
_GROWTH = Universe(
    ("growth",), since=RESTRUCTURING, members_stay=True, alert_removes=True, displaced_by=TOPIX, two_stage_entry=True
)


def _composite(index_id: str, name: str, universe: Universe) -> IndexRules:
    universes = (replace(universe, types=_COMPOSITE_TYPES),)
    return IndexRules(index_id, name, _COMPOSITE, _2009, ends=RESTRUCTURING, universes=universes)


def _size(
    index_id: str, name: str, tiers: tuple[str, ...], base_date: date, base_value: int = 1000, cadence: int | None = 15
) -> IndexRules:
    source = "New Index Series guidebook II.3"
    return IndexRules(index_id, name, source, base_date, Decimal(base_value), tiers=tiers, series=SIZE, cadence=cadence)


def _segment(index_id: str, name: str, segment: str, types: tuple[str, ...] = ("common",)) -> IndexRules:
    return IndexRules(index_id, name, _NAMED_ONLY, _EVE, universes=(Universe((segment,), types, RESTRUCTURING),))


def _sectors() -> Iterator[IndexRules]:
    source = "[S] TOPIX's members by sector"
    for code, sector in SECTORS.items():
        base = (date(1992, 1, 6), Decimal(1000)) if code in _ADDED_IN_1992 else (_1968, _HUNDRED)
        yield IndexRules(
            f"sector-{code}",
            f"TOPIX {sector.english}",
            source,
            *base,
            part_of=TOPIX,
            sectors=frozenset({code}),
            series="sector33",
        )
    for group, (_, name) in GROUPS.items():
        codes = frozenset(code for code, sector in SECTORS.items() if sector.group == group)
        yield IndexRules(
            f"topix17-{group}",
            f"TOPIX-17 {name}",
            source,
            date(2002, 12, 30),
            _HUNDRED,
            part_of=TOPIX,
            sectors=codes,
            series="topix17",
        )


_INDICES = (
    IndexRules(
        TOPIX,
        "TOPIX",
        "Composite guidebook III.1.1); TOPIX revisions summary (2) [S]",
        _1968,
        _HUNDRED,
        universes=(_FIRST, _PRIME),
        survivors_inherit=True,
        selection="topix",
        cap=Cap(Decimal("0.1"), since=2022),
        cadence=1,
    ),
    _size("core30", "TOPIX Core30", TIERS[0:1], _1998, cadence=1),
    _size("large70", "TOPIX Large70", TIERS[1:2], _1998),
    _size("topix100", "TOPIX 100", TIERS[0:2], _1998),
    _size("mid400", "TOPIX Mid400", TIERS[2:3], _1998),
    _size("topix500", "TOPIX 500", TIERS[0:3], _1998, cadence=1),
    _size("small", "TOPIX Small", TIERS[3:5], _1998),
    _size("topix1000", "TOPIX 1000", TIERS[0:4], _2003, cadence=1),
    _size("small500", "TOPIX Small500", TIERS[3:4], date(2018, 8, 31)),
    _size("microcap", "TOPIX Micro Cap", TIERS[4:5], date(2023, 8, 18), 10000, cadence=None),
    _size("large-cap", "TOPIX Large-cap Stocks", TIERS[0:2], _1968, 100),
    _size("medium-cap", "TOPIX Medium-cap Stocks", TIERS[2:3], _1968, 100),
    _size("small-cap", "TOPIX Small-cap Stocks", TIERS[3:5], _1968, 100),
    IndexRules(
        "growth250",
        "TSE Growth Market 250 Index (formerly Mothers)",
        "Mothers guidebook II.3",
        _2003,
        universes=(_MOTHERS, _GROWTH, replace(_GROWTH, since=NEXT_GENERATION, shares_own_segment=True)),
        survivors_inherit=True,
        selection="growth250",
        cap=Cap(Decimal("0.2"), since=2022),
    ),
    _composite("topix-composite", "TOPIX Composite", _FIRST),
    _composite("second-composite", "TSE Second Section Composite Index", _SECOND),
    _composite("mothers-composite", "TSE Mothers Composite Index", _MOTHERS),
    _segment("prime", "TSE Prime Market Index", "prime"),
    _segment("standard", "TSE Standard Market Index", "standard"),
    _segment("growth", "TSE Growth Market Index", "growth"),
    _segment("prime-composite", "TSE Prime Market Composite Index", "prime", _COMPOSITE_TYPES),
    IndexRules("ex-first-section", "Ex-TSE First Section Index", _NAMED_ONLY, _EVE, universes=(_FIRST, _AFTER)),
    IndexRules(
        "ex-topix",
        "Ex-TOPIX",
        _NAMED_ONLY,
        weighting="listed",
        universes=tuple(replace(u, transfers=Entry.AT_ONCE, listings=False) for u in (_FIRST, _PRIME)),
        mirrors=TOPIX,
    ),
    IndexRules(
        "second-section", "TSE Second Section Index", _NAMED_ONLY, None, _HUNDRED, RESTRUCTURING, "float", (_SECOND,)
    ),
    IndexRules(
        "jasdaq", "JASDAQ Index", _NAMED_ONLY, None, _HUNDRED, RESTRUCTURING, "listed", (Universe(("jasdaq",)),)
    ),
    IndexRules("j-stock", "J-Stock Index", _NAMED_ONLY, ends=RESTRUCTURING),
    IndexRules("standard-top20", "TSE Standard Market TOP20 Index", _NAMED_ONLY, cap=Cap(Decimal("0.2"), since=2022)),
    IndexRules("growth-core", "TSE Growth Market Core Index", _NAMED_ONLY, cap=Cap(Decimal("0.2"), since=2022)),
    IndexRules("mothers-core", "TSE Mothers Core Index", _NAMED_ONLY, ends=date(2023, 4, 3), weighting="price"),
    IndexRules("jasdaq-top20", "JASDAQ-TOP20", _NAMED_ONLY, ends=date(2023, 4, 3), weighting="price"),
    *_sectors(),
)

CATALOGUE = {rules.id: rules for rules in _INDICES}
SERIES = {name: [rules.id for rules in _INDICES if rules.series == name] for name in (SIZE, "sector33", "topix17")}
ALIASES = {"mothers": "growth250"}


def canonical_id(index_id: str) -> str:
    """The catalogue's id for an alias or another letter case; any other id as it is."""
    lower = ALIASES.get(index_id.lower(), index_id.lower())
    return lower if lower in CATALOGUE else index_id


_BY_NAME = {name: rules.id for rules in _INDICES for name in spellings_of(rules.id, rules.name)}


def id_named(text: str) -> str:
    """The id of an index that a table of levels gives by its id or by its published name."""
    return _BY_NAME.get(bare_name(text)) or canonical_id(text)


def total_return_named(text: str) -> str | None:
    """The id of the catalogue's index whose total return series has this name, such as 配当込みTOPIX."""
    return _BY_NAME.get(without_total_return(text) or "")
