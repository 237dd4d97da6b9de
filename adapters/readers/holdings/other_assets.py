"""Tells a fund's futures, cash, margin and foreign holdings from its Tokyo stocks."""

import re
from functools import lru_cache

from indexledger.adapters.readers.cells import is_none, tidy
from indexledger.adapters.readers.tables.notices import code_cell
from indexledger.adapters.readers.tables.table import Table
from indexledger.domain.errors import refusal

from .preamble import is_label

_YEN = ("", "JPY", "円", "日本円", "YEN")
_TOKYO = re.compile(r"TSE|XTKS|XJPX|TYO|J[TP]$|TOKYO|東証|東京")
_STOCK = re.compile(r"EQUIT|STOCK|REIT|REAL ESTATE|株式|投資証券")
_DERIVATIVE = re.compile(r"FUTURE|OPTION|SWAP|先物")
_NAMED = 5


@lru_cache(maxsize=2**13)  # each day's file repeats the last one's codes
def _word(cell: str) -> str:
    return "" if is_none(cell) else tidy(cell).upper()


def is_yen(currency: str) -> bool:
    return _word(currency) in _YEN


class OtherAssets:
    """Picks out the rows to pass over, and keeps them for one note."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._found: list[tuple[int, str]] = []

    def __call__(self, number: int, row: list[str]) -> bool:
        if self._is_stock(row):
            return False
        filled = [text for cell in row if not is_none(text := tidy(cell))]
        if not filled or filled == [text for cell in self._table.header.cells if (text := tidy(cell))]:
            return True
        if any(map(is_label, filled)):  # its stocks would be added to those above
            cause = "another fund's or day's holdings begin here"
            raise refusal(cause, "give each in a file of its own", self._table.name, number)
        if len(filled) == 1:
            return False  # a remark, or a row squeezed into one cell: the table tells which
        self._found.append((number, (self._cell(row, "name") or self._cell(row, "code") or filled[0])[:30]))
        return True

    def add_note(self) -> None:
        if found := self._found:
            names = ", ".join(name for _, name in found[:_NAMED]) + (", ..." if len(found) > _NAMED else "")
            self._table.notes.append(
                f"{self._table.name}: passed over {len(found)} row(s) that are no Tokyo stock, "
                f"from row {found[0][0]}: {names}"
            )

    def _cell(self, row: list[str], name: str) -> str:
        at = self._table.columns.get(name, len(row))
        return _word(row[at]) if at < len(row) else ""

    def _is_stock(self, row: list[str]) -> bool:
        """A stock with a damaged code counts as one, so that it is refused and does not drop out of the index."""
        if any(map(tidy, row[len(self._table.header.cells) :])):
            return True  # its cells have shifted, which the table refuses
        code, asset = self._cell(row, "code"), self._cell(row, "asset_class")
        if asset and (_DERIVATIVE.search(asset) or not _STOCK.search(asset)):
            return False
        # Taipei's and Hong Kong's codes look like Tokyo's.
        currency = self._cell(row, "market_currency") or self._cell(row, "currency")
        if not is_yen(currency) and not _TOKYO.match(self._cell(row, "exchange")):
            return False
        try:
            return bool(code_cell(code))
        except ValueError:
            exchange, isin = self._cell(row, "exchange"), self._cell(row, "isin")
        if exchange and not _TOKYO.match(exchange):
            return False
        if isin.startswith("JP3") or (code.startswith("#") and code.endswith(("!", "?", "N/A"))):
            return True
        if {"exchange", "asset_class"} & self._table.columns.keys():
            return code[:1].isdigit() and bool(exchange or asset)
        return any(map(str.isdigit, code[:5]))
