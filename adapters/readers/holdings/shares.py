"""The one reader of a fund's shares and of index shares, for `import` and for `reconcile`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.issue_lists import IssueList, last_digit
from indexledger.adapters.readers.tables.exact_figures import figure_parser
from indexledger.adapters.readers.tables.figure_headings import name_and_unit, power_named
from indexledger.adapters.readers.tables.holding_columns import KNOWN, is_as_of
from indexledger.adapters.readers.tables.notices import code_cell
from indexledger.adapters.readers.tables.table import Parser, RowTest, Table
from indexledger.adapters.readers.vendors.jquants_indices import index_labelled
from indexledger.domain.errors import refusal
from indexledger.domain.events.facts import Issue
from indexledger.domain.values.arithmetic import MAX_PRICE, ZERO, exact
from indexledger.domain.values.business_days import DAY

from .funds import INDEX_OF, fund_in_name
from .other_assets import OtherAssets, is_yen
from .preamble import Preamble, read_preamble

_UNDATED = (
    "add a column `date`, the morning from which they are in force; "
    "for a frame of pyjpx-etf, .assign(date=etf.info.date, fund=etf.info.code)"
)


@dataclass
class Held:
    """One fund's or index's shares on one day. Each count has the digits that the file gave it, and may be 0."""

    date: date | None  # as the file gives it
    is_close: bool  # the date is that of the prices, so the shares are in force from the next morning
    index: str
    fund: str
    row: int
    issues: dict[str, Issue] = field(default_factory=dict)


@exact
def read_share_lists(table: Table) -> list[IssueList]:
    """The lists to import, each dated by the morning from which it is in force."""
    is_fund, before, lists = table.sort == "fund", table.problems.count, []
    found = read_shares(table)
    digit = None if is_fund else last_digit(issue.shares for held in found for issue in held.issues.values())
    for held in found:
        if held.date is None:
            raise refusal("these holdings have no date", _UNDATED, table.name, table.header.row)
        issues = tuple(_in_full(issue) for _, issue in sorted(held.issues.items()) if issue.shares)
        if not issues and table.problems.count == before:
            table.add_problem(held.row, f"every stock has 0 shares on {held.date}", "check the column of shares")
        day, source = held.date + DAY * held.is_close, table.source(held.row)
        lists.append(
            IssueList("fund" if is_fund else "index_shares", day, issues, source, held.index, held.fund, digit)
        )
    if not found and table.problems.count == before:
        raise refusal("it holds no Tokyo stock", "check the file, or leave it out", table.name, table.header.row)
    return lists


@exact
def read_shares(
    table: Table, *, to_compare: bool = False, day: Parser | None = None, leave: RowTest | None = None
) -> list[Held]:
    """Figures `to_compare` need no price, and may be as rough as they like, since they enter no ledger."""
    is_fund = table.sort == "fund"
    count = "shares" if is_fund and "shares" in table.columns else "index_shares"
    price = "price" if "price" in table.columns else "close"
    above = read_preamble(table) if is_fund and "date" not in table.columns else Preamble()
    is_close = above.is_close or (
        is_fund and "date" in table.columns and is_as_of(table.header.cells[table.columns["date"]])
    )
    parsers: dict[str, Parser] = {
        "date": day or table.day,
        "index": _index,
        "code": code_cell,
        "name": cells.parse_text,
        **({"fund": _fund} if is_fund else {}),
        **({} if to_compare else {price: _price, "currency": is_yen}),
    }
    table.check_columns(parsers, own_format=False)
    required = ("date", "code", count, *(() if to_compare else ("index", "fund")))
    if to_compare and is_fund and price in table.columns:
        parsers[price] = _any_price
    parsers[count] = _count_parser(table, count, rough=to_compare)
    others, fund = OtherAssets(table), (above.fund or fund_in_name(table.name) if is_fund else "")
    found: dict[tuple[Any, ...], Held] = {}
    lots, converted = set(), []
    for row, fields in table.records(parsers, required, others if is_fund else leave, as_given=(count,)):
        code, on, of = fields["code"], fields.get("date", above.date), fields.get("fund", fund)
        index = fields.get("index") or INDEX_OF.get(of, "")
        if (on, index, of) not in found:
            found[on, index, of] = Held(on, is_close, index, of, row)
        issues = found[on, index, of].issues
        if not fields.get("currency", True) and fields.pop(price, None):  # as a fund abroad gives Tokyo's prices
            converted.append(row)
        issue = Issue(code, fields.get("name", ""), "", "", "", "", None, fields.get(price), fields[count])
        if (first := issues.setdefault(code, issue)) is issue:
            continue
        if not to_compare and first.close and issue.close and first.close != issue.close:
            table.add_problem(row, f"{code} is given twice, at different prices", "give its rows one price")
        elif is_fund:
            lots.add(code)
            issues[code] = replace(first, shares=first.shares + fields[count], close=first.close or issue.close)
        elif first.shares != issue.shares:
            table.add_problem(row, f"{code} is given twice, with different index shares", "keep one row")
    others.add_note()
    if converted:
        cause = f"did not use {len(converted)} price(s) that are not in yen, from row {converted[0]}"
        table.notes.append(f"{table.name}: {cause}")
    if lots:
        table.notes.append(f"{table.name}: added up the several rows of {' '.join(sorted(lots)[:10])}")
    return list(found.values())


def _index(text: str) -> str:
    return index_labelled(cells.tidy(text))


def _fund(text: str) -> str:
    """A fund that is no ETF goes by its name, which keeps its rows apart from another's."""
    try:
        return code_cell(text)
    except ValueError:
        return cells.tidy(text)


def _price(text: str) -> Decimal | None:
    price = cells.parse_number(text)
    if not 0 <= price < MAX_PRICE:
        raise ValueError(f"{text!r} is not a price; leave the cell empty for none")
    return _plain(price) or None  # providers write 0 for a stock that has no price yet


def _any_price(text: str) -> Decimal | None:
    """It only tells whether the shares are from before a split, so a bad one is no reason to refuse the file."""
    try:
        return _price(text)
    except ValueError:
        return None


def _count_parser(table: Table, name: str, *, rough: bool) -> Callable[[str], Decimal]:
    at, header = table.columns[name], table.header
    unit = name_and_unit(header.cells[at], KNOWN)[1]
    if name in header.repeated:
        raise refusal(f"two columns are `{name}`", "remove or rename one", table.name, header.row)
    if (power := power_named(unit)) is None or any(word in unit for word in ("円", "yen", "jpy")):
        raise refusal(f"`{name}` is given in {unit}", "give it in plain shares", table.name, header.row)
    figure = figure_parser(table, at, power)

    def parse(text: str) -> Decimal:
        if table.sort == "fund":
            text = text.removesuffix(".0000000000")  # as a PCF writes every count
        if not rough:
            cells.refuse_lost_digits(text)
        return figure(text)

    return parse


def _plain(figure: Decimal) -> Decimal:
    """Without trailing zeros or an exponent: a PCF's ten decimals would swell the log."""
    return figure.normalize() + ZERO


def _in_full(issue: Issue) -> Issue:
    shares = _plain(issue.shares or ZERO)
    return Issue(issue.code, issue.name, "", "", "", "", None, issue.close, shares)
