"""The rules. Each reads the aggregate and writes to a draft, which becomes one event."""
