"""A sheet with its header found: yields the data rows, and parses their cells."""

import difflib
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

from indexledger.adapters.readers import limits
from indexledger.adapters.readers.cells import (
    YEAR_LAST,
    is_none,
    parse_date,
    parse_proportion,
    parse_word,
    refuse_dotted_thousands,
    scaled,
    tidy,
)
from indexledger.adapters.readers.formats.sheet import Sheet
from indexledger.domain.errors import Problem, Problems, refusal
from indexledger.domain.events.kinds import KINDS
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.codes import parse_code

from .figure_headings import name_and_unit, power_named
from .headers import SEARCHED_ROWS, find_header
from .named_columns import EXAMPLE, Named
from .units import PERCENT, power_of, power_stated, unit_of
from .vocabulary import parse_kind

Parser = Callable[[str], Any]
RowTest = Callable[[int, list[str]], bool]
_DATA = re.compile(r"['=\"]*(\d|令和|平成|[RH]\d|[A-Z][a-z]{2,8} \d)")
_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|#{3,})")
_SQUEEZED_ROW = re.compile(
    r"(^|[,;\t| ])\d{4}[-/]?\d\d?[-/]?\d\d?[,;\t| ]+\d{3}\w[,;\t| ]|\w[,;\t|]\d{4}[-/]\d\d?[-/]\d\d?[,;\t|]"
)


class Table:
    def __init__(self, sheet: Sheet, problems: Problems, notes: list[str], named: Named | None = None) -> None:
        self.sheet, self.name, self.problems, self.notes = sheet, sheet.name, problems, notes
        self.header = find_header(list(islice(sheet.rows(), SEARCHED_ROWS)), named)
        self.sort, self.columns = self.header.sort, self.header.columns

    def source(self, row: int | None) -> Source:
        return Source(self.name, self.sheet.sha256, row)

    def add_problem(
        self, row: int, cause: str, remedy: str = "correct the row", cells: list[str] | None = None
    ) -> None:
        self.problems.add(self.problem(row, cause, remedy, cells or []))

    def problem(self, row: int, cause: str, remedy: str, cells: list[str]) -> Problem:
        return Problem(cause[:400], remedy, self.name, row, (self.sheet.delimiter or ",").join(cells)[:200])

    def refuse_unknown_sort(self) -> Problem:
        header, naming = self.header, f"name a vendor's headings with {EXAMPLE}"
        if len(self.columns) >= 2:
            return Problem(
                header.lacks(), f"add the column, or {naming}", self.name, header.row, ",".join(header.cells)[:200]
            )
        widest = max(islice(self.sheet.rows(), SEARCHED_ROWS), key=len, default=[])
        if not widest and not any(self.sheet.rows()):
            return Problem("it is empty", "check the file", self.name)
        remedy = f"see docs/input-files.md for the columns of each sort of file, or {naming}"
        return Problem("no header of a known table was found", remedy, self.name, None, ",".join(widest)[:200])

    def check_columns(self, used: Collection[str], *, own_format: bool) -> None:
        """Refuse a header that could be misread. In our own formats, an unused column may be a typing slip."""
        header = self.header
        for name in used:
            if name in header.repeated:
                raise refusal(f"two columns are `{name}`", "remove or rename one", self.name, header.row)
            if self.power(name) is None:
                unit = unit_of(header.cells[self.columns[name]])
                raise refusal(f"`{name}` is given in {unit}", "give it in plain yen or shares", self.name, header.row)
        taken = {self.columns[name] for name in used if name in self.columns}
        unused = [tidy(cell) for at, cell in enumerate(header.cells) if at not in taken and tidy(cell)]
        absent = [name for name in used if name not in self.columns]
        for heading in unused if own_format else ():
            if near := difflib.get_close_matches(parse_word(heading), absent, 1, 0.82):
                raise refusal(
                    f"the column {heading!r} is not known", f"is it `{near[0]}`? Rename it", self.name, header.row
                )
        if unused and own_format:
            self.notes.append(f"{self.name}: did not use the columns {', '.join(unused)}")

    def rows(self, after: int, limit: int, leave: RowTest | None = None) -> Iterator[tuple[int, list[str]]]:
        """Each data row and its number, without blanks, remarks, repeated headers, the footer and any to `leave`."""
        width, first = len(self.header.cells), max(after, self.header.row)
        key = self.columns.get("code", self.columns.get("date", 0))
        doubtful: list[tuple[int, list[str]]] = []
        skipped: list[int] = []
        number, has_data = first, first > self.header.row
        room = most = limits.records(self.sheet.file_bytes) if limit <= limits.OTHER_ROWS else limit
        for number, cells in self._in_headings_units(first):
            if number > limit:
                raise limits.too_many_rows(self.name, limit)
            if (room := room - any(cells)) < 0:
                raise limits.swollen(self.name, "its number of rows", most)
            if leave and leave(number, cells):
                continue
            if len(cells) != width or not cells[key][:1].isdigit() or cells.count("") >= width - 1:
                verdict = self._classify(cells)
                if verdict == "footer" and self.sort == "fund":  # what is no stock has been left already
                    verdict = "data"
                if verdict == "remark":
                    skipped.append(number)
                elif verdict == "footer":
                    doubtful.append((number, cells))
                if verdict != "data":
                    continue
            has_data = True
            if doubtful:  # data follows them, so they were no footer
                yield from (row for row in doubtful if self._is_whole(*row))
                doubtful.clear()
            if self._is_whole(number, cells):
                yield number, cells
        if number == self.header.row:
            self.notes.append(f"{self.name}: it has a header and no rows")
        if doubtful and not has_data:
            cause = "no row under the header has a date or a code that can be read, so the table gives nothing"
            self.add_problem(doubtful[0][0], cause, "check that the headings are over their columns", doubtful[0][1])
        if skipped := sorted([*skipped, *(number for number, _ in doubtful)]):
            self.notes.append(f"{self.name}: passed over {len(skipped)} row(s) of remarks, from row {skipped[0]}")

    def _in_headings_units(self, after: int) -> Iterator[tuple[int, list[str]]]:
        """A cell that holds 2,000,000 and shows 2,000 under 千株 is given as shown, since the unit will be applied."""
        rows = enumerate(islice(self.sheet.rows(), after, None), after + 1)
        stated = {
            at: power
            for at, heading in enumerate(self.header.cells)
            if self.sheet.shown_in.get(at) and at in self.columns.values()
            if (power := power_stated(heading) or power_named(name_and_unit(heading, {})[1]))
        }
        return ((number, self._as_shown(number, cells, stated)) for number, cells in rows) if stated else rows

    def _as_shown(self, number: int, cells: list[str], stated: dict[int, int]) -> list[str]:
        for at, power in stated.items():
            if (shown := self.sheet.shown_in[at].get(number)) == power:
                cells[at] = f"{Decimal(cells[at]).scaleb(-power):f}"
            elif shown and Decimal(cells[at]):
                heading = tidy(self.header.cells[at])
                cause = f"the cell under {heading} holds {cells[at]}, and its number format shows it in another unit"
                self.add_problem(number, cause, "give the column a plain format, and its heading the true unit", cells)
        return cells

    def _classify(self, cells: list[str]) -> str:
        filled = [text for cell in cells if (text := tidy(cell))]
        if all(map(is_none, filled)) or filled == [text for cell in self.header.cells if (text := tidy(cell))]:
            return "blank"
        if len(filled) > 1 and _ERROR.fullmatch(filled[0]):
            return "data"
        if filled[0].startswith("#") and self.columns.get("id") != 0 and self.columns.get("name") != 0:
            return "remark"
        if len(filled) == 1:
            return "data" if _SQUEEZED_ROW.search(filled[0]) or _is_date_or_code(filled[0]) else "remark"
        keys = {name: tidy(cells[at]) for name, at in self.columns.items() if at < len(cells)}
        if any(_DATA.match(keys.get(name, "")) for name in ("date", "code", "announced")):
            return "data"
        return "data" if parse_kind(keys.get("kind", "")) in KINDS or keys.get("revises") else "footer"

    def _is_whole(self, number: int, cells: list[str]) -> bool:
        width = len(self.header.cells)
        if len(cells) > width and any(map(tidy, cells[width:])):
            remedy = "put quotes around any value with a comma in it"
            self.add_problem(number, f"the row has {len(cells)} cells under a header of {width}", remedy, cells)
            return False
        if len(cells) < width:
            has_prices = "close" in self.columns or self.sort in ("fund", "index_shares")
            if self.sheet.cut_short and has_prices and number == self._last_row:
                self.add_problem(number, "the file ends in the middle of this row", "fetch the file again", cells)
                return False
            cells += [""] * (width - len(cells))
        if sum(map(len, cells)) > limits.FIELD_CHARACTERS and max(map(len, cells)) > limits.FIELD_CHARACTERS:
            raise limits.too_large(self.name, "a field's length", limits.FIELD_CHARACTERS, number)
        return True

    def records(
        self,
        parsers: Mapping[str, Parser],
        required: Collection[str] = (),
        leave: RowTest | None = None,
        *,
        as_given: Collection[str] = (),
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        """The filled cells of each row, parsed. A row with a bad cell is complained of and left out.

        The parsers of the columns `as_given` apply the heading's unit themselves.
        """
        if self.sheet.longer_than(limits.OTHER_ROWS):  # asked first, as that many parsed rows would fill gigabytes
            raise limits.too_many_rows(self.name, limits.OTHER_ROWS)
        columns = [
            (name, self.columns[name], self.parser(name, parsers[name], as_given=name in as_given))
            for name in parsers
            if name in self.columns
        ]
        for number, cells in self.rows(0, limits.OTHER_ROWS, leave):
            fields, sound = {}, True
            for name, at, parse in columns:
                try:
                    if cells[at] and (value := parse(cells[at])) is not None:
                        fields[name] = value
                    elif name in required:
                        raise ValueError("it is empty")
                except ValueError as error:
                    self.add_problem(number, f"`{name}`: {error}", "correct the cell", cells)
                    sound = False
            if sound:
                yield number, fields

    def parser(self, name: str, parse: Parser, *, as_given: bool = False) -> Parser:
        """`parse`, with "-" and the like as None, the heading's unit applied, and repeats remembered."""
        power = 0 if as_given else self.power(name)

        @lru_cache(maxsize=0 if name == "id" else 2**17)
        def parsed(text: str) -> Any:
            if is_none(text):
                return None
            if "\n" in text and _SQUEEZED_ROW.search(text.partition("\n")[2]):
                raise ValueError("it swallows the rows below it; is a quote left open?")
            if text[0] == "#" and _ERROR.fullmatch(text) and name not in ("name", "note"):
                raise ValueError(f"{text} is a spreadsheet's error")
            if power == PERCENT:
                return _per_cent(text, may_be_small=name == "weight")
            if self.sheet.delimiter == ";" and (power or name in ("close", "quote", "price", "traded_value")):
                refuse_dotted_thousands(text)
            return parse(scaled(text, power) if power else text)

        return parsed

    def power(self, name: str) -> int | None:
        """The power of ten that the column's heading states."""
        return power_of(name, self.header.cells[self.columns[name]]) if name in self.columns else 0

    def unused_cells(self) -> Iterator[tuple[int, str]]:
        """The filled cells of the first rows, with their places, in columns that have no known heading."""
        known = {*self.columns.values(), *self.header.stocks}
        for cells in islice(self.sheet.rows(), self.header.row, self.header.row + SEARCHED_ROWS):
            yield from ((at, tidy(cell)) for at, cell in enumerate(cells) if at not in known and not is_none(cell))

    def day(self, text: str) -> date:
        return parse_date(text, None if text[:4].isdigit() else self._order(text))

    def _order(self, text: str) -> bool | None:
        return self._day_first if YEAR_LAST.fullmatch(tidy(text)) else None

    @cached_property
    def _day_first(self) -> bool | None:
        """Whether dates with the year last have the day first; None unless the file shows one order only."""
        orders = set()
        for cells in self.sheet.rows():
            for found in filter(None, (YEAR_LAST.fullmatch(tidy(cell)) for cell in cells if len(cell) >= 8)):
                orders |= {order for order, part in ((True, found[1]), (False, found[2])) if int(part) > 12}
        return orders.pop() if len(orders) == 1 else None

    @cached_property
    def _last_row(self) -> int:
        return sum(1 for _ in self.sheet.rows())


def _per_cent(text: str, *, may_be_small: bool) -> Decimal:
    figure = tidy(text)
    value = parse_proportion(figure.rstrip("%") + "%")
    if not (may_be_small or figure.endswith("%")) and 0 < value <= Decimal("0.01"):
        fraction = f"{(value * 100).normalize():%}"
        raise ValueError(f"under a heading with %, {text!r} could be {figure}% or {fraction}; write it with its sign")
    return value


def _is_date_or_code(text: str) -> bool:
    for parse in (parse_date, parse_code):
        try:
            parse(text)
        except ValueError:
            continue
        return True
    return False
