"""The pages about a stock, a notice, and the ledger's upcoming changes and warnings."""

from flask import Blueprint, Response, g, redirect, url_for
from werkzeug.wrappers import Response as AnyResponse

from indexledger.results import Table

from .charts import line_chart
from .context import argument, begin_page, ledger
from .language import text
from .tables import render

pages = Blueprint("ledger", __name__)


@pages.get("/search")
def search() -> AnyResponse:
    found = ledger().find_stocks(argument("q") or "", known_at=begin_page())
    if len(found) == 1 and not argument("csv"):
        return redirect(url_for("ledger.stock", code=found[0]["code"]))
    return render("search.html", {"stocks": found})


@pages.get("/stock")
def stock() -> Response:
    report = ledger().stock(argument("code") or "", known_at=begin_page(argument("index")))
    return render(
        "stock.html",
        {"adjustments": report.adjustments, "notices": report.notices, "history": report.history},
        subject=report.code,
        stock=report,
        chart=line_chart(list(report.prices), {text("as_traded"): "price"}),
    )


@pages.get("/notice")
def notice() -> Response:
    report = ledger().notice(argument("id") or "", known_at=begin_page())
    return render(
        "notice.html", {"adjustments": report.adjustments}, subject=argument("id"), versions=list(report.versions)
    )


@pages.get("/upcoming")
def upcoming() -> Response:
    at = begin_page(argument("index"))
    table = ledger().upcoming(g.index, end=argument("to"), fund_size=argument("fund_size"), known_at=at)
    return render("upcoming.html", {"upcoming": table})


@pages.get("/warnings")
def warnings() -> Response:
    table, kind = ledger().warnings(known_at=begin_page(argument("index"))), argument("kind")
    rows = (tuple(row.values()) for row in table if kind in (None, row["kind"]) and g.index in (None, row["index_id"]))
    return render("warnings.html", {"warnings": Table(table.columns, rows, table.notes)}, subject=kind)
