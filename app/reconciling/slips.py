"""The slips that the other side may have made with the ledger's adjustments, and what each would do to a step."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.values.arithmetic import ONE, ZERO, grouped, rounded

from .market import Market
from .steps import Step
from .terms import NEARBY, Term
from .value_gaps import Lot

_RECENT = timedelta(days=35)  # how far from its own day an adjustment is looked for a second time
_MOST_NAMED = 3


class Slip(NamedTuple):
    kind: str
    terms: tuple[Term, ...]
    effect: Decimal  # on the step's gap
    lots: tuple[Lot, ...]  # what it does to their index shares
    what: str  # follows the terms' names, or stands alone. {is} becomes "is" or "may be"
    code: str | None = None  # of a cause that has no terms
    expected: bool = False  # an earlier finding leads us to look for just this

    def words(self, *, sure: bool) -> str:
        what = self.what.replace("{is}", "is" if sure else "may be")
        return f"{named(self.terms)} {what}" if self.terms else what


def figure(value: Decimal) -> str:
    return grouped(rounded(value, 0 if abs(value) >= 10**5 else 2))


def named(terms: tuple[Term, ...]) -> str:
    if len(terms) == 1:
        return str(terms[0])
    causes = list(dict.fromkeys(term.notice or f"the {term.kind}" for term in terms))
    more = " and others" * (len(causes) > _MOST_NAMED)
    return f"a set of {len(terms)} adjustments ({', '.join(causes[:_MOST_NAMED])}{more})"


def another_day(here: date, there: date) -> str:
    return f"{{is}} booked on another day: {here} here, {there} there"


def another_price(term: Term, price: Decimal, source: str = "") -> str:
    return f"{{is}} at another price: {figure(price)} a share there{source}, {figure(term.price)} here"


class Slips:
    """Those that could be in one step. `used` has the cause that an earlier step gave to each term."""

    def __init__(self, market: Market, step: Step, used: dict[Term, Slip]) -> None:
        self._market, self._step, self._used = market, step, used
        self.own = [term for term in market.between(step.since, step.day) if self.value(term)]
        self.free = [term for term in self.own if term not in used]

    def value(self, term: Term) -> Decimal:
        step = self._step
        return ((step.terms != "dividends") * term.amount - (step.terms != "amounts") * term.dividend) * step.scale

    def _times(self, kind: str, terms: tuple[Term, ...], times: Decimal | int, what: str) -> Slip:
        """The terms once more, as many times over as `times`, at the ledger's own price."""
        moving = (term for term in terms if term.shares and term.amount and self._step.terms != "dividends")
        lots = tuple(Lot(term.code, term.shares * times, term.date) for term in moving)
        return Slip(kind, terms, sum(map(self.value, terms), ZERO) * times, lots, what)

    def _today(self, cause: Slip) -> Iterator[Slip]:
        """A cause of another day's terms: as the ledger booked them, and at the prices and shares before this step."""
        yield cause
        if all(term.dividend and term.price for term in cause.terms) and self._step.terms != "amounts":
            members = self._market.members(self._step.since)
            paid = sum(members.get(term.code, {}).get("index_shares", ZERO) * term.price for term in cause.terms)
            yield cause._replace(effect=Decimal(paid * self._step.scale).copy_sign(cause.effect))
        prices = [self._market.worth(lot.code, lot.date, self._step.since) for lot in cause.lots]
        if len(cause.lots) == len(cause.terms) and all(prices):
            effect = sum(lot.shares * (price or ZERO) for lot, price in zip(cause.lots, prices, strict=True))
            yield cause._replace(effect=effect * self._step.scale)

    def of_own_terms(self) -> Iterator[Slip]:
        for terms in _groups(self.own):
            if not any(term in self._used for term in terms):
                yield self._times("missing_there", terms, -1, "{is} missing there")
                yield self._times("counted_twice", terms, 1, "{is} counted twice there")
                yield self._times("sign_reversed", terms, -2, "{is} booked with its sign reversed there")
            elif all(term in self._used and self._used[term].kind == "another_day" for term in terms):
                yield self._times("missing_there", terms, -1, "{is} missing there")._replace(expected=True)
        members = self._market.members(self._step.since)
        for term in self.free:
            ffw = members.get(term.code, {}).get("ffw")
            if ffw and ffw < 1 and term.kind != "ffw_change":
                what = f"{{is}} booked without its FFW of {grouped(ffw)} there"
                yield self._times("ffw_left_out", (term,), ONE / ffw - 1, what)
            for price, source in self._known_prices(term).items():
                effect = self.value(term) * (price / term.price - 1)
                yield Slip("another_price", (term,), effect, (), another_price(term, price, f" ({source})"))

    def _known_prices(self, term: Term) -> dict[Decimal, str]:
        if term.dividend or not (term.shares and term.price) or len(self.own) > 60:
            return {}
        market = self._market
        eve, morrow = market.neighbours(term.date)
        days = filter(None, (morrow, eve, eve and market.neighbours(eve)[0], term.date))
        known = {market.prices(day).get(term.code): f"the close of {day}" for day in days}
        known[market.notice_prices.get(term.notice)] = "the notice's own price"
        return {price: source for price, source in known.items() if price and price != term.price}

    def of_other_days(self, steps: list[Step]) -> Iterator[Slip]:
        """A term can have moved only from a step that differs too, or from outside the file's period."""
        step, market = self._step, self._market
        spans = [(one.since, one.day) for one in steps if one.figure == step.figure and one is not step]
        spans += [(step.compared[1], date.max)] + [(date.min, step.compared[0])] * (not step.began_equal)
        first, last = step.day - NEARBY, step.day + NEARBY
        movable = [term for low, high in spans for term in market.between(max(low, first), min(high, last))]
        # Shares that they never booked make a stock's exit smaller, which looks like booking them on that day.
        gone = {term.code for term in self.own if term.shares < 0 and term.code not in market.members(step.day)}
        left_out = {term for term, cause in self._used.items() if cause.kind == "missing_there"}
        open_ = (term for term in movable if self.value(term) and (term in left_out or term not in self._used))
        for terms in _groups([term for term in open_ if term.code not in gone or not term.shares]):
            cause = self._times("another_day", terms, 1, another_day(terms[0].date, step.day))
            yield from self._today(cause._replace(expected=left_out.issuperset(terms)))
        taken = {*movable, *self.own, *self._used}
        agreed = (term for term in market.between(step.day - _RECENT, step.day + _RECENT) if term not in taken)
        for term in (term for term in agreed if self.value(term) and term.code not in gone):
            what = f"{{is}} counted twice there: on {term.date}, as here, and on {step.day}"
            yield from self._today(self._times("counted_twice", (term,), 1, what))
            if term.date < step.day:
                what = f"{{is}} booked on {term.date}, as here, and then reversed there on {step.day}"
                yield from self._today(self._times("reversed", (term,), -1, what))

    def of_earlier_findings(self, held: dict[str, tuple[Decimal, date]], earlier: list[Slip]) -> Iterator[Slip]:
        """What shares that already differ would do to this step's terms, and the undoing of what we never had."""
        step, following = self._step, {}
        for term in (term for term in self.own if term.code in held):
            if ours := self._market.members(step.since).get(term.code, {}).get("index_shares"):
                following[term] = self._times("knock_on", (term,), held[term.code][0] / ours, "")
        for terms in _groups(list(following)):
            day = min(held[term.code][1] for term in terms)
            what = f"differs by an amount that may follow from the difference of {day}. Settle that one first"
            effect = sum((following[term].effect for term in terms), ZERO)
            lots = tuple(lot for term in terms for lot in following[term].lots)
            yield Slip("knock_on", terms, effect, lots, what, expected=True)
        for cause in earlier:
            if len(cause.lots) == 1 and cause.code in held and step.terms != "dividends":
                (lot,) = cause.lots
                what = f"their own entry of {figure(lot.shares)} index shares of {lot.code} {{is}} reversed there"
                price = self._market.worth(lot.code, lot.date, step.since) or ZERO
                for effect in (cause.effect, lot.shares * price):
                    undone = (lot._replace(shares=-lot.shares),)
                    yield Slip("reversed", (), -effect, undone, what, lot.code)


def _groups(terms: list[Term]) -> list[tuple[Term, ...]]:
    """Each term alone, with the others of its notice, of its kind, and of its day."""
    groups: dict[tuple[object, ...], list[Term]] = {}
    for at, term in enumerate(terms):
        for key in ((at,), (term.date, term.kind, term.notice), (term.date, term.kind), (term.date,)):
            groups.setdefault(key, []).append(term)
    return list(dict.fromkeys(map(tuple, groups.values())))
