"""The fund and the date that a PCF or a download gives above its header."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from indexledger.adapters.readers.cells import tidy
from indexledger.adapters.readers.tables.figure_headings import bare
from indexledger.adapters.readers.tables.holding_columns import is_as_of
from indexledger.adapters.readers.tables.notices import code_cell
from indexledger.adapters.readers.tables.table import Table
from indexledger.domain.errors import refusal

_IN_ONE_CELL = re.compile(
    r"(?:基準日|as of) ?:? ?(\w.*\d.*?)\)?$|(\d{4}[-/.年][\d/.月-]+日?) ?(?:現在|時点|基準)", re.I
)


class Preamble(NamedTuple):
    fund: str = ""
    date: dt.date | None = None
    is_close: bool = False  # the date is that of the prices, and not the morning in force


def is_label(cell: str) -> bool:
    return bare(cell) in ("etfcode", "funddate") or is_as_of(cell)


def read_preamble(table: Table) -> Preamble:
    found = Preamble()
    for row, label, text in _labelled(list(islice(table.sheet.rows(), table.header.row - 1))):
        try:
            if bare(label) == "etfcode":
                found = found._replace(fund=code_cell(text))
            elif found.date is None or not is_as_of(label):
                found = found._replace(date=table.day(text), is_close=is_as_of(label))
        except ValueError as error:
            raise refusal(f"`{label}`: {error}", "correct the cell", table.name, row) from None
    return found


def _labelled(rows: list[list[str]]) -> Iterator[tuple[int, str, str]]:
    """Each label with its value and that value's row. A PCF has the value below, and a download beside it."""
    filled = [(number, list(map(tidy, row))) for number, row in enumerate(rows, 1) if any(map(tidy, row))]
    for place, (number, row) in enumerate(filled):
        for at, cell in enumerate(row):
            if is_label(cell):
                beside = row[at + 1] if at + 1 < len(row) else ""
                if re.search(r"\d", beside) or place + 1 == len(filled):
                    yield number, cell, beside
                else:
                    under, below = filled[place + 1]
                    yield under, cell, below[at] if at < len(below) else ""
            elif dated := _IN_ONE_CELL.search(cell):
                yield number, "as of", dated[1] or dated[2]
