"""The `indexledger` command."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from indexledger.adapters.file_names import with_home
from indexledger.domain.edition import RELEASE
from indexledger.domain.errors import DamagedError, InputError, LedgerError

from . import checking, importing, reading, reconciling, trading, what_if, writing
from .options import Where, opened
from .out_file import with_out_option
from .output import say, tell
from .streams import prepare_streams

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        say([f"indexledger {RELEASE}"])
        raise typer.Exit


@app.callback()
def _main(
    context: typer.Context,
    where: Where = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An unofficial ledger that calculates the Tokyo Stock Exchange indices and proves every number.

    Start with `indexledger demo`. Exit codes: 0 done, 1 a check found a difference, 2 refused.
    """
    context.obj = where


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="FOLDER", help="Default: a new folder, indexledger-demo.", show_default=False),
    ] = None,
) -> None:
    """Make up a market, import it, and show levels, a BMV audit, a revision and a period explained."""
    from .tour import tour

    tour(folder and Path(with_home(folder)))


def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes any free one.")] = 8765,
    where: Where = None,
) -> None:
    """Serve the auditor's page: read-only, on this machine only."""
    from indexledger.web.server import serve as serve_page

    serve_page(opened(context, where), port=port)


_PANELS = {
    "Record": (demo, importing.import_, importing.restore, importing.fork, what_if.what_if),
    "Read": (
        reading.levels,
        reading.constituents,
        reading.audit,
        reading.explain,
        reading.log,
        reading.review,
        reading.upcoming,
        trading.trades,
        reading.indices,
        reading.sql,
        serve,
    ),
    "Check": (checking.verify, reconciling.reconcile),
    "Write out": (writing.replay, writing.export, writing.live),
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        _prints_table = _panel in ("Read", "Check") and _command is not serve
        _register = app.command(_command.__name__.rstrip("_").replace("_", "-"), rich_help_panel=_panel)
        _register(with_out_option(_command) if _prints_table else _command)


def run() -> None:
    prepare_streams()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            app(prog_name="indexledger", windows_expand_args=False)  # it would rewrite queries and names alike
    except InputError as error:
        tell(str(error), "Refused: nothing was recorded or written.")
        sys.exit(2)
    except LedgerError as error:
        tell(f"Error: {error}")
        sys.exit(1 if isinstance(error, DamagedError) else 2)
    except (OSError, UnicodeError) as error:
        tell(f"Error: {error}")
        sys.exit(2)
