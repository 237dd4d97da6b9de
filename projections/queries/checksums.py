"""Figures that tell whether two projections hold the same rows, and show them through the same views."""

from indexledger.projections.layout import STORED_TABLES

from .view import View

_DEFINITIONS = """SELECT schema_name, view_name, sql FROM duckdb_views()
    WHERE database_name = current_database() AND NOT internal
    UNION ALL SELECT schema_name, function_name, parameters::VARCHAR || macro_definition FROM duckdb_functions()
    WHERE database_name = current_database() AND NOT internal"""


def checksums(view: View, after: int = 0) -> list[tuple[object, ...]]:
    """A figure for the rows, in any order, of each stored table from event `after` up to the view's.

    From the first event, it also has the stocks' codes, and the definition of each view and macro.
    """
    span = f"position > {after:d} AND position <= {view.position()}"
    sources = [f"(FROM {name} WHERE {span})" for (name,) in sorted(view.rows(STORED_TABLES))]
    if not after:
        keys = f"SELECT key FROM raw.closes WHERE {span} UNION ALL SELECT key FROM raw.carried WHERE {span}"
        sources.append(f"(FROM raw.codes WHERE key IN ({keys}))")
    sums = (f"SELECT {at}, count(*), sum(hash(t)) FROM {source} t" for at, source in enumerate(sources))
    return [*sorted(view.rows(" UNION ALL ".join(sums))), *(() if after else sorted(view.rows(_DEFINITIONS)))]
