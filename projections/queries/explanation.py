"""A period's change in the level by stock or sector, and its change in BMV by cause."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from indexledger.domain.catalogue.sectors import SECTORS, sector_code
from indexledger.domain.errors import refusal
from indexledger.domain.values.apportioning import apportioned
from indexledger.domain.values.arithmetic import ONE, ZERO, exact, grouped, rounded

from .contributions import Contribution, contributions
from .levels import close_on, neighbours
from .origins import ORIGINS, origin_note
from .view import Answer, View, period

BY = ("stock", "sector", "cause")
_PLACES = 10
_NOISE = Decimal("1e-10")  # of the level or BMV: the most that doubles and the tables' ten decimals can lose
_UNEXPLAINED = "unexplained"


@exact
def explain(view: View, name: str, start: date | None, end: date | None, by: str) -> Answer:
    if by not in BY:
        raise refusal(f"a period cannot be explained by {by!r}", "give stock, sector or cause")
    index = view.index(name)
    period(start, end)
    last = close_on(view, index, end)
    opening = view.value("SELECT min(date) FROM levels WHERE index_id = ?", index)
    first = close_on(view, index, start or opening)
    columns, rows, notes = (
        _by_cause(view, index, first, last) if by == "cause" else _points(view, index, first, last, by)
    )
    if (asked := end or start) and asked > last and not neighbours(view, index, last)[1]:
        notes = [*notes, f"The period is cut short: {index} has no close after {last}, and you asked for {asked}."]
    if any(_UNEXPLAINED in row for row in rows):
        notes = [*notes, "The ledger's rows do not account for the part marked unexplained. Run `verify`."]
    return Answer(columns, rows, notes)


def _points(view: View, index: str, first: date, last: date, by: str) -> Answer:
    found, corrections = contributions(view, index, first, last)
    before, after = (_unrounded_level(view, index, day) for day in (first, last))
    named = _by_stock(found) if by == "stock" else _by_sector(found)
    rows: list[tuple[Any, ...]] = [(*labels, None) for labels, _ in named]
    parts = [points for _, points in named]
    blank = (None,) * (4 if by == "stock" else 3)
    if corrections is not None:
        rows.append((*blank, "level_correction"))
        parts.append(corrections)
    noise = max(before, after, *map(abs, parts), _largest_term(view, index, first, last) / 1000, ONE) * _NOISE
    points, left = apportioned(parts, after - before, _PLACES, noise)
    if left:
        rows.append((*blank, _UNEXPLAINED))
        points.append(left)
    ranked = sorted(zip(rows, points, strict=True), key=lambda pair: -pair[1])
    labels = ("code", "name", "sector", "former_codes") if by == "stock" else ("sector_code", "sector", "stocks")
    note = (
        f"From the close of {first} to that of {last}, the unrounded level went from {before:,.4f} to {after:,.4f}: "
        f"{rounded(after - before, 4) or ZERO:+,.4f} points."
    )
    notes = [note]
    if by == "sector" and not all(part.sector for part in found):
        notes.append("Stocks with no sector are in one row. A securities file, a listing or a sector_change gives one.")
    return Answer(
        (*labels[:3], "points", *labels[3:], "kind"), [(*row[:3], value, *row[3:]) for row, value in ranked], notes
    )


def _largest_term(view: View, index: str, first: date, last: date) -> Decimal:
    """In points. When an index shrinks to almost nothing, what left it is vast beside the new BMV."""
    query = """SELECT max(market_value)::DOUBLE * max(base_value) / min(bmv) FROM levels JOIN indices USING (index_id)
        WHERE index_id = ? AND date BETWEEN ? AND ? AND bmv > 0"""
    return Decimal(view.value(query, index, first, last) or 0)


def _sector(text: str) -> tuple[str | None, str | None]:
    code = sector_code(text)
    return (code, SECTORS[code].name) if code else (None, text or None)


def _by_stock(found: list[Contribution]) -> list[tuple[tuple[Any, ...], Decimal]]:
    """A stock goes by the last code, name and sector that it had in the period."""
    stocks: dict[int, list[Contribution]] = {}
    for part in sorted(found, key=lambda part: part.latest):
        stocks.setdefault(part.stock, []).append(part)
    rows = []
    for *earlier, now in sorted(stocks.values(), key=lambda parts: parts[-1].code):
        former = " ".join(dict.fromkeys(part.code for part in earlier if part.code != now.code)) or None
        points = sum((part.points for part in earlier), now.points)
        rows.append(((now.code, now.name, _sector(now.sector)[1], former), points))
    return rows


def _by_sector(found: list[Contribution]) -> list[tuple[tuple[Any, ...], Decimal]]:
    sectors: dict[tuple[str | None, str | None], list[Contribution]] = {}
    for part in found:
        sectors.setdefault(_sector(part.sector), []).append(part)
    return [
        ((*sector, len({part.stock for part in parts})), sum((part.points for part in parts), ZERO))
        for sector, parts in sorted(sectors.items(), key=lambda item: item[0][0] or "~")
    ]


def _unrounded_level(view: View, index: str, day: date) -> Decimal:
    """An empty index stands at its last level. One that has been empty from its start has its opening level."""
    base: Decimal = view.value("SELECT base_value FROM indices WHERE index_id = ?", index)
    query = """SELECT market_value, bmv, level FROM levels WHERE index_id = ? AND date <= ?
        ORDER BY bmv > 0 DESC, date DESC LIMIT 1"""
    value, bmv, level = view.rows(query, index, day)[0]
    if not bmv:
        query = """SELECT sum(amount), new_bmv FROM adjustments WHERE index_id = ? AND new_bmv > 0
            GROUP BY date, new_bmv ORDER BY date LIMIT 1"""
        value, bmv = next(iter(view.rows(query, index)), (level, base))
    return Decimal(value * base / bmv)


def _by_cause(view: View, index: str, first: date, last: date) -> Answer:
    days = view.rows(
        """SELECT date, market_value, bmv, total_return_bmv FROM levels
        WHERE index_id = ? AND date BETWEEN ? AND ? ORDER BY date""",
        index,
        first,
        last,
    )
    terms: dict[date, list[tuple[Any, ...]]] = {}
    for day, *term in view.rows(
        """SELECT date, kind, origin_of(kind, notice, rule), count(*), sum(amount), sum(dividend) FROM raw.adjustments
        WHERE known(position) AND list_contains(indices, ?) AND date > ? AND date <= ? GROUP BY ALL ORDER BY ALL""",
        index,
        first,
        last,
    ):
        terms.setdefault(day, []).append(tuple(term))
    sums: dict[str, list[Decimal]] = {}  # the two changes in BMV, the count, the amounts and the dividends
    origins: dict[str, dict[str, Decimal]] = {}  # each kind's change in BMV, by where it came from
    for (_, previous, *old), (day, _, *new) in pairwise(days):
        whole = sum((amount for *_, amount, _ in terms.get(day, ())), ZERO)
        for kind, origin, count, amount, dividend in terms.get(day, ()):
            if previous and old[0] and new[0]:
                changes = [old[0] * amount / previous, old[1] * (amount - dividend) / previous]
            else:  # BMV falls to 0 with the last member, and starts again with the first
                changes = [(now - was) * amount / whole if whole else ZERO for was, now in zip(old, new, strict=True)]
            parts = origins.setdefault(kind, {})
            parts[origin] = parts.get(origin, ZERO) + changes[0]
            so_far = sums.get(kind, [ZERO] * 5)
            sums[kind] = [a + b for a, b in zip(so_far, (*changes, count, amount, dividend), strict=True)]
    kinds = sorted(sums, key=lambda kind: (-sums[kind][0], kind))
    (price, left), (total, total_left) = (
        apportioned(
            [sums[kind][at] for kind in kinds],
            days[-1][2 + at] - days[0][2 + at],
            _PLACES,
            max(day[2 + at] for day in days) * _NOISE + len(days) * _NOISE,
        )
        for at in (0, 1)
    )
    rows: list[tuple[Any, ...]] = [
        (kind, price[at], total[at], int(sums[kind][2]), *sums[kind][3:], *_shared(price[at], origins[kind]))
        for at, kind in enumerate(kinds)
    ]
    notes = list(view.scale_note(index, first))
    if any("file" in parts for parts in origins.values()):
        notes.append(origin_note("the change", (sum((row[at] for row in rows), ZERO) for at in (-3, -2, -1))))
    if left or total_left:
        rows.append((_UNEXPLAINED, left, total_left, *[None] * 6))
    before, after = (grouped(rounded(day[2], 2)) for day in (days[0], days[-1]))
    note = f"From the close of {first} to that of {last}, BMV went from {before} to {after}."
    columns = ("kind", "bmv_change", "total_return_bmv_change", "adjustments", "amount", "dividend")
    return Answer((*columns, *(f"from_{origin}s" for origin in ORIGINS)), rows, [note, *notes])


def _shared(change: Decimal, parts: dict[str, Decimal]) -> list[Decimal]:
    """A figure for each origin. The largest takes the rounding, so that they add up to `change`."""
    shown = {origin: rounded(parts.get(origin, ZERO), _PLACES) for origin in ORIGINS}
    shown[max(parts, key=lambda origin: abs(parts[origin]))] += change - sum(shown.values(), ZERO)
    return list(shown.values())
