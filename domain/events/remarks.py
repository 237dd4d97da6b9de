"""Remarks: warnings and the record of each import. They are for people, and move no index."""

import datetime as dt

from pydantic import SkipValidation

from .base import Event


class Remark(Event):
    """Kept for people to read. No calculation depends on one."""


class WarningRaised(Remark):
    TOPIC = "warning.raised"
    date: dt.date | None
    kind: str
    code: str
    index_id: str
    notice: str
    message: str


class ImportFinished(Remark):
    TOPIC = "import.finished"
    files: SkipValidation[list[dict[str, str]]]
    options: tuple[str, ...]
    summary: str
    release: str
    edition: int
    clock: str | None = None  # the machine's own time in UTC, where it was behind the event's `recorded_at`


def warning(
    day: dt.date | None, kind: str, message: str, *, code: str = "", index_id: str = "", notice: str = ""
) -> WarningRaised:
    return WarningRaised(date=day, kind=kind, code=code, index_id=index_id, notice=notice, message=message)


DOES_NOTHING = frozenset({"in_opening_figures", "not_applied", "not_held"})
OF_ONE_CLOSE = frozenset({"adjusted_prices", "adjustment_factor", "price_limit"})  # which --accept lets through
# Warnings that the data may be wrong, which --strict refuses. The others only inform.
SUSPECT = DOES_NOTHING | frozenset(
    {
        "action_differs",
        "adjusted_prices",
        "adjustment_factor",
        "duplicate_action",
        "file_price",
        "implied_shares",
        "announced_late",
        "later_split",
        "no_trades",
        "partial_weights",
        "price_limit",
        "rounded_weights",
        "segment_differs",
        "unlikely_terms",
    }
)
