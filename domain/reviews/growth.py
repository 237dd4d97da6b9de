"""The Growth 250 review: Mothers guidebook II.3(1)."""

from datetime import date
from decimal import Decimal

from indexledger.domain.aggregate.verdicts import IN, OUT
from indexledger.domain.catalogue.parts import IndexRules
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Boundary, Scope, replace
from indexledger.domain.rules.membership.entries import designation

from .caps import review_cap
from .figures import Figures, MissingDataError, ranks
from .outcome import ReviewDraft

_UNIVERSE = "growth"
_SIZE, _FULL_UNIVERSE, _MARGIN = 250, 300, 50


def review_growth(outcome: ReviewDraft, rules: IndexRules, base: Figures) -> None:
    draft = outcome.draft
    universe = base.members(_UNIVERSE)
    excluded = {code: why for code in sorted(universe) if (why := _exclusion(outcome, rules, base, code))}
    by_listed = ranks({code: base.value(code, "listed") for code in universe if code not in excluded})
    float_ranks = ranks({code: base.value(code) for code in by_listed})
    size = _SIZE if len(by_listed) >= _FULL_UNIVERSE else len(by_listed) - _MARGIN
    if _UNIVERSE not in draft.family.indices.complete or size <= 0:
        raise MissingDataError(f"the ledger holds {len(by_listed)} eligible stocks, not the whole Growth Market")
    members = {stock.code for stock in draft.all_stocks() if rules.id in stock.memberships}
    outcome.scopes = (Scope(rules.id, (IN,), 1, (Boundary("listed", size, "the last place"),)),)
    for code in [*by_listed, *excluded, *sorted(members - universe.keys())]:
        rank = by_listed.get(code)
        if rank:
            stays, step = (
                rank <= size,
                f"{'within' if rank <= size else 'not within'} the top {size} of {len(by_listed)} by listed value",
            )
        elif code in excluded:
            stays, step = False, f"excluded: {excluded[code]}"
        else:
            stays = code not in base.members(rules.id) or base.stocks[code].segment == _UNIVERSE
            step = "stays: not yet in the Growth Market Index [A]" if stays else "has left the Growth Market"
        value = base.value(code) if code in base.stocks else Decimal(0)
        outcome.add(code, value, float_ranks.get(code), IN if code in members else OUT, IN if stays else OUT, step)
        listed = base.value(code, "listed") if code in base.stocks else None
        outcome.candidates[code] = replace(outcome.candidates[code], listed_value=listed, listed_rank=rank)
    review_cap(outcome, rules, base, [code for code, rank in by_listed.items() if rank <= size])


def _exclusion(outcome: ReviewDraft, rules: IndexRules, base: Figures, code: str) -> str:
    """What has come to light by the announcement counts, as well as what stood at the base date."""
    draft, universe = outcome.draft, rules.universe(outcome.effective)
    stock, history = draft.stock(code), draft.history(code)
    if stock.delisted:
        return "delisted"
    if universe and universe.bars(stock.segment, stock.memberships | base.stocks[code].memberships):
        return "a constituent of TOPIX"
    if status := designation(draft, code):
        return "on alert" if status == "alert" else "designated for delisting"
    if (history.lifted or date.min) > base.day:
        return "was designated on or after the base date"
    announced = any(
        isinstance(notice, n.SegmentTransfer) and (notice.announced or notice.date) <= draft.day
        for notice in draft.awaited(code)
    )
    return "a transfer is announced" if announced or (history.transferred or date.min) > base.day else ""
