"""Shares that a holdings file implies, and members of TOPIX that wait for a close."""

from datetime import date
from decimal import Decimal

from indexledger.domain.catalogue.parts import TOPIX, IndexRules
from indexledger.domain.events.facts import Issue
from indexledger.domain.events.records import FULL, Cause, Membership, Stock, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import index_shares, scale_in
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.values.arithmetic import INDEX_SHARE_PLACES, ONE, ZERO, as_scale, rounded
from indexledger.domain.values.codes import code_key

_SMALLEST = Decimal("0.000001")
_PLAUSIBLE_FFW, _LARGEST_FFW = Decimal("1.05"), Decimal(10**5)  # rounded weights can take a small stock's over 1
_USUAL_MOVE = Decimal("0.7")
_FIRST_CLOSE = Cause("weight_file", "", "[A] Enters after its first close, by its weight in the weight file")


def implied_stock(issue: Issue) -> Stock:
    """A stock that only a holdings file tells of, before it is given its weight."""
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
    if is_priced and (stock.holdings or not issue.close or draft.family.prices.last_traded(code) == day):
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


def with_shares(draft: Draft, stock: Stock, rules: IndexRules, shares: Decimal) -> Stock:
    """The stock with these shares in the index before its factors, and with those that it has in every other."""
    if rules.id == TOPIX:
        return _with_float(draft, stock, shares)
    if rules.weighting == "equal":
        own = Membership(stock.memberships.get(rules.id, FULL).phase, rounded(shares, INDEX_SHARE_PLACES))
        return replace(stock, memberships=stock.memberships | {rules.id: own})
    if stock.implied and not stock.memberships and rules.weighting != "price":
        return replace(stock, listed_shares=_implied(shares), ffw=ONE, liquidity=ONE, scales=None)
    others = {index: scale for index, scale in (stock.scales or {}).items() if index != rules.id}
    unscaled = index_shares(stock, rules.weighting, ONE, scale_in(replace(stock, scales=others), rules))
    if not unscaled:
        draft.warn(
            "left_out",
            f"{stock.code} has an FFW of 0, so no file can give it shares",
            code=stock.code,
            index_id=rules.id,
        )
        return stock
    return replace(
        stock, scales=(others | {rules.id: as_scale(shares, unscaled)} if shares != unscaled else others) or None
    )


def _with_float(draft: Draft, stock: Stock, float_shares: Decimal) -> Stock:
    """Real listed shares are a fact that a file cannot change, so there TOPIX's file changes FFW."""
    if stock.implied:
        return _for_topix_alone(
            draft, stock, replace(stock, listed_shares=_implied(float_shares), ffw=ONE, liquidity=ONE)
        )
    liquidity = stock.liquidity or ONE
    ffw = min(rounded(float_shares / stock.listed_shares / liquidity, 12), _LARGEST_FFW)
    if ffw > _PLAUSIBLE_FFW:
        message = f"the weight file gives {stock.code} an FFW of {ffw:.2f}, so a change in its listed shares is missing"
        draft.warn("ffw_above_one", message, code=stock.code)
    if draft.history(stock.code).stated_ffw is None:
        draft.update_history(stock.code, stated_ffw=stock.ffw)
    new = _for_topix_alone(draft, stock, replace(stock, ffw=ffw, liquidity=liquidity))
    return replace(new, scales=(new.scales or {}) | {TOPIX: ONE})  # which marks its shares there as a file's


def _for_topix_alone(draft: Draft, old: Stock, new: Stock) -> Stock:
    """Keep its shares in each index that has a source of its own: real figures, or holdings files."""
    scales = dict(old.scales or {})
    for rules in map(draft.index_set.all.__getitem__, old.memberships):
        is_apart = not (rules.id == TOPIX or rules.within or rules.mirrors or rules.weighting == "equal")
        if is_apart and (not old.implied or draft.is_followed(rules.id)):
            was, now = (
                index_shares(old, rules.weighting, ONE, scale_in(old, rules)),
                index_shares(new, rules.weighting, ONE),
            )
            if now and was != now:
                scales[rules.id] = as_scale(was, now)
            else:
                scales.pop(rules.id, None)
    return replace(new, scales=scales or None) if scales != (old.scales or {}) else new
