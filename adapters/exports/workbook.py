"""The audit workbook: every BMV step as a live formula, beside the ledger's own figure."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname

from indexledger.domain.errors import StorageError, refusal
from indexledger.domain.values.arithmetic import ZERO, exact, rounded

from .labels import find_label, label
from .marks import idle_columns

Row = Mapping[str, Any]
_MOST_ROWS = 1_048_575
_STEP_HEADINGS = (
    "date",
    "previous_market_value",
    "amounts",
    "dividends",
    "old_bmv",
    "bmv_formula",
    "bmv_ledger",
    "difference",
    "old_total_return_bmv",
    "total_return_bmv_formula",
    "total_return_bmv_ledger",
    "difference",
    "market_value",
    "level_formula",
    "level_ledger",
    "total_return_formula",
    "total_return_ledger",
)
_ADDED = ("notional", "from_files", "from_notices", "from_rules")  # only where they apply
_ADJUSTMENTS = ("date", "code", "name", "kind", "notice", "shares_change", "price", "amount", "dividend", "rule")


class _Sheet:
    def __init__(self, book: Any, name: str, headings: Sequence[str], widths: Sequence[int]) -> None:
        self.sheet, self.row = book.add_worksheet(name), 1
        self.formats = {
            kind: book.add_format({"num_format": pattern})
            for kind, pattern in {"date": "yyyy-mm-dd", "yen": "#,##0.00", "gap": "0.0E+00", "text": "@"}.items()
        }
        self.sheet.write_row(0, 0, headings, book.add_format({"bold": True, "text_wrap": True, "bottom": 1}))
        self.sheet.freeze_panes(1, 1)
        for at, width in enumerate(widths):
            self.sheet.set_column(at, at, width)

    def add(self, cells: Iterable[Any]) -> None:
        """A tuple is a formula, its value and its format. Text is always written as text."""
        for at, cell in enumerate(cells):
            if isinstance(cell, tuple):
                self.sheet.write_formula(self.row, at, cell[0], self.formats[cell[2]], float(cell[1]))
            elif isinstance(cell, date):
                self.sheet.write_datetime(self.row, at, cell, self.formats["date"])
            elif isinstance(cell, Decimal | int):
                self.sheet.write_number(self.row, at, float(cell), self.formats["yen"])
            elif cell is not None:
                self.sheet.write_string(self.row, at, cell, self.formats["text"])
        self.row += 1


@exact
def write_workbook(
    path: Path, about: Mapping[str, Any], days: Sequence[Row], adjustments: Sequence[Row], language: str = "en"
) -> None:
    """`about` must begin with the base value, which the formulas refer to."""

    def sheet(name: str, headings: Sequence[str], widths: Sequence[int]) -> _Sheet:
        return _Sheet(
            book, label("workbook", name, language), [label("workbook", key, language) for key in headings], widths
        )

    if len(adjustments) > _MOST_ROWS:
        raise refusal(f"{len(adjustments):,} adjustments do not fit on a sheet", "choose a shorter period")
    idle = idle_columns(_ADDED, [[day.get(name) for name in _ADDED] for day in days])
    added, notional = [name for name in _ADDED if name not in idle], label("workbook", "is_notional", language)
    book = xlsxwriter.Workbook(path)
    steps = sheet(
        "steps_sheet", (*_STEP_HEADINGS, *added), [12, *[25] * 6, 11, 25, 25, 25, 11, 25, *[12] * 4, *[25] * len(added)]
    )
    terms = sheet("adjustments_sheet", _ADJUSTMENTS, [12, 8, 28, 22, 18, 20, 14, 24, 22, 80])
    summary = sheet("about_sheet", ("item", "value"), [24, 100])
    for item in about.items():
        summary.add(item)
    by_day: dict[date, list[tuple[int, Row]]] = {}
    for row in adjustments:
        # English keeps each kind as the input files spell it.
        kind = row["kind"] if language == "en" else find_label("kind", row["kind"], language) or row["kind"]
        terms.add(kind if name == "kind" else row[name] for name in _ADJUSTMENTS)
        by_day.setdefault(row["date"], []).append((terms.row, row))
    sheets = quote_sheetname(terms.sheet.name), quote_sheetname(summary.sheet.name)
    for day in days:
        cells = _step(steps.row + 1, day, by_day.get(day["date"], []), next(iter(about.values())), *sheets)
        marks = {**day, "notional": notional if day.get("notional") else None}
        steps.add([*cells, *(marks[name] for name in added)])
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise StorageError(f"The workbook could not be written: {error}") from None


def _step(
    r: int, day: Row, terms: list[tuple[int, Row]], base_value: Decimal, terms_sheet: str, about_sheet: str
) -> list[Any]:
    def total(column: str, name: str) -> Any:
        if not terms:
            return ZERO
        return f"=SUM({terms_sheet}!{column}{terms[0][0]}:{column}{terms[-1][0]})", sums[name], "yen"

    def series(old: str, new: str, kept: str, less: str, name: str) -> list[Any]:
        before, ledger = day[f"old_{name}"], day[name]
        if not (previous and ledger):  # the first day, or an index that is or was empty: there is no step to redo
            return [before, (f"={kept}{r}", ledger, "yen"), ledger, None]
        value = before * (previous + sums["amount"] - (sums["dividend"] if less else 0)) / previous
        formula = f"={old}{r}*(B{r}+C{r}{less})/B{r}"
        return [before, (formula, value, "yen"), ledger, (f"={new}{r}/{kept}{r}-1", value / ledger - 1, "gap")]

    def level(bmv: str, name: str, published: str) -> list[Any]:
        value = day["market_value"] / day[name] * base_value if day[name] else None
        return [value and (f"=ROUND(M{r}/{bmv}{r}*{about_sheet}!$B$2,2)", rounded(value, 2), "yen"), day[published]]

    previous = day["previous_market_value"]
    sums = {name: sum((row[name] for _, row in terms), ZERO) for name in ("amount", "dividend")}
    return [
        day["date"],
        previous,
        total("H", "amount"),
        total("I", "dividend"),
        *series("E", "F", "G", "", "bmv"),
        *series("I", "J", "K", f"-D{r}", "total_return_bmv"),
        day["market_value"],
        *level("F", "bmv", "level"),
        *level("J", "total_return_bmv", "total_return"),
    ]
