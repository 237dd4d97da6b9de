"""What the ledger and an import already say of a stock, so that a vendor's table does not say it a second time."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from indexledger.domain.catching_up.versions import recorded_versions

from .state import ImportState

Fields = dict[str, Any]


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

    def stands(self, name: str) -> bool:
        return name not in self._state.inputs.revised and name not in self._state.family.notices.revised_by

    def naming(self, code: str) -> list[Fields]:
        family, archive = self._state.family, self._state.archive
        firsts = map(archive.recorded_notice, family.timeline.notices.get(code, ()))
        latest = (recorded_versions(family, archive, first)[-1].notice for first in firsts)
        recorded = [dict(one) for one in latest if one.kind in self._kinds and code in one.codes()]
        return [fields for fields in (*recorded, *self._given[code]) if self.stands(fields["id"])]
