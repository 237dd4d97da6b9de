"""Says how a recorded decision differs from the one that today's rules make."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import orjson

from indexledger.adapters.store import mapper
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.decisions import DayOpened, Decision, IndexStarted, ReviewDecided
from indexledger.domain.events.records import Stock
from indexledger.domain.values.arithmetic import ZERO, grouped, plain, rounded
from indexledger.domain.values.columns import unpack

_WORDING = ("rule", "note", "steps", "label")  # explanations, which a later release may put better
# Every decision of an earlier edition has another `edition`, and BMV is held against its terms under any edition.
_CHECKED_APART = ("edition", "bmv")
_SINCE_EDITION_3 = ("caught_up", "caught_up_from")  # they change no figure, and no earlier decision has them
_BY_CODE = ("reference_prices", "plans", "dossiers", "tradable", "renamed", "reused")  # as they are stored


class Difference(NamedTuple):
    date: date
    code: str | None
    what: str
    recorded: str
    today: str


def first_difference(stored: Any, derived: Any) -> str | None:
    """The first field at which two events, as JSON, differ."""
    for where, was, now in _unequal(stored, derived, ""):
        return f"{where} is {str(was)[:80]}, and the rules give {str(now)[:80]}"
    return None


def _unequal(stored: Any, derived: Any, path: str) -> Iterator[tuple[str, Any, Any]]:
    pairs: list[tuple[Any, Any, Any]] = []
    if isinstance(stored, dict) and isinstance(derived, dict):
        pairs = [(key, stored.get(key), derived.get(key)) for key in stored | derived if key not in _WORDING]
    elif isinstance(stored, list) and isinstance(derived, list) and len(stored) == len(derived):
        pairs = [(at, *pair) for at, pair in enumerate(zip(stored, derived, strict=True))]
    elif stored == derived or (path.startswith("/carried") and (unpack(stored).tolist() == unpack(derived).tolist())):
        return  # another version of the compressor may pack the same column differently
    else:
        yield path, stored, derived
    for key, old, new in pairs:
        yield from _unequal(old, new, f"{path}/{key}")


def differences(family: IndexFamily, recorded: Decision | None, today: Decision | None) -> Iterator[Difference]:
    """Each result for a stock or an index on which two decisions disagree. `family` is the state before them."""
    either = [decision for decision in (recorded, today) if decision]
    codes = {code for decision in either for code in _codes(decision)}
    was, now = (_results(family, decision, codes) for decision in (recorded, today))
    day = either[0].date
    found = [
        Difference(day, code or None, what, *(side.get((code, what), "none") for side in (was, now)))
        for code, what in sorted(was | now)
        if was.get((code, what)) != now.get((code, what))
    ]
    yield from found
    # Those are the results that people look for. No other field may differ unseen either.
    listed = {one.code or "" for one in found} | ({""} if found else set())
    old, new = _records(recorded), _records(today)
    for code, what in sorted(old | new):
        if (code, what) in old and (code, what) in new:
            for where, *values in _unequal(old[code, what], new[code, what], what):
                yield Difference(day, code or None, where, *map(_text, values))
        elif code not in listed and ((code, what) in old or what not in _SINCE_EDITION_3):
            yield Difference(day, code or None, what, *(_text(side.get((code, what))) for side in (old, new)))


def _records(decision: Decision | None) -> dict[tuple[str, str], Any]:
    """All of a decision as JSON, in pieces that are named by their stock, if they have one, and their field."""
    records: dict[tuple[str, str], Any] = {}
    for name, value in orjson.loads(mapper.dumps(decision)).items() if decision else ():
        if name in _WORDING or name in _CHECKED_APART:
            continue
        if isinstance(value, dict):
            records |= {(key, name) if name in _BY_CODE else ("", f"{name}/{key}"): one for key, one in value.items()}
        elif isinstance(value, list) and all(isinstance(one, dict) and "code" in one for one in value):
            counts = Counter[str]()
            for one in value:
                records[one["code"], f"{name}/{counts[one['code']]}"] = one
                counts[one["code"]] += 1
        else:
            records["", name] = value
    return records


def _text(value: Any) -> str:
    text = "none" if value is None else value if isinstance(value, str) else orjson.dumps(value).decode()
    return text if len(text) <= 80 else f"{text[:77]}..."


def _codes(decision: Decision) -> set[str]:
    return {*(stock.code for stock in decision.stocks), *decision.plans, *decision.reference_prices}


def _results(family: IndexFamily, decision: Decision | None, codes: set[str]) -> dict[tuple[str, str], str]:
    """What a decision leaves these stocks with, and what it books, by stock and subject."""
    changed = {stock.code: stock for stock in decision.stocks} if decision else {}
    plans, prices = (decision.plans, decision.reference_prices) if decision else ({}, {})
    results: dict[tuple[str, str], str] = {}
    for code in codes:
        results[code, "reference price"] = grouped(prices.get(code, family.prices.price(code)))
        if (stock := changed.get(code) or family.stocks.get(code)) and stock.exists:
            results |= {(code, what): text for what, text in _described(stock).items() if text}
        for plan in plans.get(code, family.records.plans.get(code, ())):
            value = plan.tier if plan.action == "tier" else f"{plain(plan.value)} {plan.tier}".strip()
            results[code, f"planned for {plan.due}: {plan.action} {plan.index}".strip()] = value
    if type(decision) is ReviewDecided:
        results |= {
            (one.code, f"{decision.review} review of {decision.subject}"): one.after for one in decision.candidates
        }
    if type(decision) is IndexStarted:
        results |= {("", f"start of {index}"): "starts" for index in decision.bmv}
    if type(decision) is DayOpened:
        results |= {("", f"end of {index}"): "ends" for index in decision.ended}
        results |= _booked(decision)
    return results


def _described(stock: Stock) -> dict[str, str]:
    memberships = stock.memberships.items()
    return {
        "listed shares": grouped(stock.listed_shares),
        "FFW": plain(stock.ffw * stock.liquidity),
        "status": " ".join(filter(None, (stock.segment, stock.type, stock.designation, "delisted" * stock.delisted))),
        "tier": stock.tier,
        "indices": " ".join(
            index + (f" x{plain(m.factor)}" if m.factor != 1 else "") for index, m in sorted(memberships)
        ),
    }


def _booked(opened: DayOpened) -> dict[tuple[str, str], str]:
    sums: dict[tuple[str, str], Decimal] = {}
    for row in opened.adjustments:
        for index in row.indices:
            for what, yen in (("amount", row.amount), ("dividend", row.dividend)):
                sums[row.code, f"{what} in {index}"] = sums.get((row.code, f"{what} in {index}"), ZERO) + yen
    return {key: grouped(rounded(yen, 2)) for key, yen in sums.items() if rounded(yen, 2)}
