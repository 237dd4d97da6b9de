"""Reads stdin by what its bytes are, whatever the locale: UTF-8, UTF-16 with a byte-order mark, or else cp932."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import suppress

from indexledger.domain.errors import refusal

from .output import tell

_WIDE = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_LONGEST_LINE = 2**16


def piped_query() -> str:
    content = _stdin().read()
    text = _decoded(content)
    if text is None or "\0" in text:
        raise refusal("this is not UTF-8, UTF-16 or Shift_JIS (cp932) text", "give the query in UTF-8", "stdin")
    if "??" in text and text.isascii():
        tell(
            "Warning: the query has ??, which is what Windows PowerShell makes of Japanese in a pipe. "
            "If so, give the query as an argument, or first run: $OutputEncoding = [Text.Encoding]::UTF8"
        )
    return text


def piped_lines() -> Iterator[str]:
    """Each line as it comes. One that is too long to be a tick is cut, and so reported."""
    raw = _stdin()
    if raw.peek(2).startswith(_WIDE):
        wide = io.TextIOWrapper(raw, "utf-16", errors="replace")
        yield from iter(lambda: wide.readline(_LONGEST_LINE), "")
    else:
        narrow = io.TextIOWrapper(raw, "latin-1")  # only to find the ends of lines
        for line in iter(lambda: narrow.readline(_LONGEST_LINE).encode("latin-1"), b""):
            yield _decoded(line) or line.decode("utf-8-sig", "replace")


def _stdin() -> io.BufferedReader:
    if sys.stdin is None:
        raise refusal("there is no standard input", "pipe it in, or give a file with <")
    return open(sys.stdin.fileno(), "rb", closefd=False)


def _decoded(content: bytes) -> str | None:
    marked = ("utf-16",) if content.startswith(_WIDE) else ("utf-8",) if content.startswith(codecs.BOM_UTF8) else ()
    for encoding in marked or ("utf-8", "cp932"):
        with suppress(UnicodeError):
            return content.decode(encoding).lstrip("\ufeff")  # PowerShell adds a mark to text that has one
    return None
