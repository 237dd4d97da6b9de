"""The command `reconcile`."""

from pathlib import Path
from typing import Annotated

import typer

from indexledger.adapters.exports.text import aligned, printable
from indexledger.results import Reconciliation

from .options import As, Format, Index, KnownAt, Where, opened
from .output import narrowed, say, show, tell

_MOST_STOCKS = 40


def reconcile(
    context: typer.Context,
    index: Index,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Levels, BMV, index shares, a weight file or the listed issues.")
    ],
    holdings: Annotated[
        bool, typer.Option("--holdings", help="The file is a fund's `code, shares`: give active weights and trades.")
    ] = False,
    tolerance: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="Basis points (default 1, but none for BMV); for the listed issues, stocks (default 0)."
        ),
    ] = None,
    columns: Annotated[
        list[str] | None, typer.Option(metavar="date=X,level=Y,...", help="Name the file's headings.")
    ] = None,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Compare with what JPX published, or with a fund's holdings. Exits 1 if they differ."""
    result = opened(context, where).reconcile(
        index, file, holdings=holdings, tolerance=tolerance, columns=",".join(columns or ()) or None, known_at=known_at
    )
    if form is Format.table:
        say([*_verdict(result), ""])
        _show_differences(result)
        say(_conclusion(result))
    else:
        show(result.differences, form)
        tell(*_verdict(result), *_conclusion(result))
    raise typer.Exit(not result.ok)


def _verdict(result: Reconciliation) -> list[str]:
    """What was found, and of which file, ledger and release."""
    since = f", first on {result.first_difference}" if result.first_difference else ""
    return [
        "The file agrees with the ledger." if result.ok else f"The file differs from the ledger{since}.",
        f"File:    {printable(result.file)}, SHA-256 {result.file_sha256}",
        f"Ledger:  event {result.position}, head {result.head}",
        f"Release: indexledger {result.release}",
    ]


def _show_differences(result: Reconciliation) -> None:
    """Of a table by day, only the levels: the conclusion has each BMV step that differs."""
    table = result.differences
    if "gap_bp" in table.columns and "date" in table.columns:
        table = narrowed(table, table.columns[table.columns.index("total_return_gap_bp") + 1 :])
        gaps = any(any(table[column]) for column in table.columns if column.endswith("_bp"))
        rows = list(table) if "level" in table.columns and (gaps or not result.steps) else []
    else:
        rows = list(table)[:_MOST_STOCKS]
    if not rows:
        tell(*(f"Note: {note}" for note in table.notes))
        return
    show(narrowed(table, rows=rows), Format.table)
    rest = len(table) - len(rows)
    say([*([f"... and {rest:,} more; --format csv gives all"] if rest else []), ""])


def _conclusion(result: Reconciliation) -> list[str]:
    lines = [result.summary]
    if steps := result.steps:
        figures = narrowed(steps, ("code", "notices", "explanation"))
        heading, rule, *rows = aligned(figures.columns, figures.rows)
        lines += ["", heading, rule]
        for row, explanation in zip(rows, steps["explanation"], strict=True):
            lines += [row, f"    {printable(explanation)}"]
    if result.suspects:
        lines += ["", "Most likely behind it:", *aligned(result.suspects.columns, result.suspects.rows)]
    return [*lines, *result.suspects.notes]
