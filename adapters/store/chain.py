"""The stored form of an event, and the hash chain. docs/storage.md describes both."""

from collections.abc import Callable
from hashlib import sha256
from typing import Any

import orjson
import zstandard

from indexledger.domain.errors import DamagedError, NewerFormatError
from indexledger.domain.recorded import FORMAT, Head, Recorded

_PLAIN, _PACKED = bytes([FORMAT, 0]), bytes([FORMAT, 1])
_WORTH_PACKING = 512
_BODY_AT = 66

# A topic's schema version is 1 plus its number of upcasters. Each takes `data` one version on.
UPCASTERS: dict[str, list[Callable[[dict[str, Any]], dict[str, Any]]]] = {}


def schema_version(topic: str) -> int:
    return 1 + len(UPCASTERS.get(topic, ()))


def digest(position: int, topic: str, previous: bytes, body: bytes) -> bytes:
    hasher = sha256(b"%b\n%d\n%b\n" % (previous.hex().encode(), position, topic.encode()))
    hasher.update(body)
    return hasher.digest()


def link(head: Head, topic: str, body: bytes) -> Recorded:
    position = head.position + 1
    return Recorded(position, topic, head.hash, digest(position, topic, head.hash, body), body)


def to_state(record: Recorded) -> bytes:
    if len(record.body) < _WORTH_PACKING:
        return _PLAIN + record.previous + record.hash + record.body
    return _PACKED + record.previous + record.hash + zstandard.compress(record.body, 1)


def newer_format(what: str) -> NewerFormatError:
    return NewerFormatError(
        f"{what}, which this release cannot read. Upgrade indexledger; nothing was changed."
    )


def damaged(position: int, how: str) -> DamagedError:
    return DamagedError(
        f"event {position} {how}. Restore the ledger from a backup made with `export events`."
    )


def from_state(position: int, topic: str, state: bytes) -> Recorded:
    """Unpack an event and check it against its own hash."""
    if not isinstance(state, bytes) or not isinstance(topic, str):
        raise damaged(position, "was edited: it is no longer stored as an event")
    flags, body = state[:2], state[_BODY_AT:]
    if flags[:1] > _PLAIN[:1]:
        raise newer_format(f"Event {position} is in ledger format {flags[0]}")
    try:
        body = zstandard.ZstdDecompressor().decompressobj().decompress(body) if flags == _PACKED else body
    except zstandard.ZstdError:
        raise damaged(position, "was edited: it cannot be unpacked") from None
    record = Recorded(position, topic, state[2:34], state[34:_BODY_AT], body)
    if flags not in (_PLAIN, _PACKED) or digest(position, topic, record.previous, body) != record.hash:
        raise damaged(position, "was edited or moved: it does not match its hash")
    return record


def check_link(head: Head, record: Recorded) -> None:
    if record.previous != head.hash:
        raise damaged(
            record.position, f"does not follow event {head.position}, so one of the two was replaced"
        )


def current(record: Recorded) -> Recorded:
    """The event in this release's schema. Its hash remains that of what is stored."""
    version = schema_version(record.topic)
    if record.body.startswith(b'{"version":%d,' % version):
        return record
    body = orjson.loads(record.body)
    if body["version"] > version:
        raise newer_format(f"Event {record.position} is version {body['version']} of {record.topic}")
    for upcast in UPCASTERS.get(record.topic, [])[body["version"] - 1 :]:
        body["data"] = upcast(body["data"])
    return record._replace(body=orjson.dumps(body | {"version": version}))
