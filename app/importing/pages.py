"""Stops a response that lacks its last page from closing a day.

A page with a `pagination_key` says that more rows follow. The last page has no mark, so it is told by its rows.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np

from indexledger.domain.events.remarks import warning
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.columns import Ints

from .state import ImportState


def check_pages(state: ImportState) -> None:
    stage = state.inputs.prices
    pages = [at for at, file in enumerate(stage.files) if file.source in state.inputs.continued]
    for day, page in _last_days(state, pages):
        if not _is_continued(state, day, page, pages):
            source = stage.files[page].source
            cause = f"has a pagination_key, and the last page is not in this import, so {day} may lack rows"
            if state.options.allow_gaps:
                state.calculator.emit(warning(day, "gap", f"{source.file} {cause}"), source)
            else:
                remedy = "fetch pages until one has no key, and import them together; or use --allow-gaps"
                state.add_problem(source, f"it {cause}", remedy)


def _last_days(state: ImportState, pages: list[int]) -> Iterator[tuple[date, int]]:
    """The last day of each page, if that is still open."""
    stage, left = state.inputs.prices, set(pages)
    for day in reversed(stage.days()):
        if not left or day <= (state.closed_before or date.min):
            return
        ending = sorted(left.intersection(np.unique(stage.rows(day)["file"]).tolist()))
        left.difference_update(ending)
        yield from ((day, page) for page in ending)


def _is_continued(state: ImportState, day: date, page: int, pages: list[int]) -> bool:
    stage, calendar = state.inputs.prices, state.calendar
    before, rows, after = (stage.rows(one) for one in (calendar.before(day), day, calendar.after(day)))
    own, is_paged = rows["key"][rows["file"] == page], np.isin(rows["file"], pages)
    is_of_one_stock = len(own) == 1 and np.array_equal(before["key"][before["file"] == page], own)
    if is_of_one_stock and own[0] in after["key"]:
        return True
    responses = [at for at, file in enumerate(stage.files) if file.whole_market]
    if not is_of_one_stock and len(np.setdiff1d(rows["key"][np.isin(rows["file"], responses)], rows["key"][is_paged])):
        return True
    # A page may also end with the day's last row. The next then has later days, or nothing.
    if np.isin(own, after["key"]).any():
        return not _codes(np.setdiff1d(after["key"], rows["key"])) & _listed(state)
    return state.inputs.has_empty_response and _listed(state) <= _codes(rows["key"])


def _codes(keys: Ints) -> set[str]:
    return set(map(key_code, keys.tolist()))


def _listed(state: ImportState) -> set[str]:
    family = state.family
    if not family.start:
        return set(family.codes.known) - state.inputs.new_codes
    return {code for code, stock in family.stocks.items() if stock.exists and not stock.delisted}
