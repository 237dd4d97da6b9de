"""The command `verify`."""

from dataclasses import asdict
from typing import Annotated

import typer

from indexledger.adapters.exports.text import json_text
from indexledger.results import Table

from .options import As, Format, KnownAt, Where, opened
from .output import progress_bar, say, show, tell

_EARLIER = "edition {edition}, {date}, {code}, {what}: recorded {recorded}; today's rules give {today}"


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
