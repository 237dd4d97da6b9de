"""How DuckDB is opened, for writing a projection and for reading one, and what its errors mean."""

from pathlib import Path

import duckdb

Connection = duckdb.DuckDBPyConnection
_Settings = dict[str, str | bool | int | float | list[str]]

DISK_ERRORS = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
_NO_EXTENSIONS: _Settings = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# Without a limit DuckDB keeps every block that it writes, and memory grows with history.
_WRITER = _NO_EXTENSIONS | {"checkpoint_threshold": "64MB", "memory_limit": "192MB", "threads": 2}
_CONFINED: _Settings = {
    "enable_external_access": False,
    "python_enable_replacements": False,
    "lock_configuration": True,
}
_READER = _NO_EXTENSIONS | {"memory_limit": "2GB"} | _CONFINED


def writer(path: Path | None, *, portable: bool = False) -> Connection:
    """With no path the database is in memory, and uses no disk at all. DuckDB 1.0 can open a `portable` file."""
    if path is None:
        return duckdb.connect(":memory:", config=_NO_EXTENSIONS | {"temp_directory": ""})
    return duckdb.connect(path, config=_WRITER | ({"storage_compatibility_version": "v1.0.0"} if portable else {}))


def reader(path: Path) -> Connection:
    return duckdb.connect(path, read_only=True, config=_READER)


def confined(connection: Connection) -> Connection:
    """Cut a database in memory off from files and settings, as a reader is."""
    for name, value in _CONFINED.items():
        connection.execute(f"SET {name} = {value}")
    return connection


def is_damage(error: duckdb.Error) -> bool:
    """Whether the file is at fault, and not the query. A failed checksum has no class of its own."""
    kinds = (duckdb.IOException, duckdb.InternalException, duckdb.FatalException, duckdb.SerializationException)
    return type(error) is duckdb.Error or isinstance(error, kinds)


def is_held(error: duckdb.Error) -> bool:
    marks = ("set lock", "already open", "another process", "already attached", "different configuration")
    return any(mark in str(error) for mark in marks)
