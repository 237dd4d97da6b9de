"""Writes the CSV files of an audit pack. `pack_readme.html` describes them, and `pack_check.py` reads them."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import orjson

from indexledger.adapters.exports.text import write_csv
from indexledger.domain.events.log_entry import LogEntry
from indexledger.domain.values.arithmetic import ZERO, exact, from_units, plain

from .pack_check import event_fields
from .pack_days import PackDay

_TERMS = ("shares_change", "price", "amount", "dividend_shares", "dividend")
_LEVELS = ("level", "total_return", "market_value", "bmv", "total_return_bmv", "constituents")
_COLUMNS = {
    "constituents": ("date", "code", "name", "index_shares"),
    "adjustments": ("date", "code", "kind", "notice", *_TERMS, "rule"),
    "bmv_steps": (
        *("date", "previous_market_value", "amount", "dividend"),
        *("old_bmv", "bmv", "old_total_return_bmv", "total_return_bmv"),
    ),
    "levels": ("date", *_LEVELS),
}
_CLOSES = "\ufeffdate,code,basis,price,index_shares,market_value\r\n"
_NOTICE = ("id", "revises", "announced", "kind", "code", "date")
_WARNING = ("date", "kind", "code", "index_id", "notice", "message")
_RECORD = ("source_file", "source_sha256", "source_row", "recorded_at", "actor", "position", "hash")


@exact
def write_days(folder: Path, days: Iterable[PackDay]) -> None:
    tables: dict[str, list[Sequence[Any]]] = {name: [] for name in _COLUMNS}
    eve: PackDay | None = None
    with (folder / "closes.csv").open("w", encoding="utf-8", newline="") as closes:
        closes.write(_CLOSES)
        for day, following in pairwise(chain(days, [None])):
            assert day
            closes.writelines(_closes(day, following))
            before = eve.shares if eve else {}
            changed = sorted(code for code in before | day.shares if before.get(code) != day.shares.get(code))
            tables["constituents"] += [(day.date, code, day.names[code], day.shares.get(code)) for code in changed]
            tables["adjustments"] += [
                (day.date, row["code"], row["kind"], row["notice"], *(Decimal(row[x]) for x in _TERMS), row["rule"])
                for row in day.adjustments
            ]
            tables["bmv_steps"].append(_step(eve, day))
            tables["levels"].append((day.date, *(Decimal(day.level[name]) for name in _LEVELS)))
            eve = day
    for name, rows in tables.items():
        _write(folder / f"{name}.csv", _COLUMNS[name], rows)


def _closes(day: PackDay, following: PackDay | None) -> Iterator[str]:
    """Only prices that count: those of the stocks with index shares, and of those that get some the next morning.

    These rows hold no user's text, and are too many for `write_csv`.
    """
    codes, when = {code for code, shares in day.shares.items() if shares}, day.date.isoformat()
    if following:
        entering = {row["code"] for row in following.adjustments if Decimal(row["shares_change"])}
        codes |= (entering - following.repriced) & day.prices.keys()
    for code in sorted(codes):
        (basis, units), shares = day.prices[code], day.shares.get(code, ZERO)
        price = from_units(units)
        yield f"{when},{code},{basis},{plain(price)},{plain(shares)},{plain(shares * price)}\r\n"


def _step(eve: PackDay | None, day: PackDay) -> Sequence[Any]:
    def figure(of: PackDay | None, name: str) -> Decimal | None:
        return Decimal(of.level[name]) if of else None

    sums = (sum((Decimal(row[name]) for row in day.adjustments), ZERO) for name in ("amount", "dividend"))
    return (
        day.date,
        figure(eve, "market_value"),
        *(Decimal(plain(total)) if eve else None for total in sums),
        *(figure(of, name) for name in ("bmv", "total_return_bmv") for of in (eve, day)),
    )


def write_events(folder: Path, entries: Sequence[LogEntry]) -> None:
    """The notices and then the warnings, both as rows and as they are stored."""
    lines = []
    for name, topic, first in (("notices", "notice.", _NOTICE), ("warnings", "warning.", _WARNING)):
        own = [entry.as_json() + b"\n" for entry in entries if entry.topic.startswith(topic)]
        rows = [event_fields(orjson.loads(line)) for line in own]
        columns = [*first, *sorted({key for row in rows for key in row} - {*first, *_RECORD}), *_RECORD]
        _write(folder / f"{name}.csv", columns, ([row.get(column) for column in columns] for row in rows))
        lines += own
    (folder / "events.jsonl").write_bytes(b"".join(lines))


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, columns, rows, excel=True)
