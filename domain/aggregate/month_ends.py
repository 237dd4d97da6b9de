"""The stocks as they stood at a month-end's close. A rerun can begin from such a checkpoint."""

from datetime import date
from typing import NamedTuple

from .family import IndexFamily
from .parts import copied


class MonthEnd(NamedTuple):
    day: date
    as_of: date  # it has all that had come due by that morning
    state: IndexFamily


def month_end_of(family: IndexFamily, as_of: date) -> MonthEnd:
    """Only what is held of each stock: a rerun takes the notices and the recorded decisions from the market."""
    assert family.last_close
    prices = family.prices.copy()
    prices.past = {}
    state = IndexFamily(
        family.start,
        family.last_close,
        morning_edition=family.morning_edition,
        codes=copied(family.codes, known=set()),
        stocks=dict(family.stocks),
        records=copied(family.records, replaced={}),
        prices=prices,
    )
    return MonthEnd(family.last_close, as_of, state)
