"""Brings a running ledger into line with a dated statement: a holdings file, a table of figures, the listed issues.

One that states a close acts first thing on the next morning. One that states a morning acts after its notices.
"""

from datetime import date

from indexledger.domain.catalogue.parts import TOPIX
from indexledger.domain.events.facts import Issue, ListRecorded
from indexledger.domain.events.records import Cause, Stock, replace
from indexledger.domain.rules.membership.status import set_sector
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.rules.morning.stock_codes import todays_code
from indexledger.domain.values.arithmetic import ZERO

from .figures import apply_figures
from .holdings import align, move_tier

_SORTS = {"weights": "the weights", "index_shares": "the index shares", "fund": "a fund's holdings"}


def described(stock: Stock, issue: Issue) -> Stock:
    """A list gives names and sectors. It fills in a segment and its type, but only a notice can change one."""
    return replace(
        stock,
        name=issue.name or stock.name,
        sector=issue.sector or stock.sector,
        segment=stock.segment or issue.segment,
        type=stock.type if stock.segment or stock.type != "common" else issue.type or stock.type,
    )


def cause_of_list(fact: ListRecorded) -> Cause:
    day, named = fact.dated or fact.date, f", {fact.file}" if fact.file else ""
    if fact.sort == "issues":
        return Cause("listed_issues", "", f"[A] JPX's list of listed issues of {day}")
    if fact.sort == "figures":
        return Cause("figures_file", "", f"[A] Listed shares and FFW as in the table of {day}{named}")
    if fact.sort == "weights" and not fact.index:
        return Cause("weight_file", "", f"[A] Brought into line with JPX's weight file of {day}{named}")
    return Cause("holdings_file", "", f"[A] Brought into line with {_SORTS[fact.sort]} of {day}{named}")


def apply_lists(draft: Draft, lists: list[ListRecorded], sorts: tuple[str, ...]) -> None:
    """Those of these sorts, in that order. TOPIX's go first, as other indices may draw on it."""
    due = [fact for fact in lists if fact.sort in sorts and not fact.is_of_its_close]
    official = {fact.index_id for fact in due if fact.sort == "index_shares"}
    for fact in sorted(due, key=lambda one: (one.date, sorts.index(one.sort), one.index_id != TOPIX, one.name)):
        if fact.sort == "issues":
            _describe(draft, fact, cause_of_list(fact))
        elif fact.sort == "figures":
            apply_figures(draft, fact, cause_of_list(fact))
        elif fact.sort == "fund" and fact.index_id in official:
            draft.scales.setdefault(fact.scale_name, ZERO)
        else:
            align(draft, fact, cause_of_list(fact))


def _describe(draft: Draft, fact: ListRecorded, cause: Cause) -> None:
    for issue in fact.issues:
        stock = draft.find(todays_code(draft, issue.code, fact.date))
        if stock is None or stock.delisted:
            continue
        if (new := replace(described(stock, issue), sector=stock.sector)) != stock:
            post(draft, new, cause)
        set_sector(draft, stock.code, issue.sector, cause)
        if stock.segment and issue.segment not in ("", stock.segment):
            message = f"JPX lists {stock.code} in {issue.segment}, the ledger in {stock.segment}; import its transfer"
            draft.warn("segment_differs", message, code=stock.code)
        move_tier(draft, stock.code, issue.tier, cause)


def told_in_time(fact: ListRecorded, start: date) -> ListRecorded:
    """A list from before the opening that came after it gives names and sectors, but the opening's tiers are newer."""
    issues = tuple(replace(issue, tier="") for issue in fact.issues) if fact.date < start <= fact.known else fact.issues
    return fact.model_copy(update={"known": fact.date, "issues": issues})
