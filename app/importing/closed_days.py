"""Prices for a day that is already closed: the same again, a conflict, or a correction."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import numpy as np

from indexledger.adapters.readers.tables.staging import PriceRows
from indexledger.domain.events import notices as n
from indexledger.domain.events.decisions import LevelsPublished
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.values.arithmetic import from_units, plain
from indexledger.domain.values.codes import code_key, key_code
from indexledger.domain.values.columns import NONE, Ints

from .corrections import record_correction, standing_correction
from .state import ImportState


def compare_closed_day(state: ImportState, day: date, rows: PriceRows) -> None:
    stored = state.archive.find(f"closes {day}")
    if not isinstance(stored, ClosesRecorded):
        state.passed_over["closes from before the ledger's first day; only a new ledger can begin earlier"] += len(rows)
        return
    at = np.searchsorted(stored.codes, rows["key"])
    had_row = np.append(stored.codes, NONE)[at] == rows["key"]

    def recorded(column: Ints) -> Ints:
        return np.where(had_row, np.append(column, NONE)[at], NONE)

    closes, quotes = recorded(stored.closes), recorded(stored.quotes)
    differs = (rows["close"] != closes) | ((rows["quote"] != NONE) & (rows["quote"] != quotes))
    published = state.archive.find(f"levels {day}") if (differs & ~had_row).any() else None
    counted = had_row | np.isin(rows["key"], published.carried_codes if isinstance(published, LevelsPublished) else [])
    corrected = {code_key(notice.code): notice for notice in _corrected_on(state, day)}
    # A stock that the opening left out had no rows, and the restated view needs them.
    lacking = rows["key"][differs & ~counted].tolist() if state.options.correct or corrected else []
    counted |= np.isin(
        rows["key"], [key for key in lacking if key in corrected or _was_corrected(state, key_code(key))]
    )
    as_first = ~differs & np.isin(rows["key"], list(corrected))
    state.already_there["closes"] += int((~differs & ~as_first).sum())
    for row in rows[as_first]:
        _correct_back(state, day, row, corrected[int(row["key"])])
    unheld = "closes for closed days, of stocks that were in no level then, but for those that a weight file needs"
    state.passed_over[unheld] += int((differs & ~counted).sum())
    other_value = ~differs & (rows["value"] != NONE) & (rows["value"] != recorded(stored.traded_values))
    state.passed_over["traded values that differ from those recorded for a closed day"] += int(other_value.sum())
    for row in np.flatnonzero(differs & counted).tolist():
        told, standing = _told(closes[row], quotes[row]), corrected.get(int(rows[row]["key"]))
        traded = None if had_row[row] or rows[row]["value"] == NONE else int(rows[row]["value"])
        _correct(state, day, rows[row], told, standing, traded)


def _told(close: int, quote: int) -> str:
    text = f"close {plain(from_units(int(close)))}" if close != NONE else "no trade"
    return text if quote == NONE else f"{text}, quote {plain(from_units(int(quote)))}"


def _correct(
    state: ImportState, day: date, row: PriceRows, recorded: str, standing: n.PriceCorrection | None, traded: int | None
) -> None:
    code, source, reason = (key_code(int(row["key"])), state.inputs.prices.source(row), state.options.correct)
    units = int(row["quote"] if row["quote"] != NONE else row["close"])
    price = None if units == NONE else Decimal(plain(from_units(units)))
    if standing and standing.price == price:
        state.already_there["closes"] += 1
    elif reason is None or price is None:
        remedy = "published levels cannot change; to record this for the restated view, import with --correct REASON"
        state.add_problem(
            source,
            f"{day} is closed, with another price for {code}",
            remedy if price else "remove the row, or give the price that should have counted and use --correct REASON",
            f"recorded: {recorded}\nthis one: {_told(int(row['close']), int(row['quote']))}",
            conflict=True,
        )
    else:
        record_correction(
            state,
            f"correction-{day}-{code}",
            n.PriceCorrection,
            standing,
            source,
            code=code,
            date=day,
            price=price,
            traded_value=traded,
        )


def _correct_back(state: ImportState, day: date, row: PriceRows, standing: n.PriceCorrection) -> None:
    """The row gives the price that was first recorded, which has since been corrected."""
    if state.options.correct and not state.is_new(f"notice {standing.id}"):
        record_correction(
            state, f"correction-{day}-{standing.code}", n.Withdrawal, standing, state.inputs.prices.source(row)
        )
    else:
        state.passed_over["closes that have since been corrected; --correct REASON would restore them"] += 1


def _corrected_on(state: ImportState, day: date) -> Iterator[n.PriceCorrection]:
    for notice_id, name in state.family.notices.price_corrections.items():
        if name.startswith(str(day)) and isinstance(
            notice := state.archive.recorded_notice(notice_id).notice, n.PriceCorrection
        ):
            yield notice


def _was_corrected(state: ImportState, code: str) -> bool:
    return standing_correction(state, f"opening-{code}", n.OpeningCorrection) is not None
