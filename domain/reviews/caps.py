"""The upper weighting limit: Mothers guidebook II.1, and TOPIX revisions summary (2)."""

from collections.abc import Iterable
from decimal import Decimal

from indexledger.domain.aggregate.verdicts import IN
from indexledger.domain.catalogue.parts import IndexRules
from indexledger.domain.events.records import Scope, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import inherited_phase, scale_in
from indexledger.domain.values.arithmetic import ONE, ZERO, plain, rounded_down

from .figures import Figures, ranks
from .outcome import ReviewDraft


def cap_ratios(draft: Draft, rules: IndexRules, values: dict[str, Decimal]) -> dict[str, Decimal]:
    """Cap whatever is over the limit until nothing is. Gives the ratios that are below 1."""
    assert rules.cap
    limit, free = rules.cap.limit, {code: value for code, value in values.items() if value}
    if len(free) * limit < 1:
        if free and rules.id in draft.family.indices.definitions:
            message = f"{len(free)} constituents cannot each stay within {plain(limit * 100)}%, so none is capped"
            draft.warn("cap_impossible", message, index_id=rules.id)
        return {}
    capped: list[str] = []
    while True:
        rest, room = sum(free.values(), ZERO), ONE - limit * len(capped)
        over = [code for code, value in free.items() if value * room > limit * rest]
        if not over:
            return {code: rounded_down(limit * rest / (room * values[code]), 6) for code in capped}
        capped += over
        free = {code: value for code, value in free.items() if code not in over}


def review_cap(outcome: ReviewDraft, rules: IndexRules, base: Figures, codes: Iterable[str]) -> None:
    """Strike next year's cap ratios over these stocks, with the factors in force but without the old caps."""
    draft, values = outcome.draft, {}
    for code in codes:
        memberships = draft.stock(code).memberships.get(rules.id), base.stocks[code].memberships.get(rules.id)
        phase = next((membership.phase for membership in memberships if membership and membership.phase), ONE)
        values[code] = base.value(code, rules.weighting) * phase * (inherited_phase(draft.stock(code), rules) or ONE)
        values[code] *= scale_in(draft.stock(code), rules)
    ratios = cap_ratios(draft, rules, values)
    outcome.scopes = outcome.scopes or (Scope(rules.id, (IN,), 1, ()),)
    for code, rank in ranks(values).items():
        if code not in outcome.candidates:
            outcome.add(
                code, values[code], rank, IN, IN, "over the limit: capped" if code in ratios else "within the limit"
            )
        outcome.candidates[code] = replace(outcome.candidates[code], cap_ratio=ratios.get(code, ONE))
