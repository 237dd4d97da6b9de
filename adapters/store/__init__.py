"""The event log, and the caches that make reading it quick."""
