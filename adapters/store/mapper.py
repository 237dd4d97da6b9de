"""Events to JSON and back. Equal events give equal bytes, which lets `verify` compare them."""

from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel, ValidationError

from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import Decision
from indexledger.domain.events.facts import NoticeRecorded
from indexledger.domain.events.log_entry import LogEntry, Source
from indexledger.domain.events.topics import event_class
from indexledger.domain.values.arithmetic import ZERO, plain
from indexledger.domain.values.columns import pack

from .chain import current, damaged, newer_format, schema_version
from .stored_names import from_stored, to_stored


def _plain(value: Any) -> Any:
    kind = type(value)
    if kind is Decimal:
        if value is ZERO:
            return "0"
        text = str(value)  # `plain` without its call, for the usual forms: this runs for every number that is stored
        if "E" in text or text[0] == "-":
            return plain(value)
        return text.rstrip("0").rstrip(".") if "." in text else text
    if kind is NoticeRecorded:
        return value.__dict__
    if isinstance(value, Decision):  # most of its fields are empty on most days
        return to_stored({name: field for name, field in value.__dict__.items() if field or name not in _OPTIONAL})
    if isinstance(value, BaseModel):
        return {name: field for name, field in value.__dict__.items() if field is not None or name in _REQUIRED}
    if kind is np.ndarray:
        return pack(value)
    if isinstance(value, tuple):  # a named one
        return list(value)
    if kind is set:
        return sorted(value)
    if isinstance(value, date):  # a subclass, which orjson does not take
        return value.isoformat()
    raise TypeError(f"{kind.__name__} has no stored form")


_DATE = b',"data":{"date":"'
_OPTIONAL = frozenset(Decision.model_fields)
_REQUIRED = ("known", "date")  # may be null, but have no default


def dumps(value: Any) -> bytes:
    try:
        return orjson.dumps(value, _plain)
    except TypeError as error:
        # orjson turns Ctrl-C and a lack of memory into its own error, which `verify` would take for a bad event.
        if isinstance(error.__cause__, KeyboardInterrupt | SystemExit | MemoryError):
            raise error.__cause__ from None
        raise


def source_json(source: Source | None) -> bytes:
    if source is None:
        return b"null"
    return _file_json(source.file, source.sha256) + (b"null}" if source.row is None else b"%d}" % source.row)


@lru_cache(maxsize=64)
def _file_json(file: str, sha256: str) -> bytes:
    return orjson.dumps({"file": file, "sha256": sha256})[:-1] + b',"row":'


def stamp(moment: datetime, actor: str) -> bytes:
    """The part of the body that all the events of an import share."""
    time = moment.astimezone(UTC).isoformat(timespec="microseconds")
    return orjson.dumps({"recorded_at": time, "actor": actor})[1:-1]


def body(topic: str, stamped: bytes, source: bytes, data: bytes) -> bytes:
    return b'{"version":%d,%b,"source":%b,"data":%b}' % (schema_version(topic), stamped, source, data)


def data_of(record: LogEntry) -> bytes:
    text = current(record).body
    # Quotes inside JSON strings are escaped, so a file name cannot imitate this key.
    return text[text.index(b',"data":') + 8 : -1]


def date_of(record: LogEntry) -> date:
    """The date of a decision or of a day's closes, without decoding the rest."""
    at = record.body.index(_DATE) + len(_DATE)
    return date.fromisoformat(record.body[at : at + 10].decode())


def to_event(record: LogEntry) -> Event:
    try:
        kind, data = event_class(record.topic), orjson.loads(data_of(record))
        return kind.model_validate(from_stored(data) if Decision in kind.__mro__ else data)
    except KeyError:
        raise newer_format(f"Event {record.position} is a {record.topic}") from None
    except (ValidationError, ValueError, TypeError, AttributeError) as error:
        raise damaged(record.position, f"is not a valid {record.topic}") from error


def source_of(record: LogEntry) -> Source | None:
    fields = orjson.loads(record.body.partition(b',"data":')[0] + b"}")["source"]
    return Source(**fields) if fields else None


def recorded_at(record: LogEntry) -> datetime:
    return datetime.fromisoformat(orjson.loads(record.body)["recorded_at"])
