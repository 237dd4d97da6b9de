"""Holds the published holdings against the restated ones, which the plain rules reached without catching up.

Where they differ, something has yet to come due, or a recorded decision differs, or one of the two is wrong.
Nothing is assumed: a cause counts only if the rerun, given that cause, arrives at the holding.
"""

from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.parts import copied
from indexledger.domain.edition import EDITION
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.arithmetic import exact

from .corrections import hold_monthly_review
from .decisions_apart import CALENDAR, CLOSES, Decision, DecisionsApart
from .past_prices import corrected_closes, newly_supplied, supplied_closes
from .rerun import Premises, Rerun
from .scope import InForce, every_stock, has_unmeasured_weights, lists_in_force, tied_to

Shares = dict[tuple[str, str], Decimal]  # by stock and index


class Apart(NamedTuple):
    code: str
    index_id: str
    published: Decimal | None
    restated: Decimal | None
    is_waiting: bool  # for something to come due
    decisions: tuple[str, ...]  # the recorded ones that differ from the restated view's
    is_explained: bool


@exact
def holdings_apart(market: Draft, restated: IndexFamily, index: str | None = None) -> list[Apart]:
    """`market` is a draft of the published ledger's last evening. Gives each holding that differs.

    Only for one `index` are the decisions narrowed down to those that matter, as each takes a rerun.
    """
    indices = market.family.indices.bmv.keys() & restated.indices.bmv.keys()
    ours, theirs = (_shares(side, indices & {index} if index else indices) for side in (market.family, restated))
    keys = sorted(key for key in ours | theirs if ours.get(key) != theirs.get(key))
    if not keys:
        return []
    work, found = _Opinion(market, restated, {code for code, _ in keys}, indices), []
    for key in keys:
        is_waiting, decided = ours.get(key) != work.caught_up.get(key), work.caught_up.get(key) != theirs.get(key)
        names = work.causes(key, tested=bool(index)) if decided else ()
        is_wrong = is_waiting and not work.is_due_to_change and ours.get(key) != work.as_things_stand.get(key)
        is_explained = not is_wrong and (
            not decided or (bool(names) and work.restated_but_for(None).get(key) == theirs.get(key))
        )
        found.append(Apart(*key, ours.get(key), theirs.get(key), is_waiting, names, is_explained))
    return found


def _shares(family: IndexFamily, indices: set[str]) -> Shares:
    return {
        (code, index): holding.shares
        for code, stock in family.stocks.items()
        for holding in stock.holdings
        for index in holding.indices
        if index in indices
    }


class _Opinion:
    def __init__(self, market: Draft, restated: IndexFamily, codes: set[str], indices: set[str]) -> None:
        self._market, self._restated, self._indices = market, restated, indices
        family = market.family
        self._lists = list(family.timeline.lists.values())
        self._all_known = copy(market)
        self._all_known.known_by = date.max
        is_wide = has_unmeasured_weights(market, self._lists)
        self._codes = every_stock(market) if is_wide else tied_to(self._all_known, codes)
        self._latest = InForce(market, latest=True).on(self._codes)
        self._supplied = supplied_closes(family, market.facts, self._codes)
        self._corrected = corrected_closes(family, market.facts, lambda code, _: code in self._codes)
        # A morning is drafted, as a monthly review that was missed is held on the next one.
        morning = copy(market)
        morning.day = market.calendar.after(market.day)
        given = Premises(morning, self._lists, self._supplied, partial(hold_monthly_review, morning))
        rerun = Rerun(given, self._codes, self._latest).run(market.day).family
        self.caught_up = _shares(rerun, indices)
        tiers = family.timeline.newcomer_tiers | morning.newcomer_tiers
        self._recorded = copied(family.timeline, scales=rerun.timeline.scales, newcomer_tiers=tiers)
        calendars = market.calendar, restated.notices.calendar()
        self._apart = DecisionsApart(rerun, (self._recorded, restated.timeline), calendars, self._corrected)
        self._reruns: dict[Decision | None, Shares] = {}

    @cached_property
    def is_due_to_change(self) -> bool:
        """Whether the next morning works stocks out again, from what can no longer be set apart."""
        family = self._market.family
        is_late = any(one.date < self._market.day or one.date == family.start for one in family.statements.lists)
        return family.morning_edition < EDITION or is_late or bool(newly_supplied(family, self._market.facts))

    @cached_property
    def as_things_stand(self) -> Shares:
        market = self._market
        given = Premises(market, lists_in_force(market.family), self._supplied)
        return _shares(Rerun(given, self._codes, InForce(market).on(self._codes)).run(market.day).family, self._indices)

    def restated_but_for(self, decision: Decision | None) -> Shares:
        """With the restated view's decisions, calendar and prices in place of the recorded ones, but for this one."""
        if decision not in self._reruns:
            market, timeline = copy(self._market), copied(self._restated.timeline, new_codes=self._recorded.new_codes)
            market.family = family = copy(market.family)
            family.timeline, family.indices = timeline, copied(family.indices, complete=self._restated.indices.complete)
            market.scales, market.newcomer_tiers = {}, {}
            part = decision.part if decision else ""
            if part != CALENDAR:
                market.calendar = self._restated.notices.calendar()
            if decision and part not in (CALENDAR, CLOSES):
                decision.put_back(timeline, self._recorded)
            closes = self._supplied if part == CLOSES else self._corrected
            given = Premises(market, self._lists, closes, retests_listings=part == "large_listings")
            rerun = Rerun(given, self._codes, self._latest).run(market.day)
            self._reruns[decision] = _shares(rerun.family, self._indices)
        return self._reruns[decision]

    def causes(self, key: tuple[str, str], *, tested: bool) -> tuple[str, ...]:
        """The decisions that differ for the stock. If `tested`, those of them that alone change this holding."""
        found = list(self._apart.of(sorted(tied_to(self._all_known, [key[0]]))))
        right = self.restated_but_for(None).get(key)
        telling = [text for decision, text in found if tested and self.restated_but_for(decision).get(key) != right]
        return tuple(dict.fromkeys(telling or (text for _, text in found)))
