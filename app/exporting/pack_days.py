"""Reads one index's days for an audit pack from the log, which keeps the digits that the SQL tables round away."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import orjson

from indexledger.adapters.store.mapper import data_of, date_of
from indexledger.domain.events.log_entry import DECISION_TOPICS, LogEntry
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.columns import NONE, unpack

Stored = dict[str, Any]


class PackDay(NamedTuple):
    """A close and the morning before it. `prices` gives each stock's basis and its price in billionths of a yen."""

    date: date
    adjustments: list[Stored]
    repriced: set[str]
    shares: dict[str, Decimal]
    names: dict[str, str]
    prices: dict[str, tuple[str, int]]
    level: Stored


def pack_days(entries: Iterable[LogEntry], index: str, first: date, last: date) -> Iterator[PackDay]:
    shares: dict[str, Decimal] = {}
    names: dict[str, str] = {}
    morning: Stored = {}
    closes: Stored = {}
    for entry in entries:
        if entry.topic in DECISION_TOPICS and date_of(entry) <= last:
            data = orjson.loads(data_of(entry))
            morning = data if entry.topic == "day.opened" else morning
            for stock in data.get("stocks", ()):
                shares.pop(stock["code"], None)
                for holding in stock["lines"]:
                    if index in holding["indices"]:
                        shares[stock["code"]] = Decimal(holding["shares"])
                names[stock["code"]] = stock["name"]
        elif entry.topic == "closes.recorded" and first <= date_of(entry) <= last:
            closes = orjson.loads(data_of(entry))
        elif entry.topic == "levels.published" and first <= (day := date_of(entry)) <= last:
            data = orjson.loads(data_of(entry))
            for level in (level for level in data["levels"] if level["index_id"] == index):
                terms = [row for row in morning.get("adjustments", ()) if index in row["indices"] and day > first]
                repriced = set(morning.get("reference_prices", ()))
                yield PackDay(day, terms, repriced, dict(shares), dict(names), _prices(closes, data), level)


def _prices(closes: Stored, published: Stored) -> dict[str, tuple[str, int]]:
    """A quote comes before a close. A carried price comes before both, as a stock may be frozen though it trades."""
    found: dict[str, tuple[str, int]] = {}
    for basis, codes, prices in (
        ("close", closes["codes"], closes["closes"]),
        ("quote", closes["codes"], closes["quotes"]),
        ("carried", published["carried_codes"], published["carried_prices"]),
    ):
        keys, units = unpack(codes), unpack(prices)
        pairs = zip(keys[units != NONE].tolist(), units[units != NONE].tolist(), strict=True)
        found |= {key_code(key): (basis, price) for key, price in pairs}
    return found
