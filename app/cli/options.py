"""The options that commands share."""

import sys
from contextlib import suppress
from enum import StrEnum
from typing import Annotated

import typer

from indexledger.domain.errors import LedgerError
from indexledger.ledger import Ledger


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _option(name: str, metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, metavar=metavar, help=text, show_default=False)
    return option


Where = Annotated[
    str | None, _option("--ledger", "FOLDER|URL", "The ledger. Default: $INDEXLEDGER_LEDGER, else ./ledger.")
]
As = Annotated[Format, typer.Option("--format", help="table rounds large amounts; csv and json are exact.")]
KnownAt = Annotated[str | None, _option("--known-at", "TIME|POSITION", "Show the ledger as it stood then.")]
Restated = Annotated[bool, typer.Option("--restated", help="Recalculate with hindsight. Records nothing.")]
From = Annotated[str | None, _option("--from", "DATE", "The first day.")]
To = Annotated[str | None, _option("--to", "DATE", "The last day.")]
On = Annotated[str | None, _option("--date", "DATE", "One day: the same as --from and --to.")]
AsOf = Annotated[str | None, _option("--as-of", "DATE", "Up to this day's close. Default: the latest.")]
Code = Annotated[str | None, _option("--code", "CODE", "Only this stock.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
Index = Annotated[str, typer.Argument(metavar="INDEX", help="An index's id, such as topix.", show_default=False)]
AnyIndex = Annotated[
    str | None, typer.Argument(metavar="INDEX", help="An index's id. Default: all.", show_default=False)
]


def opened(context: typer.Context, where: str | None, actor: str | None = None) -> Ledger:
    """The ledger named after the command or before it. It is closed when the command ends."""
    ledger = context.with_resource(Ledger(where or context.obj, actor=actor))
    with suppress(LedgerError):  # the command will say what is wrong
        if parent := ledger.what_if_of():
            print(
                f"Note: this ledger is a what-if of {parent[:16]}. Its figures were never published.", file=sys.stderr
            )
    return ledger
