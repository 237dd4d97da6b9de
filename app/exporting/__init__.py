"""Writes files from a ledger: tables, the audit workbook and pack, replays and backups. Start at `tables.py`."""
