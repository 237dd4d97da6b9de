"""The aggregate's plain parts, each about one subject."""

import copy
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass, field, fields
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.events.facts import ListRecorded, SecurityRecorded
from indexledger.domain.events.records import Bmv, PastDividend, Plan, Reuse, Stock, StockHistory, TradableDecision

_Part = TypeVar("_Part")


@dataclass
class Statements:
    """Tables that state how things stand on a day."""

    securities: dict[str, SecurityRecorded] = field(default_factory=dict)  # until the market opens
    lists: list[ListRecorded] = field(default_factory=list)  # not yet in force
    latest_weights: date | None = None
    # The sort of file that each index opened from, if the market opened from holdings files and not from securities
    opening: dict[str, str] = field(default_factory=dict)
    is_settled: bool = False  # whether `opening` is; a rerun's few stocks may have no securities among them

    @property
    def from_weights(self) -> bool:
        return bool(self.opening)

    def opening_file(self, index: str, day: date) -> ListRecorded | None:
        """The holdings file that states the index at that close: the administrator's before a fund's."""
        found = [fact for fact in self.lists if (fact.index_id, fact.date) == (index, day)]
        return min(found, key=lambda fact: (not fact.is_of_its_close, fact.sort == "fund"), default=None)


@dataclass
class Codes:
    known: set[str] = field(default_factory=set)
    renamed: dict[str, str] = field(default_factory=dict)  # today's code, by each former one
    reused: dict[str, Reuse] = field(default_factory=dict)


@dataclass
class StockRecords:
    """What is kept on each stock beside its holdings: its past, and what is planned for it."""

    replaced: MutableMapping[str, dict[str, Stock | None]] = field(default_factory=dict)  # by ISO date
    histories: MutableMapping[str, StockHistory] = field(default_factory=dict)
    dividends: MutableMapping[str, tuple[PastDividend, ...]] = field(default_factory=dict)
    # All that each stock has paid, by its indices' ids with spaces between
    dividends_paid: MutableMapping[str, dict[str, Decimal]] = field(default_factory=dict)
    plans: dict[str, tuple[Plan, ...]] = field(default_factory=dict)
    tradable: dict[str, tuple[TradableDecision, ...]] = field(default_factory=dict)


@dataclass
class Indices:
    definitions: dict[str, Definition] = field(default_factory=dict)
    complete: set[str] = field(default_factory=set)  # those whose whole membership is known
    bmv: dict[str, Bmv] = field(default_factory=dict)  # of those being calculated
    market_values: dict[str, Decimal] = field(default_factory=dict)
    reviewed: dict[str, int] = field(default_factory=dict)  # the year of each subject's last October review


def copied(part: _Part, **changes: Any) -> _Part:
    """A part with tables of its own. What is in them never changes, and is shared."""
    names = (one.name for one in fields(part))  # type: ignore[arg-type]
    return type(part)(**{name: copy.copy(getattr(part, name)) for name in names if name not in changes}, **changes)


def agree(one: Mapping[str, Any], other: Mapping[str, Any], key: str) -> bool:
    """Whether two tables have the same entry. A snapshot's have `entries` as text, which spares parsing equal ones."""
    texts = [getattr(table, "entries", table).get(key) for table in (one, other)]
    return texts[0] == texts[1] or one.get(key) == other.get(key)
