"""yfinance fills a ticker that failed or has ended with NaN. Such blanks are no rows, not days of no trade."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from indexledger.adapters.readers.cells import tidy
from indexledger.adapters.readers.vendors import yahoo
from indexledger.domain.values.codes import code_key, key_code
from indexledger.domain.values.columns import Ints, Mask

from .table import Table


def side_columns(table: Table) -> dict[tuple[str, int], int]:
    """Where each column of closes has its "volume" and its "adjusted_close", if the table gives them."""
    header = table.header
    if header.fields:
        pairs = yahoo.columns_ending(list(islice(table.sheet.rows(), header.row)))
        closes = {ticker: at for at, (_, ticker) in pairs.items() if at in header.stocks}
        names = {"volume": "volume", "adj close": "adjusted_close"}
        return {
            (names[field.lower()], closes[ticker]): at
            for at, (field, ticker) in pairs.items()
            if field.lower() in names and ticker in closes
        }
    if "close" not in table.columns:
        return {}
    found = {tidy(cell).lower(): at for at, cell in enumerate(header.cells)} | table.columns
    return {(name, found["close"]): found[name] for name in ("volume", "adjusted_close") if name in found}


def is_yahoos(table: Table) -> bool:
    headings = [tidy(cell).lower() for cell in table.header.cells]
    if table.sort == "wide":
        return bool(table.header.fields) or all(headings[at].endswith(".t") for at in table.header.stocks)
    return "volume" in headings and not {"adj close", "stock splits"}.isdisjoint(headings)


class BlankRows:
    """Holds back the rows with neither a close nor a volume, until the table's end shows which of them count.

    A blank is a day of no trade if the stock has a later close; or, in a table with no volumes, any close.
    """

    def __init__(self, *, has_volumes: bool) -> None:
        self._has_volumes = has_volumes
        self._last: dict[int, int] = {}  # each stock's last day with either
        self._waiting: list[tuple[Ints, Ints, Ints]] = []
        self.ended: set[str] = set()

    def hold(self, days: Ints, keys: Ints, rows: Ints, blank: Mask) -> None:
        if blank.any():
            self._waiting.append((days[blank], keys[blank], rows[blank]))
        stocks, at = np.unique(keys[~blank], return_inverse=True)
        latest = np.zeros(len(stocks), np.int64)
        np.maximum.at(latest, at, days[~blank])
        for key, day in zip(stocks.tolist(), latest.tolist(), strict=True):
            self._last[key] = max(day, self._last.get(key, 0))

    @property
    def failed(self) -> set[str]:
        """The stocks that are blank throughout."""
        return {code for code in self.ended if code_key(code) not in self._last}

    def without_trades(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        for days, keys, rows in self._waiting:
            stocks, at = np.unique(keys, return_inverse=True)
            last = np.array([self._last.get(key, 0) for key in stocks.tolist()])[at]
            counts = days <= last if self._has_volumes else last > 0
            self.ended.update(map(key_code, np.unique(keys[~counts]).tolist()))
            if counts.any():
                yield days[counts], keys[counts], rows[counts]
