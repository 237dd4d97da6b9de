"""Published levels, from which indices can take their opening ones."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.vendors.jquants_indices import index_labelled, total_return_of
from indexledger.domain.events.log_entry import Source

from .table import Parser, Table


class PublishedLevel(NamedTuple):
    index_id: str
    date: date
    level: Decimal
    total_return: Decimal | None
    source: Source


def read_levels_by_index(table: Table) -> Iterator[PublishedLevel]:
    """A total return series may have a row of its own, which is joined to its price index's."""
    parsers: dict[str, Parser] = {
        **dict.fromkeys(("level", "total_return"), cells.parse_number),
        "date": table.day,
        "index": cells.tidy,
    }
    table.check_columns(parsers, own_format=False)
    problems = table.problems.count
    rows = list(table.records(parsers, required=("date", "index", "level")))
    if not rows and table.problems.count == problems:
        remedy = "add a row for each index that opens, or leave the file out"
        table.add_problem(table.header.row, "the table of levels has no rows", remedy)
    returns: dict[tuple[str, date], Decimal] = {}
    for row, one in rows:
        index = total_return_of(one["index"])
        if index and returns.setdefault((index, one["date"]), one["level"]) != one["level"]:
            table.add_problem(row, f"{index} has two total return levels on {one['date']}", "keep one row")
    priced = {(index_labelled(one["index"]), one["date"]) for _, one in rows}
    for row, one in rows:
        index, day = index_labelled(one["index"]), one["date"]
        if (total_return_of(one["index"]), day) not in priced:
            total_return = one.get("total_return") or returns.get((index, day))
            yield PublishedLevel(index, day, one["level"], total_return, table.source(row))
