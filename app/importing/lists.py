"""Checks and records JPX's weight files and lists of listed issues."""

from dataclasses import replace
from datetime import date

from indexledger.adapters.readers.vendors.jpx import IssueList, joined
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events.facts import Issue, ListRecorded
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.arithmetic import from_units
from indexledger.domain.values.business_days import DAY
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.columns import NONE

from .state import ImportState, described


def record_list(state: ImportState, one: IssueList) -> None:
    one = one._replace(date=_date_to_record(state, one))
    what, name = "weights" if one.sort == "weights" else "listed issues", f"{one.sort} {one.date}"
    earlier, count, is_a_page = state.archive.find(name), len(one.issues), False
    if isinstance(earlier, ListRecorded) and not state.options.correct:
        if not any(issue.sector for issue in earlier.issues):  # an earlier release did not read sectors' codes
            recorded = set(earlier.issues)
            bare = (replace(issue, sector="") for issue in one.issues)
            one = one._replace(issues=tuple(b if b in recorded else i for b, i in zip(bare, one.issues, strict=True)))
        if one.sort == "issues" and (whole := joined(earlier.issues, one.issues)):
            one, is_a_page = one._replace(issues=whole), True
    difference = _difference(earlier, one) if isinstance(earlier, ListRecorded) else None
    # A list of an earlier import is replaced if nothing has been calculated from it, or with --correct.
    has_acted = not any((fact.sort, fact.date) == (one.sort, one.date) for fact in state.family.statements.lists)
    if isinstance(earlier, ListRecorded) and not difference:
        if (issues := _with_closes(state, one, earlier.issues)) == earlier.issues or one.sort != "weights":
            state.already_there[what] += count
        else:  # the same file, now with closes of its date that the ledger lacked
            known = max(one.date, state.closed_before or date.min)
            state.record(earlier.model_copy(update={"known": known, "issues": issues}), one.source, what, count)
    elif difference and not is_a_page and (state.is_new(name) or (has_acted and not state.options.correct)):
        remedy = (
            "import one version only"
            if state.is_new(name)
            else "if that one was wrong, import this with --correct REASON"
        )
        state.conflict(one.source, name, f"the list of {one.date}", difference, remedy)
    elif one.date > (state.today if one.sort == "weights" else state.calculator.calendar().after(state.today)):
        state.add_problem(one.source, f"{one.date} is in the future", "check the date")
    elif one.sort == "weights" and (fault := _weights_fault(state, one, corrects=bool(difference))):
        state.add_problem(one.source, *fault)
    else:
        if difference:
            does = "adds to" if is_a_page else "replaces"
            state.inputs.notes.append(f"{one.source.file} {does} the list of {one.date} that was recorded before")
        _doubt_rounding(state, one)
        if one.is_partial:
            message = f"the weights in {one.source.file} add up to {one.total_weight:.2%}, so it is not all of TOPIX"
            state.calculator.emit(warning(one.date, "partial_weights", message), one.source)
        known = max(one.date, state.closed_before or date.min)
        issues = _with_closes(state, one, earlier.issues if isinstance(earlier, ListRecorded) else ())
        state.record(
            ListRecorded(sort=one.sort, date=one.date, known=known, issues=issues), one.source, what, len(issues)
        )


def _date_to_record(state: ImportState, one: IssueList) -> date:
    """A list of a holiday states the last close by then. Listed issues keep their own date, but for the opening's."""
    close = state.calculator.calendar().before(one.date + DAY)
    if close == one.date or state.archive.find_position(f"{one.sort} {one.date}"):
        return one.date
    if one.sort == "weights":
        return close
    if any((other.sort, other.date) == ("issues", close) for other in state.inputs.lists):
        return one.date
    earlier = state.archive.find(f"issues {close}")
    if isinstance(earlier, ListRecorded):
        return close if joined(earlier.issues, one.issues) else one.date
    return one.date if state.family.start else close


def _doubt_rounding(state: ImportState, one: IssueList) -> None:
    if codes := one.rounded_away:
        message = (
            f"the weights in {one.source.file} look rounded: {len(codes):,} stock(s), such as {codes[0]}, are within "
            "the last digit of zero, so their shares are wrong or none. Use JPX's file as it comes"
        )
        state.calculator.emit(warning(one.date, "rounded_weights", message), one.source)
    elif codes := [issue.code for issue in one.issues if issue.weight == 0]:
        note = f"{one.source.file}: {len(codes):,} weight(s) round to zero and give no shares, such as {codes[0]}'s"
        state.inputs.notes.append(note)


def _difference(earlier: ListRecorded, one: IssueList) -> tuple[str, str] | None:
    """The first row on which the two lists differ, as each has it."""
    old, new = ({issue.code: replace(issue, close=None) for issue in side.issues} for side in (earlier, one))
    if code := next((code for code in sorted(old | new) if old.get(code) != new.get(code)), None):
        before, now = (described(vars(rows[code])) if code in rows else f"no {code}" for rows in (old, new))
        return before, now
    return None


def _weights_fault(state: ImportState, one: IssueList, *, corrects: bool) -> tuple[str, str] | None:
    family, compare = state.family, "use `reconcile` to compare with it"
    opens = (
        not family.start
        and not family.statements.securities
        and (family.statements.latest_weights or one.date) >= one.date
    )
    if opens or (corrects and family.statements.from_weights and one.date == family.start):
        return None
    if one.is_partial:
        return (
            f"its weights add up to {one.total_weight:.2%}, so it would remove constituents",
            "import the whole file",
        )
    if not corrects and one.date < max(opening_day(family) or one.date, family.statements.latest_weights or one.date):
        return f"the ledger already has figures newer than {one.date}", compare
    if family.start and TOPIX not in family.indices.complete:
        return "this ledger does not hold TOPIX's members", "open a new ledger from this file"
    return None


def _with_closes(state: ImportState, one: IssueList, replaced: tuple[Issue, ...]) -> tuple[Issue, ...]:
    """Put newcomers' closes into the list itself, since its day is closed and can take no more prices."""
    recorded = state.archive.prices(one.date) if one.sort == "weights" else None
    if recorded is None:
        return one.issues
    rows, priced = state.inputs.prices.rows(one.date), set(recorded[0][recorded[1] != NONE].tolist())
    closes = {issue.code: issue.close for issue in replaced}
    closes |= {
        key_code(key): from_units(close)
        for key, close in rows[["key", "close"]].tolist()
        if close != NONE and key not in priced
    }
    return tuple(replace(issue, close=closes.get(issue.code)) for issue in one.issues)
