"""Rows among prices that give no Tokyo stock's close: other markets' tickers, and Yahoo Japan's lines of splits."""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache

from indexledger.adapters.readers.cells import parse_ratio, tidy
from indexledger.domain.values.codes import parse_code

from .table import Table

SPLIT_WORD = "分割|併合"
_SPLIT = re.compile(rf"(?:株式)?(?:{SPLIT_WORD}) ?(?::|(?=\d)) ?(.*)")
_FOREIGN = re.compile(r"\^\S+|\S+=[XF]|\S+\.(?!(?:T|JP)$)[A-Z]{1,3}")
_OF_TOKYO = re.compile(r".*\.(JP|T)|\d\w\d\w\d?(\.0+| .*)?|[\d.E+]*|#.*|<TICKER>")


@lru_cache(maxsize=2**16)
def _is_foreign(text: str, *, is_stooq: bool) -> bool:
    ticker = tidy(text).upper()
    # Stooq gives currencies and Warsaw's stocks no suffix at all.
    return bool(_FOREIGN.fullmatch(ticker)) or (is_stooq and not _OF_TOKYO.fullmatch(ticker))


class StrayRows:
    def __init__(self, table: Table) -> None:
        self._table, self._codes = table, table.columns.get("code")
        headings = [tidy(cell).upper() for cell in table.header.cells]
        self._is_stooq = "<TICKER>" in headings
        self._may_have_splits = "終値" in headings
        self.is_yahoo_japan = self._may_have_splits and any(one.startswith("調整後終値") for one in headings)
        self.split_column = headings.index("始値") if self._may_have_splits and "始値" in headings else None
        self.foreign: dict[str, int] = {}  # each ticker's first row
        self.splits: list[tuple[int, date, str | None, Decimal]] = []  # row, day, stock, new shares per old

    def code(self, text: str) -> str:
        if _is_foreign(text, is_stooq=self._is_stooq):
            raise ValueError(f"{text!r} is no Tokyo stock's code")
        return parse_code(tidy(text))

    def take(self, number: int, cells: list[str]) -> bool:
        """Whether the row is one of these, and so is kept here."""
        code = cells[self._codes] if self._codes is not None and self._codes < len(cells) else None
        if code and len(cells) == len(self._table.header.cells) and _is_foreign(code, is_stooq=self._is_stooq):
            self.foreign.setdefault(tidy(code), number)
            return True
        texts = (" ".join(tidy(cell).split()) for cell in cells if not cell.isascii()) if self._may_have_splits else ()
        if not (found := next(filter(None, map(_SPLIT.fullmatch, texts)), None)):
            return False
        try:
            day, ratio = self._table.day(cells[self._table.columns["date"]]), parse_ratio(found[1])
            if not 0 < ratio <= 10**6:
                raise ValueError(f"{found[1]!r} is not a split's ratio")
            self.splits.append((number, day, None if self._codes is None else self.code(code or ""), ratio))
        except (ValueError, IndexError) as error:
            remedy = "give the ex-date, and the split as 分割: 1株 -> 2株"
            self._table.add_problem(number, f"this row of a split cannot be read: {error}", remedy, cells)
        return True
