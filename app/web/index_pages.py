"""The pages about one index."""

from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, g

from indexledger.adapters.exports.formulas import worked_step
from indexledger.arguments import as_code
from indexledger.results import Table, is_notable

from .charts import line_chart
from .context import argument, begin_page, ledger
from .language import current, text
from .overview import day_change
from .tables import attachment, render
from .waterfall import waterfall

pages = Blueprint("index", __name__, url_prefix="/index/<index>")

_CANDIDATES_SHOWN = 40
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _both(price: str, total_return: str) -> dict[str, str]:
    return {text("price_index"): price, text("total_return_index"): total_return}


@pages.get("/")
def charts(index: str) -> Response:
    steps = ledger().bmv_steps(index, start=argument("from"), end=argument("to"), known_at=begin_page(index))
    rows, marks = list(steps), ("notional", "from_files", "from_notices", "from_rules")
    columns = ("date", "adjustments", "amount", "dividend", "old_bmv", "bmv", "level", *marks)
    days = Table(columns, ([row[c] for c in columns] for row in reversed(rows) if row["adjustments"]), steps.notes)
    series, tables = _both("level", "total_return"), {"days": days}
    if tax := argument("tax"):
        net = ledger().levels(index, start=argument("from"), end=argument("to"), known_at=g.position, tax=tax)
        rows = [row | {"net_total_return": level} for row, level in zip(rows, net["net_total_return"], strict=True)]
        series[text("net_return_index")], tables["levels"] = "net_total_return", net
    return render(
        "charts.html",
        tables,
        last=rows[-1] | day_change(rows) if rows else None,
        levels=line_chart(rows, series),
        bmv=line_chart(rows, _both("bmv", "total_return_bmv"), steps=True),
    )


@pages.get("/workbook.xlsx")
def workbook(index: str) -> Response:
    at = begin_page(index)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "audit.xlsx"
        ledger().export_workbook(index, path, start=argument("from"), end=argument("to"), known_at=at, lang=current())
        return attachment(path.read_bytes(), _XLSX, f"{g.index}-audit.xlsx")


@pages.get("/pack.zip")
def pack(index: str) -> Response:
    """Never signed: whoever can open the page must not have the use of the keeper's key."""
    at, start, end = begin_page(index), argument("from"), argument("to")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "pack.zip"
        ledger().export_pack(index, path, start=start, end=end, sign=False, known_at=at, lang=current())
        return attachment(path.read_bytes(), "application/zip", f"{g.index}-pack.zip")


@pages.get("/day")
def day(index: str) -> Response:
    report = ledger().day(index, as_of=argument("date"), known_at=begin_page(index))
    step, rows = report.step[0], list(report.adjustments)
    falls = {"bmv": waterfall(step, rows, total_return=False)}
    if step["dividend"]:
        falls["total_return_bmv"] = waterfall(step, rows, total_return=True)
    return render(
        "day.html",
        {"adjustments": report.adjustments},
        subject=report.date,
        formula="\n".join(worked_step(step, current())),
        falls=falls,
        step=step,
        report=report,
    )


@pages.get("/constituents")
def constituents(index: str) -> Response:
    on = ledger().day(index, as_of=argument("date"), known_at=begin_page(index)).date
    table = ledger().constituents(index, as_of=on, known_at=g.position)
    return render("constituents.html", {"constituents": by_weight(table)}, subject=on)


def by_weight(table: Table) -> Table:
    columns = list(dict.fromkeys(("code", "name", "weight", *table.columns)))
    rows = ([row[column] for column in columns] for row in sorted(table, key=lambda row: -(row["weight"] or 0)))
    return Table(columns, rows, table.notes)


@pages.get("/restated")
def restated(index: str) -> Response:
    table = ledger().compare_restated(index, start=argument("from"), end=argument("to"), known_at=begin_page(index))
    rows = list(table)
    apart = [row for row in reversed(rows) if row["gap_bp"] or row["total_return_gap_bp"]]
    return render(
        "restated.html",
        {"restated": Table(table.columns, (tuple(row.values()) for row in apart), table.notes)},
        levels=line_chart(rows, {text("published"): "level", text("restated"): "restated_level"}),
        gap=line_chart(rows, _both("gap_bp", "total_return_gap_bp"), steps=True),
    )


def _ranking_first(table: Table) -> Table:
    """A review that ranks by listed value shows that before the float value, which only its cap uses."""
    named = table.columns[: table.columns.index("name") + 1]
    columns = list(dict.fromkeys((*named, "listed_value", "listed_rank", *table.columns)))
    return Table(columns, ([row[column] for column in columns] for row in table), table.notes)


@pages.get("/reviews")
def reviews(index: str) -> Response:
    held = ledger().reviews(index, known_at=begin_page(index))
    table, code = None, as_code(argument("code"))
    if argument("preview"):
        table = ledger().review(index, code=code, preview=True, known_at=g.position)
    elif held.rows:
        table = ledger().review(index, date=argument("date"), code=code, known_at=g.position)
    shortened = len(table or ()) > _CANDIDATES_SHOWN and not (argument("all") or argument("filter"))
    return render(
        "reviews.html",
        {} if table is None else {"candidates": _ranking_first(table)},
        held=list(held)[::-1],
        first=table[0] if table else None,
        only=is_notable if shortened else None,
        notable=sum(map(is_notable, table or ())),
    )
