"""Changes in constituents: Composite guidebook III.1.1). Start at `entries.py`, which the others call."""
