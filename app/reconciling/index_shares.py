"""Official index shares, which must be the ledger's to the digits given."""

from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.adapters.readers.published import Figure
from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import ONE, ZERO, rounded
from indexledger.projections.queries.constituents import constituents
from indexledger.projections.queries.levels import levels
from indexledger.projections.queries.prices import names_on
from indexledger.projections.queries.view import View
from indexledger.results import Reconciliation, Table

from .daily import some_days
from .levels import BP, MOST_SUSPECTS, SUSPECTS
from .terms import NEARBY, Term, Upcoming, terms_near

_COLUMNS = ("date", "code", "name", "index_shares", "index_shares_published", "difference", "notices", "reason")
_NONE = Figure(ZERO, Decimal("1e-10"))


def compare_index_shares(
    view: View, index: str, published: dict[date, dict[str, Figure]], upcoming: Upcoming
) -> Reconciliation:
    """A stock is listed on the day that its difference appears or changes, and not again while it stays."""
    if view.scale_note(index, min(published)):
        raise refusal("the ledger's index shares are on a notional scale", "compare proportions, with --holdings")
    closes = levels(view, index, min(published), max(published)).dicts()
    days = [row for row in closes if row["date"] in published]
    if not days:
        raise refusal(f"the file and the ledger have no day of {index} in common", "check the dates")
    found: list[tuple[Any, ...]] = []
    stocks, apart = set[str](), dict[str, tuple[Decimal, Decimal]]()
    for day in days:
        ours, theirs = (
            {row["code"]: row for row in constituents(view, index, day["date"]).dicts()},
            published[day["date"]],
        )
        earlier, apart = apart, {}
        stocks |= ours.keys() | theirs.keys()
        for code in sorted(ours.keys() | theirs.keys()):
            mine, figure = ours.get(code, {}).get("index_shares"), theirs.get(code, _NONE)
            if figure.agrees(mine or ZERO):
                continue
            apart[code] = mine or ZERO, figure.value
            if code not in earlier or not _is_unchanged(earlier[code], apart[code], figure.unit):
                gap = figure.value - (mine or ZERO)
                effect = -gap * (ours[code]["price"] or ZERO) / (day["market_value"] or ONE) if code in ours else None
                new = gap - (earlier[code][1] - earlier[code][0] if code in earlier else ZERO)
                found.append((day["date"], code, mine, theirs.get(code), gap, new, effect))
    terms: dict[str, list[Term]] = {}
    for term in terms_near(view, index, found[0][0], found[-1][0], upcoming) if found else ():
        terms.setdefault(term.code, []).append(term)
    names, rows, suspects = names_on(view, days[-1]["date"]), [], list[tuple[Any, ...]]()
    for on, code, mine, given, gap, new, effect in found:
        reason = "only in the file" if mine is None else "index shares differ" if given else "only in the ledger"
        # An adjustment from before the file's previous day would have shown by then.
        since = max((day["date"] for day in days if day["date"] < on), default=date.min)
        cause = _term_behind(
            [term for term in terms.get(code, []) if term.date > since], on, new, given.unit if given else _NONE.unit
        )
        if cause:
            later = cause.date > on
            reason += (
                f": {cause} is {'there already, and here on' if later else 'not there, and here since'} {cause.date}"
            )
        rows.append(
            (on, code, names.get(code), mine, given and given.value, gap, cause and (cause.notice or None), reason)
        )
        if on == found[0][0]:
            suspects.append((code, names.get(code), None if effect is None else rounded(effect * BP, 3), reason))
    differing = len({row[1] for row in rows})
    summary = f"{index}, {len(days)} day(s): the index shares of " + (
        f"{differing} of {len(stocks)} stocks differ, first on {rows[0][0]}."
        if rows
        else f"all {len(stocks)} stocks agree to the digits given."
    )
    notes = [f"{len(published) - len(days)} days of the file are not in the ledger."] * (len(published) > len(days))
    if lacking := [row["date"] for row in closes if row["date"] not in published]:
        notes.append(f"The file lacks {len(lacking)} business day(s): {some_days(lacking)}.")
    largest = Table(SUSPECTS, sorted(suspects, key=lambda row: -abs(row[2] or 0))[:MOST_SUSPECTS])
    return Reconciliation(not rows, summary, rows[0][0] if rows else None, Table(_COLUMNS, rows, notes), largest)


def _is_unchanged(before: tuple[Decimal, Decimal], now: tuple[Decimal, Decimal], unit: Decimal) -> bool:
    """A count that both sides add keeps the gap, and a split keeps the proportion."""
    if abs((now[1] - now[0]) - (before[1] - before[0])) < unit:
        return True
    if not (before[0] and now[0]):
        return False
    ratio = now[0] / before[0]
    return abs(before[1] * ratio - now[1]) < unit * (1 + ratio) / 2


def _term_behind(terms: list[Term], day: date, gap: Decimal, unit: Decimal) -> Term | None:
    fits = [
        term
        for term in terms
        if term.shares and abs(term.date - day) <= NEARBY
        if abs(gap - (term.shares if term.date > day else -term.shares)) < unit
    ]
    return fits[0] if len(fits) == 1 else None
