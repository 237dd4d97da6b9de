"""The event log as JSON Lines: the backup, the way to another store, and the auditor's copy."""

import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import orjson

from indexledger.adapters.file_faults import remedy_for
from indexledger.adapters.file_names import refuse_unusable
from indexledger.adapters.readers import limits
from indexledger.adapters.store.chain import link
from indexledger.domain.errors import refusal
from indexledger.domain.events.log_entry import EMPTY, Head, LogEntry

_LINE = re.compile(rb'\{"position":(\d+),"topic":"([a-z_.]+)","previous":"(\w{64})","hash":"(\w{64})","event":(.*)\}')
_ENVELOPE = ("version", "recorded_at", "actor", "source")
_LONGEST = 2**27
_REMEDY = "use the file exactly as `export events` wrote it"


def read_events(path: Path) -> Iterator[LogEntry]:
    """Each event, once it has been found to follow the one before."""
    head, last_topic, row = EMPTY, "", 0
    refuse_unusable(path)
    try:
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            for row, line in enumerate(iter(lambda: file.readline(_LONGEST), b""), 1):
                if len(line) == _LONGEST:
                    raise limits.too_large(path.name, "a line's length", _LONGEST, row)
                if not (line := line.removeprefix(b"\xef\xbb\xbf").strip()):
                    continue
                found = _LINE.fullmatch(line)
                if found is None or not _is_event(found[5]):
                    raise refusal("this is not an event of a ledger", _REMEDY, path.name, row)
                record = link(head, found[2].decode(), found[5])
                if record.as_json() != line:
                    raise refusal(f"event {record.position} was edited, removed or moved", _REMEDY, path.name, row)
                yield record
                head, last_topic = Head(record.position, record.hash), record.topic
    except (FileNotFoundError, IsADirectoryError, PermissionError, gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise refusal(f"it cannot be read ({error})", remedy_for(error, "check the file"), path.name) from None
    if last_topic != "import.finished":
        raise refusal("the file is empty, or stops in the middle of an import", _REMEDY, path.name, row)


def _is_event(body: bytes) -> bool:
    try:
        event = orjson.loads(body)
    except orjson.JSONDecodeError:
        return False
    return isinstance(event, dict) and list(event) in ([*_ENVELOPE, "data"], [*_ENVELOPE, "signature", "data"])
