"""JPX's weight file, listed issues and delistings, and any other table of weights."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Literal, NamedTuple

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.issue_lists import IssueList, last_digit
from indexledger.adapters.readers.tables.notices import code_cell
from indexledger.adapters.readers.tables.table import Parser, Table
from indexledger.adapters.readers.tables.vocabulary import listed_type, parse_category, parse_tier, segment_named
from indexledger.domain.catalogue.indices import id_named
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.catalogue.sectors import SECTORS, sector_code
from indexledger.domain.events.facts import Issue
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.arithmetic import ZERO, exact

__all__ = ["Delisted", "IssueList", "joined", "read_delistings", "read_lists", "with_pages_joined"]

_OF_TOPIX = re.compile(r"topix(?![ -]?(?:\d|core|large|mid|small))")
_FOR_SHARES = re.compile(r"合併|完全子会社|株式交換|株式移転|merger|wholly.owned|(share|stock) (exchange|transfer)")


class Delisted(NamedTuple):
    code: str
    date: dt.date
    reason: str
    source: Source

    @property
    def may_have_heir(self) -> bool:
        return bool(_FOR_SHARES.search(self.reason.lower()))


def read_delistings(table: Table) -> Iterator[Delisted]:
    parsers: dict[str, Parser] = {"delisting_date": table.day, "code": code_cell, "delisting_reason": cells.parse_text}
    table.check_columns(parsers, own_format=False)
    for row, fields in table.records(parsers, required=("delisting_date", "code")):
        yield Delisted(fields["code"], fields["delisting_date"], fields.get("delisting_reason", ""), table.source(row))


def _weight(text: str) -> Decimal:
    weight = cells.parse_proportion(text)
    if not 0 <= weight <= 100:
        raise ValueError(f"{text!r} is not a weight")
    return weight


def _sector_named(text: str) -> str:
    """Empty for the code of no sector, as a fund has."""
    code = sector_code(cells.tidy(text).removesuffix(".0"))
    return SECTORS[code].name if code else ""


@exact
def read_lists(table: Table) -> list[IssueList]:
    """One list for each date and index in the table."""
    sort: Literal["weights", "issues"] = "weights" if table.sort == "weights" else "issues"
    parsers: dict[str, Parser] = {
        **dict.fromkeys(("name", "sector", "segment", "market_code"), cells.parse_text),
        "date": table.day,
        "code": code_cell,
        "sector_code": _sector_named,
        "tier": parse_tier,
        "weight": _weight,
    }
    if sort == "weights":
        parsers["index"] = lambda text: id_named(cells.tidy(text))
    else:
        parsers["product_category"] = parse_category
    table.check_columns(parsers, own_format=False)
    is_jpx = sort == "weights" and _is_weight_file(table)
    by_date: dict[tuple[dt.date, str], tuple[int, dict[str, Issue]]] = {}
    for row, fields in table.records(parsers, required=("date", "code", "weight", "index")):
        code, name, market = (
            fields["code"],
            fields.get("name", ""),
            fields.get("segment") or fields.get("market_code", ""),
        )
        kind = listed_type(code, name, market, fields.get("product_category", "common")) if sort == "issues" else ""
        issue = Issue(
            code,
            name,
            fields.get("sector") or fields.get("sector_code", ""),
            segment_named(market),
            kind,
            fields.get("tier", ""),
            fields.get("weight"),
            None,
        )
        issues = by_date.setdefault((fields["date"], fields.get("index", TOPIX if is_jpx else "")), (row, {}))[1]
        if issues.setdefault(code, issue) != issue:
            table.add_problem(row, f"{code} is in the list twice, with different figures", "keep one row")
    lists = [
        IssueList(sort, day, tuple(issues[c] for c in sorted(issues)), table.source(row), index)
        for (day, index), (row, issues) in by_date.items()
    ]
    lists = [_as_fractions(one) for one in lists]
    if sort == "issues" or is_jpx:
        return lists
    digit = last_digit(issue.weight for one in lists for issue in one.issues)
    return [one._replace(digit=digit) for one in lists]


def _is_weight_file(table: Table) -> bool:
    """Only JPX's own marks show that weights which name no index are TOPIX's."""
    heading = cells.tidy(table.header.cells[table.columns["weight"]]).lower()
    return "index" not in table.columns and ("tier" in table.columns or bool(_OF_TOPIX.search(heading)))


def joined(one: tuple[Issue, ...], other: tuple[Issue, ...]) -> tuple[Issue, ...] | None:
    """Two parts of one list, such as the pages of a response. None if they disagree about a stock."""
    issues = {issue.code: issue for issue in one}
    if any(issues.setdefault(issue.code, issue) != issue for issue in other):
        return None
    return tuple(issues[code] for code in sorted(issues))


def with_pages_joined(lists: list[IssueList]) -> list[IssueList]:
    whole: list[IssueList] = []
    first: dict[dt.date, int] = {}
    for one in lists:
        at = first.setdefault(one.date, len(whole)) if one.sort == "issues" else len(whole)
        if at < len(whole) and (issues := joined(whole[at].issues, one.issues)):
            whole[at] = whole[at]._replace(issues=issues)
        else:
            whole.append(one)
    return whole


def _as_fractions(weights: IssueList) -> IssueList:
    """Weights that add up to about 100 are per cent without the sign."""
    if weights.total_weight < 2:
        return weights
    return weights._replace(issues=tuple(replace(i, weight=(i.weight or ZERO).scaleb(-2)) for i in weights.issues))
