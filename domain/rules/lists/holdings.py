"""Opens an index from a holdings file, or brings it into line with one [A].

Each sort of file gives a stock a `Holding` in its own units. One scale then takes those to index shares.
"""

from decimal import Decimal
from statistics import median_low
from typing import NamedTuple

from indexledger.domain.catalogue.parts import SIZE, TOPIX, IndexRules
from indexledger.domain.events.decisions import opening_key
from indexledger.domain.events.facts import Issue, ListRecorded
from indexledger.domain.events.records import FULL, Cause, replace
from indexledger.domain.rules.membership.entries import enter, leave, set_membership
from indexledger.domain.rules.membership.status import set_sector
from indexledger.domain.rules.membership.transitions import resume_removal
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import index_shares, inherited_phase, membership_in, shares_in
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.rules.morning.stock_codes import todays_code
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded

from .file_prices import take_missing_split, take_price
from .funds import FUND_VALUE, FundRecord
from .implied import implied_stock, weighted, with_shares

NOTIONAL_MARKET_VALUE = Decimal(10**15)
_JPX_DIGIT = Decimal("0.000001")  # its weights are published to 0.0001%
_FUND_SLACK, _LOT = Decimal("0.001"), 100


class Stated(NamedTuple):
    """What a file gives a stock, as shares at the reference price before scaling."""

    shares: Decimal
    slack: Decimal  # within which the stock is left alone
    as_counted: Decimal  # the same, taking the file's price for the ledger's

    def agrees(self, shares: Decimal) -> bool:
        return any(abs(shares - one) <= self.slack for one in (self.shares, self.as_counted))


def _stated(draft: Draft, fact: ListRecorded, issue: Issue) -> Stated | None:
    """None for a weight that has no price to go with it."""
    price, count = draft.price(issue.code), issue.shares or ZERO
    if fact.sort == "weights":
        shares = (issue.weight or ZERO) / price if price else None
        return None if shares is None else Stated(shares, _rounding(fact) / price, shares)
    if fact.sort == "index_shares":
        return Stated(count, (fact.digit or ZERO) / 2, count)
    shares = count * issue.close / price if issue.close and price else count
    return Stated(shares, shares * _FUND_SLACK + _LOT, count)


def _rounding(fact: ListRecorded) -> Decimal:
    return (fact.digit or _JPX_DIGIT) / 2


def _rows(draft: Draft, fact: ListRecorded) -> dict[str, Issue]:
    """By today's codes. A stock that has no price in the ledger takes the file's."""
    rows = {}
    for issue in fact.issues:
        code = todays_code(draft, issue.code, fact.dated or fact.date)
        if code and (issue.shares or fact.sort == "weights"):
            rows[code] = issue if code == issue.code else replace(issue, code=code)
            if issue.close and fact.sort != "weights":
                take_price(draft, rows[code], fact.date)
    return rows


def open_index(draft: Draft, fact: ListRecorded, cause: Cause) -> None:
    rules, rows = draft.index_set.all[fact.index_id], _rows(draft, fact)
    key = opening_key(rules.id, fact.sort)
    if (scale := draft.family.timeline.scales.get(key)) is None:
        scale = _opening_scale(draft, fact, rules, rows)
    draft.scales[key] = scale
    is_notional = draft.family.opens_notional(rules.id, fact.sort)
    for stock in draft.all_stocks():
        if rules.id in stock.memberships and stock.code not in rows:
            leave(draft, stock.code, [rules.id], cause)
    for issue in rows.values():
        _hold(draft, fact, issue, scale, cause, is_notional=is_notional)
        if fact.sort == "fund":
            FundRecord(draft, issue.code, rules.id).held()
    if is_notional:
        message = (
            f"The shares of {rules.id} are implied from a holdings file on a notional scale, so its market values, "
            "BMVs and index shares are notional; levels and weights are not. Give its `market_value` in the TOML for "
            "real amounts."
        )
        draft.warn("notional_scale", message, index_id=rules.id)


def _opening_scale(draft: Draft, fact: ListRecorded, rules: IndexRules, rows: dict[str, Issue]) -> Decimal:
    """The index's real size if that is given. Otherwise that of the stocks which the ledger already has, if any."""
    definition = draft.family.indices.definitions.get(rules.id)
    if fact.sort == "index_shares":
        return ONE
    given = {code: one for code, issue in rows.items() if (one := _stated(draft, fact, issue))}
    if (
        definition
        and definition.market_value
        and (value := sum(one.shares * draft.price(c) for c, one in given.items()))
    ):
        return rounded(definition.market_value / value, 20)
    known = {code: stock for code in given if (stock := draft.find(code)) and not stock.unpriced}
    ours = sum((index_shares(stock, rules.weighting, ONE) * draft.price(code) for code, stock in known.items()), ZERO)
    theirs = sum(given[code].shares * draft.price(code) for code in known)
    return rounded(ours / theirs, 20) if ours and theirs else NOTIONAL_MARKET_VALUE if fact.sort == "weights" else ONE


def align(draft: Draft, fact: ListRecorded, cause: Cause) -> None:
    """Set the index's members and shares, and TOPIX's tiers, to the file's."""
    family, rules = draft.family, draft.index_set.all.get(fact.index_id)
    scale = family.timeline.scales.get(fact.scale_name) if fact.scale_name else ONE
    if draft.forecast and fact.date not in family.prices.past and scale is None:
        return  # its day has no prices yet
    rows = _rows(draft, fact) if rules else {}
    members = {s.code: shares for s in draft.all_stocks() if rules and (shares := shares_in(s, rules)) is not None}
    stated = {code: _stated(draft, fact, issue) for code, issue in rows.items()}
    if scale is None:
        held = {code: shares for code, shares in members.items() if shares and not draft.stock(code).unpriced}
        scale = _scale(draft, fact, held, rows, stated)
        value = sum((one.shares * draft.price(code) for code, one in stated.items() if one), ZERO)
        if fact.index and value and not scale:  # every member is replaced, so the index keeps its market value
            scale = rounded(sum((shares * draft.price(code) for code, shares in held.items()), ZERO) / value, 20)
        draft.scales[fact.scale_name] = scale
        if fact.sort == "fund":  # recorded, as a rerun of a few stocks cannot add it up
            draft.scales[fact.scale_name + FUND_VALUE] = rounded(value, 0)
    if not (rules and scale):
        what = "weight file" if fact.sort == "weights" else "holdings file"
        index = "TOPIX" if fact.index_id == TOPIX else fact.index_id
        draft.warn(
            "not_applied", f"the {what} of {fact.dated or fact.date} shares no constituent with the ledger's {index}"
        )
        return
    is_fund, is_notional = fact.sort == "fund", family.has_notional_scale(rules.id) and fact.sort != "index_shares"
    for code in sorted(members.keys() - rows.keys()):
        if not is_fund or FundRecord(draft, code, rules.id).has_left(members[code] / scale, fact.scale_name):
            leave(draft, code, [rules.id], cause)
    for code, issue in rows.items():
        fund, given, shares = FundRecord(draft, code, rules.id), stated[code], members.get(code)
        if (
            shares
            and issue.close
            and fact.sort != "weights"
            and take_missing_split(draft, issue, shares / scale, cause)
        ):
            given, shares = _stated(draft, fact, issue), shares_in(draft.stock(code), rules)
        if shares is None:
            differs = not (is_fund and fund.gap)  # a fund may keep a stock that has left
        else:
            readings = [shares, shares * fund.gap] if is_fund and fund.gap else [shares]
            differs = bool(
                draft.stock(code).unpriced or (given and not any(given.agrees(one / scale) for one in readings))
            )
        if differs:
            _hold(draft, fact, issue, scale, cause, is_notional=is_notional)
        if is_fund and (differs or not fund.gap):
            fund.held()
        elif differs and not is_fund:
            fund.overruled(shares, shares_in(draft.find(code), rules))
        if (issue.sector or issue.tier) and draft.find(code) and not draft.stock(code).delisted:
            set_sector(draft, code, issue.sector, cause)
            move_tier(draft, code, issue.tier, cause)
    for code in FundRecord.holders(draft, rules.id) - rows.keys() if is_fund else ():
        FundRecord(draft, code, rules.id).sold()


def _scale(
    draft: Draft, fact: ListRecorded, held: dict[str, Decimal], rows: dict[str, Issue], stated: dict[str, Stated | None]
) -> Decimal:
    """Index shares per unit of the file, read off the stocks whose shares have not changed; 0 if there are none."""
    both = {code: one.shares for code, one in stated.items() if one and one.shares and code in held}
    if fact.sort == "fund":
        return rounded(median_low(held[code] / shares for code, shares in both.items()), 20) if both else ZERO
    pairs = sorted(((held[c] * draft.price(c), rows[c].weight or ZERO) for c in both), key=lambda p: p[0] / p[1])
    half = sum((weight for _, weight in pairs), ZERO) / 2
    for value, weight in pairs:
        half -= weight
        if half <= 0:
            median = value / weight
            alike = [(v, w) for v, w in pairs if abs(v / median - w) <= _rounding(fact) * (1 + w / weight)]
            return rounded(sum((v for v, _ in alike), ZERO) / sum(w for _, w in alike), 20)
    return ZERO


def _hold(draft: Draft, fact: ListRecorded, issue: Issue, scale: Decimal, cause: Cause, *, is_notional: bool) -> None:
    """Give a stock the file's shares, and make it a member if it is not one."""
    code, rules, known = issue.code, draft.index_set.all[fact.index_id], draft.find(issue.code)
    stock, membership, given = known or implied_stock(issue), membership_in(known, rules), _stated(draft, fact, issue)
    factor = membership.factor if membership else ONE if rules.weighting == "equal" else inherited_phase(stock, rules)
    if stock.delisted and not membership:
        what = "weight file" if fact.sort == "weights" else "holdings file"
        if fact.sort != "fund":
            draft.warn(
                "left_out",
                f"{code} is in the {what}, but a notice has delisted it, so it stays out",
                code=code,
                index_id=rules.id,
            )
        return
    if not factor:
        if fact.sort == "weights" or not (membership and membership.cap):
            return
        set_membership(draft, code, rules.id, replace(membership, phase=ONE), cause)
        stock, factor = draft.stock(code), membership.cap
    if (fact.sort, rules.id) == ("weights", TOPIX) and (stock.unpriced or not membership):
        stock = weighted(draft, stock, issue, (issue.weight or ZERO) * scale / factor, fact.date)
    elif given:
        stock = with_shares(
            draft, replace(stock, unpriced=None) if rules.id == TOPIX else stock, rules, given.shares * scale / factor
        )
    else:
        message = f"{code} has no close on {fact.date}, so its weight gives it no shares; import that close"
        draft.warn("not_applied", message, code=code, index_id=rules.id)
        return
    post(draft, stock, cause)
    if is_notional and not (known or draft.family.is_notional):
        draft.update_history(code, notional=True)
    if not membership:
        set_sector(draft, code, issue.sector, cause)
        draft.cancel(code, lambda plan: plan.index == rules.id and plan.action in ("enter", "liquidity"))
        enter(draft, code, rules.id, cause, FULL.phase, issue.tier if rules.id == TOPIX else "")
        if rules.id == TOPIX and (reduced := draft.history(code).reduced) and draft.stock(code).implied:
            resume_removal(draft, code, TOPIX, reduced[0], fact.dated or fact.date, replace(cause, notice=reduced[1]))


def move_tier(draft: Draft, code: str, tier: str, cause: Cause) -> None:
    stock = draft.stock(code)
    if tier and TOPIX in stock.memberships and SIZE in draft.family.indices.complete:
        set_membership(draft, code, TOPIX, stock.memberships[TOPIX], cause, tier)
