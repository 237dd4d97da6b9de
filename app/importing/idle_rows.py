"""Rows of prices that say nothing: of holidays, unfilled days and other markets, and early bad cells."""

from datetime import date

import numpy as np

from indexledger.adapters.readers.tables.staging import PriceRows
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE, Ints, Mask, nothing, quote_or_close

from .state import ImportState

_DAYS_BACK = 60


def settle_bad_cells(state: ImportState) -> None:
    opening, passed = opening_day(state.family) or date.min, []
    for day, problems in state.inputs.prices.bad_cells.items():
        if day < opening:
            passed.append(problems)
        else:
            state.problems.extend(problems)
            state.inputs.lost_rows = True
    if passed:
        count, one = sum(problems.count for problems in passed), passed[0].found[0]
        example = f"{one.file}, row {one.row}: {one.cause}"
        state.inputs.notes.append(f"passed over {count:,} bad cell(s) from before the opening, such as {example}")


def settle_foreign_rows(state: ImportState) -> None:
    for source, tickers in state.inputs.prices.foreign:
        which = f"{len(tickers):,} ticker(s) of indices or other markets: {' '.join(tickers[:5])[:200]}"
        if state.options.allow_unknown:
            state.inputs.notes.append(f"{source.file}: passed over the rows of {which}")
        else:
            state.add_problem(
                source, f"it has {which}", "correct the code, or pass such rows over with --allow-unknown"
            )
            state.inputs.lost_rows = True


def warn_of_failed_tickers(state: ImportState) -> None:
    """Call it once the days are closed. Most weigh too little for the guard against gaps."""
    family, days = state.family, state.days_closed
    for code, source in sorted(state.inputs.prices.failed.items()) if days else ():
        stock = family.stocks.get(code)
        has_rows = code_key(code) in state.inputs.prices.rows(days[-1])["key"]
        if stock and stock.holdings and not stock.delisted and not has_rows:
            message = (
                f"{code} is blank throughout {source.file}, so it counts at an older price. If its ticker failed, "
                "download it again; if it is delisted or suspended, import its `delisting` or rows with an empty close"
            )
            state.calculator.emit(warning(days[0], "no_trades", message, code=code), source)


def prices_of(rows: PriceRows) -> Ints:
    return quote_or_close(rows["quote"], rows["close"])


def is_unfilled(rows: PriceRows) -> bool:
    return len(rows) > 0 and rows["close"].max() == rows["quote"].max() == NONE


def repeats_last_close(state: ImportState, day: date, rows: PriceRows) -> Mask:
    """None does unless the business day before has prices, since then the date itself may be wrong."""
    calendar, last = state.calculator.calendar(), nothing(len(rows))
    for back in range(_DAYS_BACK):
        day = calendar.before(day)
        staged, recorded = state.inputs.prices.rows(day), state.archive.prices(day)
        sources = [(staged["key"], prices_of(staged)), *([recorded] if recorded else [])]
        found = [(keys, prices) for keys, prices in sources if len(keys)]
        for keys, prices in found:
            at = np.searchsorted(keys, rows["key"]).clip(max=len(keys) - 1)
            last = np.where((last == NONE) & (keys[at] == rows["key"]), prices[at], last)
        if last.min() != NONE or not (found or back or day in calendar.halts):
            break
    same: Mask = last == prices_of(rows)
    return same
