"""The first page: every index at its last close, by series, with the warnings and the latest imports."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from flask import Blueprint, Response, g

from indexledger.domain.values.arithmetic import exact, rounded
from indexledger.domain.values.coverage import Coverage
from indexledger.ledger import Ledger
from indexledger.results import Table

from .charts import sparkline
from .context import begin_page, ledger
from .log_pages import newest_imports
from .series import SERIES, index_name, series_of
from .tables import render

pages = Blueprint("overview", __name__)

_IMPORTS_SHOWN = 5
_TREND = timedelta(days=92)
_FIRST_COLUMNS = ("series", "index_name", "level", "change", "change_percent", "warnings")


@pages.get("/")
def overview() -> Response:
    at = begin_page()
    latest, warnings, imports = ledger().latest_levels(known_at=at), ledger().warnings(known_at=at), newest_imports()
    recent = _recent_levels(latest)
    indices = _by_series(latest, recent, Counter(warnings["index_id"]))
    return render(
        "overview.html",
        {"indices": indices, "imports": Table(imports.columns, imports.rows[:_IMPORTS_SHOWN])},
        coverage=_coverage(ledger(), at, g.head) if imports.rows else None,
        series=Counter(indices["series"]),
        all_current=set(latest["date"]) == {g.last_close},
        trends={index: sparkline(days) for index, days in recent.items()},
        warnings=Counter(warnings["kind"]),
        warnings_at_close=sum(day is not None and day == g.last_close for day in warnings["date"]),
    )


@lru_cache(maxsize=32)
def _coverage(of: Ledger, position: int, head: str) -> Coverage | None:
    """It loads the aggregate, which for an earlier moment means reading the log from its start."""
    return of.coverage(known_at=position)


def _recent_levels(latest: Table) -> dict[str, list[dict[str, Any]]]:
    """Each index's days up to its own last close, which is long ago for one that has ended."""
    ends = dict(zip(latest["index_id"], latest["date"], strict=True))
    recent: dict[str, list[dict[str, Any]]] = {}
    for end in set(ends.values()) - {None}:
        for row in ledger().levels(start=end - _TREND, end=end, known_at=g.position):
            if ends[row["index_id"]] == end:
                recent.setdefault(row["index_id"], []).append(row)
    return recent


def _by_series(latest: Table, recent: dict[str, list[dict[str, Any]]], warnings: Counter[str]) -> Table:
    catalogue = {row["index_id"]: row for row in ledger().indices(known_at=g.position)}
    rows = []
    for row in latest:
        index = row["index_id"]
        series = series_of(index, own=catalogue[index]["membership"] == "own")
        added = {"series": series, "index_name": index_name(index), "warnings": warnings[index] or None}
        rows.append(row | added | day_change(recent.get(index, [])))
    rows.sort(key=lambda row: (list(SERIES).index(row["series"]), list(catalogue).index(row["index_id"])))
    others = [column for column in latest.columns if column not in (*_FIRST_COLUMNS, "index_id", "name", "notional")]
    columns = (*_FIRST_COLUMNS, *others, "index_id", "notional")
    return Table(columns, ([row[column] for column in columns] for row in rows), latest.notes)


@exact
def day_change(days: list[dict[str, Any]]) -> dict[str, Decimal | None]:
    """The last day's change, between the levels as published."""
    if len(days) < 2:
        return {"change": None, "change_percent": None}
    before, change = days[-2]["level"], days[-1]["level"] - days[-2]["level"]
    return {"change": change, "change_percent": rounded(change / before * 100, 2) + 0 if before else None}
