"""Changes a stock in a draft, and posts each change in its index shares as a term of the BMV step."""

from collections.abc import Iterator
from decimal import Decimal

from indexledger.domain.catalogue.parts import IndexRules
from indexledger.domain.events.records import Adjustment, Cause, Holding, Membership, Plan, Stock, replace
from indexledger.domain.values.arithmetic import (
    INDEX_SHARE_PLACES,
    MAX_PRICE,
    MAX_SHARES,
    ONE,
    PRICE_PLACES,
    ZERO,
    rounded,
)

from .draft import Draft
from .index_shares import IndexSet, index_shares, multiple_in
from .rebalances import next_period

REBALANCE = Cause("rebalance", "", "[A] Equal weights, as of the month-end's close")


def post(draft: Draft, new: Stock, cause: Cause) -> None:
    """Change a stock, and post each change in its index shares at the reference price."""
    old = draft.find(new.code)
    if (
        old
        and new.memberships is old.memberships
        and new.scales is old.scales
        and (new.tier, new.sector, new.unpriced) == (old.tier, old.sector, old.unpriced)
    ):
        changes = [(now.indices, now.shares - was.shares) for was, now in _resize(draft, old, new)]
        changes = [change for change in changes if change[1]]
    else:
        new = draft.index_set.with_dependents(old, new, draft.rules_day)
        new = draft.stocks[new.code] = replace(new, holdings=draft.index_set.holdings(new))
        changes = _differences(old.holdings if old else (), new.holdings)
        for rules in draft.index_set.equal_to_join(old, new):
            await_rebalance(draft, new.code, rules, REBALANCE)
    if changes:
        price = draft.price(new.code)
        for indices, shares in changes:
            adjust(draft, indices, new.code, cause, shares, price, shares * price)


def await_rebalance(draft: Draft, code: str, rules: IndexRules, cause: Cause, phase: Decimal = ONE) -> None:
    """A newcomer to an equal-weighted index enters at its next rebalance [A]."""
    if not any((plan.index, plan.action) == (rules.id, "enter") for plan in draft.plans_of(code)):
        draft.schedule(code, Plan(next_period(rules, draft.day), False, "enter", rules.id, phase, "", None, cause))


def with_equal_shares_times(draft: Draft, stock: Stock, ratio: Decimal) -> Stock:
    """Listed shares do not carry a split, rights or a spin-off into an equal-weighted index, so this must."""
    changed = {
        rules.id: Membership(own.phase, rounded(own.cap * ratio, INDEX_SHARE_PLACES))
        for rules in draft.index_set.equal
        if (own := stock.memberships.get(rules.id))
    }
    return replace(stock, memberships=stock.memberships | changed) if changed else stock


def reprice(draft: Draft, new: Stock, price: Decimal, cause: Cause, paid: Decimal = ZERO) -> bool:
    """Move a stock to a new reference price, if that can be. The new shares bring in only what is `paid` for each."""
    old, before = draft.stock(new.code), draft.price(new.code)
    if price:  # a split's ratio applies exactly, though listed shares drop a fraction
        new = with_equal_shares_times(draft, new, new.listed_shares / old.listed_shares if paid else before / price)
    price = rounded(price, PRICE_PLACES)
    if price >= MAX_PRICE or new.listed_shares >= MAX_SHARES or (before and not price):
        draft.reject(cause, f"it takes the price or the shares of {new.code} out of any real range")
        return False
    draft.reference_prices[new.code] = price
    for was, now in _resize(draft, old, new):
        shares = now.shares - was.shares
        if now.weighting == "price":
            adjust(draft, now.indices, new.code, cause, shares, price, now.shares * (price - before))
        else:
            adjust(draft, now.indices, new.code, cause, shares, paid or price, shares * paid)
    return True


def adjust(
    draft: Draft, indices: tuple[str, ...], code: str, cause: Cause, shares: Decimal, price: Decimal, amount: Decimal
) -> None:
    row = Adjustment(indices, code, cause.kind, cause.notice, cause.rule, shares, price, amount, ZERO, ZERO)
    draft.adjustments.append(row)


def regroup(draft: Draft, index_set: IndexSet) -> None:
    """Work out every stock's holdings again when an index starts or ends. No BMV moves."""
    draft.index_set = index_set
    for stock in draft.all_stocks():
        if (holdings := index_set.holdings(stock)) != stock.holdings:
            draft.stocks[stock.code] = replace(stock, holdings=holdings)


def _resize(draft: Draft, old: Stock, new: Stock) -> Iterator[tuple[Holding, Holding]]:
    holdings = tuple(
        Holding(one.indices, one.weighting, one.factor, index_shares(new, one.weighting, one.factor, scale))
        for one in old.holdings
        for is_scaled in [new.scales or one.weighting == "equal"]
        for scale in [multiple_in(new, draft.index_set.all[one.indices[0]]) if is_scaled else ONE]
    )
    draft.stocks[new.code] = replace(new, holdings=holdings) if holdings or new.holdings else new
    return zip(old.holdings, holdings, strict=True)


def _differences(old: tuple[Holding, ...], new: tuple[Holding, ...]) -> list[tuple[tuple[str, ...], Decimal]]:
    """Each change in index shares, with the indices that see it. An entry at factor 0 counts."""
    was = {index: holding.shares for holding in old for index in holding.indices}
    now = {index: holding.shares for holding in new for index in holding.indices}
    groups: dict[Decimal, list[str]] = {}
    for index in was | now:
        if was.get(index) != now.get(index):
            groups.setdefault(now.get(index, ZERO) - was.get(index, ZERO), []).append(index)
    return [(tuple(indices), shares) for shares, indices in groups.items()]
