"""What a reader must know of a projection without loading the code that builds one."""

import duckdb

from indexledger.domain.edition import EDITION
from indexledger.domain.events.log_entry import Head

# Raise the last term when the SQL changes. A projection of another layout is rebuilt, and the restated one must be for
# another edition of the rules too.
LAYOUT = 1000 * EDITION + 6

TABLES = (
    "levels",
    "adjustments",
    "bmv_steps",
    "closes",
    "securities",
    "memberships",
    "notices",
    "reviews",
    "lists",
    "indices",
    "warnings",
    "events",
    "imports",
)
# Gives the name of each table whose rows carry their event's position.
STORED_TABLES = """SELECT 'raw."' || table_name || '"' FROM duckdb_tables()
    WHERE schema_name = 'raw' AND table_name NOT IN ('progress', 'codes')"""


def progress(connection: duckdb.DuckDBPyConnection) -> Head | None:
    """The last event folded in; None if this is no projection of ours."""
    try:
        rows = connection.execute("SELECT layout, position, hash FROM raw.progress").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        return None
    return next((Head(at, bytes.fromhex(digest)) for layout, at, digest in rows if layout == LAYOUT), None)


def extent(connection: duckdb.DuckDBPyConnection) -> tuple[bytes, Head]:
    """The hash of the first event, which tells whose projection this is, and the last event. For any layout."""
    ((position, digest),) = connection.execute("SELECT position, hash FROM raw.progress").fetchall()
    ((first,),) = connection.execute("SELECT hash FROM raw.events WHERE position = 1").fetchall()
    return first, Head(position, bytes.fromhex(digest))
