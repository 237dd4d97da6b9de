"""Opens the ledger: creates the first stocks, from the securities file or from TOPIX's holdings file."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import RESTRUCTURING, SIZE, TIERS, TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import Issue, ListRecorded, Security
from indexledger.domain.events.records import FULL, Cause, Membership, Stock, replace
from indexledger.domain.rules.lists.holdings import NOTIONAL_MARKET_VALUE, open_index
from indexledger.domain.rules.lists.implied import implied_stock, weighted
from indexledger.domain.rules.lists.statements import described
from indexledger.domain.rules.membership import listings
from indexledger.domain.rules.membership.entries import admit, leave, set_membership
from indexledger.domain.rules.membership.transitions import apply_transition, resume_phase_out
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.order import in_order
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.rules.morning.stock_codes import with_todays_codes
from indexledger.domain.rules.morning.treatments import TREATMENTS, cause_of
from indexledger.domain.values.arithmetic import ONE, ZERO
from indexledger.domain.values.business_days import FIVE_DAY_WEEK

OPENING = Cause("opening", "", "[A] In the opening figures")


def opening_day(family: IndexFamily) -> date | None:
    """The date of the opening figures, or failing that the first index's start."""
    if family.start:
        return family.start
    days = [fact.date for fact in family.statements.securities.values() if fact.date]
    if not family.statements.securities:
        days = [fact.date for fact in family.statements.lists if fact.index_id]
    return min(days or [definition.start for definition in family.indices.definitions.values()], default=None)


def open_market(draft: Draft, notices: Iterable[n.Action]) -> set[str]:
    """Create the opening stocks, given the notices that were due by now.

    Returns the indices whose whole membership the opening figures give.
    """
    family = draft.family
    lists = sorted((fact for fact in family.statements.lists if fact.date <= draft.day), key=lambda fact: fact.date)
    issues = {issue.code: issue for fact in lists if fact.sort == "issues" for issue in fact.issues}
    named = {fact.security.code: set(fact.security.member_of) for fact in family.statements.securities.values()}
    for code in sorted(family.statements.securities):
        _open_security(draft, family.statements.securities[code].security, issues.get(code))
    if TOPIX in family.opening_files and (fact := family.statements.opening_file(TOPIX, draft.day)):
        named |= _open_topix(draft, fact, issues)
    ordered = in_order(notices)
    for notice in ordered:
        _take_as_opening(draft, notice)
    for notice in ordered:
        if isinstance(notice, n.Listing | n.SegmentTransfer):
            _await_entry(draft, notice, named.get(notice.code, set()))
    apply_transition(draft)
    if draft.day < FIVE_DAY_WEEK:
        message = (
            f"The exchange traded on Saturdays until January 1989. The calendar has none, so before {FIVE_DAY_WEEK} "
            "their closes cannot be imported, and dates that are counted in business days may be wrong."
        )
        draft.warn("calendar", message)
    return _complete(draft, named, issues)


def _take_as_opening(draft: Draft, notice: n.Action) -> None:
    """A notice that was due on or before the start is taken to be in the opening figures."""
    treatment = TREATMENTS[notice.kind]
    draft.settled[notice.id] = "in opening figures"
    if isinstance(notice, n.IndexAction):
        draft.reject(cause_of(notice), f"{notice.index} is not running", "date it after the index's start")
    elif notice.announced and notice.announced > draft.day and notice.kind != "dividend_final":
        message = (
            f"{notice.kind} {notice.id} was due by the opening on {draft.day}, but was announced later, so it cannot "
            "be in the opening figures, and changes no holding. Revise its date, or correct the opening with --correct"
        )
        draft.warn("not_applied", message, code=notice.stock(), notice=notice.id)
    if treatment.recall:
        treatment.recall(draft, with_todays_codes(draft, notice), cause_of(notice))


def _open_security(draft: Draft, security: Security, issue: Issue | None) -> None:
    code, named = security.code, security.member_of
    stock = Stock(
        code,
        security.name,
        security.sector or "",
        security.segment or "",
        security.type,
        Decimal(security.listed_shares),
        security.ffw,
        security.liquidity,
        False,
        False,
        "",
        next((tier for tier in TIERS if tier in named), issue.tier if issue else ""),
        {},
        (),
    )
    stock = (
        replace(described(stock, issue), name=security.name or issue.name, sector=security.sector or issue.sector)
        if issue
        else stock
    )
    for rules in draft.index_set.tracked:
        universe = rules.universe(draft.day)
        by_segment = universe and not universe.members_stay and universe.takes(stock.segment, stock.type)
        if by_segment or rules.id in named or (rules.id == TOPIX and stock.tier):
            stock.memberships[rules.id] = Membership(security.transition_factor, ONE) if rules.id == TOPIX else FULL
    post(draft, stock, OPENING)
    for index in named:
        if index in stock.memberships:  # the file has the last word, even on a stock that TOPIX would displace
            set_membership(draft, code, index, stock.memberships[index], OPENING)
    if TOPIX in stock.memberships and security.transition_factor < ONE:
        resume_phase_out(draft, code, security.transition_factor)


def _open_topix(draft: Draft, fact: ListRecorded, issues: dict[str, Issue]) -> dict[str, set[str]]:
    """TOPIX opens with the market, so that the notices due by then find its members."""
    if fact.sort == "weights":
        return _open_weights(draft, fact, issues)
    open_index(draft, fact, OPENING)
    for stock in (stock for stock in draft.all_stocks() if stock.code in issues):
        post(draft, replace(described(stock, issues[stock.code]), tier=issues[stock.code].tier), OPENING)
    return {stock.code: {TOPIX} for stock in draft.all_stocks()}


def _open_weights(draft: Draft, fact: ListRecorded, issues: dict[str, Issue]) -> dict[str, set[str]]:
    topix = draft.family.indices.definitions.get(TOPIX)
    scale = topix.market_value if topix and topix.market_value else NOTIONAL_MARKET_VALUE
    if draft.family.is_notional:
        message = (
            "Shares are implied from JPX's weights on a notional scale, so market values, BMVs and index shares "
            "are notional; levels and weights are not. Give TOPIX's `market_value` in the TOML for real amounts."
        )
        draft.warn("notional_scale", message)
    named = {}
    for issue in fact.issues:
        stock = weighted(draft, implied_stock(issue), issue, (issue.weight or ZERO) * scale, draft.day)
        stock = replace(stock, memberships={TOPIX: FULL}, tier=issue.tier)
        post(draft, described(stock, issues[issue.code]) if issue.code in issues else stock, OPENING)
        named[issue.code] = {TOPIX, issue.tier}
    return named


def _await_entry(draft: Draft, notice: n.Listing | n.SegmentTransfer, named: set[str]) -> None:
    """A stock that arrived just before the start has its segment already, but not yet its place."""
    calendar, since = draft.calendar, draft.calendar.roll(notice.date)
    entry = calendar.roll(notice.effective) if notice.effective else calendar.month_end(since, 1)
    stock, cause = draft.find(notice.code), cause_of(notice)
    if stock and isinstance(notice, n.Listing):
        draft.update_history(stock.code, listed=since)
    if entry <= draft.day or since == RESTRUCTURING or not named.isdisjoint(TIERS) or (stock and stock.implied):
        return
    if stock is None and isinstance(notice, n.Listing):
        listings.list_stock(draft, notice, cause)
    elif stock and stock.segment == notice.segment:
        leave(
            draft, stock.code, stock.memberships.keys() - named - ({"ex-topix"} if TOPIX in named else set()), OPENING
        )
        admit(draft, notice, None if isinstance(notice, n.Listing) else "", cause)
        for plan in draft.cancel(stock.code, lambda plan: plan.due <= draft.day):
            set_membership(draft, stock.code, plan.index, FULL, OPENING)


def _complete(draft: Draft, named: dict[str, set[str]], issues: dict[str, Issue]) -> set[str]:
    stocks = draft.all_stocks()
    given = set[str]().union(*named.values())
    given.update(issue.tier for code, issue in issues.items() if code in named)
    complete = given & draft.index_set.all.keys() - {rules.id for rules in CATALOGUE.values() if rules.is_derived}
    if not given.isdisjoint(TIERS):
        complete |= {TOPIX, SIZE}
        untiered = [s.code for s in stocks if s.tier and named.get(s.code, set()).isdisjoint(TIERS)]
        if untiered := [code for code in untiered if not (code in issues and issues[code].tier)]:
            draft.warn("no_tier", f"{len(untiered)} members of TOPIX, such as {untiered[0]}, have no tier: microcap")
    if not draft.family.opening_files and all(stock.segment and not stock.implied for stock in stocks):
        for rules in draft.index_set.tracked:
            universe = rules.universe(draft.day) or next(iter(rules.universes), None)
            if universe and not universe.members_stay:
                complete.add(rules.id)
    if TOPIX in complete and not draft.family.opening_files and not any(stock.implied for stock in stocks):
        complete.add("ex-topix")
    return complete
