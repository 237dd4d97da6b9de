"""An opening file's prices are the first day's closes, for the stocks that no file of prices has."""

from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from indexledger.adapters.readers.tables.staging import PriceFile
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.arithmetic import ZERO, to_units
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE

from .idle_rows import prices_of
from .state import ImportState

_REPRICING = ("split", "spin_off", "rights_offering", "paid_allotment")


def stage_opening_closes(state: ImportState) -> None:
    """They close the day by themselves only if nothing else in the opening needs prices."""
    family, day = state.family, opening_day(state.family)
    if family.start or day is None or day > state.today or not family.indices.definitions:
        return
    files = [fact for fact in family.statements.lists if fact.index_id and fact.date == day]
    for fact in files:
        _check_spin_offs(state, fact)
    # Index shares of the first day itself may come with the closes of the day before.
    priced = [one for one in files if not one.is_of_its_close and any(issue.close for issue in one.issues)]
    is_enough = len(priced) == len(files) and not family.statements.securities
    for fact in priced if is_enough or max(state.inputs.prices.days(), default=date.min) >= day else ():
        _stage(state, fact, day)


def _stage(state: ImportState, fact: ListRecorded, day: date) -> None:
    stage, source = state.inputs.prices, state.archive.source(fact.name)
    assert source
    rows = stage.rows(day)
    given = set(rows["key"][prices_of(rows) != NONE].tolist())
    closes = {issue.code: issue.close for issue in fact.issues if issue.close and code_key(issue.code) not in given}
    for notice in _going_ex(state, fact.dated):
        if (code := notice["code"]) in closes:
            closes[code] = _before(notice, closes[code])
            message = (
                f"{code} has a {notice['kind']} on the morning of {source.file}, whose price is taken to be adjusted"
            )
            state.calculator.emit(warning(day, "file_price", f"{message}. Give its close of {day}", code=code), source)
    if closes:
        stage.files.append(PriceFile(source, whole_market=False))
        keys, units = np.array([(code_key(code), to_units(close)) for code, close in closes.items()], np.int64).T
        days, file = np.full(len(keys), day.toordinal()), len(stage.files) - 1
        stage.add(days, key=keys, close=units, quote=NONE, value=NONE, row=source.row or 0, file=file)


def _going_ex(state: ImportState, morning: date | None) -> list[dict[str, Any]]:
    """The notices that change a reference price on that morning."""
    rows = (row for rows in state.inputs.notices.values() for row in rows)
    given = (row.fields() for row in rows if any(kind in row.values for kind in _REPRICING))
    recorded = (dict(item.notice) for item in state.family.notices.open.values())
    due = (one for one in (*recorded, *given) if one["kind"] in _REPRICING and one.get("date") == morning)
    return list({(one["code"], one["kind"]): one for one in due if one.get("code")}.values())


def _before(notice: dict[str, Any], price: Decimal) -> Decimal:
    """The close from which the notice would lead to this reference price. Rights with no ratio leave it as it is."""
    ratio, paid = notice.get("ratio") or ZERO, notice.get("price") or ZERO
    if notice["kind"] == "split":
        return price * (ratio or 1)
    close = price + ratio * (paid if notice["kind"] == "spin_off" else price - paid)
    return close if close > 0 else price


def _check_spin_offs(state: ImportState, fact: ListRecorded) -> None:
    held, source = {issue.code for issue in fact.issues}, state.archive.source(fact.name)
    for notice in _going_ex(state, fact.dated) if not fact.is_of_its_close else ():
        if notice["kind"] == "spin_off" and source and (new := notice.get("other")) in held:
            cause = f"it holds {new}, which is spun off only on {fact.dated}, so it cannot open the close before"
            state.add_problem(source, cause, "start the index a day earlier or later, with that day's file")
