"""Where to find everything that has ever borne on a stock, so that the rules can be run again for it alone."""

import datetime as dt
from collections.abc import MutableMapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.events.decisions import (
    DayOpened,
    Decision,
    IndexStarted,
    PhasingDecided,
    ReviewDecided,
    newcomer_key,
    opening_key,
)
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.notices import NewIssue, Notice, SpinOff
from indexledger.domain.values.arithmetic import ONE

from .companies import Companies
from .verdicts import IN, RecordedReview, recorded, result_of

EVERY_STOCK = ""


class KnownList(NamedTuple):
    name: str
    date: dt.date
    scale_name: str


@dataclass
class Timeline:
    # The first version of each notice, under every code that any of its versions names
    notices: MutableMapping[str, tuple[str, ...]] = field(default_factory=dict)
    ties: set[str] = field(default_factory=set)  # those of them that are filed under more than one code
    new_codes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # that the versions of each listing have given
    lists: dict[str, KnownList] = field(default_factory=dict)
    followed: dict[str, dt.date] = field(default_factory=dict)  # the date of each index's first holdings file
    opened_from: dict[str, str] = field(default_factory=dict)  # the sort of file, of those that started from one
    starts: dict[str, dt.date] = field(default_factory=dict)
    ends: dict[str, dt.date] = field(default_factory=dict)
    caught_up: dict[str, dt.date] = field(default_factory=dict)  # the day on which each stock last was
    # Each morning on which the whole market was, with the first morning that it went back to
    market_caught_up: list[tuple[dt.date, dt.date]] = field(default_factory=list)
    level_corrections: list[tuple[str, dt.date]] = field(default_factory=list)  # the id and day of each that acted
    # What was decided over the whole market, and so is taken as given for one stock
    scales: dict[str, Decimal] = field(default_factory=dict)
    first_rankings: MutableMapping[str, RecordedReview] = field(default_factory=dict)
    reviews: MutableMapping[str, RecordedReview] = field(default_factory=dict)
    newcomer_tiers: dict[str, str] = field(default_factory=dict)
    large_listings: set[str] = field(default_factory=set)

    def add_notice(self, notice: Notice, first_version: str) -> None:
        codes = (EVERY_STOCK,) if notice.reaches_every_stock() else notice.codes()
        for code in codes:
            known = self.notices.get(code, ())
            if first_version == notice.id or first_version not in known:
                self.notices[code] = (*known, first_version)
                if len(codes) > 1 or first_version != notice.id:
                    self.ties.add(first_version)
        if notice.new_codes() and isinstance(notice, NewIssue | SpinOff):
            self.new_codes[first_version] = tuple(
                dict.fromkeys((*self.new_codes.get(first_version, ()), *notice.new_codes()))
            )

    def add_list(self, fact: ListRecorded) -> None:
        if index := fact.index_id:
            self.followed[index] = min(fact.date, self.followed.get(index, fact.date))
            self.scales.pop(fact.scale_name, None)  # a corrected file is measured afresh
            if (
                self.starts.get(index, fact.date) == fact.date
                and fact.name in self.lists
                and self.opened_from.get(index) == fact.sort
            ):
                self.scales.pop(opening_key(index, fact.sort), None)
        self.lists[fact.name] = KnownList(fact.name, fact.date, fact.scale_name)

    def add_decision(self, event: Decision, companies: Companies) -> None:
        self.scales |= event.scales
        self.opened_from |= {key.split()[1]: key.split()[2] for key in event.scales if key.startswith("opening ")}
        self.caught_up |= dict.fromkeys(event.caught_up, event.date)
        self.newcomer_tiers |= event.newcomer_tiers
        if event.caught_up_from:
            self.market_caught_up.append((event.date, event.caught_up_from))
        if type(event) is DayOpened:
            self.ends |= dict.fromkeys(event.ended, event.date)
            acted = {
                row.notice: event.date for row in event.adjustments if not row.code and row.notice in event.settled
            }
            self.level_corrections += acted.items()
        elif type(event) is IndexStarted:
            self.starts |= dict.fromkeys(event.bmv, event.date)
            for index in event.bmv:
                self._add_first_ranking(event, index, companies)
        elif type(event) is ReviewDecided and event.review != "monthly":
            dates = event.base_date, event.date, event.effective
            self.reviews[f"{event.date} {event.subject}"] = result_of(
                companies, dates, event.subject, event.candidates, preview=bool(event.preview)
            )
        elif type(event) in (ReviewDecided, PhasingDecided):
            for code, plans in event.plans.items():
                for plan in plans:
                    if plan.arrival and plan.tier:
                        self.newcomer_tiers[newcomer_key(companies.company(code), plan.arrival.since)] = plan.tier
                    if plan.arrival and plan.arrival.phase:
                        self.large_listings.add(newcomer_key(companies.company(code), plan.arrival.since))

    def _add_first_ranking(self, event: IndexStarted, index: str, companies: Companies) -> None:
        definition = companies.family.indices.definitions[index]
        if definition.top or definition.cap:
            caps = {stock.code: own.cap for stock in event.stocks if (own := stock.memberships.get(index))}
            caps = dict.fromkeys(caps, ONE) if definition.weighting == "equal" else caps
            self.first_rankings[index] = recorded(companies, (event.date,) * 3, index, dict.fromkeys(caps, IN), caps)
