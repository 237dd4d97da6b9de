"""The TOML file that says which indices to keep."""

import re
import tomllib
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from indexledger.adapters.readers import cells
from indexledger.adapters.readers.formats import text
from indexledger.domain.errors import Problem, Problems, refusal
from indexledger.domain.events.log_entry import Source

_HEADING = re.compile(r"""^[ \t]*\[\[?[ \t]*["']?index["']?[ \t]*\]\]?[ \t]*(#.*)?$""", re.MULTILINE | re.IGNORECASE)
_LIMIT = 2**22


def toml_text(path: Path, name: str, scratch: Path) -> str | None:
    """The file's text, if it is TOML. Like every sort of file, it is told by what it holds."""
    start = text.first_bytes(path).replace(b"\0", b"").lower()
    if path.stat().st_size > _LIMIT or start.startswith((b"pk", b"\xd0\xcf", b"par1", b"\x1f\x8b")):
        return None
    if path.suffix.lower() != ".toml" and not re.search(rb"\[\s*index\s*\]", start):
        return None
    content = text.as_utf8(path, name, scratch).read_text("utf-8-sig")
    return content if path.suffix.lower() == ".toml" or _HEADING.search(content) else None


def read_indices(content: str, source: Source, problems: Problems) -> Iterator[tuple[dict[str, Any], Source]]:
    try:
        document = {key.lower(): value for key, value in tomllib.loads(content, parse_float=Decimal).items()}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        raise refusal(
            f"this is not valid TOML: {error}", "correct it", source.file, int(line[1]) if line else None
        ) from None
    entries = document.pop("index", None)
    entries = [entries] if isinstance(entries, dict) else entries
    if document or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        cause = (
            f"`{next(iter(document))}` is not under an [[index]] heading" if document else "it has no [[index]] tables"
        )
        raise refusal(cause, "see docs/input-files.md", source.file)
    lines = [content.count("\n", 0, found.start()) + 1 for found in _HEADING.finditer(content)]
    for at, entry in enumerate(entries):
        place = source._replace(row=lines[at] if at < len(lines) else None)
        fields, before = {}, problems.count
        for key, value in entry.items():
            try:
                fields[key.lower()] = _value(key.lower(), value)
            except ValueError as error:
                problems.add(Problem(f"`{key}`: {error}", "correct the value", place.file, place.row))
        if problems.count == before:
            yield fields, place


def _value(key: str, value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it cannot be true or false")
    if key == "start":
        return cells.parse_date(value.isoformat() if isinstance(value, datetime) else str(value))
    if isinstance(value, str) and key in ("level", "total_return_level", "market_value", "base_value"):
        return cells.parse_number(value)
    if key in ("universe", "types"):
        words = value if isinstance(value, list) else str(value).split()
        return [cells.tidy(str(word)).lower() for word in words]
    if isinstance(value, str) and key in ("weighting", "rebalance"):
        return cells.tidy(value).lower()
    if isinstance(value, str) and key != "name":
        return cells.parse_proportion(value) if key == "cap" else cells.tidy(value)
    return value
