"""What is decided at a close: large listings, the monthly review, October's reviews and rebalances."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from indexledger.domain.aggregate.verdicts import result_of
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import SIZE, TIERS, TOPIX, IndexRules, TopN
from indexledger.domain.events.decisions import Decision, PhasingDecided, ReviewDecided, ReviewKind
from indexledger.domain.events.notices import ReviewResult
from indexledger.domain.rules.membership.transitions import SECOND_STAGE
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.rebalances import is_rebalance_close
from indexledger.domain.rules.morning.treatments import adjustment_date
from indexledger.domain.values.arithmetic import ZERO
from indexledger.domain.values.business_days import Calendar

from .caps import review_cap
from .figures import Figures, MissingDataError
from .growth import review_growth
from .newcomers import arrivals, assign_tier, due_for_a_tier, phase_large_listings
from .outcome import ReviewDraft
from .plans import plan_review
from .second_stage import review_topix
from .size import review_newcomer, review_tiers
from .top_n import review_top


class Timetable(NamedTuple):
    base: date
    announcement: date
    effective: date


def timetable(calendar: Calendar, year: int) -> Timetable:
    august, october = date(year, 8, 1), date(year, 10, 1)
    return Timetable(calendar.month_end(august), calendar.fifth_business_day(october), calendar.month_end(october))


def subject_of(rules: IndexRules, year: int) -> str | None:
    """The October review that an index takes part in, if it has one that year."""
    if rules.tiers:
        return SIZE
    if rules.rebalance:
        return None
    if rules.cap:
        return rules.id if year >= rules.cap.since else None
    return rules.id if rules.selection else None


def run_evening(new_draft: Callable[[], Draft]) -> Iterator[tuple[Draft, Decision]]:
    """Each decision must be applied before the next is asked for."""
    draft = new_draft()
    if waiting := arrivals(draft):
        phase_large_listings(draft, waiting, partial(_topix_value, draft))
        if draft.plans:
            yield draft, draft.event(PhasingDecided)
        yield from _monthly_review(new_draft())
    year, family = draft.day.year, draft.family
    if draft.day.month == 10 and (dates := timetable(draft.calendar, year)).announcement <= draft.day < dates.effective:
        for subject in dict.fromkeys(subject_of(rules, year) for rules in draft.index_set.all.values()):
            if (
                subject is None
                or subject not in family.indices.complete
                or family.indices.reviewed.get(subject) == year
            ):
                continue
            if subject == SIZE or subject in CATALOGUE or family.indices.definitions[subject].start <= dates.base:
                draft = new_draft()
                yield draft, october_review(draft, subject, dates.base, dates.effective)
    for rules in draft.index_set.kept.values():
        if rules.rebalance and (rules.selection or rules.cap) and (base := _rebalance_due(draft, rules)):
            draft = new_draft()
            yield draft, rebalance_review(draft, rules, base, draft.calendar.after(draft.day))


def _rebalance_due(draft: Draft, rules: IndexRules) -> date | None:
    """The month-end to review. It is the last one, if that became the month-end only by a closure after it."""
    timeline = draft.family.timeline
    for day in (draft.day, draft.calendar.before(draft.day)):
        is_due = is_rebalance_close(draft.calendar, rules, day) and timeline.starts[rules.id] < day
        if is_due and f"{day} {rules.id}" not in timeline.reviews:
            return day
    return None


def rebalance_review(draft: Draft, rules: IndexRules, base_date: date, effective: date) -> ReviewDecided:
    """Chooses the largest stocks and strikes the caps. Equal weights need no review: see `equal_weights`."""
    outcome = ReviewDraft(draft, effective)
    try:
        _review_index(outcome, rules, Figures(draft, base_date))
    except MissingDataError as lack:
        outcome.notes.append(why := f"The rebalance changes no member: {lack}")
        draft.warn("review_lacking", why, index_id=rules.id)
    dates = base_date, draft.day, effective
    plan_review(draft, result_of(draft, dates, rules.id, outcome.candidates.values(), preview=False))
    return _decided(outcome, "rebalance", rules.id, base_date)


def _topix_value(draft: Draft) -> Decimal:
    family = draft.family
    for index in (TOPIX, "topix-composite"):
        if index in family.indices.bmv:
            return family.indices.market_values[index]
    members = (stock for stock in family.stocks.values() if TOPIX in stock.memberships)
    return sum((s.float_shares * s.memberships[TOPIX].factor * draft.price(s.code) for s in members), ZERO)


def _monthly_review(draft: Draft) -> Iterator[tuple[Draft, Decision]]:
    if not (due := due_for_a_tier(draft)):
        return
    base_date = draft.calendar.month_end(due[0][2].since)
    outcome, base = ReviewDraft(draft, due[0][1].due), None
    for code, plan, arrival in due:
        if draft.calendar.month_end(arrival.since) != base_date:
            continue  # it follows tomorrow
        try:
            base = base or Figures(draft, base_date)
            if code not in base.stocks:
                raise MissingDataError(f"the ledger did not hold {code} on the base date, {base_date}")
            tier = review_newcomer(outcome, base, base, code, arrival.since)
        except MissingDataError as lack:
            tier = TIERS[-1]
            _lacking(outcome, SIZE, f"{code} goes to microcap without a monthly review: {lack}")
        assign_tier(draft, code, plan, tier)
    yield draft, _decided(outcome, "monthly", SIZE, base_date)


def october_review(draft: Draft, subject: str, base_date: date, effective: date) -> ReviewDecided:
    outcome = ReviewDraft(draft, effective)
    try:
        base = Figures(draft, base_date)
        if subject == SIZE:
            review_tiers(outcome, base)
        else:
            _review_index(outcome, draft.index_set.all[subject], base)
        if outcome.preview:
            _lacking(
                outcome, subject, f"The October review is only a preview, and changes no member: {outcome.preview}"
            )
        elif outcome.short_history and _is_kept(draft, subject):
            draft.warn("short_history", f"The October review {outcome.short_history}", index_id=subject)
        if (codes := outcome.kept_in_place) and not outcome.preview:
            outcome.notes.append(
                note
                := f"{len(codes)} member(s) keep their places, as the ledger lacks their figures: {' '.join(codes)}"
            )
            if _is_kept(draft, subject):
                draft.warn("review_lacking", f"In the October review, {note}", index_id=subject)
    except MissingDataError as lack:
        _lacking(outcome, subject, f"The October review changes nothing: {lack}")
    dates = base_date, draft.day, effective
    plan_review(draft, result_of(draft, dates, subject, outcome.candidates.values(), preview=bool(outcome.preview)))
    return _decided(outcome, "october", subject, base_date)


def _review_index(outcome: ReviewDraft, rules: IndexRules, base: Figures) -> None:
    if rules.selection == "growth250":
        review_growth(outcome, rules, base)
    elif isinstance(rules.selection, TopN):
        review_top(outcome, rules, rules.selection, base)
    else:
        if rules.selection == "topix" and outcome.effective.year >= SECOND_STAGE:
            try:
                review_topix(outcome, base)
            except MissingDataError as lack:
                _lacking(outcome, TOPIX, f"The October review changes no member: {lack}")
        review_cap(outcome, rules, base, base.members(rules.id))


def _is_kept(draft: Draft, subject: str) -> bool:
    kept = draft.family.indices.definitions
    derived = [CATALOGUE[index] for index in kept if index in CATALOGUE and CATALOGUE[index].is_derived]
    return subject in kept or any(subject == TOPIX or (subject == SIZE and rules.tiers) for rules in derived)


def _lacking(outcome: ReviewDraft, subject: str, why: str) -> None:
    outcome.notes.append(why)
    has_files = subject not in (TOPIX, SIZE) and outcome.draft.is_followed(subject)  # which will show the result
    if _is_kept(outcome.draft, subject) and not (has_files or _has_result(outcome, subject)):
        outcome.draft.warn(
            "review_lacking", f"{why}. Import the official list, or the review's result.", index_id=subject
        )


def _has_result(outcome: ReviewDraft, subject: str) -> bool:
    draft = outcome.draft
    notices = (item.notice for item in draft.family.notices.open.values() if item.known <= draft.day)
    days = (
        adjustment_date(draft.calendar, one) for one in notices if type(one) is ReviewResult and one.index == subject
    )
    return draft.calendar.month_end_morning(outcome.effective) in days


def _decided(outcome: ReviewDraft, review: ReviewKind, subject: str, base: date) -> ReviewDecided:
    return outcome.draft.event(
        ReviewDecided,
        review=review,
        subject=subject,
        base_date=base,
        effective=outcome.effective,
        note="; ".join(filter(None, (outcome.short_history, *outcome.notes))),
        scopes=outcome.scopes,
        candidates=tuple(outcome.candidates.values()),
        preview=True if outcome.preview else None,
    )
