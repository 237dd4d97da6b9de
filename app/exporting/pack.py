"""Puts an audit pack together: the tables, the workbook, the checker and its page, and the signed manifest."""

import zipfile
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson

from indexledger.access.what_if_mark import mark, parent_of
from indexledger.adapters import signing
from indexledger.adapters.readers.formats.text import fingerprint
from indexledger.adapters.store.log import EventLog
from indexledger.domain.edition import RELEASE
from indexledger.domain.events.log_entry import EMPTY, LogEntry
from indexledger.domain.values.arithmetic import plain
from indexledger.projections.queries.pack_scope import PackScope

from .pack_check import FILES
from .pack_days import pack_days
from .pack_tables import write_days, write_events


def write_pack(
    log: EventLog, position: int, scope: PackScope, write_workbook: Callable[[Path], None], key: Path | None, path: Path
) -> str:
    """Returns the head hash. The whole log up to `position` is read, so no pack is made from a broken chain."""
    head, events = log.at(position).hash.hex(), list[LogEntry]()

    def entries() -> Iterator[LogEntry]:
        for entry in log.read(EMPTY, position):
            if entry.position in scope.events:
                events.append(entry)
            yield entry

    with TemporaryDirectory(dir=path.parent) as scratch:
        folder = Path(scratch)
        write_workbook(folder / "workbook.xlsx")
        write_days(folder, pack_days(entries(), scope.index_id, scope.opening, scope.last))
        write_events(folder, events)
        for name, source in (("check.py", "pack_check.py"), ("README.html", "pack_readme.html")):
            (folder / name).write_bytes((files(__package__) / source).read_bytes())
        marks = (mark(parent),) if (parent := parent_of(log)) else ()
        manifest = _manifest(folder, scope._replace(notes=(*scope.notes, *marks)), head, position)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as pack:
            for name in FILES:
                pack.write(folder / name, name)
            pack.writestr("manifest.json", manifest)
            if key:
                pack.writestr("manifest.json.sig", signing.sign(manifest, key, signing.PACKS))
    return head


def _manifest(folder: Path, scope: PackScope, head: str, position: int) -> bytes:
    fields = {
        "index": scope.index_id,
        "name": scope.name,
        "base_value": plain(scope.base_value),
        "opening": scope.opening,
        "from": scope.first,
        "to": scope.last,
        "head": head,
        "position": position,
        "release": RELEASE,
        "notes": scope.notes,
        "files": {name: fingerprint(folder / name) for name in FILES},
    }
    return orjson.dumps(fields, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
