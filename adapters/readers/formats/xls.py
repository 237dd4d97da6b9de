"""Surveys an .xls: BIFF records ([MS-XLS]) in a compound file ([MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

from .number_formats import BUILT_IN, power_shown
from .survey import SheetSurvey, Survey

_FORMULA, _EOF, _CONTINUE, _SHEET, _MULRK = 0x06, 0x0A, 0x3C, 0x85, 0xBD
_RSTRING, _XF, _SST, _LABELSST = 0xD6, 0xE0, 0xFC, 0xFD
_DIMENSIONS, _NUMBER, _LABEL, _BOOLERR, _RK, _FORMAT, _BOF = 0x200, 0x203, 0x204, 0x205, 0x27E, 0x41E, 0x809
_CELLS = frozenset({_FORMULA, _MULRK, _RSTRING, _LABELSST, _NUMBER, _LABEL, _BOOLERR, _RK})
_LAST_SECTOR = 0xFFFFFFFA
_SHORT_STREAM, _SHORT_SECTOR, _ENTRY = 4096, 64, 128


def survey(content: bytearray, book: Survey) -> None:
    """Hidden sheets count, as they are loaded too.

    The extent that each declares is wiped from `content`: formatted blanks swell it, and room would be taken for it.
    """
    size, places = _workbook_sectors(content)
    stream = _joined(content, size, places)
    is_biff8 = stream[4:6] == b"\x00\x06"
    formats, styles, titles, texts, last = dict(BUILT_IN), [], {}, [], 0
    for kind, data, _, _ in _records(stream, 0):
        last = last if kind == _CONTINUE else kind
        if last == _SST:
            texts.append(data)
        elif kind == _FORMAT:
            formats[struct.unpack_from("<H", data)[0]] = power_shown(_text(data, 4 if is_biff8 else 3, is_biff8))
        elif kind == _XF:
            styles.append(struct.unpack_from("<H", data, 2)[0])
        elif kind == _SHEET:
            if (start := struct.unpack_from("<I", data)[0]) in titles:
                raise ValueError("two of its sheets are in one place")
            if start >= len(stream):
                raise ValueError("it ends before one of its sheets")
            titles[start] = _text(data, 7, is_biff8)
    powers = {style: formats.get(number, 0) for style, number in enumerate(styles)}
    lengths = list(_text_lengths(texts))
    for start, title in titles.items():
        sheet = book.sheet(title)
        for kind, data, at, is_own in _records(stream, start):
            if kind in _CELLS:
                _cells(sheet, kind, data, lengths, powers if is_own else None)
            elif kind == _DIMENSIONS:
                for byte in range(at, at + len(data)):
                    content[places[byte // size] + byte % size] = 0


def _cells(sheet: SheetSurvey, kind: int, data: bytes, lengths: list[int], powers: dict[int, int] | None) -> None:
    """Without `powers`, the record is a chart's: it takes room, and says nothing of the sheet's cells."""
    row, column, style = struct.unpack_from("<3H", data)
    is_error = (kind == _BOOLERR and data[7]) or (kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff")
    if is_error and powers is not None:
        sheet.fail(row, column)
    text = lengths[struct.unpack_from("<I", data, 6)[0]] if kind == _LABELSST else 0
    styles = [one for one, _ in struct.iter_unpack("<HI", data[4:-2])] if kind == _MULRK else [style]
    for at, one in enumerate(styles, column):
        sheet.fill(row, at, text, powers.get(one, 0) if powers else 0)


def _text(data: bytes, at: int, is_biff8: bool) -> str:
    return data[at + is_biff8 :].decode("utf-16-le" if is_biff8 and data[at] & 1 else "latin-1", "replace")


def _text_lengths(records: list[bytes]) -> Iterator[int]:
    """The most bytes that each shared text takes. One that runs into the next record states its width again there."""
    rest = iter(records)
    data, at = next(rest, b""), 8
    while True:
        while at >= len(data):
            at -= len(data)
            if not (data := next(rest, b"")):
                return
        if at + 3 > len(data):  # padding
            return
        count, flags = struct.unpack_from("<HB", data, at)
        has_runs, has_reading, width, length = bool(flags & 8), bool(flags & 4), 1 + (flags & 1), 0
        after = 4 * struct.unpack_from("<H", data, at + 3)[0] if has_runs else 0
        after += struct.unpack_from("<I", data, at + 3 + 2 * has_runs)[0] if has_reading else 0
        at += 3 + 2 * has_runs + 4 * has_reading
        while True:
            here = min(count, (len(data) - at) // width)
            count, at, length = count - here, at + here * width, length + here * (width + 1)
            if not count or not (data := next(rest, b"")):
                break
            at, width = 1, 1 + (data[0] & 1)
        at += after
        yield length


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes, int, bool]]:
    """Those of one sheet, or of the workbook's own part: kind, data, the data's place, and whether it is no chart's."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, at)
        if not depth and kind != _BOF:
            raise ValueError("a sheet's start is damaged")
        depth += (kind == _BOF) - (kind == _EOF)
        if not depth:
            return
        yield kind, stream[at + 4 : at + 4 + size], at + 4, depth == 1
        at += 4 + size


def _workbook_sectors(content: bytearray) -> tuple[int, list[int]]:
    """Their size, and their places in the file."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory, _, _, short_table, _, more = struct.unpack_from("<6I", content, 48)
    table_sectors, most = list(_numbers(content[76:512])), len(content) // size
    while more < _LAST_SECTOR and len(table_sectors) < most:
        *found, more = _numbers(content[(more + 1) * size : (more + 2) * size])
        table_sectors += found
    table = _numbers(_joined(content, size, [(at + 1) * size for at in table_sectors[:most]]))

    def places(first: int) -> list[int]:
        return [(at + 1) * size for at in _chain(table, first, most)]

    entries = _joined(content, size, places(directory))
    for at in range(0, len(entries), _ENTRY):
        if entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() in ("workbook", "book"):
            first, length = struct.unpack_from("<2I", entries, at + 116)
            if length >= _SHORT_STREAM:
                return size, places(first)
            holders = places(struct.unpack_from("<I", entries, 116)[0])
            short = [place + within for place in holders for within in range(0, size, _SHORT_SECTOR)]
            chain = _chain(_numbers(_joined(content, size, places(short_table))), first, len(short))
            return _SHORT_SECTOR, [short[one] for one in chain]
    raise ValueError("it holds no workbook")


def _joined(content: bytearray, size: int, places: list[int]) -> bytes:
    return b"".join(content[place : place + size] for place in places)


def _numbers(data: bytes | bytearray) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(table: Sequence[int], at: int, most: int) -> list[int]:
    sectors: list[int] = []
    while at < len(table) and len(sectors) < most:  # a damaged chain may loop
        sectors.append(at)
        at = table[at]
    return sectors
