"""What is decided about a stock on its way into TOPIX: whether it enters in phases, and its tier."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from indexledger.domain.catalogue.parts import SIZE, TOPIX
from indexledger.domain.events.decisions import newcomer_key
from indexledger.domain.events.records import Arrival, Plan, replace
from indexledger.domain.rules.morning.draft import Draft

_LARGE = Decimal("0.01")

Waiting = tuple[str, Plan, Arrival]


def arrivals(draft: Draft) -> list[Waiting]:
    """The entries that wait for either decision, in order of code."""
    found = [
        (code, plan, plan.arrival)
        for code, plans in (draft.family.records.plans | draft.plans).items()
        for plan in plans
        if plan.arrival and (plan.arrival.phases > 1 or (plan.index == TOPIX and not plan.tier))
    ]
    return sorted(found, key=lambda item: item[0])


def in_first_days(draft: Draft, waiting: Iterable[Waiting]) -> list[Waiting]:
    """The listings that may yet prove to be large."""
    return [
        (code, plan, arrival)
        for code, plan, arrival in waiting
        if arrival.phases > 1 and not arrival.phase and draft.day <= draft.calendar.after(arrival.since, 4)
    ]


def phase_large_listings(draft: Draft, waiting: Iterable[Waiting], topix_value: Callable[[], Decimal | None]) -> None:
    """Composite guidebook III.1.1): 1% of TOPIX at any of a listing's first five closes."""
    for code, plan, arrival in in_first_days(draft, waiting):
        value, whole = draft.stock(code).float_shares * draft.price(code), topix_value()
        if whole is None:  # it cannot be tested again, so what was recorded stands
            large = newcomer_key(draft.company(code), arrival.since) in draft.family.timeline.large_listings
        else:
            large = bool(value) and value >= _LARGE * whole
        if large:
            draft.cancel(code, plan.__eq__)
            draft.schedule(code, replace(plan, arrival=replace(arrival, phase=1)))


def due_for_a_tier(draft: Draft) -> list[Waiting]:
    """The newcomers whose monthly review is due by this close: New Index Series guidebook II.3(2)."""
    return [
        (code, plan, arrival)
        for code, plan, arrival in (arrivals(draft) if SIZE in draft.family.indices.complete else ())
        if plan.index == TOPIX and not plan.tier and arrival.phase <= 1
        if draft.calendar.fifth_business_day(arrival.since, 1) <= draft.day
    ]


def assign_tier(draft: Draft, code: str, plan: Plan, tier: str) -> None:
    draft.cancel(code, plan.__eq__)
    draft.schedule(code, replace(plan, tier=tier))
