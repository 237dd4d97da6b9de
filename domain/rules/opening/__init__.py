"""The first stocks of a ledger, in `market.py`, and the first members and BMV of an index, in `index_start.py`."""
