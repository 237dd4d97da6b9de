"""Reruns the market or a few stocks from a month-end's checkpoint, with the result of a rerun from the opening.

A checkpoint is out of date for the stocks that have been caught up since it was made. Only those begin at the opening.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date

from indexledger.domain.aggregate.month_ends import MonthEnd
from indexledger.domain.aggregate.price_book import LOOK_BACK
from indexledger.domain.events import notices as n
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.treatments import adjustment_date

from .rerun import Premises, Rerun
from .scope import every_stock, filed_under, tied_to

# Gives the version to go by of each notice, named by its first version. It may have none.
Versions = Callable[[Iterable[str]], list[n.Action]]
# Loading a stored checkpoint takes longer than rerunning a few stocks, unless each of many lists costs that a morning.
_MANY_LISTS = 5


def rerun_market(
    given: Premises, versions: Versions, before: date, *, keeps: bool = False, only: set[str] | None = None
) -> Rerun:
    """`before` is the first day that must be worked out again. With `keeps`, it leaves checkpoints for the next.

    `only` is the stocks of this morning's own changes, none of which goes back further than `before`.
    """
    market, codes = given.market, only or every_stock(given.market)
    last, month_ends = market.family.last_close, _month_ends(market) if keeps else []
    assert last
    if not (found := _checkpoint(market, before, stored=not only or len(given.lists) > _MANY_LISTS)):
        return Rerun(given, codes, versions(filed_under(market.family, codes))).run(last, month_ends=month_ends)
    since = (code for code, day in market.family.timeline.caught_up.items() if day > found.as_of)
    unseen = [code for code in codes if found.state.prices.find(code) is None]
    stale = tied_to(market, {*since, *(() if only else market.caught_up), *given.closes, *unseen} & codes) & codes
    own = versions(filed_under(market.family, stale))
    still_open = market.family.notices.unsettled_at(found.day)
    unsettled = [one for one in filed_under(market.family, only) if one in still_open] if only else sorted(still_open)
    to_come = {notice.id: notice for notice in (*own, *versions(unsettled))}
    rerun = Rerun(
        replace(given, lists=[one for one in given.lists if one.date >= found.day]),
        codes,
        (notice for notice in to_come.values() if _is_still_to_act(market, notice, found.day)),
    )
    parts = [(found.state, codes - stale)]
    if stale:
        lists = [one for one in given.lists if one.date < found.day]
        earlier = Rerun(replace(given, lists=lists), stale, own).run(found.day)
        rerun.warnings, rerun.inapplicable, rerun.outcomes = earlier.warnings, earlier.inapplicable, earlier.outcomes
        parts.append((earlier.family, stale))
    rerun.resume(found.day, parts)
    return rerun.run(last, month_ends=month_ends)


def _is_still_to_act(market: Draft, notice: n.Action, day: date) -> bool:
    return type(notice) is n.StartCorrection or adjustment_date(market.calendar, notice) > day


def _checkpoint(market: Draft, before: date, *, stored: bool) -> MonthEnd | None:
    family = market.family
    newest = market.known_by if market.forecast else market.day  # a forecast may start from an earlier import

    def usable(day: date, as_of: date) -> bool:
        went_back = any(morning > as_of and first <= day for morning, first in family.timeline.market_caught_up)
        is_in_reach = day > max(market.day - LOOK_BACK, family.start or day)
        return is_in_reach and day < before and as_of <= newest and not went_back

    return market.facts.month_end(usable, stored=stored)


def _month_ends(market: Draft) -> list[date]:
    days = market.family.prices.past
    return [day for day in days if day == market.calendar.month_end(day) and day > (market.family.start or day)]
