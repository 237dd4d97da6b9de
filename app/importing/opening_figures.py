"""Records what an import brings before any notice or price: the securities, the lists and the indices."""

from datetime import date

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.events.facts import HOLDINGS
from indexledger.domain.events.log_entry import Source
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.business_days import DAY

from .figures import sort_figures
from .holdings import in_time_for_a_start, with_indices
from .indices import as_corrected, read_definitions, record_index
from .lists import record_list
from .opening_closes import stage_opening_closes
from .refusals import refuse_bad_starts
from .securities import record_securities
from .state import ImportState


def record_figures(state: ImportState) -> None:
    before = state.problems.count
    lists = with_indices(state)
    definitions = read_definitions(state, {one.index for one in lists if one.sort in HOLDINGS})
    defined = {index: as_corrected(state, definition) for index, definition in state.family.indices.definitions.items()}
    state.definitions = defined | {definition.id: definition for definition, _ in definitions}
    lists = list(in_time_for_a_start(state, sort_figures(state, lists)))
    record_securities(state, state.definitions)
    for one in sorted(lists, key=lambda one: (state.calendar.before(one.date + DAY), one.sort, one.index)):
        record_list(state, one)
    # The catalogue's go first, since a user's own index may draw on one of them.
    for definition, source in sorted(definitions, key=lambda pair: (pair[0].id not in CATALOGUE, pair[0].id)):
        record_index(state, definition, source)
    refuse_bad_starts(state)
    _check_opening_day(state, definitions)
    stage_opening_closes(state)
    state.inputs.opening_refused |= state.problems.count > before


def _check_opening_day(state: ImportState, definitions: list[tuple[Definition, Source]]) -> None:
    family, day = state.family, opening_day(state.family)
    if family.start or day is None:
        return
    sources = {definition.id: source for definition, source in definitions}
    for definition in family.indices.definitions.values():
        if definition.start < day:
            cause = f"{definition.id} starts on {definition.start}, but the opening figures are of {day}"
            state.add_problem(sources.get(definition.id), cause, f"start it on {day} or later")
    if not state.calculator.calendar().is_business_day(day) or day <= (family.last_close or date.min):
        source = next((source for _, source in state.inputs.securities), None)
        state.add_problem(
            source, f"the ledger cannot open on {day}", "date the securities on a business day not yet closed"
        )
