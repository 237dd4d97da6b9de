"""A fund's whole trade: from its holdings and cash to the index on a morning to come."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from indexledger.adapters.readers.published import Published, Shares
from indexledger.domain.aggregate.companies import Companies
from indexledger.domain.errors import NotFoundError, refusal
from indexledger.domain.values.arithmetic import ZERO, exact, grouped, rounded
from indexledger.domain.values.business_days import DAY
from indexledger.projections.queries.fund_actions import traded_values
from indexledger.projections.queries.held_codes import awaiting_a_close
from indexledger.projections.queries.levels import last_close
from indexledger.projections.queries.notices import calendar
from indexledger.projections.queries.view import View
from indexledger.results import Table

from .carrying import Carried, Holdings
from .pro_forma import ProForma
from .rebalancing import LOT, Position, lot_trades, worth

_DAYS = 20  # over which traded value is averaged
_NAMED = 20


class _Row(NamedTuple):
    code: str
    name: str | None
    shares: Decimal
    price: Decimal | None
    trade_shares: Decimal
    trade_yen: Decimal | None
    days_to_trade: Decimal | None
    weight: Decimal | None
    active_weight: Decimal | None  # after the trade
    dividend_yen: Decimal | None
    reason: str | None


class Order(NamedTuple):
    day: date
    last: date
    holdings: Holdings
    notes: list[str]


def order_for(view: View, file: Published | None, wanted: date | None) -> Order:
    """Settles the morning to trade for, and the close that the holdings are of."""
    last, days = last_close(view), calendar(view)
    if last is None:
        raise NotFoundError("The ledger has closed no day yet.")
    if wanted and wanted <= last:
        remedy = "give a later day; for a past close, date the holdings and use `reconcile --holdings`"
        raise refusal(f"{wanted} is not after the last close, {last}", remedy)
    if wanted and wanted.year > last.year + 4:
        raise refusal(f"{wanted} is too long after the last close", "give an earlier day")
    day = days.roll(wanted or last + DAY)
    notes = [f"{wanted} is no business day, so the trades are for {day}."] * (wanted not in (None, day))
    if file is None:
        return Order(day, last, Holdings({}, last), notes)
    content = file.content
    assert isinstance(content, Shares)
    notes += file.notes + [f"The file has {len(content.days)} dates; only the last was used."] * (len(content.days) > 1)
    dated = max(content.days, key=lambda day: day or date.min, default=None)
    shares = {code: figure.value for code, figure in content.days.get(dated, {}).items() if figure.value}
    notes += [f"{file.name} holds no stock, so the fund has only its cash."] * (not shares)
    if dated is None:
        notes += [f"The holdings have no date, so they are taken as of the close of {last}."] * bool(shares)
        return Order(day, last, Holdings(shares, last), notes)
    if dated > day:
        raise refusal(f"it is of {dated}, after the morning of {day}", f"give --on {dated} or later", file.name)
    notes.append(f"The holdings are of {dated}, and are carried through the corporate actions that the ledger knows.")
    if dated < (first := view.value("SELECT min(date) FROM levels")):
        notes.append(f"The ledger begins on {first}, so it may lack a split or a merger before that.")
    given = Holdings(shares, dated - DAY, dated, content.prices) if content.is_pcf else Holdings(shares, dated)
    return Order(day, last, given, notes)


@exact
def trades(view: View, index: str, order: Order, ahead: ProForma, cash: Decimal) -> Table:
    family, members = ahead.family, {row["code"]: row for row in ahead.constituents.dicts()}
    fund = Carried(view, family, order.holdings, order.day)
    codes = sorted(members.keys() | {code for code, shares in fund.shares.items() if shares})
    waiting = awaiting_a_close(view, index, order.last) & family.unpriced
    stuck = dict.fromkeys(waiting, "a member, left out of the index until it has a close")
    stuck |= dict.fromkeys(ahead.delisted & family.delisted, "delisted, so it cannot be traded")
    stuck |= {code: "no price" for code in codes if code not in stuck and not family.prices.price(code)}
    prices = {code: family.prices.price(code) for code in codes if code not in stuck}
    values = {code: members[code]["index_shares"] * price for code, price in prices.items() if code in members}
    if not (total := sum(values.values(), ZERO)):
        raise refusal(f"{index} has no constituent with a price on {order.day}", "give another day")
    positions = {c: Position(fund.shares.get(c, ZERO), p, values.get(c, ZERO) / total) for c, p in prices.items()}
    if not worth(positions) and cash <= 0:
        raise refusal("the fund has no cash, and no stock that can be traded", "check the codes, or give --cash")
    traded, size = lot_trades(positions, cash), worth(positions) + cash
    daily, period = _daily_values(view, Companies(family))
    rows = []
    for code in codes + sorted(fund.dividends.keys() - set(codes)):
        stock, shares, reasons = family.stocks.get(code), fund.shares.get(code, ZERO), fund.reasons.get(code, [])
        figures: tuple[Any, ...] = (None, ZERO, None, None, None, None)
        if one := positions.get(code):
            yen = traded[code] * one.price
            days = rounded(abs(yen) / daily[code], 4) if daily.get(code) else None
            active = rounded((shares * one.price + yen) / size - one.weight, 12) + ZERO if size else None
            figures = (one.price, traded[code], yen, days, rounded(one.weight, 12), active)
            reasons = ["not in the index"] * (code not in members) + reasons
            if code in family.delisted:
                reasons.append("delisted by then, so it must be traded earlier")
            if (on := family.prices.last_traded(code)) and on < order.last and traded[code]:
                reasons.append(f"last traded on {on}")
        elif code in stuck:
            reasons = [stuck[code], *reasons]
        price, *rest = figures
        dividend = fund.dividends.get(code, ZERO)
        rows.append(
            _Row._make((code, stock and stock.name, shares, price, *rest, dividend, "; ".join(reasons) or None))
        )
    rows.sort(key=lambda row: (-abs(row.trade_yen or ZERO), row.price is None))
    notes = [*_summary(index, order.day, rows, worth(positions), cash), period]
    if left_out := [code for code in codes if code in stuck]:
        named = " ".join(left_out[:_NAMED]) + " ..." * (len(left_out) > _NAMED)
        notes.append(
            f"{len(left_out):,} stock(s) are left out of the fund's value, the weights and the trades: {named}"
        )
    return Table(_Row._fields, rows, [*notes, *order.notes, *ahead.cautions])


def _daily_values(view: View, companies: Companies) -> tuple[dict[str, Decimal], str]:
    found, sums = traded_values(view, _DAYS), dict[str, tuple[int, int]]()
    for code, value, days, _, last in found:
        so_far, counted = sums.get(now := companies.holder(code, last), (0, 0))
        sums[now] = so_far + value, counted + days
    if not found:
        return {}, f"The last {_DAYS} closes have no traded values, so the days to trade are not known."
    first, last = min(row[3] for row in found), max(row[4] for row in found)
    note = f"Days to trade are of the stock's whole mean daily traded value, from {first} to {last}."
    return {code: Decimal(value) / days for code, (value, days) in sums.items()}, note


def _summary(index: str, day: date, rows: list[_Row], stocks: Decimal, cash: Decimal) -> list[str]:
    buys, sales = ([abs(row.trade_yen) for row in rows if row.trade_yen and row.trade_yen * s > 0] for s in (1, -1))
    bought, sold, size = _sum(buys), _sum(sales), stocks + cash
    left = cash + sold - bought
    active = (_sum(abs(row.active_weight or ZERO) for row in rows) + left / size) / 2 if size else ZERO
    notes = [
        f"To match {index} on {day}, buy {_yen(bought)} of {len(buys):,} stock(s) and sell {_yen(sold)} of "
        f"{len(sales):,}, in lots of {LOT} shares. Cash goes from {_yen(cash)} to {_yen(left)}.",
        f"One-way turnover is {(bought + sold) / 2 / max(stocks, size):.2%} of {_yen(max(stocks, size))}. "
        f"The active weight left is {active:.4%}, with cash.",
    ]
    if dividends := _sum(row.dividend_yen or ZERO for row in rows):
        notes.append(
            f"Dividends of {_yen(dividends)} before tax go ex by then. They are paid later, and are not spent."
        )
    return notes


def _sum(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def _yen(amount: Decimal) -> str:
    return f"{grouped(rounded(amount, 0))} yen"
