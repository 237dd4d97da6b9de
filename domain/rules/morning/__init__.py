"""The machinery of a morning: Composite guidebook II.2 and III.2.

Start at `treatments.py`, which gives each kind of notice its adjustment date and its function, and `order.py`, which
runs them. They write to a `draft.py`, through `posting.py`. `levels.py` then steps BMV.
"""
