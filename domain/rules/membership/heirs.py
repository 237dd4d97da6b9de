"""A successor or a merger's survivor takes over its predecessors' memberships: New Index Series guidebook II.3(4)."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial

from indexledger.domain.aggregate.verdicts import RecordedReview
from indexledger.domain.catalogue.parts import TOPIX, IndexRules, highest_tier
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import FULL, Cause, Membership, Plan, Stock, replace
from indexledger.domain.reviews.plans import plan_cap
from indexledger.domain.rules.lists.implied import with_shares
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import equal_shares, membership_in, scale_in, shares_in
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded

from .entries import SECOND_STAGE_KIND, eligible, enter, leave_all, set_membership
from .listings import admit_listed, create_listed
from .transitions import SECOND_STAGE, plan_removal, removal_steps

_REVIEWED = ("review", "cap")


def list_successor(draft: Draft, notice: n.SuccessorListing, cause: Cause) -> None:
    values = _values_by_files(draft, notice.other)
    if create_listed(draft, notice, cause):
        gone = list(filter(None, map(draft.find, notice.other)))
        stock = draft.stock(notice.code)
        stock = replace(stock, sector=stock.sector or next((one.sector for one in gone if one.sector), ""))
        if stock.implied and (value := _value_in_topix(draft, gone)):
            stock = replace(stock, listed_shares=rounded(value / draft.price(stock.code), 6), ffw=ONE, liquidity=ONE)
        post(draft, stock, cause)
        _take_over(draft, notice.code, notice.other, draft.index_set.tracked, cause)
        _keep_values(draft, notice.code, values, cause)
        admit_listed(draft, notice, cause)
        return
    for stock in filter(None, map(draft.find, notice.other)):  # they were held for a successor that cannot come
        if stock.delisted or stock.designation == "delisting":
            leave_all(draft, stock.code, cause)


def merge(draft: Draft, notice: n.Merger, cause: Cause) -> None:
    if notice.other:
        values = _values_by_files(draft, (notice.code, notice.other)) if draft.is_notional(notice.code) else {}
        if notice.shares and draft.family.is_notional:
            _absorb_value(draft, notice.code, notice.other, cause)
        heritable = [rules for rules in draft.index_set.tracked if rules.survivors_inherit]
        _take_over(draft, notice.code, (notice.other,), heritable, cause)
        _keep_values(draft, notice.code, values if notice.shares else {}, cause)


def _values_by_files(draft: Draft, codes: Iterable[str]) -> dict[str, Decimal]:
    """The stocks' value in each index but TOPIX where holdings files, and not their own figures, gave them shares."""
    stocks, values = list(filter(None, map(draft.find, codes))), {}
    for rules in draft.index_set.tracked:
        members = [stock for stock in stocks if rules.id in stock.memberships]
        is_by_files = any(one.implied or scale_in(one, rules) != 1 for one in members)
        if rules.id != TOPIX and draft.is_followed(rules.id) and is_by_files and rules.weighting != "equal":
            values[rules.id] = sum(((shares_in(one, rules) or ZERO) * draft.price(one.code) for one in members), ZERO)
    return values


def _keep_values(draft: Draft, heir: str, values: dict[str, Decimal], cause: Cause) -> None:
    """There a count is no measure, so the heir takes the value of those that it replaces [A]."""
    for index, value in values.items():
        stock, rules = draft.stock(heir), draft.index_set.all[index]
        if value and draft.price(heir) and (membership := membership_in(stock, rules)) and membership.factor:
            post(
                draft,
                with_shares(draft, stock, rules, rounded(value / draft.price(heir) / membership.factor, 6)),
                cause,
            )


def _value_in_topix(draft: Draft, stocks: list[Stock]) -> Decimal:
    members = (stock for stock in stocks if TOPIX in stock.memberships)
    return sum(
        (s.memberships[TOPIX].factor * (s.unpriced or s.float_shares * draft.price(s.code)) for s in members), ZERO
    )


def _absorb_value(draft: Draft, code: str, other: str, cause: Cause) -> None:
    """On a notional scale, the shares that a survivor issues are worth what the absorbed stock was [A]."""
    stock, price = draft.stock(code), draft.price(code)
    if price and (value := _value_in_topix(draft, list(filter(None, [draft.find(other)])))):
        own = stock.memberships.get(TOPIX)
        shares = (stock.float_shares if own else ZERO) + value / price / (own.factor if own and own.factor else ONE)
        post(draft, replace(stock, listed_shares=rounded(shares, 6), ffw=ONE, liquidity=ONE), cause)


def predecessor_has_left(draft: Draft, notice: n.SuccessorListing) -> bool:
    """A predecessor stays in until its successor lists, but only if the successor is known by then."""
    stocks = filter(None, (draft.find(draft.current_code(code)) for code in notice.other))
    return any(stock.delisted or stock.designation for stock in stocks)


def _take_over(draft: Draft, heir: str, codes: tuple[str, ...], indices: list[IndexRules], cause: Cause) -> None:
    gone = [stock for stock in filter(None, map(draft.find, codes)) if stock.code != heir]
    gone = [stock for stock in gone if stock.memberships or not stock.delisted]
    parties = [(stock, draft.plans_of(stock.code)) for stock in (draft.stock(heir), *gone)]
    values = {
        rules.id: sum(((shares_in(stock, rules) or ZERO) * draft.price(stock.code) for stock in gone), ZERO)
        for rules in draft.index_set.equal
    }
    for stock in gone:
        post(draft, replace(stock, delisted=True), cause)
        leave_all(draft, stock.code, cause)
        draft.update_history(stock.code, heir=heir)
    for rules in indices if gone else ():
        if rules.mirrors or not _qualifies(draft, heir, rules):
            continue
        if any(rules.id in stock.memberships for stock in gone):
            # A survivor that already counts keeps its own factor. One that was waiting to enter waits no longer.
            own = draft.stock(heir).memberships.get(rules.id)
            if not (own and own.phase):
                draft.cancel(heir, partial(_is_own_entry, rules.id))
            if values.get(rules.id) and (price := draft.price(heir)):  # with equal weights it takes their value [A]
                set_membership(draft, heir, rules.id, Membership(ONE, equal_shares(price, values[rules.id])), cause)
            tier = highest_tier(stock.tier for stock, _ in parties) if rules.id == TOPIX else ""
            enter(draft, heir, rules.id, cause, own.phase if own and own.phase else ONE, tier)
        _carry_over_review(draft, heir, rules.id, parties)


def _is_own_entry(index: str, plan: Plan) -> bool:
    return plan.index == index and plan.action == "enter"


def _carry_over_review(draft: Draft, heir: str, index: str, parties: list[tuple[Stock, tuple[Plan, ...]]]) -> None:
    """Between a review and its effective date, the heir gets the best of what was decided for any party [A].

    It goes by the parties' plans and not by the review's record, since the administrator may have overridden that.
    """
    review = _pending_review(draft, index)
    kinds = (*_REVIEWED, SECOND_STAGE_KIND) if review and review.effective.year == SECOND_STAGE else _REVIEWED
    decided = [
        (stock, {plan.action: plan for plan in plans if plan.index == index and plan.cause.kind in kinds})
        for stock, plans in parties
    ]
    every: dict[str, Plan] = {action: plan for _, plans in reversed(decided) for action, plan in plans.items()}
    if not (every or review):
        return
    staying = [
        (stock, plans)
        for stock, plans in decided
        if "leave" not in plans and (index in stock.memberships or "enter" in plans)
    ]
    keeps_its_phase = not (review and "leave" in decided[0][1])
    draft.cancel(
        heir, lambda p: p.index == index and p.cause.kind in kinds and not (p.action == "phase" and keeps_its_phase)
    )
    stock = draft.stock(heir)
    own = stock.memberships.get(index)
    if not staying and review and own and "leave" in every and removal_steps(draft.calendar, index, review.effective):
        plan_removal(draft, heir, index, review.effective, own.phase if index == TOPIX else ONE)
    else:
        for action in filter(every.__contains__, ["leave"] if not staying else [] if own else ["enter", "liquidity"]):
            draft.schedule(heir, every[action])
    if review and review.caps is not None and (own or staying):
        caps = [
            plans["cap"].value if "cap" in plans else party.memberships.get(index, FULL).cap for party, plans in decided
        ]
        plan_cap(draft, stock, index, min(caps), review.effective)
    tier = highest_tier(plans["tier"].tier if "tier" in plans else party.tier for party, plans in staying)
    if "tier" in every and tier not in ("", stock.tier):
        draft.schedule(heir, replace(every["tier"], tier=tier))


def _pending_review(draft: Draft, index: str) -> RecordedReview | None:
    reviews = draft.family.timeline.reviews
    if draft.index_set.all[index].rebalance:
        return reviews.get(f"{draft.calendar.before(draft.day)} {index}")
    if draft.day.month not in (10, 11):
        return None
    for name in (name for name in reviews if name.startswith(str(draft.day.year)) and name.split(" ", 1)[1] == index):
        if reviews[name].date < draft.day <= draft.calendar.month_end_morning(reviews[name].effective):
            return reviews[name]
    return None


def _qualifies(draft: Draft, code: str, rules: IndexRules) -> bool:
    stock, universe = draft.stock(code), rules.universe(draft.rules_day)
    if rules.within and not membership_in(stock, draft.index_set.all[rules.within]):
        return False
    if universe and not (
        stock.type in universe.types and (universe.heirs_of_any_segment or stock.segment in universe.segments)
    ):
        return False
    return eligible(draft, code, rules)
