"""Whether a download is divided by splits after its last day. Only a close that is known as traded can tell."""

from datetime import date, timedelta
from fractions import Fraction
from math import log, prod

Splits = dict[date, Fraction]
SAME_ACTION = timedelta(days=7)  # sources disagree by a few days, as when one gives the record date
SAME_SPLIT = timedelta(days=31)  # of one ratio: its effective date may be a month after its ex-date
_NEAR = timedelta(days=7)  # spans the New Year's holidays
_SAME_CLOSE = 0.002
_LARGE_MOVE = log(1.15)


def merged(others: Splits, preferred: Splits) -> Splits:
    """Both sources' splits, and only once one that they date differently."""
    unmatched = [(day, ratio) for day, ratio in preferred.items() if day not in others]
    return {
        day: ratio
        for day, ratio in others.items()
        if not any(ratio == same and abs(day - other) <= SAME_SPLIT for other, same in unmatched)
    } | preferred


def dividing_splits(closes: dict[date, int], traded: dict[date, int], later: Splits, known: Splits) -> Splits | None:
    """Those of `later` that still divide `closes`, or None if `traded` does not settle it."""
    if not (closes and traded):
        return None
    first, last = min(closes), max(closes)
    pairs = [(day, day) for day in sorted(closes.keys() & traded.keys(), reverse=True)[:1]]
    pairs = pairs or [(edge, day) for edge in (last, first) for day in traded if abs(day - edge) <= _NEAR]
    if not pairs:
        return None
    day, other = min(pairs, key=lambda pair: abs(pair[0] - pair[1]))
    since_day, since_other = (prod(ratio for ex, ratio in known.items() if ex > one) for one in (day, other))
    lacking = log(traded[other] * since_day / since_other / closes[day])
    in_order = sorted(later.items())  # a download knows every split up to the day on which it was made
    misses = [abs(lacking - sum(log(ratio) for _, ratio in in_order[:count])) for count in range(len(later) + 1)]
    best, second = sorted(misses)[:2]
    is_clear = best < _SAME_CLOSE < second if day == other else max(best * 4, _LARGE_MOVE) < second
    return dict(in_order[: misses.index(best)]) if is_clear and best < _LARGE_MOVE else None
