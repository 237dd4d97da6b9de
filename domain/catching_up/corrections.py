"""Catches holdings up, one change at a time, so that each correction names the notice behind it."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import compress

from indexledger.domain.catalogue.parts import TIERS, TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.decisions import Outcome, newcomer_key
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.records import Adjustment, Cause, replace
from indexledger.domain.events.remarks import WarningRaised
from indexledger.domain.reviews.figures import Figures, MissingDataError
from indexledger.domain.reviews.outcome import ReviewDraft
from indexledger.domain.reviews.size import review_newcomer
from indexledger.domain.rules.lists.statements import cause_of_list
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.treatments import TREATMENTS, adjustment_date

from .differences import post_differences
from .due import CAUGHT_UP, VersionChange
from .first_effect import first_effect, first_effect_of_list
from .level_corrections import Paid, of_total_return, offset_dividends, versions_between
from .past_prices import newly_supplied, supplied_closes
from .rerun import Premises, Rerun
from .scope import InForce, every_stock, has_unmeasured_weights, lists_in_force, tied_to
from .whole_market import rerun_market

_NEW_EDITION = Cause("edition", "", f"Decided by an earlier edition of the rules, {CAUGHT_UP}")
_SUPPLIED = Cause("opening_correction", "", f"Its earlier closes count now that it has a price, {CAUGHT_UP}")
_LIST_WARNINGS = ("left_out", "not_applied", "segment_differs", "ffw_above_one", "file_price", "split_from_file")
_ORDER = ("issues", "figures", "weights", "index_shares", "fund")


def catch_up(
    draft: Draft,
    changes: list[VersionChange],
    late_lists: list[ListRecorded],
    today: list[n.Action],
    *,
    new_edition: bool,
) -> None:
    """Bring the stocks to where the last close would have left them, had all this been known in time.

    `today` is the notices that are about to act, which may correct a level.
    """
    changes = [change for change in changes if any(notice.codes() for notice in change.versions())]
    corrections = of_total_return(draft, today)
    between = versions_between(draft, corrections)
    supplied = newly_supplied(draft.family, draft.facts)
    if not (changes or late_lists or new_edition or between or supplied):
        return
    in_two_steps = {change.first for change, _ in between}
    changes = [*(change for change in changes if change.first not in in_two_steps), *(last for _, last in between)]
    changes = sorted(changes, key=lambda change: (change.versions()[-1].date, change.cause.notice))
    wide = [change for change in changes if any(notice.reaches_every_stock() for notice in change.versions())]
    start = draft.family.start or draft.day
    days = [start] if new_edition else [first_effect_of_list(fact, start) for fact in late_lists]
    for notice in (notice for change in wide for notice in change.versions()):
        days.append(adjustment_date(draft.calendar, notice) if isinstance(notice, n.IndexList) else start)
    draft.caught_up_from = max(min(days), start) if days else None
    work = _CatchingUp(draft, changes, [first for first, _ in between])
    if new_edition:
        work.whole_market(_NEW_EDITION)
    for code in sorted(supplied):
        entries = (plan.cause for plan in draft.plans_of(code) if plan.cause.kind == _SUPPLIED.kind)
        work.as_told(tied_to(draft, [code]), next(entries, _SUPPLIED))
    work.some_stocks([first for first, _ in between])
    work.some_stocks([change for change in changes if change not in wide])
    for change in wide:
        work.whole_market(change.cause, change)
    # Holdings files last, so that their scales rest on all else that is known.
    for group in sorted({(_ORDER.index(fact.sort), fact.index_id != TOPIX, fact.index_id) for fact in late_lists}):
        if lists := [
            fact
            for fact in sorted(late_lists, key=lambda one: one.date)
            if (_ORDER[group[0]], group[2]) == (fact.sort, fact.index_id)
        ]:
            cause = cause_of_list(lists[-1])
            work.whole_market(replace(cause, rule=f"{cause.rule}, {CAUGHT_UP}"), lists=lists)
    work.report()
    offset_dividends(draft, work.paid, corrections)


def hold_monthly_review(market: Draft, rerun: Draft, code: str, since: date) -> str:
    """For a newcomer that the market did not know of when its review was due."""
    tier, day = TIERS[-1], market.calendar.month_end(since)
    with suppress(MissingDataError):
        if code in (own := Figures(rerun, day)).stocks:
            tier = review_newcomer(ReviewDraft(market, market.day), Figures(market, day), own, code, since)
    market.newcomer_tiers[newcomer_key(rerun.company(code), since)] = tier
    return tier


class _CatchingUp:
    def __init__(self, draft: Draft, changes: list[VersionChange], first_steps: list[VersionChange]) -> None:
        self._draft, self._changes, self._first_steps = draft, changes, first_steps
        self._lists = lists_in_force(draft.family)
        self._versions = InForce(draft)
        # Until a change is taken up, its old version counts.
        self._waiting = self._versions.instead = {one.first: one.before for one in (*changes, *first_steps)}
        self._rows: dict[str, list[Adjustment]] = {}
        self._outcomes: dict[str, tuple[Outcome, Rerun]] = {}
        self.paid: list[Paid] = []

    def some_stocks(self, changes: list[VersionChange]) -> None:
        """Stocks that have no tie to each other share a rerun, each group with its next change."""
        named = [[code for notice in change.versions() for code in notice.codes()] for change in changes]
        group_of: dict[str, frozenset[str]] = {}
        for codes in named:
            if codes[0] not in group_of:
                group = frozenset(tied_to(self._draft, codes))
                group_of |= dict.fromkeys(group, group)
        groups: dict[frozenset[str], list[VersionChange]] = {}
        for change, codes in zip(changes, named, strict=True):
            groups.setdefault(group_of[codes[0]], []).append(change)
        turns = {group: _in_turns(own) for group, own in groups.items()}
        for turn in range(max(map(len, turns.values()), default=0)):
            self._take_up({code: own[turn] for group, own in turns.items() if turn < len(own) for code in group})

    def _take_up(self, changes: dict[str, list[VersionChange]]) -> None:
        for change in (change for own in changes.values() for change in own):
            if change in self._first_steps:
                self._waiting[change.first] = change.after
            else:
                self._waiting.pop(change.first, None)
        self._draft.caught_up.update(changes)
        rerun = self._rerun(set(changes))
        for code, own in sorted(changes.items()):
            by_ex_date = {
                self._draft.calendar.roll(notice.date): change.cause
                for change in own
                for notice in change.versions()
                if isinstance(notice, n.Dividend | n.DividendFinal)
            }
            rows = self._rows.setdefault(code, [])
            paid = post_differences(self._draft, rerun.family, code, own[-1].cause, by_ex_date, rows)
            self.paid += [Paid(row, ex_date, f"notice {row.notice}") for row, ex_date in paid]

    def as_told(self, codes: set[str], cause: Cause) -> None:
        """Work these stocks out again with no change of notice."""
        self._draft.caught_up.update(codes)
        self._post(self._rerun(codes), codes, cause, "")

    def _post(self, rerun: Rerun, codes: set[str], cause: Cause, fact: str) -> None:
        for code in sorted(codes):
            paid = post_differences(self._draft, rerun.family, code, cause, {}, self._rows.setdefault(code, []))
            self.paid += [Paid(row, ex_date, fact) for row, ex_date in paid]

    def whole_market(
        self, cause: Cause, change: VersionChange | None = None, lists: Sequence[ListRecorded] = ()
    ) -> None:
        draft, codes = self._draft, every_stock(self._draft)
        self._waiting.pop(change.first if change else "", None)
        self._lists += [one for fact in lists if (one := draft.family.timeline.lists[fact.name]) not in self._lists]
        rerun = self._rerun(None)
        fact = f"notice {cause.notice}" if change else lists[-1].name if lists else ""
        self._post(rerun, codes, cause, fact)
        if lists:  # of the stocks that these files have brought, and that have had a close since
            first = min(fact.date for fact in lists)
            moves = (
                found for found in rerun.warnings if found.kind == "large_move" and found.date and found.date > first
            )
            draft.warnings += [found.model_copy(update={"date": draft.day}) for found in moves]
        days = {day for fact in lists for day in (fact.date, draft.calendar.after(fact.date))}
        draft.warnings += [
            found.model_copy(update={"date": draft.day})
            for found in rerun.warnings
            if found.date in days
            and found.kind in _LIST_WARNINGS
            and not found.notice
            and (found.code or not found.index_id)
        ]

    def _rerun(self, codes: set[str] | None) -> Rerun:
        """Of these stocks, or of all."""
        draft, family = self._draft, self._draft.family
        assert family.last_close
        measured = family.timeline.scales | draft.scales
        if codes is not None and has_unmeasured_weights(draft, self._lists):
            codes = every_stock(draft)
        closes = supplied_closes(family, draft.facts, every_stock(draft) if codes is None else codes)
        given = Premises(draft, self._lists, closes, partial(hold_monthly_review, draft))
        if codes is None:
            rerun = rerun_market(given, self._versions, draft.caught_up_from or date.min, keeps=not draft.forecast)
        else:
            notices = (notice for change in (*self._changes, *self._first_steps) for notice in change.versions())
            before = min([draft.caught_up_from or draft.day, *(first_effect(draft.calendar, one) for one in notices)])
            rerun = rerun_market(given, self._versions, before, only=codes)
        draft.scales |= {day: scale for day, scale in rerun.family.timeline.scales.items() if day not in measured}
        self._outcomes |= {notice: (outcome, rerun) for notice, outcome in rerun.outcomes.items()}
        return rerun

    def report(self) -> None:
        """Pass on what the reruns found about the notices that came due, and about any that now fare otherwise."""
        draft = self._draft
        news = {change.after.id: change for change in self._changes if change.after}
        replaced = {change.before.id for change in self._changes if change.before} - news.keys()
        warnings: dict[int, dict[str, list[WarningRaised]]] = {}
        for notice, (outcome, rerun) in self._outcomes.items():
            skipped, was_skipped = outcome == "skipped", notice in draft.family.notices.skipped
            if notice not in news and skipped == was_skipped:
                continue
            if notice in replaced:
                continue
            if draft.role(notice) is None and (skipped or was_skipped):
                draft.settled[notice] = "acted late" if outcome == "acted" else outcome
            if notice in rerun.inapplicable:
                draft.inapplicable.append(rerun.inapplicable[notice])
            if id(rerun) not in warnings:
                for found in rerun.warnings:
                    warnings.setdefault(id(rerun), {}).setdefault(found.notice, []).append(found)
            own = warnings.get(id(rerun), {}).get(notice, [])
            draft.warnings += [found.model_copy(update={"date": draft.day}) for found in own]
            after = news[notice].after if notice in news else None
            if (
                after
                and outcome == "in opening figures"
                and not (own or after.announced or TREATMENTS[after.kind].recall)
            ):
                message = f"{after.kind} {after.id} was due by the opening, so it is taken to be in the opening figures"
                draft.warn("in_opening_figures", message, code=after.stock(), notice=notice)


def _in_turns(changes: list[VersionChange]) -> list[list[VersionChange]]:
    """One change a turn. Dividends move no holding and each has its own ex-date, so they all share the last."""
    is_dividend = [all(isinstance(notice, n.Dividend | n.DividendFinal) for notice in c.versions()) for c in changes]
    turns = [[change] for change, dividend in zip(changes, is_dividend, strict=True) if not dividend]
    return [*turns, list(compress(changes, is_dividend))] if any(is_dividend) else turns
