"""Holds a form's files for one request, and keeps the answer in memory so that its tables can be sorted."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any, NamedTuple

from flask import current_app, g, redirect, request
from werkzeug.wrappers import Response

from indexledger.adapters.file_names import is_device
from indexledger.domain.errors import NotFoundError, refusal

from .context import argument
from .links import here

MEGABYTES = 16
MOST_FILES = 50
_KEPT = 8


class Kept(NamedTuple):
    path: str
    files: list[str]
    form: dict[str, str]
    position: int
    result: Any


class Uploads:
    def __init__(self) -> None:
        self.at_work = Lock()  # reading a packed file can take far more memory than its size
        self.kept: dict[str, Kept] = {}


def _uploads() -> Uploads:
    found: Uploads = current_app.config["UPLOADS"]
    return found


@contextmanager
def uploaded() -> Iterator[list[Path]]:
    """Each file keeps the last part of its name, which may be a stock's code, in a folder of its own."""
    files = [file for file in request.files.getlist("file") if file.filename]
    if not 0 < len(files) <= MOST_FILES:
        raise refusal(f"{len(files) or 'no'} files were chosen", f"choose from 1 to {MOST_FILES}")
    with _uploads().at_work, TemporaryDirectory(prefix="indexledger-") as folder:
        paths = []
        for number, file in enumerate(files):
            name = re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", file.filename or "")[-1])[-60:].strip(". ")
            paths.append(Path(folder, str(number), f"_{name}" if is_device(name) else name or "upload"))
            paths[-1].parent.mkdir()
            file.save(paths[-1])
        yield paths


def show_later(result: Any, files: list[Path]) -> Response:
    """Call it inside `uploaded`."""
    kept, token = _uploads().kept, secrets.token_urlsafe(12)
    kept[token] = Kept(request.path, [file.name for file in files], request.form.to_dict(), g.position, result)
    while len(kept) > _KEPT:
        del kept[next(iter(kept))]
    return redirect(here(result=token), 303)


def kept_result() -> Kept | None:
    if (token := argument("result")) is None:
        return None
    kept = _uploads().kept.get(token)
    if kept is None or kept.path != request.path:
        raise NotFoundError("That result is no longer kept. Send the file again.")
    if argument("known_at") and kept.position != g.position:
        raise refusal(f"this result is as of event {kept.position}", "send the file again for another moment")
    return kept
