"""Columns of non-negative integers, packed as text for an event. docs/storage.md gives the layout."""

import struct
from binascii import a2b_base64, b2a_base64

import numpy as np
import zstandard
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

NONE = -1
_HEAD = struct.Struct("<IQBB")  # rows, common divisor, bytes a value, flags
_GAPS, _STEPS = 1, 2


def nothing(rows: int) -> Ints:
    return np.full(rows, NONE, np.int64)


def pack(column: Ints) -> str:
    absent = column < 0
    flags, mask, values = 0, b"", column
    if absent.any():
        flags, mask, values = _GAPS, np.packbits(absent).tobytes(), column[~absent]
    elif len(column) > 1 and (column[1:] > column[:-1]).all():
        flags, values = _STEPS, np.diff(column, prepend=0)
    divisor = _common_divisor(values)
    values = values // divisor
    width = (int(values.max(initial=0)).bit_length() + 7) // 8
    # Bytes of like significance lie together, which is what makes them compress.
    planes = values.astype("<i8", copy=False).view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    packed = _HEAD.pack(len(column), divisor, width, flags) + zstandard.compress(mask + planes, 1)
    return b2a_base64(packed, newline=False).decode()


def unpack(text: str) -> Ints:
    packed = a2b_base64(text)
    rows, divisor, width, flags = _HEAD.unpack_from(packed)
    data = np.frombuffer(zstandard.decompress(packed[_HEAD.size :]), np.uint8)
    present, count = None, rows
    if flags & _GAPS:
        present = np.unpackbits(data, count=rows) == 0
        data, count = data[(rows + 7) // 8 :], int(np.count_nonzero(present))
    cells = np.zeros((count, 8), np.uint8)
    for place, plane in enumerate(data.reshape(width, count)):
        cells[:, place] = plane
    values: Ints = cells.view("<i8").ravel() * divisor
    if present is None:
        return np.cumsum(values) if flags & _STEPS else values
    column = nothing(rows)
    column[present] = values
    return column


def _common_divisor(values: Ints) -> int:
    # A few values nearly always settle it, and checking is far cheaper than a gcd over all.
    guess = int(np.gcd.reduce(values[:32], initial=0))
    if guess and (values // guess * guess == values).all():
        return guess
    return int(np.gcd.reduce(values, initial=0)) or 1
