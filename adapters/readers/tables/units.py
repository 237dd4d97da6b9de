"""The unit that a heading states, as in 売買代金(千円) or FFW (%)."""

import re

from indexledger.adapters.readers.cells import tidy

_SCALE = r"千|万|億|兆|thousand|million|billion|\bmn\b|\bbn\b|000"
_UNIT = re.compile(rf"[(\[][^)\]]*(?:{_SCALE}|%)[^)\]]*[)\]]|(?:%|[十百千]?[千万億兆][円株])$")
_PLAIN = re.compile(r"[(\[](?:円|株|yen|jpy)[)\]]$")
_FILLER = re.compile(r"単位|円|株|\b(?:in|of|units?|yen|jpy|shares?)\b|[\W_]|s\b")
_POWERS = {
    **dict.fromkeys(("千", "thousand", "000", "1000"), 3),
    **dict.fromkeys(("百万", "100万", "million", "mn", "1000000"), 6),
    **dict.fromkeys(("十億", "10億", "billion", "bn"), 9),
    "万": 4,
    "千万": 7,
    "億": 8,
    "兆": 12,
}
_PERCENT = ("ffw", "liquidity", "weight", "transition_factor")
_YEN = ("close", "quote", "traded_value", "price", "amount", "bmv", "total_return_bmv", "market_value")
_SHARES = ("listed_shares", "fixed_shares", "shares", "index_shares")
PERCENT = -2


def unit_of(heading: str) -> str:
    """A unit that changes what the figures mean: thousands, millions or per cent."""
    found = _UNIT.search(tidy(heading).lower())
    return found[0] if found else ""


def without_unit(heading: str) -> str:
    text = tidy(heading).lower()
    return _PLAIN.sub("", text.removesuffix(unit_of(text))).strip()


def power_of(column: str, heading: str) -> int | None:
    """The power of ten by which the column's figures are multiplied. None for a unit that it cannot have."""
    unit = unit_of(heading)
    if "%" in unit:
        return PERCENT if column in _PERCENT else None
    fits = (column in _YEN and not re.search("株|share", unit)) or (
        column in _SHARES and not re.search("円|yen|jpy", unit)
    )
    return 0 if not unit else power_stated(heading) if fits else None


def power_stated(heading: str) -> int | None:
    """The power of ten of the heading's multiple, whatever it is a multiple of."""
    return _POWERS.get(_FILLER.sub("", unit_of(heading)))
