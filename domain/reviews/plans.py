"""Turns a review's result into each stock's planned changes.

It reads only the result and the stock, so a recorded review can be applied again to a stock that is caught up.
"""

from datetime import date
from decimal import Decimal

from indexledger.domain.aggregate.verdicts import IN, OUT, RecordedReview
from indexledger.domain.catalogue.parts import SIZE, TIERS, TOPIX
from indexledger.domain.events.records import FULL, Cause, Plan, Stock, replace
from indexledger.domain.rules.membership.entries import NEWCOMER_LIQUIDITY
from indexledger.domain.rules.membership.transitions import SECOND_STAGE, plan_removal, removal_steps
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.arithmetic import ONE
from indexledger.domain.values.business_days import DAY

_RULES = {
    SIZE: "New Index Series guidebook II.3(1): October review",
    TOPIX: "[S] TOPIX periodic review",
    "growth250": "Mothers guidebook II.3(1): October review",
}
_CAP = Cause("cap", "", "Mothers guidebook II.1, TOPIX revisions summary (2): cap ratio, held for a year [A]")
_REBALANCED_CAP = Cause("cap", "", "[A] The index's own cap ratio, held until its next rebalance")


def plan_review(draft: Draft, result: RecordedReview) -> None:
    index = TOPIX if result.subject == SIZE else result.subject
    rules = draft.index_set.all[index]
    own = f"[A] The index's own {'rebalance' if rules.rebalance else 'October review'}"
    cause = Cause("review", "", _RULES.get(result.subject, own))
    due = result.date + DAY if rules.rebalance else result.effective  # the next morning, whatever closes or opens
    base = result.date if rules.rebalance else draft.calendar.month_end(result.effective, -2)
    enter = Plan(due, not rules.rebalance, "enter", index, ONE, "", None, cause)
    decided, selects = result.on(draft), rules.selection
    for stock in draft.all_stocks():
        if stock.delisted and not stock.memberships:
            continue
        code, parent = stock.code, _at_the_base_date(draft, stock.code, base)
        verdict = decided.outcomes.get(code) or decided.outcomes.get(parent)
        if verdict in TIERS:
            if TOPIX in stock.memberships and stock.tier != verdict:
                draft.schedule(code, replace(enter, action="tier", tier=verdict))
        elif verdict and index == TOPIX:
            _plan_second_stage(draft, stock, verdict == IN, enter)
        elif verdict == IN and selects and index not in stock.memberships:
            draft.schedule(code, enter)
        elif verdict == OUT and index in stock.memberships and removal_steps(draft.calendar, index, result.effective):
            plan_removal(draft, code, index, result.effective, ONE)
        elif verdict == OUT and index in stock.memberships:
            draft.schedule(code, replace(enter, action="leave"))
        if result.caps is not None and code not in decided.parted:
            plan_cap(draft, stock, index, decided.caps.get(parent, decided.caps.get(code, ONE)), due)


def plan_cap(draft: Draft, stock: Stock, index: str, ratio: Decimal, effective: date) -> None:
    if ratio != stock.memberships.get(index, FULL).cap:
        october = not draft.index_set.all[index].rebalance
        cause = _CAP if october else _REBALANCED_CAP
        draft.schedule(stock.code, Plan(effective, october, "cap", index, ratio, "", None, cause))


def _at_the_base_date(draft: Draft, code: str, base: date) -> str:
    """A stock that was spun off since was then part of its parent, and shares what was decided for that [A]."""
    seen = set()
    while (history := draft.history(code)).parent and (history.listed or base) > base and code not in seen:
        seen.add(code)
        code = draft.standing_for(draft.holder(history.parent, history.listed or base))
    return code


def _plan_second_stage(draft: Draft, stock: Stock, passes: bool, enter: Plan) -> None:
    code, membership, year = stock.code, stock.memberships.get(TOPIX), enter.due.year
    if year == SECOND_STAGE + 1:  # only the stocks being phased out are looked at again
        if passes:
            draft.schedule(code, replace(enter, action="hold"))
    elif membership and not passes and year == SECOND_STAGE:
        plan_removal(draft, code, TOPIX, enter.due, membership.phase)
    elif membership and not passes:
        draft.schedule(code, replace(enter, action="leave"))
    elif membership:
        if membership.phase != ONE:
            draft.schedule(code, replace(enter, action="phase"))
        if stock.liquidity == NEWCOMER_LIQUIDITY:
            draft.schedule(code, replace(enter, action="liquidity"))
    elif passes:
        draft.schedule(code, enter)
        draft.schedule(code, replace(enter, action="liquidity", value=NEWCOMER_LIQUIDITY))
