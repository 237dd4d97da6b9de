"""Goes through the days in order, and says of each new difference only what the figures show."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.values.arithmetic import ONE, ZERO, rounded

from .fits import Fit, Verdict, Weighing
from .levels import BP
from .market import Market
from .slips import Slip, Slips, another_day, figure, named
from .steps import Day, Step
from .terms import NEARBY, Term
from .value_gaps import DAILY_MOVE, SURE, Lot, Seen, ValueGaps

_MOST_STEPS = 250
_MOST_CANDIDATES = 4
_CHECK = "Check closes, splits and index shares"


class Finding(NamedTuple):
    finding: str
    code: str | None  # this and the notices are given only with a cause that is stated
    notices: str | None
    explanation: str
    effect_bp: Decimal | None = None  # on the ledger's level over the file's, at that day's close


def from_the_start(name: str, day: Day) -> Finding:
    gap = day.theirs[name].value - day.ours[name]
    why = "the opening level and shares" if name != "market_value" else "index shares and prices"
    text = f"It is already {figure(gap)} yen apart on the first day compared. Check {why}, or give earlier days"
    effect = _bp(-gap, day.theirs[name].value) if name == "market_value" else _bp(gap, day.ours[name])
    return Finding("from_the_start", None, None, text, effect)


def _bp(yen: Decimal, whole: Decimal) -> Decimal | None:
    return rounded(yen / whole * BP, 3) if whole else None


class Inquiry:
    """`of_steps` has a finding for each step, and `of_values` those of the market value that are in no step."""

    def __init__(self, market: Market, days: list[Day], steps: list[Step], *, notional: bool) -> None:
        self._market, self._steps, self._days = market, steps, {day.date: day for day in days}
        self._notional = notional
        self._gaps = ValueGaps(market, days, notional=notional)
        self._verdicts: dict[Step, Verdict] = {}
        self._effects: dict[Step, Decimal | None] = {}
        self._used: dict[Term, Slip] = {}
        self._moving = [step for step in steps if step.terms != "dividends"]
        self.of_values: dict[date, Finding] = {}
        examined: dict[date, list[Step]] = {}
        for step in steps[:_MOST_STEPS]:
            examined.setdefault(step.day, []).append(step)
        was, gross = None, ZERO
        for day in days:
            for step in sorted(examined.get(day.date, ()), key=lambda step: step.terms != "dividends"):
                self._examine(step)
            if not notional and "market_value" in day.theirs:
                gross = self._watch(was, day, gross)
                was = self._gaps.at(day.date)  # now, before the shares of later days are held
        self.of_steps = [self._finding(step) for step in steps]

    def _window(self, since: date | None, day: date) -> list[Seen]:
        until = min((step.day for step in self._moving if step.day > day), default=date.max)
        return self._gaps.window(since, day, until)

    def _examine(self, step: Step) -> None:
        seen = self._window(step.since, step.day) if step.terms != "dividends" else []
        verdict = Verdict((), [])
        if abs(step.gap) > step.error:
            slips = Slips(self._market, step, self._used)
            earlier = [one for was in self._verdicts.values() for one in was.stated if one.kind == "missing_here"]
            causes = [*slips.of_own_terms(), *slips.of_other_days(self._steps)]
            causes += slips.of_earlier_findings(self._held(step), earlier)
            verdict = Weighing(self._market, self._gaps, step, slips, seen).verdict(causes)
        if early := [one for one in verdict.stated if self._may_be_before_the_file(step, one)]:
            what = f"{{is}} missing there, or booked there by the file's first day, {step.compared[0]}"
            causes = [one._replace(what=what) if one in early else one for one in verdict.stated]
            verdict = Verdict((), [Fit(tuple(causes), ONE)])
        self._verdicts[step] = verdict
        self._effects[step] = self._effect(step, verdict.stated)
        lots = [lot for one in verdict.stated for lot in one.lots if step.scale == 1]
        is_read = any(one.kind in ("another_count", "missing_here") and one.lots for one in verdict.stated)
        self._gaps.hold(lots, 2 * seen[0].error if is_read and seen else ZERO)
        self._used |= {term: one for one in verdict.stated for term in one.terms if one.kind != "knock_on"}

    def _may_be_before_the_file(self, step: Step, cause: Slip) -> bool:
        """Whether the gap that the file begins with could hold what seems to be missing."""
        first = self._days[step.compared[0]]
        if cause.kind != "missing_there" or self._notional or step.day - first.date > NEARBY:
            return False

        def apart(name: str) -> Decimal:
            ours, theirs = first.ours[name], first.theirs.get(name)
            return (theirs.value / ours - 1) * first.ours["market_value"] if theirs and ours else ZERO

        gaps = [apart(step.figure) - (apart("bmv") if step.terms == "dividends" else ZERO)]
        if cause.lots and (seen := self._gaps.given(first.date)) and seen.error < abs(cause.effect) / 2:
            gaps = [seen.gap] if step.terms == "amounts" else [*gaps, seen.gap]
        return any(gap / cause.effect < -ONE / 2 for gap in gaps)

    def _effect(self, step: Step, causes: tuple[Slip, ...]) -> Decimal | None:
        """By how much the ledger's level moves more than theirs that day, for the stocks that the step is about."""
        was, now = self._gaps.at(step.since), self._gaps.at(step.day)
        if causes or step.terms == "dividends":
            lots = [lot for one in causes for lot in one.lots]
            codes = {lot.code for lot in lots}
            held = [Lot(code, n, step.since) for code, n in self._gaps.held(step.since).items() if code in codes]
            before, after = self._gaps.value(held, step.since), self._gaps.value([*held, *lots], step.day)
        elif was and now and abs(was.gap) <= was.error:  # an older gap that closed would be laid to this step
            before, after = was.gap, now.gap
        else:  # BMV alone does not show whether their shares changed with it, which would leave the level as it was
            return None
        opened = self._days[step.since].ours["market_value"] + step.ours / step.scale
        value = self._days[step.day].ours["market_value"]
        return _bp((step.gap / step.scale + before) * value / opened - after, value + after) if opened else None

    def _held(self, step: Step) -> dict[str, tuple[Decimal, date]]:
        """Each stock whose shares are known to differ before the step, and the day of the first finding about it."""
        began = [(one.code, day) for day, one in self.of_values.items()]
        began += [(lot.code, s.day) for s, was in self._verdicts.items() for one in was.stated for lot in one.lots]
        held = self._gaps.held(step.since)
        return {code: (shares, min(day for one, day in began if one == code)) for code, shares in held.items()}

    def _watch(self, was: Seen | None, day: Day, gross: Decimal) -> Decimal:
        """Notes a new gap in market value. `gross` adds up the open ones, which move apart though they may cancel."""
        now, before = self._gaps.at(day.date), was.date if was else None
        if not now or abs(now.gap) < now.error or (day.agrees("market_value") and not gross):
            return ZERO
        between = [step for step in self._moving if before and step.since < day.date and before < step.day]
        booked = sum((abs(step.gap) for step in between if not self._verdicts.get(step, Verdict((), [])).stated), ZERO)
        span = Decimal(sum(bool(before and before < one <= day.date) for one in self._days) if gross or booked else 0)
        jump = now.gap - (was.gap if was and gross else ZERO)
        leeway = booked + (gross + booked) * DAILY_MOVE * span.sqrt()
        if is_new := abs(jump) > leeway + (2 * now.error if leeway else ZERO):
            self.of_values[day.date] = self._of_value(before, day, jump, is_further=bool(leeway))
            if self.of_values[day.date].code:
                return ZERO
        return max(gross + (abs(jump) if is_new or booked else ZERO), abs(now.gap))

    def _of_value(self, before: date | None, day: Day, jump: Decimal, *, is_further: bool) -> Finding:
        effect = _bp(-jump, day.ours["market_value"] + jump)
        if is_further:
            text = f"The gap moves by {figure(jump)} yen, more than BMV steps and ordinary price moves account for"
            return Finding(
                "market_value", None, None, f"{text}, so there may be a further difference. {_CHECK}", effect
            )
        text = f"It is {figure(jump)} yen apart, and no BMV step in the file accounts for that. {_CHECK}"
        found = Finding("market_value", None, None, text, effect) if before else from_the_start("market_value", day)
        seen = self._window(before, day.date) if len(self.of_values) < _MOST_STEPS else []
        codes = self._market.members(day.date) if seen[1:] else {}
        fits = [fit for code in codes if (fit := self._gaps.count(code, day.date, seen[1:], jump, seen[0].error))]
        if len(fits) != 1 or fits[0][1] >= SURE:
            moves = f". The gap may be in the shares of {' or '.join(lot.code for lot, _ in fits)}"
            return found._replace(explanation=found.explanation + moves * (0 < len(fits) <= _MOST_CANDIDATES))
        lot = fits[0][0]
        self._gaps.hold([lot], 2 * seen[0].error)
        count = f"{'about ' * (seen[0].error > abs(jump / (lot.shares or ONE)))}{figure(abs(lot.shares))}"
        text = (
            f"From this day the gap moves with the price of {lot.code}, as {count} "
            f"{'more' if lot.shares > 0 else 'fewer'} index shares there would"
        )
        for term in self._market.between(before, day.date) if before else ():
            text += f". The ledger has {term} on {term.date}" * (term.code == lot.code and bool(term.shares))
        return found._replace(code=lot.code, explanation=text)

    def _finding(self, step: Step) -> Finding:
        if step not in self._verdicts:
            return Finding(
                "not_examined", None, None, f"Only the first {_MOST_STEPS} are examined; give a shorter period"
            )
        verdict = self._verdicts[step]
        found = self._stated(step, verdict.stated) if verdict.stated else self._open(step, verdict.candidates)
        if (effect := self._effects[step]) is None and abs(step.gap) > step.error:
            moved = _bp(step.gap, self._days[step.since].ours["market_value"] * step.scale)
            text = f"It moves BMV by {moved} bp; the file does not show what it does to the level"
            return found._replace(explanation=f"{found.explanation}. {text}")
        return found._replace(effect_bp=effect)

    def _ends(self, step: Step, term: Term, kind: str) -> Iterator[date]:
        """The days of the other steps that state this of the term."""
        for other, verdict in self._verdicts.items():
            if other.figure == step.figure and any(one.kind == kind and term in one.terms for one in verdict.stated):
                yield other.day

    def _stated(self, step: Step, causes: tuple[Slip, ...]) -> Finding:
        """A move is one cause with two ends. It is stated only if both show, and a missing one only if none may."""
        unsettled = [
            other.day
            for other in self._steps
            if other.terms == step.terms and abs(other.day - step.day) <= NEARBY and abs(other.gap) > other.error
            if not self._verdicts.get(other, Verdict((), [])).stated and not self._corrections(other)
        ]
        sentences, sure, kinds = [], True, set()
        for one in causes:
            cause, is_sure = one, True
            if one.kind == "missing_there":
                ends = [next(self._ends(step, term, "another_day"), None) for term in one.terms]
                moved = [(term, day) for term, day in zip(one.terms, ends, strict=True) if day]
                for day in dict.fromkeys(day for _, day in moved):
                    terms = tuple(term for term, there in moved if there == day)
                    sentences.append(one._replace(terms=terms, what=another_day(terms[0].date, day)).words(sure=True))
                    kinds.add("another_day")
                cause = one._replace(terms=tuple(term for term, day in zip(one.terms, ends, strict=True) if not day))
                if not cause.terms:
                    continue
                if unsettled:
                    cause, sure = (
                        cause._replace(what=f"{cause.what} on this day, and may be in the gap of {unsettled[0]}"),
                        False,
                    )
            elif one.kind == "another_day":
                inside = [term for term in one.terms if step.compared[0] < term.date <= step.compared[1]]
                is_sure = all(any(self._ends(step, term, "missing_there")) for term in inside)
            sentences.append(cause.words(sure=is_sure))
            kinds.add(cause.kind)
            sure = sure and is_sure
        if not sure:
            return Finding("candidates", None, None, "; ".join(sentences))
        codes = {code for one in causes for code in [term.code for term in one.terms] or [one.code or ""]}
        notices = list(dict.fromkeys(term.notice for one in causes for term in one.terms if term.notice))
        code = (codes.pop() or None) if len(codes) == 1 else None
        kinds = kinds - {"knock_on"} or kinds
        kind = kinds.pop() if len(kinds) == 1 else "several"
        return Finding(kind, code, " ".join(notices[:12]) or None, "; ".join(sentences))

    def _open(self, step: Step, candidates: list[Fit]) -> Finding:
        earlier = [day for day in self.of_values if day < step.day]
        earlier += [other.day for other in self._moving if other.day < step.day]
        own = Slips(self._market, step, {}).own
        if abs(step.gap) <= step.error:
            if not step.value_apart:
                text = "The gap is no more than the file's rounding can make; give more digits to tell"
                return Finding("rounding", None, None, text)
            text = "The amounts agree, but the previous market values do not, so this may follow from the difference of"
            return Finding("knock_on", None, None, f"{text} {max(earlier, default=step.since)}")
        if earlier and (corrections := self._corrections(step)):
            text = f"{named(corrections)} differs by an amount that may follow from the difference of {min(earlier)}"
            return Finding("knock_on", None, corrections[0].notice or None, text)
        fits = [fit for fit in candidates if not any(self._is_spent(one) for one in fit.causes)]
        doubts = [f"It may also follow from the difference of {max(earlier)}"] if earlier and own else []
        doubts += ["The file skips days here, so the amount is approximate"] * bool(step.blur)
        if not fits:
            what = "dividends are" if step.terms == "dividends" else "amount is"
            more = (step.gap > 0) != (step.terms == "dividends")
            text = f"The cause is unknown: their {what} {figure(abs(step.gap))} yen {'more' if more else 'less'}"
            text += f". The ledger's step has {named(tuple(own))}" if own else ", and the ledger has no adjustment here"
            return Finding("unknown", None, None, ". ".join([text, *doubts]))
        # To name a few of many stocks that fit alike would cast suspicion at random.
        strangers = sum(not any(one.terms for one in fit.causes) for fit in fits)
        worth = [fit for fit in fits if strangers <= _MOST_CANDIDATES or any(one.terms for one in fit.causes)]
        shown = [" and ".join(one.words(sure=False) for one in fit.causes) for fit in worth[:_MOST_CANDIDATES]]
        shown += [f"any of {len(fits) - len(shown)} {'other ' * bool(shown)}causes"] * (len(fits) > len(shown))
        return Finding(
            "candidates", None, None, ". ".join([f"The figures do not settle it: {'; or '.join(shown)}", *doubts])
        )

    def _corrections(self, step: Step) -> tuple[Term, ...]:
        """Their amount is whatever brings the level to the one announced, so any earlier difference changes it."""
        return tuple(term for term in self._market.between(step.since, step.day) if term.kind == "level_correction")

    def _is_spent(self, cause: Slip) -> bool:
        """Whether a stated cause has taken one of its terms."""
        return not cause.expected and any(term in self._used for term in cause.terms)
