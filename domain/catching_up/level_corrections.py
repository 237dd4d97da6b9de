"""What a level correction was struck on. It holds all that was known then, and nothing that was learnt after it."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.notice_book import OpenNotice
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.events import notices as n
from indexledger.domain.events.base import Event
from indexledger.domain.events.facts import ListRecorded, NoticeRecorded
from indexledger.domain.events.records import Adjustment, Cause
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_actions import ALREADY_CORRECTED
from indexledger.domain.rules.morning.treatments import TREATMENTS, adjustment_date
from indexledger.domain.values.arithmetic import ZERO, as_level, exact, rounded
from indexledger.domain.values.business_days import Calendar

from .due import CAUGHT_UP, VersionChange
from .versions import in_force, versions_in

Moment = tuple[date, datetime]  # the day on which a fact was known, and then its import
Correction = tuple[n.LevelCorrection, date]
_LONGEST_WAIT = timedelta(days=366)  # for a revision to come due
Levels = dict[str, tuple[Decimal, Decimal]]  # price and total return


class Paid(NamedTuple):
    """A dividend that is caught up."""

    row: Adjustment
    ex_date: date | None
    fact: str  # the name of the notice or list that came due; empty for a new edition of the rules


def struck_at(calendar: Calendar, facts: PastFacts, correction: str, day: date) -> Moment:
    """A correction names the close before its day, so it is taken to be struck no sooner than that evening."""
    known = facts.recorded_notice(correction).known or date.min
    return max(known, calendar.before(day)), facts.import_of(f"notice {correction}")


def of_total_return(draft: Draft, today: Iterable[n.Action]) -> list[Correction]:
    """The corrections that give a total return, each with its day: today's, and then the earlier ones."""
    found: list[tuple[n.Notice, date]] = [(notice, draft.day) for notice in today]
    for name, day in reversed(draft.family.timeline.level_corrections):
        if day > draft.day - _LONGEST_WAIT:
            found.append((draft.facts.recorded_notice(name).notice, day))
    return [(notice, day) for notice, day in found if type(notice) is n.LevelCorrection and notice.total_return]


def versions_between(draft: Draft, corrections: list[Correction]) -> list[tuple[VersionChange, VersionChange]]:
    """The versions that the latest correction was struck on, and that a later one replaces before they come due.

    Each is taken up and then replaced, so that the correction holds the first step and not the second.
    """
    if not corrections:
        return []
    book, (latest, acts_on), found = draft.family.notices, corrections[0], []
    for first in sorted({book.origins.get(name, name) for name in draft.settled} & book.revised_by.keys()):
        versions = versions_in(draft, draft.facts.recorded_notice(first))
        was, now = (in_force(draft.family, versions, day) for day in (draft.family.last_close or draft.day, draft.day))
        passed = versions[versions.index(was) + 1 if was else 0 : versions.index(now) + 1] if now else []
        known = [one for one in passed if _was_known(draft, f"notice {one.id}", latest.id, acts_on)]
        if not (now and known and known[-1] is not now and (between := known[-1].notice)):
            continue
        before, rule = was.notice if was else None, f"{TREATMENTS[between.kind].rule}; {CAUGHT_UP}"
        if all(one.codes() and not one.reaches_every_stock() for one in (before, between, now.notice) if one):
            steps = (before, between, known[-1].id), (between, now.notice, now.id)
            one, other = (VersionChange(first, old, new, Cause(between.kind, name, rule)) for old, new, name in steps)
            found.append((one, other))
    return found


def offset_dividends(draft: Draft, paid: list[Paid], corrections: list[Correction]) -> None:
    """A corrected total return already has the dividends that were known of, so catching up must not add them again."""
    taken: set[tuple[int, str]] = set()
    for notice, day in corrections:
        total = ZERO
        for at, one in enumerate(paid):
            is_ours = notice.index in one.row.indices and (at, notice.index) not in taken
            if is_ours and (one.ex_date or date.min) < day and _was_known(draft, one.fact, notice.id, day):
                taken.add((at, notice.index))
                total += one.row.dividend
        if total:
            row = Adjustment(
                (notice.index,), "", notice.kind, notice.id, ALREADY_CORRECTED, ZERO, ZERO, ZERO, -total, ZERO
            )
            draft.adjustments.append(row)


def _was_known(draft: Draft, name: str, correction: str, day: date) -> bool:
    if not name:
        return day == draft.day
    sort, notice = name.split(" ", 1)
    lists = (one for one in draft.family.statements.lists if name == one.name)
    fact = draft.facts.recorded_notice(notice) if sort == "notice" else next(lists)
    return not is_learnt_after(draft.facts, fact, struck_at(draft.calendar, draft.facts, correction, day))


def is_learnt_after(facts: PastFacts, fact: Event, moment: Moment) -> bool:
    if type(fact) is NoticeRecorded:
        known, name = fact.known or date.min, f"notice {fact.notice.id}"
    elif type(fact) is ListRecorded:
        known, name = fact.known, fact.name
    else:
        return False
    # One from an earlier import was at hand, even if it gives a later day as that of its announcement.
    return known >= moment[0] and (facts.import_of(name), known) > (moment[1], moment[0])


@exact
def levels_of(family: IndexFamily) -> Levels:
    """Unrounded."""
    indices, found = family.indices, Levels()
    for index, bmv in indices.bmv.items():
        base, value = indices.definitions[index].rules().base_value, indices.market_values[index]
        ratios = bmv.held or (value / bmv.price, value / bmv.total_return)
        found[index] = ratios[0] * base, ratios[1] * base
    return found


@exact
def overtaken(
    family: IndexFamily,
    facts: PastFacts,
    waiting: set[str],
    day: date,
    levels_as_known: Callable[[str, Moment], Levels],
) -> list[str]:
    """Those of the `waiting` corrections that are due, and would hide a mistake that came to light after them.

    If that mistake moves only the total return, the correction stands and its total return moves in proportion.
    """
    calendar, left_out = family.notices.calendar(), []
    waiting &= family.notices.open.keys()
    for item in map(family.notices.open.__getitem__, sorted(waiting)):
        notice = item.notice
        if type(notice) is not n.LevelCorrection or adjustment_date(calendar, notice) > day:
            continue
        now = levels_of(family).get(notice.index)
        then = now and levels_as_known(notice.id, struck_at(calendar, facts, notice.id, day)).get(notice.index)
        if now and then and as_level(now[0]) != as_level(then[0]):
            left_out.append(notice.id)
        elif now and then and notice.total_return and now[1] != then[1]:
            moved = notice.model_copy(update={"total_return": rounded(notice.total_return * now[1] / then[1], 12)})
            family.notices.expect(OpenNotice(moved, item.known, item.role))
    return left_out
