"""What a level correction was struck on. It holds all that was known then, and nothing that was learnt after it."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.notice_book import OpenNotice
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.events import notices as n
from indexledger.domain.events.base import Event
from indexledger.domain.events.facts import ListRecorded, NoticeRecorded
from indexledger.domain.events.records import Adjustment
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_actions import ALREADY_CORRECTED
from indexledger.domain.rules.morning.treatments import adjustment_date
from indexledger.domain.values.arithmetic import ZERO, as_level, exact, rounded
from indexledger.domain.values.business_days import Calendar

Moment = tuple[date, datetime]  # the day on which a fact was known, and then its import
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


def offset_dividends(draft: Draft, paid: list[Paid], today: Iterable[n.Action]) -> None:
    """A corrected total return already has the dividends that were known of, so catching up must not add them again."""
    if not paid:
        return
    corrections: list[tuple[n.Notice, date]] = [(notice, draft.day) for notice in today]
    for name, day in reversed(draft.family.timeline.level_corrections):
        corrections.append((draft.facts.recorded_notice(name).notice, day))
    taken: set[tuple[int, str]] = set()
    for notice, day in corrections:
        if type(notice) is not n.LevelCorrection or not notice.total_return:
            continue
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
    lists = (one for one in draft.family.statements.lists if name == f"{one.sort} {one.date}")
    fact = draft.facts.recorded_notice(notice) if sort == "notice" else next(lists)
    return not is_learnt_after(draft.facts, fact, struck_at(draft.calendar, draft.facts, correction, day))


def is_learnt_after(facts: PastFacts, fact: Event, moment: Moment) -> bool:
    if type(fact) is NoticeRecorded:
        known, name = fact.known or date.min, f"notice {fact.notice.id}"
    elif type(fact) is ListRecorded:
        known, name = fact.known, f"{fact.sort} {fact.date}"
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
