"""How each kind of notice is treated: its adjustment date, its place in the morning and its rule."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from enum import IntEnum, auto
from typing import Any

from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Cause
from indexledger.domain.rules.lists import review_results
from indexledger.domain.rules.membership import heirs, listings, overrides, status, transitions
from indexledger.domain.rules.shares import counts, dividends
from indexledger.domain.values.business_days import DAY, Calendar

from . import index_actions
from .draft import Draft


# A list states things as of the last close, so it comes before the morning's changes.
# Dividends are paid on yesterday's index shares, so they precede everything that changes those.
# Spin-offs, splits and rights set the reference price at which all later amounts are struck. A spin-off is given
# per share before a split of its day.
# Heirs take their predecessors' places before a delisting can empty them. The administrator's
# lists precede the plans that they cancel, and a factor comes last so that it has the last word
# among the notices. A file that states the morning holds all of them.
class Phase(IntEnum):
    ENDS = auto()
    LISTS = auto()
    NEW_CODES = auto()
    DIVIDENDS = auto()
    FINAL_DIVIDENDS = auto()
    SPIN_OFFS = auto()
    SPLITS = auto()
    RIGHTS = auto()
    ISSUES = auto()
    CANCELLATIONS = auto()
    FFW_PLANS = auto()
    FFW = auto()
    HEIRS = auto()
    STATUS = auto()
    TRANSITION = auto()
    RESULTS = auto()
    EXCLUSIONS = auto()
    INCLUSIONS = auto()
    PLANS = auto()
    FACTORS = auto()
    HOLDINGS = auto()
    LEVELS = auto()


Handler = Callable[[Draft, Any, Cause], None]
Timing = Callable[[Calendar, Any], date]


@dataclass(frozen=True)
class Treatment:
    timing: Timing
    rule: str
    steps: tuple[tuple[Phase, Handler], ...]
    # Runs in place of `steps` for a notice that is already in the opening figures. It changes no holding, but
    # notes what later notices depend on: a past split, for example, still scales an earlier share count.
    recall: Handler | None = None
    # For the few kinds that have an effect as soon as they are known, before their adjustment date: whether the ledger
    # would be different now if it had known of this notice sooner.
    matters_early: Callable[[Draft, Any], bool] | None = None


def _on_the_date(calendar: Calendar, notice: n.Action) -> date:
    return calendar.roll(notice.date)


def _business_days_later(days: int) -> Timing:
    return lambda calendar, notice: calendar.after(notice.date, days)


def _after_designation(calendar: Calendar, notice: n.Action) -> date:
    return calendar.after(calendar.roll(notice.date), 4)


def _next_month_end(calendar: Calendar, notice: n.Action) -> date:
    return calendar.month_end_morning(notice.date, 1)


def _with_its_review(calendar: Calendar, notice: n.ReviewResult) -> date:
    """A closure that moves October's review moves its result too."""
    if notice.date.month == 10 and calendar.was_month_end(notice.date):
        return calendar.month_end_morning(notice.date)
    return calendar.roll(notice.date)


def _cut_off(calendar: Calendar, notice: n.OtherAdjustment) -> date:
    return calendar.cut_off_month_end(notice.announced)


def _cut_off_once_ex(calendar: Calendar, notice: n.DividendFinal) -> date:
    return max(calendar.cut_off_month_end(notice.announced), calendar.roll(notice.date))


_MEMBERS, _SHARES, _RETURN = (f"Composite guidebook {section}: " for section in ("III.1.1)", "III.1.2)", "III.2.2)"))


def _count(timing: Timing, rule: str, phase: Phase = Phase.ISSUES) -> Treatment:
    return Treatment(timing, _SHARES + rule, ((phase, counts.change_shares),))


def _status(timing: Timing, rule: str, handler: Handler, recall: Handler | None = None) -> Treatment:
    return Treatment(timing, rule, ((Phase.STATUS, handler),), recall)


def _designation(rule: str) -> Treatment:
    steps = ((Phase.STATUS, status.designate),)
    return Treatment(_after_designation, rule, steps, status.recall_designation, status.has_begun)


def _override(phase: Phase, handler: Handler, recall: Handler | None = None) -> Treatment:
    return Treatment(_on_the_date, "[A] The administrator's decision", ((phase, handler),), recall)


_RIGHTS = ((Phase.RIGHTS, counts.issue_rights),)

TREATMENTS: dict[str, Treatment] = {
    "public_offering": _count(_business_days_later(1), "public offering, the day after payment"),
    "third_party_allotment": _count(_business_days_later(7), "third-party allotment, 2 + 5 business days on"),
    "warrant_exercise": _count(_next_month_end, "exercise of warrants, at next month's month-end"),
    "preferred_conversion": _count(_next_month_end, "conversion, at next month's month-end"),
    "treasury_cancellation": _count(_next_month_end, "cancellation, at next month's month-end", Phase.CANCELLATIONS),
    "government_sale": _count(_on_the_date, "sale of government-held shares"),
    "company_split": _count(_on_the_date, "company split, on the listing change date"),
    "other_adjustment": _count(_cut_off, "other adjustment, at the cut-off month-end [A]", Phase.CANCELLATIONS),
    "paid_allotment": Treatment(_on_the_date, _SHARES + "allotment, at the payment price", _RIGHTS),
    "rights_offering": Treatment(_on_the_date, _SHARES + "rights, at the payment price", _RIGHTS),
    "merger": Treatment(
        _on_the_date, _SHARES + "merger", ((Phase.ISSUES, counts.change_shares), (Phase.HEIRS, heirs.merge))
    ),
    "ffw_change": Treatment(
        _on_the_date, _SHARES + "change in FFW", ((Phase.FFW, counts.change_ffw),), counts.recall_ffw
    ),
    "split": Treatment(
        _on_the_date, _SHARES + "split, no adjustment to BMV", ((Phase.SPLITS, counts.split),), counts.recall_split
    ),
    "spin_off": Treatment(
        _on_the_date,
        "[S] Spin-off: the new stock enters at what the parent loses",
        ((Phase.SPIN_OFFS, listings.spin_off),),
    ),
    "dividend": Treatment(
        _on_the_date,
        _RETURN + "estimated dividend",
        ((Phase.DIVIDENDS, dividends.go_ex_dividend),),
        dividends.recall_dividend,
    ),
    "dividend_final": Treatment(
        _cut_off_once_ex,
        _RETURN + "minor adjustment for the final dividend",
        ((Phase.FINAL_DIVIDENDS, dividends.settle_dividend),),
        dividends.settle_dividend,
        dividends.bears_on_an_estimate,
    ),
    "listing": Treatment(_on_the_date, _MEMBERS + "new listing", ((Phase.NEW_CODES, listings.list_stock),)),
    "successor_listing": Treatment(
        _on_the_date,
        _MEMBERS + "a successor takes its predecessors' places",
        ((Phase.HEIRS, heirs.list_successor),),
        matters_early=heirs.predecessor_has_left,
    ),
    "code_change": Treatment(
        _on_the_date,
        "[A] Change of code",
        ((Phase.NEW_CODES, listings.change_code),),
        matters_early=listings.was_used_early,
    ),
    "segment_transfer": _status(_on_the_date, _MEMBERS + "transfer, on its date", status.transfer),
    "delisting": _status(_on_the_date, _MEMBERS + "delisting, on its date", status.delist),
    "delisting_designation": _designation(_MEMBERS + "designated for delisting, 4 business days on"),
    "alert_designation": _designation("Mothers guidebook II.3(5), and [S] for TOPIX: on alert, 4 business days on"),
    "designation_lifted": _status(
        _on_the_date, "[A] Designation lifted", status.lift_designation, status.lift_designation
    ),
    "foreign_exclusive": _status(_next_month_end, _MEMBERS + "now listed only in Tokyo", status.change_foreign_listing),
    "foreign_cross_listing": _status(
        _next_month_end, _MEMBERS + "now also listed abroad", status.change_foreign_listing
    ),
    "when_issued": _status(
        _on_the_date, _MEMBERS + "when-issued period", status.begin_when_issued, status.begin_when_issued
    ),
    "tradable_review": _status(
        _on_the_date, "TOPIX revisions summary (3)", transitions.keep_decision, transitions.keep_decision
    ),
    "sector_change": _status(_on_the_date, "[A] Change of sector, on its date", status.change_sector),
    "name_change": _status(_on_the_date, "Change of name", status.rename),
    "include": _override(Phase.INCLUSIONS, overrides.include),
    "exclude": _override(Phase.EXCLUSIONS, overrides.exclude),
    "official_list": _override(Phase.INCLUSIONS, overrides.apply_official_list),
    "review_result": Treatment(
        _with_its_review,
        "[A] The review's published result",
        ((Phase.RESULTS, review_results.apply_result),),
        review_results.recall_result,
    ),
    "factor": _override(Phase.FACTORS, overrides.set_factor, overrides.recall_factor),
    "index_end": _override(Phase.ENDS, index_actions.end_index),
    "level_correction": Treatment(
        _on_the_date, "[A] Correction of the level", ((Phase.LEVELS, index_actions.correct_level),)
    ),
    "opening_correction": Treatment(_on_the_date, "[A] Correction of the opening securities", ()),
    "start_correction": Treatment(_on_the_date, "[A] Correction of the index's first members", ()),
}


def adjustment_date(calendar: Calendar, notice: n.Action) -> date:
    if notice.effective is None:
        return TREATMENTS[notice.kind].timing(calendar, notice)
    effective = calendar.roll(notice.effective)
    # A stock lists on its date whenever it is to enter; `effective` is then the day of its entry.
    return min(effective, calendar.roll(notice.date)) if isinstance(notice, n.Listing) else effective


def cause_of(notice: n.Action) -> Cause:
    rule = TREATMENTS[notice.kind].rule
    return Cause(notice.kind, notice.id, f"{rule}; on the administrator's date" if notice.effective else rule)


def known_in_time(calendar: Calendar, notice: n.Action) -> date | None:
    """The day on which a ledger that was told in time would have known of the notice. None is from the first."""
    if notice.announced is None or isinstance(notice, n.SuccessorListing | n.CodeChange):
        return None  # these two bear on earlier notices, whenever they were announced
    latest = adjustment_date(calendar, notice) - DAY
    if isinstance(notice, n.DelistingDesignation | n.AlertDesignation):
        latest = min(latest, notice.date)
    return min(notice.announced, latest)
