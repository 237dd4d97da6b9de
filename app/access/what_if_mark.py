"""A ledger that `what-if --out` made says so in its first event, which every fork and backup of it keeps."""

import re

from indexledger.adapters.store.log import EventLog

KIND = "what_if"
_HASH = re.compile(rb'"kind":"%b".*?"message":"[^"]*?([0-9a-f]{64})' % KIND.encode())


def mark(parent: str) -> str:
    return f"This ledger is a what-if of the ledger whose head was {parent}. Its figures were never published."


def parent_of(log: EventLog) -> str | None:
    """The head of the ledger that this is a what-if of."""
    first = log.at(1) if log.last_position() else None
    found = _HASH.search(first.body) if first and first.topic == "warning.raised" else None
    return found[1].decode() if found else None
