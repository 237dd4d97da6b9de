"""The one calculation of a fund's trade, for `trades`, `upcoming --fund-size` and `reconcile --holdings`."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

from indexledger.adapters.readers.cells import parse_number
from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import ONE, ZERO, grouped, rounded

LOT = 100  # shares
Yen = Decimal | int | float | str
_MOST_YEN = 10**18
_TRIED = 20  # of the stocks that most lack a lot, in each round of exchanges
_ROUNDS = 10


class Position(NamedTuple):
    shares: Decimal  # the fund's
    price: Decimal
    weight: Decimal  # the index's


def as_yen(amount: Yen, what: str, *, signed: bool = False) -> Decimal:
    try:
        yen = parse_number(str(amount).replace("_", ""))
    except ValueError:
        yen = None
    if yen is None or not (-_MOST_YEN if signed else 0) < yen < _MOST_YEN:
        raise refusal(f"{amount!r} is not {what}", "give it in yen, as 50000000000 or 5e10")
    return yen


def exact_trade(fund: Decimal, weight: Decimal, held: Decimal = ZERO) -> Decimal:
    """The yen that take a holding worth `held` to its weight, before any rounding to lots."""
    return weight * fund - held


def worth(positions: Mapping[str, Position]) -> Decimal:
    return sum((one.shares * one.price for one in positions.values()), ZERO)


def lot_trades(positions: Mapping[str, Position], cash: Decimal = ZERO) -> dict[str, Decimal]:
    """The shares to trade in each stock: whole lots, or all that is held. They never cost more than `cash`.

    With cash counted, what is overweight equals what is underweight, so it is the shortfall that is kept small.
    """
    fund = worth(positions) + cash
    if fund < 0:
        cause = f"a redemption of {grouped(-cash)} yen is more than the fund's {grouped(rounded(fund - cash, 0))}"
        raise refusal(cause, "check --cash and the holdings")
    lines = {code: _Line(one, fund) for code, one in sorted(positions.items())}
    left = fund - sum((line.shares * line.price for line in lines.values()), ZERO)
    wanted = [line for line in lines.values() if line.target]
    for _ in range(_ROUNDS):
        left = _fill(wanted, left)
        if (after := _exchange(wanted, left)) is None:
            break
        left = after
    else:
        _fill(wanted, left)
    return {code: line.shares - positions[code].shares + ZERO for code, line in lines.items()}


class _Line:
    """A holding, which starts as the largest that can be reached without being overweight."""

    def __init__(self, position: Position, fund: Decimal) -> None:
        self.price, self.odd = position.price, position.shares % LOT
        self.target = exact_trade(fund, position.weight)
        self.shares = self.at_most(position.shares, position.shares * self.price - self.target)

    def at_most(self, shares: Decimal, less: Decimal) -> Decimal:
        """The largest holding that is worth at least `less` yen less than `shares`, or else none."""
        return max(shares - (less / self.price / LOT).to_integral_value(ROUND_CEILING) * LOT, ZERO)

    def next(self) -> Decimal:
        return self.shares + LOT if self.shares or not self.odd else self.odd

    def cost(self) -> Decimal:
        return (self.next() - self.shares) * self.price

    def shortfall(self, shares: Decimal) -> Decimal:
        return max(self.target - shares * self.price, ZERO)

    def gain(self) -> Decimal:
        return min(self.shortfall(self.shares), self.cost())


def _most_lacking(lines: list[_Line]) -> list[_Line]:
    """Less than a yen is the rounding of a weight, and no reason to trade."""
    return sorted((line for line in lines if line.gain() >= ONE), key=lambda line: -line.gain() / line.cost())


def _fill(lines: list[_Line], left: Decimal) -> Decimal:
    for line in _most_lacking(lines):
        while line.gain() >= ONE and line.cost() <= left:
            left, line.shares = left - line.cost(), line.next()
    return left


def _exchange(lines: list[_Line], left: Decimal) -> Decimal | None:
    """Pay for a lot of one stock with lots of another, where that helps most. Gives the cash left, if any does."""
    best, found = ONE, None
    held = [(line, line.shortfall(line.shares)) for line in lines if line.shares]
    for buyer in _most_lacking(lines)[:_TRIED]:
        need, gain = buyer.cost() - left, buyer.gain()
        for seller, short in held if gain > best else ():
            kept = seller.at_most(seller.shares, need)
            freed, net = (seller.shares - kept) * seller.price, gain - seller.shortfall(kept) + short
            if seller is not buyer and freed >= need and net > best:
                best, found = net, (buyer, seller, kept, freed - need)
    if found is None:
        return None
    buyer, seller, kept, left = found
    buyer.shares, seller.shares = buyer.next(), kept
    return left
