"""What is learnt of a workbook before its values are read: the room that they will take, and what they leave out.

The library that reads them fills each sheet's whole rectangle and copies a shared text into every cell that has it.
It ends the process when memory runs out, so it must not be given too much.
"""

from collections import defaultdict

from indexledger.adapters.readers import limits
from indexledger.domain.errors import InputError, refusal

Cell = tuple[int, int]  # row and column, from 0


class Survey:
    def __init__(self, name: str, file_bytes: int) -> None:
        self.name, self.sheets = name, list[SheetSurvey]()  # in the workbook's order
        self.most_cells, self.most_text = limits.workbook_cells(file_bytes), limits.text_bytes(file_bytes)
        self.cells = self.text = 0

    def sheet(self, title: str) -> "SheetSurvey":
        self.sheets.append(SheetSurvey(self, title))
        return self.sheets[-1]


class SheetSurvey:
    def __init__(self, book: Survey, title: str) -> None:
        self._book, self._title = book, title
        self._rows = self._columns = 0
        self.failed: Cell | None = None  # the first error, or formula with no value; either would be read as empty
        self.powers: dict[int, dict[int, int]] = defaultdict(dict)  # as number formats show cells; by column, then row

    def fill(self, row: int, column: int, text: int = 0, power: int = 0) -> None:
        """A cell that holds something, with the bytes of its text."""
        book = self._book
        if row >= self._rows or column >= self._columns:
            before = self._rows * self._columns
            self._rows, self._columns = max(self._rows, row + 1), max(self._columns, column + 1)
            book.cells += self._rows * self._columns - before
            if book.cells > book.most_cells:
                raise self._too_wide((row, column))
        book.text += text
        if book.text > book.most_text:
            raise limits.too_much_text(book.name, book.most_text)
        if power:
            self.powers[column][row] = power

    def fail(self, row: int, column: int) -> None:
        self.failed = self.failed or (row, column)

    def _too_wide(self, cell: Cell) -> InputError:
        cause = (
            f"with cell {cell_name(cell)}, the sheet {self._title} reaches "
            f"{cell_name((self._rows - 1, self._columns - 1))}, and the workbook's area in cells is over the limit "
            f"of {self._book.most_cells:,} for a file of its size"
        )
        return refusal(cause, "delete any stray cell, or save the table as CSV", self._book.name, cell[0] + 1)


def cell_name(cell: Cell) -> str:
    letters, number = "", cell[1] + 1
    while number:
        number, rest = divmod(number - 1, 26)
        letters = chr(65 + rest) + letters
    return f"{letters}{cell[0] + 1}"
