"""Brings a running ledger into line with JPX's weight file or its list of listed issues.

A list states things as of its date, so it acts first thing on the next morning.
"""

from datetime import date
from decimal import Decimal

from indexledger.domain.catalogue.parts import SIZE, TOPIX
from indexledger.domain.events.facts import Issue, ListRecorded
from indexledger.domain.events.records import FULL, Cause, Stock, replace
from indexledger.domain.rules.membership.entries import enter, leave, set_membership
from indexledger.domain.rules.membership.status import set_sector
from indexledger.domain.rules.membership.transitions import resume_removal
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.rules.morning.stock_codes import todays_code
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded
from indexledger.domain.values.codes import code_key

_ROUNDING = Decimal("0.0000005")  # weights are published to 0.0001%
_SMALLEST = Decimal("0.000001")
_PLAUSIBLE_FFW, _LARGEST_FFW = Decimal("1.05"), Decimal(10**5)  # rounded weights can take a small stock's over 1
_USUAL_MOVE = Decimal("0.7")
_FIRST_CLOSE = Cause("weight_file", "", "[A] Enters after its first close, by its weight in the weight file")


def implied_stock(issue: Issue) -> Stock:
    """A stock that only a weight file tells of, before it is given its weight."""
    name, kind = issue.name, issue.type or "common"
    return Stock(issue.code, name, issue.sector, issue.segment, kind, ONE, ONE, ONE, True, False, "", "", {}, ())


def weighted(draft: Draft, stock: Stock, issue: Issue, value: Decimal, day: date) -> Stock:
    """A stock that is not yet held in TOPIX, with the float that makes it worth `value` on the file's day.

    Without a price of that day in the ledger it waits for its next close, since it must not enter at an older one. If
    no close came with the file either, that next close also gives its shares.
    """
    code = stock.code
    is_priced = bool(draft.price(code)) and (bool(stock.holdings) or _has_row(draft, code, day))
    close = issue.close or (draft.price(code) if is_priced else ZERO)
    if close:
        stock = _with_float(draft, stock, value / close)
    if is_priced and (stock.holdings or not issue.close):
        return replace(stock, unpriced=None)
    who = f"{code} {stock.name} ({issue.weight or ZERO:.4%} of TOPIX)"
    lack = f"has no close since {day}" if close else f"has no close on {day}"
    draft.warn("left_out", f"{who} {lack} and is left out until its next", code=code, index_id=TOPIX)
    draft.reference_prices[code] = ZERO
    if draft.history(code).sized != bool(close):
        draft.update_history(code, sized=bool(close))
    return replace(stock, unpriced=_implied(value))


def _has_row(draft: Draft, code: str, day: date) -> bool:
    """A row of no trade counts after the opening, as the older price is then the exchange's too."""
    if draft.family.prices.last_traded(code) == day:
        return True
    closes = draft.facts.prices(day) if draft.family.start else None
    return bool(closes and code_key(code) in closes[0])


def _implied(number: Decimal) -> Decimal:
    return max(rounded(number, 6), _SMALLEST)


def enter_newly_priced(draft: Draft) -> None:
    for code in sorted(draft.family.unpriced.union(code for code, stock in draft.stocks.items() if stock.unpriced)):
        stock = draft.stock(code)
        if not ((value := stock.unpriced) and (price := draft.price(code))):
            continue
        if not draft.history(code).sized:
            stock = _with_float(draft, stock, value / price)
        elif not _USUAL_MOVE < (move := stock.float_shares * price / value) < 1 / _USUAL_MOVE:
            message = (
                f"{code} enters at {move:.2f} times its value in the weight file. If it has split since, import that"
            )
            draft.warn("large_move", message, code=code, index_id=TOPIX)
        post(draft, replace(stock, unpriced=None), _FIRST_CLOSE)


def described(stock: Stock, issue: Issue) -> Stock:
    """A list gives names and sectors. It fills in a segment and its type, but only a notice can change one."""
    return replace(
        stock,
        name=issue.name or stock.name,
        sector=issue.sector or stock.sector,
        segment=stock.segment or issue.segment,
        type=stock.type if stock.segment or stock.type != "common" else issue.type or stock.type,
    )


def cause_of_list(fact: ListRecorded) -> Cause:
    if fact.sort == "weights":
        return Cause("weight_file", "", f"[A] Brought into line with JPX's weight file of {fact.date}")
    return Cause("listed_issues", "", f"[A] JPX's list of listed issues of {fact.date}")


def apply_lists(draft: Draft, lists: list[ListRecorded]) -> None:
    for fact in sorted(lists, key=lambda fact: (fact.date, fact.sort == "issues")):
        (_align if fact.sort == "weights" else _describe)(draft, fact, cause_of_list(fact))


def _describe(draft: Draft, fact: ListRecorded, cause: Cause) -> None:
    for issue in fact.issues:
        stock = draft.find(todays_code(draft, issue.code, fact.date))
        if stock is None or stock.delisted:
            continue
        if (new := replace(described(stock, issue), sector=stock.sector)) != stock:
            post(draft, new, cause)
        set_sector(draft, stock.code, issue.sector, cause)
        if stock.segment and issue.segment not in ("", stock.segment):
            message = f"JPX lists {stock.code} in {issue.segment}, the ledger in {stock.segment}; import its transfer"
            draft.warn("segment_differs", message, code=stock.code)
        _move_tier(draft, stock.code, issue.tier, cause)


def _move_tier(draft: Draft, code: str, tier: str, cause: Cause) -> None:
    stock = draft.stock(code)
    if tier and TOPIX in stock.memberships and SIZE in draft.family.indices.complete:
        set_membership(draft, code, TOPIX, stock.memberships[TOPIX], cause, tier)


def _align(draft: Draft, fact: ListRecorded, cause: Cause) -> None:
    """Set TOPIX's members, shares and tiers to the file's."""
    if (
        draft.forecast
        and fact.date not in draft.family.prices.past
        and fact.date.isoformat() not in draft.family.timeline.scales
    ):
        return  # its day has no prices yet
    issues = {todays_code(draft, issue.code, fact.date): issue for issue in fact.issues}
    closes = {code: draft.price(code) for code in issues}
    members = {stock.code: stock for stock in draft.all_stocks() if TOPIX in stock.memberships}
    values = {
        c: s.float_shares * s.memberships[TOPIX].factor * closes[c]
        for c, s in members.items()
        if c in issues and not s.unpriced
    }
    scale = draft.family.timeline.scales.get(fact.date.isoformat())
    if scale is None:
        scale = _scale([(value, issues[code].weight or ZERO) for code, value in values.items()])
        draft.scales[fact.date.isoformat()] = scale
    if not scale:
        draft.warn("not_applied", f"the weight file of {fact.date} shares no constituent with the ledger's TOPIX")
        return
    for code in sorted(members.keys() - issues.keys()):
        leave(draft, code, [TOPIX], cause)
    for code, issue in issues.items():
        issue, target = replace(issue, code=code), (issue.weight or ZERO) * scale
        if code not in members:
            _add(draft, issue, target, fact.date, cause)
            continue
        stock, factor = members[code], members[code].memberships[TOPIX].factor
        if stock.unpriced and factor:
            post(draft, weighted(draft, stock, issue, target / factor, fact.date), cause)
        elif factor and closes[code] and abs(target - values[code]) > _ROUNDING * scale:
            post(draft, _with_float(draft, stock, target / closes[code] / factor), cause)
        set_sector(draft, code, issue.sector, cause)
        _move_tier(draft, code, issue.tier, cause)


def _scale(pairs: list[tuple[Decimal, Decimal]]) -> Decimal:
    """Yen per unit of weight, read off the stocks whose shares have not changed; 0 if there are none."""
    pairs = sorted(((value, weight) for value, weight in pairs if value and weight), key=lambda p: p[0] / p[1])
    half = sum((weight for _, weight in pairs), ZERO) / 2
    for value, weight in pairs:
        half -= weight
        if half <= 0:
            median = value / weight
            alike = [(v, w) for v, w in pairs if abs(v / median - w) <= _ROUNDING * (1 + w / weight)]
            return rounded(sum((v for v, _ in alike), ZERO) / sum(w for _, w in alike), 20)
    return ZERO


def _with_float(draft: Draft, stock: Stock, float_shares: Decimal) -> Stock:
    """Real listed shares are a fact that a weight file cannot change, so there it changes FFW."""
    if stock.implied:
        return replace(stock, listed_shares=_implied(float_shares), ffw=ONE, liquidity=ONE)
    liquidity = stock.liquidity or ONE
    ffw = min(rounded(float_shares / stock.listed_shares / liquidity, 12), _LARGEST_FFW)
    if ffw > _PLAUSIBLE_FFW:
        message = f"the weight file gives {stock.code} an FFW of {ffw:.2f}, so a change in its listed shares is missing"
        draft.warn("ffw_above_one", message, code=stock.code)
    return replace(stock, ffw=ffw, liquidity=liquidity)


def _add(draft: Draft, issue: Issue, value: Decimal, day: date, cause: Cause) -> None:
    code, stock = issue.code, draft.find(issue.code)
    if stock and stock.delisted:
        message = f"{code} is in the weight file, but a notice has delisted it, so it stays out"
        draft.warn("left_out", message, code=code, index_id=TOPIX)
        return
    post(draft, weighted(draft, stock or implied_stock(issue), issue, value, day), cause)
    set_sector(draft, code, issue.sector, cause)
    draft.cancel(code, lambda plan: plan.index == TOPIX and plan.action in ("enter", "liquidity"))
    enter(draft, code, TOPIX, cause, FULL.phase, issue.tier)
    if (reduced := draft.history(code).reduced) and draft.stock(code).implied:
        resume_removal(draft, code, TOPIX, reduced[0], day, replace(cause, notice=reduced[1]))


def told_in_time(fact: ListRecorded, start: date) -> ListRecorded:
    """A list from before the opening that came after it gives names and sectors, but the opening's tiers are newer."""
    issues = tuple(replace(issue, tier="") for issue in fact.issues) if fact.date < start <= fact.known else fact.issues
    return fact.model_copy(update={"known": fact.date, "issues": issues})
