"""Where each fact lies in the log, found by name in constant time however long the log is."""

from bisect import bisect_left
from datetime import date
from decimal import Decimal
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from indexledger.domain.events import notices as n
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import LevelsPublished
from indexledger.domain.events.facts import ClosesRecorded, IndexDefined, ListRecorded, NoticeRecorded, SecurityRecorded
from indexledger.domain.values.arithmetic import plain
from indexledger.domain.values.columns import Ints, nothing

_MERGE_AT = 150_000


def action_name(notice: n.Notice) -> str:
    """The same for two notices that say the same thing. A stock has one dividend a day, and one price."""
    name = dated_name(notice.kind, notice.stock(), notice.day())
    for field in _telling_fields(type(notice)):
        name += f" {plain(figure) if type(figure := getattr(notice, field)) is Decimal else figure}"
    return name


@lru_cache(maxsize=64)
def _telling_fields(kind: type[n.Notice]) -> list[str]:
    telling = ("shares", "ratio", "ffw", "liquidity", "other", "index", "segment")
    return [field for field in telling if field in kind.model_fields]


def dated_name(kind: str, code: str, day: date | None) -> str:
    return f"action {kind} {code} {day and day.toordinal()}"


def _key(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little", signed=True)


class Register:
    """Names are kept as 64-bit hashes in sorted columns, which load at once and take little room."""

    def __init__(self, keys: Ints | None = None, positions: Ints | None = None) -> None:
        self._keys = nothing(0) if keys is None else keys
        self._positions = nothing(0) if positions is None else positions
        self._recent: dict[str, int] = {}

    def note(self, event: Event, position: int) -> None:
        if type(event) is NoticeRecorded:
            self._put(action_name(event.notice), position)
            self._put(f"notice {event.notice.id}", position)
        elif type(event) is ClosesRecorded:
            self._put(f"closes {event.date}", position)
        elif type(event) is LevelsPublished and self.find(f"levels {event.date}") is None:
            self._put(f"levels {event.date}", position)
        elif type(event) is SecurityRecorded:
            self._put(f"security {event.security.code}", position)
        elif type(event) is IndexDefined:
            self._put(f"index {event.definition.id}", position)
        elif type(event) is ListRecorded:
            self._put(event.name, position)

    def find(self, name: str) -> int | None:
        if name in self._recent or not len(self._keys):
            return self._recent.get(name)
        key = _key(name)
        at = bisect_left(self._keys.data, key)  # far quicker than numpy's search, for one key
        return self._positions.item(at) if at < len(self._keys) and self._keys.item(at) == key else None

    def columns(self) -> tuple[Ints, Ints]:
        if self._recent:
            keys = np.concatenate([np.fromiter(map(_key, self._recent), np.int64), self._keys])
            positions = np.concatenate([np.fromiter(self._recent.values(), np.int64), self._positions])
            self._keys, first = np.unique(keys, return_index=True)
            self._positions, self._recent = positions[first], {}
        return self._keys, self._positions

    def _put(self, name: str, position: int) -> None:
        self._recent[name] = position
        if len(self._recent) >= _MERGE_AT:
            self.columns()
