"""Columns of non-negative integers, packed as text for an event. docs/storage.md gives the layout."""

import struct
import threading
from binascii import a2b_base64, b2a_base64

import numpy as np
from numpy.typing import NDArray

from .packing import Packer

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

NONE = -1
_HEAD = struct.Struct("<IQBB")  # rows, common divisor, bytes a value, flags
_GAPS, _STEPS = 1, 2
_PACKER = Packer()
_recent: dict[str, Ints] = {}
_lock = threading.Lock()


def nothing(rows: int) -> Ints:
    return np.full(rows, NONE, np.int64)


def pack(column: Ints) -> str:
    """The codes, and a column of no quotes, are the same day after day; so recent columns are remembered."""
    middle = len(column) // 2
    for text, known in list(_recent.items()):
        if len(known) == len(column) > 0 and known.item(middle) == column.item(middle) and (known == column).all():
            return _remember(text, known)[0]
    return _remember(_pack(column), column.copy())[0]


def unpack(text: str) -> Ints:
    """The column is shared between callers, so it is read-only."""
    known = _recent.get(text)
    return _remember(text, _unpack(text) if known is None else known)[1]


def _remember(text: str, column: Ints) -> tuple[str, Ints]:
    column.flags.writeable = False
    with _lock:
        _recent.pop(text, None)
        _recent[text] = column
        if len(_recent) > 8:
            del _recent[next(iter(_recent))]
    return text, column


def _pack(column: Ints) -> str:
    absent = column < 0
    flags, mask, values = 0, b"", column
    if absent.any():
        flags, mask, values = _GAPS, np.packbits(absent).tobytes(), column[~absent]
    elif len(column) > 1 and (column[1:] > column[:-1]).all():
        flags, values = _STEPS, np.diff(column, prepend=0)
    divisor, values = _divided(values)
    width = (int(values.max(initial=0)).bit_length() + 7) // 8
    # Bytes of like significance lie together, which is what makes them compress.
    cells = values.astype("<i8", copy=False).view(np.uint8).reshape(-1, 8)
    planes = [mask, *(cells[:, place].tobytes() for place in range(width))]
    frame = _PACKER.pack_apart(planes if len(values) > 500 else [b"".join(planes)], sum(map(len, planes)))
    return b2a_base64(_HEAD.pack(len(column), divisor, width, flags) + frame, newline=False).decode()


def _unpack(text: str) -> Ints:
    packed = a2b_base64(text)
    rows, divisor, width, flags = _HEAD.unpack_from(packed)
    data = np.frombuffer(_PACKER.unpack(packed[_HEAD.size :]), np.uint8)
    present, count = None, rows
    if flags & _GAPS:
        present = np.unpackbits(data, count=rows) == 0
        data, count = data[(rows + 7) // 8 :], int(np.count_nonzero(present))
    cells = np.zeros((count, 8), np.uint8)
    for place, plane in enumerate(data.reshape(width, count)):
        cells[:, place] = plane
    column: Ints = cells.view("<i8").ravel() * divisor
    if present is not None:
        column, values = nothing(rows), column
        column[present] = values
    elif flags & _STEPS:
        column = np.cumsum(column)
    return column


def _divided(values: Ints) -> tuple[int, Ints]:
    """The greatest common divisor and the quotients. A few values nearly always settle it."""
    divisor = int(np.gcd.reduce(values[:32], initial=0)) or int(values.max(initial=1)) or 1
    while divisor > 1:
        quotients = values // divisor
        others = values[quotients * divisor != values]
        if not len(others):
            return divisor, quotients
        divisor = int(np.gcd.reduce(others[:32], initial=divisor))
    return 1, values


def quote_or_close(quotes: Ints, closes: Ints) -> Ints:
    """The price that counts: Composite guidebook II.3."""
    return closes if quotes.max(initial=NONE) == NONE else np.where(quotes != NONE, quotes, closes)
