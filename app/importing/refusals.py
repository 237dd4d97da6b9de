"""Which of the rules' findings refuse an import: only those about what this import brings.

What an earlier import recorded is passed over with a warning instead, so that it never blocks a later day.
"""

from indexledger.domain.events.remarks import DOES_NOTHING, OF_ONE_CLOSE, SUSPECT
from indexledger.forecasting.mornings import try_ahead

from .state import ImportState

_REMEDIES = {"not_held": "correct the code or the date; for a feed of the whole market, add --allow-unknown"}


def refuse_bad_starts(state: ImportState) -> None:
    """Also refuses a day that would move a level. Call it after each close, since nothing can follow either."""
    calculator, family = state.calculator, state.family
    for problem in calculator.problems:
        opens_now = family.indices.definitions[problem.index_id].start == family.start and state.is_new(
            f"closes {family.start}"
        )
        if opens_now or state.is_new(f"index {problem.index_id}"):
            state.add_problem(state.archive.source(f"index {problem.index_id}"), problem.cause, problem.remedy)
    for day, jump in calculator.jumps[:1]:
        remedy = "withdraw the notice that changes this stock then, and report this as a fault"
        state.add_problem(None, f"on {day} {jump}, which would move the level at unchanged prices", remedy)
    calculator.problems, calculator.jumps = [], []


def refuse_inapplicable(state: ImportState, still_open: set[str]) -> None:
    """Refuse the new notices that stand and were skipped, or that will be. Warn of those that will do nothing."""
    family = state.family
    found = {one.notice: one for one in state.calculator.inapplicable if one.notice in family.notices.skipped}
    ahead, warnings = try_ahead(family, state.archive, still_open)
    for notice, cause, remedy in (*found.values(), *ahead):
        if state.is_new(f"notice {notice}") and notice not in family.notices.revised_by:
            state.add_problem(state.archive.source(f"notice {notice}"), cause, remedy)
    for one in warnings:
        if one.kind in DOES_NOTHING:
            state.calculator.emit(one.model_copy(update={"message": f"as things stand, {one.message}"}))


def refuse_suspect_data(state: ImportState) -> None:
    """For --strict."""
    has_lists = any(state.recorded[what] for what in ("weights", "listed issues", "holdings", "index shares"))
    for found, source in state.warnings:
        if found.notice:
            is_ours = state.is_new(f"notice {found.notice}") and found.notice not in state.family.notices.revised_by
        else:
            is_ours = has_lists or found.kind not in ("not_applied", "segment_differs")
        if found.kind in SUSPECT and is_ours and not state.is_accepted(found):
            day = f"{found.date}: " if found.date else ""
            source = source or state.archive.source(f"notice {found.notice}")
            remedy = "correct the data, or import without --strict to accept it"
            if found.kind in OF_ONE_CLOSE and found.code:
                remedy = f"correct the data; or, if this close is right, add --accept {found.code}:{found.date}"
            state.add_problem(source, day + found.message, _REMEDIES.get(found.kind, remedy))


def note_unused_acceptances(state: ImportState) -> None:
    used = {(found.code, found.date) for found, _ in state.warnings if state.is_accepted(found)}
    for code, day in sorted(state.accepted - used):
        state.inputs.notes.append(f"--accept {code}:{day} did nothing: this import has no such suspect close")
