"""The commands that write files or streams."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from indexledger.adapters.exports.text import json_text
from indexledger.domain.errors import refusal
from indexledger.results import Table

from .options import As, AsOf, Force, Format, From, KnownAt, Restated, To, Where, opened
from .output import progress_bar, show, tell
from .piped import piped_lines


class FileFormat(StrEnum):
    csv = "csv"
    parquet = "parquet"
    jsonl = "jsonl"


def replay(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The DuckDB file to write.")],
    as_of: AsOf = None,
    restated: Restated = False,
    known_at: KnownAt = None,
    force: Force = False,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Rebuild a standalone DuckDB file from the events up to a day."""
    with progress_bar() as progress:
        ledger = opened(context, where)
        count = ledger.replay(out, as_of=as_of, known_at=known_at, restated=restated, force=force, progress=progress)
    show(Table(("file", "events"), [(str(out), count)]), form)


def export(
    context: typer.Context,
    what: Annotated[str, typer.Argument(metavar="WHAT", help="A table's name, `workbook`, `pack` or `events`.")],
    index: Annotated[
        str | None, typer.Argument(metavar="INDEX", help="For `workbook` and `pack`.", show_default=False)
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: stdout, for CSV and events.")] = None,
    form: Annotated[FileFormat | None, typer.Option("--format", help="Default: as the file's name says.")] = None,
    excel: Annotated[bool, typer.Option("--excel", help="CSV that Japanese Excel opens cleanly.")] = False,
    start: From = None,
    end: To = None,
    lang: Annotated[str | None, typer.Option(metavar="en|ja", help="The workbook's language. Default: en.")] = None,
    sign: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="Sign a pack with this OpenSSH key. Default: $INDEXLEDGER_SIGNING_KEY."),
    ] = None,
    restated: Restated = False,
    known_at: KnownAt = None,
    force: Force = False,
    where: Where = None,
) -> None:
    """Write a table as CSV or Parquet, an xlsx audit workbook, an audit pack, or the event log.

    \b
    export levels --out levels.parquet
    export workbook topix --from 2024-04-01 --out audit.xlsx
    export pack topix --from 2024-04-01 --to 2025-03-31 --out pack.zip
    export events --out backup.jsonl.gz
    """
    ledger, kind = opened(context, where), form or (out.suffix.lower()[1:] if out else "")
    language = "en" if lang is None else lang
    if what == "pack":
        if not (index and out):
            raise refusal("a pack needs an index and a file", "run: export pack INDEX --out FILE.zip")
        if restated:
            raise refusal("a pack is evidence of what was published, and so is never restated", "leave out --restated")
        if form or excel:
            raise refusal("a pack is always a zip of CSV files that Excel opens", "leave out --format and --excel")
        head = ledger.export_pack(
            index, out, start=start, end=end, sign=sign, known_at=known_at, force=force, lang=language
        )
        tell(f"Head: {head}")
    elif sign is not None:
        raise refusal("only `pack` is signed", "leave out --sign")
    elif what == "workbook":
        if not (index and out):
            raise refusal("a workbook needs an index and a file", "run: export workbook INDEX --out FILE.xlsx")
        ledger.export_workbook(
            index, out, start=start, end=end, known_at=known_at, restated=restated, force=force, lang=language
        )
    elif lang is not None:
        raise refusal("only `workbook` has a language, alone or in a `pack`", "leave out --lang")
    elif index or start or end:
        raise refusal("only `workbook` and `pack` take an index or a period", "filter a table with `sql --format csv`")
    elif what == "events" and kind not in ("csv", "parquet") and not (restated or excel):
        tell(f"Head: {ledger.export_events(out or sys.stdout.buffer, known_at=known_at, force=force)}")
    elif kind in ("jsonl", "json", "xlsx", "xls", "gz"):
        raise refusal(
            f"{what} cannot be written as {kind}", "name a .csv or .parquet file; --excel makes CSV for Excel"
        )
    else:
        to = out or sys.stdout
        ledger.export(
            what,
            to,
            format="parquet" if kind == "parquet" else "csv",
            excel=excel,
            known_at=known_at,
            restated=restated,
            force=force,
        )
    if out:
        tell(f"Wrote {out}")


def live(
    context: typer.Context,
    indices: Annotated[
        list[str] | None, typer.Argument(metavar="INDEX", help="Default: all.", show_default=False)
    ] = None,
    where: Where = None,
) -> None:
    """Indicative levels from trades and quotes, as JSON Lines in and out. Records nothing.

    \b
    {"time": "09:00:01.250", "code": "7203", "price": 2500.5}
    {"time": "09:00:02", "code": "130A", "quote": 640}
    """
    lines = piped_lines()
    for level in opened(context, where).live(
        lines, indices=indices or (), on_error=lambda problem: tell(f"Skipped {problem}")
    ):
        print(json_text(level), flush=True)
