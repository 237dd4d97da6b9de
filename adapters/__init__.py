"""Everything that touches the outside: the event stores, users' files and exports.

`store/` keeps the log, `readers/` turns files into facts, `exports/` writes tables and backups, and
`signing.py` calls OpenSSH. `file_faults.py`, `file_names.py` and `times.py` hold what Windows does otherwise.
"""
