"""Changes in shares, and dividends: Composite guidebook III.1.2) and III.2.2). Start at `counts.py`."""
