"""Cells of other people's figures, whose last digit says how exact they are."""

from collections.abc import Callable
from decimal import Decimal

from indexledger.adapters.readers import cells, limits

from .table import Table

SMALLEST = Decimal("1e-10")  # the last decimal of the ledger's tables


def figure_parser(table: Table, at: int, power: int, *, may_be_zero: bool = True) -> Callable[[str], Decimal]:
    """For the column `at`, whose unit is that power of ten."""
    # pandas writes whole numbers as 100.0, which gives no decimal. A fund's digits say nothing anyway.
    is_whole = table.sort != "fund" and _all_end_in_zero(table, at)

    def parse(text: str) -> Decimal:
        if table.sheet.delimiter == ";":
            cells.refuse_dotted_thousands(text)
        value = cells.parse_number(cells.tidy(text).removesuffix(".0") if is_whole else text).scaleb(power)
        if not (SMALLEST <= value < 10**24 or (may_be_zero and not value)):
            raise ValueError(f"{text!r} is {'negative' if value < 0 else 'out of any real range'}")
        return value

    return parse


def _all_end_in_zero(table: Table, at: int) -> bool:
    if table.sheet.longer_than(limits.OTHER_ROWS):
        raise limits.too_many_rows(table.name, limits.OTHER_ROWS)
    texts = (cells.tidy(row[at]) for row in table.sheet.rows() if at < len(row))
    return all(text.endswith(".0") for text in texts if "." in text and text[:1].isdigit())
