"""`--keep-sources`: a copy of each file that an import read."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from indexledger.adapters.file_faults import cause_of, file_of, is_held, remedy_for
from indexledger.adapters.file_names import refuse_unusable, with_home
from indexledger.adapters.readers.inputs import Inputs
from indexledger.adapters.sources import SourceFolder
from indexledger.domain.errors import refusal


def check_folder(folder: SourceFolder, things: Sequence[Any]) -> None:
    """Before any file is read."""
    refuse_unusable(folder.path)
    place = folder.path.resolve()
    for thing in things:
        if isinstance(thing, list | tuple):
            check_folder(folder, thing)
        elif isinstance(thing, str | os.PathLike) and place.is_relative_to(Path(with_home(thing)).resolve()):
            cause = f"--keep-sources is within {thing}, so the copies would be imported with it the next time"
            raise refusal(cause, "keep them in a folder outside it", str(folder.path))
    with _writing(folder):
        folder.try_writing()


def keep_sources(folder: SourceFolder, inputs: Inputs) -> None:
    """Also those that brought nothing new, so that the files of earlier imports can be added."""
    files = {source.sha256: source.file for source in inputs.files if source.sha256 in inputs.paths}
    with _writing(folder):
        for digest, name in files.items():
            if folder.is_intact(digest):
                continue
            if folder.has(digest):
                inputs.notes.append(f"{name}: its copy in {folder.path} had been changed, and is replaced")
            if not folder.keep(inputs.paths[digest], digest):
                raise refusal("it changed while it was imported", "import it again once it is complete", name)
    inputs.notes.append(f"{len(files):,} file(s) are kept in {folder.path}")
    if inputs.has_objects:
        inputs.notes.append("data frames and other Python objects are not files, so no copy of them is kept")


@contextmanager
def _writing(folder: SourceFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = remedy_for(error, "give --keep-sources a folder that you may write, on a disk with room")
        place = (is_held(error) and file_of(error)) or str(folder.path)
        raise refusal(f"the sources cannot be kept here: {cause_of(error)}", remedy, place) from None
