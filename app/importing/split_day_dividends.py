"""A dividend on a split's day is paid on the old shares. Yahoo divides some by that split, and leaves others."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import log, prod
from typing import NamedTuple

from .later_splits import Splits

_NEIGHBOURLY = timedelta(days=400)
_YEAR = timedelta(days=365)
_SMALL_SPLIT = log(1.49)  # under this, an ordinary rise of the dividend looks like the split
_SAME_AMOUNT, _FURTHEST = log(1.01), log(3)
_HIGH_YIELD = Decimal("0.05")  # of one dividend


class Reading(NamedTuple):
    amount: Decimal
    other: Decimal  # what the dividend is if this reading is wrong
    is_clear: bool


def judge(
    day: date, divided: Decimal, undivided: Decimal, paid: list[tuple[date, Decimal]], splits: Splits, close: Decimal
) -> Reading:
    """Choose between the two amounts by the stock's other dividends, as `paid`. `close` is the day before's, or 0."""
    apart = abs(log(divided / undivided))
    reach = _SAME_AMOUNT if apart < _SMALL_SPLIT else min(apart, _FURTHEST)
    nearest, votes = [], set()
    # Interim and final dividends differ, so the one of a year before or after comes first.
    for when, amount in sorted(paid, key=lambda one: abs(abs(one[0] - day) - _YEAR)):
        if amount > 0 and when != day and when not in splits and abs(when - day) <= _NEIGHBOURLY:
            like = Fraction(amount) * _since(splits, day) / _since(splits, when)
            (miss, best), (second, _) = sorted((abs(log(like / Fraction(one))), one) for one in (divided, undivided))
            nearest.append(best)
            if miss <= reach and second - miss >= apart / 3:
                votes.add(best)
    if len(votes) == 1:
        amount = min(votes)
    elif nearest:
        amount = nearest[0]
    else:
        amount = min(divided, undivided) if 0 < close * _HIGH_YIELD < divided else divided
    return Reading(amount, undivided if amount == divided else divided, len(votes) == 1)


def _since(splits: Splits, day: date) -> Fraction:
    return prod((ratio for ex_date, ratio in splits.items() if ex_date >= day), start=Fraction(1))
