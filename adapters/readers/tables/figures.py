"""A dated table of listed shares, or one of FFW such as JPX's list."""

from datetime import date
from decimal import Decimal

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.issue_lists import IssueList
from indexledger.domain.catalogue.sectors import SECTORS, sector_code
from indexledger.domain.events.facts import Issue
from indexledger.domain.values.arithmetic import MAX_SHARES, exact

from .notices import code_cell, sector_cell
from .table import Parser, Table
from .vocabulary import parse_segment, parse_type


def _listed_shares(text: str) -> Decimal:
    if not 0 < (shares := cells.parse_whole(text)) < MAX_SHARES:
        raise ValueError(f"{text!r} is not a number of listed shares")
    return Decimal(shares)


def _ffw(text: str) -> Decimal:
    if not 0 <= (ffw := cells.parse_proportion(text)) <= 1:
        raise ValueError(f"{text!r} is not between 0 and 1; write 35% as 0.35, or with its sign")
    return ffw


def _sector(text: str) -> str:
    return SECTORS[code].name if (code := sector_code(sector_cell(text))) else ""


@exact
def read_figures(table: Table) -> list[IssueList]:
    """One list for each date in the table."""
    parsers: dict[str, Parser] = {
        "date": table.day,
        "code": code_cell,
        "name": cells.parse_text,
        "segment": parse_segment,
        "type": parse_type,
        "sector": _sector,
        **({"ffw": _ffw} if "ffw" in table.columns else {"listed_shares": _listed_shares}),
    }
    is_jpx = any("english" in heading.lower() for heading in table.header.cells)
    table.check_columns(parsers, own_format=not is_jpx)
    days: dict[date, tuple[int, dict[str, Issue]]] = {}
    for row, fields in table.records(parsers, required=("date", "code", "listed_shares", "ffw")):
        name, sector, segment, kind = (fields.get(key, "") for key in ("name", "sector", "segment", "type"))
        code, shares = fields["code"], fields.get("listed_shares")
        issue = Issue(code, name, sector, segment, kind, "", None, None, shares, fields.get("ffw"))
        if days.setdefault(fields["date"], (row, {}))[1].setdefault(code, issue) != issue:
            table.add_problem(row, f"{code} is in the list twice, with different figures", "keep one row")
    return [
        IssueList("figures", day, tuple(issues[code] for code in sorted(issues)), table.source(row))
        for day, (row, issues) in days.items()
    ]
