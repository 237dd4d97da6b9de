"""Someone else's figures, to be held against the ledger: levels, BMV, index shares, a fund's holdings or a list."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, Literal, NamedTuple

from indexledger.adapters.readers.formats.containers import opened
from indexledger.adapters.readers.formats.frames import frame_sheet
from indexledger.adapters.readers.formats.text import fingerprint
from indexledger.adapters.readers.holdings.shares import read_shares
from indexledger.adapters.readers.issue_lists import IssueList
from indexledger.adapters.readers.tables.exact_figures import SMALLEST, figure_parser
from indexledger.adapters.readers.tables.figure_headings import name_and_unit, power_named, spellings
from indexledger.adapters.readers.tables.headers import SEARCHED_ROWS, Header
from indexledger.adapters.readers.tables.holding_columns import holding_columns, is_fund_layout
from indexledger.adapters.readers.tables.named_columns import Named, parse_columns
from indexledger.adapters.readers.tables.table import Table
from indexledger.adapters.readers.vendors.jpx import read_lists
from indexledger.adapters.readers.vendors.jquants_indices import index_with_code, total_return_of
from indexledger.domain.catalogue.indices import CATALOGUE, id_named
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.errors import Problems, refusal
from indexledger.domain.values.arithmetic import ONE, ZERO, exact
from indexledger.domain.values.business_days import Calendar

from . import cells, limits

LEVELS = ("level", "total_return")
AMOUNTS = ("bmv", "total_return_bmv", "market_value")
_HEADINGS = {
    "date": "日付け",
    "index": "indexname indexcode 指数コード",
    "bmv": "basemarketvalue basemarketcap newbmv 基準時価総額 新基準時価総額",
    "total_return_bmv": "totalreturnbasemarketvalue newtotalreturnbmv 配当込み基準時価総額 基準時価総額配当込み",
    "market_value": "cmv currentmarketvalue indexmarketvalue marketcap 時価総額 指数用時価総額 算出時時価総額",
}
_SPELLINGS = spellings(_HEADINGS)
_OF_TOTAL_RETURN = {"level": "total_return", "bmv": "total_return_bmv"}
_FIGURE = re.compile(r"[-+△▲(¥]*\d[\d,. ]*(e[-+]?\d+)?\D{0,4}", re.IGNORECASE)
_SORTS = "levels or BMV by date; `date, code, index_shares`; a weight file; or the listed issues"


class Figure(NamedTuple):
    value: Decimal
    unit: Decimal  # of its last digit

    def agrees(self, ours: Decimal) -> bool:
        """Whether it is `ours`, rounded or cut off."""
        return -self.unit / 2 <= ours - self.value < self.unit


class DailyFigures(NamedTuple):
    days: dict[date, dict[str, Figure]]


class Shares(NamedTuple):
    sort: Literal["index_shares", "holdings"]
    days: dict[date | None, dict[str, Figure]]  # by code; None if the table has no dates
    is_pcf: bool = False  # dated by its morning, and published before that day closes
    prices: dict[str, Decimal] | None = None  # a fund's own, on its last day


class Published(NamedTuple):
    content: DailyFigures | Shares | IssueList
    name: str
    notes: list[str]
    sha256: str | None  # of the file as it was given; a table in memory has none


@exact
def read_published(
    thing: Any,
    index: str,
    *,
    holdings: bool,
    columns: Mapping[str, str] | str | None = None,
    may_be_empty: bool = False,
) -> Published:
    named = parse_columns(columns, AMOUNTS)
    problems = Problems()
    with opened(thing, in_memory=frame_sheet, unnamed="<table>", if_missing="check the path") as (path, name, sheets):
        for at, sheet in enumerate(sheets):
            notes = list(sheet.notes)
            table = Table(sheet, problems, notes, named)
            if (content := _read(table, index, holdings, named)) is not None:
                if absent := named.keys() - {key for cell in table.header.cells for key in _keys(cell)}:
                    cause = f"--columns names the heading {min(absent)!r}, which it does not have"
                    raise refusal(cause, "check the spelling", sheet.name, table.header.row)
                problems.raise_if_any()
                if not (may_be_empty or (content.issues if isinstance(content, IssueList) else content.days)):
                    raise refusal(f"it has no rows for {index}", "check the file and the index", sheet.name)
                notes += [f"{other.name} was not compared; give it on its own" for other in sheets[at + 1 :]]
                return Published(content, sheet.name, notes, fingerprint(path) if path else None)
    if holdings:
        raise refusal("it has no columns `code` and `shares`", "add the columns, or name them with --columns", name)
    raise refusal("it is no table that can be reconciled", f"give {_SORTS}; or name its headings with --columns", name)


def _keys(heading: str) -> tuple[str, ...]:
    """A heading may be named with its unit or without."""
    text = cells.tidy(heading).lower()
    return text, text.rpartition("(")[0].strip() or text


def _names_and_units(row: list[str], named: Named) -> list[tuple[str | None, str]]:
    """A column that the user has named takes the place of any other of that name."""
    given = [next((named[key] for key in _keys(cell) if key in named), None) for cell in row]
    given = ["level" if name == "close" else name for name in given]
    found = (name_and_unit(cell, _SPELLINGS) for cell in row)
    return [(own or (None if name in given else name), unit) for own, (name, unit) in zip(given, found, strict=True)]


def _read(table: Table, index: str, holdings: bool, named: Named) -> DailyFigures | Shares | IssueList | None:
    for number, row in enumerate(islice(table.sheet.rows(), SEARCHED_ROWS), 1):
        names = [name for name, _ in _names_and_units(row, named)]
        given = {at: named[key] for at, cell in enumerate(row) for key in _keys(cell) if key in named}
        columns, repeated = holding_columns(row, given)
        counts = [name for name in ("shares", "index_shares") if name in columns and "code" in columns]
        is_own_header = number == table.header.row
        is_fund = bool(counts) and (holdings or (is_own_header and table.sort == "fund" and is_fund_layout(columns)))
        if is_fund or "index_shares" in counts:
            # Whatever else `import` would take the table for, its shares are what was asked for.
            table.sort, table.columns = "fund" if is_fund else "index_shares", columns
            table.header = Header(number, row, table.sort, columns, repeated)
            if not is_fund:
                used = {at for name, at in columns.items() if name in ("date", "index", "code", "name", "index_shares")}
                _note_other_figures(table, used, "a level, BMV or market value needs a file with a row a day")
            return _holdings(table, index) if is_fund else _index_shares(table, index)
        if holdings:
            continue
        if table.sort in ("weights", "issues") and is_own_header:
            lists = read_lists(table)
            if "index" in table.columns:
                lists = [one for one in lists if _is_same(one.index, index)] or [
                    one for one in lists if one.index in ("", TOPIX) and index in CATALOGUE
                ]
            if len(lists) > 1:
                table.notes.append(f"{table.name} has {len(lists)} dates; only the last was compared")
            return max(lists, key=lambda one: one.date) if lists else DailyFigures({})
        if "kind" in names and "id" in names:
            return None
        if counts:
            raise refusal("it gives `shares`", "add --holdings for a fund's, or name it `index_shares`", table.name)
        wanted = {name: name for name in (*LEVELS, *AMOUNTS) if name in names}
        # J-Quants and Yahoo call a level its close, and investing.com its price.
        wanted |= dict.fromkeys([n for n in ("level", "close", "price") if n in names][:1], "level")
        if "date" in names and wanted:
            return DailyFigures(_daily(_Rows(table, number, row, wanted, named), index))
    return None


class _Rows:
    """A table under a header of this module's. `figures` maps its columns to the names that their figures get."""

    def __init__(self, table: Table, number: int, header: list[str], figures: dict[str, str], named: Named) -> None:
        self.table, self.figures, powers = table, figures, dict[str, int]()
        self.columns: dict[str, int] = {}
        for at, (name, unit) in enumerate(_names_and_units(header, named)):
            if name is None or name not in (*figures, "date", "code", "index", "name"):
                continue
            if self.columns.setdefault(name, at) != at and name not in ("index", "name"):
                raise refusal(f"two columns are `{name}`", "remove or rename one", table.name, number)
            power = power_named(unit)
            if name in figures and power is None:
                raise refusal(f"`{name}` is given in {unit}", "give it in plain yen or shares", table.name, number)
            powers[name] = power or 0
        table.header, table.columns = Header(number, header, None, self.columns), self.columns
        self.rows = list(table.rows(0, limits.OTHER_ROWS))
        self._day = _date_reader(table)
        # One unknown name throughout may be the vendor's own for the index.
        names = {self.text(row, "name") for _, row in self.rows}
        is_label = len(names) > 1 or any(id_named(name) in CATALOGUE or total_return_of(name) for name in names)
        self._labels = ["index", "code", *["name"] * is_label]
        self._parsers = {
            name: figure_parser(table, self.columns[name], powers[name], may_be_zero=known_as not in LEVELS)
            for name, known_as in figures.items()
        }
        _note_other_figures(
            table, set(self.columns.values()), "name it with --columns if it is a level, BMV or market value"
        )

    def text(self, row: list[str], name: str) -> str:
        text = cells.tidy(row[self.columns[name]]) if name in self.columns else ""
        return "" if cells.is_none(text) else text

    def renaming(self, row: list[str], index: str) -> dict[str, str] | None:
        """What the row's figures are of the index, where that is not what their headings say. None if another's."""
        labels = [text for name in self._labels if (text := self.text(row, name))]
        if any(total_return_of(text) == index for text in labels):
            return _OF_TOTAL_RETURN
        return {} if not labels or any(_is_same(text, index) for text in labels) else None

    def parsed(self, index: str) -> Iterator[tuple[int, date, dict[str, Figure]]]:
        """The number, date and figures of each of the index's rows. One with a bad cell is complained of."""
        for number, row in self.rows:
            if (renaming := self.renaming(row, index)) is None:
                continue
            name = "date"
            try:
                day, figures = self._day(self.text(row, name)), {}
                for name, known_as in self.figures.items():
                    if text := self.text(row, name):
                        figures[renaming.get(known_as, known_as)] = _to_its_digits(self._parsers[name](text))
            except ValueError as error:
                self.table.add_problem(number, f"`{name}`: {error}", "correct the cell", row)
            else:
                yield number, day, figures


def _note_other_figures(table: Table, used: set[int], remedy: str) -> None:
    """Names each column that holds figures and is not compared, with a heading or without."""
    header, found = table.header.cells, set[int]()
    for row in islice(table.sheet.rows(), table.header.row, limits.OTHER_ROWS):
        found |= {
            at
            for at in range(len(row))
            if at not in used and at not in found and _FIGURE.fullmatch(cells.tidy(row[at]))
        }
    for at in sorted(found):
        heading = cells.tidy(header[at]) if at < len(header) else ""
        table.notes.append(f"{f'`{heading}`' if heading else f'Column {at + 1}'} was not compared; {remedy}")


def _to_its_digits(value: Decimal) -> Figure:
    return Figure(value, max(ONE.scaleb(int(value.as_tuple().exponent)), SMALLEST))


def _is_same(label: str, index: str) -> bool:
    return index.casefold() in (id_named(label).casefold(), index_with_code(label))


def _date_reader(table: Table) -> Callable[[str], date]:
    """Dates such as 04/01/2024 do not show their order, but only one may make them a run of business days."""
    at = table.columns.get("date")
    rows = islice(table.sheet.rows(), table.header.row, limits.OTHER_ROWS)
    found = set() if at is None else {cells.tidy(row[at]) for row in rows if at < len(row)}
    texts, runs = set(filter(cells.YEAR_LAST.fullmatch, found)), []
    for day_first in (False, True) if 1 < len(texts) <= 12 else ():
        with suppress(ValueError):
            days = [cells.parse_date(text, day_first) for text in texts]
            if sorted(days) == list(Calendar().between(min(days), max(days))):
                runs.append(day_first)
    return (lambda text: cells.parse_date(text, runs[0])) if len(runs) == 1 else table.day


def _daily(rows: _Rows, index: str) -> dict[date, dict[str, Figure]]:
    days: dict[date, dict[str, Figure]] = {}
    for number, day, figures in rows.parsed(index):
        if any(days.setdefault(day, {}).setdefault(name, one) != one for name, one in figures.items()):
            rows.table.add_problem(number, f"{day} is given twice, with different figures", "keep one row")
    for name in rows.figures:
        if not any(rows.text(row, name) for _, row in rows.rows):
            rows.table.notes.append(f"`{name}` was not compared, as its column is empty")
    for name in set(AMOUNTS) & rows.figures.keys():
        if rough := [
            one for figures in days.values() if (one := figures.get(name)) and 1 < one.unit > one.value / 10**6
        ]:
            rows.table.notes.append(f"`{name}` is given only to the nearest {rough[0].unit:,f} yen")
    return days


def _index_shares(table: Table, index: str) -> Shares:
    def is_anothers(_: int, row: list[str]) -> bool:
        at = table.columns.get("index", len(row))
        return at < len(row) and not cells.is_none(row[at]) and not _is_same(cells.tidy(row[at]), index)

    days: dict[date | None, dict[str, Figure]] = {}
    for held in read_shares(table, to_compare=True, day=_date_reader(table), leave=is_anothers):
        figures = days.setdefault(held.date, {})
        for code, issue in held.issues.items():
            if figures.setdefault(code, figure := _to_its_digits(issue.shares or ZERO)) != figure:
                table.add_problem(held.row, f"{code} is given twice, with different index shares", "keep one row")
    return Shares("index_shares", days)


def _holdings(table: Table, index: str) -> Shares:
    found = read_shares(table, to_compare=True, day=_date_reader(table))
    if len({(held.index, held.fund) for held in found}) > 1:  # a single fund may be held against any index
        found = [held for held in found if _is_same(held.index, index)] or found
    if len({held.date for held in found}) < len(found):
        raise refusal("it holds several funds or indices", "keep the rows of one", table.name)
    days = {
        held.date: {code: Figure(issue.shares or ZERO, ONE) for code, issue in held.issues.items()} for held in found
    }
    latest = sorted(found, key=lambda held: held.date or date.min)[-1:]
    prices = {code: issue.close for held in latest for code, issue in held.issues.items() if issue.close}
    return Shares("holdings", days, is_fund_layout(table.columns) and not any(held.is_close for held in found), prices)
