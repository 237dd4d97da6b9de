"""The administrator's decisions, which override computed ones."""

from collections.abc import Iterable
from decimal import Decimal

from indexledger.domain.catalogue.parts import TIERS, TOPIX, IndexRules
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import FULL, Cause, Membership, Plan, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import membership_in
from indexledger.domain.values.arithmetic import ONE

from .entries import SECOND_STAGE_KIND, due_date, enter, leave, set_membership, set_newcomer_liquidity
from .transitions import unfold_factor


def started(draft: Draft, index: str, cause: Cause) -> IndexRules | None:
    if index not in draft.index_set.all:
        draft.reject(cause, f"{index} has not started by then", "date it after the index's start")
    return draft.index_set.all.get(index)


def include(draft: Draft, notice: n.Include, cause: Cause) -> None:
    if draft.stock(notice.code).delisted:
        draft.reject(cause, f"{notice.code} is delisted", "correct the code, or withdraw the delisting")
    elif rules := started(draft, notice.index, cause):
        if _confirm(draft, notice.code, rules) == "listing" and notice.ratio is None:
            set_newcomer_liquidity(draft, notice.code, cause)
        if draft.family.is_notional and not draft.stock(notice.code).memberships:
            message = f"shares are notional here, so the weight of {notice.code} is a guess until the next weight file"
            draft.warn("implied_shares", message, code=notice.code, notice=notice.id)
        _include(draft, notice.code, rules, cause)
        if notice.ratio is not None:
            _set_factor(draft, notice.code, TOPIX if rules.tiers else rules.id, notice.ratio, cause)


def exclude(draft: Draft, notice: n.Exclude, cause: Cause) -> None:
    if rules := started(draft, notice.index, cause):
        if rules.id == TOPIX:
            _confirm(draft, notice.code, rules)
        _exclude(draft, notice.code, rules, cause)


def _confirm(draft: Draft, code: str, rules: IndexRules) -> str:
    """Note that the administrator has decided on the stock's entry into TOPIX. Gives what had left that open."""
    if (how := draft.history(code).unconfirmed) and (rules.tiers or rules.id == TOPIX):
        draft.update_history(code, unconfirmed="")
        return how
    return ""


def set_factor(draft: Draft, notice: n.Factor, cause: Cause) -> None:
    family, code, index = draft.family, notice.code, notice.index
    if index in draft.stock(code).memberships:
        _set_factor(draft, code, index, notice.ratio, cause)
    elif index in family.indices.definitions and index not in family.started:
        draft.update_history(code, factors=(*draft.history(code).factors, (index, notice.ratio)))
    elif started(draft, index, cause):
        draft.reject(cause, f"{code} is not a constituent of {index}", "use `include` with a `ratio`")


def recall_factor(draft: Draft, notice: n.Factor, cause: Cause) -> None:
    """The opening securities have no column for a factor that is in force. A weight file has it folded in."""
    stock = draft.find(notice.code)
    if stock and stock.implied and notice.index == TOPIX and TOPIX in stock.memberships:
        draft.cancel(stock.code, lambda plan: plan.cause.kind == SECOND_STAGE_KIND)
        unfold_factor(draft, stock.code, TOPIX, notice.ratio, cause)
    elif (
        stock
        and not stock.implied
        and (notice.index in stock.memberships or notice.index in draft.family.indices.definitions)
    ):
        set_factor(draft, notice, cause)


def _set_factor(draft: Draft, code: str, index: str, factor: Decimal, cause: Cause) -> None:
    """The factor replaces the cap ratio and the phase in force, and the steps of either that are still to come."""
    steps = ("cap", "phase")
    draft.cancel(
        code, lambda plan: plan.index == index and (plan.action in steps or plan.cause.kind == SECOND_STAGE_KIND)
    )
    if index in draft.stock(code).memberships and (draft.price(code) or draft.forecast or draft.stock(code).unpriced):
        is_equal = draft.index_set.all[index].weighting == "equal"
        cap = draft.stock(code).memberships[index].cap if is_equal else ONE
        set_membership(draft, code, index, Membership(factor, cap), cause)
        return
    for plan in draft.cancel(code, lambda plan: plan.index == index and plan.action == "enter"):  # it has no price yet
        draft.schedule(code, replace(plan, value=factor))


def apply_official_list(draft: Draft, notice: n.OfficialList, cause: Cause) -> None:
    if rules := started(draft, notice.index, cause):
        listed = set(notice.other)
        for code in sorted(listed - {stock.code for stock in draft.all_stocks()}):
            message = f"the ledger holds no shares of {code}, so {cause.notice} cannot put it in {rules.id}"
            draft.warn("not_applied", message, code=code, index_id=rules.id, notice=cause.notice)
        for stock in draft.all_stocks():
            member, planned = bool(membership_in(stock, rules)), _planned(draft, stock.code, rules)
            if stock.code in listed and stock.delisted and not member:
                message = f"{stock.code} is delisted, so {cause.notice} cannot put it in {rules.id}"
                draft.warn("not_applied", message, code=stock.code, index_id=rules.id, notice=cause.notice)
            elif stock.code in listed and (not member or planned is False):
                _include(draft, stock.code, rules, cause)
            elif stock.code not in listed and (member or planned):
                _exclude(draft, stock.code, rules, cause)


def _moves(draft: Draft, code: str, rules: IndexRules) -> Iterable[Plan]:
    """The computed changes to the stock's membership that are due now or that a review has set."""
    for plan in draft.plans_of(code):
        relevant = plan.index == (TOPIX if rules.tiers else rules.id) and plan.action in ("enter", "leave", "tier")
        if relevant and (due_date(draft, plan) <= draft.day or plan.cause.kind == "review"):
            yield plan


def _planned(draft: Draft, code: str, rules: IndexRules) -> bool | None:
    """Whether the computed decision has the stock in the index; None if it changes nothing."""
    for plan in _moves(draft, code, rules):
        if rules.tiers and plan.action != "leave":
            return (plan.tier or TIERS[-1]) in rules.tiers
        if not rules.tiers and plan.action != "tier":
            return plan.action == "enter"
    return None


def _note_difference(draft: Draft, code: str, rules: IndexRules, official: bool, cause: Cause) -> None:
    if _planned(draft, code, rules) is (not official):
        message = f"{code} was computed to be {'out of' if official else 'in'} {rules.id}; the notice overrides that"
        draft.warn("overridden", message, code=code, index_id=rules.id, notice=cause.notice)


def _include(draft: Draft, code: str, rules: IndexRules, cause: Cause) -> None:
    stock = draft.stock(code)
    _note_difference(draft, code, rules, True, cause)
    if rules.tiers:
        draft.cancel(code, lambda plan: plan.index == TOPIX and plan.action in ("tier", "enter"))
        membership = stock.memberships.get(TOPIX, FULL)
        enter(draft, code, TOPIX, cause, membership.phase or ONE, rules.tiers[0])
    else:
        actions = ("enter", "leave", "phase")
        cancelled = draft.cancel(code, lambda plan: plan.index == rules.id and plan.action in actions)
        membership = stock.memberships.get(rules.id, FULL)
        tier = next((plan.tier for plan in cancelled if plan.tier), "")
        enter(draft, code, rules.id, cause, ONE if cancelled else membership.phase or ONE, tier)


def _exclude(draft: Draft, code: str, rules: IndexRules, cause: Cause) -> None:
    _note_difference(draft, code, rules, False, cause)
    if not rules.tiers:
        leave(draft, code, [rules.id], cause)
        return
    # A member of TOPIX is always in some tier: the one computed for it, else its own, else the next down.
    stock, tier = draft.stock(code), rules.tiers[0]
    moves = draft.cancel(code, lambda plan: plan.action == "tier" and tier in (plan.tier, stock.tier))
    if stock.tier == tier:
        other = next((plan.tier for plan in moves if plan.tier != tier), None)
        beside = TIERS[-2] if tier == TIERS[-1] else TIERS[TIERS.index(tier) + 1]
        set_membership(draft, code, TOPIX, stock.memberships[TOPIX], cause, other or beside)
