"""A table of listed shares or FFW. It is in force in every index, for the stocks that it names [A]."""

from decimal import Decimal

from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.records import Cause, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import post
from indexledger.domain.rules.morning.stock_codes import todays_code
from indexledger.domain.rules.shares.counts import with_stated_ffw


def apply_figures(draft: Draft, fact: ListRecorded, cause: Cause) -> None:
    """Figures that are as they were last given leave alone what a holdings file has shown since."""
    implied = []
    for issue in fact.issues:
        stock = draft.find(todays_code(draft, issue.code, fact.dated or fact.date))
        if stock is None or stock.delisted:
            continue
        if stock.implied:
            implied.append(stock.code)
            continue
        stated = draft.history(stock.code).stated_ffw
        was: tuple[Decimal, Decimal] = stock.listed_shares, stock.ffw if stated is None else stated
        listed, ffw = issue.shares or was[0], was[1] if issue.ffw is None else issue.ffw
        if listed != stock.listed_shares:
            draft.update_history(stock.code, table_change=(fact.dated, listed - stock.listed_shares))
        if (listed, ffw) != was:
            post(draft, replace(with_stated_ffw(draft, stock, ffw), listed_shares=listed), cause)
    if implied:
        message = (
            f"{len(implied)} stock(s) have only the shares that a holdings file implies, so the table of {fact.dated} "
            f"does not change them: {' '.join(implied[:20])}"
        )
        draft.warn("implied_shares", message)
