"""Surveys an .ods, in which one element may stand for any number of rows, cells or spaces."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain
from zipfile import ZipFile

from indexledger.adapters.readers.tables.units import PERCENT

from .number_formats import VARIES
from .survey import SheetSurvey, Survey
from .xml_tags import Tag, tags

_CELLS = ("table-cell", "covered-table-cell")
_GRID = frozenset({"table", "table-column", "table-row", *_CELLS, ""})
_VALUES = frozenset({"value-type", "value", "string-value", "date-value", "time-value", "boolean-value", "formula"})
_DEFAULT = "default-cell-style-name"


class _Styles:
    """The power of ten in which each style shows a number."""

    def __init__(self) -> None:
        self._powers: dict[str, int] = {}
        self._follows: dict[str, str] = {}
        self._name = ""

    def learn(self, tag: Tag) -> None:
        given = tag.attributes
        if tag.name == "style" or tag.name.endswith("-style"):
            self._name = given.get("name", "") if tag.name == "style" else f"number {given.get('name')}"
            if "data-style-name" in given:
                self._follows[self._name] = f"number {given['data-style-name']}"
            elif "parent-style-name" in given:
                self._follows[self._name] = given["parent-style-name"]
        elif "display-factor" in given:
            self._powers[self._name] = len(given["display-factor"].partition(".")[0]) - 1
        elif tag.name == "map" and self._name.startswith("number "):
            other, condition = self._powers.get(f"number {given.get('apply-style-name')}", 0), given.get("condition")
            if condition in ("value()>0", "value()>=0"):
                self._powers[self._name] = other
            elif condition not in ("value()<0", "value()=0") and other != self._powers.get(self._name, 0):
                self._powers[self._name] = VARIES

    def power(self, name: str) -> int:
        for _ in range(20):  # a damaged file's styles may follow one another in a ring
            if name not in self._follows:
                break
            name = self._follows[name]
        return self._powers.get(name, 0)


def survey(archive: ZipFile, book: Survey) -> None:
    """Hidden sheets count, as they are loaded too."""
    styles = _Styles()
    for tag in tags(archive, "styles.xml" if "styles.xml" in archive.namelist() else None):
        styles.learn(tag)
    stream = tags(archive, "content.xml")
    for tag in stream:
        if tag.name == "body":
            break
        styles.learn(tag)
    sheet, rows, column, row_style = SheetSurvey(book, ""), range(0), 0, ""
    column_ends, column_styles = [0], [""]
    for tag, size, is_bare in _grid(stream):
        given = tag.attributes
        across = _count(given.get("number-columns-repeated"))
        if tag.name == "table":
            sheet = book.sheet(given["name"]) if "name" in given else SheetSurvey(book, "")
            rows, column_ends, column_styles = range(0), [0], [""]
        elif tag.name == "table-column":
            column_ends.append(column_ends[-1] + across)
            column_styles.append(given.get(_DEFAULT, ""))
        elif tag.name == "table-row":
            rows = range(rows.stop, rows.stop + _count(given.get("number-rows-repeated")))
            column, row_style = 0, given.get(_DEFAULT, "")
        else:
            columns, column = range(column, column + across), column + across
            if _VALUES.isdisjoint(given):  # a cell that has only a format takes no room
                continue
            types = {value for name, value in tag.given.items() if name.endswith("value-type")}
            if "error" in types or ("formula" in given and not types and is_bare):
                sheet.fail(rows.start, columns.start)
            size += sum(len(given.get(name, "").encode()) for name in ("string-value", "date-value", "formula"))
            sheet.fill(rows.stop - 1, column - 1, size * (rows.stop - rows.start) * across)
            for at in columns:
                under = bisect_right(column_ends, at)
                style = given.get("style-name") or row_style or "".join(column_styles[under : under + 1])
                if power := PERCENT if "percentage" in types else styles.power(style):
                    sheet.powers[at].update(dict.fromkeys(rows, power))


def _grid(stream: Iterator[Tag]) -> Iterator[tuple[Tag, int, bool]]:
    """Each table, column, row and cell, with the bytes of the text within it, and whether it has no element within."""
    last, size, is_bare = None, 0, True
    for tag in chain(stream, [Tag("", {})]):
        if tag.name in _GRID:
            if last:
                yield last, size, is_bare
            last, size, is_bare = tag, 0, True
        else:
            size += len(tag.text.encode()) + (_count(tag.attributes.get("c")) if tag.name == "s" else 0)
            is_bare = False


def _count(text: str | None) -> int:
    if (count := int(text or 1)) < 1:
        raise ValueError(f"it repeats something {count} times")
    return count
