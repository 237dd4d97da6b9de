"""Hands a file to the comparison that suits it."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from indexledger.adapters.readers.published import DailyFigures, Published, Shares
from indexledger.domain.edition import RELEASE
from indexledger.domain.errors import refusal
from indexledger.domain.values.arithmetic import ONE, ZERO, exact
from indexledger.domain.values.business_days import DAY
from indexledger.projections.queries.events import stamp
from indexledger.projections.queries.levels import close_on, neighbours
from indexledger.projections.queries.notices import calendar
from indexledger.projections.queries.view import View
from indexledger.results import Reconciliation, Table

from .daily import compare_days
from .holdings import compare_holdings
from .index_shares import compare_index_shares
from .lists import compare_list
from .terms import Upcoming


@exact
def reconcile(
    view: View, index: str, published: Published, tolerance: Decimal | None, upcoming: Upcoming
) -> Reconciliation:
    content, notes, limit = published.content, list(published.notes), ONE if tolerance is None else tolerance

    def close_for(day: date | None) -> date:
        """JPX dates some lists by the calendar, so a Sunday's is held against Friday's close."""
        close = close_on(view, index, day)
        if day and not neighbours(view, index, close)[1] and any(calendar(view).between(close + DAY, day)):
            raise refusal(f"it is of {day}, which the ledger has not closed", "import that day", published.name)
        if close != day:
            notes.append(f"Compared at the close of {close}.")
        return close

    uses_tolerance = True
    if isinstance(content, DailyFigures):
        result = compare_days(view, index, content.days, tolerance, upcoming)
    elif not isinstance(content, Shares):
        limit = limit if content.sort == "weights" else tolerance or ZERO
        result = compare_list(view, index, content, close_for(content.date), limit)
    elif content.sort == "holdings":
        day = max(content.days, key=lambda day: day or date.min)
        notes += [f"The file has {len(content.days)} dates; only the last was compared."] * (len(content.days) > 1)
        given = content.days[day]
        if day and content.is_pcf and close_on(view, index, day) < day:
            day -= DAY  # it came out that morning, at the prices of the close before
        result = compare_holdings(view, index, given, close_for(day), limit)
    else:
        days = {day if day and len(content.days) > 1 else close_for(day): one for day, one in content.days.items()}
        result, uses_tolerance = compare_index_shares(view, index, days, upcoming), False
    if tolerance is not None and not uses_tolerance:
        notes.append("The tolerance does not apply to these figures, which must agree to the digits given.")
    table, (position, head, _) = result.differences, stamp(view)
    return replace(
        result,
        differences=Table(table.columns, table.rows, [*notes, *table.notes]),
        file=published.name,
        file_sha256=published.sha256,
        position=position,
        head=head,
        release=RELEASE,
    )
