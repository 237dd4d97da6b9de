"""A fund's trades, as a view of the pro forma. Nothing is recorded."""

from flask import Blueprint, Response, g, request
from werkzeug.wrappers import Response as AnyResponse

from indexledger.domain.errors import refusal
from indexledger.results import Table

from .context import argument, begin_page, ledger
from .tables import render
from .uploads import MEGABYTES, kept_result, show_later, uploaded

pages = Blueprint("trade", __name__, url_prefix="/index/<index>/pro-forma/trades")


@pages.get("")
def trades(index: str) -> Response:
    begin_page(index)
    kept = kept_result()
    day = (kept.form.get("on") if kept else argument("date")) or g.next_day
    tables = {"trades": _trades_first(kept.result)} if kept else {}
    return render("trades.html", tables, subject=day, day=day, kept=kept, megabytes=MEGABYTES)


def _trades_first(table: Table) -> Table:
    """A phone shows only the first columns."""
    columns = list(dict.fromkeys(("code", "name", "trade_shares", "trade_yen", *table.columns)))
    return Table(columns, ([row[column] for column in columns] for row in table), table.notes)


@pages.post("")
def work_out(index: str) -> AnyResponse:
    at, on, cash = begin_page(index), request.form.get("on", "").strip(), request.form.get("cash", "").strip()
    if not any(file.filename for file in request.files.getlist("file")):
        return show_later(ledger().trades(index, on=on or None, cash=cash or 0, known_at=at), [])
    with uploaded() as files:
        if len(files) > 1:
            raise refusal("a fund's holdings are one file", "choose one")
        return show_later(ledger().trades(index, files[0], on=on or None, cash=cash or 0, known_at=at), files)
