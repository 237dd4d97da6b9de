"""Checks and records the opening securities, and corrections of them."""

from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TIERS
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import Security, SecurityRecorded
from indexledger.domain.events.log_entry import Source
from indexledger.domain.rules.opening.corrections import corrected_security, correction_of

from .corrections import record_correction, standing_correction
from .state import ImportState, described


def record_securities(state: ImportState, defined: dict[str, Definition]) -> None:
    rows: dict[str, tuple[SecurityRecorded, Source]] = {}
    for fact, source in sorted(state.inputs.securities, key=lambda pair: pair[0].security.code):
        first, place = rows.setdefault(fact.security.code, (fact, source))
        if first != fact:
            cause = f"{fact.security.code} is given twice, with other content in {place.file}, row {place.row}"
            state.add_problem(source, cause, "keep one of the two rows", _both(first, fact), conflict=True)
    others = [fact for code, fact in state.family.statements.securities.items() if code not in rows]
    day = next((fact.date for fact in (*others, *(fact for fact, _ in rows.values()))), None)
    for fact, source in rows.values():
        if fault := _membership_fault(fact.security, defined, opening_refused=state.inputs.opening_refused):
            state.add_problem(source, f"`member_of`: {fault}", "`indexledger indices` lists the ids")
        elif state.family.start:
            _correct(state, fact, source)
        elif state.archive.security(fact.security.code) == fact:
            state.already_there["securities"] += 1
        elif fact.date != day:
            state.add_problem(source, f"the date is {fact.date}, but other securities have {day}", "give all one date")
        else:  # nothing has been calculated from an earlier row, so this one replaces it
            state.passed_over["securities recorded before, which these replace"] += (
                fact.security.code in state.family.statements.securities
            )
            state.record(fact, source, "securities")


def _both(recorded: SecurityRecorded, given: SecurityRecorded) -> str:
    old, new = (described({"date": one.date} | dict(one.security)) for one in (recorded, given))
    return f"recorded: {old}\nthis one: {new}"


def _correct(state: ImportState, fact: SecurityRecorded, source: Source) -> None:
    """The ledger has opened, so a row that differs can only be a correction of the opening."""
    family, code = state.family, fact.security.code
    first, standing = state.archive.security(code), standing_correction(state, f"opening-{code}", n.OpeningCorrection)
    earlier = corrected_security(standing) if standing else first and first.security
    later_notice = "give a later change as a notice, and a new stock as a `listing`"
    if fact.date not in (None, family.start):
        state.add_problem(
            source,
            f"the ledger opened on {family.start}, and this row is of {fact.date}",
            later_notice,
            conflict=bool(first),
        )
    elif earlier == fact.security:
        state.already_there["securities"] += 1
    elif family.statements.from_weights:
        remedy = "give a new stock as a `listing`, or import a later weight file"
        state.add_problem(
            source,
            "the ledger opened from a weight file or other holdings, and so has no securities to correct",
            remedy,
        )
    elif state.options.correct:
        record_correction(
            state,
            f"opening-{code}",
            n.OpeningCorrection,
            standing,
            source,
            date=family.start,
            **correction_of(fact.security),
        )
    elif first and first.security == fact.security:
        state.passed_over["securities that have since been corrected; --correct REASON would restore them"] += 1
    else:
        remedy = f"if the opening was wrong, import this with --correct REASON; {later_notice}"
        if earlier:
            excerpt = _both(SecurityRecorded(date=family.start, security=earlier), fact)
            state.add_problem(source, f"{code} is already recorded, with other content", remedy, excerpt, conflict=True)
        else:
            state.add_problem(
                source, f"the ledger opened on {family.start}, and {code} was not among its securities", remedy
            )


def _membership_fault(security: Security, defined: dict[str, Definition], *, opening_refused: bool) -> str | None:
    tiers = [index for index in security.member_of if index in TIERS]
    if len(set(tiers)) > 1:
        return f"a stock is in one tier, not in {' and '.join(tiers)}"
    for index in security.member_of:
        rules, own = CATALOGUE.get(index), defined.get(index)
        if rules and rules.part_of:
            return f"{index} follows TOPIX and the sectors; name topix, and give the stock's `sector`"
        if rules and rules.tiers and not set(tiers) & set(rules.tiers):
            return f"{index} needs one of its tiers to be named: {', '.join(rules.tiers)}"
        if not rules and not own and not opening_refused:
            return f"{index!r} is neither in the catalogue nor defined"
        if own and own.members and security.code not in own.members:
            return f"the `members` of {index} do not include {security.code}"
    return None
