"""Events folded into DuckDB tables. A projection is a cache, and runs no rule."""
