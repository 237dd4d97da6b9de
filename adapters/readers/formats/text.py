"""Bytes to text: packing, encoding and the limits on both."""

import codecs
import gzip
import hashlib
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from indexledger.adapters.readers import limits
from indexledger.domain.errors import refusal

_CHUNK = 2**20
_NOT_TEXT = re.compile("[\0\x80\uf8f0-\uf8f3]")  # cp932 decodes its unassigned bytes to these
_SURROGATE = re.compile("[\ud800-\udfff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_CHUNK), b"")


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def written(parts: Iterable[bytes], scratch: Path) -> Path:
    with tempfile.NamedTemporaryFile(dir=scratch, delete=False) as file:
        file.writelines(parts)
    return Path(file.name)


def unpacked(path: Path, name: str, scratch: Path) -> Path:
    if not first_bytes(path).startswith(b"\x1f\x8b"):
        return path

    def parts() -> Iterator[bytes]:
        packed, size = path.stat().st_size, 0
        with gzip.open(path) as file:
            while part := file.read(_CHUNK):
                size += len(part)
                limits.check_unpacked(name, packed, size, limits.FILE_BYTES)
                yield part

    try:
        return written(parts(), scratch)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise refusal(f"the gzip file is damaged or cut short ({error})", "fetch or pack it again", name) from None


def as_utf8(path: Path, name: str, scratch: Path) -> Path:
    """The file itself if it is UTF-8, else a copy that is."""
    encoding = _marked_encoding(first_bytes(path))
    fault = _first_fault(path, encoding or "utf-8")
    if fault and not encoding:
        encoding = _legacy_encoding(path)
        fault = None if encoding else max(fault, _first_fault(path, "cp932") or 0)
    if fault:
        raise refusal("this is not UTF-8, UTF-16 or Shift_JIS (cp932) text", "save it again as UTF-8 CSV", name, fault)
    if encoding in (None, "utf-8"):
        return path
    return written((part.encode() for part in codecs.iterdecode(chunks(path), encoding or "")), scratch)


def refuse_undecoded(what: str, given: str) -> None:
    """Bytes that were in another encoding reach Python as surrogates, which cannot be stored."""
    if _SURROGATE.search(given):
        raise refusal(f"{what} has bytes that are not text", "give it as UTF-8")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "iso2022_jp" if b"\x1b$B" in start else None


def _legacy_encoding(path: Path) -> str | None:
    # EUC-JP also decodes as cp932, into nonsense; real kana show which it is.
    if not _first_fault(path, "euc_jp") and re.search("[ぁ-ヶ]{2}|日付", next(chunks(path)).decode("euc_jp", "ignore")):
        return "euc_jp"
    return None if _first_fault(path, "cp932") else "cp932"


def _first_fault(path: Path, encoding: str) -> int | None:
    """The line at which the file stops being text in this encoding."""
    decoder, offset = codecs.getincrementaldecoder(encoding)(), 0
    try:
        for chunk in chunks(path):
            if encoding != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
                text = decoder.decode(chunk)
                if _NOT_TEXT.search(text):
                    raise UnicodeDecodeError(encoding, chunk, 0, 0, "")
            elif b"\0" in chunk:
                raise UnicodeDecodeError(encoding, chunk, chunk.index(0), 0, "")
            offset += len(chunk)
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        with path.open("rb") as file:
            before = offset + getattr(error, "start", 0)
            return 1 + sum(file.read(min(_CHUNK, before - at)).count(b"\n") for at in range(0, before, _CHUNK))
    return None
