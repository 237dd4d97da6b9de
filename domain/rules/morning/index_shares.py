"""The indices of one ledger, and how a stock's memberships turn into index shares."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TIERS, TOPIX, IndexRules, Weighting
from indexledger.domain.events.records import FULL, WAITING, Holding, Membership, Stock, replace
from indexledger.domain.values.arithmetic import INDEX_SHARE_PLACES, ONE, rounded

EQUAL_VALUE = Decimal(10**9)  # yen: what each member of an equal-weighted index is worth at a rebalance


def index_shares(stock: Stock, weighting: Weighting, factor: Decimal, scale: Decimal = ONE) -> Decimal:
    if weighting == "price" and scale is ONE:
        return factor
    shares = stock.float_shares if weighting == "float" else stock.listed_shares if weighting == "listed" else ONE
    return rounded(shares * factor * scale, INDEX_SHARE_PLACES)


def equal_shares(price: Decimal, value: Decimal = EQUAL_VALUE) -> Decimal:
    return rounded(value / price, INDEX_SHARE_PLACES)


def multiple_in(stock: Stock, rules: IndexRules) -> Decimal:
    """The `scale` of a member's index shares. With equal weights it is the whole count, whatever shares are listed."""
    return stock.memberships[rules.id].cap if rules.weighting == "equal" else scale_in(stock, rules)


def scale_in(stock: Stock, rules: IndexRules) -> Decimal:
    """What the holdings files of the index, and of one that it draws on, multiply the stock's shares by."""
    scale = ONE
    for index in (rules.id, rules.within or rules.part_of) if stock.scales else ():
        if stock.scales and index in stock.scales:
            scale *= stock.scales[index]
    return scale


def shares_in(stock: Stock | None, rules: IndexRules) -> Decimal | None:
    """Its index shares, whether or not the index is calculated. None if it is no member."""
    membership = membership_in(stock, rules)
    return (
        index_shares(stock, rules.weighting, membership.factor, multiple_in(stock, rules))
        if stock and membership
        else None
    )


def membership_in(stock: Stock | None, rules: IndexRules) -> Membership | None:
    if stock is None:
        return None
    if rules.part_of:
        return membership_in(stock, CATALOGUE[rules.part_of]) if rules.takes_sector(stock.sector) else None
    if rules.tiers:
        return stock.memberships.get(TOPIX) if stock.tier in rules.tiers else None
    own = stock.memberships.get(rules.id)
    if own and rules.weighting == "equal":
        return Membership(own.phase, ONE)
    if own and rules.within and (phase := inherited_phase(stock, rules)) != ONE:
        return Membership(own.phase * phase, own.cap)
    return own


def inherited_phase(stock: Stock, rules: IndexRules) -> Decimal:
    """An index that draws on another takes that one's transition and phase-in factors, but not its cap [A]."""
    parent = membership_in(stock, CATALOGUE[rules.within]) if rules.within else None
    return parent.phase if parent else ONE


def _takes_newcomer(rules: IndexRules, stock: Stock) -> bool:
    return not rules.selection and rules.takes_sector(stock.sector)


class IndexSet:
    """The rules of every index that a ledger knows.

    `kept` are those that it calculates. It tracks the members of the rest of the catalogue too, so that any of them
    can be added later.
    """

    def __init__(self, started: Iterable[Definition], kept: Iterable[str]) -> None:
        self._started = sorted(started, key=lambda d: d.id)
        own = {d.id: d.rules() for d in self._started}
        self.all = CATALOGUE | own
        self.tracked = [rules for rules in self.all.values() if not rules.is_derived]
        self.equal = [rules for rules in own.values() if rules.weighting == "equal"]
        calculated = set(kept)
        self.kept = {index: rules for index, rules in self.all.items() if index in calculated}
        self.by_sector = [rules for rules in self.kept.values() if rules.sectors is not None]
        self._drawing: dict[tuple[str, str], list[IndexRules]] = {}

    def without(self, ended: Iterable[str]) -> "IndexSet":
        return IndexSet(self._started, self.kept.keys() - set(ended))

    def holdings(self, stock: Stock) -> tuple[Holding, ...]:
        groups: dict[tuple[Weighting, Decimal, Decimal, str], list[str]] = {}
        for rules in () if stock.unpriced else self._may_hold(stock):
            if membership := membership_in(stock, rules):
                alone = rules.id if rules.weighting == "equal" else ""  # so that each can be rebalanced by itself
                key = rules.weighting, membership.factor, multiple_in(stock, rules), alone
                groups.setdefault(key, []).append(rules.id)
        return tuple(
            Holding(tuple(indices), weighting, factor, index_shares(stock, weighting, factor, scale))
            for (weighting, factor, scale, _), indices in groups.items()
        )

    def _may_hold(self, stock: Stock) -> list[IndexRules]:
        """The indices that its sector and tier do not rule out, which spares a look at each of the sector indices."""
        key = stock.sector, stock.tier
        if key not in self._drawing:
            self._drawing[key] = [
                rules
                for rules in self.kept.values()
                if (not rules.part_of or rules.takes_sector(stock.sector))
                and (not rules.tiers or stock.tier in rules.tiers)
            ]
        return self._drawing[key]

    def equal_to_join(self, old: Stock | None, new: Stock) -> Iterator[IndexRules]:
        """The equal-weighted indices that draw on an index in which the stock now begins to count."""
        for rules in self.equal:
            if rules.within and rules.id not in new.memberships and _takes_newcomer(rules, new):
                was, now = (membership_in(stock, self.all[rules.within]) for stock in (old, new))
                if now and now.phase and not (was and was.phase):
                    yield rules

    def with_dependents(self, old: Stock | None, new: Stock, day: date) -> Stock:
        """Carry a change of membership into the tiers and the indices that depend on other indices."""
        before, memberships = old.memberships if old else {}, dict(new.memberships)
        tier = (new.tier or TIERS[-1]) if TOPIX in memberships else ""
        new = replace(new, memberships=memberships, tier=tier)
        for rules in self.tracked:
            if rules.mirrors and (membership := memberships.get(rules.mirrors)) != before.get(rules.mirrors):
                if membership is None:
                    memberships.pop(rules.id, None)
                elif membership != WAITING:
                    memberships[rules.id] = membership
            elif rules.within:
                parent = self.all[rules.within]
                was, now = membership_in(old, parent), membership_in(new, parent)
                if was and not now:
                    memberships.pop(rules.id, None)
                elif now and not was and _takes_newcomer(rules, new) and rules.weighting != "equal":
                    memberships.setdefault(rules.id, FULL)
            elif rules.id in memberships and (universe := rules.universe(day)):
                displaced = universe.bars(new.segment, memberships) and universe.displaced_by not in before
                if displaced:
                    del memberships[rules.id]
        if new.scales and (left := new.scales.keys() & before.keys() - memberships.keys()):
            new = replace(
                new, scales={index: scale for index, scale in new.scales.items() if index not in left} or None
            )
        return new
