"""An event as the log holds it."""

from datetime import datetime
from typing import NamedTuple

FORMAT = 1
GENESIS = bytes(32)
DECISION_TOPICS = ("market.opened", "index.started", "day.opened", "phasing.decided", "review.decided")


class Source(NamedTuple):
    file: str
    sha256: str
    row: int | None


class LogEntry(NamedTuple):
    """`body` is JSON: the schema version, the time, the actor, the source, and the event as `data`."""

    position: int
    topic: str
    previous: bytes
    hash: bytes
    body: bytes

    def as_json(self) -> bytes:
        return b'{"position":%d,"topic":"%b","previous":"%b","hash":"%b","event":%b}' % (
            self.position,
            self.topic.encode(),
            self.previous.hex().encode(),
            self.hash.hex().encode(),
            self.body,
        )


class Head(NamedTuple):
    position: int
    hash: bytes


class Stamp(NamedTuple):
    """The time and actor that all of an import's events share.

    `hashes` collects their hashes as they are stored, after that of the event before the import.
    """

    recorded_at: datetime
    actor: str
    hashes: bytearray
    signature: str | None = None  # for the last event


EMPTY = Head(0, GENESIS)
