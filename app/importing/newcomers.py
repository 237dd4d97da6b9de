"""Checks the past closes of the stocks that a weight file brings after its date. No check saw them at the time."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from indexledger.domain.catching_up.scope import InForce
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.records import PastSplit
from indexledger.domain.rules.morning.price_checks import newcomer_closes
from indexledger.domain.values.arithmetic import to_units
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE

from .state import ImportState


def unheld_by_late_files(state: ImportState) -> list[tuple[ListRecorded, list[str]]]:
    """Call it before any day closes, while the newcomers are still strangers to the ledger."""
    family, last = state.family, state.closed_before
    late = [
        fact for fact in family.statements.lists if fact.name == f"weights {fact.date}" and last and fact.date <= last
    ]
    held = {code for code, stock in family.stocks.items() if stock.holdings} if late else set()
    return [
        (fact, [issue.code for issue in fact.issues if issue.code not in held])
        for fact in late
        if state.is_new(f"weights {fact.date}")
    ]


def check_newcomers(state: ImportState, files: list[tuple[ListRecorded, list[str]]]) -> None:
    """Call it once the import's notices are recorded, since they may explain a move."""
    calendar, checked = state.calculator.calendar(), set[str]()
    draft = state.calculator.draft(date.max, evening=True)
    for fact, codes in files:
        own_closes = {issue.code: issue.close for issue in fact.issues}
        given = _given_now(state, codes, fact.date)
        for code in sorted(set(codes) - checked):
            checked.add(code)
            splits = [
                PastSplit(calendar.roll(notice.effective or notice.date), notice.ratio)
                for notice in InForce(draft).on([code])
                if type(notice) is n.Split and notice.code == code
            ]
            closes = {fact.date: to_units(close)} if (close := own_closes[code]) else {}
            closes |= given.get(code_key(code), {}) | dict(_closes(state, code, fact.date))
            for found in newcomer_closes(code, sorted(closes.items()), splits, calendar):
                state.calculator.emit(found, state.archive.source(f"weights {fact.date}"))


def _given_now(state: ImportState, codes: list[str], first: date) -> dict[int, dict[date, int]]:
    """This import's closes for days already closed, which are not recorded; and the next, which follows no price."""
    found: dict[int, dict[date, int]] = {}
    keys, last = [code_key(code) for code in codes], state.closed_before or first
    for day in (day for day in state.inputs.prices.days() if day >= first and keys):
        rows = state.inputs.prices.rows(day)
        for key, close in rows[np.isin(rows["key"], keys) & (rows["close"] != NONE)][["key", "close"]].tolist():
            found.setdefault(key, {})[day] = close
            if day > last and key in keys:
                keys.remove(key)
    return found


def _closes(state: ImportState, code: str, first: date) -> Iterator[tuple[date, int]]:
    for day in state.calculator.calendar().between(first, state.closed_before or first):
        if closes := state.archive.prices(day):
            keys, prices = closes
            yield from ((day, price) for price in prices[(keys == code_key(code)) & (prices != NONE)].tolist())
