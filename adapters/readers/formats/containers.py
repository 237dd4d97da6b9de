"""Tells from its first bytes what holds a file's tables."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from indexledger.adapters.file_names import with_home
from indexledger.adapters.readers import limits
from indexledger.adapters.readers.tables.named_columns import Named
from indexledger.domain.errors import refusal

from . import text
from .delimited import delimited_sheet
from .frames import parquet_sheet
from .json_records import json_sheets
from .sheet import Sheet
from .workbooks import workbook_sheets


@contextmanager
def opened(
    thing: Any, *, in_memory: Callable[[Any, str], Sheet], unnamed: str, if_missing: str
) -> Iterator[tuple[Path | None, str, list[Sheet]]]:
    """One file or Python object: its path if it has one, its name in messages, and its sheets."""
    path = Path(with_home(thing)) if isinstance(thing, str | os.PathLike) else None
    if path and not path.is_file():
        raise refusal("there is no such file", if_missing, str(path))
    name = path.name if path else unnamed
    with TemporaryDirectory(prefix="indexledger-") as scratch:
        yield path, name, sheets_in(path, name, Path(scratch)) if path else [in_memory(thing, name)]


def sheets_in(path: Path, name: str, scratch: Path, named: Named | None = None) -> list[Sheet]:
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        raise limits.too_large(name, "its size in bytes", limits.FILE_BYTES)
    return [replace(sheet, file_bytes=size) for sheet in _sheets(path, name, size, scratch, named)]


def _sheets(path: Path, name: str, size: int, scratch: Path, named: Named | None) -> list[Sheet]:
    content = text.unpacked(path, name, scratch)
    digest, start = text.fingerprint(path), text.first_bytes(content)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_sheets(content, name, digest, size)
    if start.startswith(b"PAR1"):
        return [parquet_sheet(content, name, digest, size)]
    content = text.as_utf8(content, name, scratch)
    if re.match(rb"(\xef\xbb\xbf)?\s*(\{|\[\s*[\[{\]])", text.first_bytes(content)):
        return json_sheets(content, name, digest, named)
    return [delimited_sheet(content, name, digest, named)]
