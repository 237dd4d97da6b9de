"""How DuckDB is opened, for writing a projection and for reading one, and what its errors mean."""

from contextlib import AbstractContextManager, suppress
from pathlib import Path

import duckdb

from .engines import attached, quoted
from .sharing import is_open_on_windows

Connection = duckdb.DuckDBPyConnection
_Settings = dict[str, str | bool | int | float | list[str]]

DISK_ERRORS = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
_NO_EXTENSIONS: _Settings = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# Without a limit DuckDB keeps every block that it writes, and memory grows with history.
_MEGABYTES = 192
_WRITER: _Settings = {"checkpoint_threshold": "64MB", "memory_limit": f"{_MEGABYTES}MB", "threads": 2}
# These steps of planning take longer than they save, where rows are only copied or are few.
_QUICK_PLANS: _Settings = {"disabled_optimizers": "statistics_propagation,compressed_materialization,common_subplan"}
# A small database gets one thread, since handing out its work costs more than doing it.
_ONE_THREAD: _Settings = {"threads": 1}
_SMALL_FILE = 8 * 2**20
_CONFINED: _Settings = {
    "enable_external_access": False,
    "python_enable_replacements": False,
    "lock_configuration": True,
}


def writer(path: Path, megabytes: int = _MEGABYTES) -> AbstractContextManager[Connection]:
    settings = _WRITER | {"memory_limit": f"{megabytes}MB", "temp_directory": f"{path}.tmp"}
    settings |= _ONE_THREAD if _is_small(path) else {}
    setup = "".join(f"SET {name} = {quoted(str(value))}; " for name, value in settings.items())
    return attached(
        path, "writer", lambda: duckdb.connect(":memory:", config=_NO_EXTENSIONS | _QUICK_PLANS), setup=setup
    )


def portable_writer(path: Path) -> Connection:
    """For a file that DuckDB 1.0 can open."""
    settings = _WRITER | _ONE_THREAD | _QUICK_PLANS | {"storage_compatibility_version": "v1.0.0"}
    return duckdb.connect(path, config=_NO_EXTENSIONS | settings)


def reader(path: Path) -> AbstractContextManager[Connection]:
    settings: _Settings = {"memory_limit": "2GB", "temp_directory": f"{path}.tmp"}
    if is_small := _is_small(path):
        settings |= _ONE_THREAD | _QUICK_PLANS
    return attached(path, (path, is_small), lambda: _confined(settings, str(path), f"{path}.wal"), read_only=True)


def in_memory() -> AbstractContextManager[Connection]:
    """An empty database that uses no disk at all, and is confined as a reader is."""
    settings = _QUICK_PLANS | _ONE_THREAD | {"temp_directory": ""}
    return attached(None, "memory", lambda: _confined(settings), setup="SET threads = 1; ")


def is_in_memory(connection: Connection) -> bool:
    query = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
    return connection.execute(query).fetchall() == [(None,)]


def add_threads(connection: Connection) -> None:
    """For a database that is being written, and has turned out not to be small."""
    connection.execute("RESET threads" if is_in_memory(connection) else f"SET threads = {_WRITER['threads']}")


def _is_small(path: Path) -> bool:
    with suppress(OSError):
        return path.stat().st_size < _SMALL_FILE
    return True


def _confined(settings: _Settings, *files: str) -> Connection:
    """An engine that is cut off from its settings, but for its number of threads, and from all files but these."""
    engine = duckdb.connect(":memory:", config=_NO_EXTENSIONS | settings)
    engine.execute(f"SET allowed_paths = [{', '.join(map(quoted, files))}]")
    engine.execute("SET allowed_configs = ['threads']")
    for name, value in _CONFINED.items():
        engine.execute(f"SET {name} = {value}")
    return engine


def is_damage(error: duckdb.Error) -> bool:
    """Whether the file is at fault, and not the query. A failed checksum has no class of its own."""
    kinds = (duckdb.IOException, duckdb.InternalException, duckdb.FatalException, duckdb.SerializationException)
    return type(error) is duckdb.Error or isinstance(error, kinds)


def is_held(error: duckdb.Error, path: Path) -> bool:
    """The marks are DuckDB's own words. On Windows it gives only the system's, which are localised."""
    marks = ("set lock", "already open", "already attached", "different configuration")
    return any(mark in str(error) for mark in marks) or (
        isinstance(error, duckdb.IOException) and is_open_on_windows(path)
    )
