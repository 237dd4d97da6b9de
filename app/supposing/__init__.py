"""`what-if`: history with hindsight and with more facts. Start at `what_if.py`."""
