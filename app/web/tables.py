"""Sorts, filters, pages and downloads a view's tables. It is done here so that it covers every row and needs no script.

A view hands its tables to `render` by name, and its template places each with the macro `grid`.
"""

import io
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from flask import Response, g, make_response, render_template, request

from indexledger.adapters.exports.marks import idle_columns, without_guesses
from indexledger.adapters.exports.text import exact_text, is_number, shown, write_csv
from indexledger.domain.errors import NotFoundError, refusal
from indexledger.domain.values.searching import folded, search_words
from indexledger.results import Table

from .cells import cell_text
from .context import argument

_PAGE_ROWS = 200
_SENTENCES = ("message", "rule", "step", "near", "explanation")
_Row = Sequence[Any]
_Wording = Callable[[str, Any], str]


def render(template: str, tables: Mapping[str, Table], *, downloads: bool = True, **context: Any) -> Response:
    """The view; or, for `?csv=NAME`, that table with all its rows and columns."""
    g.tables = tables
    if (name := argument("csv")) is None:
        return make_response(render_template(template, tables=tables, **context))
    if not (downloads and name in tables):
        raise NotFoundError(f"This view has no table {name!r} to download.")
    table = tables[name]
    rows = _sorted(table.columns, table.rows, argument(_arguments(name)["sort"]), _wording(name, raw=False))
    about = (g.index, context.get("subject"), name)
    return as_csv(Table(table.columns, rows), "-".join(str(part) for part in about if part))


def as_csv(table: Table, name: str) -> Response:
    text = io.StringIO()
    write_csv(text, table.columns, table.rows, excel=True)
    return attachment(text.getvalue(), "text/csv", f"{name}.csv")


def attachment(content: str | bytes, mimetype: str, name: str) -> Response:
    safe = re.sub(r"[^A-Za-z0-9.-]+", "_", name)
    return Response(content, mimetype=mimetype, headers={"Content-Disposition": f"attachment; filename={safe}"})


@dataclass(frozen=True)
class Listing:
    """One page of a table. `arguments` has the names under which its sort, filter and page go in the address."""

    columns: list[str]
    sentences: list[str]  # columns that get a line of their own under the row
    numeric: set[str]
    rows: list[dict[str, Any]]
    matching: int
    page: int
    pages: int
    arguments: dict[str, str]
    wording: _Wording

    def sentences_of(self, row: Mapping[str, Any]) -> list[str]:
        return [column for column in self.sentences if row[column]]

    def order(self, column: str) -> str | None:
        return {column: "ascending", f"-{column}": "descending"}.get(argument(self.arguments["sort"]) or "")

    def resort(self, column: str) -> dict[str, str | None]:
        """The arguments for a click on a heading. Numbers start from the largest."""
        descending = self.order(column) == "ascending" if self.order(column) else column in self.numeric
        return {self.arguments["sort"]: f"-{column}" if descending else column, self.arguments["page"]: None}


def listing(
    name: str,
    without: Collection[str] = (),
    group: str | None = None,
    raw: bool = False,
    only: Callable[[dict[str, Any]], bool] | None = None,
) -> Listing:
    """Rows stay within their `group`. `only` picks the rows to show. `raw` leaves words and columns as they are."""
    table, arguments, wording = g.tables[name], _arguments(name), _wording(name, raw)
    if not raw:
        without = {*without, *idle_columns(table.columns, table.rows)}
        table = (
            Table(table.columns, without_guesses(table.columns, table.rows)) if "implied" in table.columns else table
        )
    place = {column: at for at, column in enumerate(table.columns)}
    filled = [c for c, at in place.items() if raw or (c not in without and any(r[at] is not None for r in table.rows))]
    rows = [row for row, named in zip(table.rows, table, strict=True) if only(named)] if only else table.rows
    if words := search_words(argument(arguments["filter"]) or ""):
        rows = [row for row in rows if _matches(words, [(column, row[place[column]]) for column in filled], wording)]
    rows = _sorted(table.columns, rows, argument(arguments["sort"]), wording)
    if group:
        groups = list(dict.fromkeys(table[group]))
        rows.sort(key=lambda row: groups.index(row[place[group]]))
    pages = max(-(-len(rows) // _PAGE_ROWS), 1)
    page = min(max(request.args.get(arguments["page"], 1, type=int), 1), pages)
    sentences = [] if raw else [column for column in _SENTENCES if column in filled]
    return Listing(
        [column for column in filled if column not in sentences and column != group],
        sentences,
        {column for column in filled if any(is_number(row[place[column]]) for row in table.rows)},
        [dict(zip(table.columns, row, strict=True)) for row in rows[(page - 1) * _PAGE_ROWS : page * _PAGE_ROWS]],
        len(rows),
        page,
        pages,
        arguments,
        wording,
    )


def _arguments(name: str) -> dict[str, str]:
    """A view's first table has the plain names."""
    if name == next(iter(g.tables)):
        return {"sort": "sort", "filter": "filter", "page": "page"}
    return {"sort": f"{name}_sort", "filter": f"{name}_filter", "page": name}


def _wording(name: str, raw: bool) -> _Wording:
    return shown if raw else lambda column, value: cell_text(column, value, name)


def _matches(words: list[str], cells: list[tuple[str, Any]], wording: _Wording) -> bool:
    """A number must match whole, or a stock's code would be found among the digits of most amounts."""
    texts, numbers = [], set()
    for column, value in cells:
        if is_number(value):
            numbers |= {_bare(wording(column, value)), exact_text(value)}
        elif value is not None:
            texts += [folded(text) for text in {wording(column, value), exact_text(value)}]
    return all(_bare(word) in numbers or any(word in text for text in texts) for word in words)


def _bare(number: str) -> str:
    return number.replace(",", "").removeprefix("+")


def _sorted(columns: Sequence[str], rows: Sequence[_Row], order: str | None, wording: _Wording) -> list[_Row]:
    """`order` is a column, after a minus for descending. Empty cells come last either way."""
    if order is None:
        return list(rows)
    column = order if order in columns else order.removeprefix("-")
    if column not in columns:
        raise refusal(f"the table has no column {column!r} to sort by", f"give one of: {', '.join(columns)}")
    at = columns.index(column)

    def key(row: _Row) -> tuple[int, Any]:
        value = row[at]
        if is_number(value):
            return 0, value
        return 1, value.isoformat() if isinstance(value, date) else folded(wording(column, value))

    def is_empty(row: _Row) -> bool:
        return bool(row[at] is None or row[at] != row[at])  # SQL can give NaN, which has no order

    filled = sorted((row for row in rows if not is_empty(row)), key=key, reverse=order != column)
    return filled + [row for row in rows if is_empty(row)]
