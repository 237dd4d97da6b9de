"""The command `what-if`."""

from pathlib import Path
from typing import Annotated

import typer

from indexledger.adapters.exports.text import aligned
from indexledger.domain.errors import refusal

from .options import As, Format, From, KnownAt, To, Where, opened
from .output import progress_bar, say, show, tell
from .patterns import expanded


def what_if(
    context: typer.Context,
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Indices, notices, withdrawals or holdings files.")
    ],
    out: Annotated[str | None, typer.Option(metavar="FOLDER|URL", help="Make a new ledger of the result.")] = None,
    index: Annotated[str | None, typer.Option("--index", metavar="INDEX", help="Show only this index.")] = None,
    start: From = None,
    end: To = None,
    allow_unknown: Annotated[bool, typer.Option("--allow-unknown", help="As for import.")] = False,
    accept: Annotated[list[str] | None, typer.Option(metavar="INDEX:DATE", help="As for import.")] = None,
    holdings_of: Annotated[list[str] | None, typer.Option(metavar="[FUND=]INDEX", help="As for import.")] = None,
    columns: Annotated[list[str] | None, typer.Option(metavar="date=X,...", help="As for import.")] = None,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Replay history as if these files had been imported in time: a back-test, or another notice. Records nothing."""
    from .warning_lines import folded_warnings

    if out and Path(out).suffix.lower() in (".csv", ".json", ".txt", ".xlsx", ".parquet"):
        raise refusal("--out makes a ledger here, and not a file", "name a new folder; or print with --format csv")
    with progress_bar() as progress:
        result = opened(context, where).what_if(
            *expanded(paths),
            out=out,
            index=index,
            start=start,
            end=end,
            allow_unknown=allow_unknown,
            columns=",".join(columns) if columns else None,
            accept=accept or (),
            holdings_of=holdings_of or (),
            known_at=known_at,
            progress=progress,
        )
    tell(*(f"Note: {note}" for note in result.notes), *folded_warnings(result.warnings)[0])
    summary = [*aligned(result.summary.columns, result.summary.rows), *result.summary.notes]
    made = [f"Wrote a what-if ledger. Head: {result.head}"] if result.head else []
    if form is Format.table:
        if levels := result.levels if index else result.differing():
            show(levels, form)
            say([""])
        say([*summary, *made])
    else:
        show(result.levels, form)
        tell(*summary, *made)
