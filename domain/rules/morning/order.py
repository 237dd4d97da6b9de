"""Everything that happens before the open, in the order of `Phase`. Every notice here is on time."""

from collections.abc import Callable, Iterable
from functools import partial

from indexledger.domain.catalogue.parts import NEW_SEGMENTS, RESTRUCTURING, TIERS, TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.records import Cause, Stock
from indexledger.domain.rules.lists import implied, statements
from indexledger.domain.rules.membership.entries import carry_out_plans
from indexledger.domain.rules.membership.equal_weights import rebalance_equal
from indexledger.domain.rules.membership.transitions import apply_transition
from indexledger.domain.rules.shares.counts import recall_split

from .draft import Draft
from .stock_codes import with_todays_codes
from .treatments import TREATMENTS, Handler, Phase, cause_of

_Step = tuple[Phase, Callable[[], None]]
# Feeds carry these for the whole market, and so for stocks that a ledger does not hold.
MARKET_WIDE = ("dividend", "dividend_final", "split")
# These need no listed stock: they may come before a listing, or follow a delisting.
_NEEDS_NO_LISTING = ("dividend_final", "delisting", "include", "when_issued")
# An amount of 0, or a final that equals its estimate, is still news.
_ALWAYS_EFFECTIVE = ("dividend", "dividend_final")


def run_morning(draft: Draft, notices: Iterable[n.Action], due_lists: list[ListRecorded]) -> None:
    rebalance_equal(draft)
    draft.begin_morning()
    steps: list[_Step] = [
        (Phase.LISTS, partial(statements.apply_lists, draft, due_lists, ("weights", "issues"))),
        (Phase.HOLDINGS, partial(statements.apply_lists, draft, due_lists, ("figures", "index_shares", "fund"))),
        (Phase.LISTS, partial(implied.enter_newly_priced, draft)),
        (Phase.FFW_PLANS, partial(carry_out_plans, draft, ("ffw",))),
        (Phase.TRANSITION, partial(apply_transition, draft)),
        (Phase.PLANS, partial(carry_out_plans, draft, ("hold", "leave", "enter", "tier", "phase", "cap", "liquidity"))),
    ]
    ordered, effective = in_order(notices), set[str]()
    for notice in ordered:
        draft.settled[notice.id], cause = "acted", cause_of(notice)
        for phase, handler in TREATMENTS[notice.kind].steps:
            steps.append((phase, partial(_act, draft, handler, notice, cause, effective)))
    for _, step in sorted(steps, key=lambda step: step[0]):
        step()
    for notice in ordered:
        if notice.id not in effective and draft.settled[notice.id] == "acted":
            message = f"{notice.kind} {notice.id} changes nothing, as the ledger already stood that way"
            draft.warn("not_applied", message, code=notice.stock(), notice=notice.id)
    if draft.day == RESTRUCTURING:
        _check_restructuring(draft)


def in_order(notices: Iterable[n.Action]) -> list[n.Action]:
    """Notices in an order that owes nothing to the order of files or imports."""
    return sorted(notices, key=lambda notice: (notice.date, _list_rank(notice), notice.id))


def _list_rank(notice: n.Action) -> int:
    if type(notice) is n.ReviewResult:  # the size indices draw on TOPIX as its own result leaves it
        return -1 if notice.index == TOPIX else 0
    # A stock dropped from one tier falls into the next, whose own list must then have its say.
    return TIERS.index(notice.index) if type(notice) is n.OfficialList and notice.index in TIERS else 0


def _act(draft: Draft, handler: Handler, notice: n.Action, cause: Cause, effective: set[str]) -> None:
    """Run one step of a notice, and add it to `effective` if that did anything."""
    if draft.settled[notice.id] == "skipped":
        return
    named = notice.stock()
    stock = draft.find(named)
    if stock is None or stock.delisted or len(notice.codes()) > 1 or draft.reuse_of(named):
        notice = with_todays_codes(draft, notice)
        stock = draft.find(notice.stock())
    if named and named not in notice.new_codes() and not _can_take(stock, notice.kind):
        _skip(draft, notice, named, cause)
    elif (
        not named
        or notice.kind in _ALWAYS_EFFECTIVE
        or (stock and notice.kind == "delisting" and stock.delisted and _has_heir(draft, stock))
    ):
        effective.add(notice.id)
        handler(draft, notice, cause)
    else:
        before = _state(draft, notice)
        handler(draft, notice, cause)
        if _state(draft, notice) != before:
            effective.add(notice.id)


def _has_heir(draft: Draft, stock: Stock) -> bool:
    """An absorbed stock's own delisting notice only confirms the merger or the succession."""
    return bool(draft.history(stock.code).heir)


def _can_take(stock: Stock | None, kind: str) -> bool:
    if stock is None:
        return kind == "when_issued"
    return not stock.delisted or bool(stock.memberships) or kind in _NEEDS_NO_LISTING


def _state(draft: Draft, notice: n.Action) -> list[object]:
    return [
        (draft.find(code), draft.history(code), draft.plans_of(code), draft.decisions_on(code))
        for code in notice.codes()
    ]


def _skip(draft: Draft, notice: n.Action, code: str, cause: Cause) -> None:
    draft.settled[notice.id] = "skipped"
    if type(notice) is n.Split and notice.code:
        recall_split(draft, notice, cause)
    message = f"the ledger holds no listed shares of {code} on this day, so {notice.kind} {notice.id} does nothing"
    draft.warn("not_held" if notice.kind in MARKET_WIDE else "not_applied", message, code=code, notice=notice.id)


def _check_restructuring(draft: Draft) -> None:
    universes = [definition.rules().universe(draft.day) for definition in draft.family.indices.definitions.values()]
    behind = [s.code for s in draft.all_stocks() if s.segment and s.segment not in NEW_SEGMENTS and not s.delisted]
    if behind and any(universe and universe.segments for universe in universes):
        message = (
            f"{len(behind)} stocks, such as {behind[0]}, have no segment_transfer for the restructuring; "
            "until they do, no segment index or review takes them"
        )
        draft.warn("restructuring", message)
