"""Finds a table's header, and tells from it what sort of table it is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from indexledger.adapters.readers.cells import tidy
from indexledger.adapters.readers.vendors import yahoo
from indexledger.domain.values.codes import parse_code

from .holding_columns import holding_columns, is_fund_layout, may_be_volume
from .named_columns import Named
from .units import without_unit
from .vocabulary import column_named

Sort = Literal[
    "prices",
    "one stock",
    "wide",
    "notices",
    "securities",
    "weights",
    "issues",
    "dividends",
    "members",
    "levels",
    "review result",
    "actions",
    "fund",
    "index_shares",
    "figures",
    "delistings",
]
PRICE_SORTS: tuple[Sort, ...] = ("prices", "one stock", "wide", "actions")
SEARCHED_ROWS = 50
_WIDEST_HOLDINGS = 100  # columns; spares a wide table of prices a second look

# The first sort whose columns are all there wins.
SORTS: tuple[tuple[Sort, tuple[str, ...]], ...] = (
    ("dividends", ("reference", "code", "ex_date", "dividend_rate", "announced")),
    ("notices", ("id", "kind")),
    ("securities", ("code", "listed_shares", "ffw")),
    ("securities", ("code", "listed_shares", "fixed_shares")),
    ("weights", ("date", "code", "weight")),
    ("prices", ("date", "code", "close")),
    ("review result", ("date", "index", "code", "change")),
    ("members", ("date", "index", "code")),
    ("issues", ("date", "code", "name", "tier")),
    ("issues", ("date", "code", "name", "market_code")),
    ("issues", ("date", "code", "name", "segment", "sector")),
    ("issues", ("date", "code", "name", "segment", "sector_code")),
    ("levels", ("date", "level")),
    ("one stock", ("date", "close")),
    ("actions", ("date", "stock_splits")),
    ("actions", ("date", "dividends")),
    ("delistings", ("delisting_date", "code")),
)
# A table with one of these is of that sort or of none, whatever else it has.
_TELLTALES: dict[str, tuple[Sort, ...]] = {
    "revises": ("notices",),
    "listed_shares": ("securities",),
    "member_of": ("securities",),
    "code": (
        "dividends",
        "notices",
        "securities",
        "weights",
        "prices",
        "members",
        "issues",
        "review result",
        "actions",
        "delistings",
    ),
}
_OF_NOTICES = {"id", "kind", "announced", "ratio", "amount", "shares", "other", "listed_shares"}
_OF_PRICES = {"close", "adjusted_close", "quote", "traded_value", "adjustment_factor"}
_OF_DELISTINGS = {"delisting_date", "delisting_reason", "code", "name", "segment", "sector", "note"}
_NOT_OF_A_LIST = {"id", "kind", "announced", "revises", "ratio", "other", "change", "member_of", "fixed_shares"}
_OF_A_LIST = re.compile(r"17|規模|size|scale|code|コード|単元|単位|unit|^no\b|^$")


@dataclass
class Header:
    row: int  # the last row of the header
    cells: list[str]
    sort: Sort | None = None
    columns: dict[str, int] = field(default_factory=dict)
    repeated: list[str] = field(default_factory=list)
    stocks: dict[int, str] = field(default_factory=dict)  # a wide table's columns
    actions: dict[int, tuple[str, str]] = field(default_factory=dict)  # its splits and dividends: column and stock
    fields: set[str] = field(default_factory=set)  # what yfinance gives of each stock, in lower case
    strangers: list[str] = field(default_factory=list)  # its tickers that are no Tokyo stock's
    not_a: Sort | None = None  # a sort that has these headings, but not these rows
    named: set[str] = field(default_factory=set)  # the headings of --columns that it has

    @property
    def strength(self) -> tuple[bool, int]:
        return self.sort is not None, len(self.columns) + len(self.stocks)

    def lacks(self) -> str:
        """What stands between this header and the sort that it most resembles."""
        sort, needed = max(
            ((sort, needed) for sort, needed in SORTS if self.may_be(sort) and sort not in ("actions", self.not_a)),
            key=lambda entry: (sum(name in self.columns for name in entry[1]) / len(entry[1]), entry[0] == "prices"),
            default=SORTS[1],
        )
        if {"kind", "announced", "id"} & self.columns.keys() and "listed_shares" not in self.columns:
            sort, needed = SORTS[1]
        missing = " and ".join(f"`{name}`" for name in needed if name not in self.columns)
        adjusted = "; adjusted closes will not do" if "adjusted_close" in self.columns and "close" in needed else ""
        what = "prices" if sort == "one stock" else sort
        return f"it looks like a table of {what}, but has no column {missing}{adjusted}"

    def may_be(self, sort: Sort) -> bool:
        if sort == "delistings":  # other lists of stocks may have a date of delisting too
            names = self.columns.keys()
            return names <= _OF_DELISTINGS and not names.isdisjoint(("delisting_date", "delisting_reason"))
        if sort in ("issues", "members", "actions") and not _OF_PRICES.isdisjoint(self.columns):
            return False
        return all(sort in sorts for name, sorts in _TELLTALES.items() if name in self.columns)


def find_header(rows: Sequence[list[str]], named: Named | None = None) -> Header:
    """The first row that names a sort's columns, or else the row that comes nearest."""
    best = Header(0, [])
    for number, cells in enumerate(rows, 1):
        header = _yahoo_header(rows, number) or _header(number, cells, {})
        if named and not header.fields:
            header = _as_named(header, named)
        if header.sort == "issues" and _has_figures(header, rows[number:]):
            header.sort, header.not_a = None, "issues"
        if header.sort:
            return header
        best = max(best, header, key=lambda candidate: candidate.strength)
    return best


def _code(text: str) -> str | None:
    try:
        return parse_code(text)
    except ValueError:
        return None


def _as_named(header: Header, named: Named) -> Header:
    """--columns is for all of an import's files, so it leaves alone what the other known tables already have."""
    is_known = header.sort not in (None, *PRICE_SORTS)
    keys = {
        at: key
        for at, cell in enumerate(header.cells)
        for key in (without_unit(cell), tidy(cell).lower())
        if key in named and not (is_known and column_named(cell) not in (None, named[key]))
    }
    renamed = _header(header.row, header.cells, {at: named[key] for at, key in keys.items()})
    renamed.named = set(keys.values())
    return renamed


def _has_figures(header: Header, below: Sequence[list[str]]) -> bool:
    """A vendor's prices often come with names, markets and sectors. A list of issues has no figures."""
    if "tier" in header.columns or "market_code" in header.columns:
        return False
    others = [
        at
        for at, cell in enumerate(header.cells)
        if at not in header.columns.values() and not _OF_A_LIST.search(tidy(cell).lower())
    ]
    return any(re.fullmatch(r"\d[\d,.]*", tidy(row[at])) for row in below for at in others if at < len(row))


def _header(number: int, cells: list[str], given: dict[int, str]) -> Header:
    header = Header(number, cells)
    for at, cell in enumerate(cells):
        if (name := given.get(at) or column_named(cell)) and (at in given or name not in given.values()):
            if name in header.columns:
                header.repeated.append(name)
            header.columns.setdefault(name, at)
    columns = header.columns
    if "shares" in columns and "ffw" in columns and not {"id", "kind", "listed_shares"} & columns.keys():
        columns["listed_shares"] = columns.pop("shares")
    if "id" in columns and "kind" not in columns and "type" in columns and "listed_shares" not in columns:
        columns["kind"] = columns.pop("type")
    if "price" in columns and {"close", "level", "index", *_OF_NOTICES}.isdisjoint(columns):
        columns["close"] = columns.pop("price")
        header.repeated += ["close"] * ("price" in header.repeated)
    header.sort = next((sort for sort, needed in SORTS if header.may_be(sort) and columns.keys() >= set(needed)), None)
    if _NOT_OF_A_LIST.isdisjoint(columns):
        _as_figures(header)
        _as_holdings(header, given)
    unnamed_dates = number == 1 and not columns and bool(cells) and not tidy(cells[0])
    if header.sort is None and (unnamed_dates or ("date" in columns and "code" not in columns)):
        # A column a stock, headed by its code and perhaps its name. pandas leaves the dates' heading blank.
        at = columns.get("date", 0)
        named = {i: tidy(cell) for i, cell in enumerate(cells) if i != at and tidy(cell)}
        stocks = {i: code for i, cell in named.items() if (code := _code(cell) or _code(cell.split()[0]))}
        if stocks:
            header.sort, header.columns, header.stocks = "wide", {"date": at}, stocks
    return header


def _is_open(header: Header) -> bool:
    """Whether its sort, if it has one, rests on nothing but columns that any list of stocks may have."""
    is_jpx = "tier" in header.columns or "market_code" in header.columns
    return header.sort in (None, "members") or (header.sort == "issues" and not is_jpx)


def _as_figures(header: Header) -> None:
    names = header.columns.keys()
    if names >= {"date", "code"} and len(names & {"listed_shares", "ffw"}) == 1 and _is_open(header):
        # With any of these it is a table of securities, or of prices, that lacks a column.
        is_more = names & {"liquidity", "transition_factor", "index_shares", "weight", *_OF_PRICES}
        header.sort = None if is_more else "figures"


def _as_holdings(header: Header, given: dict[int, str]) -> None:
    if header.sort not in (None, "members", "issues", "prices", "weights") or len(header.cells) > _WIDEST_HOLDINGS:
        return
    columns, repeated = holding_columns(header.cells, given)
    count = next((name for name in ("index_shares", "shares") if name in columns), None)
    if count is None or "code" not in columns or (count == "shares" and "listed_shares" in header.columns):
        return
    is_volume = may_be_volume(header.cells[columns[count]]) and not is_fund_layout(columns)
    if header.sort == "weights":
        fits = count == "shares" and is_fund_layout(columns) and "tier" not in header.columns
    elif header.sort == "prices":  # its `price` was taken for a close
        fits = "close" not in columns and not is_volume
    else:
        fits = _is_open(header) and (header.sort != "issues" or count == "index_shares")
        fits &= not is_volume or _OF_PRICES.isdisjoint(columns)
    if fits:
        header.sort = "fund" if count == "shares" else "index_shares"
        header.columns, header.repeated = columns, repeated


def _yahoo_header(rows: Sequence[list[str]], number: int) -> Header | None:
    layout = yahoo.stock_columns(rows[number - 1 : number + 2])
    if layout is None:
        return None
    header = Header(number + layout.rows - 1, [""] * len(rows[number - 1]), "wide", {"date": layout.dates})
    for at, (heading, ticker) in layout.pairs.items():
        name, code = column_named(heading), _code(ticker)
        header.fields.add(heading.lower())
        if name == "close" and code:
            header.stocks[at] = code
        elif name == "close":
            header.strangers.append(ticker)
        elif name in ("stock_splits", "dividends") and code:
            header.actions[at] = name, code
    return header
