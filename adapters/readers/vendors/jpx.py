"""JPX's two lists: the weight file and the listed issues."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal
from typing import Literal, NamedTuple

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.tables.notices import code_cell
from indexledger.adapters.readers.tables.table import Parser, Table
from indexledger.adapters.readers.tables.vocabulary import listed_type, parse_tier, segment_named
from indexledger.domain.catalogue.sectors import SECTORS, sector_code
from indexledger.domain.events.facts import Issue, ListSort
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.arithmetic import ZERO, exact

_PUBLISHED_TO = Decimal("0.000001")


class IssueList(NamedTuple):
    sort: ListSort
    # Weights and listed issues are of a close, and JPX dates them by the calendar, so this may be a Sunday. The other
    # sorts are of a morning: the first on or after this day.
    date: dt.date
    issues: tuple[Issue, ...]
    source: Source
    index: str = ""  # the id of the index that a holdings file names, if it names one
    fund: str = ""  # the ETF's code, if the file gives it
    digit: Decimal | None = None  # the unit of the last digit given, of index shares or of weights other than JPX's

    @property
    def total_weight(self) -> Decimal:
        return sum((issue.weight or ZERO for issue in self.issues), ZERO)

    @property
    def is_partial(self) -> bool:
        """Whether the weights miss 100% by more than their rounding explains."""
        return self.sort == "weights" and abs(self.total_weight - 1) > Decimal("0.002")

    @property
    def rounded_away(self) -> list[str]:
        """The stocks whose weight is lost, or nearly, because the file was saved with fewer decimals than JPX's."""
        weights = {issue.code: issue.weight for issue in self.issues if issue.weight is not None}
        places = max((-int(weight.normalize().as_tuple().exponent) for weight in weights.values()), default=0)
        step = Decimal(1).scaleb(-max(places, 4))
        return [code for code, weight in weights.items() if weight <= step] if step > _PUBLISHED_TO else []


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
    """One list for each date in the table."""
    sort: Literal["weights", "issues"] = "weights" if table.sort == "weights" else "issues"
    parsers: dict[str, Parser] = {
        **dict.fromkeys(("name", "sector", "segment", "market_code"), cells.parse_text),
        "date": table.day,
        "code": code_cell,
        "sector_code": _sector_named,
        "tier": parse_tier,
        "weight": _weight,
    }
    table.check_columns(parsers, own_format=False)
    by_date: dict[dt.date, tuple[int, dict[str, Issue]]] = {}
    for row, fields in table.records(parsers, required=("date", "code", "weight")):
        code, name, market = (
            fields["code"],
            fields.get("name", ""),
            fields.get("segment") or fields.get("market_code", ""),
        )
        kind = listed_type(code, name, market) if sort == "issues" else ""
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
        issues = by_date.setdefault(fields["date"], (row, {}))[1]
        if issues.setdefault(code, issue) != issue:
            table.add_problem(row, f"{code} is in the list twice, with different figures", "keep one row")
    lists = [
        IssueList(sort, day, tuple(issues[c] for c in sorted(issues)), table.source(row))
        for day, (row, issues) in by_date.items()
    ]
    return [_as_fractions(one) for one in lists]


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
    return weights._replace(issues=tuple(replace(i, weight=(i.weight or ZERO) / 100) for i in weights.issues))
