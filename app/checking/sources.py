"""`verify --sources`: every file that the log names is in the folder, unchanged."""

import os

from indexledger.adapters.file_faults import cause_of
from indexledger.adapters.file_names import with_home
from indexledger.adapters.sources import SourceFolder, is_python_object
from indexledger.adapters.store import mapper
from indexledger.adapters.store.chain import damaged
from indexledger.domain.errors import refusal
from indexledger.domain.events.log_entry import LogEntry
from indexledger.domain.events.remarks import ImportFinished

from .findings import Findings

_MOST_NAMED = 20


class SourceCheck:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.path.isdir(with_home(folder)):
            raise refusal("there is no such folder", "give the one that `import --keep-sources` had", str(folder))
        self._folder = SourceFolder(folder)
        self._named: dict[str, tuple[str, int]] = {}  # by hash: the file's name, and the first event that has it

    def take(self, entry: LogEntry) -> None:
        try:
            named = [(source.file, source.sha256)] if (source := mapper.source_of(entry)) else []
            if entry.topic == ImportFinished.TOPIC and isinstance(end := mapper.to_event(entry), ImportFinished):
                named += [(file["file"], file["sha256"]) for file in end.files]
        except (LookupError, TypeError, ValueError):  # only a rewritten chain gets here
            raise damaged(entry.position, "does not name its files as an import does") from None
        for name, digest in named:
            self._named.setdefault(str(digest), (str(name), entry.position))

    def report(self, found: Findings) -> None:
        files = {digest: place for digest, place in self._named.items() if not is_python_object(place[0])}
        faults = [
            f"sources: {name}, of event {position:,}, {fault}"
            for digest, (name, position) in files.items()
            if (fault := self._fault(digest))
        ]
        objects = len(self._named) - len(files)
        others = f"; {objects:,} other source(s) were Python objects, of which no copy is kept" if objects else ""
        if faults:
            found.differences += faults[:_MOST_NAMED]
            found.differences.append(
                f"sources: {len(faults):,} of {len(files):,} file(s) fail. Copy each original into {self._folder.path} "
                f"under its SHA-256, as importing it again with --keep-sources does{others}"
            )
        else:
            found.passed.append(f"sources: {len(files):,} file(s) are there, unchanged{others}")

    def _fault(self, digest: str) -> str | None:
        try:
            if self._folder.is_intact(digest):
                return None
            return f"was changed: {digest} has another hash" if self._folder.has(digest) else f"is missing: {digest}"
        except OSError as error:
            return f"cannot be read ({cause_of(error)}): {digest}"
