"""Output files appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from indexledger.adapters.file_names import refuse_unusable, with_home
from indexledger.domain.errors import refusal


@contextmanager
def replacing(out: str | os.PathLike[str], *, force: bool) -> Iterator[Path]:
    if not isinstance(out, str | os.PathLike) or "\0" in os.fspath(out):
        raise refusal("this cannot be written to", "give a file's name")
    path = Path(with_home(out))
    refuse_unusable(path)
    folder = path.resolve().parent
    in_ledger = (folder / "events.sqlite").exists() or (folder / "projection.duckdb.lock").exists()
    if in_ledger and path.resolve().name.startswith(("events.sqlite", "projection", "restated", "snapshot")):
        raise refusal("this name belongs to the ledger itself", "write somewhere else", str(path))
    if path.is_dir() or not path.parent.is_dir() or (path.exists() and not path.is_file()):
        raise refusal("a file cannot be written here", "give a file's name in a folder that exists", str(path))
    if path.exists() and not force:
        raise refusal("the file exists", "choose another name, or replace it with --force", str(path))
    with scratch_in(path.parent) as scratch:
        draft = scratch / f"draft{path.suffix}"
        yield draft
        os.replace(draft, path)


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """Not tempfile's, which on Windows tries names for ever in a folder that it may not write."""
    (scratch := folder / f".indexledger-{os.urandom(8).hex()}").mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
