"""Gives each member of an equal-weighted index the same value, at its start and at each rebalance [A].

That value is fixed, so a stock's index shares follow from its own close. Nothing is decided over the whole market, and
one stock can be caught up alone.
"""

from decimal import Decimal

from indexledger.domain.catalogue.parts import IndexRules
from indexledger.domain.events.records import Cause, Holding, Membership, Stock, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import equal_shares, index_shares, inherited_phase
from indexledger.domain.rules.morning.posting import REBALANCE, adjust, await_rebalance
from indexledger.domain.rules.morning.rebalances import is_rebalance_morning

from .entries import carry_out_plans, leave


def start_equal(draft: Draft, rules: IndexRules, cause: Cause) -> None:
    """A stock that waits at factor 0 in the universe is a newcomer once it counts there."""
    for stock in draft.all_stocks():
        if rules.id in stock.memberships and not inherited_phase(stock, rules):
            leave(draft, stock.code, [rules.id], cause)
    _equalise(draft, rules, cause)


def rebalance_equal(draft: Draft) -> None:
    """It is of the last close, so it comes before all of the morning's notices."""
    for rules in draft.index_set.equal:
        if rules.id in draft.index_set.kept and is_rebalance_morning(draft.calendar, rules, draft.day):
            carry_out_plans(draft, ("leave", "enter"), rules.id)
            _equalise(draft, rules, REBALANCE)


def _equalise(draft: Draft, rules: IndexRules, cause: Cause) -> None:
    for stock in draft.all_stocks():
        if (own := stock.memberships.get(rules.id)) is None:
            continue
        if not stock.unpriced and (price := draft.price(stock.code)):
            if (shares := equal_shares(price)) != own.cap:
                _post_shares(draft, stock, rules.id, Membership(own.phase, shares), price, cause)
        elif not draft.forecast:
            leave(draft, stock.code, [rules.id], cause)
            await_rebalance(draft, stock.code, rules, cause, own.phase)


def _post_shares(draft: Draft, stock: Stock, index: str, own: Membership, price: Decimal, cause: Cause) -> None:
    """As `post` would, but with no look at the other indices, since this is done to every member each month."""
    holdings = list(stock.holdings)
    for at, was in enumerate(holdings):
        if was.indices[0] == index:
            shares = index_shares(stock, "equal", own.phase, own.cap)
            holdings[at] = Holding(was.indices, "equal", own.phase, shares)
            if change := shares - was.shares:
                adjust(draft, was.indices, stock.code, cause, change, price, change * price)
    draft.stocks[stock.code] = replace(stock, memberships=stock.memberships | {index: own}, holdings=tuple(holdings))
