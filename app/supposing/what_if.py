"""The course of a what-if: check the files, calculate history with them, and set it beside the restated view."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from indexledger.access.archive import Archive
from indexledger.access.collector import collector_paused
from indexledger.access.integrity import require_unused
from indexledger.access.projection import Projections, read
from indexledger.access.what_if_mark import KIND
from indexledger.adapters.store import mapper
from indexledger.adapters.store.checkpoints import BEGINNING
from indexledger.adapters.store.log import EventLog
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catching_up.first_effect import first_day_changed
from indexledger.domain.catching_up.versions import versions_up_to
from indexledger.domain.edition import EDITION, RELEASE
from indexledger.domain.errors import Problem, Problems, refusal
from indexledger.domain.events.facts import ClosesRecorded, Fact, IndexDefined, NoticeRecorded
from indexledger.domain.events.log_entry import Head, Source
from indexledger.domain.events.remarks import ImportFinished, WarningRaised
from indexledger.domain.values.arithmetic import exact, rounded
from indexledger.domain.values.business_days import DAY
from indexledger.importing.options import Options
from indexledger.importing.run import suppose
from indexledger.importing.state import ImportState, warning_table
from indexledger.projections.queries.view import View, kept_index, period
from indexledger.restating.feed import checkpoint_by, restated_projection
from indexledger.restating.recalculation import Recalculation
from indexledger.results import Progress, Table, WhatIf

from .measures import Levels, Measures
from .new_ledger import NewLedger

_COLUMNS = ("level", "what_if_level", "gap_bp", "total_return", "what_if_total_return", "total_return_gap_bp")
_REPRICING = ("split", "paid_allotment", "rights_offering", "spin_off")
_Supposed = list[tuple[Fact, Source | None]]


class Question(NamedTuple):
    """`parent` is the head that it starts from. The others choose what is shown."""

    parent: Head
    index_id: str | None
    start: date | None
    end: date | None


@exact
def what_if(
    projections: Projections,
    asked: Question,
    things: Sequence[Any],
    options: Options,
    out: EventLog | None,
    actor: str,
    progress: Progress,
) -> WhatIf:
    at, (start, end) = asked.parent.position, period(asked.start, asked.end)
    if out:
        require_unused(out)
    log, state = suppose(projections.log, at, things, options, actor, progress)
    family, events = state.family, ((mapper.to_event(one), one) for one in log.read(asked.parent, log.last_position()))
    supposed = [(event, mapper.source_of(entry)) for event, entry in events if isinstance(event, Fact)]
    if not supposed:
        cause = "; ".join(("the ledger already has all that these files say", *state.notes()))
        raise refusal(cause, "give a new index or notice, a revision, a withdrawal or a holdings file")
    index = asked.index_id and kept_index(sorted(family.indices.definitions), asked.index_id)
    assert family.start and family.last_close
    changed = max(first_day_changed(family, state.archive, [fact for fact, _ in supposed]), family.start)
    eve = state.calendar.before(min(changed, family.last_close + DAY))
    first = asked.start or eve  # of the summary
    added = _added_indices(projections, at, supposed)
    # Other indices cannot tell that one was added, so this run gives their restated levels too.
    is_alone = bool(added) and not any(one.day <= eve for one in projections.log.checkpoints.newest_first("restated"))
    with collector_paused(), ExitStack() as stack:
        progress("Restating", 0, 1)
        since, restart = (BEGINNING, None) if is_alone or out else checkpoint_by(projections, at, min(first, eve))
        work = (
            stack.enter_context(closing(NewLedger(log, asked.parent, out)))
            if out
            else Recalculation(log, log.last_position(), since, restart, supposed_after=at)
        )
        measures, days = Measures(work.family, first, end), {day: done for done, day in enumerate(work.closes)}
        for _, fact in work.steps(measures.note):
            if type(fact) is ClosesRecorded:
                progress("Replaying", days[fact.date], len(days))
        _refuse_what_cannot_be(work, supposed)
        if is_alone:
            restated = {key: levels for key, levels in measures.levels.items() if key[1] not in added}
            warnings = [one for one in measures.warnings if one.index_id in added]
        else:
            restated, usual = read(restated_projection(projections, at), _restated)
            warnings = [one for one in measures.warnings if (one.date, one.message) not in usual]
        head = work.store(_finished(state, asked.parent), actor).hash.hex() if isinstance(work, NewLedger) else None
    levels = {key: one for key, one in restated.items() if key[0] <= since.day} | measures.levels
    notes = [*state.notes(), *_notes(state.archive, supposed, family.last_close, is_same=levels == restated)]
    return WhatIf(
        _side_by_side(restated, levels, index, start, end),
        measures.summary(index),
        warning_table(_distinct([*(one for one, _ in state.warnings), *warnings])),
        tuple(notes),
        asked.parent.hash.hex(),
        head,
    )


def _added_indices(projections: Projections, at: int, supposed: _Supposed) -> set[str]:
    """Empty unless all that is supposed is new indices of the user's own."""
    names = [fact.definition.id if type(fact) is IndexDefined else None for fact, _ in supposed]
    if None in names or not CATALOGUE.keys().isdisjoint(names):
        return set()
    kept = read(projections.published(), lambda view: view.rows("SELECT index_id FROM indices"), at)
    return set() if any(index in names for (index,) in kept) else set(filter(None, names))


def _restated(view: View) -> tuple[Levels, set[tuple[Any, ...]]]:
    rows = view.rows("SELECT date, index_id, level, total_return FROM raw.levels ORDER BY date, position, rank")
    levels = {(day, index): (level, total_return) for day, index, level, total_return in rows}
    return levels, set(view.rows("SELECT date, message FROM warnings"))


def _refuse_what_cannot_be(work: Recalculation, supposed: _Supposed) -> None:
    """As an import would. A recorded notice that no longer applies is passed over, with a warning."""
    notices = {fact.notice.id: source for fact, source in supposed if type(fact) is NoticeRecorded}
    indices = {fact.definition.id: source for fact, source in supposed if type(fact) is IndexDefined}
    found = [(one.cause, one.remedy, notices[one.notice]) for one in work.inapplicable if one.notice in notices]
    found += [(one.cause, one.remedy, indices[one.index_id]) for one in work.problems if one.index_id in indices]
    problems = Problems()
    for cause, remedy, source in found:
        problems.add(Problem(cause, remedy, *((source.file, source.row) if source else ("", None))))
    problems.raise_if_any()


def _distinct(warnings: list[WarningRaised]) -> list[WarningRaised]:
    return [one for one in {(one.kind, one.message): one for one in warnings}.values() if one.kind != KIND]


def _finished(state: ImportState, parent: Head) -> ImportFinished:
    counts = ", ".join(f"{what} {count}" for what, count in state.recorded.items())
    summary = f"a what-if of {parent.hash.hex()}, with {counts}"
    return ImportFinished(
        files=state.files(), options=state.options.as_flags(), summary=summary, release=RELEASE, edition=EDITION
    )


def _notes(archive: Archive, supposed: _Supposed, last: date, *, is_same: bool) -> list[str]:
    versions = (
        version.notice
        for fact, _ in supposed
        if type(fact) is NoticeRecorded
        for version in versions_up_to(archive, fact.notice.id)
    )
    notes = [f"These files change no level up to the last close, {last}."] if is_same else []
    if codes := sorted({one.stock() for one in versions if one.kind in _REPRICING}):
        notes.append(
            f"The closes of {' '.join(codes[:20])} stay as recorded, though with another split, rights issue or "
            "spin-off they would have been otherwise. Unless you give those too, the level jumps on the ex-date."
        )
    return notes


def _side_by_side(restated: Levels, supposed: Levels, index: str | None, start: date, end: date) -> Table:
    rows, nothing = [], (None, None)
    for key in sorted(restated | supposed, key=lambda key: key[0]):
        if start <= key[0] <= end and index in (None, key[1]):
            cells: list[date | str | Decimal | None] = [*key]
            for was, now in zip(restated.get(key, nothing), supposed.get(key, nothing), strict=True):
                cells += [was, now, rounded((now / was - 1) * 10_000, 2) + 0 if was and now is not None else None]
            rows.append(cells)
    return Table(("date", "index_id", *_COLUMNS), rows)
