"""The fields of a decision that are stored under another name than the code gives them."""

from dataclasses import fields
from operator import attrgetter
from typing import Any

from indexledger.domain.events.records import PastDividend, Stock

_STORED = {"memberships": "places", "holdings": "lines", "histories": "dossiers"}


class _Records:
    """Renames the fields of one class of record."""

    def __init__(self, kind: Any) -> None:
        names = [field.name for field in fields(kind)]
        self._values, self._stored = attrgetter(*names), [_STORED.get(name, name) for name in names]
        self._renamed = [name for name in names if name in _STORED]

    def to_stored(self, records: Any) -> list[dict[str, Any]]:
        return [dict(zip(self._stored, self._values(record), strict=True)) for record in records]

    def from_stored(self, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
        for record in records:
            for name in self._renamed:
                if _STORED[name] in record:
                    record[name] = record.pop(_STORED[name])
        return records


_RECORDS = {"stocks": _Records(Stock), "dividends": _Records(PastDividend)}
_IN_CODE = {stored: name for name, stored in _STORED.items()}


def to_stored(decision: dict[str, Any]) -> dict[str, Any]:
    return {
        _STORED.get(name, name): _RECORDS[name].to_stored(value) if name in _RECORDS else value
        for name, value in decision.items()
    }


def from_stored(decision: dict[str, Any]) -> dict[str, Any]:
    return {
        _IN_CODE.get(name, name): _RECORDS[name].from_stored(value) if name in _RECORDS else value
        for name, value in decision.items()
    }
