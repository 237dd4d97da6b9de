"""Lets a review see its base date as it is known now, and not as it was recorded then."""

from collections.abc import Callable
from datetime import date

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.records import Stock
from indexledger.domain.rules.morning.draft import Draft

from .rerun import Rerun
from .scope import lists_in_force, notices_on, tied_to


def caught_up_stocks(last_close: Callable[[], Draft], known: list[IndexFamily], day: date) -> dict[str, Stock | None]:
    """The stocks that were caught up after `day`, as they stood on it by what is known now. `known` is a cache."""
    draft = last_close()
    codes = {code for code, when in draft.family.timeline.caught_up.items() if when > day}
    if not codes:
        return {}
    if not known or not codes <= set(known[0].prices.codes()):
        tied = tied_to(draft, codes)
        known[:] = [
            Rerun(draft, tied, filter(None, notices_on(draft, tied).values()), lists_in_force(draft.family)).family
        ]
    then = known[0].stocks_on(day)
    return {code: then.get(code) for code in codes}
