"""A folder of the files that were imported, each named by its SHA-256."""

import os
import re
import shutil
from pathlib import Path

from indexledger.adapters.exports.files import scratch_in
from indexledger.adapters.file_names import with_home
from indexledger.adapters.readers.formats.text import fingerprint


def is_python_object(name: str) -> bool:
    """Whether a source's name is that of a data frame, a notice or a dict, which has no file to keep."""
    return bool(re.fullmatch(r"<\w+ .+>", name, re.DOTALL))


class SourceFolder:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.path = Path(with_home(folder))

    def try_writing(self) -> None:
        """Raises OSError if no copy could be kept. It leaves nothing behind, not even the folder."""
        path = self.path.absolute()
        nearest = next((folder for folder in (path, *path.parents) if folder.exists()), path)
        with scratch_in(nearest):
            pass

    def has(self, digest: str) -> bool:
        return bool(re.fullmatch("[0-9a-f]{64}", digest)) and (self.path / digest).is_file()

    def is_intact(self, digest: str) -> bool:
        return self.has(digest) and fingerprint(self.path / digest) == digest

    def keep(self, file: Path, digest: str) -> bool:
        """False, with nothing kept, if the file no longer has that hash."""
        self.path.mkdir(parents=True, exist_ok=True)
        with scratch_in(self.path) as scratch:
            with file.open("rb") as original, (draft := scratch / "draft").open("wb") as copy:
                shutil.copyfileobj(original, copy)
                copy.flush()
                os.fsync(copy.fileno())  # the events that name it are about to be stored for good
            if fingerprint(draft) != digest:
                return False
            os.replace(draft, self.path / digest)
        return True
