"""Prices: a row a close, a file a stock, or a column a stock."""

import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from indexledger.adapters.readers import limits
from indexledger.adapters.readers.cells import is_none, parse_number, parse_price_units, parse_traded_value, tidy
from indexledger.adapters.readers.vendors import kabu_plus, yahoo
from indexledger.adapters.readers.vendors.jquants_factors import factors_in, parse_mark
from indexledger.domain.errors import Problems, refusal
from indexledger.domain.values.arithmetic import EXACT, MAX_SHARES, PRICE_UNIT, from_units
from indexledger.domain.values.codes import code_key, key_code
from indexledger.domain.values.columns import NONE, Ints, Mask, nothing

from .arrow_columns import numbers, plain_prices, whole_numbers
from .blank_rows import BlankRows, is_yahoos, side_columns
from .file_names import code_in_name
from .staging import PriceFile, PriceStage
from .stray_rows import SPLIT_WORD, StrayRows
from .table import Parser, Table
from .utc_times import AT_THREE, check_days_at_three

_BAD = -2
_ADJUSTED = re.compile(r"(?<!un)(?<!un[-_ ])(?<!non[-_ ])adj|(?<![未無])調整(?!前)", re.IGNORECASE)
_CHUNK_CELLS = 200_000
_FIELDS = (
    "date",
    "code",
    "close",
    "quote",
    "traded_value",
    "adjustment_factor",
    "ex_rights",
    "stock_splits",
    "dividends",
)
_FIGURES = {"adjustment_factor": from_units, "stock_splits": yahoo.split_figure, "dividends": yahoo.dividend_figure}
# Columns of which it matters only whether a cell matches, and what such a cell gives. A split's row is left to Python.
_SIGNS = {"volume": (r"\d", 1), "adjusted_close": (r"\d", 1), "split_text": (SPLIT_WORD, _BAD)}


def _factor(text: str) -> int:
    factor = parse_number(text)
    if not 0 <= factor < 10**6:
        raise ValueError(f"{text!r} is not an adjustment factor")
    return int(EXACT.multiply(factor, PRICE_UNIT))


class PriceReader:
    def __init__(self, table: Table, stage: PriceStage, *, split_adjusted: bool = False) -> None:
        self._table, self._stage, header = table, stage, table.header
        self._is_kabu_plus = table.sort == "prices" and kabu_plus.is_daily_prices(header.cells)
        self._whole_market = self._is_kabu_plus or "adjustment_factor" in table.columns
        self._strays, self._takes_splits = StrayRows(table), split_adjusted
        # Those vendors' closes are as traded.
        self._undoes_splits = split_adjusted and not (self._whole_market or self._strays.is_yahoo_japan)
        sides = side_columns(table)
        has_volumes = any(name == "volume" for name, _ in sides)
        self._blanks = BlankRows(has_volumes=has_volumes) if is_yahoos(table) and not self._whole_market else None
        self._download: yahoo.Download | None = None
        self._rows_read = self._rows_used = self._index_rows = 0
        self._has_split = False
        self._days_at_three: set[date] = set()
        parsers: dict[str, Parser] = {
            "date": self._day,
            "code": lambda text: code_key(self._strays.code(text)),
            "close": yahoo.parse_close if self._undoes_splits else parse_price_units,
            "quote": parse_price_units,
            "traded_value": parse_traded_value,
            "adjustment_factor": _factor,
            "ex_rights": parse_mark,
            "stock_splits": yahoo.parse_split,
            "dividends": yahoo.parse_dividend,
        }
        self._parsers = {name: table.parser(name, parse) for name, parse in parsers.items()}
        self._parsers |= dict.fromkeys(_SIGNS, lambda text: 1 if any(map(str.isdigit, text)) else None)
        given = {at: name for name, at in table.columns.items() if name in _FIELDS}
        given |= dict.fromkeys(header.stocks, "close") | {at: name for at, (name, _) in header.actions.items()}
        self._has_dividends = "dividends" in given.values()
        self._used = {at: name for at, name in given.items() if name != "dividends" or self._undoes_splits}
        wanted = {"volume": self._blanks is not None, "adjusted_close": self._undoes_splits}
        self._sides = {side: at for side, at in sides.items() if wanted[side[0]]}
        self._used = {at: name for (name, _), at in self._sides.items()} | self._used
        if self._strays.split_column is not None:
            self._used.setdefault(self._strays.split_column, "split_text")

    def _day(self, text: str) -> int:
        day = self._table.day(text)
        if AT_THREE.search(text):
            self._days_at_three.add(day)
        return day.toordinal()

    def read(self) -> None:
        table, stage = self._table, self._stage
        table.check_columns(_FIELDS, own_format=table.sort == "prices" and len(table.header.cells) <= 6)
        if table.sort == "actions" and not self._undoes_splits:
            remedy = "if it is Yahoo's, add --split-adjusted; otherwise give its rows as notices"
            raise refusal("it has splits or dividends, and no column `close`", remedy, table.name, table.header.row)
        stocks = self._stocks()
        heading = tidy(table.header.cells[table.columns["close"]]) if "close" in table.columns else ""
        adjusted, of_yahoo = heading if _ADJUSTED.search(heading) else "", self._undoes_splits or bool(self._blanks)
        stage.files.append(PriceFile(table.source(None), self._whole_market, adjusted, table.sort == "wide", of_yahoo))
        if "adjustment_factor" in table.columns:
            stage.with_factors.add(len(stage.files) - 1)
        if self._undoes_splits:
            fields = table.header.fields or {tidy(cell).lower() for cell in table.header.cells}
            self._download = yahoo.Download(
                len(stage.files) - 1,
                table.source(None),
                fields,
                has_closes=bool(stocks),
                has_splits="stock_splits" in self._used.values(),
            )
            stage.downloads.append(self._download)
        for rows, values in self._chunks():
            self._stage_chunk(rows, values, stocks)
        for days, keys, rows in self._blanks.without_trades() if self._blanks else ():
            self._put(days, key=keys, row=rows, close=NONE, quote=NONE, value=NONE)
        self._keep_strays()
        check_days_at_three(table, self._days_at_three)
        self._account_for_the_rest()

    def _put(self, days: Ints, **columns: Ints | int) -> None:
        put = self._stage.hold if self._download else self._stage.add
        put(days, file=len(self._stage.files) - 1, **columns)

    def _keep_strays(self) -> None:
        table, stage, foreign = self._table, self._stage, self._strays.foreign
        if foreign:
            stage.foreign.append((table.source(min(foreign.values())), list(foreign)))
        splits = [
            yahoo.Action("split", code or self._own_code or "", day, ratio, table.source(row))
            for row, day, code, ratio in self._strays.splits
        ]
        for split in splits:
            stage.factors.setdefault(split.date, {})[split.code] = EXACT.divide(Decimal(1), split.figure)
        if splits and self._takes_splits:
            if self._download:  # such rows show that its closes are as traded
                raise refusal(
                    "it has rows of 分割, so its closes are as traded", "leave out --split-adjusted", table.name
                )
            file, source = len(stage.files) - 1, table.source(None)
            stage.downloads.append(
                yahoo.Download(file, source, set(), has_closes=False, has_splits=True, actions=splits)
            )
        elif splits:
            table.notes.append(
                f"{table.name}: {len(splits)} row(s) of splits are only checked against your notices; "
                "--split-adjusted takes them as notices"
            )

    def _account_for_the_rest(self) -> None:
        table = self._table
        if self._rows_read and not self._rows_used and not table.problems and table.sort != "actions":
            raise refusal("it has rows, but none gives a stock's close", "check the file", table.name)
        if self._index_rows:
            table.notes.append(f"{table.name}: passed over {self._index_rows:,} row(s) of indices, 0001 and 0002")
        if self._blanks and (ended := sorted(self._blanks.ended)):
            self._stage.failed |= dict.fromkeys(self._blanks.failed, table.source(None))
            table.notes.append(
                f"{table.name}: {len(ended):,} stock(s) end in blanks, as when a ticker fails or is delisted, and have "
                f"no rows for those days: {' '.join(ended[:8])}"
            )
        if self._has_dividends and not self._download:
            table.notes.append(f"{table.name}: did not use the column Dividends; --split-adjusted takes it as notices")
        if self._has_split and not self._download:
            table.notes.append(f"{table.name} has a split. Yahoo divides the closes before one: see --split-adjusted")

    def _stocks(self) -> dict[int, str | None]:
        """The columns of closes, each with its stock unless a column of codes gives that."""
        table, header = self._table, self._table.header
        if table.sort != "wide":
            code = self._own_code
            return {table.columns["close"]: code} if "close" in table.columns else {}
        if not header.stocks:
            cause = "it has no column Close of a Tokyo stock; adjusted closes will not do"
            raise refusal(cause, yahoo.AS_TRADED, table.name, header.row)
        for at, cell in table.unused_cells() if not header.fields else ():
            if table.columns["date"] < at < len(header.cells) and not tidy(header.cells[at]) and cell[0].isdigit():
                raise refusal(
                    f"column {at + 1} has figures but no heading", "head it by its code", table.name, header.row
                )
        strange = [c for at, c in enumerate(header.cells) if at not in self._used and tidy(c)]
        if others := [*header.strangers, *(c for c in strange if not tidy(c)[0].isdigit())]:
            table.notes.append(f"{table.name}: did not use the columns {', '.join(others)}")
        if strange := [c for c in strange if c not in others]:
            raise refusal(
                f"the column {strange[0]!r} is not headed by a code", "correct or remove it", table.name, header.row
            )
        return dict(header.stocks)

    @cached_property
    def _own_code(self) -> str | None:
        """The stock of a table that has no column of codes."""
        table = self._table
        if "code" in table.columns:
            return None
        if table.name.startswith("<") or not (code := code_in_name(table.name)):
            remedy = "add a `code` column or name it with --columns, or name the file after its stock, as 7203.csv"
            raise refusal(
                "it has no column `code`, and its name does not give one code", remedy, table.name, table.header.row
            )
        return code

    def _chunks(self) -> Iterator[tuple[Ints, dict[int, Ints]]]:
        """Arrow reads for as long as the rows are regular; Python's csv takes over from the first that is not."""
        table, done = self._table, self._table.header.row
        for values in self._arrow_chunks():
            if values is None:
                break
            filled = np.logical_or.reduce([column != NONE for column in values.values()])
            keys = [values[table.columns[name]] for name in ("date", "code") if name in table.columns]
            if any(c.min(initial=0) == _BAD for c in values.values()) or any((filled & (k < 0)).any() for k in keys):
                break
            rows = np.arange(done + 1, done + 1 + len(filled))
            yield ((rows, values) if filled.all() else (rows[filled], {at: c[filled] for at, c in values.items()}))
            done += len(rows)
            if done > limits.PRICE_ROWS:
                raise limits.too_many_rows(table.name, limits.PRICE_ROWS)
        else:
            return
        remaining = table.rows(done, limits.PRICE_ROWS, self._strays.take)
        while chunk := list(islice(remaining, max(_CHUNK_CELLS // len(self._used), 1))):
            yield (np.array([number for number, _ in chunk]), self._from_rows(chunk))

    def _arrow_chunks(self) -> Iterator[dict[int, Ints] | None]:
        """Ends in None where Arrow can go no further. It cuts the next batch while others are converted."""
        table = self._table
        if table.sheet.batches is None:
            yield None
            return
        import pyarrow as pa

        def convert(columns: list[Any]) -> dict[int, Ints]:
            return {
                at: self._from_arrow(self._used[at], column) for at, column in zip(self._used, columns, strict=True)
            }

        ahead: deque[Future[dict[int, Ints]]] = deque()
        with ThreadPoolExecutor(2) as pool:
            try:
                for columns in table.sheet.batches(table.header.row, len(table.header.cells), list(self._used)):
                    ahead.append(pool.submit(convert, columns))
                    if len(ahead) > 2:
                        yield ahead.popleft().result()
                yield from (future.result() for future in ahead)
            except pa.ArrowException:
                yield None
        pa.default_memory_pool().release_unused()

    def _from_rows(self, chunk: list[tuple[int, list[str]]]) -> dict[int, Ints]:
        dates = self._table.columns["date"]
        days = self._column(dates, chunk, [_BAD] * len(chunk))
        return {at: np.array(days if at == dates else self._column(at, chunk, days), np.int64) for at in self._used}

    def _column(self, at: int, chunk: list[tuple[int, list[str]]], days: list[int]) -> list[int]:
        table, name, values = self._table, self._used[at], []
        parse, label = self._parsers[name], table.header.stocks.get(at, name)
        for (number, cells), day in zip(chunk, days, strict=True):
            try:
                value = parse(cells[at])
                if value is None and name == "date" and self._is_kabu_plus and is_none(cells[table.columns["close"]]):
                    value = self._last_day  # a stock that did not trade may have no date either
                if value is None and name in ("date", "code"):
                    raise ValueError("it is empty")
            except ValueError as error:
                problems = table.problems
                if day != _BAD:
                    problems = self._stage.bad_cells.setdefault(date.fromordinal(day), Problems())
                    self._rows_used += 1
                problems.add(table.problem(number, f"`{label}`: {error}", "correct the cell", cells))
                value = _BAD if name in ("date", "code", "close") and at not in table.header.stocks else NONE
            values.append(NONE if value is None else value)
        return values

    @cached_property
    def _last_day(self) -> int | None:
        days = []
        for cells in islice(self._table.sheet.rows(), self._table.header.row, None):
            with suppress(ValueError, IndexError):
                days.append(self._parsers["date"](cells[self._table.columns["date"]]))
        return max(filter(None, days), default=None)

    def _from_arrow(self, name: str, column: Any) -> Ints:
        if column.null_count == len(column):
            return nothing(len(column))
        if name in _SIGNS:
            import pyarrow.compute as pc

            pattern, value = _SIGNS[name]
            return np.where(numbers(pc.find_substring_regex(column, pattern), np.int32) >= 0, value, NONE)
        power = self._table.power(name) or 0
        if name == "traded_value" and (values := whole_numbers(column)) is not None:
            if not power:
                return values
            if values.max() < MAX_SHARES // 10**power:
                return np.where(values == NONE, NONE, values * int(10**power))
        if (
            name in ("close", "quote")
            and not power
            and self._table.sheet.delimiter != ";"
            and (values := plain_prices(column)) is not None
        ):
            return values
        # Dates, codes and prices repeat, so each distinct text is parsed once, by the parser that small files use.
        encoded = column.dictionary_encode()
        parse, distinct = self._parsers[name], []
        for text in encoded.dictionary.to_pylist():
            try:
                distinct.append(parse(text))
            except ValueError:
                distinct.append(_BAD)
        lookup = np.array([*(NONE if value is None else value for value in distinct), NONE], np.int64)
        return lookup.take(numbers(encoded.indices, np.int32))

    def _stage_chunk(self, rows: Ints, values: dict[int, Ints], stocks: dict[int, str | None]) -> None:
        table = self._table
        self._rows_read += len(rows)
        sound = np.ones(len(rows), np.bool_)
        for column in values.values():
            sound &= column != _BAD
        if self._is_kabu_plus:
            of_indices = np.isin(values[table.columns["code"]], kabu_plus.INDEX_KEYS)
            self._index_rows += int(of_indices.sum())
            sound &= ~of_indices
        self._keep_actions(rows, values, sound)
        if "adjustment_factor" in table.columns:
            for factor in factors_in(table, rows, values, sound, self._own_code):
                self._stage.ex_rows.setdefault(factor.date, []).append(factor)
        if table.sort == "wide":  # a row with a date alone is a template's, or a holiday's
            sound &= np.logical_or.reduce([values[at] != NONE for at in stocks])
        if not sound.all():
            rows, values = rows[sound], {at: column[sound] for at, column in values.items()}
        self._rows_used += len(rows)
        named = {name: values[at] for name, at in table.columns.items() if at in values}
        for at, code in stocks.items():
            keys = named["code"] if code is None else np.full(len(rows), code_key(code))
            days, columns = named["date"], {"key": keys, "row": rows, "close": values[at]}
            columns |= {
                to: named[name] for to, name in (("quote", "quote"), ("value", "traded_value")) if name in named
            }
            if self._download and (side := self._sides.get(("adjusted_close", at))) is not None:
                self._download.with_adjusted_close.update(np.unique(keys[values[side] != NONE]).tolist())
            if self._blanks:
                given = (at, self._sides.get(("volume", at), at), table.columns.get("quote", at))
                blank = np.logical_and.reduce([values[one] == NONE for one in given])
                self._blanks.hold(days, keys, rows, blank)
                days, columns = days[~blank], {name: column[~blank] for name, column in columns.items()}
            self._put(days, **{"quote": NONE, "value": NONE, **columns})

    def _keep_actions(self, rows: Ints, values: dict[int, Ints], sound: Mask) -> None:
        """The adjustment factors, splits and dividends."""
        table, stage = self._table, self._stage
        for at, name in self._used.items():
            if name not in _FIGURES:
                continue
            column = values[at]
            if name == "adjustment_factor" and column.min(initial=1) <= 0:
                stage.with_factors.discard(len(stage.files) - 1)
            given = sound & (column > 0) & ((column != PRICE_UNIT) | (name == "dividends"))
            for row in np.flatnonzero(given).tolist():
                day, figure = date.fromordinal(values[table.columns["date"]][row]), _FIGURES[name](int(column[row]))
                code = table.header.actions[at][1] if at in table.header.actions else self._own_code
                code = code or key_code(int(values[table.columns["code"]][row]))
                if name != "dividends":
                    factor = figure if name == "adjustment_factor" else EXACT.divide(Decimal(1), figure)
                    stage.factors.setdefault(day, {})[code] = factor
                self._has_split |= name == "stock_splits"
                if self._download:
                    source = table.source(int(rows[row]))
                    action = yahoo.Action("dividend" if name == "dividends" else "split", code, day, figure, source)
                    self._download.actions.append(action)
