"""The command `trades`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import As, Format, Index, KnownAt, Where, opened
from .output import narrowed, show, tell

_MOST_STOCKS = 40


def trades(
    context: typer.Context,
    index: Index,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="The fund's `code, shares`, or a PCF. None for a fund with only cash."),
    ] = None,
    on: Annotated[str | None, typer.Option(metavar="DATE", help="The morning. Default: the next business day.")] = None,
    cash: Annotated[str, typer.Option(metavar="YEN", help="Cash to invest; negative for a redemption.")] = "0",
    columns: Annotated[
        list[str] | None, typer.Option(metavar="code=X,shares=Y", help="Name the file's headings.")
    ] = None,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """What a fund must buy and sell to match an index on a morning to come."""
    table = opened(context, where).trades(
        index, file, on=on, cash=cash, columns=",".join(columns or ()) or None, known_at=known_at
    )
    if form is not Format.table:
        show(table, form)
        return
    rows = list(table)[:_MOST_STOCKS]
    show(narrowed(table, ["dividend_yen"] * all(row["dividend_yen"] == 0 for row in rows), rows), form)
    if len(rows) < len(table):
        tell(f"Note: These are the first {len(rows)} of {len(table):,} stocks; --format csv gives all.")
