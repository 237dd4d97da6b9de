"""Looking ahead: the mornings to come, run on a copy of the aggregate at today's prices."""

from collections.abc import Iterator
from datetime import date

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.calculator import Calculator
from indexledger.domain.catching_up.versions import recorded_versions
from indexledger.domain.edition import EDITION
from indexledger.domain.events import notices as n
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import DayOpened
from indexledger.domain.events.facts import ClosesRecorded
from indexledger.domain.events.remarks import WarningRaised
from indexledger.domain.rules.membership.transitions import stage
from indexledger.domain.rules.morning.draft import Draft, Inapplicable
from indexledger.domain.rules.morning.rebalances import next_period


def forecaster(family: IndexFamily, facts: PastFacts) -> Calculator:
    return Calculator(family, facts, lambda event, source: None, forecast=True)


def last_evening(family: IndexFamily, facts: PastFacts) -> Draft:
    """A draft to read the aggregate through, under the whole calendar."""
    assert family.last_close
    return Calculator(family, facts, lambda event, source: None).draft(family.last_close, evening=True)


def mornings_ahead(calculator: Calculator, *, plans: bool) -> Iterator[DayOpened]:
    family, calendar = calculator.family, calculator.calendar()
    day = family.last_close
    equal = (one.rules() for one in family.indices.definitions.values() if one.weighting == "equal")
    rebalanced = max((next_period(rules, day) for rules in equal if day), default=date.min)
    while day and family.start:
        in_transition = family.records.tradable and stage(calendar, day) < 10
        planned = family.records.plans or family.statements.lists or in_transition or family.morning_edition < EDITION
        if not (family.notices.open or (plans and (planned or day < rebalanced))):
            return
        day = calendar.after(day)
        yield calculator.open_day(day)
        family.last_close = day


def try_ahead(
    family: IndexFamily, facts: PastFacts, notices: set[str]
) -> tuple[list[Inapplicable], list[WarningRaised]]:
    """Try these open notices on the mornings ahead. Gives those that will be skipped, and the warnings about them."""
    # The administrator's notices depend on reviews and starts that are still to come.
    next_day = family.last_close and family.notices.calendar().after(family.last_close)
    notices = {
        notice for notice in notices if not _depends_on_the_future(family, family.notices.open[notice].notice, next_day)
    }
    if not notices:
        return [], []
    revisions = {notice for notice, item in family.notices.open.items() if item.notice.revises}
    firsts = {family.notices.origins[notice] for notice in notices & revisions}
    versions = [family.notices.open[notice].notice for notice in notices]
    versions += [
        fact.notice for first in facts.recorded_notices(firsts) for fact in recorded_versions(family, facts, first)
    ]
    codes = {code for notice in versions for code in notice.codes()}
    related = notices.union(revisions, firsts, *(family.notices.open_by_code.get(code, ()) for code in codes))
    fork = family.fork({notice: family.notices.open[notice] for notice in related & family.notices.open.keys()})
    fork.morning_edition = EDITION
    warnings: list[WarningRaised] = []
    calculator = Calculator(fork, facts, lambda event, source: _keep_warning(warnings, event), forecast=True)
    for _ in mornings_ahead(calculator, plans=False):
        if notices.isdisjoint(fork.notices.open):
            break
    standing = notices - family.notices.revised_by.keys()
    skipped = {
        found.notice: found for found in calculator.inapplicable if found.notice in standing & fork.notices.skipped
    }
    return list(skipped.values()), [found for found in warnings if found.notice in standing]


def _keep_warning(warnings: list[WarningRaised], event: Event) -> None:
    if type(event) is WarningRaised:
        warnings.append(event)


def _depends_on_the_future(family: IndexFamily, notice: n.Notice, next_day: date | None) -> bool:
    if isinstance(notice, n.IndexAction):
        return notice.index not in family.started
    if isinstance(notice, n.Override) and next_day:
        return notice.date > next_day
    return isinstance(notice, n.IndexList | n.Override)


def next_morning(family: IndexFamily, facts: PastFacts) -> tuple[IndexFamily, date]:
    """The aggregate as it will stand at the next open."""
    assert family.last_close
    calculator = Calculator(family.fork(), facts, lambda event, source: None)
    calendar = calculator.calendar()
    day = calendar.after(family.last_close)
    while day in calendar.halts:
        calculator.accept(ClosesRecorded.empty(day))
        day = calendar.after(day)
    calculator.open_day(day)
    return calculator.family, day
