"""Exact arithmetic, and the few places where a number is rounded."""

from collections.abc import Callable
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal, getcontext, setcontext
from functools import wraps
from typing import ParamSpec, TypeVar

ZERO = Decimal(0)
ONE = Decimal(1)

# Wide enough that no sum or product of shares, factors and prices is ever rounded.
EXACT = Context(prec=100)

PRICE_PLACES = 9
PRICE_UNIT = 10**PRICE_PLACES
MAX_PRICE = 10**9  # yen; keeps a scaled price within 60 bits
MAX_SHARES = 10**15
INDEX_SHARE_PLACES = 30

_BMV = Context(prec=40)
_SCALE = Context(prec=50)
_LEVEL = Context(prec=30)
_PLACES = [Decimal(1).scaleb(-places) for places in range(INDEX_SHARE_PLACES + 1)]

_P = ParamSpec("_P")
_T = TypeVar("_T")


def exact(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Run `function` at full precision, whatever decimal context the caller has set."""

    @wraps(function)
    def wrapped(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        outer = getcontext()
        setcontext(EXACT)  # `localcontext` would copy it, which tells when this runs for every event
        try:
            return function(*args, **kwargs)
        finally:
            setcontext(outer)

    return wrapped


def rounded(value: Decimal, places: int) -> Decimal:
    return value.quantize(_PLACES[places], ROUND_HALF_UP, EXACT)


def rounded_down(value: Decimal, places: int = 0) -> Decimal:
    return value.quantize(_PLACES[places], ROUND_DOWN, EXACT)


def fraction(part: int | Decimal, whole: int | Decimal) -> Decimal:
    """A share of a whole, such as one phase in three, to 12 decimals."""
    return rounded(EXACT.divide(part, whole), 12)


def as_bmv(value: Decimal) -> Decimal:
    return _BMV.plus(value)


def as_level(value: Decimal) -> Decimal:
    # BMV's 40th digit must not tip a level that lies exactly on a half, so the noise goes first.
    return rounded(_LEVEL.plus(value), 2)


def to_units(price: Decimal) -> int:
    return int(rounded(price, PRICE_PLACES).scaleb(PRICE_PLACES, EXACT))


def from_units(units: int) -> Decimal:
    return EXACT.multiply(units, _PLACES[PRICE_PLACES])


def plain(value: Decimal) -> str:
    """The one text of a number: no exponent and no trailing zeros."""
    text = str(value)
    if "E" in text:
        text = format(value, "f")
    if "." in text:
        text = text.rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def grouped(value: Decimal) -> str:
    return f"{Decimal(plain(value)):,f}"


def as_scale(shares: Decimal, unscaled: Decimal) -> Decimal:
    """Has so many digits that `unscaled` times it rounds to `shares`."""
    return _SCALE.divide(shares, unscaled)
