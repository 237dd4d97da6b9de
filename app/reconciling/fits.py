"""Weighs the causes that fit a step. One is stated only if it is the one fit, and too close a fit to be chance."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.values.arithmetic import ONE, ZERO, rounded

from .market import Market
from .slips import Slip, Slips, another_price, figure
from .steps import Step, roundest
from .terms import NEARBY, Term
from .value_gaps import SURE, USUAL_MOVE, Lot, Seen, ValueGaps

_EXPECTED = 100  # how much likelier a cause is when an earlier finding points to it
_TELLING = Decimal("0.05")  # a fit that chance gives more often than this is no rival to a sure one
_MOST_PAIRED = 400  # causes
_MOST_TRIED = 20_000  # causes times stocks
_TICKS = (ONE, Decimal("0.1"), Decimal("0.01"))


class Fit(NamedTuple):
    causes: tuple[Slip, ...]
    chance: Decimal  # about how often a wrong cause would fit as well


class Verdict(NamedTuple):
    stated: tuple[Slip, ...]  # empty unless it is sure
    candidates: list[Fit]


class Weighing:
    def __init__(self, market: Market, gaps: ValueGaps, step: Step, slips: Slips, seen: list[Seen]) -> None:
        self._market, self._gaps, self._step, self._slips, self._seen = market, gaps, step, slips, seen
        self._leeway = 2 * step.error + step.blur

    def verdict(self, causes: list[Slip]) -> Verdict:
        """Simple accounts come first. A rough fit of one does not hide a sure fit of a longer one."""
        causes = [one for one in causes if abs(one.effect) > self._step.grain]
        found: list[Fit] = []
        for fits in self._accounts(causes):
            found = _distinct([*found, *fits])
            sure = [fit for fit in found if fit.chance < SURE]
            if len(sure) == 1 and all(fit in sure or fit.chance > _TELLING for fit in fits):
                if rivals := self._rivals(sure[0]):
                    return Verdict((), [*sure, *rivals])
                return Verdict(sure[0].causes, [])
            if sure:
                return Verdict((), [fit for fit in found if fit.chance <= _TELLING])
        if follows := [fit for fit in found if [one.kind for one in fit.causes] == ["knock_on"]]:
            return Verdict(follows[0].causes, [])  # its words claim no more than that it may
        shortest = min((len(fit.causes) for fit in found), default=0)
        return Verdict((), [fit for fit in found if len(fit.causes) == shortest or fit.chance <= _TELLING])

    def _rivals(self, fit: Fit) -> list[Fit]:
        """Among round figures, a slip in one adjustment can be exactly a round price or count in another."""
        codes = {one.code for one in fit.causes} | {term.code for one in fit.causes for term in one.terms}
        if all(term.code in codes for term in self._slips.free):
            return []
        rivals = (one for one in self._with_a_figure(None, 1) if one.chance <= SURE and one.causes[0].terms)
        return [one for one in rivals if one.causes[0].terms[0].code not in codes]

    def _accounts(self, causes: list[Slip]) -> Iterator[list[Fit]]:
        yield self._singles(causes)
        terms = set(self._slips.own)
        own = [one for one in causes if one.kind == "another_day" or terms.issuperset(one.terms)]
        pairs = self._pairs(own) if len(own) <= _MOST_PAIRED else []
        figures = _distinct([*self._with_a_figure(None, 1)])
        if any(fit.chance < SURE for fit in pairs):
            yield pairs  # a round figure that fits as well is among its rivals
        yield figures
        yield pairs
        if len(own) * len(self._market.members(self._step.since)) <= _MOST_TRIED:
            found = (fit for one in own for fit in self._with_a_figure(one, len(own)))
            yield _distinct([fit for fit in found if fit.chance <= _TELLING])

    def _singles(self, causes: list[Slip]) -> list[Fit]:
        gap = self._step.gap
        alike = sum(ONE / 2 < one.effect / gap < 2 for one in causes)
        return _distinct([fit for one in causes if (fit := self._fit((one,), 1 if one.expected else alike))])

    def _pairs(self, causes: list[Slip]) -> list[Fit]:
        causes, found = sorted(causes, key=lambda one: one.effect), []
        for at, one in enumerate(causes):
            rest = self._step.gap - one.effect
            low = bisect_left(causes, rest - self._leeway, at + 1, key=lambda cause: cause.effect)
            high = bisect_right(causes, rest + self._leeway, at + 1, key=lambda cause: cause.effect)
            apart = (other for other in causes[low:high] if not set(one.terms) & set(other.terms))
            found += [fit for other in apart if (fit := self._fit((one, other), len(causes)))]
        return _distinct(found)

    def _fit(self, causes: tuple[Slip, ...], tries: int) -> Fit | None:
        step = self._step
        if (miss := abs(sum(one.effect for one in causes) - step.gap)) > self._leeway:
            return None
        if (follows := self._gaps.chance([lot for one in causes for lot in one.lots], self._seen)) is None:
            return None
        chance = 2 * max(miss, step.grain) * max(tries, 1) / min(abs(one.effect) for one in causes)
        # A BMV that stands still has plainly booked nothing.
        is_plain = step.stood_still and [one.kind for one in causes] == ["missing_there"]
        if is_plain or all(one.expected for one in causes):
            chance /= _EXPECTED
        return Fit(causes, min(chance, ONE) * follows)

    def _with_a_figure(self, known: Slip | None, tries: int) -> Iterator[Fit]:
        """Causes with a price or a count of their own, which make up whatever `known` leaves of the gap."""
        step, first = self._step, (known,) if known else ()
        gap, lots = step.gap - (known.effect if known else ZERO), list(known.lots if known else ())
        if abs(gap) <= self._leeway:
            return
        terms = [term for term in self._slips.free if not known or term not in known.terms]
        if (follows := self._gaps.chance(lots, self._seen)) is not None:
            # A free price makes up for any slip, so the slip needs evidence of its own.
            is_shown = not known or known.expected or follows < SURE
            for cause, chance in self._prices(terms, gap, known):
                yield Fit((*first, cause), chance if is_shown else max(SURE, chance * tries))
            yield from () if known else self._dividends()
        if step.terms == "dividends" or (known and not self._seen):
            return
        seen = [one._replace(gap=one.gap - self._gaps.value(lots, one.date)) for one in self._seen]
        taken = {one.code for one in known.terms} if known else set()
        # A free count hides an error in the count of `known`, which only the two prices' parting can show.
        hidden = seen[0].error / abs(known.effect * USUAL_MOVE) if known and not known.expected else ZERO
        for cause, chance in self._counts(terms, gap, seen, taken):
            yield Fit((*first, cause), max(chance, hidden) * tries)

    def _roundness(self, count: Decimal, each: Decimal) -> Decimal | None:
        """The chance that a count of something worth `each` yen comes out as whole as this. None if it is not whole."""
        miss = abs((count - rounded(count, 0)) * each)
        return min(ONE, 2 * max(miss, self._step.grain) / abs(each)) if miss <= self._leeway else None

    def _prices(self, terms: list[Term], gap: Decimal, known: Slip | None) -> Iterator[tuple[Slip, Decimal]]:
        values = {term: self._slips.value(term) for term in terms}
        if known and known.kind == "knock_on" and len(known.terms) == 1:  # the price is paid on their own shares
            values[known.terms[0]] = self._slips.value(known.terms[0]) + known.effect
        for term, value in values.items():
            if not (each := term.price and value / term.price):
                continue
            price = term.price + gap / each
            if price <= 0 or not (term.dividend or ONE / 2 < price / term.price < 2):
                continue
            ticks = _TICKS if term.dividend else _TICKS[:1]  # a share price with a decimal fits too often by chance
            chances = ((self._roundness(price / tick, each * tick), tick) for tick in ticks)
            chance, tick = next(((one, tick) for one, tick in chances if one is not None), (ONE, _TICKS[-1]))
            # The same count of another stock makes a round price too, so their shares must be seen to be ours.
            is_shown = term.dividend or (self._seen and self._seen[0].error < abs(gap) / 2)
            if (price := rounded(price / tick, 0) * tick) and figure(price) != figure(term.price):
                cause = Slip("another_price", (term,), gap, (), another_price(term, price))
                yield cause, max(chance * len(values), ZERO if is_shown else SURE)

    def _dividends(self) -> Iterator[Fit]:
        """Round dividends of the stocks that have none near this day in the ledger."""
        step, gap = self._step, self._step.gap
        members = self._market.members(step.since) if step.terms != "amounts" and step.scale == 1 else {}
        paying = {term.code for term in self._market.between(step.day - NEARBY, step.day + NEARBY) if term.dividend}
        for code, row in members.items():
            shares = row["index_shares"]
            if shares and code not in paying and 0 < -gap / shares < (row["price"] or ZERO) / 10:
                whole = self._roundness(-2 * gap / shares, shares / 2)
                if whole is not None and whole * len(members) <= _TELLING:
                    what = f"a dividend of {figure(-gap / shares)} yen a share of {code} {{is}} only there"
                    yield Fit((Slip("missing_here", (), gap, (), what, code),), whole * len(members))

    def _counts(
        self, terms: list[Term], gap: Decimal, seen: list[Seen], taken: set[str]
    ) -> Iterator[tuple[Slip, Decimal]]:
        step, members = self._step, self._market.members(self._step.since)
        own: dict[str, list[Term]] = {}
        for term in (term for term in terms if term.shares and term.amount):
            own.setdefault(term.code, []).append(term)
        codes = [code for code in dict.fromkeys([*members, *own]) if code not in taken] if step.scale == 1 else []
        for code in codes:
            if not (counted := self._gaps.count(code, step.since, seen, gap, self._leeway)):
                continue
            (lot, chance), row, is_own = counted, members.get(code), code in own
            if row and row["price"] and row["ffw"] * row["factor"]:
                value, unit = row["index_shares"] * row["price"], 100 * row["price"] * row["ffw"] * row["factor"]
                if gap < -value - self._leeway:
                    continue
                if not seen:  # with only the amount to go by, a round count is some evidence, and never enough
                    whole = self._roundness(gap / unit, unit) or (
                        is_own and self._roundness(100 * gap / unit, unit / 100)
                    )
                    whole = self._roundness(gap / value, value) if abs(gap + value) <= self._leeway else whole
                    chance = max(SURE, (whole or ONE) * (1 if is_own else len(codes)))
                    lot = lot._replace(shares=roundest(gap / row["price"], self._leeway / row["price"]))
            # The figures cannot tell apart two adjustments of one stock, so each is a fit.
            for one in own.get(code, ()):
                yield self._other_count(lot, one, gap), chance
            if not is_own and (seen or chance <= _TELLING):
                yield self._other_count(lot, None, gap), chance

    def _other_count(self, lot: Lot, term: Term | None, gap: Decimal) -> Slip:
        about = "about " * (self._leeway > abs(gap / lot.shares) if lot.shares else True)
        if term:
            there = f"{about}{figure(term.shares + lot.shares)} index shares there"
            what = f"{{is}} booked with another count: {there}, {figure(term.shares)} here"
            return Slip("another_count", (term,), gap, (lot,), what)
        change = f"{about}{'+' * (lot.shares > 0)}{figure(lot.shares)} index shares of {lot.code}"
        return Slip("missing_here", (), gap, (lot,), f"a change of {change} {{is}} only there", lot.code)


def _distinct(fits: list[Fit]) -> list[Fit]:
    """The best of those that say the same, such as a day's terms missing as a set and one by one."""
    best: dict[frozenset[object], Fit] = {}
    for fit in sorted(fits, key=lambda fit: (fit.chance, len(fit.causes))):
        best.setdefault(frozenset((one.kind, term) for one in fit.causes for term in one.terms or [one.code]), fit)
    return list(best.values())
