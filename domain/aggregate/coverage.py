"""How much of TOPIX the ledger's prices and its last weight file really cover."""

from datetime import date
from decimal import Decimal

import numpy as np

from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.values.arithmetic import ZERO, exact, rounded
from indexledger.domain.values.business_days import Calendar
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.coverage import Coverage

from .family import IndexFamily

DAYS_WITHOUT_A_ROW = 5


def last_row_allowed(calendar: Calendar, day: date) -> date:
    """A stock whose last row is of this day or before has had none for five business days by the close of `day`."""
    for _ in range(DAYS_WITHOUT_A_ROW):
        day = calendar.before(day)
    return day


def vanished(family: IndexFamily, by: date, since: date = date.min) -> list[str]:
    """The constituents whose last row is from `since` to `by`. A predecessor that awaits its successor is not one."""
    rows = family.prices.row_on
    slots = np.flatnonzero((rows <= by.toordinal()) & (rows >= since.toordinal()))
    stocks = (family.stocks.get(key_code(key)) for key in family.prices.keys[slots].tolist())
    return sorted(stock.code for stock in stocks if stock and stock.holdings and not stock.delisted)


@exact
def coverage(family: IndexFamily, calendar: Calendar) -> Coverage | None:
    """None unless the ledger has opened, and knows TOPIX's members."""
    day, prices = family.last_close, family.prices
    if day is None or TOPIX not in family.indices.complete:
        return None
    members = [stock for stock in family.stocks.values() if TOPIX in stock.memberships]
    values = {
        s.code: s.memberships[TOPIX].factor * (s.unpriced or s.float_shares * prices.price(s.code)) for s in members
    }
    left_out = sorted(stock.code for stock in members if stock.unpriced)
    stale = [s.code for s in members if not (s.unpriced or s.delisted) and prices.last_traded(s.code) != day]
    whole, weights = sum(values.values(), ZERO) or Decimal(1), family.statements.latest_weights
    return Coverage(
        day,
        rounded(sum((values[code] for code in left_out), ZERO) / whole, 8),
        tuple(left_out),
        rounded(sum((values[code] for code in stale), ZERO) / whole, 8),
        tuple(code for code in vanished(family, last_row_allowed(calendar, day)) if code in values),
        weights,
        max((day - weights).days, 0) if weights else None,
    )
