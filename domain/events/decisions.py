"""Decisions: what the rules made of the facts, and the levels that were then published."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from .base import Column, Event
from .records import (
    Adjustment,
    Bmv,
    Candidate,
    Level,
    PastDividend,
    Plan,
    Reuse,
    Scope,
    Stock,
    StockHistory,
    TradableDecision,
)

# An open notice is a revision not yet read, one waiting to act, or one waiting to correct what acted.
Role = Literal["unread", "new", "correction"]
ReviewKind = Literal["october", "monthly", "rebalance"]  # the monthly one gives a newcomer to TOPIX its tier
Outcome = Literal["acted", "acted late", "in opening figures", "replaced", "skipped", "corrected", "withdrew"]


class Decision(Event):
    """What the rules decided. It holds the new value of everything that changed, so replaying it runs no rule."""

    date: dt.date
    edition: int
    stocks: tuple[Stock, ...] = ()
    reference_prices: dict[str, Decimal] = {}
    plans: dict[str, tuple[Plan, ...]] = {}
    histories: dict[str, StockHistory] = {}
    dividends: tuple[PastDividend, ...] = ()
    tradable: dict[str, tuple[TradableDecision, ...]] = {}
    renamed: dict[str, str] = {}
    reused: dict[str, Reuse | None] = {}
    roles: dict[str, Role] = {}
    settled: dict[str, Outcome] = {}
    scales: dict[str, Decimal] = {}  # of each holdings file that came into force: see `ListRecorded.scale_name`
    newcomer_tiers: dict[str, str] = {}  # of monthly reviews that were held late, by `newcomer_key`
    caught_up: tuple[str, ...] = ()  # the stocks whose past is now known to have been otherwise
    caught_up_from: dt.date | None = None  # the first morning of that past, if the whole market was caught up


class MarketOpened(Decision):
    TOPIC = "market.opened"
    complete: tuple[str, ...]  # the indices whose whole membership the opening figures give


class IndexStarted(Decision):
    TOPIC = "index.started"
    bmv: dict[str, Bmv]


class DayOpened(Decision):
    TOPIC = "day.opened"
    adjustments: tuple[Adjustment, ...]
    bmv: dict[str, Bmv]
    ended: tuple[str, ...]


class PhasingDecided(Decision):
    TOPIC = "phasing.decided"


class ReviewDecided(Decision):
    TOPIC = "review.decided"
    review: ReviewKind
    subject: str  # an index id, or "size" for all the size indices
    base_date: dt.date
    effective: dt.date
    note: str
    scopes: tuple[Scope, ...]
    candidates: tuple[Candidate, ...]  # none if the ledger lacked what the review needs
    preview: bool | None = None  # True if it rests on too little to change any member


class LevelsPublished(Event):
    TOPIC = "levels.published"
    date: dt.date
    levels: tuple[Level, ...]
    carried_codes: Column  # the constituents that count at their reference price
    carried_prices: Column


def newcomer_key(company: str, since: dt.date) -> str:
    """Names a stock's monthly review: there is one for the month in which it was listed or transferred."""
    return f"{company} {since:%Y-%m}"


def opening_key(index: str, sort: str) -> str:
    """Names the scale at which an index opened from that sort of holdings file."""
    return f"opening {index} {sort}"
