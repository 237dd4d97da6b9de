"""Checks each day's prices and closes the day."""

from datetime import date

import numpy as np

from indexledger.adapters.readers.tables.staging import PriceRows
from indexledger.domain.aggregate.coverage import last_row_allowed, vanished
from indexledger.domain.events.decisions import DayOpened
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.events.remarks import WarningRaised, warning
from indexledger.domain.rules.morning import price_checks as guards
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.arithmetic import ONE
from indexledger.domain.values.business_days import DAY, Calendar
from indexledger.domain.values.codes import code_key, key_code
from indexledger.domain.values.columns import NONE, nothing
from indexledger.results import Progress

from .closed_days import compare_closed_day
from .factors import with_rights_told
from .idle_rows import is_unfilled, prices_of, repeats_last_close, settle_bad_cells, settle_foreign_rows
from .live_prices import leave_today_open
from .notices import NoticeRecorder
from .refusals import refuse_bad_starts
from .state import ImportState

_FEW_CONSTITUENTS = 2


class DayCloser:
    """Once anything is refused it stops calculating, but goes on checking so that all is reported at once."""

    def __init__(self, state: ImportState, recorder: NoticeRecorder) -> None:
        self._state, self._recorder, self._stage = state, recorder, state.inputs.prices
        self._family, self._calculator = state.family, state.calculator
        self._last = self._family.last_close
        self._unknown: dict[int, bool] = {}  # each unknown code, and whether it was let in
        self._checked_keys = nothing(0)
        self._off_tick_files: list[int] = []
        self._last_given: date | None = None
        self._wide_files = [at for at, file in enumerate(self._stage.files) if file.is_wide]
        self._closes = ClosesRecorded.empty(date.min)

    def close_all(self, progress: Progress) -> None:
        settle_bad_cells(self._state)
        settle_foreign_rows(self._state)
        days = self._stage.days()
        if days and not self._can_open():
            self._state.inputs.opening_refused = True
        leave_today_open(self._state, days)
        self._leave_unfilled_day_open(days)
        self._last_given = max(days, default=None)
        for done, day in enumerate(days):
            progress("Closing days", done, len(days))
            self._take(day, self._distinct(day, self._stage.rows(day)))
        self._doubt_adjusted_columns()
        allowed = sorted(key_code(key) for key, let_in in self._unknown.items() if let_in)
        if allowed and self._state.days_closed:
            message = f"kept the closes of {len(allowed)} unknown code(s), in no index: {' '.join(allowed[:8])}"
            self._calculator.emit(warning(self._family.last_close, "unknown_codes", message))

    def _doubt_adjusted_columns(self) -> None:
        for file in self._stage.files if self._state.days_closed else ():
            if file.adjusted_heading:
                message = (
                    f"{file.source.file}: --columns takes {file.adjusted_heading!r} as the close, but closes adjusted "
                    "for dividends or splits give wrong levels; name the column of closes as traded"
                )
                self._calculator.emit(warning(None, "adjusted_prices", message), file.source)

    def _can_open(self) -> bool:
        family, state = self._family, self._state
        figures = family.start or family.statements.securities or family.opening_files
        if not (figures and family.indices.definitions) and not state.inputs.opening_refused:
            lacking = "indices to calculate" if figures else "securities"
            remedy = "import them first, or together with the prices: see docs/input-files.md"
            state.add_problem(self._stage.files[0].source, f"there are prices, but the ledger has no {lacking}", remedy)
        return bool(figures and family.indices.definitions)

    def _leave_unfilled_day_open(self, days: list[date]) -> None:
        """A file fetched before its vendor filled it in must not close its last day. Several such days are meant."""
        state = self._state
        due = (day for day in reversed(days) if day <= state.today and self._is_business_day(day))
        day, before = next(due, None), next(due, None)
        if day is None or state.options.allow_gaps or day <= (state.closed_before or date.min):
            return
        rows = self._stage.rows(day)
        if len(rows) == 1 or not self._is_unfilled(rows) or self._is_halted(day, self._calculator.calendar()):
            return
        if before and before > (state.closed_before or date.min) and self._is_unfilled(self._stage.rows(before)):
            return
        days.remove(day)
        cause = f"every close of {day} is empty" + ("" if is_unfilled(rows) else " among the constituents")
        remedy = "fetch the prices again; if no stock traded, record a market_halt or use --allow-gaps"
        if state.options.strict:
            self._add_problem(rows[rows["row"].argmin()], cause, remedy)
        else:
            state.inputs.notes.append(f"{cause}, so the day is left open: {remedy}")

    def _is_unfilled(self, rows: PriceRows) -> bool:
        """Other stocks' closes do not fill a day in, unless the constituents are so few that none may have traded."""
        family = self._family
        if family.start:
            held = np.append(family.valuation.constituents(), False)[family.prices.locate(rows["key"].astype(np.int64))]
        else:
            held = np.isin(rows["key"], [code_key(code) for code in family.codes.known])
        if np.count_nonzero(held) > _FEW_CONSTITUENTS:
            return not (held & (prices_of(rows) != NONE)).any()
        return is_unfilled(rows)

    def _is_halted(self, day: date, calendar: Calendar) -> bool:
        """By a recorded notice, or by one of this import that has yet to be."""
        rows = (row for rows in self._state.inputs.notices.values() for row in rows)
        return day in calendar.halts or any("market_halt" in row.values and day in row.values for row in rows)

    def _add_problem(self, row: PriceRows, cause: str, remedy: str) -> None:
        self._state.add_problem(self._stage.source(row), cause, remedy)

    def _distinct(self, day: date, rows: PriceRows) -> PriceRows:
        """A row may fill in what its twin leaves empty."""
        is_new = rows["key"][1:] != rows["key"][:-1]
        if is_new.all():
            return rows
        starts = np.flatnonzero(np.r_[True, is_new])
        ends, merged, clashes = np.r_[starts[1:], len(rows)], rows[starts], dict[int, str]()
        for name in ("value", "quote", "close"):
            merged[name] = np.maximum.reduceat(rows[name], starts)
            differs = (rows[name] != NONE) & (rows[name] != merged[name].repeat(ends - starts))
            clashes |= dict.fromkeys(np.flatnonzero(np.logical_or.reduceat(differs, starts)).tolist(), name)
        for at, name in sorted(clashes.items()):
            twins = rows[starts[at] : ends[at]]
            twins = twins[twins[name] != NONE]
            again, other = twins[(twins[name] != twins[name][0]).argmax()], self._stage.source(twins[0])
            cause = f"{key_code(int(again['key']))} has other figures for {day} in {other.file}, row {other.row}"
            self._add_problem(again, cause, "keep one of the two rows")
        return merged

    def _take(self, day: date, rows: PriceRows) -> None:
        state = self._state
        closed = state.closed_before is not None and day <= state.closed_before
        if not self._is_business_day(day) or day > state.today:
            priced = rows[(rows["close"] != NONE) | (rows["quote"] != NONE)]
            if len(priced := priced if day > state.today else self._without_idle_rows(day, priced)):
                why = "is in the future" if day > state.today else "is not a business day"
                more = f" ({len(priced):,} rows have this date)" if len(priced) > 1 else ""
                remedy = "correct the date, or remove the rows"
                if day in state.calendar.closures:
                    remedy = "if its market_closure is wrong, withdraw that; once the day is past, `fork` the ledger"
                self._add_problem(priced[priced["row"].argmin()], f"{day} {why}{more}", remedy)
            return
        self._check_codes(rows)
        if closed:
            compare_closed_day(state, day, rows)
            return
        self._close_missing_days(day, rows)
        self._close(day, rows)

    def _without_idle_rows(self, holiday: date, rows: PriceRows) -> PriceRows:
        state = self._state
        if holiday < (opening_day(self._family) or holiday) or not len(rows):
            state.passed_over["rows of holidays before the opening"] += len(rows)
            return rows[:0]
        repeats = repeats_last_close(state, holiday, rows)
        state.passed_over["rows of holidays that repeat the last close"] += int(repeats.sum())
        return rows[~repeats]

    def _is_business_day(self, day: date) -> bool:
        return self._state.calendar.is_business_day(day)

    def _check_codes(self, rows: PriceRows) -> None:
        state, keys = self._state, rows["key"]
        if state.inputs.opening_refused or np.array_equal(keys, self._checked_keys):
            return
        for at in np.flatnonzero(~np.isin(keys, self._checked_keys, assume_unique=True)).tolist():
            key = int(keys[at])
            code = key_code(key)
            if key not in self._unknown and not state.is_known(code) and self._family.prices.find(code) is None:
                self._unknown[key] = state.options.allow_unknown or self._stage.files[rows[at]["file"]].whole_market
                if not self._unknown[key]:
                    remedy = f"{state.unknown_code_remedy}; or keep such closes with --allow-unknown"
                    self._add_problem(rows[at], f"unknown code {code}", remedy)
        self._checked_keys = keys.astype(np.int64)

    def _close_missing_days(self, today: date, rows: PriceRows) -> None:
        """Deal with the business days between the last close and `today`: halts, or gaps."""
        state, opening = self._state, opening_day(self._family) or today
        first = max(self._last + DAY, opening) if self._last else opening
        missing = list(state.calendar.between(first, today - DAY))
        if missing and missing[0] == opening:
            if not state.problems:
                self._add_problem(
                    rows[0], f"there are no prices for {opening}, the day the ledger opens", "import them too"
                )
            return
        gaps = []
        for day in missing:
            self._recorder.release(day)
            if day not in self._calculator.calendar().halts:
                gaps.append(day)
            if state.options.allow_gaps or not gaps:
                self._close(day, rows[:0])
        # A row that could not be read may have been the missing day's.
        if gaps and not state.options.allow_gaps and not state.inputs.lost_rows:
            listed = ", ".join(map(str, gaps[:10])) + (f" and {len(gaps) - 10} more" if len(gaps) > 10 else "")
            remedy = "import them, record a market_closure or market_halt, or carry prices with --allow-gaps"
            self._add_problem(
                rows[rows["row"].argmin()], f"there are no prices for the business day(s) {listed}", remedy
            )

    def _close(self, day: date, rows: PriceRows) -> None:
        state, self._last = self._state, day
        self._recorder.release(day)
        if state.problems:
            return
        closes = self._closes = _closes_from(day, rows, self._closes)
        source = self._stage.source(rows[rows["row"].argmin()]) if len(rows) else None
        if self._family.start:
            opened = self._calculator.open_day(day)
            self._guard(opened, closes, rows)
        self._check_ticks(closes, rows)
        self._calculator.close_day(closes, source)
        refuse_bad_starts(state)
        self._warn_of_vanished(day, rows)
        state.days_closed.append(day)
        state.recorded["closes"] += len(rows)

    def _check_ticks(self, closes: ClosesRecorded, rows: PriceRows) -> None:
        """Once for each file, not counting the closes that are accepted."""
        off_tick = rows.take(guards.is_off_tick(closes.closes).nonzero()[0])
        for row in off_tick[~np.isin(off_tick["file"], self._off_tick_files)] if len(off_tick) else ():
            if row["file"] not in self._off_tick_files:
                source = self._stage.source(row)
                found = guards.off_tick(closes.date, key_code(int(row["key"])), int(row["close"]), source.file)
                self._calculator.emit(found, source)
                self._off_tick_files += [] if self._state.is_accepted(found) else [int(row["file"])]

    def _warn_of_vanished(self, day: date, rows: PriceRows) -> None:
        """Once, on the fifth business day. The import's coverage goes on naming them."""
        last_row = last_row_allowed(self._calculator.calendar(), day)
        codes = sorted({*vanished(self._family, last_row, last_row), *self._left_empty(rows, last_row)})
        for named in [[code] for code in codes] if len(codes) <= 10 else [codes]:
            who = named[0] if len(named) == 1 else f"each of {len(named)} constituents, such as {named[0]},"
            message = (
                f"{who} has had no row since {last_row}, and still counts at that price. If it is delisted, import "
                "its `delisting`; if it is only suspended, give rows with an empty close"
                if not self._wide_files
                else f"{who} has had no price since {last_row}, and still counts at that price. If it is delisted, "
                "import its `delisting`"
            )
            self._calculator.emit(warning(day, "no_rows", message, code=named[0] if len(named) == 1 else ""))

    def _left_empty(self, rows: PriceRows, since: date) -> list[str]:
        """The constituents last traded on that day. A wide table has a cell for each, whether it is listed or not."""
        if not self._wide_files:
            return []
        empty = rows["key"][np.isin(rows["file"], self._wide_files) & (rows["close"] == NONE)]
        stocks = (self._family.stocks.get(key_code(key)) for key in empty.tolist())
        held = (stock.code for stock in stocks if stock and stock.holdings and not stock.delisted)
        return [code for code in held if self._family.prices.last_traded(code) == since]

    def _guard(self, opened: DayOpened, closes: ClosesRecorded, rows: PriceRows) -> None:
        state, family, day = self._state, self._family, closes.date
        found: list[WarningRaised | None] = [*guards.suspect_closes(family, opened, closes)]
        factors = self._stage.factors.get(day, {})
        for code in opened.reference_prices if self._stage.with_factors else ():
            if self._stage.with_factors.intersection(rows["file"][rows["key"] == code_key(code)].tolist()):
                factors.setdefault(code, ONE)
        found += [guards.unexplained_factor(family, opened, *item) for item in sorted(factors.items())]
        for suspect in filter(None, with_rights_told(state, opened, found)):
            row = rows[rows["key"] == code_key(suspect.code)]
            self._calculator.emit(suspect, self._stage.source(row[0]) if len(row) else None)
        if day in self._calculator.calendar().halts:
            prices, carried = closes.prices(), family.prices.units[family.prices.locate(closes.codes)]
            if len(moved := rows[(prices != NONE) & (prices != carried)]):
                self._add_problem(
                    moved[0], f"trading was halted all day on {day}, so no price can have moved", "remove the rows"
                )
        elif gaps := guards.gaps(family, closes):
            cause = f"on {day} there is no row for {'; '.join(gaps[:3])}"
            if state.options.allow_gaps:
                self._calculator.emit(warning(day, "gap", f"{cause}; their prices were carried"))
            else:
                remedy = "give the rows (no trade is an empty close) or any `delisting` too, or use --allow-gaps"
                if any(self._stage.files[file].is_yahoos for file in set(rows["file"].tolist())):
                    remedy = f"download a ticker again if it failed, which leaves it blank; or in another file {remedy}"
                self._add_problem(rows[rows["row"].argmin()], cause, remedy)
        elif self._is_unfilled(rows) and (len(rows) > 1 or day == self._last_given):
            whose = "" if is_unfilled(rows) else " among the constituents"
            message = f"every close is empty{whose}, so all prices were carried; was the file fetched too early?"
            kind = "gap" if state.options.allow_gaps else "no_trades"
            self._calculator.emit(warning(day, kind, message), self._stage.source(rows[rows["row"].argmin()]))


def _closes_from(day: date, rows: PriceRows, last: ClosesRecorded) -> ClosesRecorded:
    """Codes and quotes that repeat the last day's are that same column, which saves memory and later comparisons."""
    codes, closes, quotes, values = (rows[name].astype(np.int64) for name in ("key", "close", "quote", "value"))
    return ClosesRecorded.unchecked(
        date=day,
        codes=last.codes if np.array_equal(codes, last.codes) else codes,
        closes=closes,
        quotes=last.quotes if np.array_equal(quotes, last.quotes) else quotes,
        traded_values=values,
    )
