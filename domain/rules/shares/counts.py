"""Changes in listed shares and free-float weight: Composite guidebook III.1.2)."""

from datetime import date, timedelta
from decimal import ROUND_CEILING, Decimal

from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Cause, PastSplit, Plan, Stock, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import post, reprice
from indexledger.domain.values.arithmetic import (
    MAX_PRICE,
    MAX_SHARES,
    ONE,
    ZERO,
    fraction,
    grouped,
    plain,
    rounded,
    rounded_down,
)

_FFW_STEP = Decimal("0.05")
_SAME_SPLIT = timedelta(14)  # as when a notice gives the effective date for the ex-date


def free_float_weight(listed_shares: Decimal | int, fixed_shares: int) -> Decimal:
    """1 - fixed shares / listed shares, rounded up to 0.05."""
    steps = (Decimal(listed_shares - fixed_shares) * 20 / listed_shares).to_integral_value(ROUND_CEILING)
    return steps * _FFW_STEP


def whole(stock: Stock, shares: Decimal) -> Decimal:
    """Drop the fraction of a share. Implied shares are not real ones, so they keep theirs."""
    return rounded_down(shares, 6 if stock.implied else 0)


def ex_date(draft: Draft, notice: n.Action) -> date:
    return draft.calendar.roll(notice.effective or notice.date)


def _with_shares(draft: Draft, code: str, shares: Decimal, cause: Cause) -> Stock | None:
    stock = draft.stock(code)
    listed = stock.listed_shares + whole(stock, shares)
    if listed <= 0:
        held = grouped(stock.listed_shares)
        draft.reject(cause, f"it takes away {grouped(-shares)} shares, but {code} has only {held}")
        return None
    if listed >= MAX_SHARES:
        draft.reject(cause, f"it takes the shares of {code} out of any real range")
        return None
    return replace(stock, listed_shares=listed)


def _can_take_a_count(draft: Draft, code: str, cause: Cause) -> bool:
    """A real count is only roughly comparable with implied shares, and not at all on a notional scale."""
    if not draft.stock(code).implied:
        return True
    usable = not draft.is_notional(code) and not draft.stock(code).unpriced
    outcome = "is approximate" if usable or cause.kind == "merger" else "waits for the next weight file"
    message = f"{code} has only the shares that a weight file implies, so this change {outcome}"
    draft.warn("implied_shares", message, code=code, notice=cause.notice)
    if not usable and cause.kind != "merger":
        draft.settled[cause.notice] = "skipped"
    return usable


def change_shares(draft: Draft, notice: n.ShareChange, cause: Cause) -> None:
    """A count is as of the notice's date, so the splits since then scale it."""
    day, shown = draft.history(notice.code).table_change or (date.min, None)
    if (
        notice.shares
        and notice.date <= day
        and shown == notice.change() * draft.splits_since(notice.code, notice.date, day)
    ):
        draft.update_history(notice.code, table_change=None)
        _counted_before(draft, notice, cause, f"the table of listed shares of {day} made")
    elif notice.shares and _can_take_a_count(draft, notice.code, cause):
        shares = notice.change() * draft.splits_since(notice.code, notice.date)
        if changed := _with_shares(draft, notice.code, shares, cause):
            post(draft, changed, cause)


def _counted_before(draft: Draft, notice: n.StockAction, cause: Cause, source: str) -> None:
    message = (
        f"{notice.kind} {notice.id} is taken to be the change in {notice.code} that {source}, and counts only once"
    )
    draft.warn("counted_before", message, code=notice.code, notice=cause.notice)


def issue_rights(draft: Draft, notice: n.Rights, cause: Cause) -> None:
    """Where both are given, real shares take the count and implied ones the ratio."""
    before, price = draft.stock(notice.code), draft.price(notice.code)
    splits = draft.splits_since(notice.code, draft.calendar.roll(notice.date))
    if notice.ratio and (before.implied or not notice.shares):
        shares = before.listed_shares * notice.ratio
    elif draft.is_notional(notice.code):
        why = f"the shares of {notice.code} are notional, so a count of new ones means nothing"
        draft.reject(cause, why, "give `ratio`, the new shares for each old one")
        return
    elif notice.shares and _can_take_a_count(draft, notice.code, cause):
        shares = notice.shares * splits
    else:
        return
    if (after := _with_shares(draft, notice.code, shares, cause)) and not price:
        post(draft, after, cause)
    elif after:
        paid = rounded(notice.price / splits, 9)
        if paid > price:
            message = (
                f"{notice.kind} {notice.id} is priced at {plain(paid)}, above the market's {plain(rounded(price, 2))}, "
                f"so it raises the reference price of {notice.code}. Check its `price`"
            )
            draft.warn("unlikely_terms", message, code=notice.code, notice=notice.id)
        value = before.listed_shares * price + (after.listed_shares - before.listed_shares) * paid
        reprice(draft, after, value / after.listed_shares, cause, paid)


def split(draft: Draft, notice: n.Split, cause: Cause) -> None:
    stock, shown = draft.stock(notice.code), draft.history(notice.code).file_split
    if shown and draft.day - shown.ex_date <= _SAME_SPLIT and abs(notice.ratio / shown.ratio - 1) < Decimal("0.001"):
        draft.update_history(notice.code, file_split=None)
        _counted_before(draft, notice, cause, f"a holdings file showed on {shown.ex_date}")
        return
    after = replace(stock, listed_shares=whole(stock, stock.listed_shares * notice.ratio))
    if not 0 < after.listed_shares < MAX_SHARES:
        draft.reject(cause, f"it leaves {stock.code} with {grouped(after.listed_shares)} shares")
        return
    if notice.ratio != ONE and reprice(draft, after, draft.price(stock.code) / notice.ratio, cause):
        _keep_split(draft, notice)


def recall_split(draft: Draft, notice: n.Split, cause: Cause) -> None:
    """A split that the shares already reflect still scales older counts, dividends and prices."""
    stock = draft.find(notice.code)
    _keep_split(draft, notice)
    traded = draft.family.prices.last_traded(notice.code)
    if traded and traded < ex_date(draft, notice) and not (stock and stock.holdings):
        price = rounded(draft.price(notice.code) / notice.ratio, 9)
        draft.reference_prices[notice.code] = price if price < MAX_PRICE else ZERO  # as after a squeeze-out


def _keep_split(draft: Draft, notice: n.Split) -> None:
    past = PastSplit(ex_date(draft, notice), notice.ratio)
    draft.update_history(notice.code, splits=(*draft.history(notice.code).splits, past))


def change_ffw(draft: Draft, notice: n.FfwChange, cause: Cause) -> None:
    stock = draft.stock(notice.code)
    if stock.implied:
        message = f"{stock.code} has only the shares that a weight file implies, so its FFW cannot be changed"
        draft.warn("implied_shares", message, code=stock.code, notice=cause.notice)
        draft.settled[notice.id] = "skipped"
        return
    if notice.liquidity is not None:
        stock = replace(stock, liquidity=notice.liquidity)
    _step_ffw(draft, stock, notice, _phase_dates(draft, notice), cause)


def recall_ffw(draft: Draft, notice: n.FfwChange, cause: Cause) -> None:
    """For a phased change that began before the opening: schedule the phases that are still to come."""
    dates = [due for due in _phase_dates(draft, notice) if due > (draft.family.start or draft.day)]
    if dates and (stock := draft.find(notice.code)) and not stock.implied:
        _step_ffw(draft, stock, notice, dates, cause)


def _phase_dates(draft: Draft, notice: n.FfwChange) -> list[date]:
    first = ex_date(draft, notice)
    return [first, *(draft.calendar.month_end(first, later) for later in range(1, notice.phases))]


def _step_ffw(draft: Draft, stock: Stock, notice: n.FfwChange, dates: list[date], cause: Cause) -> None:
    final, now = notice.ffw, stock.ffw
    if notice.fixed_shares is not None:
        listed = stock.listed_shares / draft.splits_since(stock.code, notice.date)
        if notice.fixed_shares > listed:
            draft.reject(cause, f"{stock.code} has fewer listed shares than these fixed shares")
            return
        final = free_float_weight(listed, notice.fixed_shares)
    if final is not None:
        draft.cancel(stock.code, lambda plan: plan.action == "ffw")
        for phase, due in enumerate(dates, 1):
            ffw = final if phase == len(dates) else stock.ffw + fraction((final - stock.ffw) * phase, len(dates))
            if due <= draft.day:
                now = ffw
            else:
                draft.schedule(stock.code, Plan(due, True, "ffw", "", ffw, "", None, cause))
    post(draft, stock if final is None else with_stated_ffw(draft, stock, now), cause)


def with_stated_ffw(draft: Draft, stock: Stock, ffw: Decimal) -> Stock:
    """An FFW that is given replaces one that TOPIX's file implied, and so holds in the other indices again."""
    if draft.history(stock.code).stated_ffw is not None:
        draft.update_history(stock.code, stated_ffw=None)
    scales = {
        index: scale for index, scale in (stock.scales or {}).items() if index != TOPIX and draft.is_followed(index)
    }
    return replace(stock, ffw=ffw, scales=stock.scales if scales == (stock.scales or {}) else scales or None)
