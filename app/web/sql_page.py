"""The SQL box: confined to the projection, and limited in time, rows and size."""

from flask import Blueprint, Response, g

from indexledger.domain.errors import QueryError
from indexledger.projections.layout import TABLES
from indexledger.projections.queries.examples import EXAMPLES
from indexledger.results import Table

from .context import argument, begin_page, is_from_another_site, ledger
from .language import text
from .tables import as_csv, render

pages = Blueprint("sql", __name__)

SECONDS, ROWS, CSV_ROWS = 10, 1000, 100_000


def _answer(most: int) -> Table:
    return ledger().sql(argument("q") or "", known_at=g.position, confined=True, seconds=SECONDS, max_rows=most)


@pages.get("/sql")
def box() -> tuple[Response, int]:
    begin_page()
    table, error, status = None, None, 200
    if argument("q") and is_from_another_site():
        error, status = text("sql_not_run"), 403
    elif argument("q"):
        try:
            table = _answer(ROWS)
        except QueryError as refused:
            error, status = str(refused), 400
    limits = {"seconds": SECONDS, "rows": ROWS, "csv_rows": CSV_ROWS}
    shown = {} if table is None else {"result": table}
    # The result here may be cut short, so its download is `download`, which refuses that.
    page = render("sql.html", shown, downloads=False, error=error, examples=EXAMPLES, sql_tables=TABLES, limits=limits)
    return page, status


@pages.get("/sql.csv")
def download() -> Response | tuple[Response, int]:
    if is_from_another_site():
        return box()
    begin_page()
    table = _answer(CSV_ROWS)
    if table.notes:  # a file cannot show that it was cut short
        raise QueryError(f"The result has over {CSV_ROWS:,} rows. Narrow it, or use `indexledger sql --format csv`.")
    return as_csv(table, "query")
