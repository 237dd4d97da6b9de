"""The first day on which a fact can change anything. The restated view need go back no further for it."""

from collections.abc import Iterable, Iterator
from datetime import date

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.catalogue.parts import RESTRUCTURING
from indexledger.domain.events import notices as n
from indexledger.domain.events.base import Event
from indexledger.domain.events.facts import IndexDefined, ListRecorded, NoticeRecorded
from indexledger.domain.rules.morning.treatments import adjustment_date
from indexledger.domain.values.business_days import DAY, Calendar

from .versions import versions_of, versions_up_to

_EXITS = (n.Delisting, n.DelistingDesignation, n.AlertDesignation)


def first_effect(calendar: Calendar, notice: n.Action) -> date:
    """The adjustment date, but for the kinds that a rule looks for while they are still awaited."""
    day = adjustment_date(calendar, notice)
    if type(notice) is n.SuccessorListing or type(notice) is n.CodeChange:
        return date.min
    if type(notice) is n.SegmentTransfer:
        eve = calendar.before(notice.date) if notice.date == RESTRUCTURING else notice.date
        return min(day, eve, notice.announced or day)
    if type(notice) is n.DividendFinal:
        return min(day, notice.announced)
    if type(notice) is n.ReviewResult:
        return min(day, notice.date).replace(day=1)
    return min(day, notice.date) if type(notice) in _EXITS else day


def first_effect_of_list(fact: ListRecorded, start: date) -> date:
    """A holdings file may also open its index, at the close of its date."""
    return date.min if fact.date <= start else fact.date if fact.index or fact.dated else fact.date + DAY


def first_day_changed(family: IndexFamily, facts: PastFacts, news: Iterable[Event]) -> date:
    """The earliest day that these newly recorded facts change in `family`, which was restated without them."""
    calendar, days = family.notices.calendar(), [date.max]
    for fact in news:
        if type(fact) is IndexDefined:
            days.append(fact.definition.start)
        elif type(fact) is ListRecorded:
            days.append(first_effect_of_list(fact, family.start or date.max))
        elif type(fact) is NoticeRecorded:
            chain = [*versions_up_to(facts, fact.notice.revises), fact]
            notices: list[n.Notice | None] = [version.notice for version in chain]
            if fact.acts:  # as they are applied: a revision's `effective` may be no adjustment date
                notices = [version.notice for version in versions_of(calendar, chain, family.start or date.max)]
            for notice in filter(None, notices):
                days += _days_changed(family, facts, calendar, notice)
    return min(days)


def _days_changed(family: IndexFamily, facts: PastFacts, calendar: Calendar, notice: n.Notice) -> Iterator[date]:
    if type(notice) is n.PriceCorrection:
        yield notice.date
    elif isinstance(notice, n.CalendarNotice):
        yield date.min
    elif type(notice) is n.CodeChange:
        in_use = notice.other in family.codes.known or notice.other in family.timeline.notices
        yield date.min if in_use else adjustment_date(calendar, notice)
    elif type(notice) is n.SuccessorListing:  # its predecessors stay in, whatever their own notices say
        yield adjustment_date(calendar, notice)
        codes = {family.codes.renamed.get(code, code) for code in notice.other}
        codes |= {old for old, new in family.codes.renamed.items() if new in codes}
        for name in (name for code in codes for name in family.timeline.notices.get(code, ())):
            if isinstance(leaving := facts.recorded_notice(name).notice, _EXITS):
                yield first_effect(calendar, leaving)
    elif isinstance(notice, n.Action):
        yield first_effect(calendar, notice)
