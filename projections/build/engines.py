"""Keeps DuckDB running between reads and writes, as starting it takes longer than most queries.

An idle engine has no file open. One is attached only for as long as it is used, so nobody else is kept out of it.
"""

import atexit
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

Connection = duckdb.DuckDBPyConnection
_MOST_IDLE = 6


@dataclass
class _Use:
    engine: Connection
    users: int = 0


_turn = threading.RLock()
_idle: list[tuple[Hashable, Connection]] = []
_reading: dict[Path, _Use] = {}  # threads share one, since the first to close a file would unlock it for all


def quoted(path: Path | str) -> str:
    return "'" + str(path).replace("'", "''") + "'"


@contextmanager
def attached(
    path: Path | None, kind: Hashable, start: Callable[[], Connection], *, setup: str = "", read_only: bool = False
) -> Iterator[Connection]:
    """A connection to the file, or to a new database in memory. `start` makes an engine, if none of `kind` is idle."""
    name = f'"{path.stem if path else "projection"}"'
    with _turn:
        use = _reading.get(path) if path and read_only else None
        if use is None:
            if path and _is_open_here(path):
                raise duckdb.IOException(f"{path} is already open in this process")
            use = _Use(_take(kind) or start())
            try:
                source = quoted(path or ":memory:")
                use.engine.execute(f"{setup}ATTACH {source} AS {name}{' (READ_ONLY)' if read_only else ''}")
            except BaseException:
                use.engine.close()
                raise
            if path and read_only:
                _reading[path] = use
        use.users += 1
    is_collected = False
    try:
        with closing(use.engine.cursor()) as connection:
            yield connection.execute(f"USE {name}")
    except GeneratorExit:  # a ledger in memory that was never closed; the collector may have interrupted this module
        is_collected = path is None
        raise
    finally:
        if not is_collected:
            with _turn:
                use.users -= 1
                if not use.users:
                    if path and read_only:
                        del _reading[path]
                    _give_back(kind, use.engine, name, path)


def _is_open_here(path: Path) -> bool:
    """On POSIX, closing a file drops every lock that the process has on it, such as that of a user's own DuckDB."""
    with suppress(OSError):
        file = path.stat()
        for number in os.listdir("/dev/fd"):
            with suppress(OSError):
                if os.path.samestat(file, os.fstat(int(number))):
                    return True
    return False


def _take(kind: Hashable) -> Connection | None:
    return next((_idle.pop(at)[1] for at, (its_kind, _) in enumerate(_idle) if its_kind == kind), None)


def _give_back(kind: Hashable, engine: Connection, name: str, path: Path | None) -> None:
    is_kept = False
    try:
        with suppress(duckdb.Error):
            engine.execute(f"DETACH {name}")
            is_kept = not (path and os.path.exists(f"{path}.tmp"))  # only closing removes what it spilled
    finally:
        if is_kept:
            _idle.append((kind, engine))
        else:
            engine.close()
    _close_idle(_MOST_IDLE)


def _close_idle(but: int = 0) -> None:
    with _turn:
        while len(_idle) > but:
            _idle.pop(0)[1].close()


atexit.register(_close_idle)
if hasattr(os, "register_at_fork"):  # a child would inherit the engines without their threads
    os.register_at_fork(before=_close_idle)
