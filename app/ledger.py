"""The Python API. Every command is a thin layer over one of these methods.

Methods import what they need as they run, so that a command which only reads starts quickly.
"""

import getpass
import operator
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, BinaryIO, Literal, Self, SupportsIndex, TextIO, TypeVar

import orjson

from indexledger.access.integrity import require_intact, require_whole
from indexledger.access.projection import LogFeed, Projections, in_a_file, published_file, read, storage_errors
from indexledger.access.what_if_mark import parent_of
from indexledger.adapters.exports.files import replacing
from indexledger.adapters.file_names import with_home
from indexledger.adapters.store.location import open_log
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.memory import MemoryLog
from indexledger.domain.errors import NotFoundError, Problem, StorageError, refusal
from indexledger.domain.events.log_entry import EMPTY, Head
from indexledger.domain.values.coverage import Coverage
from indexledger.exporting import event_log
from indexledger.exporting.tables import table_to_csv, table_to_parquet
from indexledger.exporting.workbook import write_audit
from indexledger.projections.queries import (
    adjustments,
    constituents,
    events,
    indices,
    levels,
    notices,
    reviews,
    revisions,
    stocks,
    tables,
    user_sql,
)
from indexledger.projections.queries.constituent_changes import changes_since, compared
from indexledger.projections.queries.import_events import import_events
from indexledger.projections.queries.stock_search import find_stocks
from indexledger.projections.queries.view import Answer, View
from indexledger.projections.queries.warnings import not_restated
from indexledger.projections.queries.warnings import warnings as all_warnings
from indexledger.restating.comparison import comparison
from indexledger.restating.feed import restated_events, restated_projection

from .arguments import Day, Indices, Moment, as_code, as_date, as_indices, as_moment, as_tax, checked_arguments
from .results import (
    DayReport,
    ImportReport,
    NoticeReport,
    Progress,
    Reconciliation,
    Status,
    StockReport,
    StoredEvent,
    Table,
    Verification,
    WhatIf,
    no_progress,
    reported,
)

_T = TypeVar("_T")
_Path = str | os.PathLike[str]


@checked_arguments
class Ledger:
    """A ledger in a folder or at a PostgreSQL URL; by default $INDEXLEDGER_LEDGER, else ./ledger.

    `known_at` is a time or an event's position, and shows the ledger as it stood then.
    `restated` recalculates with hindsight and records nothing.
    """

    def __init__(self, location: _Path | None = None, *, actor: str | None = None) -> None:
        self._open(open_log(os.fspath(location or os.environ.get("INDEXLEDGER_LEDGER") or "ledger")), actor)

    @classmethod
    def in_memory(cls, *, actor: str | None = None) -> Self:
        """An empty ledger with no folder, which lasts as long as this object. `fork` saves it to one."""
        ledger = cls.__new__(cls)
        ledger._open(MemoryLog(), actor)  # noqa: SLF001
        return ledger

    def _open(self, log: EventLog, actor: str | None) -> None:
        self._log, self._projections = log, Projections(log)
        self._actor = actor or os.environ.get("INDEXLEDGER_ACTOR")

    def __repr__(self) -> str:
        return "Ledger.in_memory()" if isinstance(self._log, MemoryLog) else f"Ledger({self._log.label!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the database connection. The next call opens another."""
        self._projections.close()
        self._log.close()

    def _ask(
        self, ask: Callable[[View], _T], known_at: Moment = None, restated: bool = False, *, apart: bool = False
    ) -> _T:
        """`apart` is for a query that runs in another process, and so needs the tables in a file."""
        if restated:
            projection, known_at = restated_projection(self._projections, self._position(known_at)), None
        else:
            projection = self._projections.published()
        with in_a_file(projection) if apart else nullcontext(projection) as source:
            return read(source, ask, known_at)

    def _table(
        self, ask: Callable[[View], Answer], known_at: Moment = None, restated: bool = False, *, apart: bool = False
    ) -> Table:
        def table(view: View) -> Table:
            columns, rows, notes = ask(view)
            return Table(columns, rows, (*notes, *(not_restated(view) if restated else ())))

        return self._ask(table, known_at, restated, apart=apart)

    def _position(self, known_at: Moment) -> int:
        require_whole(self._log)
        return self._log.head().position if known_at is None else self._ask(View.position, known_at)

    def _whole_position(self, known_at: Moment) -> int:
        """The end of the last whole import by then: only there is the aggregate between two days."""
        require_intact(self._log)
        if known_at is None:
            return self._position(None)
        position = self._ask(events.last_import, known_at)
        if position is None:
            raise NotFoundError(f"The first import was not finished at {known_at}.")
        return position

    # Recording

    def import_(
        self,
        *sources: Any,
        dry_run: bool = False,
        allow_gaps: bool = False,
        allow_unknown: bool = False,
        strict: bool = False,
        correct: str | None = None,
        split_adjusted: bool = False,
        take_splits: bool = False,
        columns: Mapping[str, str] | str | None = None,
        accept: Sequence[str] | str = (),
        holdings_of: Sequence[str] | str = (),
        sign: _Path | Literal[False] | None = None,
        keep_sources: _Path | None = None,
        progress: Progress = no_progress,
    ) -> ImportReport:
        """Record files, folders, pandas, Polars or Arrow tables, notices and index dicts: all of them or none.

        `sign` is an OpenSSH key, by default $INDEXLEDGER_SIGNING_KEY; False signs nothing, whatever that says.
        """
        from indexledger.importing.options import Options
        from indexledger.importing.run import run_import

        options = Options(
            dry_run,
            allow_gaps,
            allow_unknown,
            strict,
            correct,
            split_adjusted,
            columns,
            accept,
            holdings_of,
            take_splits,
        )
        with storage_errors():
            report = run_import(self._log, sources, options, self._actor or _user(), progress, sign, keep_sources)
        if dry_run or not report.position or not self._log.cache:
            return report
        # Users open the file in DuckDB, and the first read should be quick, so a folder's tables are built now.
        progress("Projecting", 0, 1)
        try:
            with storage_errors():
                published_file(self._log).catch_up()
        except StorageError as error:
            return replace(
                report, notes=(*report.notes, f"The import is recorded, but the projection is behind. {error}")
            )
        return report

    def restore(self, file: _Path, *, progress: Progress = no_progress) -> str:
        """Load what `export_events` wrote into this ledger, which must be empty. Returns the head hash."""
        with storage_errors():
            return event_log.restore(self._log, Path(with_home(file)), progress).hash.hex()

    def fork(
        self, out: _Path, *, imports: int | None = None, known_at: Moment = None, progress: Progress = no_progress
    ) -> str:
        """Make a new ledger of the first `imports` imports, or of those up to `known_at`. Returns its head hash."""
        if (imports is None) == (known_at is None):
            raise refusal("a fork needs one point to stop at", "give either --imports N or --known-at")
        ends = self.imports()["position"]
        if imports is not None and not 1 <= imports <= len(ends):
            raise NotFoundError(f"There is no import {imports}; the ledger has {len(ends)}.")
        last = self._whole_position(known_at if imports is None else ends[imports - 1])
        with storage_errors(), closing(open_log(os.fspath(out))) as new:
            return event_log.fork(self._log, last, new, progress).hash.hex()

    def what_if(
        self,
        *sources: Any,
        out: _Path | None = None,
        index: str | None = None,
        start: Day = None,
        end: Day = None,
        allow_unknown: bool = False,
        columns: Mapping[str, str] | str | None = None,
        accept: Sequence[str] | str = (),
        holdings_of: Sequence[str] | str = (),
        known_at: Moment = None,
        progress: Progress = no_progress,
    ) -> WhatIf:
        """History with hindsight, had these sources been imported in time. Nothing is recorded here.

        `out` makes a new ledger of it. `index`, `start` and `end` choose only what the result shows.
        """
        from indexledger.importing.options import Options
        from indexledger.supposing.what_if import Question, what_if

        at = self._whole_position(known_at)
        asked = Question(Head(at, self._log.at(at).hash), index, as_date(start), as_date(end))
        options = Options(allow_unknown=allow_unknown, columns=columns, accept=accept, holdings_of=holdings_of)
        options = replace(options, correct="what-if", what_if=True)  # other closes or lists replace those recorded
        with storage_errors(), nullcontext() if out is None else closing(open_log(os.fspath(out))) as new:
            return what_if(self._projections, asked, sources, options, new, self._actor or _user(), progress)

    # Reading

    def levels(
        self,
        index: Indices = None,
        *,
        start: Day = None,
        end: Day = None,
        known_at: Moment = None,
        restated: bool = False,
        tax: Decimal | float | str | None = None,
        fx: Any = None,
    ) -> Table:
        """Each day's level, total return, market value and BMV, of one index, a list of them or all.

        `tax`, as 0.15315 or "15.315%", adds the net total return. `fx` adds the levels in another currency: it is a
        file, a data frame or a mapping that gives yen a unit by date.
        """
        from indexledger.projections.queries.net_return import with_net_return
        from indexledger.projections.queries.other_currency import with_currency

        names, withheld, rates = as_indices(index), None if tax is None else as_tax(tax), None
        if fx is not None:
            from indexledger.adapters.readers.exchange_rates import read_rates

            with storage_errors():
                rates = read_rates(fx)

        def ask(view: View) -> Answer:
            found = levels.levels(view, names, as_date(start), as_date(end))
            if withheld is not None:
                found = with_net_return(view, found, withheld)
            if rates:
                found = with_currency(
                    view, found._replace(notes=[*found.notes, *rates.notes]), rates.by_day, rates.name
                )
            return found

        return self._table(ask, known_at, restated)

    def compare_restated(
        self, index: Indices = None, *, start: Day = None, end: Day = None, known_at: Moment = None
    ) -> Table:
        """Published beside restated levels, the gap in basis points, and the notices behind it."""
        at = self._position(known_at)
        chains, prices = self._ask(
            lambda view: (
                revisions.suspects(view),
                revisions.corrected_prices(view) + revisions.corrected_openings(view),
            ),
            at,
        )
        was, now = (self.levels(index, start=start, end=end, known_at=at, restated=side) for side in (False, True))
        did, would = (self._ask(lambda view: revisions.effects(view, chains), at, side) for side in (False, True))
        wrong, corrections = self._ask(
            lambda view: (revisions.indices_at_a_wrong_price(view), revisions.level_corrections(view)), at
        )
        return comparison((was, now), chains, (did, would), prices, self.status(known_at=at), wrong, corrections)

    def constituents(
        self,
        index: str,
        *,
        as_of: Day = None,
        against: Day = None,
        pro_forma: Day = None,
        known_at: Moment = None,
        restated: bool = False,
    ) -> Table:
        """The constituents at the last close on or before `as_of`, or as they will be on the day `pro_forma`.

        With `against`, only what has changed since that day's close, with the causes.
        """
        day, since, ahead = as_date(as_of), as_date(against), as_date(pro_forma)
        if ahead and (day or restated):
            raise refusal("a pro forma goes on from the last published close", "to go back, use --known-at")
        if ahead:
            return self._pro_forma(index, ahead, since, self._whole_position(known_at))
        if since:
            return self._table(lambda view: changes_since(view, index, since, day), known_at, restated)
        return self._table(lambda view: constituents.constituents(view, index, day), known_at, restated)

    def _pro_forma(self, name: str, wanted: date, since: date | None, at: int) -> Table:
        from indexledger.forecasting.pro_forma import pro_forma

        index, last = self._ask(lambda view: (view.index(name), levels.last_close(view)), at)
        scale, notional = self._ask(
            lambda view: (view.scale_note(index, since or last), bool(view.scale_note(index, last))), at
        )
        if since and last and since > last:
            raise refusal(f"{since} is after the last close, {last}", "compare with a day that is closed")
        with storage_errors():
            day, found, causes, *_ = pro_forma(self._log, at, index, wanted, notional=notional)
        found = found._replace(notes=[*found.notes, *scale])
        return (
            self._table(lambda view: compared(view, index, since, day, found, causes), at) if since else Table(*found)
        )

    def explain(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        by: str = "stock",
        known_at: Moment = None,
        restated: bool = False,
    ) -> Table:
        """The change from one close to another: the level's in points `by` stock or sector, or BMV's by cause."""
        from indexledger.projections.queries.explanation import explain

        return self._table(lambda view: explain(view, index, as_date(start), as_date(end), by), known_at, restated)

    def compare_restated_constituents(self, index: str, *, known_at: Moment = None) -> Table:
        """The stocks whose published and restated holdings differ at the last close, why, and when they catch up."""
        from indexledger.restating.holdings import compared as holdings_compared

        at = self._whole_position(known_at)
        published = self.constituents(index, known_at=at)
        restated = self.constituents(index, as_of=self.day(index, known_at=at).date, known_at=at, restated=True)
        kept, coming = self._ask(lambda view: view.index(index), at), self.upcoming(index, known_at=at)
        with storage_errors():
            return holdings_compared(self._projections, at, kept, (published, restated), coming)

    def audit(
        self,
        index: str,
        *,
        start: Day = None,
        end: Day = None,
        code: str | None = None,
        known_at: Moment = None,
        restated: bool = False,
    ) -> Table:
        """Why BMV moved: a row an adjustment, with its notice, its rule and that day's step."""
        return self._table(
            lambda view: adjustments.audit(view, index, as_date(start), as_date(end), as_code(code)), known_at, restated
        )

    def bmv_steps(
        self, index: str, *, start: Day = None, end: Day = None, known_at: Moment = None, restated: bool = False
    ) -> Table:
        """A row a day with every term of the BMV and level formulas."""
        return self._table(
            lambda view: adjustments.bmv_steps(view, index, as_date(start), as_date(end)), known_at, restated
        )

    def sql(
        self,
        query: str,
        *,
        known_at: Moment = None,
        restated: bool = False,
        confined: bool = False,
        seconds: float | None = None,
        max_rows: int | None = None,
    ) -> Table:
        """One read-only statement over the tables of docs/sql-tables.md.

        For a query from someone else: `confined` also keeps out DuckDB's settings and system functions, `seconds`
        limits its time, and `max_rows` cuts the result short, with a note.
        """
        return self._table(
            lambda view: user_sql.sql(view, query, confined=confined, seconds=seconds, most=max_rows),
            known_at,
            restated,
            apart=confined,
        )

    def status(self, *, known_at: Moment = None) -> Status:
        """The last event, the last close and the day after it, and the indices that the ledger keeps."""

        def ask(view: View) -> Status:
            last = levels.last_close(view)
            following = last and notices.calendar(view).after(last)
            return Status(
                *events.stamp(view), last, indices.names(view), following, view.notional(), parent_of(self._log)
            )

        return self._ask(ask, known_at)

    def what_if_of(self) -> str | None:
        """The head of the ledger that this one is a what-if of, if `what_if` made it."""
        return parent_of(self._log)

    def coverage(self, *, known_at: Moment = None) -> Coverage | None:
        """TOPIX's weight that is left out or at stale prices, and the last weight file's age. None without TOPIX."""
        from indexledger.checking.coverage import coverage_at

        return coverage_at(self._log, self._whole_position(known_at))

    def latest_levels(self, *, known_at: Moment = None) -> Table:
        """Each index at its last close."""
        return self._table(levels.latest_levels, known_at)

    def day(self, index: str, *, as_of: Day = None, known_at: Moment = None) -> DayReport:
        """The BMV step of the last close on or before `as_of`, with its terms."""

        def report(view: View) -> DayReport:
            kept = view.index(index)
            on = levels.close_on(view, kept, as_date(as_of))
            step, terms = (
                Table(*ask(view, kept, on, on)) for ask in (adjustments.bmv_steps, adjustments.named_adjustments)
            )
            return DayReport(on, step, terms, *levels.neighbours(view, kept, on))

        return self._ask(report, known_at)

    def stock(self, code: str, *, known_at: Moment = None) -> StockReport:
        """Everything that the ledger has on one stock."""

        def report(view: View) -> StockReport:
            stock = as_code(code) or ""
            asks = stocks.history, stocks.prices, notices.on_stock, adjustments.of_stock
            found = StockReport(stock, stocks.indices_of(view, stock), *(Table(*ask(view, stock)) for ask in asks))
            if not (found.history.rows or found.notices.rows):
                raise NotFoundError(f"The ledger has nothing on {stock}.")
            return found

        return self._ask(report, known_at)

    def find_stocks(self, query: str, *, known_at: Moment = None) -> Table:
        """The stocks with these words in their code or in any name that they have had, in any width, case or kana."""
        return self._table(lambda view: find_stocks(view, query), known_at)

    def notice(self, id: str, *, known_at: Moment = None) -> NoticeReport:
        """Every version of a notice, and the adjustments that they made."""

        def report(view: View) -> NoticeReport:
            ids = notices.chain(view, id)
            return NoticeReport(Table(*notices.versions(view, ids)), Table(*adjustments.of_notices(view, ids)))

        return self._ask(report, known_at)

    def reviews(self, index: str, *, known_at: Moment = None) -> Table:
        """The reviews that an index has had, oldest first."""
        return self._table(lambda view: reviews.review_dates(view, view.index(index)), known_at)

    def imports(self, *, known_at: Moment = None) -> Table:
        """Each import, oldest first."""
        return self._table(events.imports, known_at)

    def import_events(self, number: SupportsIndex, *, known_at: Moment = None) -> Table:
        """The events that one import recorded. `number` is its number in `imports`."""
        if not isinstance(number, SupportsIndex):
            raise refusal(f"`number` is {type(number).__name__}, not a whole number", "give a whole number")
        return self._table(lambda view: import_events(view, operator.index(number)), known_at)

    def warnings(self, *, known_at: Moment = None) -> Table:
        """Each warning, newest first."""
        return self._table(all_warnings, known_at)

    def log(
        self,
        *,
        code: str | None = None,
        notice: str | None = None,
        kind: str | None = None,
        start: Day = None,
        end: Day = None,
        known_at: Moment = None,
    ) -> Table:
        """The events. For a notice: all its versions, and what each did."""
        return self._table(
            lambda view: events.log(view, as_code(code), notice, kind, as_date(start), as_date(end)), known_at
        )

    def indices(self, *, known_at: Moment = None) -> Table:
        """The catalogue, and what this ledger keeps."""
        return self._table(indices.indices, known_at) if self._log.last_position() else Table(*indices.indices(None))

    def review(
        self, index: str, *, date: Day = None, code: str | None = None, preview: bool = False, known_at: Moment = None
    ) -> Table:
        """Every candidate of a review, with its ranks and the step that took or dropped it."""
        if not preview:
            found = self._table(
                lambda view: reviews.recorded_review(view, index, as_date(date), as_code(code)), known_at
            )
            return self._with_scale_note(found, known_at)
        if date is not None:
            raise refusal("a preview runs on the latest close", "leave out the date, or go back with --known-at")
        from indexledger.forecasting.preview import preview as try_review

        with storage_errors():
            found = try_review(self._log, self._whole_position(known_at), index, as_code(code))
        return self._with_scale_note(found, known_at)

    def _with_scale_note(self, table: Table, known_at: Moment) -> Table:
        """For a review or the changes to come: says so if an index in its rows has notional amounts."""

        def notes(view: View) -> Iterable[str]:
            since = min(table["base_date"]) if "base_date" in table.columns else levels.last_close(view)
            named = sorted(view.notional().keys() & set(table["index_id"]))
            return dict.fromkeys(note for index in named for note in view.scale_note(index, since))

        return Table(table.columns, table.rows, (*table.notes, *self._ask(notes, known_at))) if table.rows else table

    def upcoming(
        self,
        index: str | None = None,
        *,
        end: Day = None,
        fund_size: Decimal | int | float | str | None = None,
        known_at: Moment = None,
    ) -> Table:
        """The known changes that are not yet in force, up to `end`; with `fund_size` in yen, a fund's trades."""
        from indexledger.forecasting.upcoming import upcoming

        kept, at = index and self._ask(lambda view: view.index(index), known_at), self._whole_position(known_at)
        return self._with_scale_note(upcoming(self._log, at, kept, fund_size, as_date(end)), known_at)

    def trades(
        self,
        index: str,
        holdings: Any = None,
        *,
        on: Day = None,
        cash: Decimal | int | float | str = 0,
        columns: Mapping[str, str] | str | None = None,
        known_at: Moment = None,
    ) -> Table:
        """From a file or table of a fund's `code, shares`, and its `cash` in yen, to the index on the morning `on`."""
        from indexledger.adapters.readers.published import read_published
        from indexledger.forecasting.pro_forma import pro_forma
        from indexledger.forecasting.rebalancing import as_yen
        from indexledger.forecasting.trades import order_for, trades

        at, yen, file = self._whole_position(known_at), as_yen(cash, "an amount of cash", signed=True), None
        kept = self._ask(lambda view: view.index(index), at)
        with storage_errors():
            if holdings is not None:
                file = read_published(holdings, kept, holdings=True, columns=columns, may_be_empty=True)
            order = self._ask(lambda view: order_for(view, file, as_date(on)), at)
            ahead = pro_forma(self._log, at, kept, order.day)
        return self._ask(lambda view: trades(view, kept, order, ahead, yen), at)

    def live(
        self,
        ticks: Iterable[bytes | str | Mapping[str, Any]],
        *,
        indices: Sequence[str] = (),
        on_error: Callable[[Problem], None] | None = None,
    ) -> Iterator[dict[str, Any]]:
        """Indicative levels from trades and quotes. A bad tick goes to `on_error`, or else to a warning."""
        from indexledger.forecasting.live import live_levels

        require_intact(self._log)
        kept = self._ask(lambda view: [view.index(index) for index in indices]) if indices else []
        return live_levels(
            self._log, ticks, kept, on_error or (lambda problem: warnings.warn(str(problem), stacklevel=2))
        )

    def events(self, *, after: SupportsIndex = 0) -> Iterator[StoredEvent]:
        """The events that follow position `after`, as stored. Each is checked against the hash chain."""
        last, position = self._whole_position(None), operator.index(after)
        if not 0 <= position <= last:
            raise NotFoundError(f"There is no event {after}; `after` is a position from 0 to {last}.")
        start = Head(position, self._log.at(position).hash) if position else EMPTY
        return (orjson.loads(entry.as_json()) for entry in self._log.read(start, last))

    # Checking

    def verify(
        self,
        *,
        head: str | None = None,
        since: str | None = None,
        signers: _Path | None = None,
        sources: _Path | None = None,
        known_at: Moment = None,
        progress: Progress = no_progress,
    ) -> Verification:
        """Check the hash chain, the derivation from the facts and the projection; and `head`, a hash kept elsewhere.

        `since` is such a hash too. What came before it is then taken on trust, and only what follows is checked.
        `signers` is a file of OpenSSH's allowed signers, and `sources` the folder that imports kept their files in.
        """
        from indexledger.checking.verify import verify

        with storage_errors():
            last = None if known_at is None else self._whole_position(known_at)
            return verify(self._projections, last, head, progress, since, signers, sources)

    def reconcile(
        self,
        index: str,
        published: Any,
        *,
        holdings: bool = False,
        tolerance: Decimal | float | str | None = None,
        columns: Mapping[str, str] | str | None = None,
        known_at: Moment = None,
    ) -> Reconciliation:
        """Compare with a file or table of levels, BMV, index shares, weights, listed issues or a fund's `holdings`."""
        from indexledger.adapters.readers.published import read_published
        from indexledger.reconciling.reconcile import reconcile

        at, limit = self._position(known_at), _tolerance(tolerance)
        kept = self._ask(lambda view: view.index(index), known_at)
        with storage_errors():
            theirs = read_published(published, kept, holdings=holdings, columns=columns)

        def upcoming() -> Table:
            with suppress(NotFoundError):  # part of the way through the first import, nothing can be looked ahead to
                return self.upcoming(kept, known_at=at)
            return Table((), ())

        return self._ask(lambda view: reconcile(view, kept, theirs, limit, upcoming), at)

    # Writing files

    def replay(
        self,
        out: _Path,
        *,
        as_of: Day = None,
        known_at: Moment = None,
        restated: bool = False,
        force: bool = False,
        progress: Progress = no_progress,
    ) -> int:
        """Write a standalone DuckDB file, rebuilt from the events up to `as_of`. Returns the number folded."""
        from indexledger.exporting.replay import replay

        require_intact(self._log)
        last = self._position(known_at)
        records = restated_events(self._log, last) if restated else LogFeed(self._log).read(EMPTY, last)
        with storage_errors(), replacing(out, force=force) as path:
            return replay(reported(records, "Replaying", last, progress), as_date(as_of), path).position

    def export(
        self,
        table: str,
        out: _Path | TextIO,
        *,
        format: Literal["csv", "parquet"] | None = None,
        excel: bool = False,
        known_at: Moment = None,
        restated: bool = False,
        force: bool = False,
    ) -> None:
        """Write a table as CSV or Parquet; by default as the file's name says. `excel` suits Japanese Excel."""
        query = tables.whole_table(table)
        if not isinstance(out, str | os.PathLike):
            if format == "parquet":
                raise refusal("Parquet cannot go to a stream", "name a file with --out")
            self._ask(lambda view: table_to_csv(view, query, out, excel=excel), known_at, restated)
            return

        def write(view: View) -> None:
            if (format or Path(out).suffix.lower()[1:]) == "parquet":
                table_to_parquet(view, query, path)
            else:
                with path.open("w", encoding="utf-8", newline="") as file:
                    table_to_csv(view, query, file, excel=excel)

        with storage_errors(), replacing(out, force=force) as path:
            self._ask(write, known_at, restated)

    def export_workbook(
        self,
        index: str,
        out: _Path,
        *,
        start: Day = None,
        end: Day = None,
        known_at: Moment = None,
        restated: bool = False,
        force: bool = False,
        lang: str = "en",
    ) -> None:
        """Write an xlsx workbook whose BMV steps are live formulas beside the ledger's values. `lang` is en or ja."""
        at = self._position(known_at)
        about = {
            "view": "what_if" if self.what_if_of() else "restated" if restated else "published",
            "head hash": self._log.at(at).hash.hex(),
            "event": str(at),
        }
        with storage_errors(), replacing(out, force=force) as path:
            self._ask(
                lambda view: write_audit(view, path, index, as_date(start), as_date(end), about, lang), at, restated
            )

    def export_events(self, out: _Path | BinaryIO, *, known_at: Moment = None, force: bool = False) -> str:
        """Write the event log as JSON Lines, gzipped if the name ends in .gz. Returns the head hash."""
        if known_at is not None and isinstance(position := as_moment(known_at), int):
            last = event_log.last_whole_import(self._log, position)  # the way to save what is left of a damaged log
        else:
            last = self._whole_position(known_at)
        with storage_errors():
            if isinstance(out, str | os.PathLike):
                with replacing(out, force=force) as path:
                    event_log.write_lines(path, event_log.event_lines(self._log, last))
            else:
                out.writelines(event_log.event_lines(self._log, last))
        return self._log.at(last).hash.hex()

    def export_pack(
        self,
        index: str,
        out: _Path,
        *,
        start: Day = None,
        end: Day = None,
        sign: _Path | Literal[False] | None = None,
        known_at: Moment = None,
        force: bool = False,
        lang: str = "en",
    ) -> str:
        """Write a zip of the published figures, with a script that works them out again. Returns the head hash.

        `sign` is as for `import_`, and `lang` is the workbook's.
        """
        from indexledger.adapters.signing import chosen_key
        from indexledger.exporting.pack import write_pack
        from indexledger.projections.queries.pack_scope import pack_scope

        key = chosen_key(sign)
        at = self._whole_position(known_at)
        scope = self._ask(lambda view: pack_scope(view, index, as_date(start), as_date(end)), at)

        def workbook(path: Path) -> None:
            self.export_workbook(scope.index_id, path, start=scope.first, end=scope.last, known_at=at, lang=lang)

        with storage_errors(), replacing(out, force=force) as path:
            return write_pack(self._log, at, scope, workbook, key, path)


def _user() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "unknown"


def _tolerance(value: Decimal | float | str | None) -> Decimal | None:
    with suppress(InvalidOperation):
        if value is None or 0 <= (limit := Decimal(str(value).removesuffix("bp"))) < 10**9:
            return None if value is None else limit
    raise refusal(f"{value!r} is not a tolerance", "give basis points, as 0.5")
