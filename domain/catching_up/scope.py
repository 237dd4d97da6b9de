"""What must be worked out again together: the stocks that notices tie to each other, and the notices on them."""

from collections.abc import Iterable
from datetime import date

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.timeline import EVERY_STOCK
from indexledger.domain.events import notices as n
from indexledger.domain.rules.morning.draft import Draft

from .versions import in_force, recorded_versions, versions_in

InForce = dict[str, n.Action | None]


def tied_to(draft: Draft, codes: Iterable[str]) -> set[str]:
    """The codes, and all that a merger, spin-off, succession or change of code links them to, in any version."""
    family, found, waiting = draft.family, set(), list(codes)
    while waiting:
        if (code := waiting.pop()) not in found:
            found.add(code)
            for first in family.timeline.notices.get(code, ()):
                for fact in recorded_versions(family, draft.facts, draft.facts.recorded_notice(first)):
                    if (fact.known or date.min) <= draft.known_by and not fact.notice.reaches_every_stock():
                        waiting += fact.notice.codes()
    return found


def every_stock(draft: Draft) -> set[str]:
    return draft.family.codes.known | (draft.family.timeline.notices.keys() - {EVERY_STOCK})


def notices_on(draft: Draft, codes: Iterable[str], known: InForce | None = None) -> InForce:
    """The version in force of each notice that bears on these stocks, by the id of its first version.

    `known` is a cache, which holds for one draft.
    """
    family, known = draft.family, {} if known is None else known
    firsts = dict.fromkeys(
        first for code in (EVERY_STOCK, *sorted(codes)) for first in family.timeline.notices.get(code, ())
    )
    for fact in draft.facts.recorded_notices(first for first in firsts if first not in known):
        version = in_force(family, versions_in(draft, fact), draft.day)
        known[fact.notice.id] = version.notice if version else None
    return {first: known[first] for first in firsts}


def lists_in_force(family: IndexFamily) -> list[tuple[str, date]]:
    """Every list but those that are recorded and yet to act. The opening weight file always counts."""
    waiting = {
        (fact.sort, fact.date)
        for fact in family.statements.lists
        if not (family.statements.from_weights and fact.date == family.start)
    }
    return [one for one in family.timeline.lists.values() if one not in waiting]
