"""Holds a fund's trades against a naive model. By hand: `python tests/lots.py FIRST_SEED LAST_SEED`."""

import random
import sys
from decimal import Decimal as D
from itertools import permutations

from indexledger.domain.values.arithmetic import exact
from indexledger.forecasting.rebalancing import Position, lot_trades


@exact
def check(seed):
    rng = random.Random(seed)
    count = rng.randint(1, 5)
    sizes = [rng.randint(1, 50), *(rng.choice([0, 1, rng.randint(1, 50)]) for _ in range(count - 1))]
    prices = [D(rng.choice([30, 500, 4000]) + rng.randint(0, 400)) for _ in sizes]
    held = [D(rng.choice([0, 100 * rng.randint(1, 9), rng.randint(1, 900)])) for _ in sizes]
    stocks = sum(shares * price for shares, price in zip(held, prices, strict=True))
    cash = rng.choice([D(0), D(rng.randint(0, 10**6)), -stocks, D(-rng.randint(0, int(stocks)))])
    weights = [D(size) / sum(sizes) for size in sizes]
    traded = lot_trades({str(n): Position(held[n], prices[n], weights[n]) for n in range(count)}, cash)
    after, fund = [held[n] + traded[str(n)] for n in range(count)], stocks + cash

    def left(shares):
        return fund - sum(one * price for one, price in zip(shares, prices, strict=True))

    def active(shares):
        return (sum(abs(shares[n] * prices[n] - weights[n] * fund) for n in range(count)) + left(shares)) / 2

    def reachable(n):
        return sorted({D(0), *(held[n] % 100 + 100 * lots for lots in range(int(after[n]) // 100 + 3))})

    assert left(after) >= 0, seed
    assert all(after[n] in reachable(n) and (weights[n] or not after[n]) for n in range(count)), seed
    # No further lot helps, whether it is paid for with the cash or with any sale of one other stock.
    for buyer, seller in [*permutations(range(count), 2), (0, 0)]:
        for kept in (shares for shares in reachable(seller) if shares <= after[seller]):
            other = list(after)
            other[seller] = kept
            other[buyer] = next(shares for shares in reachable(buyer) if shares > after[buyer])
            assert left(other) < 0 or active(other) > active(after) - 2, seed


if __name__ == "__main__":
    for number in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        check(number)
