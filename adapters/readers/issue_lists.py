"""A dated list of stocks as it was read: holdings, shares or FFW, or the listed issues."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.errors import refusal
from indexledger.domain.events.facts import Issue, ListSort
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.arithmetic import ONE, ZERO

_PUBLISHED_TO = Decimal("0.000001")


class IssueList(NamedTuple):
    sort: ListSort
    # Weights and listed issues are of a close, and JPX dates them by the calendar, so this may be a Sunday. The other
    # sorts are of a morning: the first on or after this day.
    date: dt.date
    issues: tuple[Issue, ...]
    source: Source
    index: str = ""  # type: ignore[assignment]  # the id of the index that a holdings file names, if it names one
    fund: str = ""  # the ETF's code, if the file gives it
    digit: Decimal | None = None  # the unit of the last digit given, of index shares or of weights other than JPX's

    @property
    def total_weight(self) -> Decimal:
        return sum((issue.weight or ZERO for issue in self.issues), ZERO)

    @property
    def is_partial(self) -> bool:
        """Whether the weights miss 100% by more than their rounding explains."""
        return self.sort == "weights" and abs(self.total_weight - 1) > Decimal("0.002")

    @property
    def rounded_away(self) -> list[str]:
        """The stocks whose weight is lost, or nearly, because the file was saved with fewer decimals than JPX's."""
        weights = {issue.code: issue.weight for issue in self.issues if issue.weight is not None}
        places = max((-int(weight.normalize().as_tuple().exponent) for weight in weights.values()), default=0)
        step = Decimal(1).scaleb(-max(places, 4))
        return [code for code, weight in weights.items() if weight <= step] if step > _PUBLISHED_TO else []


def last_digit(figures: Iterable[Decimal | None]) -> Decimal:
    """The unit of the finest digit given. A spreadsheet drops trailing zeros, so one figure alone does not tell."""
    return ONE.scaleb(min((int(one.as_tuple().exponent) for one in figures if one), default=0))


def with_one_spelling(lists: list[IssueList]) -> list[IssueList]:
    """A table's lists. A row with its index mistyped would make a list of its own, and drop out of the right one."""
    spellings: dict[str, str] = {}
    for one in lists:
        if (first := spellings.setdefault(one.index.casefold().strip("."), one.index)) != one.index:
            cause = f"the index is spelled both {first!r} and {one.index!r}"
            raise refusal(cause, "spell it one way", one.source.file, one.source.row)
    return lists
