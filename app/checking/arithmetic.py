"""Checks of a recorded BMV that hold under any edition of the rules. They share no code with the rules."""

from decimal import Decimal

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.decisions import DayOpened, Decision, IndexStarted
from indexledger.domain.values.arithmetic import ZERO

_DIGITS = Decimal("1e-36")  # BMV keeps 40


def wrong_bmv(family: IndexFamily, decision: Decision) -> str | None:
    """What is wrong with the BMVs of a decision that is yet to be applied, if anything is."""
    if type(decision) is DayOpened:
        return _wrong_step(family, decision)
    return _wrong_start(family, decision) if type(decision) is IndexStarted else None


def _wrong_step(family: IndexFamily, opened: DayOpened) -> str | None:
    by_group: dict[tuple[str, ...], list[Decimal]] = {}
    for row in opened.adjustments:
        sums = by_group.setdefault(row.indices, [ZERO, ZERO])
        sums[0] += row.amount
        sums[1] += row.dividend
    if stray := {index for indices in (*by_group, opened.bmv) for index in indices} - family.indices.bmv.keys():
        return f"it adjusts {min(stray)}, which is not running"
    for index, old in family.indices.bmv.items():
        terms = [sums for indices, sums in by_group.items() if index in indices]
        if not terms and index not in opened.bmv:
            continue
        new, previous = opened.bmv.get(index, old), family.indices.market_values[index]
        value, dividend = previous + sum(sums[0] for sums in terms), sum(sums[1] for sums in terms)
        levels = old.held or (previous / old.price, previous / old.total_return)
        if new.held:  # the index is empty, and keeps its levels in place of a BMV
            recorded, expected = new.held, levels
        else:
            paid = ZERO if old.held else dividend
            recorded, expected = (new.price, new.total_return), (value / levels[0], (value - paid) / levels[1])
        if wrong := _first_wrong(recorded, expected):
            return f"the BMV of {index} is {wrong[0]:,.4f}, and its terms give {wrong[1]:,.4f}"
    return None


def _wrong_start(family: IndexFamily, started: IndexStarted) -> str | None:
    stocks = (family.stocks | {stock.code: stock for stock in started.stocks}).values()
    prices = {s.code: started.reference_prices.get(s.code, family.prices.price(s.code)) for s in stocks}
    for index, bmv in started.bmv.items():
        definition = family.indices.definitions[index]
        base = definition.rules().base_value
        value = sum((h.shares * prices[s.code] for s in stocks for h in s.holdings if index in h.indices), ZERO)
        level = definition.level or base
        expected = value * base / level, value * base / (definition.total_return_level or level)
        if wrong := _first_wrong((bmv.price, bmv.total_return), expected):
            return f"the first BMV of {index} is {wrong[0]:,.4f}, and its opening level gives {wrong[1]:,.4f}"
    return None


def _first_wrong(
    recorded: tuple[Decimal, Decimal], expected: tuple[Decimal, Decimal]
) -> tuple[Decimal, Decimal] | None:
    pairs = zip(recorded, expected, strict=True)
    return next(((was, due) for was, due in pairs if abs(was - due) > abs(due) * _DIGITS), None)
