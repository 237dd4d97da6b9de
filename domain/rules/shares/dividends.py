"""Total return in its two stages: Composite guidebook III.2.2)."""

from datetime import date
from decimal import Decimal

from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Adjustment, Cause, Holding, PastDividend, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.arithmetic import ONE, ZERO, plain, rounded
from indexledger.domain.values.business_days import DAY

_NO_DIVIDEND = "give the final the ex-date of its dividend, import that dividend too, or revise an older one's amount"


def go_ex_dividend(draft: Draft, notice: n.Dividend, cause: Cause) -> None:
    """Nothing has changed the index shares yet this morning, so they are still those of the previous day."""
    ex_date = draft.calendar.roll(notice.date)
    amount = notice.amount
    if amount is None:
        amount = _previous_period(draft, notice, ex_date)
        cause = replace(cause, rule=f"{cause.rule}; the previous period's amount [A]")
    holdings, price = draft.stock(notice.code).holdings, draft.price(notice.code)
    ratio = draft.splits_since(notice.code, ex_date - DAY) if ex_date < draft.day else ONE
    if ratio != ONE:
        holdings = tuple(replace(holding, shares=rounded(holding.shares / ratio, 18)) for holding in holdings)
    if price and amount >= price * ratio:
        draft.reject(cause, f"the dividend of {plain(amount)} is at or above the price of {plain(price * ratio)}")
        return
    pay(draft, notice.code, _add_estimate(draft, notice, amount, holdings), amount, cause)


def recall_dividend(draft: Draft, notice: n.Dividend, cause: Cause) -> None:
    """Note a dividend from before the opening. It is not paid, but a later one may be estimated from it."""
    if notice.amount is not None:
        _add_estimate(draft, notice, notice.amount, ())


def _add_estimate(
    draft: Draft, notice: n.Dividend, amount: Decimal, holdings: tuple[Holding, ...]
) -> tuple[Holding, ...]:
    ex_date = draft.calendar.roll(notice.date)
    past = draft.dividends_of(notice.code).get(ex_date)
    if past and past.estimates:
        draft.keep_dividend(replace(past, estimates=past.estimates | {notice.id: amount}))
        return past.holdings
    draft.keep_dividend(PastDividend(notice.code, ex_date, {notice.id: amount}, None, holdings))
    return holdings


def _previous_period(draft: Draft, notice: n.Dividend, ex_date: date) -> Decimal:
    earlier = {
        day: past
        for day, past in draft.dividends_of(notice.code).items()
        if day < ex_date and (past.estimates or past.final is not None)
    }
    if not earlier:
        message = f"{notice.code} has no amount and no earlier dividend, so 0 is used until the final amount"
        draft.warn("no_estimate", message, code=notice.code, notice=notice.id)
        return ZERO
    year_before = [day for day in earlier if (day.year + 1, day.month) == (ex_date.year, ex_date.month)]
    previous = max(year_before or earlier)
    finals = [
        final
        for final in draft.awaited(notice.code)
        if isinstance(final, n.DividendFinal) and draft.calendar.roll(final.date) == previous
    ]
    amount = max(finals, key=lambda final: final.announced).amount if finals else earlier[previous].amount
    return rounded(amount / draft.splits_since(notice.code, previous - DAY, ex_date - DAY), 15)


def settle_dividend(draft: Draft, notice: n.DividendFinal, cause: Cause) -> None:
    ex_date = draft.calendar.roll(notice.date)
    past = draft.dividends_of(notice.code).get(ex_date)
    if past and past.estimates:
        before = draft.price(notice.code) * draft.splits_since(notice.code, ex_date - DAY)
        if before and notice.amount - past.amount >= before:
            draft.reject(cause, f"the dividend of {plain(notice.amount)} is above the price of {plain(before)}")
        else:
            draft.keep_dividend(replace(past, final=notice.amount))
            if notice.amount != past.amount:
                pay(draft, notice.code, past.holdings, notice.amount - past.amount, cause)
    elif ex_date <= (draft.family.start or draft.day):
        draft.keep_dividend(PastDividend(notice.code, ex_date, {}, notice.amount, ()))
    else:
        draft.reject(
            cause, f"no dividend of {notice.code} went ex on {ex_date} within the last two years", _NO_DIVIDEND
        )


def pay(draft: Draft, code: str, holdings: tuple[Holding, ...], amount: Decimal, cause: Cause) -> None:
    """The holdings are those of the eve of the ex-date, so they may name an index that has ended since."""
    kept = draft.index_set.kept
    for holding in holdings:
        if indices := tuple([index for index in holding.indices if index in kept]):
            paid = holding.shares * amount
            draft.adjustments.append(
                Adjustment(
                    indices, code, cause.kind, cause.notice, cause.rule, ZERO, amount, ZERO, paid, holding.shares
                )
            )


def forget_dividends(draft: Draft, code: str) -> None:
    for ex_date, past in draft.dividends_of(code).items():
        if past.estimates or past.final is not None:
            draft.keep_dividend(PastDividend(code, ex_date, {}, None, ()))


def bears_on_an_estimate(draft: Draft, notice: n.DividendFinal) -> bool:
    """A later dividend with no amount may have been estimated from this one, had it been known."""
    return any(day > max(notice.announced, notice.date) for day in draft.dividends_of(draft.current_code(notice.code)))
