"""What a holdings file's own prices tell: a newcomer's reference price, and a split that no notice has told of [A]."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import Issue
from indexledger.domain.events.records import Cause, PastSplit, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.shares.counts import split
from indexledger.domain.values.arithmetic import ONE, grouped, rounded
from indexledger.domain.values.business_days import DAY
from indexledger.domain.values.ratios import ratio_text

_SMALLEST_SPLIT = Decimal("1.045")
# The largest denominator and the least ratio, each with the slack in the price and in the shares. A large split can be
# told even beside a dividend or a change in shares.
_RATIOS = ((2, Decimal("1.5"), Decimal("0.03"), Decimal("0.15")), (20, ONE, Decimal("0.005"), Decimal("0.02")))
_FAR = Decimal("1.15")  # more than a dividend or a day's rights usually explain


def take_price(draft: Draft, issue: Issue, close: date) -> None:
    """Unless the ledger has a price of that close, or counts the stock at an older one."""
    stock = draft.find(issue.code)
    if issue.close and not (stock and stock.holdings and draft.price(issue.code)):
        is_current = draft.family.prices.last_traded(issue.code) == close or (stock and stock.memberships)
        if not (is_current and draft.price(issue.code)) and not (stock and (stock.delisted or stock.unpriced)):
            draft.reference_prices[issue.code] = issue.close


def take_missing_split(draft: Draft, issue: Issue, expected: Decimal, cause: Cause) -> bool:
    """Split the stock if both its price and its shares are a plain ratio apart. `expected` is in the file's units."""
    code, price = issue.code, draft.price(issue.code)
    if not (price and issue.close and issue.shares) or 1 / _SMALLEST_SPLIT < price / issue.close < _SMALLEST_SPLIT:
        return False
    if draft.splits_since(code, draft.day - DAY) != ONE or draft.stock(code).delisted:
        return False  # the provider may or may not have adjusted for this morning's
    apart, grown = price / issue.close, issue.shares / expected
    prices = f"{grouped(issue.close)} against the ledger's {grouped(rounded(price, 2))}"
    if not (plain := _plain_ratio(apart, grown)):
        has_rights = apart > 1 and grown > _SMALLEST_SPLIT
        if (has_rights or max(apart, 1 / apart) > _FAR) and not _has_acted(draft, code):
            remedy = "If it has gone ex-rights, import that" if has_rights else "Check both prices"
            message = f"a holdings file prices {code} at {prices}, and no notice explains it. {remedy}"
            draft.warn("file_price", message, code=code)
        return False
    ratio = Decimal(plain.numerator) / plain.denominator
    notice = n.Split.model_construct(id="", code=code, date=draft.day, ratio=rounded(ratio, 24))
    split(draft, notice, replace(cause, kind="split", rule=f"{cause.rule}: a split that no notice has told of"))
    draft.update_history(code, file_split=PastSplit(draft.day, notice.ratio))
    message = (
        f"a holdings file prices {code} at {prices}, with shares to match, so it is taken to have split. This row "
        f"confirms it (id,kind,code,date,ratio): split-{code}-{draft.day},split,{code},{draft.day},{ratio_text(plain)}"
    )
    draft.warn("split_from_file", message, code=code)
    return True


def _plain_ratio(apart: Decimal, grown: Decimal) -> Fraction | None:
    """The split that takes the price down by `apart` and the shares up by `grown`, if there is one."""
    for denominator, least, price_slack, shares_slack in _RATIOS:
        times = Fraction(max(apart, 1 / apart)).limit_denominator(denominator)
        plain = times if apart > 1 else 1 / times
        ratio = Decimal(plain.numerator) / plain.denominator
        if times >= least and abs(apart / ratio - 1) <= price_slack and abs(grown / ratio - 1) <= shares_slack:
            return plain
    return None


def _has_acted(draft: Draft, code: str) -> bool:
    return draft.price(code) != draft.family.prices.price(code)
