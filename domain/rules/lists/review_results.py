"""A review's published result, which replaces the computed one [A]."""

from datetime import date
from itertools import takewhile
from typing import NamedTuple

from indexledger.domain.catalogue.parts import NEXT_GENERATION, SIZE, TIERS, TOPIX, IndexRules
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Cause, Plan, Stock, replace
from indexledger.domain.rules.membership.entries import (
    NEWCOMER_LIQUIDITY,
    SECOND_STAGE_KIND,
    due_date,
    enter,
    leave,
    set_newcomer_liquidity,
)
from indexledger.domain.rules.membership.overrides import started
from indexledger.domain.rules.membership.transitions import SECOND_STAGE, plan_removal, resume_removal
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import membership_in
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.rules.morning.stock_codes import todays_code
from indexledger.domain.values.arithmetic import ONE
from indexledger.domain.values.business_days import Calendar


class _SizeResult(NamedTuple):
    rules: IndexRules
    changes: dict[str, str]


def _is_october(calendar: Calendar, morning: date) -> bool:
    return morning.month == 10 or morning == calendar.month_end_morning(date(morning.year, 10, 1))


def review_day(calendar: Calendar, morning: date) -> date:
    """A day in the month of the review that acts on this morning, which a closure can put into November."""
    return min(morning, date(morning.year, 10, 31)) if _is_october(calendar, morning) else morning


def apply_result(draft: Draft, notice: n.ReviewResult, cause: Cause) -> None:
    rules = started(draft, notice.index, cause)
    if rules is None:
        return
    changes = _changes(draft, notice)
    notice = notice.model_copy(update={"date": review_day(draft.calendar, draft.day)})
    _pass_over_unknown(draft, notice, changes)
    differing, earlier = [], _earlier_size_results(draft, notice) if rules.tiers else []
    for stock in draft.all_stocks():
        change = changes.get(stock.code, "")
        if change and (why := _why_not(draft, stock, rules, change)):
            message = f"{notice.id} has {stock.code} {change}, but {why}"
            draft.warn("result_not_applied", message, code=stock.code, index_id=rules.id, notice=notice.id)
        if stock.delisted and not stock.memberships:
            continue
        if rules.tiers:
            agrees = _move_tier(draft, stock, [*earlier, _SizeResult(rules, changes)], cause)
        else:
            agrees = _change_membership(draft, stock, rules, notice, change, cause)
        if not agrees:
            differing.append(stock.code)
    if differing and _was_computed(draft, rules):
        shown = " ".join(differing[:20]) + (" and others" if len(differing) > 20 else "")
        message = f"the published result differs from the computed review on {len(differing)} stock(s): {shown}"
        draft.warn("overridden", f"{message}. See `review {rules.id}`", index_id=rules.id, notice=notice.id)


def recall_result(draft: Draft, notice: n.ReviewResult, cause: Cause) -> None:
    """The opening figures hold the steps of a phased removal so far, but not those still to come."""
    changes = _changes(draft, notice)
    notice = notice.model_copy(update={"date": review_day(draft.calendar, notice.date)})
    if _is_re_evaluation(notice):
        for stock in draft.all_stocks():
            if _stops(notice, changes.get(stock.code, "")):
                draft.cancel(stock.code, lambda plan: plan.cause.kind == SECOND_STAGE_KIND)
    _compare_with_opening(draft, notice, changes)
    reduced = {code: change for code, change in changes.items() if change == "reduced"}
    _pass_over_unknown(draft, notice, reduced)
    for stock in filter(None, map(draft.find, reduced)):
        if notice.index in stock.memberships:
            resume_removal(draft, stock.code, notice.index, notice.date, draft.day, cause)


def _compare_with_opening(draft: Draft, notice: n.ReviewResult, changes: dict[str, str]) -> None:
    rules = draft.index_set.all.get(notice.index)
    if rules is None or _is_re_evaluation(notice):
        return
    held = {code for code in changes if membership_in(draft.find(code), rules)}
    if odd := sorted(
        code for code, change in changes.items() if change != "reduced" and (code in held) != (change == "added")
    ):
        message = (
            f"{notice.id} was due by the opening, whose figures differ from it on {len(odd)} stock(s) and stand: "
            f"{' '.join(odd[:20])}. Check its date"
        )
        kind = "not_applied" if len(odd) == len(changes) else "result_not_applied"
        draft.warn(kind, message, index_id=rules.id, notice=notice.id)


def _changes(draft: Draft, notice: n.ReviewResult) -> dict[str, str]:
    lists = {"added": notice.added, "removed": notice.removed, "reduced": notice.reduced}
    return {
        todays_code(draft, code, notice.date) or code: name for name, codes in lists.items() for code in codes or ()
    }


def _pass_over_unknown(draft: Draft, notice: n.ReviewResult, changes: dict[str, str]) -> None:
    for code, change in changes.items():
        if draft.find(code):
            continue
        if change == "reduced" and notice.index == TOPIX:
            draft.update_history(code, reduced=(notice.date, notice.id))
        waits = "so it waits for the next weight file" if change != "removed" else "so there is nothing to remove"
        message = f"{notice.id} has {code} {change}, but the ledger does not know its shares, {waits}"
        draft.warn("awaits_weight", message, code=code, index_id=notice.index, notice=notice.id)


def _why_not(draft: Draft, stock: Stock, rules: IndexRules, change: str) -> str:
    if stock.delisted and not stock.memberships:
        return "it is delisted"
    member = membership_in(draft.at_the_last_close(stock.code) if rules.tiers else stock, rules)
    if change != "added":
        return "" if member else f"it is not in {rules.id}"
    if member:
        return "" if draft.day.year == SECOND_STAGE + 1 else f"it is in {rules.id} already"
    if rules.tiers and TOPIX not in stock.memberships and not _planned(draft, stock.code, TOPIX):
        return "it is not in TOPIX"
    return (
        "its shares are out of date, so it waits for the next weight file" if _lacks_shares(draft, stock, rules) else ""
    )


def _lacks_shares(draft: Draft, stock: Stock, rules: IndexRules) -> bool:
    """A weight file implies the shares of TOPIX's members alone."""
    return stock.implied and TOPIX not in stock.memberships and not rules.tiers


def _was_computed(draft: Draft, rules: IndexRules) -> bool:
    subject = SIZE if rules.tiers else rules.id
    reviews = draft.family.timeline.reviews.values()
    return any(
        one.subject == subject and draft.calendar.month_end_morning(one.effective) == draft.day and one.outcomes
        for one in reviews
    )


def _planned(draft: Draft, code: str, index: str) -> list[Plan]:
    """The stock's changes in this index that are due this morning."""
    return [plan for plan in draft.plans_of(code) if plan.index == index and due_date(draft, plan) <= draft.day]


def _is_re_evaluation(notice: n.ReviewResult) -> bool:
    return (notice.index, notice.date.year, notice.date.month) == (TOPIX, SECOND_STAGE + 1, 10)


def _stops(notice: n.ReviewResult, change: str) -> bool:
    """The result of October 2027 may name those whose reduction stops, or those whose reduction goes on."""
    return change == "added" or (not change and notice.reduced is not None)


def _change_membership(
    draft: Draft, stock: Stock, rules: IndexRules, notice: n.ReviewResult, change: str, cause: Cause
) -> bool:
    """Returns whether the computed review had decided the same."""
    code, index, member = stock.code, rules.id, stock.memberships.get(rules.id)
    if _is_re_evaluation(notice) and member and change != "removed":
        computed_stop = bool(draft.cancel(code, lambda plan: plan.action == "hold"))
        stopped = _stops(notice, change) and draft.cancel(code, lambda plan: plan.cause.kind == SECOND_STAGE_KIND)
        return computed_stop == bool(stopped)
    computed = _cancel_computed(draft, stock, index, keeps=bool(member) and not change)
    if change == "removed":
        leave(draft, code, [index], cause)
    elif change == "reduced" and member:
        plan_removal(draft, code, index, notice.date, member.phase if index == TOPIX else ONE, notice.id)
    elif change == "added" and not member and not _lacks_shares(draft, stock, rules):
        tier = next((plan.tier for plan in draft.cancel(code, lambda p: p.index == index and p.action == "enter")), "")
        if index == TOPIX and draft.rules_day >= NEXT_GENERATION:
            set_newcomer_liquidity(draft, code, cause)
        enter(draft, code, index, cause, ONE, tier)
    elif (
        member
        and computed
        and index == TOPIX
        and stock.liquidity == NEWCOMER_LIQUIDITY
        and draft.rules_day >= NEXT_GENERATION
    ):
        post(draft, replace(stock, liquidity=ONE), cause)  # it passed after all
    return computed == change


def _cancel_computed(draft: Draft, stock: Stock, index: str, *, keeps: bool) -> str:
    """Drop what the computed review planned, and say which change that was. A member that both keep loses nothing."""
    due = [plan for plan in _planned(draft, stock.code, index) if plan.cause.kind in ("review", SECOND_STAGE_KIND)]
    actions = {plan.action for plan in due if plan.action != "phase" or plan.value != ONE} - {"tier", "liquidity"}
    if not due or (keeps and not actions) or (not _is_october(draft.calendar, draft.day) and actions <= {"phase"}):
        return ""
    kinds = {plan.cause.kind for plan in due}
    draft.cancel(stock.code, lambda plan: plan.index == index and plan.cause.kind in kinds and plan.action != "tier")
    return "added" if "enter" in actions else "removed" if "leave" in actions else "reduced" if actions else ""


def _earlier_size_results(draft: Draft, notice: n.ReviewResult) -> list[_SizeResult]:
    before = takewhile(lambda other: other.id != notice.id, draft.acting(n.ReviewResult))
    results = ((draft.index_set.all[other.index], other) for other in before)
    return [_SizeResult(rules, _changes(draft, other)) for rules, other in results if rules.tiers]


def _move_tier(draft: Draft, stock: Stock, results: list[_SizeResult], cause: Cause) -> bool:
    """Give the stock the tier nearest to its computed one that this morning's results allow. The last is acting."""
    code, before = stock.code, draft.at_the_last_close(stock.code)
    plans = [plan for plan in _planned(draft, code, TOPIX) if plan.action in ("tier", "enter")]
    # A newcomer to TOPIX is bound only by a result that names it.
    is_free = (before is None or TOPIX not in before.memberships) and (plans or stock.tier == TIERS[-1])
    if not (plans or TOPIX in stock.memberships) or (is_free and code not in results[-1].changes):
        return True
    allowed, contradicts = set(TIERS), False
    for rules, changes in (result for result in results if code in result.changes or not is_free):
        member = changes[code] == "added" if code in changes else stock.tier in rules.tiers
        own = {tier for tier in TIERS if (tier in rules.tiers) == member}
        allowed, contradicts = allowed & own or own, allowed.isdisjoint(own)
    if contradicts:
        index = results[-1].rules.id
        message = f"today's results for the size indices contradict each other on {code}; that of {index} governs"
        draft.warn("result_not_applied", message, code=code, index_id=index, notice=cause.notice)
    now = stock.tier or TIERS[-1]
    computed = next((plan.tier for plan in plans if plan.tier), now)
    if computed in allowed:
        return True
    tier = min(sorted(allowed, key=TIERS.index, reverse=True), key=lambda t: (_apart(t, computed), _apart(t, now)))
    draft.cancel(code, plans.__contains__)
    entry = next((plan for plan in plans if plan.action == "enter"), None)
    draft.schedule(
        code, replace(entry, tier=tier) if entry else Plan(draft.day, False, "tier", TOPIX, ONE, tier, None, cause)
    )
    return False


def _apart(one: str, other: str) -> int:
    return abs(TIERS.index(one) - TIERS.index(other))
