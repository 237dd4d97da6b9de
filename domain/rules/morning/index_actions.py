"""Notices about an index itself: its end, and the correction of its level."""

from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Adjustment, Cause, replace
from indexledger.domain.values.arithmetic import ZERO, rounded

from .draft import Draft
from .levels import is_empty
from .posting import regroup

ALREADY_CORRECTED = "[A] Correction of the level: it already holds the dividends that are caught up today"
_NOT_RUNNING = "date it after the index's start, and before its end"


def end_index(draft: Draft, notice: n.IndexEnd, cause: Cause) -> None:
    if notice.index in draft.index_set.kept:
        end_indices(draft, [notice.index])
    else:
        draft.reject(cause, f"{notice.index} is not running", _NOT_RUNNING)


def end_indices(draft: Draft, indices: list[str]) -> None:
    """The indices have no level from this morning, so they take no part in its adjustments."""
    draft.ended += indices
    regroup(draft, draft.index_set.without(indices))
    rows = (replace(row, indices=tuple(i for i in row.indices if i not in indices)) for row in draft.adjustments)
    draft.adjustments = [row for row in rows if row.indices]


def correct_level(draft: Draft, notice: n.LevelCorrection, cause: Cause) -> None:
    """Post the term that makes this morning's BMV step end where the previous close would have been `level`."""
    index, family = notice.index, draft.family
    if index not in draft.index_set.kept:
        draft.reject(cause, f"{index} is not running", _NOT_RUNNING)
        return
    rows = [row for row in draft.adjustments if index in row.indices]
    bmv, previous = family.indices.bmv[index], family.indices.market_values[index]
    value, paid = previous + sum(row.amount for row in rows), sum((row.dividend for row in rows), ZERO)
    if any(row.kind == notice.kind and row.rule != ALREADY_CORRECTED for row in rows):
        draft.reject(cause, f"another notice corrects {index} on the same day", "give it as a revision of that one")
    elif bmv.held or is_empty(draft, index):
        draft.reject(cause, f"{index} has no constituents, and so no BMV", "date it after a stock has entered")
    else:
        in_points = previous * draft.index_set.kept[index].base_value
        scale = in_points / bmv.price / notice.level
        total_scale = in_points / bmv.total_return / notice.total_return if notice.total_return else scale
        amount = rounded(value * (scale - 1), 20)
        dividend = rounded(
            value + amount - paid - (value - paid) * total_scale, 20 if paid or notice.total_return else 9
        )
        rule = f"{cause.rule}: {notice.note}"
        draft.adjustments.append(
            Adjustment((index,), "", cause.kind, cause.notice, rule, ZERO, ZERO, amount, dividend, ZERO)
        )
