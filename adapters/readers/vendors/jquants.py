"""J-Quants' dividend reports."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.tables.table import Parser, Table
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.codes import parse_code

_NEW, _REVISED, _DELETED = 1, 2, 3
_DETERMINED, _FORECAST = 1, 2


class DividendReport(NamedTuple):
    announced: date
    time: str
    reference: str
    action: str  # CARefNo: the number of the dividend's first report, through every revision and deletion
    deleted: bool
    determined: bool
    code: str
    ex_date: date | None
    amount: Decimal | None
    source: Source

    @property
    def order(self) -> tuple[date, str, int, str]:
        return self.announced, self.time, len(self.reference), self.reference


def _reference(text: str) -> str:
    number = cells.tidy(text).removesuffix(".0")
    if re.fullmatch(r"\d\.\d+E\+\d+", number, re.IGNORECASE):
        raise ValueError(f"{text!r} has lost digits in a spreadsheet; format the column as text")
    return number


def _time(text: str) -> str:
    if found := re.search(r"(\d\d?):(\d\d)(?::[\d.]+)? ?([AP]M)?", cells.tidy(text).upper()):
        hour = int(found[1]) % 12 + 12 * (found[3] == "PM") if found[3] else int(found[1])
        return f"{hour:02}:{found[2]}"
    return ""


def _one_of(*codes: int) -> Parser:
    def parse(text: str) -> int:
        if (code := cells.parse_whole(text)) not in codes:
            raise ValueError(f"{text!r} is not one of J-Quants' codes, {', '.join(map(str, codes))}")
        return code

    return parse


def read_dividend_reports(table: Table) -> Iterator[DividendReport]:
    parsers: dict[str, Parser] = {
        **dict.fromkeys(("reference", "revised_reference"), _reference),
        **dict.fromkeys(("announced", "ex_date"), table.day),
        "announced_time": _time,
        "status": _one_of(_NEW, _REVISED, _DELETED),
        "forecast": _one_of(_DETERMINED, _FORECAST),
        "code": lambda text: parse_code(cells.tidy(text)),
        "dividend_rate": cells.parse_number,
    }
    table.check_columns(parsers, own_format=False)
    for row, fields in table.records(parsers, required=("reference", "announced", "code")):
        if fields.get("status", _NEW) != _NEW and "revised_reference" not in fields:
            table.add_problem(
                row, "it revises or deletes a report, but has no CARefNo to say which", "keep that column"
            )
            continue
        yield DividendReport(
            fields["announced"],
            fields.get("announced_time", ""),
            fields["reference"],
            fields.get("revised_reference", fields["reference"]),
            fields.get("status") == _DELETED,
            fields.get("forecast", _DETERMINED) == _DETERMINED,
            fields["code"],
            fields.get("ex_date"),
            fields.get("dividend_rate"),
            table.source(row),
        )
