"""Checks and records holdings files, tables of figures and lists of listed issues."""

from dataclasses import replace
from datetime import date

from indexledger.adapters.readers.tables.vocabulary import listed_type
from indexledger.adapters.readers.vendors.jpx import IssueList, joined
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events.facts import HOLDINGS, Issue, ListRecorded, list_name
from indexledger.domain.events.remarks import warning
from indexledger.domain.values.arithmetic import from_units
from indexledger.domain.values.business_days import DAY
from indexledger.domain.values.codes import key_code
from indexledger.domain.values.columns import NONE

from .figures import merged
from .holdings import close_before, holdings_fault, is_partial, start_of
from .state import ImportState, described

_COUNTED_AS = {"weights": "weights", "issues": "listed issues", "figures": "shares and FFW"}
_COUNTED_AS |= {"index_shares": "index shares", "fund": "holdings"}


def record_list(state: ImportState, one: IssueList) -> None:
    fact = _as_fact(state, one)
    what, name = _COUNTED_AS[one.sort], fact.name
    earlier, count, is_a_page = state.archive.find(name), len(one.issues), False
    earlier = earlier if isinstance(earlier, ListRecorded) else None
    if earlier and not state.options.correct:
        if not any(issue.sector for issue in earlier.issues):  # an earlier release did not read sectors' codes
            recorded = set(earlier.issues)
            bare = (replace(issue, sector="") for issue in one.issues)
            one = one._replace(issues=tuple(b if b in recorded else i for b, i in zip(bare, one.issues, strict=True)))
        if one.sort == "issues":
            one = _with_recorded_types(state, one, earlier)
        if whole := joined(earlier.issues, one.issues) if one.sort == "issues" else merged(earlier, one):
            one, is_a_page = one._replace(issues=whole), True
    difference = _difference(earlier, one) if earlier else None
    # A list of an earlier import is replaced if nothing has been calculated from it, or with --correct.
    has_acted = not any(waiting.name == name for waiting in state.family.statements.lists) or _has_opened(state, fact)
    day = fact.dated or fact.date
    if earlier and not difference:
        if (
            one.sort != "weights"
            or (issues := _with_closes(state, fact, earlier.issues, earlier.issues)) == earlier.issues
        ):
            state.already_there[what] += count
        else:  # the same file, now with closes of its date that the ledger lacked
            state.record(earlier.model_copy(update={"known": fact.known, "issues": issues}), one.source, what, count)
    elif difference and not is_a_page and (state.is_new(name) or (has_acted and not state.options.correct)):
        remedy = "import one fund's file of an index a day" if one.sort == "fund" else "import one version only"
        remedy = remedy if state.is_new(name) else "if that one was wrong, import this with --correct REASON"
        state.conflict(one.source, name, f"the list of {day}", difference, remedy)
    elif fact.date > (state.calendar.after(state.today) if one.sort == "issues" else state.today):
        state.add_problem(one.source, f"{day} is in the future", "check the date")
    elif fact.index_id and (fault := holdings_fault(state, one, fact, corrects=bool(difference))):
        state.add_problem(one.source, *fault)
    else:
        if difference:
            does = "adds to" if is_a_page else "replaces"
            state.inputs.notes.append(f"{one.source.file} {does} the list of {day} that was recorded before")
        if one.sort == "issues":
            _mention_other_types(state, one)
        if one.sort == "weights" and not one.digit:
            _doubt_rounding(state, one._replace(date=day))
        if is_partial(one):
            message = (
                f"the weights in {one.source.file} add up to {one.total_weight:.2%}, so it is not all of {_index(fact)}"
            )
            state.calculator.emit(warning(day, "partial_weights", message), one.source)
        issues = _with_closes(state, fact, _without_known_names(state, one), earlier.issues if earlier else ())
        state.record(fact.model_copy(update={"issues": issues}), one.source, what, len(issues))


def _with_recorded_types(state: ImportState, one: IssueList, earlier: ListRecorded) -> IssueList:
    """An earlier release did not read J-Quants' ProdCat, so the same file must not conflict with what it recorded."""
    recorded, issues = set(earlier.issues), []
    for issue in one.issues:
        untyped = replace(issue, type=listed_type(issue.code, issue.name, ""))
        issues.append(untyped if untyped in recorded else issue)
    if codes := [new.code for new, old in zip(one.issues, issues, strict=True) if new != old]:
        state.inputs.notes.append(
            f"{one.source.file} gives {len(codes):,} stock(s), such as {codes[0]}, another type than the recorded list "
            f"of {one.date}, which stands; --correct REASON replaces it"
        )
    return one._replace(issues=tuple(issues))


def _mention_other_types(state: ImportState, one: IssueList) -> None:
    """A list gives a type only to a stock that has no segment yet."""
    family = state.family
    held = family.stocks if family.start else {c: fact.security for c, fact in family.statements.securities.items()}
    odd = [
        f"{issue.code} ({issue.type})"
        for issue in one.issues
        if issue.type != "common" and (stock := held.get(issue.code)) and stock.segment and stock.type == "common"
    ]
    if odd:
        state.inputs.notes.append(
            f"{one.source.file} gives another type to {len(odd):,} stock(s) that the ledger still counts as common; "
            f"if it is right, correct `type` in their securities rows or listings: {', '.join(odd[:8])}"
        )


def _index(fact: ListRecorded) -> str:
    return "TOPIX" if fact.index_id == TOPIX else fact.index_id


def _has_opened(state: ImportState, fact: ListRecorded) -> bool:
    return fact.index_id in state.family.timeline.opened_from and fact.date == start_of(state, fact.index_id)


def _as_fact(state: ImportState, one: IssueList) -> ListRecorded:
    index, dated = one.index if one.sort in HOLDINGS else None, None
    if one.sort in ("weights", "issues"):
        close = _date_to_record(state, one)
        index = None if index == TOPIX else index
    else:
        dated, close = state.calendar.roll(one.date), close_before(state, one)
    return ListRecorded.unchecked(
        sort=one.sort,
        date=close,
        known=max(close, state.closed_before or date.min),
        issues=one.issues,
        index=index,
        dated=dated,
        digit=one.digit,
        file=None if one.sort == "issues" else state.file_names.get(one.source, one.source.file),
    )


def _without_known_names(state: ImportState, one: IssueList) -> tuple[Issue, ...]:
    """A file that comes each day would otherwise store every name again."""
    if one.sort in ("weights", "issues"):
        return one.issues
    named = state.named_codes
    issues = tuple(replace(issue, name="") if issue.name and issue.code in named else issue for issue in one.issues)
    named.update(issue.code for issue in one.issues if issue.name and one.sort != "figures")
    return issues


def _date_to_record(state: ImportState, one: IssueList) -> date:
    """A list of a holiday states the last close by then. Listed issues keep their own date, but for the opening's."""
    close = state.calendar.before(one.date + DAY)
    if close == one.date or state.archive.find_position(
        list_name(one.sort, one.date, None if one.index == TOPIX else one.index)
    ):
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
    unstored = {"close": None} if one.sort in ("weights", "issues") else {"name": ""}
    old, new = ({issue.code: replace(issue, **unstored) for issue in side.issues} for side in (earlier, one))
    if code := next((code for code in sorted(old | new) if old.get(code) != new.get(code)), None):
        before, now = (described(vars(rows[code])) if code in rows else f"no {code}" for rows in (old, new))
        return before, now
    return None


def _with_closes(
    state: ImportState, fact: ListRecorded, issues: tuple[Issue, ...], replaced: tuple[Issue, ...]
) -> tuple[Issue, ...]:
    """Put newcomers' closes into the list itself, since its day is closed and can take no more prices."""
    recorded = state.archive.prices(fact.date) if fact.sort == "weights" else None
    if recorded is None:
        return issues
    rows, priced = state.inputs.prices.rows(fact.date), set(recorded[0][recorded[1] != NONE].tolist())
    closes = {issue.code: issue.close for issue in replaced}
    closes |= {
        key_code(key): from_units(close)
        for key, close in rows[["key", "close"]].tolist()
        if close != NONE and key not in priced
    }
    return tuple(replace(issue, close=closes.get(issue.code)) for issue in issues)
