"""Each day's traded values: those recorded with the closes, and those that came later with a forgotten stock."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from indexledger.domain.events.notices import PriceCorrection
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.values.codes import code_key
from indexledger.domain.values.columns import Ints


def traded_values(draft: Draft, first: date, last: date) -> Iterator[tuple[date, Ints, Ints]]:
    """Each day in the period that had any: its date, its codes in no order, and their traded values or NONE."""
    supplied: dict[date, dict[int, int]] = {}
    for notice_id, name in draft.family.notices.price_corrections.items():
        if first.isoformat() <= name[:10] <= last.isoformat():
            notice = draft.facts.recorded_notice(notice_id).notice
            if type(notice) is PriceCorrection and notice.traded_value is not None and draft.find(notice.code):
                supplied.setdefault(notice.date, {})[code_key(notice.code)] = notice.traded_value
    for day, codes, values in draft.facts.traded_values(first, last):
        if more := supplied.get(day):
            others = ~np.isin(codes, list(more))
            codes, values = np.append(codes[others], list(more)), np.append(values[others], list(more.values()))
        yield day, codes, values
