"""What `verify` builds beside its derivation: fresh tables, and the restated aggregate. A worker does long logs'."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from indexledger.access.projection import LogFeed
from indexledger.access.worker import Worker, WorkerLostError
from indexledger.adapters.store import snapshots
from indexledger.adapters.store.chain import current
from indexledger.adapters.store.location import open_log
from indexledger.adapters.store.log import EventLog
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.events.log_entry import EMPTY, Head, LogEntry
from indexledger.projections.build.connections import Connection, writer
from indexledger.projections.build.folding import Folding, create
from indexledger.restating.recalculation import Recalculation

_MEGABYTES_TO_SCAN = 80  # the fresh tables are read once, and a reader would keep all of them in memory


class Rebuilding:
    """Is given each event as it is checked."""

    def __init__(self, log: EventLog, fresh: Connection) -> None:
        self._log, self._fresh, self._folding = log, fresh, Folding(create(fresh))

    def add(self, entry: LogEntry) -> None:
        self._folding.add(current(entry))

    def finish(self, head: Head) -> None:
        self._folding.finish(head)

    def restated(self, head: Head) -> IndexFamily:
        return Recalculation(self._log, head.position).run()

    def tables(self, head: Head) -> Connection:
        return self._fresh

    def close(self) -> None:
        self._folding.close()


class RebuildingInAWorker:
    """The worker reads the log for itself, from the first event, and uses no cache.

    If it fails in any way, that is WorkerLostError: the check is then made again without it, and finds the cause.
    """

    def __init__(self, address: str, last: int) -> None:
        self._stack = ExitStack()
        self._worker = self._stack.enter_context(closing(Worker(_Rebuilder, address)))
        self._answers = self._worker.begin("rebuild", last)
        self._done: tuple[Path, bytes] | None = None

    def add(self, entry: LogEntry) -> None: ...

    def finish(self, head: Head) -> None: ...

    def _result(self, head: Head) -> tuple[Path, bytes]:
        """Takes over the file and ends the worker, whose memory the comparisons would otherwise add to."""
        if self._done is None:
            try:
                reached, built, state = next(self._answers)
                scratch = self._stack.enter_context(tempfile.TemporaryDirectory(prefix="indexledger-"))
                self._done = built.rename(Path(scratch) / built.name), state
            except Exception as error:
                raise WorkerLostError(str(error)) from error
            self._worker.close()
            if reached != head:
                raise WorkerLostError("The worker read another log.")
        return self._done

    def restated(self, head: Head) -> IndexFamily:
        state = snapshots.unpacked(self._result(head)[1])
        assert state
        return state.family

    def tables(self, head: Head) -> Connection:
        return self._stack.enter_context(writer(self._result(head)[0], _MEGABYTES_TO_SCAN))

    def close(self) -> None:
        self._stack.close()


class _Rebuilder:
    def __init__(self, address: str) -> None:
        self._log, self._scratch = open_log(address), tempfile.TemporaryDirectory(prefix="indexledger-")

    def rebuild(self, last: int) -> tuple[Head, Path, bytes]:
        head, path = EMPTY, Path(self._scratch.name) / "check.duckdb"
        with writer(path) as fresh, closing(Folding(create(fresh), on_one_core=True)) as folding:
            for entry in LogFeed(self._log).read(EMPTY, last):
                folding.add(entry)
                head = Head(entry.position, entry.hash)
            folding.finish(head)
        family = Recalculation(self._log, last).run()
        if self._log.hash_at(last) != head.hash:
            raise WorkerLostError("The log was replaced meanwhile.")
        return head, path, snapshots.packed(snapshots.empty()._replace(family=family))

    def close(self) -> None:
        self._log.close()
        self._scratch.cleanup()
