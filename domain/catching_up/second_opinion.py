"""Holds the published holdings against the restated ones, which the plain rules reached without catching up.

Where they differ, something has yet to come due, or a recorded decision differs, or one of the two is wrong.
Nothing is assumed: a cause counts only if the rerun, given that cause, arrives at the holding.
"""

from collections.abc import Iterator
from copy import copy
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

from indexledger.domain.aggregate.companies import Companies
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.timeline import Timeline
from indexledger.domain.aggregate.verdicts import RecordedReview, Verdicts
from indexledger.domain.catalogue.parts import SIZE, TOPIX
from indexledger.domain.edition import EDITION
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.arithmetic import ONE, exact, grouped, plain, rounded

from .corrections import hold_monthly_review
from .past_prices import corrected_closes, supplied_closes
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
    """`market` is a draft of the published ledger's last evening. Gives each holding that differs."""
    indices = market.family.indices.bmv.keys() & restated.indices.bmv.keys()
    ours, theirs = (_shares(side, indices & {index} if index else indices) for side in (market.family, restated))
    keys = sorted(key for key in ours | theirs if ours.get(key) != theirs.get(key))
    if not keys:
        return []
    work, found = _Opinion(market, restated, {code for code, _ in keys}, indices), []
    for key in keys:
        is_waiting, decided = ours.get(key) != work.caught_up.get(key), work.caught_up.get(key) != theirs.get(key)
        names = tuple(dict.fromkeys(work.decisions(*key))) if decided else ()
        is_wrong = is_waiting and not work.is_due_to_change and ours.get(key) != work.as_things_stand.get(key)
        is_explained = not is_wrong and (not decided or (bool(names) and work.as_restated.get(key) == theirs.get(key)))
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
        is_wide = has_unmeasured_weights(market, [one for one in self._lists if one[1] < market.day])
        self._codes = every_stock(market) if is_wide else tied_to(self._all_known, codes)
        self._latest = InForce(market, latest=True).on(self._codes)
        self._supplied = supplied_closes(family, market.facts, self._codes)
        self._corrected = corrected_closes(family, market.facts, lambda code, _: code in self._codes)
        # A morning is drafted, as a monthly review that was missed is held on the next one.
        morning = copy(market)
        morning.day = market.calendar.after(market.day)
        given = Premises(morning, self._lists, self._supplied, partial(hold_monthly_review, morning))
        self._rerun = Rerun(given, self._codes, self._latest).run(market.day).family
        self.caught_up = _shares(self._rerun, indices)
        self._verdicts: dict[int, Verdicts] = {}
        self._stocks = _AllStocks(self._rerun)

    @cached_property
    def is_due_to_change(self) -> bool:
        """Whether the next morning works out the whole market again, from what can no longer be set apart."""
        family = self._market.family
        return family.morning_edition < EDITION or any(one.date <= self._market.day for one in family.statements.lists)

    @cached_property
    def as_things_stand(self) -> Shares:
        market = self._market
        given = Premises(market, lists_in_force(market.family), self._supplied)
        return _shares(Rerun(given, self._codes, InForce(market).on(self._codes)).run(market.day).family, self._indices)

    @cached_property
    def as_restated(self) -> Shares:
        """With the restated view's decisions, calendar and prices in place of the recorded ones."""
        market = copy(self._market)
        market.family = family = copy(market.family)
        family.timeline, family.indices = self._restated.timeline, self._restated.indices
        market.calendar, market.scales, market.newcomer_tiers = self._restated.notices.calendar(), {}, {}
        given = Premises(market, self._lists, self._corrected, retests_listings=False)
        return _shares(Rerun(given, self._codes, self._latest).run(market.day).family, self._indices)

    def decisions(self, code: str, index: str) -> Iterator[str]:
        """Those that bear on this holding, and that the restated view made otherwise."""
        ours, theirs = self._market.family.timeline, self._restated.timeline
        stocks = [side.stocks.get(code) for side in (self._rerun, self._restated)]
        tied = sorted(tied_to(self._all_known, [code]))
        rules = self._market.index_set.all[index]
        subjects = {index, TOPIX, rules.within, rules.part_of, rules.mirrors}
        drawn_on = [self._market.index_set.all[one] for one in subjects if one]
        subjects |= {SIZE} if any(one.tiers for one in drawn_on) else set()
        for subject in sorted(subjects - {""}):
            yield from self._review_apart(subject, tied)
        for other in sorted(subjects & (ours.starts.keys() - theirs.starts.keys())):
            yield f"the start of {other} on {ours.starts[other]} is one that the restated view leaves out"
        companies = {self._stocks.company(one) for one in tied}
        for key in sorted({*ours.newcomer_tiers, *theirs.newcomer_tiers}) if SIZE in subjects else ():
            was, now = (ours.newcomer_tiers | self._market.newcomer_tiers).get(key), theirs.newcomer_tiers.get(key)
            if key.split()[0] in companies and was != now and now:
                yield f"the monthly review of {key.split()[1]} recorded {was or 'no tier'}, and the restated one {now}"
        for key in sorted(theirs.large_listings | ours.large_listings):
            phases = [stock and stock.memberships.get(TOPIX) for stock in stocks]
            if key.split()[0] in companies and phases[0] != phases[1]:
                yield f"the test of a large listing in {key.split()[1]} was made on the published value of TOPIX"
        if (all(stocks) and len({stock.float_shares for stock in stocks if stock}) > 1) or not all(stocks):
            yield from self._scale_apart(ours, theirs)
        for day in sorted({day for one in tied for day in self._corrected.get(one, ())})[-1:]:
            if any(sort == "weights" for sort, _ in self._lists) or self._corrected.keys() - self._supplied.keys():
                yield f"it was worked out on a close that has since been corrected, that of {day}"
        for closure in sorted(self._market.calendar.recorded):
            mornings = (
                side.month_end_morning(closure.day)
                for side in (self._market.calendar, self._restated.notices.calendar())
            )
            if len(set(mornings)) > 1:
                yield f"a closure of {closure.day} had moved the month-end before it was withdrawn"

    def _scale_apart(self, ours: Timeline, theirs: Timeline) -> Iterator[str]:
        measured = self._rerun.timeline.scales
        for day in [
            day for day in sorted(measured.keys() & theirs.scales.keys()) if measured[day] != theirs.scales[day]
        ][-1:]:
            was, now = (grouped(rounded(side[day], 0)) for side in (measured, theirs.scales))
            yield f"the weight file of {day} was recorded at a scale of {was} yen, and the restated view has {now}"

    def _review_apart(self, subject: str, tied: list[str]) -> Iterator[str]:
        """The latest verdict that differs for one of the stocks, and the latest cap ratio."""
        ours, theirs = (_decisions(side.timeline, subject) for side in (self._market.family, self._restated))
        seen = set()
        for what in sorted(ours | theirs, key=lambda what: (what.split()[-1], what), reverse=True):
            was, now = (self._on(side.get(what)) for side in (ours, theirs))
            for code in tied:
                verdicts = [side.outcomes.get(code, "no verdict") for side in (was, now)]
                if verdicts[0] != verdicts[1] and "verdict" not in seen:
                    seen.add("verdict")
                    yield f"the {what} recorded {code} as {verdicts[0]}, and the restated one has {verdicts[1]}"
                caps = [plain(side.caps.get(code, ONE)) for side in (was, now)]
                if (caps[0] != caps[1] or code in was.parted) and "cap" not in seen:
                    seen.add("cap")
                    ratio = "kept the cap ratio" if code in was.parted else f"recorded a cap ratio of {caps[0]}"
                    yield f"the {what} {ratio} for {code}, and the restated one has {caps[1]}"

    def _on(self, decision: RecordedReview | None) -> Verdicts:
        if decision is None:
            return Verdicts({}, {}, set())
        if id(decision) not in self._verdicts:
            self._verdicts[id(decision)] = decision.on(self._stocks)
        return self._verdicts[id(decision)]


class _AllStocks(Companies):
    """An heir does not stand for its predecessors here, so that a verdict on either can be told apart."""

    def standing_for(self, code: str) -> str:
        return code


def _decisions(timeline: Timeline, subject: str) -> dict[str, RecordedReview]:
    found = {f"review of {subject} of {one.date}": one for one in timeline.reviews.values() if one.subject == subject}
    first = timeline.first_rankings.get(subject)
    return found | ({f"first ranking of {subject} on {first.date}": first} if first else {})
