"""TOPIX's periodic review over all three segments, from October 2026 [S]."""

from datetime import date
from decimal import Decimal

import numpy as np

from indexledger.domain.aggregate.verdicts import IN, OUT
from indexledger.domain.catalogue.parts import NEW_SEGMENTS, TOPIX
from indexledger.domain.events.records import Boundary, Scope, replace
from indexledger.domain.rules.membership.entries import SECOND_STAGE_KIND, designation
from indexledger.domain.rules.membership.transitions import SECOND_STAGE
from indexledger.domain.values.arithmetic import ZERO, rounded
from indexledger.domain.values.business_days import DAY, month_start
from indexledger.domain.values.columns import NONE

from .figures import Figures, MissingDataError, ranks
from .outcome import ReviewDraft
from .traded_values import traded_values

_TO_STAY = Decimal("0.14"), Decimal("0.97")  # traded value ratio, cumulative float value
_TO_ENTER = Decimal("0.2"), Decimal("0.96")


def review_topix(outcome: ReviewDraft, base: Figures) -> None:
    draft = outcome.draft
    members = base.members(TOPIX)
    universe = [
        code
        for code, stock in sorted(base.stocks.items())
        if code in members
        or (
            stock.type == "common"
            and stock.segment in NEW_SEGMENTS
            and not stock.delisted
            and base.value(code, "listed")
        )
    ]
    segments = {base.stocks[code].segment for code in universe}
    if any(s.implied for s in members.values()):
        raise MissingDataError("the ledger does not hold the shares of all three segments")
    ratios, values = _traded_value_ratios(outcome, base, universe), _daily_averages(outcome, base, universe)
    if not segments >= set(NEW_SEGMENTS):
        outcome.preview = "the ledger does not hold the shares of all three segments"
    outcome.kept_in_place = base.without_traded_values(month_start(base.day, -11), members)
    failed = {}
    for code in universe:
        needed = (_TO_STAY if code in members else _TO_ENTER)[0]
        if draft.stock(code).delisted or designation(draft, code):
            failed[code] = "delisted or designated"
        elif ratios[code] < needed and code not in outcome.kept_in_place:
            failed[code] = f"traded value ratio below {needed}"
    by_float = ranks({code: values[code] for code in universe if code not in failed})
    total, running = sum((values[code] for code in by_float), ZERO), ZERO
    if not total:
        raise MissingDataError("no stock passes the traded value ratio, so the traded values must be incomplete")
    last_places: dict[Decimal, int] = {}
    for code in [*by_float, *failed]:
        limit, cumulative = (_TO_STAY if code in members else _TO_ENTER)[1], None
        if code in by_float:
            running += values[code]
            cumulative = rounded(running / total, 8)
            last_places |= {edge: by_float[code] for _, edge in (_TO_ENTER, _TO_STAY) if running <= edge * total}
        passes = code in by_float and running <= limit * total
        step = failed.get(code) or f"{'within' if passes else 'not within'} the top {limit:.0%} of float value"
        _decide(outcome, code, code in members, passes, values[code], by_float.get(code), step)
        if code in outcome.candidates:
            judged = code not in outcome.kept_in_place and (
                code in members or TOPIX not in draft.stock(code).memberships
            )
            ratio = rounded(ratios[code], 6) if judged else None  # without one, the review plans nothing for the stock
            outcome.candidates[code] = replace(outcome.candidates[code], traded_ratio=ratio, cumulative=cumulative)
    boundaries = tuple(Boundary("float", rank, f"top {edge:.0%}") for edge, rank in last_places.items())
    outcome.scopes = (Scope(TOPIX, (IN,), 1, boundaries),)


def _decide(
    outcome: ReviewDraft, code: str, member: bool, passes: bool, value: Decimal, rank: int | None, step: str
) -> None:
    draft = outcome.draft
    is_in = TOPIX in draft.stock(code).memberships
    if code in outcome.kept_in_place:
        passes, step = is_in, "keeps its place: the ledger lacks its traded values"
    elif outcome.effective.year == SECOND_STAGE + 1:  # only the stocks being phased out are looked at again
        if not any(plan.cause.kind == SECOND_STAGE_KIND for plan in draft.plans_of(code)):
            return
        step += "; its reduction stops" if passes else "; its reduction goes on"
    elif is_in and not member:
        passes, step = True, "stays: it entered after the base date [A]"
    elif member and passes and not is_in:
        passes, step = False, "it has left since the base date"
    outcome.add(code, value, rank, IN if is_in else OUT, IN if passes else OUT, step)


def _closed_days(outcome: ReviewDraft, first: date, last: date) -> list[date]:
    return [day for day in outcome.draft.family.prices.past if first <= day <= last]


def _daily_averages(outcome: ReviewDraft, base: Figures, universe: list[str]) -> dict[str, Decimal]:
    days = [
        Figures(outcome.draft, day, or_opening=True) for day in _closed_days(outcome, month_start(base.day), base.day)
    ]
    averages = {}
    for code in universe:
        values = [value for day in days if code in day.stocks and (value := day.value(code))]
        averages[code] = rounded(sum(values, ZERO) / max(len(values), 1), 6)
    return averages


def _traded_value_ratios(outcome: ReviewDraft, base: Figures, universe: list[str]) -> dict[str, Decimal]:
    """The sum over 12 months of median daily traded value x business days / month-end float value."""
    draft = outcome.draft
    monthly: dict[str, list[Decimal]] = {code: [] for code in universe}
    months, listed = 0, _listing_dates(outcome, universe)
    draft.base_date(max(month_start(base.day, -11), draft.family.start or base.day))  # once for all twelve months
    for back in range(12):
        first, after = month_start(base.day, -back), month_start(base.day, 1 - back)
        days = _closed_days(outcome, first, min(base.day, after - DAY))
        if days and (medians := _medians(outcome, first, days[-1])):
            months += 1
            month_end, business_days = (
                Figures(draft, days[-1], or_opening=True),
                len(list(draft.calendar.between(first, after - DAY))),
            )
            for code in universe:
                if code in month_end.stocks and listed[code] < first and (value := month_end.value(code)):
                    slots = (draft.family.prices.find(part.code) for part in month_end.parts(code))
                    median = sum(medians[slot] for slot in slots if slot is not None)
                    monthly[code].append(Decimal(median) * business_days / 2 / value)
    if not months:
        raise MissingDataError(f"the ledger has no traded values in the year to {base.day}")
    if months < 12:
        outcome.short_history = f"used {months} months of traded value, scaled to a year, not the full twelve"
    return {code: rounded(sum(parts, ZERO) * 12 / max(len(parts), 1), 24) for code, parts in monthly.items()}


def _listing_dates(outcome: ReviewDraft, universe: list[str]) -> dict[str, date]:
    """A listing's months count from the next [S]. Before the opening, a late first close shows one [A]."""
    draft, prices = outcome.draft, outcome.draft.family.prices
    earliest = date.fromordinal(prices.first_traded[prices.first_traded > 0].min())
    found = {}
    for code in universe:
        slot = prices.find(code)
        first = date.fromordinal(prices.first_traded.item(slot) or 1) if slot is not None else date.min
        shows = earliest + 7 * DAY < first <= (draft.family.start or first) and not draft.former_codes(code)
        found[code] = draft.history(code).listed or (first if shows else date.min)
    return found


def _medians(outcome: ReviewDraft, first: date, last: date) -> list[int]:
    """Twice each slot's median, so that it stays whole. Days before a stock's first row do not count."""
    prices, rows = outcome.draft.family.prices, []
    for _, codes, values in traded_values(outcome.draft, first, last):
        rows.append(np.full(len(prices.keys), NONE, np.int64))
        rows[-1][prices.locate(codes)] = np.maximum(values, 0)
    if not rows:
        return []
    table = np.array(rows)
    listed = np.logical_or.accumulate(table != NONE)
    table = np.sort(np.where(listed, table.clip(min=0), NONE), axis=0)
    count, slots = listed.sum(axis=0).clip(min=1), np.arange(table.shape[1])
    skipped = len(rows) - count
    doubled: list[int] = (
        (table[skipped + (count - 1) // 2, slots] + table[skipped + count // 2, slots]).clip(min=0).tolist()
    )
    return doubled
