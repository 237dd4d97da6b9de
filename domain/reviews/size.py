"""The size tiers: New Index Series guidebook II.3(1) and (2)."""

from datetime import date
from typing import NamedTuple

from indexledger.domain.aggregate.verdicts import OUT
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TIERS
from indexledger.domain.events.records import Boundary, Scope
from indexledger.domain.values.business_days import DAY, month_start

from .figures import Figures, ranks
from .outcome import ReviewDraft


class _Selection(NamedTuple):
    name: str
    size: int  # with the tiers above it
    traded_rank: int
    buffer_rank: int
    outright: int = 0  # places that go to the largest, members or not


_OCTOBER = (
    _Selection("Core30", 30, 90, 40, outright=15),
    _Selection("TOPIX 100", 100, 200, 130),
    _Selection("TOPIX 500", 500, 1000, 600),
    # The English guidebook has this buffer protect TOPIX 500; docs/assumptions.md says why it is TOPIX 1000.
    _Selection("TOPIX 1000", 1000, 1200, 1200),
)
_MONTHLY = (("core30", 20, 90), ("large70", 70, 200), ("mid400", 400, 1000))  # float rank, traded rank


def _scopes(october: bool) -> tuple[Scope, ...]:
    scopes = []
    for rules in CATALOGUE.values():
        if rules.tiers:
            highest, lowest = TIERS.index(rules.tiers[0]), TIERS.index(rules.tiers[-1])
            edges = [_OCTOBER[edge] for edge in (highest - 1, lowest) if 0 <= edge < len(_OCTOBER) and october]
            boundaries = tuple(
                boundary
                for edge in edges
                for boundary in (
                    Boundary("float", edge.size, f"{edge.name} size"),
                    Boundary("float", edge.buffer_rank, f"{edge.name} buffer"),
                    Boundary("traded", edge.traded_rank, f"{edge.name} traded value"),
                )
            )
            scopes.append(Scope(rules.id, rules.tiers, lowest + 1, boundaries))
    return tuple(scopes)


def review_tiers(outcome: ReviewDraft, base: Figures) -> None:
    draft, first = outcome.draft, month_start(base.day, -35)
    if base.day != draft.calendar.month_end(base.day):  # a preview, on any day
        first = month_start(base.day, -36) + base.day.day * DAY
    totals, days = base.traded_values(first)
    if days[0] > draft.calendar.roll(first):
        outcome.short_history = f"used {len(days)} days of traded value, from {days[0]}, not the full three years"
    values = base.topix_values
    if draft.family.statements.from_weights and days[0] > draft.calendar.roll(
        month_start(first, 24) + (first.day - 1) * DAY
    ):
        outcome.preview = "it has under a year of traded value"
    untraded = [code for code in values if not totals.get(code)]
    lacking = {code for code in values if base.stocks[code].unpriced}
    lacking.update(base.without_traded_values(first, untraded) if untraded else ())
    outcome.kept_in_place = sorted(lacking)
    traded = {code: totals.get(code, 0) for code in values if code not in lacking}
    by_float, by_traded = ranks(values), ranks(traded)
    steps: dict[str, list[str]] = {code: [] for code in by_float}
    tiers: dict[str, str] = {}
    for code in lacking:
        steps[code].append("keeps its place: the ledger lacks its closes or its traded values")
    own_tier = {code: draft.stock(code).tier or base.stocks[code].tier for code in lacking}
    for level, selection in enumerate(_OCTOBER):
        tiers |= {code: tier for code, tier in own_tier.items() if tier == TIERS[level]}
        current = {code for code in values if base.stocks[code].tier in TIERS[: level + 1]}
        left = [code for code in by_float if code not in tiers and code not in lacking]
        taken = _select(selection, left, selection.size - len(tiers), current, by_float, by_traded)
        tiers |= dict.fromkeys(taken, TIERS[level])
        for code in left:
            steps[code].append(taken.get(code) or _why_not(selection, code in current, by_float[code], by_traded[code]))
    outcome.scopes = _scopes(october=True)
    for code, rank in by_float.items():
        tier = tiers.get(code, TIERS[-1])
        outcome.add(
            code,
            values[code],
            rank,
            base.stocks[code].tier,
            tier,
            *steps[code],
            traded=(traded.get(code), by_traded.get(code)),
        )


def _select(
    selection: _Selection,
    left: list[str],
    places: int,
    current: set[str],
    by_float: dict[str, int],
    by_traded: dict[str, int],
) -> dict[str, str]:
    name = selection.name
    liquid = [code for code in left if by_traded[code] <= selection.traded_rank]
    rounds = (
        (liquid[: selection.outright], f"{name}: among the {selection.outright} largest that trade enough"),
        (
            [code for code in liquid if code in current and by_float[code] <= selection.buffer_rank],
            f"{name}: a member, within {selection.buffer_rank} by float value "
            f"and {selection.traded_rank} by traded value",
        ),
        (liquid, f"{name}: filled a place, as the next largest within {selection.traded_rank} by traded value"),
        (left, f"{name}: filled a shortfall by float value [A]"),
    )
    taken: dict[str, str] = {}
    for codes, step in rounds:
        for code in codes:
            if len(taken) < places:
                taken.setdefault(code, step)
    return taken


def _why_not(selection: _Selection, member: bool, float_rank: int, traded_rank: int) -> str:
    if traded_rank > selection.traded_rank:
        return f"{selection.name}: out, not within {selection.traded_rank} by traded value"
    if member and float_rank > selection.buffer_rank:
        return f"{selection.name}: out, a member but not within {selection.buffer_rank} by float value"
    if member:
        return f"{selection.name}: out, within the buffer but larger stocks took every place"
    return f"{selection.name}: out, members within the buffer and larger stocks took every place"


def review_newcomer(outcome: ReviewDraft, base: Figures, own: Figures, code: str, since: date) -> str:
    """The tier of a newcomer, ranked with TOPIX's members in `base` on traded value since it arrived.

    `own` has the newcomer's figures. It is not `base` if the market has yet to catch up with the stock.
    """
    totals, _ = base.traded_values(since)
    value, traded = own.value(code), (totals if own is base else own.traded_values(since)[0]).get(code, 0)
    members = {other: theirs for other, theirs in base.topix_values.items() if own is base or other != code}
    float_rank = 1 + sum([theirs > value or (theirs == value and other < code) for other, theirs in members.items()])
    traded_rank = 1 + sum(
        [(theirs := totals.get(other, 0)) > traded or (theirs == traded and other < code) for other in members]
    )
    tier, step = TIERS[-1], "monthly review: not within 400 by float value and 1000 by traded value"
    for name, float_limit, traded_limit in reversed(_MONTHLY):
        if float_rank <= float_limit and traded_rank <= traded_limit:
            tier, step = name, f"monthly review: within {float_limit} by float value and {traded_limit} by traded value"
    outcome.scopes = _scopes(october=False)
    outcome.add(code, value, float_rank, OUT, tier, step, traded=(traded, traded_rank))
    return tier
