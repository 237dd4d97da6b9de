"""Where to find everything that has ever borne on a stock, so that the rules can be run again for it alone."""

import datetime as dt
from collections.abc import Collection, MutableMapping
from dataclasses import dataclass, field
from decimal import Decimal

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events.decisions import (
    DayOpened,
    Decision,
    IndexStarted,
    PhasingDecided,
    ReviewDecided,
    newcomer_key,
)
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.notices import Notice
from indexledger.domain.events.records import Candidate, Membership

EVERY_STOCK = ""


@dataclass(frozen=True)
class RecordedReview:
    """What an October review decided, without the figures behind it."""

    date: dt.date
    subject: str
    effective: dt.date
    outcomes: dict[str, str]  # by code: "in", "out" or a tier
    caps: dict[str, Decimal] | None  # the ratios below 1; None if no cap was struck


@dataclass
class Timeline:
    # The first version of each notice, under every code that any of its versions names
    notices: MutableMapping[str, tuple[str, ...]] = field(default_factory=dict)
    lists: dict[str, tuple[str, dt.date]] = field(default_factory=dict)
    starts: dict[str, dt.date] = field(default_factory=dict)
    ends: dict[str, dt.date] = field(default_factory=dict)
    caught_up: dict[str, dt.date] = field(default_factory=dict)  # the day on which each stock last was
    # What was decided over the whole market, and so is taken as given for one stock
    scales: dict[str, Decimal] = field(default_factory=dict)
    first_members: MutableMapping[str, dict[str, Membership]] = field(default_factory=dict)
    reviews: MutableMapping[str, RecordedReview] = field(default_factory=dict)
    newcomer_tiers: dict[str, str] = field(default_factory=dict)
    large_listings: set[str] = field(default_factory=set)

    def add_notice(self, notice: Notice, first_version: str) -> None:
        for code in (EVERY_STOCK,) if notice.reaches_every_stock() else notice.codes():
            known = self.notices.get(code, ())
            if first_version == notice.id or first_version not in known:
                self.notices[code] = (*known, first_version)

    def add_list(self, fact: ListRecorded) -> None:
        self.lists[f"{fact.sort} {fact.date}"] = fact.sort, fact.date
        if fact.sort == "weights":
            self.scales.pop(fact.date.isoformat(), None)  # a corrected file is measured afresh

    def add_decision(self, event: Decision, definitions: dict[str, Definition]) -> None:
        self.scales |= event.scales
        self.caught_up |= dict.fromkeys(event.caught_up, event.date)
        self.newcomer_tiers |= event.newcomer_tiers
        if type(event) is DayOpened:
            self.ends |= dict.fromkeys(event.ended, event.date)
        elif type(event) is IndexStarted:
            self.starts |= dict.fromkeys(event.bmv, event.date)
            for index in event.bmv:
                if definitions[index].top or definitions[index].cap:
                    self.first_members[index] = {
                        s.code: s.memberships[index] for s in event.stocks if index in s.memberships
                    }
        elif type(event) is ReviewDecided and event.review == "october":
            self.reviews[f"{event.date} {event.subject}"] = result_of(
                event.date, event.subject, event.effective, event.candidates, preview=bool(event.preview)
            )
        elif type(event) in (ReviewDecided, PhasingDecided):
            for code, plans in event.plans.items():
                for plan in plans:
                    if plan.arrival and plan.tier:
                        self.newcomer_tiers[newcomer_key(code, plan.arrival.since)] = plan.tier
                    if plan.arrival and plan.arrival.phase:
                        self.large_listings.add(newcomer_key(code, plan.arrival.since))


def result_of(
    day: dt.date, subject: str, effective: dt.date, candidates: Collection[Candidate], *, preview: bool
) -> RecordedReview:
    # TOPIX has candidates in every year for its cap, but selects only in those of the second stage.
    outcomes = {one.code: one.after for one in candidates if subject != TOPIX or one.traded_ratio is not None}
    ratios = {one.code: one.cap_ratio for one in candidates if one.cap_ratio is not None}
    caps = {code: ratio for code, ratio in ratios.items() if ratio != 1} if ratios else None
    return RecordedReview(day, subject, effective, {} if preview else outcomes, caps)
