"""The page that takes a what-if's files, and charts its levels beside the restated ones. It records nothing."""

from typing import Any

from flask import Blueprint, Response, request
from werkzeug.wrappers import Response as AnyResponse

from indexledger.results import Table, WhatIf

from .charts import line_chart
from .context import argument, begin_page, ledger
from .language import text
from .tables import render
from .uploads import MEGABYTES, kept_result, show_later, uploaded

pages = Blueprint("what_if", __name__)


@pages.get("/what-if")
def result() -> Response:
    begin_page()
    if not (kept := kept_result()):
        return render("what_if.html", {}, kept=None, megabytes=MEGABYTES)
    found: WhatIf = kept.result
    differing = found.differing()
    choices = list(dict.fromkeys(differing["index_id"]))
    chosen = argument("series") if argument("series") in choices else next(iter(choices), None)
    rows = [row for row in differing if row["index_id"] == chosen]
    series = {text("what_if"): "what_if_level", text("restated"): "level"}
    newest_first = Table(differing.columns, (tuple(row.values()) for row in reversed(rows)))
    if rows and not any(row["level"] for row in rows):
        series |= _add_universe(found, rows)
    return render(
        "what_if.html",
        {"summary": found.summary, "what_if": newest_first, "warnings": found.warnings},
        kept=kept,
        megabytes=MEGABYTES,
        choices=choices,
        chosen=chosen,
        levels=line_chart(rows, {label: name for label, name in series.items() if any(row[name] for row in rows)}),
        gap=line_chart(rows, {text("gap_in_bp"): "gap_bp"}, steps=True),
    )


def _add_universe(found: WhatIf, rows: list[dict[str, Any]]) -> dict[str, str]:
    """A new index has no restated level. If the ledger keeps its universe, that is drawn from the same start."""
    universe = next((row["universe"] for row in found.summary if row["index_id"] == rows[0]["index_id"]), None)
    levels = {row["date"]: row["what_if_level"] for row in found.levels if row["index_id"] == universe}
    if not (universe and (first := levels.get(rows[0]["date"]))):
        return {}
    for row in rows:
        level = levels.get(row["date"])
        row["universe_level"] = level and round(level * rows[0]["what_if_level"] / first, 2)
    return {text("rebased", index=universe): "universe_level"}


@pages.post("/what-if")
def replay() -> AnyResponse:
    at, holdings_of = begin_page(), request.form.get("holdings_of", "").split()
    with uploaded() as files:
        return show_later(ledger().what_if(*files, holdings_of=holdings_of, known_at=at), files)
