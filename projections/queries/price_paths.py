"""One stock's price on each day, for following a difference in its shares."""

from datetime import date
from decimal import Decimal

from .prices import _PRICES
from .view import View


def price_path(view: View, code: str, first: date, last: date) -> dict[date, Decimal]:
    chosen = "date BETWEEN $2 AND $3 AND key IN (SELECT key FROM raw.codes WHERE code = $1)"
    query = f"SELECT date, yen(arg_max(price, rank)) FROM ({_PRICES.format(chosen)}) WHERE price > 0 GROUP BY date"
    return dict(view.rows(query, code, first, last))
