"""Rewrites the recorded facts as if each had been known, correctly, in time."""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.events import notices as n
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import MarketOpened
from indexledger.domain.events.facts import (
    ClosesRecorded,
    Fact,
    IndexDefined,
    ListRecorded,
    NoticeRecorded,
    SecurityRecorded,
)
from indexledger.domain.rules.lists.statements import told_in_time
from indexledger.domain.rules.morning.treatments import known_in_time
from indexledger.domain.rules.opening.corrections import corrected_definition, corrected_security
from indexledger.domain.values.arithmetic import to_units
from indexledger.domain.values.business_days import Calendar, Closure
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import NONE

from .first_effect import first_effect, first_effect_of_list
from .versions import versions_of, versions_up_to

Placed = tuple[int, Event]  # an event, after its position in the log


class Hindsight:
    """Gives each notice's last version on its proper date, with the corrected prices and opening figures.

    It goes on from `family`, which is restated up to some close, or is empty. `told` is the notices, lists and opening
    that the log has after that close. Each fact keeps its place in the log, unless it must come sooner to be in time.
    `ahead` is the positions of those that came sooner: the family has had them, and it grows as more are given.

    An index's definition among `told` is a what-if's. It counts from its start, in place of any that the log has.
    """

    def __init__(self, family: IndexFamily, facts: PastFacts, told: Iterable[Placed], ahead: Iterable[int]) -> None:
        self.ahead = set(ahead)
        self.superseded: list[str] = []  # the ids of notices that the family may hold open, and that no longer count
        self._start = family.start or date.max
        self._waiting: dict[int, Fact] = {}
        self._latest: list[tuple[date, int]] = []  # the close by which each waiting fact must have been given
        self._prices: dict[date, dict[str, n.PriceCorrection]] = {}
        self._starts: dict[str, n.StartCorrection] = {}
        self._supposed: set[str] = set()  # the indices that a what-if defines
        chains, lists = self._read(facts, told)
        self._calendar = _calendar_with(family, [chain for _, chain in chains.values()])
        for position, fact in lists.values():
            self._wait(position, told_in_time(fact, self._start), first_effect_of_list(fact, self._start))
        for name in list(chains):
            position, chain = chains.pop(name)  # so that the recorded facts and their rewrites are not all held at once
            self.superseded += [fact.notice.id for fact in chain[:-1]]
            self._take_last_version(position, chain)
        for name in self.superseded:
            family.notices.price_corrections.pop(name, None)
        for notice in (
            notice for day in self._prices.values() for notice in day.values() if notice.traded_value is not None
        ):
            family.notices.price_corrections[notice.id] = f"{notice.date} {notice.code}"  # for the reviews to read
        self._latest.sort(reverse=True)

    def _read(
        self, facts: PastFacts, told: Iterable[Placed]
    ) -> tuple[dict[str, tuple[int, list[NoticeRecorded]]], dict[str, tuple[int, ListRecorded]]]:
        chains: dict[str, tuple[int, list[NoticeRecorded]]] = {}
        lists: dict[str, tuple[int, ListRecorded]] = {}
        for position, fact in told:
            if type(fact) is NoticeRecorded:
                revised = fact.notice.revises
                earlier = chains.pop(revised)[1] if revised in chains else versions_up_to(facts, revised)
                chains[fact.notice.id] = position, [*earlier, fact]
            elif type(fact) is ListRecorded:
                lists[fact.name] = position, fact
            elif type(fact) is MarketOpened:
                self._start = fact.date
            elif type(fact) is IndexDefined:
                self._supposed.add(fact.definition.id)
                start = fact.definition.start
                self._wait(position, fact, date.min if start <= self._start else start)
        return chains, lists

    def _wait(self, position: int, fact: Fact, latest: date) -> None:
        if position not in self.ahead:
            self._waiting[position] = fact
            self._latest.append((latest, position))

    def _take_last_version(self, position: int, chain: list[NoticeRecorded]) -> None:
        notice: n.Notice | None = chain[-1].notice
        if chain[-1].acts and len(chain) > 1:
            notice = versions_of(self._calendar, chain, self._start)[-1].notice
        if notice and notice.revises:
            notice = notice.model_copy(update={"revises": None})
        if type(notice) is n.PriceCorrection:
            self._prices.setdefault(notice.date, {})[notice.code] = notice
        elif type(notice) is n.OpeningCorrection:
            self._wait(position, SecurityRecorded(date=self._start, security=corrected_security(notice)), date.min)
        elif type(notice) is n.StartCorrection:
            self._starts[notice.index] = notice
        elif type(notice) is n.LevelCorrection and notice.index in self._supposed:
            self.superseded.append(notice.id)  # it names a level of the index as that was defined before
        elif isinstance(notice, n.Action):
            fact = NoticeRecorded.unchecked(notice=notice, known=known_in_time(self._calendar, notice), acts=True)
            self._wait(position, fact, first_effect(self._calendar, notice))
        elif isinstance(notice, n.CalendarNotice):
            self._wait(position, NoticeRecorded(notice=notice, known=chain[-1].known, acts=False), date.min)

    def facts(self, rest: Iterable[Placed]) -> Iterator[tuple[int, Fact]]:
        """`rest` is the indices, securities and closes that the log has after the family's close."""
        in_order = sorted(self._waiting, reverse=True)
        for position, fact in rest:
            while in_order and in_order[-1] < position:
                if (earlier := in_order.pop()) in self._waiting:
                    yield earlier, self._waiting.pop(earlier)
            if type(fact) is ClosesRecorded:
                while self._latest and self._latest[-1][0] <= fact.date:
                    if (later := self._latest.pop()[1]) in self._waiting:
                        self.ahead.add(later)
                        yield later, self._waiting.pop(later)
                yield position, _corrected(fact, self._prices[fact.date]) if fact.date in self._prices else fact
            elif type(fact) is IndexDefined and fact.definition.id in self._supposed:
                continue
            elif type(fact) is IndexDefined and (correction := self._starts.get(fact.definition.id)):
                yield position, IndexDefined(definition=corrected_definition(fact.definition, correction))
            elif isinstance(fact, Fact):
                yield position, fact
        yield from sorted(self._waiting.items())


def _calendar_with(family: IndexFamily, chains: list[list[NoticeRecorded]]) -> Calendar:
    """Also tells the family of the withdrawn closures, since a review's result may be dated by one."""
    standing = []
    for chain in chains:
        for fact in chain:
            if type(closure := fact.notice) is n.MarketClosure and fact is chain[-1]:
                standing.append(Closure(closure.date, fact.known or date.min))
            elif type(closure) is n.MarketClosure:
                family.notices.take_closure(closure.id, Closure(closure.date, withdrawn=date.min))
    return Calendar([*family.notices.closures.values(), *standing])


def _corrected(closes: ClosesRecorded, corrections: dict[str, n.PriceCorrection]) -> ClosesRecorded:
    keys = np.array([code_key(code) for code in corrections])
    codes = np.union1d(closes.codes, keys)
    columns = {"codes": codes}
    for name in ("closes", "quotes", "traded_values"):
        columns[name] = np.full(len(codes), NONE)
        columns[name][np.searchsorted(codes, closes.codes)] = getattr(closes, name)
    rows = np.searchsorted(codes, keys)
    columns["closes"][rows] = [to_units(correction.price) for correction in corrections.values()]
    columns["quotes"][rows] = NONE
    for row, correction in zip(rows, corrections.values(), strict=True):
        if correction.traded_value is not None:
            columns["traded_values"][row] = correction.traded_value
    return closes.model_copy(update=columns)
