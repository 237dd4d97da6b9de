"""Sorts the notices that a morning must look at: those that act today, and those that call for catching up."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from indexledger.domain.aggregate.notice_book import OpenNotice
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Cause
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.treatments import TREATMENTS, adjustment_date, known_in_time

from .versions import in_force, is_same, versions_in

CAUGHT_UP = "so caught up at the reference price [A]"
_REVISED = "Composite guidebook III.1.3): no retroactive change"


class VersionChange(NamedTuple):
    """From this morning the ledger goes by `after` in place of `before`, and that bears on days already closed."""

    first: str  # the id of the notice's first version
    before: n.Action | None
    after: n.Action | None
    cause: Cause

    def versions(self) -> list[n.Action]:
        return [notice for notice in (self.before, self.after) if notice]


def sort_due(
    draft: Draft, items: Iterable[OpenNotice], *, in_time: bool = False
) -> tuple[list[n.Action], list[VersionChange]]:
    """Also settles each notice that is replaced or caught up, and gives a role to each that must wait.

    With `in_time` nothing is caught up, so a notice acts today if the ledger never opened its own day.
    """
    family, today, changes, seen = draft.family, [], [], set()
    after: n.Action | None
    for item in items:
        first = family.notices.origins.get(item.notice.id, item.notice.id)
        if first not in family.notices.revised_by:
            after, change = item.action, None
        elif first not in seen:
            seen.add(first)
            after, change = _read_versions(draft, first)
        else:
            continue
        if after:
            day = adjustment_date(draft.calendar, after)
            if day == draft.day or (day < draft.day and (in_time or isinstance(after, n.IndexAction))):
                today.append(after)
            elif day < draft.day:
                draft.settled[after.id] = "acted late" if day > (family.start or draft.day) else "in opening figures"
            if not change and (after.id in draft.settled or _known_too_late(draft, after)):
                rule = f"{TREATMENTS[after.kind].rule}; known late, {CAUGHT_UP}"
                change = VersionChange(first, None, after, Cause(after.kind, after.id, rule))
        changes += [change] if change else []
    return today, changes


def _known_too_late(draft: Draft, notice: n.Action) -> bool:
    """Whether a notice that is yet to act has only now been told, and should have had an effect already."""
    if TREATMENTS[notice.kind].matters_early is None:
        return False
    known = draft.family.notices.open[notice.id].known
    is_news = known >= (draft.family.last_close or date.max) and known > (
        known_in_time(draft.calendar, notice) or date.min
    )
    return is_news and _bears_on_the_past(draft, notice)


def _bears_on_the_past(draft: Draft, notice: n.Action | None) -> bool:
    if notice is None or isinstance(notice, n.IndexAction):
        return False
    matters_early = TREATMENTS[notice.kind].matters_early
    return adjustment_date(draft.calendar, notice) < draft.day or bool(matters_early and matters_early(draft, notice))


def _read_versions(draft: Draft, first: str) -> tuple[n.Action | None, VersionChange | None]:
    """The version that is in force, if it has yet to act; and the change of version, if that bears on the past."""
    family, versions = draft.family, versions_in(draft, draft.facts.recorded_notice(first))
    was = in_force(family, versions, family.last_close or draft.day) if family.start else None
    now = in_force(family, versions, draft.day)
    if now is None:
        return None, None
    before, after = was.notice if was else None, now.notice
    had_acted = bool(was and draft.role(was.id) != "new")
    at = versions.index(now)
    for version in versions[:at]:
        if version.id != now.id and (role := draft.role(version.id)):
            draft.settled[version.id] = "corrected" if role == "correction" else "replaced"
    for version in versions[at + 1 :]:
        if draft.role(version.id) == "unread" and family.notices.open[version.id].known < draft.day:
            draft.roles[version.id] = "correction"
    change = None
    # Dividends and plans name their notice, so a new id alone would leave them unlike a rerun's.
    differs = not is_same(draft.calendar, before, after) or (before and after and before.id != after.id)
    if was and differs and any(_bears_on_the_past(draft, one) for one in (before, after)):
        kind = next(notice.kind for notice in (before, after) if notice)
        rule = f"{_REVISED}; {'revised' if after else 'withdrawn'}, {CAUGHT_UP}"
        change = VersionChange(first, before, after, Cause(kind, now.id, rule))
    if not now.whole or draft.role(now.id) is None:
        return None, change
    if after is None:
        draft.settled[now.id] = "withdrew"
    elif had_acted and adjustment_date(draft.calendar, after) < draft.day:
        draft.settled[now.id] = "corrected"
    else:
        draft.roles |= {} if draft.role(now.id) == "new" else {now.id: "new"}
        return after, change
    return None, change
