"""Surveys an .xlsx, however its XML is spelt and wherever its parts are."""

import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from zipfile import ZipFile

from indexledger.adapters.readers import limits

from .number_formats import BUILT_IN, power_shown
from .survey import SheetSurvey, Survey
from .xml_tags import Tag, tags

_AFTER_A_CELL = frozenset({"c", "row", "extLst", ""})  # an extension has formulas that are no cell's
_NOT_PLAIN = re.compile(rb"""<(?:f[\s>/]|\w+:c[\s>/]|c(?! r="[A-Z]{1,3}\d{1,7}")[\s>/])""")
_COLUMN, _ROW = re.compile(rb'<c r="([A-Z]+)'), re.compile(rb'<c r="[A-Z]+(\d+)')


class Package:
    """The parts of an .xlsx, which name one another."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        main = (target for _, kind, target in self.links("") if kind == "officeDocument")
        self.workbook = next(
            (path for path in chain(main, ["xl/workbook.xml", "xl/workbook.bin"]) if self.part(path)), ""
        )

    def part(self, path: str) -> str | None:
        return self._parts.get(path.lower())

    def tags(self, path: str) -> Iterator[Tag]:
        return tags(self.archive, self.part(path))

    def links(self, path: str) -> Iterator[tuple[str, str, str]]:
        """The id, kind and path of each part that this one names."""
        folder, name = posixpath.split(path)
        for tag in self.tags(posixpath.join(folder, "_rels", f"{name}.rels")):
            if tag.name == "Relationship":
                target = tag.given["Target"].replace("\\", "/")
                within = posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
                kind = tag.given.get("Type", "").rpartition("/")[2]
                yield tag.given.get("Id", ""), kind, within if self.part(within) else target

    def of_kind(self, kind: str) -> str:
        usual = posixpath.join(posixpath.dirname(self.workbook), f"{kind}.xml")
        return usual if self.part(usual) else next((to for _, of, to in self.links(self.workbook) if of == kind), "")


def survey(package: Package, book: Survey) -> None:
    """The cells of hidden sheets are left out, as they are never loaded."""
    if package.workbook.endswith(".bin"):
        raise ValueError("the error cells of an xlsb cannot be told from empty ones")
    targets = {link: target for link, _, target in package.links(package.workbook)}
    lengths, powers = _text_lengths(package, book), _style_powers(package)
    longest = max(lengths, default=0)
    for tag in package.tags(package.workbook):
        if tag.name == "sheet":
            given = tag.attributes
            sheet = book.sheet(given["name"])
            if given.get("state", "visible") == "visible" and given.get("id"):
                if not (part := package.part(targets.pop(given["id"], ""))):  # each part is read only once
                    raise ValueError(f"its sheet {given['name']} is missing")
                if powers or not _survey_plain(package.archive, part, sheet, longest):
                    _sheet(tags(package.archive, part), sheet, lengths, powers)


def _text_lengths(package: Package, book: Survey) -> list[int]:
    lengths = []
    for tag in package.tags(package.of_kind("sharedStrings")):
        if tag.name == "si":
            lengths.append(0)
        elif tag.name == "t" and lengths:
            lengths[-1] += len(tag.text.encode())
        elif (count := tag.given.get("uniqueCount", "")).isdigit() and int(count) > book.most_cells:
            raise ValueError(f"it claims to hold {count} texts")  # for which room would be taken unchecked
    return lengths


def _style_powers(package: Package) -> dict[str, int]:
    formats, styles, section = dict(BUILT_IN), [], ""
    for tag in package.tags(package.of_kind("styles")):
        if tag.name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag.name
        elif (section, tag.name) == ("numFmts", "numFmt"):
            formats[int(tag.given["numFmtId"])] = power_shown(tag.given.get("formatCode", ""))
        elif (section, tag.name) == ("cellXfs", "xf"):
            styles.append(int(tag.given.get("numFmtId", 0)))
    return {str(at): formats[number] for at, number in enumerate(styles) if formats.get(number)}


def _survey_plain(archive: ZipFile, part: str, sheet: SheetSurvey, longest: int) -> bool:
    """A quick upper bound, if the sheet has no formula or error, is spelt as Excel does, and is well within limits."""
    rows = columns = cells = 0
    with archive.open(part) as file:
        rest = b""
        while chunk := file.read(2**20):
            text, _, rest = (rest + chunk).rpartition(b">")
            if not text or _NOT_PLAIN.search(text + b">") or b'"e"' in text or b"'e'" in text:
                return False
            numbers = _ROW.findall(text)
            rows, cells = max([rows, *map(int, set(numbers))]), cells + len(numbers)
            columns = max([columns, *(_column(letters.decode()) + 1 for letters in set(_COLUMN.findall(text)))])
    packed = archive.getinfo(part).compress_size
    if not 0 < rows * columns <= min(packed // 2, 2 * cells) or cells * longest > packed * limits.PACKING_RATIO // 2:
        return False
    sheet.fill(rows - 1, columns - 1, cells * longest)
    return True


def _sheet(stream: Iterator[Tag], sheet: SheetSurvey, lengths: list[int], powers: dict[str, int]) -> None:
    """A row or a cell that gives no place follows the one before."""
    row = column = -1
    cell: dict[str, str] = {}
    value: str | None = None
    is_cell = has_formula = False
    for tag in chain(stream, [Tag("", {})]):
        name = tag.name
        if name == "v":
            value = tag.text.strip()
        elif name in _AFTER_A_CELL:
            kind = cell.get("t", "n")
            if kind == "e" or (has_formula and not value and kind not in ("str", "inlineStr")):
                sheet.fail(row, column)
            if value or (value is not None and kind != "n"):  # a cell that has only a format takes no room
                size = lengths[int(value or 0)] if kind == "s" else len(value)
                sheet.fill(row, column, size, powers.get(cell.get("s", "0"), 0))
            is_cell, value, has_formula = name == "c", None, False
            cell = tag.given if is_cell else {}
            if name == "row":
                row, column = int(tag.given.get("r", row + 2)) - 1, -1
            elif place := cell.get("r"):
                letters = place.rstrip("0123456789")
                row, column = int(place[len(letters) :]) - 1, _column(letters)
            else:
                column += 1
        elif name == "is":
            value = "text"  # which the file holds in full, so that its unpacked size has counted it
        elif name == "f":
            has_formula = is_cell


@lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    """A is 0."""
    if not (len(letters) <= 6 and letters.isascii() and letters.isalpha()):
        raise ValueError(f"{letters[:20]!r} is not a column")
    return sum(int((ord(letter) - 64) * 26**place) for place, letter in enumerate(reversed(letters.upper()))) - 1
