"""A fund's holdings against the index: active weights, and the trades that would close them."""

from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.adapters.readers.published import Figure
from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import ZERO, grouped, rounded
from indexledger.forecasting.rebalancing import LOT, Position, lot_trades, worth
from indexledger.projections.queries.constituents import constituents
from indexledger.projections.queries.held_codes import awaiting_a_close, new_codes
from indexledger.projections.queries.prices import last_prices, names_on
from indexledger.projections.queries.view import View
from indexledger.results import Reconciliation, Table

from .levels import BP, SUSPECTS

_COLUMNS = (
    "code",
    "name",
    "shares",
    "price",
    "fund_weight",
    "weight",
    "active_weight",
    "trade_shares",
    "trade_yen",
    "reason",
)


def compare_holdings(view: View, index: str, given: dict[str, Figure], day: date, tolerance: Decimal) -> Reconciliation:
    members = {row["code"]: row for row in constituents(view, index, day).dicts()}
    if not any(row["weight"] for row in members.values()):
        raise refusal(f"{index} has no constituents on {day}", "date the holdings on a day when it has")
    recoded = {old: new for old, new in new_codes(view, day).items() if old in given and given[old].value}
    held: dict[str, Decimal] = {}
    for code, figure in given.items():
        if figure.value:
            now = recoded.get(code, code)
            held[now] = held.get(now, ZERO) + figure.value
    waiting = awaiting_a_close(view, index, day) - members.keys()
    others, names = last_prices(view, sorted(held.keys() - members.keys() - waiting), day), names_on(view, day)
    prices = {code: price for code, (price, _) in others.items()} | {c: row["price"] for c, row in members.items()}
    values = {code: row["index_shares"] * (row["price"] or ZERO) for code, row in members.items()}
    total = sum(values.values(), ZERO)
    positions = {c: Position(held.get(c, ZERO), p, values.get(c, ZERO) / total) for c, p in prices.items() if p}
    fund, traded = worth(positions), lot_trades(positions)
    if not fund:
        raise refusal("the ledger has a price for none of these holdings", "check the codes and the shares")
    rows: list[tuple[Any, ...]] = []
    for code in sorted(held.keys() | members.keys()):
        shares, price, weight = held.get(code, ZERO), prices.get(code), members.get(code, {}).get("weight", ZERO)
        reason = "not in the index" if code not in members else None if shares or not weight else "not held"
        if former := [old for old, new in recoded.items() if new == code]:
            reason = "; ".join(filter(None, [reason, f"held under its former code {' '.join(former)}"]))
        if code in waiting:
            reason = "a member, left out of the index until it has a close"
            rows.append((code, names.get(code), shares, None, None, None, None, ZERO, None, reason))
            continue
        if code in others and others[code][1] < day:
            reason = f"{reason}; at its price of {others[code][1]}"
        trade = traded.get(code, ZERO)
        if price:
            own = rounded(shares * price / fund, 12)
            rows.append((code, names.get(code), shares, price, own, weight, own - weight, trade, trade * price, reason))
        else:
            rows.append((code, names.get(code), shares, None, None, weight, None, trade, None, f"{reason}; no price"))
    unpriced = [row[0] for row in rows if row[3] is None]
    rows.sort(key=lambda row: (row[6] is not None, -abs(row[6] or 0)))
    gaps, trades = ([row[at] for row in rows if row[at] is not None] for at in (6, 8))
    over = sum(abs(gap) * BP > tolerance for gap in gaps)
    bought, sold = (grouped(rounded(sum((max(yen * side, ZERO) for yen in trades), ZERO), 0)) for side in (1, -1))
    summary = (
        f"{index} on {day}: the fund is worth {grouped(rounded(fund, 0))} yen. {over} of {len(rows)} weights differ by "
        f"over {tolerance} bp, the most by {max(map(abs, gaps)) * BP:.3f} bp.\n"
        f"To track the index, buy {bought} yen and sell {sold} yen, in units of {LOT} shares."
    )
    notes = [f"The ledger has no price for {' '.join(unpriced[:20])}, so the fund's value leaves them out."]
    ok = not over and not unpriced
    table = Table(_COLUMNS, rows, notes if unpriced else ())
    return Reconciliation(ok, summary, None if ok else day, table, Table(SUSPECTS, []))
