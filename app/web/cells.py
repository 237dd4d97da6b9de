"""How a column is headed and a cell is worded."""

from datetime import datetime
from typing import Any

from indexledger.adapters.exports.labels import find_label, label
from indexledger.adapters.exports.text import is_number, shown
from indexledger.domain.catalogue.sectors import SECTORS, sector_code

from .language import current, term, text

# The columns that hold the ledger's own words, each with its section of labels.toml. Any other text is the user's.
_TERMS = {
    **{
        name: name
        for name in ("kind", "topic", "status", "segment", "type", "designation", "decision", "review", "series")
    },
    **dict.fromkeys(("tier", "was", "becomes", "official"), "tier"),
    **{name: name for name in ("movement", "finding", "reason", "origin")},
    "figure": "column",
    "warnings.kind": "warning",
}
_SIGNED = ("change", "change_percent", "points", "bmv_change", "total_return_bmv_change", "active_weight")
_LONG = 44


def heading(column: str, table: str = "") -> str:
    found = find_label("column", f"{table}.{column}", current()) or find_label("column", column, current())
    return found or column.replace("_", " ").capitalize()


def cell_text(column: str, value: Any, table: str = "") -> str:
    if isinstance(value, str) and (section := _TERMS.get(f"{table}.{column}") or _TERMS.get(column)):
        return term(section, "notice" if section == "topic" and value.startswith("notice.") else value)
    if column == "causes" and value:
        return " · ".join(term("kind", kind) for kind in value.split())
    if (table, column) == ("explained", "sector") and current() == "en" and (code := sector_code(value or "")):
        return SECTORS[code].english
    if column == "import_number":
        return text("import", number=value)
    if isinstance(value, bool):
        return term("boolean", str(value).lower())
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return ("+" if column in _SIGNED and value and value > 0 else "") + shown(column, value)


def note_text(note: str) -> str:
    """Notes are English sentences, but every reader must understand the one on implied figures."""
    return text("implied_about") if note == label("page", "implied_about", "en") else note


def cell_class(column: str, value: Any, worded: str) -> str:
    if is_number(value):
        return "n" + ((" up" if value > 0 else " down") if column in _SIGNED and value else "")
    if column == "index_name":
        return "title"
    return "long" if len(worded) > _LONG else ""
