"""An opening file's prices are the first day's closes, for the stocks that no file of prices has."""

from datetime import date
from decimal import Decimal

import numpy as np

from indexledger.adapters.readers.tables.staging import PriceFile
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.arithmetic import to_units
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE

from .idle_rows import prices_of
from .state import ImportState


def stage_opening_closes(state: ImportState) -> None:
    """They close the day by themselves only if nothing else in the opening needs prices."""
    family, day = state.family, opening_day(state.family)
    if family.start or day is None or day > state.today or not family.indices.definitions:
        return
    files = [fact for fact in family.statements.lists if fact.index_id and fact.date == day]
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
    for code, ratio in _splits_on(state, fact.dated).items():
        if code in closes:
            closes[code] *= ratio
            message = f"{code} splits on the morning of {source.file}, whose price is taken to be adjusted for that"
            state.calculator.emit(warning(day, "file_price", f"{message}. Give its close of {day}", code=code), source)
    if closes:
        stage.files.append(PriceFile(source, whole_market=False))
        keys, units = np.array([(code_key(code), to_units(close)) for code, close in closes.items()], np.int64).T
        days, file = np.full(len(keys), day.toordinal()), len(stage.files) - 1
        stage.add(days, key=keys, close=units, quote=NONE, value=NONE, row=source.row or 0, file=file)


def _splits_on(state: ImportState, morning: date | None) -> dict[str, Decimal]:
    rows = (row.fields() for rows in state.inputs.notices.values() for row in rows if "split" in row.values)
    recorded = (dict(item.notice) for item in state.family.notices.open.values())
    splits = (one for one in (*recorded, *rows) if one["kind"] == "split" and one.get("date") == morning)
    return {one["code"]: one["ratio"] for one in splits if one.get("code") and one.get("ratio")}
