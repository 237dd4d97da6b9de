"""Each stock's points over a period, worked out in columns.

A stock's points on a day are (its value - its value the day before - its adjustments' amounts) / BMV x base value.
Over all stocks that is the day's change in the unrounded level. Between two changes to a stock its index shares stay
put, so the days between need only a running sum of its price moves.
"""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .view import View

_DAYS_AT_ONCE = 250  # keeps the table of prices at some 10 MB, however long the period
_Columns = dict[str, NDArray[Any]]

# A row for each stretch of days in which a stock did not change. `life` tells apart the companies that had one code.
_STRETCHES = """
WITH changes AS (
    SELECT code, greatest(date, $2) AS since, position, name, sector, delisted,
        [holding.shares::DOUBLE FOR holding IN holdings IF list_contains(holding.indices, $1)][1] AS shares
    FROM raw.stocks WHERE known(position) AND date <= $3
    QUALIFY position = max(position) OVER (PARTITION BY code, greatest(date, $2))
), recodings AS (
    SELECT code, date AS since, list(DISTINCT date || ' ' || notice) AS links FROM raw.adjustments
    WHERE known(position) AND kind = 'code_change' AND date > $2 AND date <= $3 AND (shares_change != 0 OR dividend = 0)
    GROUP BY ALL
), marked AS (
    SELECT *, lag(shares) OVER days AS shares_before, lead(since) OVER days AS until,
        lag(delisted) OVER days AND NOT delisted
            AND (lag(name) OVER days != name OR lag(links) OVER days IS NOT NULL) AS reused
    FROM changes LEFT JOIN recodings USING (code, since) WINDOW days AS (PARTITION BY code ORDER BY since)
), stretches AS (
    SELECT *, count(*) FILTER (reused) OVER (PARTITION BY code ORDER BY since) AS life FROM marked
    QUALIFY count(shares) OVER (PARTITION BY code) > 0
), held AS (
    SELECT *, dense_rank() OVER (ORDER BY code, life, sector) - 1 AS part FROM stretches
)"""
# Each amount in points.
_BOOKED = """SELECT a.code, a.date, a.amount::DOUBLE * i.base_value::DOUBLE / l.bmv::DOUBLE AS points
    FROM raw.adjustments a JOIN levels l USING (date) JOIN indices i USING (index_id)
    WHERE known(a.position) AND list_contains(a.indices, $1) AND l.index_id = $1 AND a.date > $2 AND a.date <= $3
        AND a.amount != 0 AND l.bmv > 0"""
_EPOCH = date(1970, 1, 1)
_DAY = "({} - DATE '1970-01-01')::INTEGER"


class Contribution(NamedTuple):
    """A stock's points while it had one code and one sector."""

    stock: int  # the same for each part of one company, through changes of code
    code: str
    name: str
    sector: str
    latest: tuple[bool, date]  # the company's last part has the greatest
    points: Decimal


def contributions(view: View, index: str, first: date, last: date) -> tuple[list[Contribution], Decimal | None]:
    """The stocks' points, and those of any level corrections."""
    days = _columns(
        view,
        f"""SELECT {_DAY.format("date")} AS day, coalesce(base_value::DOUBLE / nullif(bmv, 0)::DOUBLE, 0) AS per_yen
        FROM levels JOIN indices USING (index_id) WHERE index_id = ? AND date BETWEEN ? AND ? ORDER BY date""",
        index,
        first,
        last,
    )
    stretches = _columns(
        view,
        f"""{_STRETCHES} SELECT part, code, life, name, sector, delisted, coalesce(key, -1) AS key,
            coalesce(array_to_string(links, chr(10)), '') AS links, {_DAY.format("since")} AS since,
            {_DAY.format("coalesce(until, $3 + 1)")} AS until, shares IS NOT NULL AS member,
            coalesce(shares, 0) AS shares, coalesce(shares_before, 0) AS shares_before, coalesce(booked, 0) AS booked
        FROM held LEFT JOIN raw.codes USING (code) LEFT JOIN (
            SELECT h.code, h.since, fsum(a.points) AS booked FROM ({_BOOKED}) a
            JOIN held h ON a.code = h.code AND a.date >= h.since AND a.date < coalesce(h.until, $3 + 1) GROUP BY ALL
        ) USING (code, since) ORDER BY part, since""",
        index,
        first,
        last,
    )
    points = _moves(view, days, stretches) - stretches["booked"]
    corrections = view.value(f"SELECT -fsum(points) FROM ({_BOOKED}) WHERE code = ''", index, first, last)
    return _parts(stretches, points), None if corrections is None else Decimal(corrections)


def _columns(view: View, query: str, *parameters: Any) -> _Columns:
    return {
        name: np.asarray(column) for name, column in view.connection.execute(query, parameters).fetchnumpy().items()
    }


def _moves(view: View, days: _Columns, stretches: _Columns) -> NDArray[np.float64]:
    """Each stretch's change in value, from the close before it to its last, with each day at that day's BMV."""
    keys, column = np.unique(stretches["key"], return_inverse=True)
    begins, ends = (np.searchsorted(days["day"], stretches[name]) for name in ("since", "until"))
    shares, before, points = stretches["shares"], stretches["shares_before"], np.zeros(len(column))
    for offset in range(0, len(days["day"]) - 1 if len(keys) else 0, _DAYS_AT_ONCE):
        some = slice(offset, offset + _DAYS_AT_ONCE + 1)
        prices, per_yen = _prices(view, days["day"][some], keys), days["per_yen"][some]
        running = np.zeros_like(prices)
        np.cumsum(np.diff(prices, axis=0) * per_yen[1:, None], axis=0, out=running[1:])
        low, high = (np.clip(at - offset, 0, len(prices) - 1) for at in (begins, ends - 1))
        points += shares * (running[high, column] - running[low, column])
        new = np.flatnonzero((begins > offset) & (begins < offset + len(prices)))
        day, stock = begins[new] - offset, column[new]
        points[new] += (shares[new] * prices[day, stock] - before[new] * prices[day - 1, stock]) * per_yen[day]
    return points


def _prices(view: View, days: NDArray[Any], keys: NDArray[Any]) -> NDArray[np.float64]:
    """Yen, a row a day and a column a stock. A carried price outranks a close, as it does in the level."""
    prices = np.zeros((int(days[-1] - days[0]) + 1, len(keys)))  # a row a calendar day, at first
    for table, price in (("closes", "coalesce(quote, close, 0)"), ("carried", "price")):
        found = _columns(
            view,
            f"""SELECT (date - $1)::INTEGER * $3::INTEGER + place AS cell, {price} AS units FROM raw.{table} JOIN (
                SELECT unnest(keys)::INTEGER AS key, generate_subscripts(keys, 1)::INTEGER - 1 AS place
                FROM (SELECT string_split($4, ' ') AS keys)
            ) USING (key) WHERE date BETWEEN $1 AND $2 AND known(position)""",
            _date(days[0]),
            _date(days[-1]),
            len(keys),
            " ".join(map(str, keys.tolist())),  # DuckDB is slow to take a long list from Python
        )
        prices.ravel()[found["cell"]] = found["units"]
    return np.asarray(prices[days - days[0]] / 1e9)


def _date(day: Any) -> date:
    return date.fromordinal(_EPOCH.toordinal() + int(day))


def _parts(stretches: _Columns, points: NDArray[np.float64]) -> list[Contribution]:
    part, code, life = stretches["part"], stretches["code"], stretches["life"]
    lasts = np.flatnonzero(np.diff(part, append=-1)).tolist()
    totals, was_member = np.bincount(part, points), np.bincount(part, stretches["member"]) > 0
    company = {(code[at], life[at]): number for number, at in enumerate(lasts)}
    linked: dict[str, set[tuple[str, int]]] = {}
    for at in np.flatnonzero(stretches["links"] != "").tolist():
        for link in stretches["links"][at].split("\n"):
            linked.setdefault(link, set()).add((code[at], life[at]))
    for pair in (pair for pair in linked.values() if len(pair) == 2):
        old, new = (company[side] for side in sorted(pair))
        company = {side: new if number == old else number for side, number in company.items()}
    return [
        Contribution(
            company[code[at], life[at]],
            code[at],
            stretches["name"][at],
            stretches["sector"][at],
            (not stretches["delisted"][at], _date(stretches["since"][at])),
            Decimal(total),
        )
        for at, total, member in zip(lasts, totals.tolist(), was_member.tolist(), strict=True)
        if member or abs(total) > 1e-9
    ]
