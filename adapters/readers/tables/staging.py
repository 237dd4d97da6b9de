"""Price rows from any files in any order, kept on disk and handed back a day at a time."""

import tempfile
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexledger.adapters.readers.vendors.jquants_factors import Factor
from indexledger.adapters.readers.vendors.yahoo import Download
from indexledger.domain.errors import Problems
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.columns import Ints

PriceRows = NDArray[Any]
_ROW = np.dtype([("key", "i4"), ("row", "i4"), ("file", "i4"), ("close", "i8"), ("quote", "i8"), ("value", "i8")])
_RUN_ROWS = 1_000_000


class PriceFile(NamedTuple):
    source: Source
    whole_market: bool  # a feed that is expected to hold stocks which the ledger does not
    adjusted_heading: str = ""  # of a column of adjusted closes that --columns named as `close`
    is_wide: bool = False
    is_yahoos: bool = False


def _as_rows(count: int, columns: dict[str, Ints | int]) -> PriceRows:
    rows = np.empty(count, _ROW)
    for name, column in columns.items():
        rows[name] = column
    return rows


class PriceStage:
    def __init__(self) -> None:
        self.files: list[PriceFile] = []
        self.factors: dict[date, dict[str, Decimal]] = {}  # vendors' adjustment factors other than 1
        self.ex_rows: dict[date, list[Factor]] = {}  # J-Quants' rows of splits and rights
        self.with_factors: set[int] = set()  # the files that give a factor on every row
        self.bad_cells: dict[date, Problems] = {}  # these refuse the import unless their day is before the opening
        self.downloads: list[Download] = []
        self.foreign: list[tuple[Source, list[str]]] = []  # each file's tickers of indices and of other markets
        self.failed: dict[str, Source] = {}  # the tickers that a download leaves blank throughout
        self.first_held: dict[int, int] = {}
        self.last_held: dict[int, int] = {}  # each download's last day
        self._held: dict[int, list[tuple[int, int]]] = {}
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._pieces: dict[int, list[tuple[int, int]]] = {}
        self._unsorted: list[tuple[Ints, PriceRows]] = []
        self._waiting = 0
        self.count = 0  # of the rows

    def add(self, days: Ints, **columns: Ints | int) -> None:
        self.add_rows(days, _as_rows(len(days), columns))

    def hold(self, days: Ints, **columns: Ints | int) -> None:
        """Keep rows of the latest file apart, until `held` takes them back."""
        file = len(self.files) - 1
        if len(days):
            self.first_held[file] = int(days.min(initial=self.first_held.get(file, days[0])))
        self.last_held[file] = int(days.max(initial=self.last_held.get(file, 0)))
        self._held.setdefault(file, []).append((self._file.seek(0, 2), len(days)))
        self._file.write(days.astype(np.int64).tobytes() + _as_rows(len(days), columns).tobytes())

    def held(self, file: int) -> tuple[Ints, PriceRows]:
        days, rows = bytearray(), bytearray()
        for start, count in self._held.pop(file, ()):
            self._file.seek(start)
            days += self._file.read(count * 8)
            rows += self._file.read(count * _ROW.itemsize)
        return np.frombuffer(days, np.int64), np.frombuffer(rows, _ROW)

    def add_rows(self, days: Ints, rows: PriceRows) -> None:
        if not len(days):
            return
        self.count += len(days)
        # Rows in order of date go straight out. Others are gathered first, or a day would lie in thousands of pieces.
        if (days[1:] >= days[:-1]).all() and (days[-1] - days[0]) * 100 < len(days):
            self._write(days, rows)
            return
        self._unsorted.append((days, rows))
        self._waiting += len(days)
        if self._waiting >= _RUN_ROWS:
            self._sort()

    def days(self) -> list[date]:
        self._sort()
        return [date.fromordinal(day) for day in sorted(self._pieces)]

    def rows(self, day: date) -> PriceRows:
        """The day's rows, in order of code."""
        self._sort()
        parts = []
        for start, size in self._pieces.get(day.toordinal(), ()):
            self._file.seek(start)
            parts.append(self._file.read(size))
        rows = np.frombuffer(b"".join(parts), _ROW)
        keys = rows["key"]
        return rows if (keys[1:] >= keys[:-1]).all() else rows.take(np.argsort(keys, kind="stable"))

    def source(self, row: Any) -> Source:
        return self.files[int(row["file"])].source._replace(row=int(row["row"]))

    def close(self) -> None:
        with suppress(OSError):  # a full disk cannot take the last of a buffer that nobody needs
            self._file.close()

    def _sort(self) -> None:
        if self._unsorted:
            days, rows = (np.concatenate(parts) for parts in zip(*self._unsorted, strict=True))
            order = np.argsort((days - days.min()).astype(np.uint16), kind="stable")
            self._unsorted, self._waiting = [], 0
            self._write(days[order], rows.take(order))

    def _write(self, days: Ints, rows: PriceRows) -> None:
        start = self._file.seek(0, 2)
        self._file.write(rows.view(np.uint8).data)
        edges = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1).tolist(), len(days)]
        for first, end in pairwise(edges):
            piece = start + first * _ROW.itemsize, (end - first) * _ROW.itemsize
            self._pieces.setdefault(int(days[first]), []).append(piece)
