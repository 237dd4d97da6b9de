"""The aggregate as bytes, for a checkpoint. Anything doubtful about them, and they are ignored."""

import struct
from collections.abc import Callable, Iterator, MutableMapping
from contextlib import suppress
from dataclasses import is_dataclass
from datetime import date
from functools import cache
from typing import Any, BinaryIO, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np
import orjson
import zstandard
from pydantic import TypeAdapter

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.price_book import PriceBook
from indexledger.domain.events.log_entry import EMPTY, Head
from indexledger.domain.events.records import Stock
from indexledger.domain.values.columns import pack, unpack

from . import mapper
from .register import Register

_LAYOUT = 7  # raise it when IndexFamily's fields or their meaning change
_HEADER = struct.Struct("<Iq32sq")  # layout, position, hash, names in the register
_STOCKS = dict[str, Stock]
_fields: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


Texts = dict[int, tuple[Any, str]]  # by identity: the stored text of values that were last read or saved


class Snapshot(NamedTuple):
    head: Head
    family: IndexFamily
    register: Register
    texts: Texts


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


class _Unread(MutableMapping[str, Any]):
    """Leaves each value as JSON until it is asked for: a day's import reads few of them."""

    def __init__(self, kind: Any, entries: dict[str, Any]) -> None:
        self.kind, self.entries = kind, entries

    def __getitem__(self, key: str) -> Any:
        if type(value := self.entries[key]) is str:
            value = self.entries[key] = _adapter(self.kind).validate_json(value)
        return value

    def __setitem__(self, key: str, value: Any) -> None:
        self.entries[key] = value

    def __delitem__(self, key: str) -> None:
        del self.entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __copy__(self) -> "_Unread":
        return _Unread(self.kind, dict(self.entries))


def _stored(kind: Any, value: Any, texts: Texts, used: Texts) -> Any:
    def text(item: Any) -> str:
        if type(item) is str:
            return item
        if (known := texts.get(id(item))) is None:
            known = item, pack(item) if type(item) is np.ndarray else mapper.dumps(item).decode()
        used[id(item)] = known
        return known[1]

    if isinstance(value, PriceBook):
        columns = value.keys, value.units, value.traded_on, value.first_traded, value.row_on
        return [*map(pack, columns), {day.isoformat(): text(units) for day, units in value.past.items()}]
    if isinstance(kind, type) and is_dataclass(kind):
        return {name: _stored(part, getattr(value, name), texts, used) for name, part in _fields(kind).items()}
    if kind == _STOCKS or get_origin(kind) is MutableMapping:
        return {key: text(item) for key, item in (value.entries if isinstance(value, _Unread) else value).items()}
    return value


def _loaded(kind: Any, value: Any, texts: Texts) -> Any:
    def kept(item: Any, text: str) -> Any:
        texts[id(item)] = item, text
        return item

    if kind is PriceBook:
        past = {date.fromisoformat(day): kept(unpack(text), text) for day, text in value[5].items()}
        units, traded_on, first_traded, row_on = (unpack(text).copy() for text in value[1:5])
        return PriceBook(unpack(value[0]), units, traded_on, first_traded, row_on, past)
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _loaded(part, value[name], texts) for name, part in _fields(kind).items()})
    if kind == _STOCKS:
        stocks = _adapter(list[Stock]).validate_json(f"[{','.join(value.values())}]")
        return {code: kept(stock, text) for (code, text), stock in zip(value.items(), stocks, strict=True)}
    if get_origin(kind) is MutableMapping:
        return _Unread(get_args(kind)[1], value)
    return _adapter(kind).validate_python(value) if value or get_origin(kind) is set else value


def figures(snapshot: Snapshot) -> bytes:
    """Everything in a snapshot, as bytes that are equal when two states are."""
    (keys, positions), family = snapshot.register.columns(), snapshot.family
    used: Texts = {}
    state = _stored(IndexFamily, family, snapshot.texts, used)
    snapshot.texts.clear()
    snapshot.texts.update(used)  # most values are the same in the next snapshot
    return b"".join((_HEADER.pack(_LAYOUT, *snapshot.head, len(keys)), keys.data, positions.data, mapper.dumps(state)))


def packed(snapshot: Snapshot) -> bytes:
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(figures(snapshot))


def content_of(packed_bytes: bytes) -> bytes:
    """What `figures` gave; empty if the bytes are damaged."""
    with suppress(zstandard.ZstdError):
        reader = zstandard.ZstdDecompressor().decompressobj()
        content = reader.decompress(packed_bytes)
        return content if reader.eof else b""
    return b""


def head_of(file: BinaryIO) -> Head | None:
    """The event that a snapshot claims to stand at, whatever its layout, read from its first bytes alone."""
    with suppress(struct.error, zstandard.ZstdError):
        return Head(*_HEADER.unpack(zstandard.ZstdDecompressor().stream_reader(file).read(_HEADER.size))[1:3])
    return None


def unpacked(packed_bytes: bytes) -> Snapshot | None:
    try:
        content = content_of(packed_bytes)
        layout, position, digest, count = _HEADER.unpack_from(content)
        if layout != _LAYOUT:
            return None
        start = _HEADER.size
        keys, positions = np.frombuffer(content, np.int64, 2 * count, start).reshape(2, count).copy()
        parts = orjson.loads(memoryview(content)[start + 16 * count :])
        texts: Texts = {}
        family = _loaded(IndexFamily, parts, texts)
    except (ValueError, KeyError, struct.error):
        return None
    return Snapshot(Head(position, digest), family, Register(keys, positions), texts)


def empty() -> Snapshot:
    return Snapshot(EMPTY, IndexFamily(), Register(), {})
