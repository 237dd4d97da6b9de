"""The event log, import by import."""

from itertools import pairwise

from flask import Blueprint, Response, g

from indexledger.results import Table

from .context import begin_page, ledger
from .tables import render

pages = Blueprint("log", __name__, url_prefix="/log")


def newest_imports() -> Table:
    """Each import with the number of its events, newest first."""
    table = ledger().imports(known_at=g.position)
    sizes = (end - start for start, end in pairwise([0, *table["position"]]))
    rows = [row | {"import_number": row["number"], "events": size} for row, size in zip(table, sizes, strict=True)]
    columns = (
        "import_number",
        "recorded_at",
        "actor",
        "detail",
        "events",
        "position",
        "options",
        "release",
        "edition",
        "hash",
        *(["signing_key"] if any(table["signing_key"]) else []),
    )
    return Table(columns, ([row[column] for column in columns] for row in reversed(rows)))


@pages.get("")
def imports() -> Response:
    begin_page()
    return render("log.html", {"imports": newest_imports()})


@pages.get("/<int:number>")
def one_import(number: int) -> Response:
    events, every = ledger().import_events(number, known_at=begin_page()), newest_imports()
    return render("import.html", {"events": events}, subject=f"import-{number}", about=every[-number], last=len(every))
