"""Entering and leaving an index, now or by a plan."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from indexledger.domain.catalogue.parts import NEXT_GENERATION, RESTRUCTURING, TOPIX, Entry, IndexRules, Universe
from indexledger.domain.catalogue.sectors import sector_code
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Arrival, Cause, Membership, Plan, Stock, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import equal_shares, membership_in
from indexledger.domain.rules.morning.posting import REBALANCE, await_rebalance, post
from indexledger.domain.rules.morning.rebalances import is_rebalance_morning
from indexledger.domain.rules.morning.stock_codes import todays_code
from indexledger.domain.values.arithmetic import ONE, ZERO, fraction
from indexledger.domain.values.business_days import DAY

SECOND_STAGE_KIND = "second_stage"
NEWCOMER_LIQUIDITY = Decimal("0.75")
_HALF = Decimal("0.5")


def designation(draft: Draft, code: str) -> str:
    """A designation counts from its date, though it removes only four business days later."""
    lifted = draft.history(code).lifted or date.min
    found = {draft.stock(code).designation}
    for notice in draft.awaited(code):
        if isinstance(notice, n.DelistingDesignation | n.AlertDesignation) and lifted < notice.date <= draft.day:
            found.add("alert" if isinstance(notice, n.AlertDesignation) else "delisting")
    return "delisting" if "delisting" in found else "alert" if "alert" in found else ""


def eligible(draft: Draft, code: str, rules: IndexRules) -> bool:
    stock, universe, status = draft.stock(code), rules.universe(draft.rules_day), designation(draft, code)
    if stock.delisted or status == "delisting" or not rules.takes_sector(stock.sector):
        return False
    if universe is None:
        return not rules.universes
    return not (status and universe.alert_removes) and not universe.bars(stock.segment, stock.memberships)


def set_membership(draft: Draft, code: str, index: str, membership: Membership, cause: Cause, tier: str = "") -> None:
    stock = draft.stock(code)
    if stock.memberships.get(index) != membership or tier not in ("", stock.tier):
        post(draft, replace(stock, memberships=stock.memberships | {index: membership}, tier=tier or stock.tier), cause)
    if (
        index == TOPIX
        and index not in stock.memberships
        and draft.index_set.by_sector
        and not sector_code(stock.sector)
    ):
        message = f"{code} enters TOPIX with no sector, so no sector index has it; import a sector_change for it"
        draft.warn("no_sector", message, code=code, index_id=TOPIX)


def enter(draft: Draft, code: str, index: str, cause: Cause, phase: Decimal = ONE, tier: str = "") -> bool:
    """Make the stock a constituent, or raise its phase. One that has no price yet enters once it has."""
    if (rules := draft.index_set.all[index]).weighting == "equal" and index not in draft.stock(code).memberships:
        return _enter_equal(draft, code, rules, cause, phase)
    if phase and not draft.price(code) and not draft.forecast and not draft.stock(code).unpriced:
        if not cause.rule.endswith(NO_PRICE):
            if index in draft.index_set.kept:
                message = f"{code} is due to enter {index} but has no price; it enters after its first close"
                draft.warn("no_price", message, code=code, index_id=index, notice=cause.notice)
            cause = replace(cause, rule=cause.rule + NO_PRICE)
        draft.schedule(code, Plan(draft.day + DAY, False, "enter", index, phase, tier, None, cause))
        return False
    now = draft.stock(code).memberships.get(index, Membership(phase, ONE))
    set_membership(draft, code, index, Membership(max(phase, now.phase), now.cap), cause, tier)
    return True


def _enter_equal(draft: Draft, code: str, rules: IndexRules, cause: Cause, phase: Decimal) -> bool:
    """Only at a rebalance, and with a price. A review that a closure made late counts as one."""
    price = ZERO if draft.stock(code).unpriced else draft.price(code)
    is_time = cause.kind == "review" or is_rebalance_morning(draft.calendar, rules, draft.day)
    if is_time and (price or draft.forecast):  # looking ahead, no price will come however long it waits
        set_membership(draft, code, rules.id, Membership(phase, equal_shares(price) if price else ZERO), cause)
        return True
    if rules.id in draft.index_set.kept and (is_time or cause.kind in ("include", "official_list")):
        why = "has equal weights" if price else f"has no price for {code}"
        message = f"{rules.id} {why}, so {code} waits for its next rebalance"
        draft.warn("awaits_weight" if price else "no_price", message, code=code, index_id=rules.id, notice=cause.notice)
    await_rebalance(draft, code, rules, cause, phase)
    return False


NO_PRICE = "; put off until it had a price [A]"


def leave(draft: Draft, code: str, indices: Iterable[str], cause: Cause) -> None:
    stock, gone = draft.stock(code), set(indices)
    draft.cancel(code, lambda plan: plan.index in gone)
    if not gone.isdisjoint(stock.memberships):
        memberships = {index: membership for index, membership in stock.memberships.items() if index not in gone}
        post(draft, replace(stock, memberships=memberships), cause)


def leave_all(draft: Draft, code: str, cause: Cause) -> None:
    leave(draft, code, draft.index_set.all, cause)


def is_coming(draft: Draft, code: str, index: str) -> bool:
    return any(plan.index == index and plan.action == "enter" for plan in draft.plans_of(code))


def admit(draft: Draft, notice: n.NewIssue | n.SegmentTransfer, came_from: str | None, cause: Cause) -> None:
    """Bring a listed or transferred stock into each index whose universe now takes it."""
    since = draft.calendar.roll(notice.date)
    _ask_for_confirmation(draft, notice, "listing" if came_from is None else "transfer")
    admit_to_equal(draft, notice.code, cause)
    for rules in draft.index_set.tracked:
        universe, stock = rules.universe(since), draft.stock(notice.code)
        if universe is None or rules.weighting == "equal" or not universe.takes(stock.segment, stock.type):
            continue
        if rules.id in stock.memberships or is_coming(draft, stock.code, rules.id):
            continue
        if rules.id != TOPIX and draft.family.has_notional_scale(rules.id) and not stock.implied:
            message = (
                f"the shares of {rules.id} are notional, so {stock.code} waits for a holdings file to give its weight"
            )
            draft.warn("awaits_weight", message, code=stock.code, index_id=rules.id, notice=notice.id)
            continue
        entry = universe.transfers if came_from is not None else Entry.NEXT_MONTH_END if universe.listings else None
        if entry is Entry.NEXT_MONTH_END and since == RESTRUCTURING and came_from and not universe.members_stay:
            entry = Entry.AT_ONCE
        if entry:
            cited = replace(cause, rule=f"{rules.source}: enters {entry.value}")
            _admit(draft, notice, came_from, rules, universe, entry, cited)


def admit_to_equal(draft: Draft, code: str, cause: Cause) -> None:
    stock = draft.stock(code)
    for rules in draft.index_set.equal:
        if (
            rules.universes
            and not (rules.selection or rules.id in stock.memberships)
            and in_universe(draft, rules, stock)
        ):
            await_rebalance(draft, code, rules, replace(cause, rule=f"{rules.source}: enters at the next rebalance"))


def _ask_for_confirmation(draft: Draft, notice: n.NewIssue | n.SegmentTransfer, how: str) -> None:
    """The rule for entry into TOPIX between the reviews of the second stage is not in our sources."""
    stock, entry = draft.stock(notice.code), notice.effective or draft.calendar.month_end(notice.date, 1)
    if entry < draft.calendar.month_end(NEXT_GENERATION) or TOPIX in stock.memberships or stock.type != "common":
        return
    draft.update_history(stock.code, unconfirmed=draft.history(stock.code).unconfirmed or how)
    if any(TOPIX in (rules.id, rules.part_of) or rules.tiers for rules in draft.index_set.kept.values()):
        assumed = "it enters as before, being in Prime" if stock.segment == "prime" else "it stays out"
        message = (
            f"the rule for entry into TOPIX between reviews is not known from {NEXT_GENERATION}. After the {how} of "
            f"{stock.code} the ledger assumes that {assumed}; confirm with `include` or `exclude`"
        )
        draft.warn("confirm_entry", message, code=stock.code, index_id=TOPIX, notice=notice.id)


def set_newcomer_liquidity(draft: Draft, code: str, cause: Cause) -> None:
    """Call it just before a stock enters TOPIX in the second stage [S]. Implied shares have the factor folded in."""
    stock = draft.stock(code)
    if (
        TOPIX not in stock.memberships
        and stock.liquidity > NEWCOMER_LIQUIDITY
        and not (stock.implied or _liquidity_is_given(draft, code))
    ):
        post(draft, replace(stock, liquidity=NEWCOMER_LIQUIDITY), cause)


def _liquidity_is_given(draft: Draft, code: str) -> bool:
    """By a notice this morning, which then has the last word."""
    given = (notice for notice in draft.acting(n.FfwChange) if notice.liquidity is not None)
    return any(todays_code(draft, notice.code, notice.date) == code for notice in given)


def _admit(
    draft: Draft,
    notice: n.NewIssue | n.SegmentTransfer,
    came_from: str | None,
    rules: IndexRules,
    universe: Universe,
    entry: Entry,
    cause: Cause,
) -> None:
    calendar, code = draft.calendar, notice.code
    since = calendar.roll(notice.date)
    due = calendar.roll(notice.effective) if notice.effective else calendar.month_end(since, 1)
    if entry is Entry.AT_ONCE:
        due = min(due, since)
    if due <= (draft.family.start or date.min):
        return  # the opening figures have settled it
    if entry is Entry.WAITING and due > draft.day and eligible(draft, code, rules):
        enter(draft, code, rules.id, cause, ZERO)
    large = universe.phases_large_listings and not notice.effective
    phases = notice.phases if large and isinstance(notice, n.Listing) else 1
    deferrable = large and entry is not Entry.AT_ONCE and (isinstance(notice, n.Listing) or came_from == "mothers")
    month_end = entry is not Entry.AT_ONCE and not notice.effective
    plan = Plan(due, month_end, "enter", rules.id, ONE, "", Arrival(since, phases, 0, deferrable), cause)
    if universe.two_stage_entry and since == RESTRUCTURING and came_from not in (None, "mothers") and month_end:
        cause = replace(cause, rule=f"{rules.source}(3): enters in two stages, 0.5 and then 1 [A]")
        plan = replace(plan, value=_HALF, cause=cause)
        draft.schedule(code, Plan(calendar.month_end(since, 2), True, "phase", rules.id, ONE, "", None, cause))
    draft.schedule(code, plan)


def due_date(draft: Draft, plan: Plan) -> date:
    return draft.calendar.month_end_morning(plan.due) if plan.month_end else plan.due


def carry_out_plans(draft: Draft, actions: tuple[str, ...], index: str | None = None) -> None:
    """TOPIX goes first, since entering it bars a stock from Growth 250."""
    horizon, due = draft.day + 10 * DAY, []
    for code, plans in (draft.family.records.plans | draft.plans).items():
        for plan in plans if index is None else (plan for plan in plans if plan.index == index):
            if plan.due < horizon and plan.action in actions and (day := due_date(draft, plan)) <= draft.day:
                due.append((plan.index != TOPIX, day, code, actions.index(plan.action), plan))
    for *_, code, _, plan in sorted(due, key=lambda item: item[:4]):
        if draft.cancel(code, plan.__eq__):
            _carry_out(draft, code, plan)


def _carry_out(draft: Draft, code: str, plan: Plan) -> None:
    stock = draft.stock(code)
    membership = stock.memberships.get(plan.index)
    if plan.action == "enter":
        _enter_as_planned(draft, stock, plan)
    elif plan.action == "leave":
        leave(draft, code, [plan.index], plan.cause)
    elif plan.action == "hold":
        draft.cancel(code, lambda other: other.cause.kind == SECOND_STAGE_KIND)
    elif plan.action == "ffw":
        post(draft, replace(stock, ffw=plan.value), plan.cause)
    elif plan.action == "liquidity":
        if membership and not _liquidity_is_given(draft, code):
            post(draft, replace(stock, liquidity=plan.value), plan.cause)
    elif membership:
        phase = plan.value if plan.action == "phase" else membership.phase
        cap = plan.value if plan.action == "cap" else membership.cap
        set_membership(draft, code, plan.index, Membership(phase, cap), plan.cause, plan.tier)


def _enter_as_planned(draft: Draft, stock: Stock, plan: Plan) -> None:
    code, arrival = stock.code, plan.arrival
    if arrival and arrival.deferrable and arrival.phase <= 1:
        for first, until in draft.history(code).when_issued:
            if first <= draft.day <= until:
                cause = replace(plan.cause, rule="Composite guidebook III.1.1): put off by a when-issued period")
                draft.schedule(code, replace(plan, due=draft.calendar.month_end(until, 1), cause=cause))
                return
    rules = draft.index_set.all[plan.index]
    left_its_universe = (
        rules.within and plan.cause.kind in ("review", REBALANCE.kind) and not in_universe(draft, rules, stock)
    )
    if left_its_universe or not eligible(draft, code, rules):
        return
    if plan.index == TOPIX and arrival and draft.history(code).unconfirmed == "listing":
        set_newcomer_liquidity(draft, code, plan.cause)
    if not arrival or not arrival.phase:
        enter(draft, code, plan.index, plan.cause, plan.value, plan.tier)
        return
    rule = f"Composite guidebook III.1.1): a large listing, phase {arrival.phase} of {arrival.phases} [A]"
    cause = replace(plan.cause, rule=rule)
    enter(draft, code, plan.index, cause, fraction(arrival.phase, arrival.phases), plan.tier)
    if arrival.phase < arrival.phases:
        later = replace(arrival, phase=arrival.phase + 1)
        draft.schedule(code, replace(plan, due=draft.calendar.month_end(plan.due, 2), tier="", arrival=later))


def in_universe(draft: Draft, rules: IndexRules, stock: Stock) -> bool:
    """Whether a user's own index, which has segments or another index for its universe, may draw on the stock."""
    if not rules.takes_sector(stock.sector):
        return False
    if universe := rules.universe(draft.rules_day):
        return universe.takes(stock.segment, stock.type)
    return membership_in(stock, draft.index_set.all[rules.within or rules.part_of]) is not None
