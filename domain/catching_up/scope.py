"""What must be worked out again together: the stocks that notices tie to each other, and the notices on them."""

from collections.abc import Iterable
from datetime import date

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.timeline import EVERY_STOCK, KnownList
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.decisions import opening_key
from indexledger.domain.rules.morning.draft import Draft

from .versions import in_force, recorded_versions, versions_in


def tied_to(draft: Draft, codes: Iterable[str]) -> set[str]:
    """The codes, and all that a merger, spin-off, succession or change of code links them to, in any known version."""
    family, found, waiting = draft.family, set(), list(codes)
    while waiting:
        if (code := waiting.pop()) not in found:
            found.add(code)
            ties = family.timeline.ties.intersection(family.timeline.notices.get(code, ()))
            for first in draft.facts.recorded_notices(ties):
                chain = recorded_versions(family, draft.facts, first)
                known = (fact.notice for fact in chain if (fact.known or date.min) <= draft.known_by)
                named = [other for notice in known if not notice.reaches_every_stock() for other in notice.codes()]
                waiting += named if code in named else ()
    return found


def every_stock(draft: Draft) -> set[str]:
    return draft.family.codes.known | (draft.family.timeline.notices.keys() - {EVERY_STOCK})


def filed_under(family: IndexFamily, codes: Iterable[str]) -> list[str]:
    """The first version of each notice that may bear on these stocks."""
    filed = family.timeline.notices
    return list(dict.fromkeys(first for code in (EVERY_STOCK, *sorted(codes)) for first in filed.get(code, ())))


class InForce:
    """Gives the versions that a draft goes by, of notices named by their first. `instead` overrides some."""

    def __init__(self, draft: Draft, *, latest: bool = False) -> None:
        """With `latest`, the last recorded version counts whether or not it has come due."""
        self._draft, self._latest = draft, latest
        self._known: dict[str, n.Action | None] = {}
        self.instead: dict[str, n.Action | None] = {}

    def __call__(self, firsts: Iterable[str]) -> list[n.Action]:
        draft, firsts = self._draft, list(firsts)
        for fact in draft.facts.recorded_notices(first for first in firsts if first not in self._known):
            versions = versions_in(draft, fact)
            version = versions[-1] if self._latest else in_force(draft.family, versions, draft.day)
            self._known[fact.notice.id] = version.notice if version else None
        return [notice for first in firsts if (notice := self.instead.get(first, self._known[first]))]

    def on(self, codes: Iterable[str]) -> list[n.Action]:
        return self(filed_under(self._draft.family, codes))


def lists_in_force(family: IndexFamily) -> list[KnownList]:
    """Every list but those that are recorded and yet to act. One that an index opened from always counts."""
    openings = {(index, family.timeline.starts.get(index)) for index in family.timeline.opened_from}
    openings |= {(index, family.start) for index in family.statements.opening}
    waiting = {fact.name for fact in family.statements.lists if (fact.index_id, fact.date) not in openings}
    return [one for one in family.timeline.lists.values() if one.name not in waiting]


def has_unmeasured_weights(draft: Draft, lists: Iterable[KnownList]) -> bool:
    """A holdings file's scale is read off all its stocks, so until it has one no stock can be worked out alone."""
    family, measured = draft.family, draft.family.timeline.scales | draft.scales
    opening = str(family.start) if family.statements.opening.get(TOPIX) == "weights" else ""
    return any(
        one.scale_name not in ("", opening)
        and one.scale_name not in measured
        and one.date < (family.last_close or one.date)
        for one in lists
    ) or any(opening_key(*one) not in measured for one in family.timeline.opened_from.items())
