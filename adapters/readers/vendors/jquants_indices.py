"""The codes under which J-Quants gives its index bars."""

from indexledger.domain.catalogue.indices import id_named, total_return_named
from indexledger.domain.catalogue.sectors import GROUPS, SECTORS

_SIZES = ("core30", "large70", "topix100", "mid400", "topix500", "small", "topix1000", "small500")
# Each series is numbered in hexadecimal from its first code.
_SERIES = {
    0x0000: ("topix", "second-section"),
    0x0028: _SIZES,
    0x0040: tuple(f"sector-{code}" for code in sorted(SECTORS)),
    0x0070: ("growth250",),
    0x0080: tuple(f"topix17-{group}" for group in sorted(GROUPS)),
    0x0091: ("jasdaq",),
    0x0500: ("prime", "standard", "growth"),
}
_TOTAL_RETURNS = {
    0x6000: ("topix",),
    0x6028: _SIZES[:-1],
    0x6040: _SERIES[0x0040],
    0x6080: _SERIES[0x0080],
    0x7000: _SERIES[0x0500],
}
_INDICES, _WITH_DIVIDENDS = (
    {f"{code:04X}": index for first, ids in series.items() for code, index in enumerate(ids, first)}
    for series in (_SERIES, _TOTAL_RETURNS)
)


def index_with_code(text: str) -> str | None:
    """A spreadsheet may have dropped the leading zeros."""
    return _INDICES.get(text.upper().removesuffix(".0").zfill(4))


def index_labelled(text: str) -> str:
    """The id of an index that is given by its code, its name or its id."""
    return index_with_code(text) or id_named(text)


def total_return_of(text: str) -> str | None:
    """The index whose total return series has this code or name."""
    return _WITH_DIVIDENDS.get(text.upper().removesuffix(".0")) or total_return_named(text)
