"""The commands that record: `import`, `restore` and `fork`."""

from pathlib import Path
from typing import Annotated

import typer

from indexledger.results import ImportReport

from .options import Where, opened
from .output import progress_bar, say, tell
from .patterns import expanded


def import_(
    context: typer.Context,
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="Files or folders, in any order.", readable=False)
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and calculate, but record nothing.")] = False,
    allow_gaps: Annotated[bool, typer.Option("--allow-gaps", help="Carry prices over missing days and rows.")] = False,
    allow_unknown: Annotated[
        bool, typer.Option("--allow-unknown", help="Keep closes, splits and dividends of codes that are in no index.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse suspect data instead of warning of it.")] = False,
    accept: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CODE:DATE[=WHY]", help="Let one suspect close through, or as INDEX:DATE a holdings file."
        ),
    ] = None,
    holdings_of: Annotated[
        list[str] | None,
        typer.Option(metavar="[FUND=]INDEX", help="The index of holdings files that name none. May be repeated."),
    ] = None,
    split_adjusted: Annotated[
        bool, typer.Option("--split-adjusted", help="Undo Yahoo's split adjustment, and take its splits and dividends.")
    ] = False,
    take_splits: Annotated[
        bool, typer.Option("--take-splits", help="Record the splits that J-Quants' adjustment factors show.")
    ] = False,
    columns: Annotated[
        list[str] | None, typer.Option(metavar="date=X,code=Y,...", help="Name a vendor's headings.")
    ] = None,
    correct: Annotated[
        str | None, typer.Option(metavar="REASON", help="Record other closes, opening figures or lists as corrections.")
    ] = None,
    actor: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: $INDEXLEDGER_ACTOR, else your login.")
    ] = None,
    sign: Annotated[
        str | None, typer.Option(metavar="KEY", help="Sign with this OpenSSH key. Default: $INDEXLEDGER_SIGNING_KEY.")
    ] = None,
    keep_sources: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Copy each file there, under its SHA-256.")
    ] = None,
    where: Where = None,
) -> None:
    """Record indices, securities, notices and prices: all of them, or nothing.

    Each file's sort is told from its header. Importing a day's prices closes that day for good.
    The same rows again change nothing.
    """
    with progress_bar() as progress:
        report = opened(context, where, actor).import_(
            *expanded(paths),
            dry_run=dry_run,
            allow_gaps=allow_gaps,
            allow_unknown=allow_unknown,
            strict=strict,
            correct=correct,
            split_adjusted=split_adjusted,
            take_splits=take_splits,
            columns=",".join(columns) if columns else None,
            accept=accept or (),
            holdings_of=holdings_of or (),
            sign=sign,
            keep_sources=keep_sources,
            progress=progress,
        )
    show_import(report)


def show_import(report: ImportReport) -> None:
    from .warning_lines import warning_lines  # it loads NumPy, which the commands that only read do without

    tell(*(f"Note: {note}" for note in report.notes))
    tell(*warning_lines(report))
    say([str(report)])


def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `export events` wrote.")],
    where: Where = None,
) -> None:
    """Load an exported event log into an empty ledger, of either store."""
    with progress_bar() as progress:
        head = opened(context, where).restore(file, progress=progress)
    say([f"Restored. Head: {head}"])


def fork(
    context: typer.Context,
    out: Annotated[str, typer.Option(metavar="FOLDER|URL", help="The new ledger.")],
    imports: Annotated[int | None, typer.Option(metavar="N", help="Keep the first N imports.")] = None,
    known_at: Annotated[
        str | None, typer.Option(metavar="TIME|POSITION", help="Keep the imports made by then.")
    ] = None,
    where: Where = None,
) -> None:
    """Make a new ledger of this one's earlier imports, to go on from before a mistake. This one is not changed."""
    with progress_bar() as progress:
        head = opened(context, where).fork(out, imports=imports, known_at=known_at, progress=progress)
    say([f"Forked. Head: {head}"])
