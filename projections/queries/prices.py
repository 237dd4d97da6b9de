"""The prices at which stocks were counted, and those that their notices name."""

from datetime import date
from decimal import Decimal

from .view import View

_PRICES = """SELECT date, key, price, 1 AS rank FROM raw.carried WHERE known(position) AND {0}
    UNION ALL SELECT date, key, coalesce(quote, close), 0 FROM raw.closes WHERE known(position) AND {0}"""


def prices_on(view: View, day: date) -> dict[str, Decimal]:
    """The price of each stock that traded on that day, or was in an index."""
    query = f"""SELECT code, yen(arg_max(price, rank)) FROM ({_PRICES.format("date = $1")})
        JOIN raw.codes USING (key) WHERE price > 0 GROUP BY code"""
    return dict(view.rows(query, day))


def last_prices(view: View, codes: list[str], day: date) -> dict[str, tuple[Decimal, date]]:
    """Each of these stocks' last price by that day, with its date."""
    chosen = "date <= $1 AND key IN (SELECT key FROM raw.codes WHERE list_contains($2::VARCHAR[], code))"
    query = f"""SELECT code, yen(arg_max(price, (date, rank))), max(date) FROM ({_PRICES.format(chosen)})
        JOIN raw.codes USING (key) WHERE price > 0 GROUP BY code"""
    return {code: (price, on) for code, price, on in view.rows(query, day, codes)} if codes else {}


def price_path(view: View, code: str, first: date, last: date) -> dict[date, Decimal]:
    chosen = "date BETWEEN $2 AND $3 AND key IN (SELECT key FROM raw.codes WHERE code = $1)"
    query = f"SELECT date, yen(arg_max(price, rank)) FROM ({_PRICES.format(chosen)}) WHERE price > 0 GROUP BY date"
    return dict(view.rows(query, code, first, last))


def notice_prices(view: View) -> dict[str, Decimal]:
    return dict(view.rows("SELECT id, price FROM raw.notices WHERE known(position) AND price IS NOT NULL"))


def names_on(view: View, day: date) -> dict[str, str]:
    query = "SELECT code, arg_max(name, position) FROM raw.stocks WHERE known(position) AND date <= ? GROUP BY code"
    return dict(view.rows(query, day))
