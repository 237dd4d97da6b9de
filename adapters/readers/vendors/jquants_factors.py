"""J-Quants' adjustment factors, and what its column ExRT says that each is for."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from indexledger.adapters.readers.cells import parse_whole
from indexledger.adapters.readers.tables.table import Table
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.arithmetic import PRICE_UNIT, from_units
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.columns import NONE, Ints, Mask, nothing
from indexledger.domain.values.ratios import simplest

_SPLIT, _REVERSE_SPLIT, _RIGHTS = 1, 2, 3
_LAST_DIGIT = Fraction(1, 10**6)  # of a factor that J-Quants has rounded


class Factor(NamedTuple):
    code: str
    date: date
    figure: Decimal
    mark: int | None  # ExRT, which v1 and older downloads lack
    source: Source

    @property
    def is_rights(self) -> bool:
        return self.mark == _RIGHTS

    @property
    def is_marked_as_split(self) -> bool:
        return self.figure != 1 and self.mark == (_SPLIT if self.figure < 1 else _REVERSE_SPLIT)

    @property
    def ratio(self) -> Fraction:
        """New shares per old. The plainest fraction may miss a ratio such as 1.015, which the digits still show."""
        rough = 1 / Fraction(self.figure)
        return next((one for one in (simplest(rough), round(rough, 3)) if self._gives(one)), simplest(rough))

    @property
    def is_plain(self) -> bool:
        """Whether it has a ratio such as 3, 1.15 or 1/5. That of rights follows from a price, and hardly ever does."""
        ratio = self.ratio
        return ratio != 1 and self._gives(ratio) and (ratio.numerator == 1 or (ratio > 1 and ratio * 100 % 1 == 0))

    def _gives(self, ratio: Fraction) -> bool:
        return ratio > 0 and abs(1 / ratio - Fraction(self.figure)) < _LAST_DIGIT


def parse_mark(text: str) -> int:
    if not 0 <= (mark := parse_whole(text)) < 100:
        raise ValueError(f"{text!r} is not one of J-Quants' codes for ExRT")
    return mark


def factors_in(table: Table, rows: Ints, values: dict[int, Ints], sound: Mask, code: str | None) -> Iterator[Factor]:
    """The rows of parsed prices on which something goes ex. `code` is that of a table with no column of codes."""
    named = {name: values[at] for name, at in table.columns.items() if at in values}
    figures, marks = named["adjustment_factor"], named.get("ex_rights", nothing(len(rows)))
    for at in np.flatnonzero(sound & (figures > 0) & ((figures != PRICE_UNIT) | (marks == _RIGHTS))).tolist():
        yield Factor(
            code or key_code(int(named["code"][at])),
            date.fromordinal(named["date"][at]),
            from_units(int(figures[at])),
            None if marks[at] in (NONE, 0) else int(marks[at]),
            table.source(int(rows[at])),
        )
