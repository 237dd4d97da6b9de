"""Builds a new ledger's projection on the second core while its first import is still being calculated."""

import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from indexledger.domain.events.log_entry import Head, LogEntry, Stamp

from .connections import writer
from .folding import Folding, create

if TYPE_CHECKING:
    from indexledger.domain.events.base import Event

_MEGABYTES = 150  # less than usual, since it has one thread and the import needs memory too


class EarlyBuild:
    """Only a short cut: if anything fails here, the projection is built from the stored events as usual."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._folding: Folding | None = None
        self._finishing: Future[None] | None = None
        self._path = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="indexledger-"))) / "new.duckdb"
        self._writing = self._stack.enter_context(ExitStack())
        with suppress(duckdb.Error, OSError):
            connection = self._writing.enter_context(writer(self._path, _MEGABYTES))
            self._folding = self._stack.enter_context(closing(Folding(create(connection), on_one_core=True)))

    def add(self, record: LogEntry, event: "Event | None") -> None:
        try:
            if self._folding:
                self._folding.add(record, event)
                if record.topic == "import.finished":
                    self._folding.flush()
        except (duckdb.Error, OSError):
            self._folding = None

    def begin_finishing(self, head: Head, stamp: Stamp) -> None:
        """Once the events are hashed. It goes on beside the caller, until `finished`."""
        if self._folding:
            self._finishing = self._stack.enter_context(ThreadPoolExecutor(1)).submit(self._folding.finish, head, stamp)

    def finished(self) -> Path | None:
        """The file, which is there until `close`."""
        with suppress(duckdb.Error, OSError):
            if self._finishing:
                self._finishing.result()
                self._writing.close()
                return self._path
        return None

    def close(self) -> None:
        self._stack.close()
