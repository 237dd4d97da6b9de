"""JSON tables: a list of records, a saved API response, a record a line, or what pandas writes."""

import mmap
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import orjson

from indexledger.adapters.readers import limits
from indexledger.adapters.readers.cells import as_text
from indexledger.adapters.readers.tables.headers import PRICE_SORTS, find_header
from indexledger.adapters.readers.tables.named_columns import Named
from indexledger.adapters.readers.vendors.yahoo_chart import chart_records, is_chart
from indexledger.domain.errors import refusal

from .frames import UNNAMED_INDEX, with_dates_named
from .sheet import Rows, Sheet
from .text import chunks

Record = dict[str, Any]
_STRING = rb'"(?:[^"\\]++|\\.)*+"'
_RECORD = re.compile(rb'\{(?:[^{}"]++|%b)*+\}' % _STRING)  # an object with none inside it
_TEXT = re.compile(rb"(%b)\s*(:?)" % _STRING)


def json_sheets(path: Path, name: str, digest: str, named: Named | None = None) -> list[Sheet]:
    if path.stat().st_size > limits.WHOLE_FILE_BYTES:
        raise limits.too_large(name, "its size in bytes", limits.WHOLE_FILE_BYTES)
    _check_length(path, name)
    content, notes = path.read_bytes().removeprefix(b"\xef\xbb\xbf"), []
    content = (
        re.sub(rb'("(?:[^"\\]|\\.)*")|\bNaN\b', lambda m: m[1] or b"null", content) if b"NaN" in content else content
    )
    try:
        pages = [orjson.loads(content)]
    except orjson.JSONDecodeError as error:
        try:
            pages = [orjson.loads(line) for line in content.splitlines() if line.strip()]
        except orjson.JSONDecodeError:
            raise refusal(
                f"this is not valid JSON: {error.msg}", "save the response again", name, error.lineno
            ) from None
    last = pages[-1][-1] if isinstance(pages[-1], list) and pages[-1] else pages[-1]
    if is_continued := isinstance(last, dict) and bool(last.get("pagination_key")):
        notes.append(f"{name} is one page of a longer response; import the others with it")
    tables: dict[str, list[Record]] = {}
    for page in pages:
        for title, records in _records(page, name, named, notes):
            tables.setdefault(title, []).extend(records)
    tables = {title: records for title, records in tables.items() if records} or {"": []}
    return [
        _sheet(name if len(tables) == 1 else f"{name} [{title}]", digest, records, notes, is_continued)
        for title, records in tables.items()
    ]


def _sheet(name: str, digest: str, records: list[Record], notes: list[str], is_continued: bool = False) -> Sheet:
    keys = list({key: None for record in records for key in record})

    def rows() -> Rows:
        yield with_dates_named(keys)
        yield from ([as_text(record.get(key)) for key in keys] for record in records)

    return Sheet(
        name,
        digest,
        rows,
        lambda limit: 1 + len(records) > limit,
        notes=notes,
        is_empty_response=not records,
        is_continued=is_continued,
    )


def _check_length(path: Path, name: str) -> None:
    """Parsed JSON takes many times its size, so its records are counted in the text."""
    limit = limits.OTHER_ROWS
    if sum(part.count(b"{") for part in chunks(path)) < limit:
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        first = b"".join(record[0] for record in islice(_RECORD.finditer(content), 1000))
        keys = dict.fromkeys(_key(text) for text, colon in _TEXT.findall(first) if colon)
        if find_header([list(keys)]).sort in (None, *PRICE_SORTS):
            return
        if sum(1 for _ in islice(_RECORD.finditer(content), limit)) == limit:  # the keys count as a row
            raise limits.too_many_rows(name, limit)


def _key(text: bytes) -> str:
    try:
        return str(orjson.loads(text))
    except orjson.JSONDecodeError:
        return ""


def _records(page: Any, name: str, named: Named | None, notes: list[str]) -> Iterator[tuple[str, list[Record]]]:
    """The rows of a list or of a data frame, or those of each list that a response wraps, with its key."""
    if isinstance(page, list):
        for item in page:
            yield from _records(item, name, named, notes)
        return
    if not isinstance(page, dict):
        raise refusal("this JSON is not a list of records", "save it as the API gave it, or as CSV", name)
    lists = {k: v for k, v in page.items() if isinstance(v, list) and all(isinstance(item, dict) for item in v)}
    if is_chart(page):
        yield "", chart_records(page, name, notes)
    elif page.keys() - {"index"} == {"columns", "data"} and isinstance(page["columns"], list):
        yield "", _split_frame(page, name)
    elif any(lists.values()) or (lists and len(page) <= 2):
        yield from lists.items()
    elif page and all(isinstance(value, dict) for value in page.values()):
        yield "", _nested_frame(page, named)
    elif page and all(isinstance(value, list) for value in page.values()):
        if len(set(map(len, page.values()))) > 1:
            raise refusal("the columns of this JSON differ in length", "write it again, or save it as CSV", name)
        yield "", [dict(zip(page, row, strict=True)) for row in zip(*page.values(), strict=True)]
    elif page:
        yield "", [page]


def _split_frame(page: Record, name: str) -> list[Record]:
    """pandas' orient="split"."""
    columns = [str(tuple(column) if isinstance(column, list) else column) for column in page["columns"]]
    try:
        records = [dict(zip(columns, row, strict=True)) for row in page["data"]]
        if "index" in page:
            records = [record | {UNNAMED_INDEX: label} for record, label in zip(records, page["index"], strict=True)]
    except (TypeError, ValueError):
        raise refusal("the rows of this JSON do not fit its columns", "write it again, or as CSV", name) from None
    return records


def _nested_frame(page: dict[str, Record], named: Named | None) -> list[Record]:
    """pandas' default has an object a column, and its orient="index" an object a row. The headings tell which."""
    labels = list({label: None for inner in page.values() for label in inner})

    def strength(keys: list[str]) -> tuple[int, int]:
        header = find_header([keys], named)
        return len(header.columns) + len(header.fields), sum(key.endswith(".T") for key in keys)

    if strength(labels[:1000]) > strength(list(page)[:1000]):
        return [inner | {UNNAMED_INDEX: label} for label, inner in page.items()]
    return [{key: inner.get(label) for key, inner in page.items()} | {UNNAMED_INDEX: label} for label in labels]
