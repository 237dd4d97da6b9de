"""TOPIX's phased weighting reductions: 2022 to 2025, and the second stage from October 2026."""

from datetime import date
from decimal import Decimal

from indexledger.domain.catalogue.parts import NEXT_GENERATION, TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Cause, Membership, Plan, TradableDecision, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded
from indexledger.domain.values.business_days import Calendar, month_start

from .entries import SECOND_STAGE_KIND, due_date, leave, set_membership

_THRESHOLD = 10_000_000_000
_RATIO = Decimal("0.2")
_TENTH = Decimal("0.1")
_RE_EVALUATED = 5  # the stage of October 2023
SECOND_STAGE = 2026
# The factor after each quarter's step, by index and by the year of the review that begins the removal
_REMOVALS = {
    (TOPIX, 2022): tuple(ONE - _TENTH * step for step in range(1, 11)),
    (TOPIX, SECOND_STAGE): tuple(ONE - Decimal(step) / 8 for step in range(1, 9)),
    ("growth250", 2022): (Decimal("0.67"), Decimal("0.33"), ZERO),
}
_REMOVAL_RULES = {
    (TOPIX, 2022): ("transition", "TOPIX revisions summary (3): stage {step} of 10 [S]"),
    (TOPIX, SECOND_STAGE): (SECOND_STAGE_KIND, "[S] TOPIX second stage: reduction {step} of 8"),
    ("growth250", 2022): ("review", "Mothers guidebook II.3(1)c: phased removal"),
}


def _stage_dates(calendar: Calendar, year: int, stages: int) -> list[date]:
    return [calendar.month_end(date(year, 10, 1), 3 * quarter) for quarter in range(stages)]


def stage(calendar: Calendar, day: date) -> int:
    """How many of the ten stages are in force."""
    if not 2022 <= day.year <= 2025:
        return 0 if day.year < 2022 else 10
    return sum(due <= day for due in first_stage_dates(calendar))


def transition_factor(decisions: tuple[TradableDecision, ...], stages: int) -> Decimal | None:
    """None for a stock that is not a phased weighting reduction constituent."""
    by_year = {decision.year: decision for decision in decisions}
    if not stages or not all(year in by_year and by_year[year].amount < _THRESHOLD for year in (2021, 2022)):
        return None
    again = by_year.get(2023)
    if again is None or again.amount < _THRESHOLD or stages < _RE_EVALUATED:
        return ONE - _TENTH * stages
    halted = ONE - _TENTH * (_RE_EVALUATED - 1)
    if (again.ratio or ZERO) < _RATIO:
        return halted
    return min(ONE, halted + _TENTH * (stages - _RE_EVALUATED + 1))


def keep_decision(draft: Draft, notice: n.TradableReview, cause: Cause) -> None:
    decision = TradableDecision(notice.date.year, notice.amount, notice.ratio, notice.id)
    draft.tradable[notice.code] = (*draft.decisions_on(notice.code), decision)


def apply_transition(draft: Draft) -> None:
    """At each stage for all stocks, and in between for those whose decisions have just changed."""
    family, now = draft.family, stage(draft.calendar, draft.day)
    new_stage = family.start is None or now != stage(draft.calendar, family.last_close or draft.day)
    for code in sorted(family.records.tradable | draft.tradable if new_stage else draft.tradable):
        stock, decisions = draft.find(code), draft.decisions_on(code)
        before = draft.decisions_at_the_last_close(code)
        if stock is None or TOPIX not in stock.memberships or (decisions == before and not new_stage):
            continue
        factor = transition_factor(decisions, now)
        if factor is None and transition_factor(before, now) is not None:
            factor = ONE  # a second decision for the same year has taken it out of the reduction
        if factor is None:
            continue
        rule = f"TOPIX revisions summary (3): stage {now} of 10 [S]"
        cause = Cause("transition", decisions[-1].notice if decisions else "", rule)
        if family.start is None and stock.implied:
            unfold_factor(draft, code, TOPIX, factor or ONE, cause)
        elif factor:
            set_membership(draft, code, TOPIX, Membership(factor, stock.memberships[TOPIX].cap), cause)
        else:
            leave(draft, code, [TOPIX], cause)


def removal_steps(calendar: Calendar, index: str, first: date) -> list[tuple[date, Decimal]]:
    """The days and factors of the phased removal that is under way at the review of `first`; none if there is none."""
    year = SECOND_STAGE if (index, first.year) == (TOPIX, SECOND_STAGE + 1) else first.year
    factors = _REMOVALS.get((index, year), ()) if first.month == 10 else ()
    return list(zip(_stage_dates(calendar, year, len(factors)), factors, strict=True))


def plan_removal(draft: Draft, code: str, index: str, first: date, full: Decimal, notice: str = "") -> None:
    """Plan the steps of a phased removal from the review of `first`, for a stock whose factor was `full` before any."""
    steps = removal_steps(draft.calendar, index, first)
    kind, rule = _REMOVAL_RULES[index, steps[0][0].year]
    for step, (due, factor) in enumerate(steps, 1):
        if due >= month_start(first) and draft.calendar.month_end_morning(due) > (draft.family.start or draft.day):
            cause = Cause(kind, notice, rule.format(step=step))
            draft.schedule(code, Plan(due, True, "phase" if factor else "leave", index, full * factor, "", None, cause))


def factor_reached(draft: Draft, index: str, first: date, day: date) -> Decimal:
    """The factor in force at that close, in the phased removal that was under way at the review of `first`."""
    steps = removal_steps(draft.calendar, index, first)
    return min([ONE, *(factor for due, factor in steps if draft.calendar.month_end_morning(due) <= day)])


def resume_removal(draft: Draft, code: str, index: str, first: date, day: date, cause: Cause) -> None:
    """For figures of `day` that came after a phased removal began: show the factor in force, and plan the rest."""
    stock, factor = draft.stock(code), factor_reached(draft, index, first, day)
    if not factor:
        return
    if stock.implied:
        unfold_factor(draft, code, index, factor, cause)
    else:
        set_membership(draft, code, index, replace(stock.memberships[index], phase=factor), cause)
    draft.cancel(code, lambda plan: plan.index == index and plan.action in ("phase", "leave"))
    plan_removal(draft, code, index, first, ONE, cause.notice)
    draft.cancel(code, lambda plan: plan.index == index and plan.action == "phase" and due_date(draft, plan) <= day)


def unfold_factor(draft: Draft, code: str, index: str, factor: Decimal, cause: Cause) -> None:
    """Implied shares have the factor in force folded in. Show it apart, so that its next step is from this one."""
    stock = draft.stock(code)
    old = stock.memberships[index]
    if factor and old.phase != factor:
        shares = rounded(stock.listed_shares * old.phase / factor, 6)
        value = stock.unpriced and rounded(stock.unpriced * old.phase / factor, 6)
        memberships = stock.memberships | {index: Membership(factor, old.cap)}
        post(draft, replace(stock, listed_shares=shares, unpriced=value, memberships=memberships), cause)


def resume_phase_out(draft: Draft, code: str, factor: Decimal) -> None:
    """For a ledger that opens in the second stage, on a stock whose factor is that of the stage."""
    if factor == factor_reached(draft, TOPIX, NEXT_GENERATION, draft.day):
        plan_removal(draft, code, TOPIX, NEXT_GENERATION, ONE)


def first_stage_dates(calendar: Calendar) -> list[date]:
    return [calendar.month_end_morning(day) for day in _stage_dates(calendar, 2022, 10)]
