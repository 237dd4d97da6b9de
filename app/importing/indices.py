"""Checks and records the indices' definitions, and corrections of their opening levels and members."""

from datetime import date
from typing import Any

from pydantic import ValidationError

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.indices import CATALOGUE, canonical_id
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import IndexDefined
from indexledger.domain.events.log_entry import Source
from indexledger.domain.rules.opening.corrections import corrected_definition
from indexledger.domain.values.fields import complaints

from .corrections import record_correction, standing_correction
from .series import with_opening_levels
from .state import ImportState, described


def read_definitions(state: ImportState, with_files: set[str]) -> list[tuple[Definition, Source]]:
    """`with_files` is the indices of this import's holdings files."""
    found: dict[str, tuple[Definition, Source]] = {}
    for fields, source in with_opening_levels(state):
        try:
            definition = Definition.model_validate(_by_holdings(state, _with_named_members(state, fields), with_files))
        except ValidationError as error:
            remedy = "`indexledger indices` lists the catalogue, and docs/input-files.md the keys"
            state.add_problem(source, f"index {fields.get('id', '')}: {'; '.join(complaints(error))}", remedy)
            continue
        if found.setdefault(definition.id, (definition, source))[0] != definition:
            state.add_problem(source, f"{definition.id} is defined twice, differently", "keep one definition")
    return list(found.values())


def _by_holdings(state: ImportState, fields: dict[str, Any], with_files: set[str]) -> dict[str, Any]:
    """Marks an index that opens from a holdings file, where its definition would not do without that."""
    family, index = state.family, canonical_id(str(fields.get("id")))
    rules, earlier = CATALOGUE.get(index), family.indices.definitions.get(index)
    if index in family.started:
        return fields | {"by_holdings": earlier and earlier.by_holdings}
    has_file = index in with_files or any(fact.index_id == index for fact in family.statements.lists)
    needs_it = (
        bool(rules.is_derived or rules.mirrors or "market_value" in fields) if rules else "universe" not in fields
    )
    return fields | {"by_holdings": (has_file and needs_it and index != TOPIX and not fields.get("members")) or None}


def _with_named_members(state: ImportState, fields: dict[str, Any]) -> dict[str, Any]:
    """A user's own index may leave its members to the securities file's `member_of`."""
    index = str(fields.get("id"))
    if index in CATALOGUE or "members" in fields or "universe" in fields:
        return fields
    rows = state.family.statements.securities | {fact.security.code: fact for fact, _ in state.inputs.securities}
    named = {code for code, fact in rows.items() if index in fact.security.member_of}
    earlier = state.family.indices.definitions.get(index)
    members = set(as_corrected(state, earlier).members or ()) if earlier else set()
    return fields | {"members": sorted(named | (members - rows.keys())) or sorted(members) or None}


def as_corrected(state: ImportState, definition: Definition) -> Definition:
    correction = standing_correction(state, f"start-{definition.id}", n.StartCorrection)
    return corrected_definition(definition, correction) if correction else definition


def _correct(state: ImportState, first: Definition, definition: Definition, source: Source) -> None:
    """The index has started, and is now given with another definition."""
    index, earlier = definition.id, as_corrected(state, first)
    parts = {name for name, value in definition if value != getattr(earlier, name)}
    can_be = parts <= {"level", "total_return_level", *(("members",) if first.members and definition.members else ())}
    if definition == first and not state.options.correct:
        state.passed_over["indices that have since been corrected; --correct REASON would restore them"] += 1
    elif can_be and state.options.correct:
        figures = {"level": definition.level, "total_return": definition.total_return_level}
        figures_and_members = figures | {"other": None if definition.members == first.members else definition.members}
        standing = standing_correction(state, f"start-{index}", n.StartCorrection)
        record_correction(
            state,
            f"start-{index}",
            n.StartCorrection,
            standing,
            source,
            index=index,
            date=state.family.start,
            **figures_and_members,
        )
        if parts != {"members"}:
            state.inputs.notes.append(
                f"The opening level of {index} is corrected in the restated view. For the published level to follow, "
                f"import the level_correction that `levels {index} --compare-restated` gives."
            )
    else:
        remedy = "to correct its opening level or members, import it with --correct REASON"
        if not can_be:
            remedy = "give the new index another id, and end this one with an index_end notice; or try it in `what-if`"
        if not can_be and index in CATALOGUE:
            remedy = "`fork` the ledger from before this index, or begin a new one, and import the files again"
        excerpt = f"recorded: {described(dict(earlier))}\nthis one: {described(dict(definition))}"
        state.add_problem(source, f"index {index} has started with another definition", remedy, excerpt, conflict=True)


def _fault_in_a_what_if(
    state: ImportState, definition: Definition, earlier: Definition | None
) -> tuple[str, str] | None:
    opening, index = state.family.start or date.min, definition.id
    if definition.start < opening:
        return f"{index} starts on {definition.start}, but the ledger opens on {opening}", "start it then or later"
    if earlier and earlier.start != definition.start:
        return f"the ledger starts {index} on {earlier.start}", "keep that `start`, or give this index another id"
    return None


def record_index(state: ImportState, definition: Definition, source: Source) -> None:
    family, earlier = state.family, state.family.indices.definitions.get(definition.id)
    unknown = [code for code in definition.members or () if not state.is_known(code)]
    if unknown and family.codes.known and not state.inputs.opening_refused:
        cause = f"{definition.id} lists the unknown code {' '.join(unknown[:20])}"
        state.add_problem(source, cause, "correct `members`, or add the stock to the securities file")
    elif earlier and as_corrected(state, earlier) == definition:
        state.already_there["indices"] += 1
    elif state.options.what_if and (fault := _fault_in_a_what_if(state, definition, earlier)):
        state.add_problem(source, *fault)
    elif earlier and definition.id in family.started and not state.options.what_if:
        _correct(state, earlier, definition, source)
    elif not state.calculator.calendar().is_business_day(definition.start):
        state.add_problem(source, f"{definition.id} starts on {definition.start}, not a business day", "choose one")
    elif family.last_close and definition.start < family.last_close and not state.options.what_if:
        cause = f"{definition.id} starts on {definition.start}, but published history cannot change"
        remedy = f"start it on the last closed day, {family.last_close}, or later; or back-test it with `what-if`"
        state.add_problem(source, cause, remedy)
    else:
        state.record(IndexDefined(definition=definition), source, "indices")
