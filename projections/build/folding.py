"""Folds events into the tables, in batches. DuckDB parses the JSON; Python only unpacks the price columns."""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import UTC, date
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

import duckdb
import numpy as np
import orjson
import pyarrow as pa

from indexledger.domain.catalogue.indices import CATALOGUE, canonical_id
from indexledger.domain.catalogue.parts import SEGMENTS, TOPIX
from indexledger.domain.events.log_entry import DECISION_TOPICS, Head, LogEntry, Stamp
from indexledger.domain.events.signatures import named_key, signature_of
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.columns import Ints, nothing, unpack
from indexledger.projections.layout import LAYOUT

from .connections import add_threads, is_in_memory

if TYPE_CHECKING:  # the events' classes are slow to import, and a read that catches up needs none
    from indexledger.domain.events.base import Event

_BATCH_BYTES = 12 * 2**20
_SMALL_BYTES = 2**21
_ROW_GROUP = 122_880
_BATCH_ROWS = 4 * _ROW_GROUP  # whole row groups, which DuckDB writes without a detour through its log
_EPOCH = date(1970, 1, 1).toordinal()
_ENVELOPE = """'recorded_at', 'TIMESTAMP', 'actor', 'VARCHAR',
    'source', 'STRUCT(file VARCHAR, sha256 VARCHAR, "row" BIGINT)'"""
_COLUMNS = {
    "closes.recorded": ("closes", ("codes", "closes", "quotes", "traded_values")),
    "levels.published": ("carried", ("carried_codes", "carried_prices")),
}
_EVENT_COLUMNS = (
    "position, event.recorded_at, event.actor, topic, event.source.file AS source_file, "
    'event.source.sha256 AS source_sha256, event.source."row" AS source_row, '
    "hash, previous AS previous_hash"
)
_ONE_TOPIC = re.compile(r"WHERE topic = '([\w.]+)'")
_ONE_FIELD = re.compile(r"unnest\((?:map_keys\()?event\.data\.(\w+)")


class _Step(NamedTuple):
    """A statement, with any topic that it picks out and any field whose items it adds."""

    statement: duckdb.Statement
    topics: list[str]
    fields: list[bytes]


_parsed: dict[str, list[_Step]] = {}  # parsing is a fifth of the cost of creating the tables


@cache
def _script(name: str) -> str:
    text = (files("indexledger.projections") / "sql" / f"{name}.sql").read_text("utf-8")
    return text.replace("{envelope}", _ENVELOPE).replace("{event_columns}", _EVENT_COLUMNS)


def _run(connection: duckdb.DuckDBPyConnection, script: str, entries: Sequence[LogEntry] = ()) -> None:
    """A statement that can find nothing in `entries` is passed over: planning it is most of its cost."""
    if script not in _parsed:
        _parsed[script] = [
            _Step(one, _ONE_TOPIC.findall(one.query), [f'"{name}"'.encode() for name in _ONE_FIELD.findall(one.query)])
            for one in connection.extract_statements(script)
        ]
    topics = {entry.topic for entry in entries}
    for statement, picked, fields in _parsed[script]:
        if topics.issuperset(picked) and all(any(field in entry.body for entry in entries) for field in fields):
            connection.execute(statement)


def create(connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyConnection:
    views = _script("views")
    if is_in_memory(connection):  # each is then planned only if it is read; a file lists its columns for other tools
        views = re.sub(r"(CREATE VIEW \S+) AS", r"\1 WITH (DEFER_BINDING) AS", views)
    connection.execute("BEGIN")
    _run(connection, _script("tables"))
    _run(connection, views)
    connection.execute("COMMIT")
    return connection


def _array(column: Any) -> Any:
    if isinstance(column, pa.Array):
        return column
    kind = pa.binary(column.itemsize) if column.dtype.kind == "S" else pa.from_numpy_dtype(column.dtype)
    return pa.Array.from_buffers(kind, len(column), [None, pa.py_buffer(column)])


def _joined(cells: Sequence[bytes], kind: Any) -> Any:
    ends = np.cumsum([0, *map(len, cells)], dtype=np.int64)
    return pa.Array.from_buffers(kind, len(cells), [None, pa.py_buffer(ends), pa.py_buffer(b"".join(cells))])


class _Stream:
    """Shows DuckDB only Arrow's C interface; given a table, it would import pandas."""

    def __init__(self, columns: dict[str, Any]) -> None:
        table = pa.Table.from_arrays([_array(column) for column in columns.values()], list(columns))
        self._table = pa.Table.from_batches(table.to_batches(_ROW_GROUP), table.schema)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.__arrow_c_stream__(requested_schema)


def _entry_columns(entries: list[LogEntry]) -> _Stream:
    positions, topics, previous, hashes, bodies = zip(*entries, strict=True)
    return _Stream(
        {
            "position": np.array(positions, np.int64),
            "topic": _joined(list(map(str.encode, topics)), pa.large_string()),
            "previous": _joined(previous, pa.large_binary()),
            "hash": _joined(hashes, pa.large_binary()),
            "body": _joined(bodies, pa.large_string()),
        }
    )


class _Batch:
    def __init__(self) -> None:
        self.entries: dict[str, list[LogEntry]] = {"notices": [], "decisions": [], "others": []}
        self.prices: dict[str, list[tuple[int, int, list[Ints]]]] = {"closes": [], "carried": []}
        self.size = self.rows = 0

    def add(self, record: LogEntry, event: "Event | None") -> None:
        topic = record.topic
        if topic in _COLUMNS:
            record = self._without_columns(record, event)
        elif topic == "index.defined":
            record = _with_defaults(record)
        elif topic == "import.finished":
            record = _with_signing_key(record)
        group = "notices" if topic.startswith("notice.") else "decisions" if topic in DECISION_TOPICS else "others"
        self.entries[group].append(record)
        self.size += len(record.body)

    def _without_columns(self, record: LogEntry, event: "Event | None") -> LogEntry:
        (table, names), body = _COLUMNS[record.topic], orjson.loads(record.body)
        data = body["data"]
        texts = [data.pop(name) for name in names]
        columns = [getattr(event, name) for name in names] if event else list(map(unpack, texts))
        if rows := len(columns[0]):
            self.prices[table].append((record.position, date.fromisoformat(data["date"]).toordinal() - _EPOCH, columns))
            self.rows += rows
        if table == "closes":
            data["summary"] = f"{rows} rows"
        return record._replace(body=orjson.dumps(body))


def _with_defaults(record: LogEntry) -> LogEntry:
    body = orjson.loads(record.body)
    given = body["data"]["definition"]
    rules = CATALOGUE.get(given["id"])
    name, base_value = (rules.name, str(rules.base_value)) if rules else (given["id"], "1000")
    body["data"]["definition"] = {"name": name, "base_value": base_value} | _sources(given) | given
    return record._replace(body=orjson.dumps(body))


def _with_signing_key(record: LogEntry) -> LogEntry:
    body, signature = orjson.loads(record.body), signature_of(record)
    body["data"]["signing_key"] = None if signature is None else named_key(signature)
    return record._replace(body=orjson.dumps(body))


def _sources(given: dict[str, Any]) -> dict[str, Any]:
    """The `lineage` and `follows` of raw.indices. It mirrors `Definition.rules`, which is slow to import."""
    index, rules = given["id"], CATALOGUE.get(given["id"])
    if rules:
        lineage = [index] if given.get("by_holdings") and (rules.is_derived or rules.mirrors) else _lineage(index)
        is_part = rules.is_derived
    else:
        parent = (given.get("universe") or [""])[0]
        lineage = [index, *(() if parent in SEGMENTS else _lineage(canonical_id(parent)))]
        by_sector = given.get("sectors") or given.get("exclude_sectors")
        is_part = bool(by_sector) and not any(map(given.get, ("top", "cap", "weighting")))
    return {"lineage": lineage, "follows": lineage[1] if is_part and lineage[1:] else index}


def _lineage(index: str) -> list[str]:
    """A catalogue index, and then each that it draws its members from."""
    rules = CATALOGUE.get(index)
    return [index, *_lineage(TOPIX if rules.tiers else rules.part_of or rules.within or rules.mirrors)] if rules else []


class _Writer:
    def __init__(self, connection: duckdb.DuckDBPyConnection, on_one_core: bool) -> None:
        self._connection, self._on_one_core = connection, on_one_core
        self._keys = {key for (key,) in connection.execute("SELECT key FROM raw.codes").fetchall()}
        self._last_keys = nothing(0)
        connection.execute("CREATE OR REPLACE TEMP TABLE pending AS FROM raw.events LIMIT 0")

    def write(self, batch: _Batch) -> None:
        if not self._on_one_core and (batch.size > _SMALL_BYTES or batch.rows > _ROW_GROUP):
            add_threads(self._connection)
        if batch.size > 2 * _BATCH_BYTES:  # a very large event, which DuckDB must hold whole
            with suppress(duckdb.InvalidInputException):  # tables in memory have locked settings, and no limit
                self._connection.execute("RESET memory_limit")
        self._connection.execute("BEGIN")
        for group, entries in batch.entries.items():
            if entries:
                self._connection.register("entries", _entry_columns(entries))
                _run(self._connection, _script(group), entries)
                self._connection.unregister("entries")
        for table, days in batch.prices.items():
            if days:
                self._write_prices(table, days)
        self._connection.execute("COMMIT")

    def _write_prices(self, table: str, days: list[tuple[int, int, list[Ints]]]) -> None:
        new_keys: set[int] = set()
        for _, _, (keys, *_) in days:
            if not np.array_equal(keys, self._last_keys):
                new_keys |= set(keys.tolist()) - self._keys
                self._last_keys = keys
        if new_keys:
            self._keys |= new_keys
            rows = orjson.dumps([{"key": key, "code": key_code(key)} for key in sorted(new_keys)]).decode()
            shape = '[{"key": "INTEGER", "code": "VARCHAR"}]'
            self._connection.execute(
                "INSERT INTO raw.codes SELECT unnest(from_json(?, ?), recursive := true)", [rows, shape]
            )
        counts = [len(columns[0]) for _, _, columns in days]
        positions, dates, parts = zip(*days, strict=True)
        figures = {f"c{at}": np.concatenate(column) for at, column in enumerate(zip(*parts, strict=True))}
        labels = {
            "position": np.repeat(np.array(positions, np.int32), counts),
            "day": np.repeat(np.array(dates, np.int32), counts),
        }
        self._connection.register("prices", _Stream(labels | figures))
        values = ", ".join(f"nullif({name}, -1)" for name in list(figures)[1:])
        self._connection.execute(
            f"INSERT INTO raw.{table} SELECT position, DATE '1970-01-01' + day, c0, {values} FROM prices"
        )
        self._connection.unregister("prices")


class Folding:
    """Adds events to a projection. DuckDB writes each batch while Python prepares the next.

    A batch is a transaction, which keeps memory flat. Until `finish`, the file must not be sealed.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, *, on_one_core: bool = False) -> None:
        self._connection = connection
        self._writer, self._batch = _Writer(connection, on_one_core), _Batch()
        self._pool = ThreadPoolExecutor(1)
        self._writing: deque[Future[None]] = deque()

    def add(self, record: LogEntry, event: "Event | None" = None) -> None:
        """If the event itself is at hand, its columns need not be unpacked."""
        batch = self._batch
        batch.add(record, event)
        if batch.size >= _BATCH_BYTES or batch.rows >= _BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        while len(self._writing) > 1:
            self._writing.popleft().result()
        self._writing.append(self._pool.submit(self._writer.write, self._batch))
        self._batch = _Batch()

    def finish(self, head: Head, stamp: Stamp | None = None) -> None:
        """`stamp` completes events that were added before they had been stored."""
        while self._writing:
            self._writing.popleft().result()
        if self._batch.size:
            self._writer.write(self._batch)
        connection = self._connection
        connection.execute("BEGIN")
        if stamp:
            chain = np.frombuffer(stamp.hashes, "S32")
            positions = np.arange(head.position + 2 - len(chain), head.position + 1)
            connection.register(
                "chain", _Stream({"position": positions, "hash": chain[1:], "previous_hash": chain[:-1]})
            )
            connection.execute(
                """CREATE OR REPLACE TEMP TABLE pending AS
                SELECT p.* EXCLUDE (recorded_at, actor, hash, previous_hash), ? AS recorded_at, ? AS actor,
                c.hash, c.previous_hash FROM pending p JOIN chain c USING (position)""",
                [stamp.recorded_at.astimezone(UTC).replace(tzinfo=None), stamp.actor],
            )
        if stamp and stamp.signature:
            connection.execute(
                "UPDATE raw.imports SET signing_key = ? WHERE position = ?", [named_key(stamp.signature), head.position]
            )
        connection.execute(
            """INSERT INTO raw.events BY NAME SELECT p.* EXCLUDE (release, edition), i.release, i.edition
            FROM pending p ASOF LEFT JOIN raw.imports i ON p.position <= i.position ORDER BY p.position"""
        )
        connection.execute("DELETE FROM raw.progress")
        connection.execute("INSERT INTO raw.progress VALUES (?, ?, ?)", [LAYOUT, head.position, head.hash.hex()])
        connection.execute("COMMIT")
        if not is_in_memory(connection):
            connection.execute("CHECKPOINT")  # closing would do it too, but would keep a failure to itself
        elif connection.execute(f"FROM duckdb_tables() WHERE estimated_size > {_ROW_GROUP}").fetchall():
            add_threads(connection)
            connection.execute("CHECKPOINT")  # frees the rows that a rewind has deleted

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def fold(connection: duckdb.DuckDBPyConnection, records: Iterable[LogEntry], head: Head) -> None:
    with closing(Folding(connection)) as folding:
        for record in records:
            folding.add(record)
        folding.finish(head)


def cut_off(connection: duckdb.DuckDBPyConnection, reached: Head, as_of: date | None) -> None:
    """Finish a replay that stopped at `reached`, dropping notices and lists recorded ahead of their day."""
    connection.execute("UPDATE raw.progress SET position = ?, hash = ?", [reached.position, reached.hash.hex()])
    connection.execute("CREATE OR REPLACE MACRO known(p) AS true")  # DuckDB 1.0 has no variables
    for table, column in (("notices", "known"), ("lists", "date"), ("share_files", "date")) if as_of else ():
        later = f"FROM raw.{table} WHERE {column} > ?"
        connection.execute(f"DELETE FROM raw.events WHERE position IN (SELECT position {later})", [as_of])
        connection.execute(f"DELETE {later}", [as_of])
