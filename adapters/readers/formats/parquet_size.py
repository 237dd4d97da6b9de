"""Measures a Parquet file before it is read. It stores a run of one value, or a repeated text, only once."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from indexledger.adapters.readers import limits

_BATCH_ROWS = 1_000_000


def check_size(path: Path, metadata: Any, name: str, file_bytes: int) -> None:
    if metadata.num_rows > limits.PRICE_ROWS:
        raise limits.too_many_rows(name, limits.PRICE_ROWS)
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    limits.check_unpacked(name, file_bytes, sum(group.total_byte_size for group in groups), limits.FILE_BYTES)
    cells = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
    if cells > (most := limits.parquet_cells(file_bytes)):
        raise limits.swollen(name, "its number of cells", most)
    text, most = 0, limits.text_bytes(file_bytes)
    for size in _text_sizes(path, metadata, most):
        if (text := text + size) > most:
            raise limits.too_much_text(name, most)


def _text_sizes(path: Path, metadata: Any, most: int) -> Iterator[int]:
    """The bytes that the texts will take, a part at a time, without ever holding more than `most`."""
    import pyarrow.parquet as pq

    columns = range(metadata.num_columns)
    with (
        pq.ParquetFile(path, metadata=metadata) as plain,
        pq.ParquetFile(path, metadata=metadata, read_dictionary=list(columns)) as coded,
    ):
        for group in range(metadata.num_row_groups):
            for at in columns:
                chunk, column = metadata.row_group(group).column(at), metadata.schema.column(at)
                stored, encodings = chunk.total_uncompressed_size, " ".join(chunk.encodings)
                if chunk.physical_type == "FIXED_LEN_BYTE_ARRAY":
                    yield chunk.num_values * column.length
                elif chunk.physical_type != "BYTE_ARRAY":
                    continue
                elif "DICTIONARY" not in encodings and "DELTA_BYTE_ARRAY" not in encodings:
                    yield stored
                elif "DELTA" not in encodings:
                    yield from _sizes(coded, _BATCH_ROWS, group, at)
                elif column.max_repetition_level:  # one row may hold every value, and none is longer than the chunk
                    yield chunk.num_values * stored
                else:  # Arrow cannot give these as a dictionary
                    yield from _sizes(plain, max(most // max(stored, 1), 1), group, at)


def _sizes(file: Any, rows: int, group: int, column: int) -> Iterator[int]:
    for batch in file.reader.iter_batches(min(rows, _BATCH_ROWS), [group], [column], use_threads=False):
        yield _size(batch.column(0))


def _size(array: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if isinstance(array, pa.ExtensionArray):
        return _size(array.storage)
    if pa.types.is_struct(array.type):
        return sum(map(_size, array.flatten()))
    if pa.types.is_nested(array.type):
        return _size(array.values)
    if pa.types.is_dictionary(array.type):
        lengths = pc.binary_length(array.dictionary.cast(pa.large_binary()))
        return int(pc.sum(lengths.take(array.indices)).as_py() or 0)
    return int(array.nbytes)
