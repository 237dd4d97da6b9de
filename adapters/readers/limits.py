"""How much input is accepted. Thirty years of the whole exchange is about a quarter of these."""

from indexledger.domain.errors import InputError, refusal

FILE_BYTES = 4 * 2**30  # packed or unpacked
WHOLE_FILE_BYTES = 2**30  # JSON and workbooks, which are read into memory
PACKING_RATIO = 200  # unpacked over packed, for anything that unpacks to more than PACKING_FREE_BYTES
PACKING_FREE_BYTES = 32 * 2**20
LINE_BYTES = 2**20
FIELD_CHARACTERS = 32_767  # a spreadsheet's own limit
PRICE_ROWS = 120_000_000
OTHER_ROWS = 2_000_000
WORKBOOK_CELLS = 50_000_000
# A few bytes can stand for any number of cells, so past these a file may hold only what its size makes likely.
FREE_CELLS = 4_000_000
FREE_TEXT_BYTES = 64 * 2**20
FREE_RECORDS = 100_000  # rows of anything but prices, which take far more room


class TooManyRowsError(InputError):
    """Ends an import at once."""


def too_many_rows(file: str, limit: int) -> TooManyRowsError:
    return TooManyRowsError(too_large(file, "its number of rows", limit).problems)


def too_large(file: str, what: str, limit: int, row: int | None = None) -> InputError:
    return refusal(
        f"{what} is over the limit of {limit:,}", "check that this is the right file, or split it", file, row
    )


def workbook_cells(file_bytes: int) -> int:
    """Empty ones within a sheet's rectangle count. A filled one takes a few bytes of the file."""
    return min(WORKBOOK_CELLS, max(FREE_CELLS, file_bytes))


def parquet_cells(file_bytes: int) -> int:
    return max(FREE_CELLS, file_bytes * 25)


def text_bytes(file_bytes: int) -> int:
    return max(FREE_TEXT_BYTES, file_bytes * PACKING_RATIO)


def records(file_bytes: int | None) -> int:
    return OTHER_ROWS if file_bytes is None else max(FREE_RECORDS, file_bytes * 5)


def swollen(file: str, what: str, limit: int, row: int | None = None) -> InputError:
    cause = f"{what} is over the limit of {limit:,} for a file of its size"
    return refusal(cause, "check that this is the right file; if it is, save it as plain CSV", file, row)


def too_much_text(file: str, limit: int) -> InputError:
    return swollen(file, "the text of its cells in bytes", limit)


def check_unpacked(file: str, packed: int, unpacked: int, limit: int) -> None:
    allowed = min(limit, max(PACKING_FREE_BYTES, packed * PACKING_RATIO))
    if unpacked > allowed:
        raise too_large(file, "its unpacked size in bytes", allowed)
