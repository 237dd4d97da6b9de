"""What the ledger's methods return."""

import datetime as dt
import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypedDict, overload

from indexledger.adapters.exports.text import aligned, shown
from indexledger.domain.events.log_entry import LogEntry
from indexledger.domain.values.arithmetic import plain
from indexledger.domain.values.coverage import Coverage
from indexledger.projections.queries.reviews import differs
from indexledger.projections.queries.view import kept_index

Progress = Callable[[str, int, int], None]  # what is being done, steps done, steps in all
_PREVIEW_ROWS = 30


def no_progress(stage: str, done: int, total: int) -> None:
    """The default for callers that show none."""


def reported(records: Iterable[LogEntry], stage: str, last: int, progress: Progress) -> Iterator[LogEntry]:
    for record in records:
        if not record.position % 1000:
            progress(stage, record.position, last)
        yield record


def trimmed(rows: Iterable[Sequence[Any]]) -> list[tuple[Any, ...]]:
    """Rows without the padding zeros of SQL's decimals. A level keeps its two decimals."""
    return [tuple([_trim(cell) if type(cell) is Decimal else cell for cell in row]) for row in rows]


def _trim(value: Decimal) -> Decimal:
    return value if str(value)[-3:-2] == "." else Decimal(plain(value))


class Table:
    """Rows of exact values. Iterate for dicts; index by number for a row, or by name for a column."""

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[Any]], notes: Sequence[str] = ()) -> None:
        self.columns = tuple(columns)
        self.rows = trimmed(rows)
        self.notes = tuple(notes)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    @overload
    def __getitem__(self, key: int) -> dict[str, Any]: ...

    @overload
    def __getitem__(self, key: str) -> list[Any]: ...

    def __getitem__(self, key: int | str) -> dict[str, Any] | list[Any]:
        if isinstance(key, int):
            return dict(zip(self.columns, self.rows[key], strict=True))
        if key not in self.columns:
            raise KeyError(key)
        at = self.columns.index(key)
        return [row[at] for row in self.rows]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.columns, self.rows) == (other.columns, other.rows)

    def to_arrow(self, *, floats: bool = False) -> Any:
        """Decimals stay exact, unless `floats` asks for what plots and statistics need."""
        import pyarrow as pa

        columns = [[row[at] for row in self.rows] for at in range(len(self.columns))]
        if floats:
            columns = [[float(cell) if isinstance(cell, Decimal) else cell for cell in column] for column in columns]
        return pa.Table.from_arrays([pa.array(column) for column in columns], list(self.columns))

    def to_pandas(self, *, floats: bool = False) -> Any:
        """`floats` also makes dates pandas' own, as `resample` needs. Arrow's and Polars' serve as they are."""
        return self.to_arrow(floats=floats).to_pandas(date_as_object=not floats)

    def to_polars(self, *, floats: bool = False) -> Any:
        import polars

        return polars.from_arrow(self.to_arrow(floats=floats))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def _footer(self) -> list[str]:
        count = f"the first {_PREVIEW_ROWS} of " if len(self) > _PREVIEW_ROWS else ""
        return [f"({count}{len(self):,} rows)", *self.notes]

    def __repr__(self) -> str:
        return "\n".join([*aligned(self.columns, self.rows[:_PREVIEW_ROWS]), *self._footer()])

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{html.escape(column)}</th>" for column in self.columns)
        body = "".join(
            "<tr>"
            + "".join(f"<td>{html.escape(shown(*pair))}</td>" for pair in zip(self.columns, row, strict=True))
            + "</tr>"
            for row in self.rows[:_PREVIEW_ROWS]
        )
        footer = "".join(f"<p>{html.escape(line)}</p>" for line in self._footer())
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{footer}"


def _no_rows() -> Table:
    return Table((), ())


@dataclass(frozen=True)
class ImportReport:
    """A dry run also has the last day's `levels` with their changes, and the `bmv_steps`, that it would record."""

    recorded: dict[str, int]  # by sort of fact
    already_there: dict[str, int]
    days_closed: tuple[date, ...]
    warnings: Table
    notes: tuple[str, ...]
    position: int
    head: str
    dry_run: bool
    coverage: Coverage | None = None
    levels: Table = field(default_factory=_no_rows)
    bmv_steps: Table = field(default_factory=_no_rows)
    signing_key: str | None = None  # the fingerprint of the key that signed this import

    def __str__(self) -> str:
        def counted(counts: dict[str, int]) -> str:
            return ", ".join(f"{what} {count:,}" for what, count in counts.items()) or "nothing"

        days = self.days_closed
        span = f"{len(days):,}, {days[0]} to {days[-1]}" if len(days) > 1 else str(days[0]) if days else "none"
        lines = [
            f"{'Would record' if self.dry_run else 'Recorded'}: {counted(self.recorded)}",
            f"Already there: {counted(self.already_there)}",
            f"Days {'that would close' if self.dry_run else 'closed'}: {span}",
            f"Warnings: {len(self.warnings):,}",
        ]
        if (covered := self.coverage) and (covered.weight_file or covered.vanished_codes):
            lines.append(f"Coverage: {covered}")
        if self.signing_key:
            lines.append(f"Signed with: {self.signing_key}")
        if self.levels:
            lines += ["", "Levels that would be published:", *aligned(self.levels.columns, self.levels.rows), ""]
            lines += [*self._steps(), ""]
        return "\n".join(
            [
                *lines,
                "Dry run: nothing was recorded." if self.dry_run else f"Head: {self.head} (event {self.position:,})",
            ]
        )

    def _steps(self) -> list[str]:
        """All those of the last day that has any, and as many earlier ones as can be read at a glance."""
        steps = self.bmv_steps
        if not steps:
            return ["No BMV step would be recorded."]
        count = max(steps["date"].count(steps[-1]["date"]), _PREVIEW_ROWS)
        which = f"The last {count} BMV steps" if len(steps) > count else "BMV steps"
        return [f"{which} that would be recorded:", *aligned(steps.columns, steps.rows[-count:])]


@dataclass(frozen=True)
class Verification:
    """`differences` is empty when every check holds. `notes` tells of caches that were rebuilt.

    `earlier_editions` lists what an earlier edition of the rules decided otherwise than today's. It fails nothing.
    `signatures` has a row for each import, if `signers` was given.
    """

    position: int
    head: str
    passed: tuple[str, ...]
    differences: tuple[str, ...]
    notes: tuple[str, ...]
    earlier_editions: Table = field(default_factory=_no_rows, hash=False)
    signatures: Table = field(default_factory=_no_rows, hash=False)

    @property
    def ok(self) -> bool:
        return not self.differences

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        lines = [
            *(f"ok    {check}" for check in self.passed),
            *(f"FAIL  {difference}" for difference in self.differences),
        ]
        if earlier := self.earlier_editions:
            lines.append(
                f"note  today's rules would differ from an earlier edition's on {len(earlier):,} results, which stand:"
            )
            lines += [f"      {line}" for line in aligned(earlier.columns, earlier.rows[:_PREVIEW_ROWS])]
            lines += ["      ... --format csv gives all of them"] if len(earlier) > _PREVIEW_ROWS else []
        return "\n".join([*lines, *([f"Head: {self.head} (event {self.position:,})"] if self.ok else [])])


@dataclass(frozen=True)
class Reconciliation:
    ok: bool
    summary: str
    first_difference: date | None
    differences: Table
    suspects: Table  # the stocks most likely behind the first difference
    steps: Table = field(default_factory=_no_rows)  # each new difference in BMV or market value, and what explains it
    file: str = ""
    file_sha256: str | None = None  # None for a table in memory
    position: int = 0  # of the last event that was compared with
    head: str = ""  # that event's hash
    release: str = ""

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.summary


@dataclass(frozen=True)
class WhatIf:
    """`levels` has the what-if's beside the restated ones, and `summary` a row of figures for each index."""

    levels: Table
    summary: Table
    warnings: Table  # those that the restated view does not have
    notes: tuple[str, ...]
    parent: str  # the head of the ledger that was replayed
    head: str | None  # of the new ledger, if one was written

    def differing(self) -> Table:
        """The levels of each index that differs, from the close before it first does."""
        first: dict[str, date] = {}
        eves: dict[str, date] = {}
        for day, index, level, other, _, total_return, other_total_return, _ in self.levels.rows:
            if (level, total_return) != (other, other_total_return):
                first.setdefault(index, eves.get(index, day))
            eves[index] = day
        return Table(self.levels.columns, (row for row in self.levels.rows if row[0] >= first.get(row[1], date.max)))

    def __str__(self) -> str:
        return "\n".join([*aligned(self.summary.columns, self.summary.rows), *self.summary.notes, *self.notes])


@dataclass(frozen=True)
class Status:
    """Where the ledger stands: its last event, its last close, and the name of each index that it keeps."""

    position: int
    head: str
    recorded_at: datetime
    last_close: date | None
    indices: dict[str, str]
    next_day: date | None = None  # the business day after the last close
    # Each index that opened on a notional scale, and the day from which it is real, if there is one
    notional: Mapping[str, dt.date | None] = field(default_factory=dict)
    what_if_of: str | None = None  # the head of the ledger that this one is a what-if of

    def index(self, name: str) -> str:
        """The id of the kept index that `name` stands for."""
        return kept_index(list(self.indices), name)


@dataclass(frozen=True)
class DayReport:
    """One index on one day: its row of `bmv_steps`, the step's terms, and the closes on either side."""

    date: dt.date
    step: Table
    adjustments: Table
    before: dt.date | None
    after: dt.date | None


@dataclass(frozen=True)
class StockReport:
    code: str
    indices: tuple[str, ...]  # those that it is in now
    history: Table
    prices: Table
    notices: Table
    adjustments: Table


@dataclass(frozen=True)
class NoticeReport:
    versions: Table  # oldest first
    adjustments: Table


def is_notable(row: dict[str, Any]) -> bool:
    """A candidate that changes, is capped, is near a boundary, or that the official list treats otherwise."""
    changes = row["decision"] in ("added", "dropped") or row["cap_ratio"] not in (None, 1)
    return changes or bool(row["near"]) or differs(row["decision"], row["official"])


class StoredEvent(TypedDict):
    """An event as `export events` writes it. docs/events.md describes the fields."""

    position: int
    topic: str
    previous: str
    hash: str
    event: dict[str, Any]
