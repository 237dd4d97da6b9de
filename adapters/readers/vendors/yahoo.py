"""Yahoo's and yfinance's downloads: their headings, their splits and dividends, and their adjusted figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from indexledger.adapters.readers.cells import parse_number, parse_price_units, tidy
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.arithmetic import EXACT, MAX_PRICE, PRICE_UNIT, from_units, plain, rounded, to_units
from indexledger.domain.values.columns import Ints
from indexledger.domain.values.ratios import simplest, terminates

HEADINGS = {"stock_splits": "", "dividends": ""}
AS_TRADED = "download it with auto_adjust=False and actions=True, with no end date, after Tokyo's close"
_FIELD = r"(?:Adj )?Close|Open|High|Low|Volume|Dividends|Stock Splits|Capital Gains"
_PAIR = re.compile(r"\('([^']*)', '([^']*)'\)")
_JOINED = re.compile(rf"({_FIELD})[_ ](\S+\.T)|(\S+\.T)[_ ]({_FIELD})", re.IGNORECASE)
_LABELS = {"price", "ticker", "date", "", "attributes", "symbols"}
_FLOAT_ERROR = 2e-7  # Yahoo keeps single-precision floats
_TENTHS = (10_000, 1000, 100, 10, 5, 1)  # ticks, the coarsest first
# A squeeze-out's ratio is too fine for a price's units, and the figures that it multiplies are too large for them.
# In a column they are counted on from here: the ratio in its own finer units, and the figures in whole yen.
_BEYOND = MAX_PRICE * PRICE_UNIT
_FINE_PLACES = 18
_FINE_RATIO = Decimal("0.001")


class Action(NamedTuple):
    kind: Literal["split", "dividend"]
    code: str
    date: date
    figure: Decimal  # new shares per old, or yen a share after every split
    source: Source

    @property
    def ratio(self) -> Fraction:
        return exact_ratio(self.figure)

    @property
    def is_squeeze_out(self) -> bool:
        """A reverse split that leaves small holders no share. It takes effect after the delisting."""
        return self.kind == "split" and self.figure < _FINE_RATIO


def exact_ratio(figure: Decimal) -> Fraction:
    return 1 / simplest(1 / Fraction(figure)) if figure < _FINE_RATIO else simplest(Fraction(figure))


@dataclass
class Download:
    """A table that is read with --split-adjusted. Its closes wait in the stage until its splits are known."""

    file: int
    source: Source
    fields: set[str]  # its headings, in lower case
    has_closes: bool
    has_splits: bool
    with_adjusted_close: set[int] = field(default_factory=set)  # the keys of the stocks that have one filled in
    actions: list[Action] = field(default_factory=list)

    @property
    def may_be_auto_adjusted(self) -> bool:
        """By default yfinance puts the closes that are adjusted for dividends in Close, and leaves out Adj Close."""
        return self.fields >= {"open", "high", "low", "volume", "dividends"}


class StockColumns(NamedTuple):
    rows: int  # that the header takes
    dates: int
    pairs: dict[int, tuple[str, str]]  # each column's field and ticker


def stock_columns(rows: Sequence[list[str]]) -> StockColumns | None:
    """yfinance heads a column with a field and a ticker: on two rows, or as one heading once it is flattened."""
    if not rows[0]:
        return None
    flat = [_pair(cell) for cell in rows[0]]
    if any(ticker for _, ticker in flat):
        return _columns(1, flat)
    labels = [tidy(row[0]).lower() if row else "-" for row in rows]
    if len(rows) < 2 or not _LABELS.issuperset(labels[:2]):
        return None
    upper, lower = ([tidy(cell) for cell in row] for row in rows[:2])
    for at in range(1, len(upper)):
        upper[at] = upper[at] or upper[at - 1]  # a workbook merges equal headings
    pairs = [_in_order(*pair) for pair in zip(upper, lower, strict=False)]
    if sorted(labels[:2]) != ["price", "ticker"] and not any(ticker.upper().endswith(".T") for _, ticker in pairs):
        return None
    names_dates = labels[2:] == ["date"]
    return _columns(3 if names_dates else 2, [("", ""), *pairs[1:]])


def columns_ending(rows: Sequence[list[str]]) -> dict[int, tuple[str, str]]:
    """Each column's field and ticker, by the header that these rows end in."""
    layouts = ((count, stock_columns(rows[-count:])) for count in (3, 2, 1))
    return next((layout.pairs for count, layout in layouts if layout and layout.rows == count), {})


def _pair(heading: str) -> tuple[str, str]:
    text = tidy(heading)
    if found := _PAIR.fullmatch(text):
        return _in_order(found[1], found[2])
    if found := _JOINED.fullmatch(text):
        return found[1] or found[4], found[2] or found[3]
    return text, ""


def _in_order(one: str, other: str) -> tuple[str, str]:
    return (other, one) if re.fullmatch(_FIELD, other, re.IGNORECASE) else (one, other)


def _columns(rows: int, pairs: list[tuple[str, str]]) -> StockColumns | None:
    dates = next((at for at, (name, _) in enumerate(pairs) if name.lower() in ("date", "datetime")), 0)
    fields = {at: pair for at, pair in enumerate(pairs) if pair[1] and re.fullmatch(_FIELD, pair[0], re.IGNORECASE)}
    return StockColumns(rows, dates, fields) if fields else None


def parse_split(text: str) -> int:
    """For `split_figure`; 0 for none. Yahoo writes new:old, the other way round from the exchange."""
    new, _, old = tidy(text).partition(":")
    if ":" in old or re.match(r"0\d", old):
        raise ValueError(f"{text!r} is a ratio that a spreadsheet turned into a time; give new shares per old, as 2")
    shares, before = parse_number(new), parse_number(old or "1")
    if before <= 0 or not 0 <= shares / before <= 10**6:
        raise ValueError(f"{text!r} is not a split's ratio")
    ratio = EXACT.divide(shares, before)
    return _BEYOND + max(round(ratio.scaleb(_FINE_PLACES)), 1) if 0 < ratio < _FINE_RATIO else to_units(ratio)


def split_figure(units: int) -> Decimal:
    return Decimal(units - _BEYOND).scaleb(-_FINE_PLACES) if units >= _BEYOND else from_units(units)


def parse_close(text: str) -> int:
    """The limit on a price is for the close as traded, so `closes_as_traded` applies it."""
    close = parse_number(text)
    return _BEYOND + round(close) if MAX_PRICE <= close < _BEYOND else parse_price_units(text)


def parse_dividend(text: str) -> int:
    amount = parse_number(tidy(text).removesuffix("JPY"))
    if not 0 <= amount < _BEYOND:
        raise ValueError(f"{text!r} is not a dividend")
    return to_units(amount) if amount < MAX_PRICE else _BEYOND + round(amount)


def dividend_figure(units: int) -> Decimal:
    return Decimal(units - _BEYOND) if units >= _BEYOND else from_units(units)


def closes_as_traded(days: Ints, closes: Ints, splits: dict[date, Fraction]) -> Ints:
    """One stock's closes, times its later splits, and put back on the tick that Yahoo's rounding took them off."""
    ratios = np.ones(len(days))
    for day, ratio in splits.items():
        ratios[days < day.toordinal()] *= float(ratio)
    given = np.where(closes >= _BEYOND, closes - _BEYOND, closes.clip(min=0) / PRICE_UNIT)
    prices = given * ratios
    if prices.max(initial=0) >= MAX_PRICE:
        raise ValueError("with its splits undone, a close is out of any real range")
    places = next((n for n in (2, 3, 4) if (abs(given.round(n) - given) <= given * _FLOAT_ERROR).all()), 6)
    units = np.where(ratios == 1, closes, (prices * PRICE_UNIT).round().astype(np.int64))
    unsettled = closes > 0
    for printing in (0, np.where(ratios == 1, 0, ratios * 0.5 * 10.0**-places)):
        for tick in _TENTHS:
            tenths = (prices * 10 / tick).round() * tick
            fits = unsettled & (tenths > 0) & (abs(tenths / 10 - prices) <= prices * _FLOAT_ERROR + printing)
            units[fits] = tenths[fits].astype(np.int64) * (PRICE_UNIT // 10)
            unsettled &= ~fits
    return np.where(closes > 0, units, closes)


def dividend_as_paid(dividend: Action, splits: dict[date, Fraction]) -> Decimal:
    """Times those of the splits that are on its ex-date or later."""
    ratio = Fraction(1)
    for day, split in splits.items():
        ratio *= split if day >= dividend.date else 1
    times = EXACT.divide(ratio.numerator, ratio.denominator)
    amount = EXACT.multiply(dividend.figure, times)
    if amount >= MAX_PRICE:
        raise ValueError("with its splits undone, the dividend is out of any real range")
    places = len(plain(dividend.figure).partition(".")[2])
    was_rounded = ratio != 1 and (places >= 4 or not terminates(1 / ratio))
    error = amount * Decimal(_FLOAT_ERROR) + (times / 2).scaleb(-min(max(places, 2), 6)) * was_rounded
    nearest = next((one for n in range(6) if abs((one := rounded(amount, n)) - amount) <= error), amount)
    return Decimal(plain(from_units(to_units(nearest))))
