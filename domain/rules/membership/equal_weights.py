"""Gives each member of an equal-weighted index the same value, at its start and at each rebalance [A].

That value is fixed, so a stock's index shares follow from its own close. Nothing is decided over the whole market, and
one stock can be caught up alone.
"""

from indexledger.domain.catalogue.parts import IndexRules
from indexledger.domain.events.records import Cause, Membership, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import equal_shares, inherited_phase
from indexledger.domain.rules.morning.posting import REBALANCE, await_rebalance, post_resized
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
        if stock.unpriced or not (price := draft.price(stock.code)):
            leave(draft, stock.code, [rules.id], cause)
            await_rebalance(draft, stock.code, rules, cause, own.phase)
        elif (shares := equal_shares(price)) != own.cap:
            memberships = stock.memberships | {rules.id: Membership(own.phase, shares)}
            post_resized(draft, stock, replace(stock, memberships=memberships), cause)
