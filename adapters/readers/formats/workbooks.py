"""Excel workbooks, old and new."""

import io
import struct
import zipfile
import zlib
from decimal import Decimal
from functools import partial
from operator import gt
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from indexledger.adapters.readers import limits
from indexledger.adapters.readers.cells import as_text, tidy
from indexledger.adapters.readers.tables.headers import SEARCHED_ROWS
from indexledger.adapters.readers.tables.units import PERCENT
from indexledger.domain.errors import refusal

from . import ods, xls, xlsx
from .sheet import Rows, Sheet
from .survey import SheetSurvey, Survey, cell_name

Grid = list[list[Any]]
_DAMAGE = (zipfile.BadZipFile, EOFError, zlib.error, RuntimeError, ExpatError, struct.error, LookupError, ValueError)


def workbook_sheets(path: Path, name: str, digest: str, file_bytes: int) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if path.stat().st_size > limits.WHOLE_FILE_BYTES:
        raise limits.too_large(name, "its size in bytes", limits.WHOLE_FILE_BYTES)
    content, survey = bytearray(path.read_bytes()), Survey(name, file_bytes)
    try:
        if content.startswith(b"PK"):  # by its start, since an .xls may hold a zipped theme near its end
            _survey_zip(path, survey, file_bytes)
        else:
            xls.survey(content, survey)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        marks = dict(zip(book.sheet_names, survey.sheets, strict=True))
        grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in shown}
    except (CalamineError, *_DAMAGE) as error:
        raise refusal(
            f"this is not a workbook that can be read ({error})", "unpack it, or save it again as xlsx or CSV", name
        ) from None
    for title, grid in grids.items():
        if failed := marks[title].failed:
            cause = f"on the sheet {title}, cell {cell_name(failed)} holds an error, or a formula that has no value"
            raise refusal(cause, "mend it, and save the workbook from a spreadsheet", name, failed[0] + 1)
        if _has_percent_heading(grid):
            _show_percentages(grid, marks[title])
    grids = {title: grid for title, grid in grids.items() if grid}
    hidden = [f"{name}: skipped the hidden sheet {title}" for title in book.sheet_names if title not in shown]
    return [
        Sheet(
            name if len(grids) == 1 else f"{name} [{title}]",
            digest,
            partial(_grid_rows, grid),
            partial(gt, len(grid)),
            notes=hidden,
            shown_in=_multiples(grid, marks[title]),
        )
        for title, grid in grids.items()
    ]


def _survey_zip(path: Path, survey: Survey, file_bytes: int) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        limits.check_unpacked(survey.name, file_bytes, size, limits.WHOLE_FILE_BYTES)
        if (package := xlsx.Package(archive)).workbook:
            xlsx.survey(package, survey)
        elif "content.xml" in archive.namelist():
            ods.survey(archive, survey)
        else:
            raise ValueError("it is a zip file that holds no workbook")


def _grid_rows(grid: Grid) -> Rows:
    return ([as_text(cell) for cell in row] for row in grid)


def _has_percent_heading(grid: Grid) -> bool:
    return any(isinstance(cell, str) and "%" in tidy(cell) for row in grid[:SEARCHED_ROWS] for cell in row)


def _show_percentages(grid: Grid, marked: SheetSurvey) -> None:
    """Under a heading with %, a bare 0.5 is half of one per cent. So a cell that shows 50% must say so."""
    for column, powers in marked.powers.items():
        for row, power in powers.items():
            if power == PERCENT and _is_number(grid, row, column):
                grid[row][column] = f"{Decimal(as_text(grid[row][column])).scaleb(2):f}%"


def _multiples(grid: Grid, marked: SheetSurvey) -> dict[int, dict[int, int]]:
    return {
        column: {row + 1: power for row, power in powers.items() if power > 0 and _is_number(grid, row, column)}
        for column, powers in marked.powers.items()
    }


def _is_number(grid: Grid, row: int, column: int) -> bool:
    return row < len(grid) and column < len(grid[row]) and type(grid[row][column]) in (int, float)
