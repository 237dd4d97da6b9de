"""Checks one notice: its fields, the codes and the index that it names, and what it revises."""

import difflib
from collections.abc import Iterator
from datetime import date
from typing import Any

from pydantic import ValidationError

from indexledger.adapters.readers.vendors.yahoo import exact_ratio
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TIERS, TOPIX, IndexRules
from indexledger.domain.events import notices as n
from indexledger.domain.events.kinds import KINDS
from indexledger.domain.events.log_entry import Source
from indexledger.domain.rules.lists.review_results import review_day
from indexledger.domain.rules.membership.transitions import removal_steps
from indexledger.domain.rules.morning.order import MARKET_WIDE
from indexledger.domain.rules.morning.treatments import adjustment_date
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.business_days import DAY
from indexledger.domain.values.fields import complaints

from .closures import is_closed
from .later_splits import SAME_SPLIT
from .standing_notices import latest_versions
from .state import FEED_PREFIX, ImportState, described

PASSIVE = ("market_closure", "market_halt", "price_correction")  # kinds that have no adjustment date
_APART = (
    *PASSIVE,
    "index_end",
    "level_correction",
    "opening_correction",
    "start_correction",
)  # revised by their own kind
_JUDGEMENTS = ("include", "exclude", "factor")
_GO_EX = ("split", "paid_allotment", "rights_offering", "spin_off", "dividend")
_FORK = "`fork` the ledger from before that day and import the rest again"
_FIELDS = {kind: frozenset(model.model_fields) for kind, model in KINDS.items()}


def validated(state: ImportState, fields: dict[str, Any], source: Source) -> n.Notice | None:
    kind = fields["kind"]
    if kind not in KINDS:
        near = difflib.get_close_matches(kind, KINDS, 1)
        remedy = f"did you mean {near[0]}?" if near else f"use one of {', '.join(sorted(KINDS))}"
        state.add_problem(source, f"{kind!r} is not a kind of notice", remedy, described(fields))
        return None
    used = fields
    # A figure in the wrong column would pass for a dividend with no amount, so there it is refused.
    if not _FIELDS[kind].issuperset(fields) and (kind != "dividend" or "amount" in fields):
        used = {name: value for name, value in fields.items() if name in _FIELDS[kind]}
        for name in sorted(fields.keys() - used.keys()) if kind != "withdrawal" else ():
            state.passed_over[f"`{name}` of {kind} notices, which the rules do not use"] += 1
    try:
        return KINDS[kind].model_validate(used)
    except ValidationError as error:
        remedy = f"see what {kind} takes in docs/input-files.md"
        state.add_problem(source, "; ".join(complaints(error)), remedy, described(fields))
        return None


def notice_fault(state: ImportState, notice: n.Notice) -> tuple[str, str] | None:
    market_wide = notice.kind in MARKET_WIDE
    for code in (
        () if type(notice) is n.ReviewResult or (market_wide and state.options.allow_unknown) else notice.codes()
    ):
        if not state.is_known(code) and not state.inputs.opening_refused:
            keep = "; or keep a whole market's splits and dividends with --allow-unknown" if market_wide else ""
            return f"unknown code {code}", state.unknown_code_remedy + keep
    if isinstance(notice, n.Override | n.IndexList):
        rules = CATALOGUE.get(notice.index)
        if rules is None and notice.index not in state.family.indices.definitions and not state.inputs.opening_refused:
            return f"unknown index {notice.index}", "`indexledger indices` lists the ids"
        own = state.family.indices.definitions.get(notice.index)
        if (part := rules or (own.rules() if own else None)) and part.part_of:
            return f"{part.id} follows {part.part_of} and the sectors", f"name {part.part_of}, or give a sector_change"
        if type(notice) is n.ReviewResult:
            return _result_fault(state, notice, rules or (own.rules() if own else None))
        if rules and rules.tiers and notice.kind == "factor":
            return f"{rules.id} carries TOPIX's factors", "set the factor in topix"
        if rules and len(rules.tiers) > 1:
            return f"{rules.id} is made of tiers", f"name one of {', '.join(TIERS)}"
    if isinstance(notice, n.CalendarNotice) and is_closed(state.family, notice.date):
        return f"{notice.date} is already closed", f"leave this row out, or {_FORK}"
    return _index_fault(state, notice) if isinstance(notice, n.IndexAction) else None


def _result_fault(state: ImportState, notice: n.ReviewResult, rules: IndexRules | None) -> tuple[str, str] | None:
    calendar = state.calendar
    if rules and (rules.mirrors or (rules.universes and not rules.selection) or (rules.within and not rules.selection)):
        return f"{rules.id} has no review of its members", "give these changes as `include` and `exclude` notices"
    day, october = adjustment_date(calendar, notice), calendar.month_end_morning(date(notice.date.year, 10, 1))
    is_in_october = rules and (rules.tiers or rules.selection) and not rules.rebalance
    if is_in_october and day != october and (notice.date.month == 10 or notice.reduced):
        return (
            f"October's review takes effect on {october}, not {day}",
            f"give {october} as `date`; {day} may be `announced`",
        )
    if notice.reduced and not removal_steps(calendar, notice.index, review_day(calendar, day)):
        return f"{notice.index} has no phased removal at the review of {day}", "give `remove` in place of `reduce`"
    return None


def _index_fault(state: ImportState, notice: n.IndexAction) -> tuple[str, str] | None:
    if notice.index not in state.family.indices.definitions and not state.inputs.opening_refused:
        return f"the ledger does not keep {notice.index}", "`indexledger indices` shows those that it keeps"
    # A day later, the level that it names would be that of another close.
    day = adjustment_date(state.calculator.calendar(), notice)
    known = max(notice.announced or date.min, state.closed_before or date.min)
    if isinstance(notice, n.LevelCorrection) and day <= known and not state.options.what_if:
        remedy = "date it on the next day to close, after any `announced`, and give the level of the close before that"
        return f"a level correction acts in the morning, and that of {day} is past by the time it is known", remedy
    return None


def doubts(state: ImportState, notice: n.Notice, revised: n.Notice | None) -> Iterator[tuple[str, str]]:
    """The warnings, by kind, that a notice calls for as it is recorded."""
    if notice.kind in _JUDGEMENTS and not notice.note:
        yield "no_reason", f"{notice.kind} {notice.id} has no `note`, and an auditor needs the reason for it"
    if type(notice) is n.ReviewResult:
        yield from _result_doubts(state, notice)
    if type(notice) is n.Split:
        yield from _split_doubts(state, notice)
    if notice.id.startswith(FEED_PREFIX):
        return
    if revised and (revised.kind, revised.note, revised.substance()) == (notice.kind, notice.note, notice.substance()):
        yield "not_applied", f"{notice.id} repeats {revised.id}, so it revises nothing"
    has_later_steps = isinstance(notice, n.FfwChange) and notice.phases > 1
    if isinstance(notice, n.Split | n.FfwChange) and not (
        notice.announced or has_later_steps or state.options.allow_unknown
    ):
        start = state.family.start if state.closed_before else None
        if (
            start
            and start <= (state.closed_before or start)
            and adjustment_date(state.calculator.calendar(), notice) <= start
        ):
            yield (
                "in_opening_figures",
                f"{notice.kind} {notice.id} was due by the opening, so it is taken to be in the opening figures",
            )
    # On these kinds a day's delay moves the level, and vendors often give the ex-date as the announcement.
    announced = notice.announced
    if announced and notice.kind in _GO_EX and announced >= (notice.day() or date.max) and isinstance(notice, n.Action):
        calendar = state.calculator.calendar()
        day, closed = adjustment_date(calendar, notice), (state.closed_before, opening_day(state.family))
        corrects = isinstance(revised, n.Action) and adjustment_date(calendar, revised) <= announced
        if announced >= day > max(filter(None, closed), default=date.min) and not corrects:
            yield (
                "announced_late",
                f"{notice.kind} {notice.id} goes ex on {day}, but is announced on {announced}, so it will act late. "
                "If it was known before, give the true `announced`, or leave that empty",
            )


def _split_doubts(state: ImportState, notice: n.Split) -> Iterator[tuple[str, str]]:
    """Sources date one split by its ex-date, its record date or its effective date."""
    for other in latest_versions(state, notice.code):
        if (
            type(other) is n.Split
            and other.code == notice.code
            and DAY <= abs(other.date - notice.date) <= SAME_SPLIT
            and exact_ratio(other.ratio) == exact_ratio(notice.ratio)
            and other.id not in state.inputs.revised
        ):
            yield (
                "duplicate_action",
                f"{notice.id} looks like the same split as {other.id} of {other.date}, and both will count; withdraw "
                "the one that is not dated on the ex-date",
            )


def _result_doubts(state: ImportState, notice: n.ReviewResult) -> Iterator[tuple[str, str]]:
    kept = [definition.rules() for definition in state.family.indices.definitions.values()]
    named = CATALOGUE.get(notice.index)
    if not any(
        notice.index in (one.id, one.part_of, one.within)
        or (one.tiers and named and (named.tiers or named.id == TOPIX))
        for one in kept
    ):
        yield "result_not_applied", f"the ledger does not keep {notice.index}, so {notice.id} changes no level"
    unknown = [code for code in (*(notice.added or ()), *(notice.reduced or ())) if not state.is_known(code)]
    if unknown and notice.date > (state.family.last_close or opening_day(state.family) or date.min):
        message = f"the ledger does not know the shares of {len(unknown)} stock(s) in {notice.id}, so they will wait"
        yield (
            "awaits_weight",
            f"{message} for the next weight file, and `upcoming` omits them: {' '.join(unknown[:50])}",
        )


def revision_fault(state: ImportState, notice: n.Notice, revised: n.Notice) -> tuple[str, str] | None:
    if latest := state.family.notices.revised_by.get(revised.id):
        while latest in state.family.notices.revised_by:
            latest = state.family.notices.revised_by[latest]
        return (f"{revised.id} has already been revised", f"name the latest version, {latest}, in `revises`")
    if revised.kind == "withdrawal":
        if notice.kind != "withdrawal":
            return (
                f"{revised.id} is a withdrawal, which ends its notice",
                "give this as a new notice, without `revises`",
            )
        is_done = revised.id not in state.family.notices.open
        return (f"{revised.id} has already come due", "leave this row out") if is_done else None
    if notice.kind not in ("withdrawal", revised.kind) and not {notice.kind, revised.kind}.isdisjoint(_APART):
        return (f"a {notice.kind} cannot revise a {revised.kind}", "withdraw that one, and give this as a new notice")
    if isinstance(revised, n.CalendarNotice) and is_closed(state.family, revised.date):
        return (
            f"the day of {revised.id} is past, and published history cannot change",
            f"leave this row out, or {_FORK}",
        )
    if isinstance(revised, n.IndexAction) and not state.options.what_if and _has_acted(state, revised, notice):
        again = (
            "give a new level_correction"
            if revised.kind == "level_correction"
            else "define the index again, under a new id"
        )
        return f"{revised.id} has acted, and published history cannot change", f"{again}, or {_FORK}"
    return None


def _has_acted(state: ImportState, notice: n.Action, revision: n.Notice) -> bool:
    known = max(revision.announced or date.min, state.closed_before or date.min)
    if notice.id in state.family.notices.open:
        return (
            max(adjustment_date(state.calculator.calendar(), notice), state.family.notices.open[notice.id].known + DAY)
            <= known
        )
    return notice.id not in state.family.notices.skipped
