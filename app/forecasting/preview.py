"""The next October review or rebalance, tried on what is known now. Nothing is recorded."""

from datetime import UTC, datetime

from indexledger.access.archive import Archive
from indexledger.access.repository import load
from indexledger.adapters.store import mapper
from indexledger.adapters.store.chain import link
from indexledger.adapters.store.log import EventLog
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.past_facts import PastFacts
from indexledger.domain.catalogue.indices import canonical_id
from indexledger.domain.errors import NotFoundError
from indexledger.domain.events.decisions import ReviewDecided
from indexledger.domain.events.log_entry import EMPTY, Head
from indexledger.domain.reviews.evening import october_review, rebalance_review, subject_of, timetable
from indexledger.domain.rules.morning.rebalances import next_period
from indexledger.domain.values.arithmetic import exact
from indexledger.projections.build.connections import in_memory
from indexledger.projections.build.files import build
from indexledger.projections.queries.reviews import candidates
from indexledger.projections.queries.view import View
from indexledger.results import Table

from .mornings import forecaster


def preview(log: EventLog, upto: int, name: str, code: str | None) -> Table:
    """The next October review's candidates."""
    _, family, register, _ = load(log, upto)
    index = next((own for own in family.indices.definitions if own.casefold() == name.casefold()), canonical_id(name))
    review = preview_review(family, Archive(log, register), index)
    body = mapper.body(review.topic, mapper.stamp(datetime.now(UTC), ""), b"null", mapper.dumps(review))
    record = link(EMPTY, review.topic, body)
    with in_memory() as connection:
        build(connection, [record], Head(record.position, record.hash))
        table = candidates(View(connection), index, record.position, code, review.note)
    note = f"A preview on the close of {review.base_date}, for {review.effective}. Nothing was recorded."
    return Table(table.columns, table.rows, [note, *table.notes])


@exact
def preview_review(family: IndexFamily, facts: PastFacts, index: str) -> ReviewDecided:
    """An index's next October review: on its base date once that is closed, and until then on the latest close."""
    day = family.last_close
    if day is None or family.start is None:
        raise NotFoundError("The ledger has closed no day yet.")
    calculator = forecaster(family, facts)
    draft, calendar = calculator.draft(day, evening=True), calculator.calendar()
    year = day.year + (day >= timetable(calendar, day.year).announcement)
    rules = draft.index_set.all.get(index)
    if rules and rules.rebalance:
        if not (rules.selection or rules.cap):
            raise NotFoundError(f"{index} has no `top` to review. `upcoming {index}` shows its next rebalance.")
        return rebalance_review(draft, rules, day, calendar.roll(next_period(rules, calendar.after(day))))
    subject = rules and subject_of(rules, year)
    if subject is None:
        raise NotFoundError(f"{index} has no review in October {year}." if rules else f"There is no index {index!r}.")
    if subject not in family.indices.complete:
        raise NotFoundError(f"The ledger does not know who is in {index}, so it cannot review it.")
    dates = timetable(calendar, year)
    return october_review(draft, subject, dates.base if family.start <= dates.base <= day else day, dates.effective)
