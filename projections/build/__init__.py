"""Builds a projection and keeps its file current.

Start at `folding.py`, which adds events to the tables. `files.py` looks after the files in a ledger's folder,
and `memory.py` after the tables of a ledger that has none. `engines.py` keeps DuckDB running for both.
"""
