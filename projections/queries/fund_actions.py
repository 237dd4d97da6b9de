"""What bears on a fund's own shares: corporate actions, and how much of each stock the market trades."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from .view import View

# In the order in which they act on one morning
KINDS = ("dividend", "spin_off", "split", "paid_allotment", "rights_offering", "merger", "successor_listing")


class Action(NamedTuple):
    id: str
    kind: str
    code: str
    date: dt.date
    stands: bool = True  # it is neither revised nor withdrawn
    other: str | None = None
    shares: int | None = None
    ratio: Decimal | None = None
    price: Decimal | None = None
    amount: Decimal | None = None


def actions_since(view: View, day: dt.date) -> list[Action]:
    query = """SELECT id, kind, code, coalesce(effective, date), revised_by IS NULL, other, shares, ratio, price, amount
        FROM notices WHERE list_contains($1::VARCHAR[], kind) AND coalesce(effective, date) >= $2"""
    return [Action(*row) for row in view.rows(query, list(KINDS), day)]


def final_dividends(view: View, day: dt.date) -> list[Action]:
    """As the dividends that they determine."""
    query = """SELECT id, code, date, amount FROM notices
        WHERE kind = 'dividend_final' AND date >= ? AND revised_by IS NULL ORDER BY announced, position"""
    return [Action(name, "dividend", code, on, amount=amount) for name, code, on, amount in view.rows(query, day)]


def traded_values(view: View, days: int) -> list[tuple[str, int, int, dt.date, dt.date]]:
    """Over the last closes: each code's traded value, the number of days that give one, and their first and last."""
    query = """SELECT code, sum(traded_value), count(*), min(date), max(date) FROM closes WHERE traded_value IS NOT NULL
        AND date >= (SELECT min(date) FROM (SELECT DISTINCT date FROM levels ORDER BY date DESC LIMIT ?))
        GROUP BY code"""
    return view.rows(query, days)
