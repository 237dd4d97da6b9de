"""Reads everything given to one import, and collects every problem on the way."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Any, Self

from indexledger.adapters.file_faults import cause_of, remedy_for
from indexledger.adapters.file_names import refuse_unusable, with_home
from indexledger.adapters.readers.formats import text
from indexledger.adapters.readers.formats.containers import sheets_in
from indexledger.adapters.readers.formats.frames import frame_sheet
from indexledger.adapters.readers.formats.sheet import Sheet
from indexledger.adapters.readers.holdings.shares import read_share_lists
from indexledger.adapters.readers.issue_lists import with_one_spelling
from indexledger.adapters.readers.tables.figures import read_figures
from indexledger.adapters.readers.tables.headers import PRICE_SORTS
from indexledger.adapters.readers.tables.indices import read_indices, toml_text
from indexledger.adapters.readers.tables.levels import PublishedLevel, read_levels_by_index
from indexledger.adapters.readers.tables.named_columns import parse_columns
from indexledger.adapters.readers.tables.notices import NoticeRow, read_members, read_notices
from indexledger.adapters.readers.tables.prices import PriceReader
from indexledger.adapters.readers.tables.reviews import read_review_results
from indexledger.adapters.readers.tables.securities import read_securities
from indexledger.adapters.readers.tables.staging import PriceStage
from indexledger.adapters.readers.tables.table import Table
from indexledger.adapters.readers.vendors.jpx import Delisted, IssueList, read_delistings, read_lists, with_pages_joined
from indexledger.adapters.readers.vendors.jquants import DividendReport, read_dividend_reports
from indexledger.adapters.store import mapper
from indexledger.domain.errors import InputError, Problem, Problems
from indexledger.domain.events.facts import SecurityRecorded
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.notices import Notice
from indexledger.domain.values.business_days import DAY

from . import limits

_SUFFIXES = {
    ".csv",
    ".tsv",
    ".txt",
    ".gz",
    ".json",
    ".jsonl",
    ".ndjson",
    ".toml",
    ".xls",
    ".xlsx",
    ".xlsm",
    ".ods",
    ".parquet",
    ".zip",
    "",
}
_NOTICE_READERS = {"notices": read_notices, "members": read_members, "review result": read_review_results}
_LIST_READERS: dict[str, Callable[[Table], list[IssueList]]] = {
    "weights": read_lists,
    "issues": read_lists,
    "fund": read_share_lists,
    "index_shares": read_share_lists,
    "figures": read_figures,
}
_NEW_CODE = {"listing": "code", "successor_listing": "code", "spin_off": "other", "code_change": "other"}


class Inputs:
    def __init__(self, columns: Mapping[str, str] | str | None = None, *, split_adjusted: bool = False) -> None:
        self._named, self._split_adjusted = parse_columns(columns), split_adjusted
        self._named_found: set[str] = set()
        self.problems = Problems()
        self.notes: list[str] = []
        self.files: list[Source] = []
        self.paths: dict[str, Path] = {}  # of those files, by SHA-256
        self.has_objects = False  # some source is not a file
        self.indices: list[tuple[dict[str, Any], Source]] = []
        self.securities: list[tuple[SecurityRecorded, Source]] = []
        self.levels: list[PublishedLevel] = []
        self.lists: list[IssueList] = []
        self.notices: dict[date, list[NoticeRow]] = {}  # by the day from which each can be known
        self.new_codes: set[str] = set()
        self.dividend_reports: list[DividendReport] = []
        self.revised: set[str] = set()  # the ids that this import revises or withdraws
        self.delistings: list[Delisted] = []
        self.continued: set[Source] = set()  # pages of responses that say that more follow
        self.has_empty_response = False
        self.prices = PriceStage()
        # A file of securities or indices failed, so unknown codes in other files are not reported as well.
        self.opening_refused = False
        self.lost_rows = False  # some rows of prices could not be read
        self._scratch = tempfile.TemporaryDirectory(prefix="indexledger-")
        # Arrow reads prices outside Python's lock, so the other files are read meanwhile.
        self._price_thread = ThreadPoolExecutor(1)
        self._price_tables: list[tuple[Table, Future[None]]] = []
        self._shapes: dict[tuple[str, ...], tuple[str, ...]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.prices.close()  # which also stops a reader that is still at work
        self._price_thread.shutdown(cancel_futures=True)
        self._scratch.cleanup()

    def read(self, things: Sequence[Any], progress: Callable[[int, int], None]) -> None:
        sources = [found for at, thing in enumerate(things, 1) for found in self._expand(thing, at)]
        sources.sort(
            key=lambda source: not (isinstance(source[0], Path) and source[0].stat().st_size > 2**25)
        )  # large first
        for done, (thing, name) in enumerate(sources):
            progress(done, len(sources))
            with self._caught(name):
                self._read(thing, name)
        for done, (table, reading) in enumerate(self._price_tables):
            progress(done, len(self._price_tables))
            with self._caught(table.name):
                reading.result()
            self.problems.extend(table.problems)
            self.lost_rows |= bool(table.problems)
        self.lists = with_pages_joined(self.lists)
        for heading in sorted(self._named.keys() - self._named_found):
            cause = f"--columns names the heading {heading!r} as `{self._named[heading]}`, but no table has it"
            self.problems.add(Problem(cause, "spell it as the file does, or leave it out"))

    @contextmanager
    def _caught(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if isinstance(error, limits.TooManyRowsError):  # the rest cannot be judged without this table
                raise InputError(error.problems) from None
            self.problems.add(*error.problems)
            self.opening_refused = self.lost_rows = True
        except (PermissionError, IsADirectoryError, FileNotFoundError) as error:
            self.problems.add(
                Problem(f"it cannot be read: {cause_of(error)}", remedy_for(error, "check the file"), name)
            )
            self.opening_refused = True

    def tables(self, thing: Any, name: str, *, may_be_empty: bool = False) -> list[Table]:
        sheets: list[Sheet] = (
            sheets_in(thing, name, Path(self._scratch.name), self._named)
            if isinstance(thing, Path)
            else [frame_sheet(thing, name)]
        )
        if may_be_empty and any(sheet.is_empty_response or _is_empty_frame(sheet) for sheet in sheets):
            self.has_empty_response |= any(sheet.is_empty_response and not sheet.is_continued for sheet in sheets)
            self.notes.append(f"{name}: it is an empty response")
            return []
        self.notes += dict.fromkeys(note for sheet in sheets for note in sheet.notes)
        tables = [Table(sheet, self.problems, self.notes, self._named) for sheet in sheets]
        self._named_found.update(*(table.header.named for table in tables))
        # A workbook may have a cover sheet; one that nearly matches a sort is a mistake, though.
        strange = [table for table in tables if table.sort is None]
        mistaken = strange if len(strange) == len(tables) else [table for table in strange if len(table.columns) >= 3]
        if mistaken or not tables:
            raise InputError(
                [table.refuse_unknown_sort() for table in mistaken] or [Problem("it is empty", "check the file", name)]
            )
        self.notes += [f"{table.name}: skipped, as it is no known table" for table in strange]
        return [table for table in tables if table.sort]

    def _expand(self, thing: Any, number: int) -> Iterator[tuple[Any, str]]:
        if isinstance(thing, list | tuple):
            for item in thing:
                yield from self._expand(item, number)
        elif isinstance(thing, str | os.PathLike):
            yield from self._files(Path(with_home(thing)))  # as in a shell, ~x may be a file's name
        elif isinstance(thing, Notice | dict) or hasattr(thing, "__arrow_c_stream__") or hasattr(thing, "iloc"):
            yield (thing, f"<{type(thing).__name__} {thing.id if isinstance(thing, Notice) else number}>")
        else:
            remedy = "give paths, pandas, Polars or Arrow tables, notices, or a dict for an index"
            self.problems.add(Problem(f"a {type(thing).__name__} cannot be imported", remedy))

    def _files(self, path: Path) -> Iterator[tuple[Path, str]]:
        """Each file with the name that events give it, which tells nothing of this machine's folders."""
        refuse_unusable(path)
        if path.is_fifo() or path.is_char_device():
            yield text.written(text.chunks(path), Path(self._scratch.name)), path.name
        elif path.is_file():
            yield path, _printable(path.name)
        elif not path.is_dir():
            self.problems.add(Problem("there is no such file or folder", "check the path", _printable(str(path))))
            self.opening_refused = True
        else:
            found = False
            for file in sorted(file for file in path.rglob("*") if file.is_file()):
                inside = file.relative_to(path)
                if (
                    any(part.startswith((".", "~$", "__MACOSX")) for part in inside.parts)
                    or (file.parent / "events.sqlite").exists()
                ):
                    continue
                if file.suffix.lower() in _SUFFIXES and file.stem.lower() not in ("readme", "license"):
                    found = True
                    yield file, _printable(inside.as_posix())
                else:
                    self.notes.append(f"{_printable(inside.as_posix())}: skipped, as its name is not a data file's")
            if not found:
                self.problems.add(Problem("the folder has no data files", "check the path", _printable(str(path))))

    def _read(self, thing: Any, name: str) -> None:
        self.has_objects |= not isinstance(thing, Path)
        for field, value in dict(thing).items() if isinstance(thing, Notice | dict) else ():
            text.refuse_undecoded(f"`{field}` of {name}", str(value))
        if isinstance(thing, Notice):
            fields = {key: value for key, value in thing if value is not None}
            self.add_notice(fields, Source(name, sha256(mapper.dumps(thing)).hexdigest(), None), None)
        elif isinstance(thing, dict):
            self.indices.append((thing, Source(name, sha256(repr(thing).encode()).hexdigest(), None)))
        elif isinstance(thing, Path) and (content := toml_text(thing, name, Path(self._scratch.name))) is not None:
            self.files.append(Source(name, text.fingerprint(thing), None))
            self.paths[self.files[-1].sha256] = thing
            before = self.problems.count
            self.indices += read_indices(content, self.files[-1], self.problems)
            self.opening_refused |= self.problems.count > before
        else:
            for table in self.tables(thing, name, may_be_empty=True):
                self.files.append(table.source(None))
                if isinstance(thing, Path):
                    self.paths[table.sheet.sha256] = thing
                if table.sheet.is_continued:
                    self.continued.add(self.files[-1])
                self._read_table(table)

    def _read_table(self, table: Table) -> None:
        before = self.problems.count
        if table.sort in PRICE_SORTS:
            table.problems = Problems()
            reader = PriceReader(table, self.prices, split_adjusted=self._split_adjusted)
            self._price_tables.append((table, self._price_thread.submit(reader.read)))
        elif table.sort in _NOTICE_READERS:
            for fields, row in _NOTICE_READERS[table.sort](table):
                self.add_notice(fields, self.files[-1], row)
        elif table.sort == "dividends":
            self.dividend_reports += read_dividend_reports(table)
        elif table.sort == "delistings":
            self.delistings += read_delistings(table)
        elif table.sort == "levels" and "index" in table.columns:
            self.levels += read_levels_by_index(table)
            self.opening_refused |= self.problems.count > before
        elif table.sort == "levels":
            self.problems.add(Problem("published levels are not imported", "compare them with `reconcile`", table.name))
        else:
            self.securities += read_securities(table) if table.sort == "securities" else ()
            if table.sort in _LIST_READERS:
                self.lists += with_one_spelling(_LIST_READERS[table.sort](table))
            self.opening_refused |= self.problems.count > before

    def add_notice(self, fields: dict[str, Any], file: Source, row: int | None) -> None:
        kind, day = fields["kind"], fields.get("announced", date.min)
        if "revises" in fields:
            self.revised.add(fields["revises"])
        if kind in _NEW_CODE and _NEW_CODE[kind] in fields:
            self.new_codes.add(fields[_NEW_CODE[kind]])
        elif kind in ("market_closure", "market_halt") and "date" in fields:
            day = min(day, fields["date"] - DAY)
        names = tuple(fields)
        self.notices.setdefault(day, []).append(
            NoticeRow(self._shapes.setdefault(names, names), tuple(fields.values()), file, row)
        )


def _is_empty_frame(sheet: Sheet) -> bool:
    """J-Quants' client gives a frame with no columns for a day with no rows. A file of no bytes is a failed fetch."""
    return list(islice(sheet.rows(), 2)) in ([[]], [[""]])


def _printable(name: str) -> str:
    """A file name in another code page reaches Python as surrogates, which cannot be stored."""
    try:
        return os.fsencode(name).decode()
    except UnicodeDecodeError:
        return os.fsencode(name).decode("cp932", "replace")
