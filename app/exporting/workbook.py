"""Gathers an index's BMV steps for the audit workbook."""

from datetime import date
from pathlib import Path

from indexledger.adapters.exports.labels import as_language, label
from indexledger.domain.errors import NotFoundError
from indexledger.projections.queries.adjustments import bmv_steps, named_adjustments
from indexledger.projections.queries.view import View
from indexledger.results import Table


def write_audit(
    view: View,
    path: Path,
    index: str,
    start: date | None,
    end: date | None,
    about: dict[str, str],
    language: str = "en",
) -> None:
    from indexledger.adapters.exports.workbook import write_workbook

    def words(key: str, **fields: object) -> str:
        return label("workbook", key, as_language(language), **fields)

    days = Table(*bmv_steps(view, index, start, end))
    if not days.rows:
        raise NotFoundError(f"{index} has no close in that period.")
    rows = Table(*named_adjustments(view, days[0]["index_id"], start, end))
    facts = {
        "base value": days[0]["base_value"],
        "index": days[0]["index_id"],
        "period": words("span", start=days[0]["date"], end=days[-1]["date"]),
        **about,
        "view": words(about["view"]),
    }
    remarks = [words("unofficial"), *([words("notional_about")] if any(days["notional"]) else []), *days.notes]
    notes = {words("note", number=at): note for at, note in enumerate(remarks, 1)}
    write_workbook(
        path, {words(item): value for item, value in facts.items()} | notes, list(days), list(rows), language
    )
