"""A review's outcome as it is worked out: every candidate, with its figures and its verdict."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from indexledger.domain.events.records import Candidate, Scope
from indexledger.domain.rules.morning.draft import Draft


@dataclass
class ReviewDraft:
    draft: Draft
    effective: date
    scopes: tuple[Scope, ...] = ()
    candidates: dict[str, Candidate] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    short_history: str = ""  # how much traded value it used, if less than the rule asks for
    preview: str = ""  # why it rests on too little to change any member
    kept_in_place: list[str] = field(default_factory=list)  # the members whose figures the ledger lacks

    def add(
        self,
        code: str,
        value: Decimal,
        rank: int | None,
        before: str,
        after: str,
        *steps: str,
        traded: tuple[int | None, int | None] = (None, None),
    ) -> None:
        name = stock.name if (stock := self.draft.find(code)) else ""
        self.candidates[code] = Candidate(code, name, value, rank, *traded, None, None, None, before, after, steps)
