"""A table of weights, or JPX's list of listed issues, against an index's weights and members."""

from datetime import date
from decimal import Decimal
from typing import Any

from indexledger.adapters.readers.issue_lists import IssueList
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.catalogue.sectors import sector_code
from indexledger.domain.errors import refusal
from indexledger.domain.events.facts import Issue
from indexledger.domain.values.arithmetic import ZERO, rounded
from indexledger.projections.queries.constituents import constituents
from indexledger.projections.queries.view import View
from indexledger.results import Reconciliation, Table

from .levels import BP, MOST_SUSPECTS, SUSPECTS

_ROUNDING = Decimal("0.0000005")  # JPX gives weights to 0.0001%


def compare_list(view: View, index: str, published: IssueList, close: date, tolerance: Decimal) -> Reconciliation:
    rules, published = CATALOGUE.get(index), published._replace(date=close)
    is_part = rules and rules.sectors is not None and not _is_whole(index, published)
    if is_part and not any(sector_code(issue.sector) for issue in published.issues):
        raise refusal("this list gives no sectors", "add JPX's column 業種, or `sector`", published.source.file)
    ours = {row["code"]: row for row in constituents(view, index, close).dicts()}
    theirs = {issue.code: issue for issue in published.issues if _belongs(index, published, issue)}
    if published.sort == "weights":
        return _weights(index, published, ours, theirs, tolerance)
    return _members(index, published.date, ours, theirs, tolerance)


def _is_whole(index: str, published: IssueList) -> bool:
    """Whether these are the index's own weights, and not those of an index that it is a part of."""
    if published.index or published.sort != "weights":
        return published.index.casefold() == index.casefold()
    rules = CATALOGUE.get(index)
    return not (rules and (rules.tiers or rules.part_of))


def _belongs(index: str, published: IssueList, issue: Issue) -> bool:
    if _is_whole(index, published):
        return True
    rules = CATALOGUE.get(index)
    if rules and rules.tiers:
        return issue.tier in rules.tiers
    if rules and rules.part_of:
        return rules.takes_sector(issue.sector) and _belongs(rules.part_of, published, issue)
    if index == TOPIX:
        return published.sort == "weights" or bool(issue.tier)
    universe = rules and rules.universe(published.date)
    if published.sort == "issues" and universe and not universe.members_stay:
        return universe.takes(issue.segment, issue.type)
    raise refusal(f"this list does not say who is in {index}", "reconcile its levels instead", published.source.file)


def _name_and_reason(code: str, ours: dict[str, Any], theirs: dict[str, Issue]) -> tuple[str, str]:
    name = theirs[code].name if code in theirs else ours[code]["name"]
    return (
        name,
        "only in the file" if code not in ours else "only in the ledger" if code not in theirs else "weight differs",
    )


def _weights(
    index: str, published: IssueList, ours: dict[str, Any], theirs: dict[str, Issue], tolerance: Decimal
) -> Reconciliation:
    total, rows = sum((issue.weight or ZERO for issue in theirs.values()), ZERO) or Decimal(1), []
    for code in sorted(ours | theirs):
        mine = ours[code]["weight"] if code in ours else ZERO
        official = rounded((theirs[code].weight or ZERO) / total, 12) if code in theirs else ZERO
        name, reason = _name_and_reason(code, ours, theirs)
        if (gap := rounded((mine - official) * BP, 3)) or code not in ours or code not in theirs:
            rows.append((code, name, mine, official, gap, reason))
    rows.sort(key=lambda row: -abs(row[4]))
    # In a small part of TOPIX, the file's rounding of a weight and of their total comes to several basis points.
    slack = ZERO if index == TOPIX or _is_whole(index, published) else _ROUNDING / total * BP
    over = [row for row in rows if abs(row[4]) > tolerance + slack * (1 + row[3] * (len(theirs) - 2))]
    apart = len(ours.keys() ^ theirs.keys())
    summary = f"{index} on {published.date}: {len(over)} of {len(ours | theirs)} weights differ by over {tolerance} bp"
    summary += f", the most by {abs(rows[0][4]) if rows else 0} bp; {apart} stocks are on one side only."
    within = sum(abs(row[4]) > tolerance for row in rows) - len(over)
    notes = [f"{within} more gap(s) are over the tolerance only by what the file's rounding can make."] * bool(within)
    differences = Table(("code", "name", "weight", "weight_published", "gap_bp", "reason"), rows, notes)
    suspects = Table(SUSPECTS, [(*row[:2], *row[4:]) for row in over[:MOST_SUSPECTS]])
    return Reconciliation(not over, summary, published.date if over else None, differences, suspects)


def _members(
    index: str, day: date, ours: dict[str, Any], theirs: dict[str, Issue], tolerance: Decimal
) -> Reconciliation:
    rows = []
    for code in sorted(ours.keys() ^ theirs.keys()):
        name, reason = _name_and_reason(code, ours, theirs)
        rows.append((code, name, ours[code]["weight"] if code in ours else None, reason))
    ok = len(rows) <= tolerance
    summary = f"{index} on {day}: {len(ours)} constituents in the ledger, {len(theirs)} in the file"
    summary += f"; {len(rows)} are on one side only."
    largest = sorted(rows, key=lambda row: -(row[2] or 0))[:MOST_SUSPECTS]
    suspects = Table(
        SUSPECTS, [(code, name, weight and rounded(weight * BP, 3), why) for code, name, weight, why in largest]
    )
    return Reconciliation(ok, summary, None if ok else day, Table(("code", "name", "weight", "reason"), rows), suspects)
