"""What the ledger and an import already say of a stock, so that a vendor's table does not say it a second time."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

from indexledger.domain.catching_up.versions import recorded_versions
from indexledger.domain.events.notices import Notice

from .state import ImportState

Fields = dict[str, Any]


def latest_versions(state: ImportState, code: str) -> Iterator[Notice]:
    """Of the recorded notices that name a stock."""
    family, archive = state.family, state.archive
    firsts = map(archive.recorded_notice, family.timeline.notices.get(code, ()))
    latest = (recorded_versions(family, archive, first)[-1].notice for first in firsts)
    return (notice for notice in latest if code in notice.codes())


def stands(state: ImportState, name: str) -> bool:
    return name not in state.inputs.revised and name not in state.family.notices.revised_by


class StandingNotices:
    """The latest versions of the notices of some kinds: those recorded, and those that this import brings so far."""

    def __init__(self, state: ImportState, kinds: Collection[str]) -> None:
        self._state, self._kinds = state, kinds
        self._given: dict[str, list[Fields]] = defaultdict(list)
        for fields in (row.fields() for rows in state.inputs.notices.values() for row in rows):
            if fields["kind"] in kinds and "date" in fields:
                other = fields.get("other", ())
                for code in {fields.get("code", ""), *(other.split() if isinstance(other, str) else other)}:
                    self._given[code].append(fields)

    def naming(self, code: str) -> list[Fields]:
        recorded = [dict(one) for one in latest_versions(self._state, code) if one.kind in self._kinds]
        return [fields for fields in (*recorded, *self._given[code]) if stands(self._state, fields["id"])]
