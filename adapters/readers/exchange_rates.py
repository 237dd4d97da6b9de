"""Exchange rates by date, in yen for a unit of one other currency."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import islice, pairwise
from typing import Any, NamedTuple

from indexledger.adapters.readers.formats.containers import opened
from indexledger.adapters.readers.formats.frames import frame_sheet
from indexledger.adapters.readers.formats.sheet import Sheet
from indexledger.adapters.readers.tables.figure_headings import bare, name_and_unit
from indexledger.adapters.readers.tables.headers import SEARCHED_ROWS, Header
from indexledger.adapters.readers.tables.table import Table
from indexledger.domain.errors import Problems, refusal
from indexledger.domain.values.arithmetic import exact

from . import cells

# Where a table has several of these, the earliest wins.
_HEADINGS = (
    re.compile("(fx|exchange)?rate|fx|(為替)?レート|為替(相場)?"),
    re.compile("(公表)?仲値|ttm"),
    re.compile("[a-z]{3}jpyx?|(米?ドル|ユーロ)円?"),
    re.compile("close|終値|price"),
)
# A yen buys less than this of any major currency, and the won is worth more.
_INVERTED = Decimal("0.06")
_IN_YEN = "give yen a unit, as 150 for the dollar; a small currency may be given in yen for 100 or 10,000 units"


class Rates(NamedTuple):
    by_day: dict[date, Decimal]
    name: str
    notes: list[str]


@exact
def read_rates(thing: Any) -> Rates:
    """From a file, a data frame, a pandas series or a mapping of dates to rates."""
    problems, remedy = Problems(), "give a file with the columns `date` and `rate`"
    with opened(thing, in_memory=_in_memory, unnamed="<rates>", if_missing=remedy) as (_, name, sheets):
        tables = [table for sheet in sheets if _find_columns(table := Table(sheet, problems, list(sheet.notes)))]
        if not tables:
            raise refusal("it has no columns `date` and `rate`", "head the dates and the rates so", name)
        if len(tables) > 1:
            raise refusal(f"{tables[0].name} and {tables[1].name} both hold rates", "give one table", name)
        return Rates(_rates(tables[0]), tables[0].name, tables[0].notes)


def _in_memory(thing: Any, name: str) -> Sheet:
    if isinstance(thing, Mapping) or (hasattr(thing, "iloc") and not hasattr(thing, "columns")):
        rows = [["date", "rate"], *([cells.as_text(day), cells.as_text(rate)] for day, rate in thing.items())]
        return Sheet(name, "", lambda: map(list, rows), lambda limit: len(rows) > limit)
    if hasattr(thing, "iloc") or hasattr(thing, "__arrow_c_stream__"):
        return frame_sheet(thing, name)
    raise refusal(f"`fx` is {type(thing).__name__}, not rates", "give a path, a data frame or a dict of dates to rates")


def _find_columns(table: Table) -> bool:
    for number, row in enumerate(islice(table.sheet.rows(), SEARCHED_ROWS), 1):
        names = [name_and_unit(cell, {"日付け": "date"})[0] for cell in row]
        dates = [at for at, name in enumerate(names) if name == "date"]
        found = ([at for at, cell in enumerate(row) if heading.fullmatch(bare(cell))] for heading in _HEADINGS)
        rates = next(filter(None, found), [])
        if not (dates and rates):
            continue
        for name, places in (("date", dates), ("rate", rates)):
            if len(places) > 1:
                cause = f"the {name} could be {' or '.join(cells.tidy(row[at]) for at in places)}"
                raise refusal(cause, f"keep one, and head it `{name}`", table.name, number)
        if "code" in names and _HEADINGS[-1].fullmatch(bare(row[rates[0]])):
            raise refusal("it looks like stocks' prices", "head the exchange rates `rate`", table.name, number)
        table.sort, table.columns = None, {"date": dates[0], "rate": rates[0]}
        table.header = Header(number, row, None, table.columns)
        if bare(row[rates[0]]) != "rate" and len(row) > len(table.columns):
            table.notes.append(f"{table.name}: the rates are those under {cells.tidy(row[rates[0]])}")
        return True
    return False


def _rates(table: Table) -> dict[date, Decimal]:
    rates: dict[date, Decimal] = {}
    rows: dict[date, int] = {}
    # Only ratios of rates are used, so a heading's unit does not matter.
    for row, one in table.records({"date": table.day, "rate": _parse_rate}, required=("date",), as_given=("rate",)):
        day, rate = one["date"], one.get("rate")
        if rate is not None and rates.setdefault(day, rate) != rate:
            table.add_problem(
                row, f"{day} has two rates, {rates[day]} and {rate}", "keep one currency, and a row a day"
            )
        elif rate is not None:
            rows.setdefault(day, row)
    table.problems.raise_if_any()
    if not rates:
        raise refusal("it has no rates", "add a row for each day", table.name)
    if (highest := max(rates.values())) < _INVERTED:
        raise refusal(f"a rate of {highest:f} looks like units a yen, not yen a unit", _IN_YEN, table.name)
    if highest < 1:
        table.notes.append(f"{table.name}: every rate is under 1. They are taken as yen a unit, not units a yen.")
    for (before, old), (day, new) in pairwise(sorted(rates.items())):
        times, apart = max(new / old, old / new), (day - before).days
        move = f"the rate goes from {old:f} on {before} to {new:f} on {day}"
        if times >= (2 if apart <= 31 else 30):
            table.add_problem(rows[day], move, "correct the wrong one, and give every rate in the same unit")
        elif times > Decimal("1.1") and apart <= 7:
            table.notes.append(f"{table.name}: {move}; check both.")
    table.problems.raise_if_any()
    return rates


def _parse_rate(text: str) -> Decimal | None:
    if cells.tidy(text) == ".":  # some sources' mark for a day with no rate
        return None
    if not Decimal("1e-9") < (rate := cells.parse_number(text)) < 10**9:
        raise ValueError(f"{text!r} is not an exchange rate; leave the cell empty for a day with none")
    return rate
