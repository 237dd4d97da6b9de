"""What a review or an index's first ranking decided about each company, and which stocks that falls on today."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.catalogue.parts import TIERS, TOPIX
from indexledger.domain.events.records import Candidate
from indexledger.domain.values.arithmetic import ONE

from .companies import Companies, Lineages

IN, OUT = "in", "out"
_BEST_FIRST = (*TIERS, IN, OUT)


def best_verdict(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=_BEST_FIRST.index)


class Verdicts(NamedTuple):
    """By today's codes."""

    outcomes: dict[str, str]
    caps: dict[str, Decimal]  # the ratios below 1
    parted: set[str]  # were judged as a lesser part of another stock, and so keep the cap ratio that they have


@dataclass(frozen=True)
class RecordedReview:
    """What a review decided, by company, without the figures behind it."""

    date: dt.date
    subject: str
    effective: dt.date
    outcomes: dict[str, str]  # "in", "out" or a tier
    caps: dict[str, Decimal] | None  # the ratios below 1; None if no cap was struck
    parts: Lineages  # of the candidates that stood for several companies, largest first

    def on(self, companies: Companies) -> Verdicts:
        """A stock that stands for several companies takes their best verdict and their lowest cap ratio [A].

        If a succession or merger has been undone since, the largest part takes what was decided for the whole.
        """
        stock_of = companies.stocks_by_company()
        found, judged = Verdicts({}, {}, set()), set()
        # A rerun has a few stocks and a review thousands, so it is the stocks that are gone through.
        for company in stock_of | self.parts:
            if company not in self.outcomes and company not in (self.caps or ()):
                continue
            codes = [stock_of[part] for part in self.parts.get(company, (company,)) if part in stock_of]
            if verdict := self.outcomes.get(company):
                for code in codes if verdict == OUT else codes[:1]:
                    found.outcomes[code] = best_verdict((verdict, found.outcomes.get(code, verdict)))
            if codes and self.caps and company in self.caps:
                found.caps[codes[0]] = min(self.caps[company], found.caps.get(codes[0], ONE))
            judged.update(codes[:1])
            found.parted.update(codes[1:])
        return found._replace(parted=found.parted - judged)


def recorded(
    companies: Companies,
    dates: tuple[dt.date, dt.date, dt.date],
    subject: str,
    outcomes: Mapping[str, str],
    caps: Mapping[str, Decimal] | None,
) -> RecordedReview:
    """`dates` are the base date, the decision's and the effective one. The codes are those of the decision's day."""
    base, day, effective = dates
    names = {code: companies.company(code) for code in (*outcomes, *(caps or ()))}
    return RecordedReview(
        day,
        subject,
        effective,
        {names[code]: verdict for code, verdict in outcomes.items()},
        None if caps is None else {names[code]: ratio for code, ratio in caps.items() if ratio != ONE},
        {names[code]: own for code, own in companies.lineages(base).items() if len(own) > 1 and code in names},
    )


def result_of(
    companies: Companies,
    dates: tuple[dt.date, dt.date, dt.date],
    subject: str,
    candidates: Collection[Candidate],
    *,
    preview: bool,
) -> RecordedReview:
    # TOPIX has candidates in every year for its cap, but selects only in those of the second stage.
    outcomes = {one.code: one.after for one in candidates if subject != TOPIX or one.traded_ratio is not None}
    ratios = {one.code: one.cap_ratio for one in candidates if one.cap_ratio is not None}
    return recorded(companies, dates, subject, {} if preview else outcomes, ratios or None)
