"""Posts the difference between a stock as the ledger holds it and as the rerun does."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal

from indexledger.domain.aggregate.family import DIVIDENDS_KEPT, IndexFamily
from indexledger.domain.aggregate.parts import agree
from indexledger.domain.events.records import NO_HISTORY, Adjustment, Cause, Holding, PastDividend, Plan, Stock, replace
from indexledger.domain.rules.membership.entries import NO_PRICE
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import adjust
from indexledger.domain.rules.shares.dividends import pay
from indexledger.domain.values.arithmetic import ONE, ZERO


def post_differences(
    draft: Draft,
    rerun: IndexFamily,
    code: str,
    cause: Cause,
    dividend_causes: Mapping[date, Cause],
    today: list[Adjustment],
) -> list[tuple[Adjustment, date | None]]:
    """`dividend_causes` names the notice behind the dividend of an ex-date, where that is not `cause`.

    `today` is the stock's adjustments so far this morning, and gets the new ones too.
    Gives the rows of dividends, each with its ex-date if it has one.
    """
    first_row = len(draft.adjustments)
    _post_holdings(draft, code, rerun.stocks.get(code), rerun.prices.price(code), cause)
    paid = _post_dividends(draft, rerun, code, cause, dividend_causes, today)
    today += draft.adjustments[first_row:]
    if (plans := _plans(draft, code, rerun.records.plans.get(code, ()), cause)) != _in_order(
        draft, draft.plans_of(code)
    ):
        draft.plans[code] = plans
    if (history := rerun.records.histories.get(code, NO_HISTORY)) != draft.history(code):
        draft.histories[code] = history
    if (decisions := rerun.records.tradable.get(code, ())) != draft.decisions_on(code):
        draft.tradable[code] = decisions
    if (renamed := rerun.codes.renamed.get(code, code)) != draft.current_code(code):
        draft.renamed[code] = "" if renamed == code else renamed
    if (reuse := rerun.codes.reused.get(code)) != draft.reuse_of(code):
        draft.reused[code] = reuse
    return paid


def _in_order(draft: Draft, plans: Iterable[Plan]) -> tuple[Plan, ...]:
    """Equal plans may have been made in another order, or before a closure moved their month-end."""
    moved = (replace(plan, due=draft.calendar.month_end(plan.due)) if plan.month_end else plan for plan in plans)
    return tuple(sorted(moved, key=lambda plan: (plan.due, plan.index, plan.action)))


def _plans(draft: Draft, code: str, plans: tuple[Plan, ...], cause: Cause) -> tuple[Plan, ...]:
    """A stock that a correction adds to the opening, and that waits for a price, enters in the correction's name."""
    own = {plan.index: plan.cause for plan in draft.plans_of(code) if plan.cause.rule.endswith(NO_PRICE)}
    if not own and any(plan.cause.kind == "opening" for plan in plans):
        message = f"{code} has no price of the last close. It enters after its next, with no dividend before its first"
        draft.warn("no_price", message, code=code, notice=cause.notice)
    named = replace(cause, rule=cause.rule + NO_PRICE)
    return _in_order(
        draft, (replace(p, cause=own.get(p.index, named)) if p.cause.kind == "opening" else p for p in plans)
    )


def _post_holdings(draft: Draft, code: str, new: Stock | None, price: Decimal, cause: Cause) -> None:
    """The price differs only if the stock has not traded since a split, rights issue or spin-off that was in error."""
    old, before = draft.find(code), draft.price(code)
    if price != before:
        draft.reference_prices[code] = price
    if new and new.exists:
        new = replace(new, holdings=draft.index_set.holdings(new))
    elif old:
        new = replace(old, listed_shares=ZERO, delisted=True, tier="", memberships={}, holdings=())
    else:
        return
    if new != old:
        draft.stocks[code] = new
    for (was, now), indices in _by_shares(old.holdings if old else (), new.holdings).items():
        if was != now or price != before:
            was, now = was or ZERO, now or ZERO
            adjust(draft, tuple(indices), code, cause, now - was, price or before, now * price - was * before)


def _by_shares(
    old: Iterable[Holding], new: Iterable[Holding]
) -> dict[tuple[Decimal | None, Decimal | None], list[str]]:
    """The indices that had and have the same index shares. None is no membership."""
    was, now = ({index: holding.shares for holding in side for index in holding.indices} for side in (old, new))
    groups: dict[tuple[Decimal | None, Decimal | None], list[str]] = {}
    for index in was | now:
        groups.setdefault((was.get(index), now.get(index)), []).append(index)
    return groups


def _post_dividends(
    draft: Draft, rerun: IndexFamily, code: str, cause: Cause, causes: Mapping[date, Cause], today: list[Adjustment]
) -> list[tuple[Adjustment, date | None]]:
    """Each recent dividend that differs has its own row.

    If those rows do not come to what is owed in all, as when an older dividend differs or a code has changed, one row
    gives the total instead.
    """
    held, right = draft.family.records, rerun.records
    untouched = not today and code not in draft.dividends
    if (
        untouched
        and agree(held.dividends, right.dividends, code)
        and agree(held.dividends_paid, right.dividends_paid, code)
    ):
        return []
    ours, theirs = draft.dividends_of(code), {one.ex_date: one for one in rerun.records.dividends.get(code, ())}
    rows, first_row, ex_dates = draft.adjustments, len(draft.adjustments), list[date | None]()
    for ex_date in sorted(day for day in ours | theirs if day >= draft.day - DIVIDENDS_KEPT):
        none = PastDividend(code, ex_date, {}, None, ())
        old, new = ours.get(ex_date, none), theirs.get(ex_date, none)
        if old != new:
            draft.keep_dividend(new)
            _post_dividend(draft, old, new, causes.get(ex_date, cause))
            ex_dates += [ex_date] * (len(rows) - first_row - len(ex_dates))
    owed = _totals(rerun.records.dividends_paid.get(code, {}).items())
    paid = _totals([*draft.family.records.dividends_paid.get(code, {}).items(), *_paid_in(today)])
    by_date = _totals(_paid_in(rows[first_row:]))
    owed = {index: owed.get(index, ZERO) - paid.get(index, ZERO) for index in draft.index_set.kept}
    if all(by_date.get(index, ZERO) == yen for index, yen in owed.items()):
        return list(zip(rows[first_row:], ex_dates, strict=True))
    del rows[first_row:]
    groups: dict[Decimal, list[str]] = {}
    for index, yen in owed.items():
        groups.setdefault(yen, []).append(index)
    cause = next(iter(causes.values())) if len(causes) == 1 else cause
    for yen, indices in groups.items():
        if yen:
            rows.append(
                Adjustment(tuple(indices), code, cause.kind, cause.notice, cause.rule, ZERO, ZERO, ZERO, yen, ZERO)
            )
    return [(row, None) for row in rows[first_row:]]


def _post_dividend(draft: Draft, old: PastDividend, new: PastDividend, cause: Cause) -> None:
    for (was, now), indices in _by_shares(old.holdings, new.holdings).items():
        was, now = was or ZERO, now or ZERO
        # The change in the amount on the shares that were paid, and then the whole amount on the change in shares.
        terms = [(was, -old.amount)] if not now else [(was, new.amount - old.amount), (now - was, new.amount)]
        for shares, amount in terms:
            if shares and amount:
                pay(draft, new.code, (Holding(tuple(indices), "float", ONE, shares),), amount, cause)


def _totals(paid: Iterable[tuple[str, Decimal]]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for indices, yen in paid:
        for index in indices.split():
            totals[index] = totals.get(index, ZERO) + yen
    return totals


def _paid_in(rows: Iterable[Adjustment]) -> list[tuple[str, Decimal]]:
    return [(" ".join(row.indices), row.dividend) for row in rows if row.dividend]
