"""The calendar as an import will leave it. It decides what is a business day before each closure's turn comes."""

from collections.abc import Iterable
from datetime import date

from indexledger.adapters.readers.tables.notices import NoticeRow
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.values.business_days import DAY, Calendar, Closure


def is_closed(family: IndexFamily, day: date) -> bool:
    last = family.last_close
    return last is not None and (family.start or last) <= day <= last


def calendar_after(family: IndexFamily, rows: Iterable[NoticeRow]) -> Calendar:
    """A closure of a day that is past is neither added nor withdrawn, as its row is going to be refused."""
    closures, revised, last = dict(family.notices.closures), set(), family.last_close or date.min
    for row in rows:
        if "revises" in row.names or "market_closure" in row.values:
            fields = row.fields()
            revised.add(fields.get("revises"))
            day = fields.get("date") if fields["kind"] == "market_closure" else None
            if day and not is_closed(family, day):
                closures.setdefault(
                    fields["id"], Closure(day, max(min(fields.get("announced", date.min), day - DAY), last))
                )
    for name in closures.keys() & revised:
        if not (closures[name].withdrawn or is_closed(family, closures[name].day)):
            closures[name] = closures[name]._replace(withdrawn=last)
    return Calendar(closures.values())
