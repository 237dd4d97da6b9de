"""Tables of listed shares and of FFW. Those that are in force at the opening are joined into its securities."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from pydantic import ValidationError

from indexledger.adapters.readers.vendors.jpx import IssueList
from indexledger.domain.events.facts import Issue, ListRecorded, Security, SecurityRecorded
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.remarks import warning
from indexledger.domain.values.fields import complaints

from .state import ImportState


def sort_figures(state: ImportState, lists: list[IssueList]) -> list[IssueList]:
    """Leaves the opening's figures in the import's securities. Gives the lists, with one table for each later date."""
    family, inputs = state.family, state.inputs
    dates = [
        fact.date for fact in (*family.statements.securities.values(), *(f for f, _ in inputs.securities)) if fact.date
    ]
    starts = [definition.start for definition in state.definitions.values()]
    opening = family.start or min([*dates, *starts], default=date.max)
    tables = [one for one in lists if one.sort == "figures"] + _later_securities(state, opening)
    if early := [one for one in tables if one.date <= opening]:
        _join_securities(state, early, opening if opening < date.max else None)
    by_morning: dict[date, IssueList] = {}
    for one in (one for one in tables if one.date > opening):
        morning = state.calendar.roll(one.date)
        if earlier := by_morning.get(morning):
            if not (issues := _merged(earlier.issues, one.issues)):
                state.add_problem(
                    one.source, f"{earlier.source.file} has other figures of {morning}", "keep one of the two"
                )
            files = " and ".join(dict.fromkeys((earlier.source.file, one.source.file)))
            one = one._replace(issues=issues or one.issues)
            state.file_names[one.source] = files
        by_morning[morning] = one
    for one in by_morning.values():
        unheld = sum(not state.is_known(issue.code) for issue in one.issues) if family.start else 0
        state.passed_over["listed shares and FFW of stocks that the ledger does not hold"] += unheld
    return [*(one for one in lists if one.sort != "figures"), *by_morning.values()]


def _later_securities(state: ImportState, opening: date) -> list[IssueList]:
    """Rows with both figures and a date after the opening are a table too, if they are of stocks that are known."""
    known = state.family.codes.known | {
        f.security.code for f, _ in state.inputs.securities if (f.date or opening) <= opening
    }
    known |= state.inputs.new_codes
    tables: dict[tuple[str, date], tuple[Source, list[Issue]]] = {}
    is_opened = bool(
        state.family.start or state.family.statements.securities or len(known) > len(state.inputs.new_codes)
    )
    rest = []
    for fact, source in state.inputs.securities:
        one = fact.security
        has_more = one.member_of or one.liquidity != 1 or one.transition_factor != 1
        if fact.date and fact.date > opening and is_opened and one.code in known and not has_more:
            issue = Issue(one.code, "", "", "", "", "", None, None, Decimal(one.listed_shares), one.ffw)
            tables.setdefault((source.file, fact.date), (source, []))[1].append(issue)
        else:
            rest.append((fact, source))
    state.inputs.securities = rest
    return [
        IssueList("figures", day, tuple(sorted(issues, key=lambda issue: issue.code)), source)
        for (_, day), (source, issues) in tables.items()
    ]


def merged(earlier: ListRecorded, one: IssueList) -> tuple[Issue, ...] | None:
    """A table with the other figure, or with other stocks, adds to the recorded one of its date."""
    return _merged(earlier.issues, one.issues) if one.sort == "figures" else None


def _merged(one: tuple[Issue, ...], other: tuple[Issue, ...]) -> tuple[Issue, ...] | None:
    """None if they give a stock different figures."""
    issues = {issue.code: issue for issue in one}
    for issue in other:
        first = issues.setdefault(issue.code, issue)
        if any(
            None not in pair and pair[0] != pair[1] for pair in ((first.shares, issue.shares), (first.ffw, issue.ffw))
        ):
            return None
        issues[issue.code] = _filled(first, issue)
    return tuple(issues[code] for code in sorted(issues))


def _filled(first: Issue, other: Issue) -> Issue:
    return replace(first, **{name: value for name, value in vars(other).items() if getattr(first, name) in (None, "")})


def _join_securities(state: ImportState, tables: list[IssueList], opening: date | None) -> None:
    """Each stock takes the latest of each figure."""
    rows: dict[str, tuple[Issue, Source]] = {}
    for table in sorted(tables, key=lambda one: (one.date, one.issues[0].shares is not None), reverse=True):
        for issue in table.issues:
            first, source = rows.get(issue.code, (issue, table.source))
            rows[issue.code] = _filled(first, issue), source
    whole = {code: row for code, row in rows.items() if row[0].shares and row[0].ffw is not None}
    if not whole:
        lacking = "FFW" if any(issue.shares for issue, _ in rows.values()) else "listed shares"
        remedy = f"import it together with a table of {lacking} for the same stocks"
        if state.family.start:
            remedy = f"date it after {state.family.start}; or, to correct the opening, {remedy}, with --correct REASON"
        state.add_problem(tables[0].source, f"it is of the opening, for which no table gives {lacking}", remedy)
    elif (halves := sorted(rows.keys() - whole.keys())) and not state.family.start:
        named = " ".join(halves[:20])
        message = f"{len(halves)} stock(s) have listed shares or an FFW but not both, and are left out: {named}"
        state.calculator.emit(warning(opening, "left_out", message), rows[halves[0]][1])
    for code, (issue, source) in whole.items():
        fields = {name: value for name in ("name", "segment", "type", "sector") if (value := getattr(issue, name))}
        try:
            security = Security.model_validate(fields | {"code": code, "listed_shares": issue.shares, "ffw": issue.ffw})
            state.inputs.securities.append((SecurityRecorded(date=opening, security=security), source))
        except ValidationError as error:
            state.add_problem(source, f"{code}: {'; '.join(complaints(error))}", "correct the row")
