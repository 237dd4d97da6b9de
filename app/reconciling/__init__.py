"""Holds someone else's figures against the ledger's. Start at `reconcile.py`, which tells what sort they are.

For BMV, `steps.py` finds what differs, `slips.py` lists what may have caused it, `fits.py` weighs those against the
market values of `value_gaps.py`, and `findings.py` says what is left. After a change, run `tests/planted.py`.
"""
