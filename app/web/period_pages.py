"""The pages about a period and about a day to come: what moved an index, what changed in it, and its pro forma."""

from datetime import date

from flask import Blueprint, Response, g

from .context import argument, begin_page, ledger
from .index_pages import by_weight
from .tables import render
from .waterfall import bridge

pages = Blueprint("period", __name__, url_prefix="/index/<index>")


@pages.get("/explain")
def explain(index: str) -> Response:
    at, by = begin_page(index), argument("by") or "stock"
    table = ledger().explain(index, start=argument("from"), end=argument("to"), by=by, known_at=at)
    figure = "bmv_change" if by == "cause" else "points"
    return render("explain.html", {"explained": table}, subject=by, figure=figure, fall=bridge(list(table), figure))


@pages.get("/changes")
def changes(index: str) -> Response:
    report = ledger().day(index, as_of=argument("date"), known_at=begin_page(index))
    since = argument("against") or report.before or report.date
    table = ledger().constituents(index, as_of=report.date, against=since, known_at=g.position)
    return render("changes.html", {"changes": table}, subject=report.date, since=since)


@pages.get("/pro-forma")
def pro_forma(index: str) -> Response:
    last = ledger().day(index, known_at=begin_page(index)).date
    day: date | str = argument("date") or g.next_day
    if argument("all"):
        tables = {"constituents": by_weight(ledger().constituents(index, pro_forma=day, known_at=g.position))}
    else:
        tables = {"changes": ledger().constituents(index, pro_forma=day, against=last, known_at=g.position)}
    return render("pro_forma.html", tables, subject=f"pro-forma-{day}", day=day)
