"""Parquet files, and pandas, Polars and Arrow tables."""

from collections.abc import Callable, Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any

from indexledger.adapters.readers.tables.vocabulary import column_named
from indexledger.domain.errors import InputError, refusal

from .parquet_size import check_size
from .sheet import Rows, Sheet

UNNAMED_INDEX = "__index_level_0__"
_BATCH_ROWS = 200_000


def _strings(column: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = column.type
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pc.binary_join(column.cast(pa.list_(pa.string())), " ")
    if pa.types.is_timestamp(kind) and kind.tz:
        # Only the moment counts. Arrow would look the zone up, and on Windows may have no table of zones.
        in_tokyo = pc.add(column.cast(pa.timestamp(kind.unit)), pa.scalar(9 * 3600, pa.duration("s")))
        return pc.binary_join_element_wise(in_tokyo.cast(pa.string()), "+0900", "")
    return column.cast(pa.string())


def _arrow(name: str, digest: str, names: list[str], length: int, batches: Callable[[], Iterator[Any]]) -> Sheet:
    def rows() -> Rows:
        import pyarrow as pa

        yield names
        try:
            for batch in batches():
                for part in range(0, len(batch), 10_000):
                    columns = [_strings(column).to_pylist() for column in batch.slice(part, 10_000).columns]
                    yield from ([cell or "" for cell in row] for row in zip(*columns, strict=True))
        except (pa.ArrowException, OSError) as error:
            raise _unreadable(name, error) from None

    def columns(skip: int, width: int, wanted: list[int]) -> Iterator[list[Any]]:
        for batch in batches() if skip == 1 else ():
            yield [_strings(batch.column(at)) for at in wanted]

    return Sheet(name, digest, rows, lambda limit: 1 + length > limit, columns)


def _unreadable(name: str, error: Exception) -> InputError:
    return refusal(f"this table cannot be read ({error})", "give each column one plain type, and write it again", name)


def parquet_sheet(path: Path, name: str, digest: str, file_bytes: int) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata, names = pq.read_metadata(path), pq.read_schema(path).names
        check_size(path, metadata, name, file_bytes)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _unreadable(name, error) from None
    return _arrow(
        name, digest, with_dates_named(names), metadata.num_rows, lambda: pq.ParquetFile(path).iter_batches(_BATCH_ROWS)
    )


def with_dates_named(names: list[str]) -> list[str]:
    """pandas stores an unnamed index under a name of its own; where there is no other date, it is the dates."""
    dated = any(column_named(name.removesuffix(", '')")) == "date" for name in names)
    return [("" if dated else "date") if name == UNNAMED_INDEX else name for name in names]


def frame_sheet(frame: Any, name: str) -> Sheet:
    """A pandas, Polars or Arrow table."""
    import pyarrow as pa

    try:
        if hasattr(frame, "iloc"):
            # Typed by hand, a pandas column may mix numbers and text, which Arrow would refuse.
            frame = frame.rename(columns=str)
            mixed = {column: "string" for column, kind in frame.dtypes.items() if kind == "object"}
            table = pa.Table.from_pandas(frame.astype(mixed))
        else:
            table = pa.table(frame)
    except (pa.ArrowException, ValueError, TypeError) as error:
        raise _unreadable(name, error) from None
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    digest = sha256(sink.getvalue()).hexdigest()
    return _arrow(
        name, digest, with_dates_named(table.column_names), len(table), lambda: iter(table.to_batches(_BATCH_ROWS))
    )
