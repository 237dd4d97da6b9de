"""Any table, whatever holds it, as rows of text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

Rows = Iterator[list[str]]


@dataclass
class Sheet:
    name: str
    sha256: str
    rows: Callable[[], Rows]
    longer_than: Callable[[int], bool]  # whether it has more rows than this, found without keeping any
    # The rows after a given number as Arrow string columns, picked by position, until the first irregular one.
    batches: Callable[[int, int, list[int]], Iterator[list[Any]]] | None = None
    delimiter: str = ""
    cut_short: bool = False  # the last line has no line end
    file_bytes: int | None = None  # as given, packed or not
    # The power of ten in which a workbook shows a figure, by the column's position and then the row's number.
    shown_in: dict[int, dict[int, int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    is_empty_response: bool = False  # as an API gives for a holiday
    is_continued: bool = False  # a page of a response that says that more follow
