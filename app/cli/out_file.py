"""`--out FILE` for the commands that print a table. A shell's `>` can spoil UTF-8; this cannot."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from indexledger.adapters.exports.files import replacing
from indexledger.adapters.file_faults import cause_of, remedy_for
from indexledger.domain.errors import StorageError, refusal

from .options import Force, Format
from .output import tell

_Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="Write to this file. A name ending in .csv or .json sets the format."),
]
_As = Annotated[
    Format | None, typer.Option("--format", help="table (the default) rounds large amounts; csv and json are exact.")
]


def with_out_option(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*, out: Path | None, force: bool, form: Format | None, **arguments: Any) -> None:
        if out is None:
            if force:
                raise refusal("--force replaces a file, and none is named", "add --out FILE")
            command(form=form or Format.table, **arguments)
            return
        suffix, code = out.suffix.lower()[1:], 0
        if suffix in ("xlsx", "xls", "parquet", "gz", "duckdb"):
            raise refusal(f"--out writes text, not {suffix}", "name a .csv, .json or .txt file, or use `export`")
        with (
            naming(out),
            replacing(out, force=force) as path,
            path.open("w", encoding="utf-8", newline="") as file,
            redirect_stdout(file),
        ):
            try:
                command(form=form or Format.__members__.get(suffix, Format.table), **arguments)
            except typer.Exit as ended:  # a check that found a difference has still written its table
                code = ended.exit_code
        tell(f"Wrote {out}")
        raise typer.Exit(code)

    signature = inspect.signature(command)
    added = {"form": (_As, None), "out": (_Out, None), "force": (Force, False)}
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name not in added]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, (kind, default) in added.items()
    ]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


@contextmanager
def naming(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = remedy_for(error, "check the free space and the permissions")
        raise StorageError(
            f"{out} could not be written ({cause_of(error)}). {remedy[0].upper()}{remedy[1:]}."
        ) from error
