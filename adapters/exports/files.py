"""Output files appear whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from indexledger.domain.errors import refusal


@contextmanager
def replacing(out: str | os.PathLike[str], *, force: bool, ledger: Path) -> Iterator[Path]:
    path = Path(out).expanduser()
    if path.resolve().parent == ledger and path.name.startswith(
        ("events.sqlite", "projection", "restated", "snapshot")
    ):
        raise refusal("this name belongs to the ledger itself", "write somewhere else", str(path))
    if path.is_dir() or not path.parent.is_dir() or (path.exists() and not path.is_file()):
        raise refusal("a file cannot be written here", "give a file's name in a folder that exists", str(path))
    if path.exists() and not force:
        raise refusal("the file exists", "choose another name, or replace it with --force", str(path))
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".indexledger-") as scratch:
        draft = Path(scratch) / f"draft{path.suffix}"
        yield draft
        os.replace(draft, path)
