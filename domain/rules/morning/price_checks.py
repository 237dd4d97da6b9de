"""Checks on a day's prices, made after its morning and before it is closed for good."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import prod

import numpy as np

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.decisions import DayOpened
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.events.records import PastSplit
from indexledger.domain.events.remarks import WarningRaised, warning
from indexledger.domain.values.arithmetic import ONE, PRICE_UNIT, exact, from_units, grouped, plain, rounded, to_units
from indexledger.domain.values.business_days import DAY, Calendar
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.columns import NONE, Ints, Mask
from indexledger.domain.values.ratios import ratio_text, simplest

GAP_LIMIT = Decimal("0.1")

# The exchange's daily price limits: a reference price below each bound may move by its width, in yen.
_DECADE = ((1000, 150), (1500, 300), (2000, 400), (3000, 500), (5000, 700), (7000, 1000))
_LIMITS = [(100, 30), (200, 50), (500, 80), (700, 100)]
_LIMITS += [(bound * 10**power, width * 10**power) for power in range(5) for bound, width in _DECADE][:-1]
_BOUNDS = [bound * PRICE_UNIT for bound, _ in _LIMITS]
_WIDTHS: list[int] = [width * PRICE_UNIT for width in (*(width for _, width in _LIMITS), 10_000_000)]
_FINEST_TICK = PRICE_UNIT // 10
_TICKS: list[tuple[int, int]] = [
    (3000, 1),
    *((bound * 10**power, tick * 10**power) for power in range(5) for bound, tick in ((5000, 5), (30000, 10))),
]
_COMMON_RATIOS = [Decimal(text) for text in ("1.5", "2", "2.5", "3", "4", "5", "6", "8", "10", "20", "25", "50", "100")]


@exact
def gaps(family: IndexFamily, closes: ClosesRecorded) -> list[str]:
    """The indices of which constituents worth over 10% have no row at all."""
    prices, valuation = family.prices, family.valuation
    missing = valuation.constituents()
    slots = prices.locate(closes.codes)
    missing[slots[slots != NONE]] = False
    for code in family.frozen:
        missing[prices.slot(code)] = False
    if not missing.any():
        return []
    whole, absent = valuation.market_values(), valuation.market_values(missing)
    found = []
    for index, value in absent.items():
        if value > GAP_LIMIT * whole[index]:
            stocks = (family.stocks[key_code(key)] for key in np.sort(prices.keys[missing]).tolist())
            codes = [stock.code for stock in stocks if any(index in holding.indices for holding in stock.holdings)]
            more = f" and {len(codes) - 10} more" if len(codes) > 10 else ""
            found.append(f"{value / whole[index]:.1%} of {index} ({' '.join(codes[:10])}{more})")
    return found


@exact
def suspect_closes(family: IndexFamily, opened: DayOpened, closes: ClosesRecorded) -> list[WarningRaised]:
    adjusted = list(_adjusted_already(family, opened, closes))
    explained = {found.code for found in adjusted}
    return [*adjusted, *(found for found in _beyond_limits(family, opened, closes) if found.code not in explained)]


def _beyond_limits(family: IndexFamily, opened: DayOpened, closes: ClosesRecorded) -> Iterator[WarningRaised]:
    book, prices = family.prices, closes.prices()
    slots = book.locate(closes.codes)
    references = book.units[slots]
    moves = np.abs(prices - references)
    # No limit is under 14% of the price, short of the table's last row; that spares most rows the search.
    rows = np.flatnonzero((moves > references >> 3) | (references >= _BOUNDS[-1]))
    rows = rows[(slots[rows] != NONE) & (prices[rows] != NONE) & (references[rows] > 0)]
    for row in rows.tolist():
        code, width = key_code(int(closes.codes[row])), _width(int(references[row]))
        stock, traded = family.stocks.get(code), book.last_traded(code)
        if moves[row] <= width or stock is None or traded is None or stock.delisted:
            continue
        sessions = max(sum(day >= traded for day in book.past), 1)
        paid = (one.amount for one in family.records.dividends.get(code, ()) if traded < one.ex_date <= closes.date)
        if not _is_within_limits(int(prices[row]), int(references[row]), sessions, sum(map(to_units, paid))):
            price, reference = from_units(int(prices[row])), from_units(int(references[row]))
            message = (
                f"{code} closed at {grouped(price)} against a reference price of {grouped(reference)}, beyond the "
                f"daily limit of {grouped(from_units(width))}, with no notice to explain it{_guess(reference / price)}"
            )
            yield warning(closes.date, "price_limit", message, code=code)


def _width(reference: int) -> int:
    return _WIDTHS[bisect_right(_BOUNDS, reference)]


def _tick(price: int) -> int:
    return int(next((tick for bound, tick in _TICKS if price <= bound * PRICE_UNIT), _TICKS[-1][1]) * PRICE_UNIT)


def _is_within_limits(price: int, reference: int, sessions: int, dividends: int = 0) -> bool:
    """A day with no trade may end on a quote at its limit, which is the next day's reference price."""
    low = high = reference
    for session in range(sessions):
        if session:  # the exchange rounds a limit price outwards to a whole tick
            low, high = max(low - low % _tick(low), PRICE_UNIT), high + -high % _tick(high)
        # A price just over a bound of the table can fall further than one just under it.
        lowest = min(start - _width(start) for start in (low, *(bound for bound in _BOUNDS if low < bound <= high)))
        low, high = lowest, high + _width(high)
        if low - dividends - _tick(price) < price < high + _tick(price):
            return True
    return False


def is_off_tick(closes: Ints) -> Mask:
    off: Mask = (closes // _FINEST_TICK * _FINEST_TICK != closes) & (closes > 0)
    return off


def off_tick(day: date, code: str, close: int, file: str) -> WarningRaised:
    message = (
        f"{file} has closes such as {plain(from_units(close))} for {code}, finer than any tick; they look adjusted, "
        "and must be as traded"
    )
    return warning(day, "adjusted_prices", message, code=code)


def _guess(ratio: Decimal) -> str:
    times = max(ratio, ONE / ratio)
    nearest = min(_COMMON_RATIOS, key=lambda common: abs(times / common - 1))
    if abs(times / nearest - 1) > Decimal("0.1") or (ratio < 1 and nearest < 2):
        return ""
    return f"; looks like a 1:{nearest} split" if ratio > 1 else f"; looks like a {nearest}:1 reverse split"


def _adjusted_already(family: IndexFamily, opened: DayOpened, closes: ClosesRecorded) -> Iterator[WarningRaised]:
    """A split on which the close stays where it was, so earlier closes must have been divided already."""
    for code, reference in opened.reference_prices.items():
        history = opened.histories.get(code)
        if history is None or not any(split.ex_date == closes.date for split in history.splits):
            continue
        before, price = family.prices.price(code, family.last_close), closes.price(code)
        if not (before and reference and price) or abs(before / reference - 1) < Decimal("0.15"):
            continue
        if abs(price / before - 1) * 4 < min(abs(price / reference - 1), abs(reference / price - 1)):
            message = (
                f"{code} splits today, yet closed at {grouped(price)} after {grouped(before)}, not near "
                f"{grouped(rounded(reference, 2))}; its prices look adjusted already, and must be as traded"
            )
            yield warning(closes.date, "adjusted_prices", message, code=code)


@exact
def unexplained_factor(family: IndexFamily, opened: DayOpened, code: str, factor: Decimal) -> WarningRaised | None:
    """A vendor's adjustment factor that is not what today's notices did to the stock's reference price."""
    if code not in family.stocks:
        return None
    day, history = opened.date, opened.histories.get(code)
    splits = [split.ratio for split in history.splits if split.ex_date == day] if history else []
    before, reference = family.prices.price(code, family.last_close), opened.reference_prices.get(code)
    if factor == ONE and not splits:
        return None
    has, ratio = f"{code} has an adjustment factor of {plain(rounded(factor, 6))}", _ratio_text(1 / factor)
    split = prod(splits, start=ONE)
    # Rights and spin-offs move the reference price too, and vendors work theirs out in other ways.
    moved = reference / before if before and reference else ONE
    has_others = abs(moved * split - 1) > Decimal("0.001")
    if abs(factor * split - 1) < Decimal("0.001") or (has_others and abs(factor / moved - 1) < Decimal("0.02")):
        return None
    if splits:
        message = f"{has}, which is a split ratio of {ratio}, but today's notices give a ratio of {_ratio_text(split)}"
    elif has_others:
        message = f"{has}, but today's notices multiply its reference price by {plain(rounded(moved, 6))}"
    elif reference is None or before:
        message = (
            f"{has} but no split or rights notice today. If it is a split, this row explains it "
            f"(id,kind,code,date,ratio): split-{code}-{day},split,{code},{day},{ratio}"
        )
    else:
        return None
    return warning(day, "adjustment_factor", message, code=code)


def _ratio_text(ratio: Decimal) -> str:
    return ratio_text(simplest(Fraction(ratio)))


@exact
def newcomer_closes(
    code: str, closes: Iterable[tuple[date, int]], splits: Iterable[PastSplit], calendar: Calendar
) -> Iterator[WarningRaised]:
    """The same check on a stock that a weight file brings late: on its closes, as units, since the file's date."""
    for (before, previous), (day, price) in pairwise(closes):
        reference = from_units(previous) / prod(split.ratio for split in splits if before < split.ex_date <= day)
        units, sessions = to_units(reference), max(len(list(calendar.between(before + DAY, day))), 1)
        width = _width(units)
        if not _is_within_limits(price, units, sessions, units // 100):  # a dividend is about 1%
            message = (
                f"{code}, new in the weight file, closed at {grouped(from_units(price))} against a reference price of "
                f"{grouped(rounded(reference, 2))}, beyond the daily limit of {grouped(from_units(width))}, with no "
                f"notice to explain it{_guess(reference / from_units(price))}"
            )
            yield warning(day, "price_limit", message, code=code)
