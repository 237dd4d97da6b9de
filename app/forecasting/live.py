"""Indicative price index levels from a stream of trades and quotes. Nothing is recorded."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

import orjson

from indexledger.access.archive import Archive
from indexledger.access.repository import load
from indexledger.adapters.readers.cells import TOKYO, as_text, parse_price_units
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.times import from_epoch
from indexledger.domain.errors import NotFoundError, Problem
from indexledger.domain.values.business_days import Calendar
from indexledger.domain.values.codes import parse_code
from indexledger.domain.values.trading_hours import sessions

from .intraday import Intraday
from .mornings import next_morning

Tick = bytes | str | Mapping[str, Any]


@lru_cache(maxsize=2**17, typed=True)
def _units(price: Any) -> int:
    return parse_price_units(as_text(price))


class _Session:
    def __init__(self, log: EventLog, indices: list[str]) -> None:
        _, family, register, _ = load(log)
        if not family.indices.bmv:
            raise NotFoundError("The ledger has no index with a close yet.")
        family, self.day = next_morning(family, Archive(log, register))
        self.hours = sessions(Calendar(), self.day)
        self.close = self.hours[-1][1]
        self.market, self._known = Intraday(family), family.codes.known
        self.cadences = {
            i: rules.cadence
            for i, rules in self.market.rules.items()
            if rules.cadence and (not indices or i in indices)
        }
        if not self.cadences:
            raise NotFoundError(
                "None of these indices has live levels; TOPIX Micro Cap is published only at the close."
            )
        self.code = lru_cache(maxsize=2**16, typed=True)(self._code)
        self.second = lru_cache(maxsize=64, typed=True)(self._second)
        self._prices = family.prices

    def _code(self, value: Any) -> str:
        code = parse_code(as_text(value))
        if code not in self._known and self._prices.find(code) is None:
            raise ValueError(f"unknown code {code}")
        return code

    def _second(self, value: Any) -> int:
        """Seconds since midnight in Tokyo."""
        if isinstance(value, str):
            moment = (
                datetime.combine(self.day, time.fromisoformat(value))
                if ":" in value[:3]
                else datetime.fromisoformat(value)
            )
        elif type(value) in (int, float):
            moment = from_epoch(value / 1000 if value > 1e11 else value, TOKYO)
        else:
            raise ValueError("`time` is not a time")
        moment = moment.astimezone(TOKYO) if moment.tzinfo else moment
        if moment.date() != self.day:
            raise ValueError(f"the tick is of {moment.date()}, but the next day to close is {self.day}")
        return moment.hour * 3600 + moment.minute * 60 + moment.second

    def levels(self, second: int, indices: Iterable[str]) -> Iterator[dict[str, Any]]:
        moment = datetime.combine(self.day, time(), TOKYO) + timedelta(seconds=second)
        for index, level in self.market.levels(indices).items():
            yield {"time": moment, "index_id": index, "level": level}

    def passing(self, after: int, through: int) -> Iterator[dict[str, Any]]:
        """The levels that fall due in a stretch with no ticks. One that would only repeat is given once."""
        due: dict[int, list[str]] = {}
        for index, cadence in self.cadences.items():
            for start, end in self.hours:
                second = min((max(after, start) // cadence + 1) * cadence, end)
                # A session's last level waits for its closing auction, whose trades bear that very second.
                if after <= end and (second < through if second == end else second <= through):
                    due.setdefault(second, []).append(index)
                if after <= end:
                    break
        for second in sorted(due):
            yield from self.levels(second, due[second])

    def last_second(self, now: int) -> int:
        """The time of the levels that end the stream: the next second within the trading hours."""
        return next((max(start, min(now + 1, end)) for start, end in self.hours if now <= end), self.close)


def live_levels(
    log: EventLog, ticks: Iterable[Tick], indices: list[str], on_error: Callable[[Problem], None]
) -> Iterator[dict[str, Any]]:
    """The ticks' own times drive the cadence, so a recorded day replays exactly as it ran."""
    session = _Session(log, indices)
    prices, now, last_time, second = session.market.ticks, -1, None, 0
    after_hours = 0
    for row, line in enumerate(ticks, 1):
        try:
            tick = orjson.loads(line) if isinstance(line, bytes | str) else line
            code, price = session.code(tick["code"]), _price(tick)
            when = tick.get("time")
            if when is None:
                second = min(_wall_clock(session.day, tick), session.close)
            elif when != last_time:
                second, last_time = session.second(_to_the_second(when)), when
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
            if not isinstance(line, bytes | str) or line.strip():
                on_error(
                    Problem(_cause(error), 'give {"time": "09:00:01", "code": "7203", "price": 2500}', "ticks", row)
                )
            continue
        if second > session.close:
            after_hours += 1
            continue
        if second > now:
            yield from session.passing(now, second) if now >= 0 else ()
            now = second
        if price:
            prices[code] = price
    yield from session.levels(session.close if after_hours else session.last_second(now), session.cadences)
    if after_hours:
        warnings.warn(f"{after_hours:,} tick(s) came after the close, and were passed over.", stacklevel=2)


def _price(tick: Mapping[str, Any]) -> int | None:
    """A quote outranks a trade on the same line; a later trade ends the quote. None is no trade."""
    for name in ("quote", "price", "close", "trade"):
        if (value := tick.get(name)) is not None and value != "":
            return _units(value)
    if "close" not in tick:
        raise KeyError("price")
    return None


def _to_the_second(when: Any) -> Any:
    if type(when) is str and "." in when:
        whole, _, rest = when.partition(".")
        return whole + rest.lstrip("0123456789")
    return when.isoformat() if isinstance(when, datetime | time) else when


def _wall_clock(day: date, tick: Mapping[str, Any]) -> int:
    if tick.get("date") not in (None, day, day.isoformat()):
        raise ValueError(f"the tick is of {tick['date']}, but the next day to close is {day}")
    now = datetime.now(TOKYO)
    return now.hour * 3600 + now.minute * 60 + now.second


def _cause(error: Exception) -> str:
    if isinstance(error, orjson.JSONDecodeError | TypeError | AttributeError):
        return "this is not a JSON object with plain values"
    return f"`{error.args[0]}` is missing" if isinstance(error, KeyError) else str(error)
