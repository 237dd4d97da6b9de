"""The commands that check: `verify` and `reconcile`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from indexledger.adapters.exports.text import aligned, json_text, printable
from indexledger.results import Reconciliation, Table

from .options import As, Format, Index, KnownAt, Where, opened
from .output import narrowed, progress_bar, say, show, tell

_EARLIER = "edition {edition}, {date}, {code}, {what}: recorded {recorded}; today's rules give {today}"
_MOST_STOCKS = 40


def verify(
    context: typer.Context,
    head: Annotated[str | None, typer.Option(metavar="HASH", help="A head hash that was kept elsewhere.")] = None,
    since: Annotated[
        str | None, typer.Option(metavar="HASH", help="Check that hash, and only what follows it.")
    ] = None,
    signers: Annotated[
        str | None, typer.Option(metavar="FILE", help="OpenSSH's allowed signers: check who signed each import.")
    ] = None,
    sources: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Check that every recorded file is there, unchanged.")
    ] = None,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Check the hash chain, hold every decision and level against the rules, and check the projection."""
    with progress_bar() as progress:
        result = opened(context, where).verify(
            head=head, since=since, signers=signers, sources=sources, known_at=known_at, progress=progress
        )
    tell(*(f"Note: {note}" for note in result.notes))
    if form is Format.csv:
        checks = [*((True, check) for check in result.passed), *((False, check) for check in result.differences)]
        checks += [(True, _EARLIER.format_map(row | {"code": row["code"] or "-"})) for row in result.earlier_editions]
        rows = [(*check, result.position, result.head) for check in checks]
        show(Table(("ok", "check", "position", "head"), rows), form)
    else:
        tables = {"earlier_editions": list(result.earlier_editions), "signatures": list(result.signatures)}
        say([json_text({"ok": result.ok} | asdict(result) | tables) if form is Format.json else str(result)])
    raise typer.Exit(not result.ok)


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
        typer.Option(metavar="N", help="Basis points (default 1); for the listed issues, stocks (default 0)."),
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
        _show_differences(result)
        say(_conclusion(result))
    else:
        show(result.differences, form)
        tell(*_conclusion(result))
    raise typer.Exit(not result.ok)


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
