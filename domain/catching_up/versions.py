"""Which version of a notice the ledger goes by on each day: Composite guidebook III.1.3), with mechanics [A].

A revision of a notice that has not acted simply replaces it. Otherwise its figures come due at the cut-off month-end
of the day on which it is known, and all else on the next business day. Its `effective` overrides both.
"""

from collections.abc import Container, Sequence
from datetime import date
from typing import NamedTuple

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import NoticeRecorded
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.treatments import adjustment_date
from indexledger.domain.values.business_days import Calendar


class Version(NamedTuple):
    """From the morning `due`, the ledger goes by `notice`; by none, after a withdrawal."""

    id: str
    due: date
    notice: n.Action | None
    whole: bool = True  # False while the figures are still those of the version before


def recorded_versions(family: IndexFamily, facts: PastFacts, first: NoticeRecorded) -> list[NoticeRecorded]:
    chain = [first]
    while following := family.notices.revised_by.get(chain[-1].notice.id):
        chain.append(facts.recorded_notice(following))
    return chain


def versions_up_to(facts: PastFacts, last: str | None) -> list[NoticeRecorded]:
    chain = []
    while last:
        chain.append(facts.recorded_notice(last))
        last = chain[-1].notice.revises
    return chain[::-1]


def versions_of(
    calendar: Calendar, chain: Sequence[NoticeRecorded], start: date, skipped: Container[str] = ()
) -> list[Version]:
    """A notice's recorded versions in the order in which they take over. `start` is the ledger's opening day."""
    versions: list[Version] = []
    for fact in chain:
        new, known = fact.notice, fact.known or date.min
        morning = calendar.after(known) if fact.known else date.min
        action = new if isinstance(new, n.Action) else None
        old = _latest(versions, known)
        if old is None or not start < adjustment_date(calendar, old) < morning:
            versions.append(Version(new.id, morning, action))
        elif (effective := _overriding_day(calendar, old, new, known)) is not None:
            own = old.effective if action and action.date == old.date else None
            versions.append(
                Version(new.id, max(effective, morning), action and action.model_copy(update={"effective": own}))
            )
        elif old.id in skipped:
            versions.append(Version(new.id, morning, action))
        else:
            versions += _in_two_parts(calendar, _latest(versions, morning) or old, new, known)
    return versions


def _latest(versions: list[Version], day: date) -> n.Action | None:
    return next((version.notice for version in reversed(versions) if version.due <= day), None)


def _overriding_day(calendar: Calendar, old: n.Action, new: n.Notice, known: date) -> date | None:
    """The revision's `effective`, unless that is plainly the adjustment date of the notice itself."""
    effective = new.effective if isinstance(new, n.Action | n.Withdrawal) else None
    if effective and isinstance(new, n.Action):
        repeated_or_past = old.effective and (effective == old.effective or effective <= known)
        postponed = known < new.date <= effective
        yet_to_enter = isinstance(old, n.Listing) and known < (old.effective or calendar.month_end(old.date, 1))
        if repeated_or_past or postponed or yet_to_enter:
            return None
    return effective and calendar.roll(effective)


def _in_two_parts(calendar: Calendar, old: n.Action, new: n.Notice, known: date) -> list[Version]:
    """Everything but the figures on the next business day, and the figures at the cut-off month-end."""
    morning, action = calendar.after(known), new if isinstance(new, n.Action) else None
    at_once, in_the_end = Version(new.id, morning, action), Version(new.id, calendar.cut_off_month_end(known), action)
    if not old.FIGURES or (action is None and old.new_codes()):
        return [at_once]
    if action is None:
        interim = old.model_copy(update={"other": None}) if len(old.codes()) > 1 else old
    elif action.FIGURES != old.FIGURES or action.stock() != old.stock():
        return [at_once]
    else:
        interim = action.model_copy(update={name: getattr(old, name) for name in ("announced", *old.FIGURES)})
        if adjustment_date(calendar, interim) >= morning or is_same(calendar, interim, action):
            return [at_once]
    return (
        [in_the_end]
        if is_same(calendar, interim, old)
        else [Version(new.id, morning, interim, whole=False), in_the_end]
    )


def is_same(calendar: Calendar, one: n.Action | None, other: n.Action | None) -> bool:
    if one is None or other is None:
        return one is other
    same_day = adjustment_date(calendar, one) == adjustment_date(calendar, other)
    return same_day and one.kind == other.kind and one.substance() == other.substance()


def in_force(family: IndexFamily, versions: list[Version], day: date) -> Version | None:
    """The version for that morning. One that a recorded decision has taken up is in force whatever its timing."""
    for version in reversed(versions):
        item = family.notices.open.get(version.id)
        taken_up = item is None or (item.role == "new" and item.notice.revises)
        if version.due <= day or (version.whole and taken_up):
            return version
    return None


def versions_in(draft: Draft, first: NoticeRecorded) -> list[Version]:
    family = draft.family
    chain = recorded_versions(family, draft.facts, first)
    return versions_of(draft.calendar, chain, family.start or draft.day, family.notices.skipped)
