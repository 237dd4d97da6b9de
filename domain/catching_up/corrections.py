"""Catches holdings up, one change at a time, so that each correction names the notice behind it."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import compress

from indexledger.domain.catalogue.parts import TIERS
from indexledger.domain.events import notices as n
from indexledger.domain.events.decisions import Outcome, newcomer_key
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.records import Adjustment, Cause, replace
from indexledger.domain.events.remarks import WarningRaised
from indexledger.domain.reviews.figures import Figures, MissingDataError
from indexledger.domain.reviews.outcome import ReviewDraft
from indexledger.domain.reviews.size import review_newcomer
from indexledger.domain.rules.lists.jpx_lists import cause_of_list
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.treatments import TREATMENTS
from indexledger.domain.values.arithmetic import ZERO

from .differences import post_differences
from .due import CAUGHT_UP, VersionChange
from .rerun import Rerun
from .scope import InForce, every_stock, lists_in_force, notices_on, tied_to

_NEW_EDITION = Cause("edition", "", f"Decided by an earlier edition of the rules, {CAUGHT_UP}")
_LIST_WARNINGS = ("left_out", "not_applied", "segment_differs", "ffw_above_one")


def catch_up(draft: Draft, changes: list[VersionChange], late_lists: list[ListRecorded], *, new_edition: bool) -> None:
    """Bring the stocks to where the last close would have left them, had all this been known in time."""
    changes = [change for change in changes if any(notice.codes() for notice in change.versions())]
    if not (changes or late_lists or new_edition):
        return
    work = _CatchingUp(draft, changes)
    if new_edition:
        work.whole_market(_NEW_EDITION)
    changes = sorted(changes, key=lambda change: (change.versions()[-1].date, change.cause.notice))
    wide = [change for change in changes if any(notice.reaches_every_stock() for notice in change.versions())]
    work.some_stocks([change for change in changes if change not in wide])
    for change in wide:
        work.whole_market(change.cause, change)
    for sort in ("issues", "weights"):  # a weight file last, so that its scale rests on all else that is known
        if lists := sorted((fact for fact in late_lists if fact.sort == sort), key=lambda fact: fact.date):
            cause = cause_of_list(lists[-1])
            work.whole_market(replace(cause, rule=f"{cause.rule}, {CAUGHT_UP}"), lists=lists)
    work.report()


class _CatchingUp:
    def __init__(self, draft: Draft, changes: list[VersionChange]) -> None:
        self._draft, self._changes = draft, changes
        self._waiting = {change.first: change.before for change in changes}  # not yet taken up
        self._lists = lists_in_force(draft.family)
        self._in_force: InForce = {}
        self._rows: dict[str, list[Adjustment]] = {}
        self._outcomes: dict[str, tuple[Outcome, Rerun]] = {}

    def some_stocks(self, changes: list[VersionChange]) -> None:
        """Stocks that have no tie to each other share a rerun, each group with its next change."""
        named = [[code for notice in change.versions() for code in notice.codes()] for change in changes]
        group_of: dict[str, frozenset[str]] = {}
        for codes in named:
            if codes[0] not in group_of:
                # A version that is not yet known ties in one direction only, so this group may take in earlier ones.
                tied = tied_to(self._draft, codes)
                group = frozenset(tied.union(*(group_of.get(code, ()) for code in tied)))
                group_of |= dict.fromkeys(group, group)
        groups: dict[frozenset[str], list[VersionChange]] = {}
        for change, codes in zip(changes, named, strict=True):
            groups.setdefault(group_of[codes[0]], []).append(change)
        turns = {group: _in_turns(own) for group, own in groups.items()}
        for turn in range(max(map(len, turns.values()), default=0)):
            self._take_up({code: own[turn] for group, own in turns.items() if turn < len(own) for code in group})

    def _take_up(self, changes: dict[str, list[VersionChange]]) -> None:
        for change in (change for own in changes.values() for change in own):
            self._waiting.pop(change.first, None)
        rerun = self._rerun(set(changes))
        for code, own in sorted(changes.items()):
            by_ex_date = {
                self._draft.calendar.roll(notice.date): change.cause
                for change in own
                for notice in change.versions()
                if isinstance(notice, n.Dividend | n.DividendFinal)
            }
            post_differences(
                self._draft, rerun.family, code, own[-1].cause, by_ex_date, self._rows.setdefault(code, [])
            )

    def whole_market(
        self, cause: Cause, change: VersionChange | None = None, lists: Sequence[ListRecorded] = ()
    ) -> None:
        draft, codes = self._draft, every_stock(self._draft)
        self._waiting.pop(change.first if change else "", None)
        self._lists += [one for fact in lists if (one := (fact.sort, fact.date)) not in self._lists]
        rerun = self._rerun(codes)
        for code in sorted(codes):
            post_differences(draft, rerun.family, code, cause, {}, self._rows.setdefault(code, []))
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

    def _rerun(self, codes: set[str]) -> Rerun:
        draft = self._draft
        measured = draft.family.timeline.scales | draft.scales
        opening = draft.family.start if draft.family.statements.from_weights else None
        if any(sort == "weights" and day != opening and day.isoformat() not in measured for sort, day in self._lists):
            codes = every_stock(draft)  # a weight file's scale is read off all its stocks
        notices = notices_on(draft, codes, self._in_force)
        notices |= {first: before for first, before in self._waiting.items() if first in notices}
        rerun = Rerun(draft, codes, filter(None, notices.values()), self._lists, self._hold_monthly_review)
        draft.scales |= {day: scale for day, scale in rerun.family.timeline.scales.items() if day not in measured}
        self._outcomes |= {notice: (outcome, rerun) for notice, outcome in rerun.outcomes.items()}
        return rerun

    def _hold_monthly_review(self, code: str, values: dict[str, Decimal], since: date) -> str:
        draft, tier = self._draft, TIERS[-1]
        if values:
            with suppress(MissingDataError):
                base = Figures(draft, draft.calendar.month_end(since))
                base.topix_values.pop(code, None)
                tier = review_newcomer(
                    ReviewDraft(draft, draft.day), base, code, sum(values.values(), ZERO), since, values
                )
        draft.newcomer_tiers[newcomer_key(code, since)] = tier
        return tier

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
