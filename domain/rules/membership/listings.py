"""New stocks and new codes: listings, spin-offs and changes of code."""

from datetime import date
from decimal import Decimal

from indexledger.domain.aggregate.companies import LATER_HOLDER
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import NO_HISTORY, Cause, Reuse, Stock, StockHistory, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import adjust, post, with_equal_shares_times
from indexledger.domain.rules.shares.counts import whole
from indexledger.domain.rules.shares.dividends import forget_dividends
from indexledger.domain.values.arithmetic import MAX_SHARES, grouped, plain, rounded

from .entries import admit, admit_to_equal


def _is_free(draft: Draft, code: str, cause: Cause) -> bool:
    stock = draft.find(code)
    if stock and (not stock.delisted or stock.memberships):
        draft.reject(cause, f"{code} is already listed", "correct the code, or revise the notice that listed it")
        return False
    return True


def _take_code(draft: Draft, code: str, day: date) -> None:
    """A code that is given to another company carries none of the old one's history."""
    forget_dividends(draft, code)
    if draft.find(code):
        holder = draft.current_code(code)
        last = draft.company(code) if holder == code else draft.company(holder)
        company = (last if last.startswith(code) else code) + LATER_HOLDER
        draft.reused[code] = Reuse(day, "" if holder == code else holder)
        draft.renamed[code], draft.plans[code], draft.tradable[code] = "", (), ()
        draft.histories[code] = StockHistory(when_issued=draft.history(code).when_issued, company=company)


def _create(draft: Draft, stock: Stock, notice: n.Action, price: Decimal | None, cause: Cause) -> None:
    code, traded = stock.code, draft.family.prices.last_traded(stock.code)
    if traded is None or traded < notice.date:  # any older price was another issue's
        draft.reference_prices[code] = price or Decimal(0)
    post(draft, stock, cause)


def create_listed(draft: Draft, notice: n.NewIssue, cause: Cause) -> bool:
    if not _is_free(draft, notice.code, cause):
        return False
    _take_code(draft, notice.code, notice.date)
    stock = Stock(
        code=notice.code,
        name=notice.name or "",
        sector=notice.sector or "",
        segment=notice.segment,
        type=notice.type,
        listed_shares=(notice.shares * draft.splits_since(notice.code, notice.date)) // 1,
        ffw=notice.ffw,
        liquidity=notice.liquidity,
        implied=False,
        delisted=False,
        designation="",
        tier="",
        memberships={},
        holdings=(),
    )
    if draft.family.is_notional:  # its count is no measure beside the others', so a weight file may replace it
        stock = replace(stock, implied=True)
    _create(draft, stock, notice, notice.price, cause)
    return True


def list_stock(draft: Draft, notice: n.Listing, cause: Cause) -> None:
    if create_listed(draft, notice, cause):
        draft.update_history(notice.code, listed=draft.calendar.roll(notice.date))
        admit_listed(draft, notice, cause)


def admit_listed(draft: Draft, notice: n.NewIssue, cause: Cause) -> None:
    if not draft.family.is_notional:
        admit(draft, notice, None, cause)
        return
    admit_to_equal(draft, notice.code, cause)  # which needs no count of shares
    if TOPIX not in draft.stock(notice.code).memberships:
        message = f"the ledger's shares are notional, so {notice.code} waits for a weight file to give its weight"
        draft.warn("awaits_weight", message, code=notice.code, notice=notice.id)


def spin_off(draft: Draft, notice: n.SpinOff, cause: Cause) -> None:
    parent, price = draft.stock(notice.code), draft.price(notice.code)
    fall = rounded(notice.ratio * notice.price, 9)
    shares = whole(parent, parent.listed_shares * notice.ratio)
    if not _is_free(draft, notice.other, cause):
        return
    if parent.unpriced:
        message = f"{parent.code} has had no close, so {notice.other} waits for a weight file to give its weight"
        draft.warn("awaits_weight", message, code=notice.other, notice=notice.id)
        draft.settled[notice.id] = "skipped"
        return
    if not 0 < shares < MAX_SHARES:
        draft.reject(cause, f"it gives {notice.other} {grouped(shares)} shares")
        return
    if price:
        if fall >= price:
            draft.reject(cause, f"it spins off {plain(fall)} a share, but the price is only {plain(price)}")
            return
        draft.reference_prices[parent.code] = price - fall
        for holding in parent.holdings:
            adjust(draft, holding.indices, parent.code, cause, Decimal(0), fall, -holding.shares * fall)
    if len(notice.other) > 4 and parent.type == "common" and parent.memberships:
        message = (
            f"{notice.other} is the code of a class share, but spin_off {notice.id} makes it common stock in the "
            f"indices of {parent.code}. If it is a class share, `exclude` it from each"
        )
        draft.warn("unlikely_terms", message, code=notice.other, notice=notice.id)
    _take_code(draft, notice.other, notice.date)
    child = replace(
        parent,
        code=notice.other,
        name=notice.name or "",
        listed_shares=shares,
        designation="",
        memberships=dict(parent.memberships),
    )
    _create(draft, with_equal_shares_times(draft, child, notice.ratio), notice, notice.price, cause)
    _copy_schedule(draft, parent.code, child.code)
    draft.update_history(child.code, listed=draft.day, parent=parent.code, notional=draft.history(parent.code).notional)


def _copy_schedule(draft: Draft, source: str, target: str) -> None:
    if plans := draft.plans_of(source):
        draft.plans[target] = plans
    if decisions := draft.decisions_on(source):
        draft.tradable[target] = decisions


def change_code(draft: Draft, notice: n.CodeChange, cause: Cause) -> None:
    """The stock goes on under the new code, and notices that name the old one still reach it."""
    old, new = notice.code, notice.other
    if not _is_free(draft, new, cause):
        return
    history = replace(draft.history(old), company=draft.company(old))
    stock, prices, former = draft.stock(old), draft.family.prices, draft.former_codes(old)
    if new not in former:  # a stock may go back to a code that it had
        _take_code(draft, new, notice.date)
    last_old, last_new = prices.last_traded(old), prices.last_traded(new)
    if last_new is None or (last_old and last_old >= last_new):
        draft.reference_prices[new] = draft.price(old)
    _copy_schedule(draft, old, new)
    draft.histories[new], draft.histories[old] = history, NO_HISTORY
    for dividend in draft.dividends_of(old).values():
        draft.keep_dividend(replace(dividend, code=new))
    forget_dividends(draft, old)
    draft.renamed |= dict.fromkeys([old, *former], new) | {new: ""}
    draft.plans[old], draft.tradable[old] = (), ()
    post(draft, replace(stock, delisted=True, memberships={}), cause)
    post(draft, replace(stock, code=new, name=notice.name or stock.name, memberships=dict(stock.memberships)), cause)


def was_used_early(draft: Draft, notice: n.CodeChange) -> bool:
    """Whether other notices or a list name the new code, and so may have been meant for this stock."""
    timeline = draft.family.timeline
    return len(timeline.notices.get(notice.other, ())) > 1 or bool(timeline.lists)
