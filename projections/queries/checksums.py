"""Figures that tell whether two projections hold the same rows, and show them through the same views."""

from concurrent.futures import ThreadPoolExecutor

from indexledger.domain.values.codes import key_code
from indexledger.projections.layout import STORED_TABLES

from .view import View

# Each function has its full name, since a macro in the file could otherwise stand in for it and hide itself.
_DEFINITIONS = " UNION ALL ".join(
    f"SELECT '{sort}', schema_name, {name}, {text} FROM system.main.duckdb_{sort}() "
    "WHERE database_name = system.main.current_database() AND NOT internal"
    for sort, name, text in (
        ("tables", "table_name", "sql"),
        ("views", "view_name", "sql"),
        ("types", "type_name", "logical_type"),
        ("functions", "function_name", "system.main.concat(parameters::VARCHAR, macro_definition)"),
    )
)
_of_a_fresh_one: set[tuple[object, ...]] = set()  # always the same, and slow to list


def is_defined_as(kept: View, fresh: View) -> bool:
    """Compares every table, view, type and macro. No other answer can be trusted until these are right."""
    with ThreadPoolExecutor(1) as beside:
        listing = None if _of_a_fresh_one else beside.submit(fresh.rows, _DEFINITIONS)
        found = set(kept.rows(_DEFINITIONS))
        _of_a_fresh_one.update(listing.result() if listing else ())
    return found == _of_a_fresh_one


def has_stray_rows(view: View, reached: int) -> bool:
    """Whether any row belongs to no event up to `reached`, the last that the projection says it holds."""
    outside = f"position IS NULL OR position < 1 OR position > {reached:d}"
    counts = " UNION ALL ".join(f"SELECT count(*) FROM {name} WHERE {outside}" for (name,) in view.rows(STORED_TABLES))
    codes = view.rows("SELECT key, code FROM raw.codes")
    return (
        any(count for (count,) in view.rows(counts))
        or len(view.rows("FROM raw.progress")) != 1
        or len(set(codes)) != len(codes)
        or any(key is None or key < 0 or key_code(key) != code for key, code in codes)
    )


def checksums(view: View, after: int, upto: int) -> list[tuple[object, ...]]:
    """A figure for the rows, in any order, that each stored table has of those events, and for their stocks' codes."""
    span = f"position > {after:d} AND position <= {upto:d}"
    keys = f"SELECT key FROM raw.closes WHERE {span} UNION ALL SELECT key FROM raw.carried WHERE {span}"
    sources = [f"(FROM {name} WHERE {span})" for (name,) in sorted(view.rows(STORED_TABLES))]
    sources.append(f"(FROM raw.codes WHERE key IN ({keys}))")
    sums = (f"SELECT {at}, count(*), sum(hash(t)) FROM {source} t" for at, source in enumerate(sources))
    return sorted(view.rows(" UNION ALL ".join(sums)))
