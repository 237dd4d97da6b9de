"""Changes in a listed stock's status: transfers, designations, delisting, listings abroad, names."""

from datetime import date

from indexledger.domain.catalogue.parts import RESTRUCTURING
from indexledger.domain.catalogue.sectors import sector_code
from indexledger.domain.events import notices as n
from indexledger.domain.events.records import Cause, replace
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.posting import post

from .entries import admit, designation, eligible, enter, in_universe, is_coming, leave, leave_all


def transfer(draft: Draft, notice: n.SegmentTransfer, cause: Cause) -> None:
    stock, day = draft.stock(notice.code), draft.calendar.roll(notice.date)
    if stock.segment == notice.segment:
        return
    draft.update_history(stock.code, transferred=day)
    post(draft, replace(stock, segment=notice.segment), cause)
    leave_universes(draft, stock.code, day, cause)
    admit(draft, notice, stock.segment, cause)


def leave_universes(draft: Draft, code: str, day: date, cause: Cause) -> None:
    """Take the stock out of each index whose universe it has left, unless members stay there."""
    for rules in draft.index_set.tracked:
        stock, universe = draft.stock(code), rules.universe(day)
        if universe is None or universe.takes(stock.segment, stock.type):
            continue
        if not universe.members_stay or stock.type not in universe.types:
            leave(draft, code, [rules.id], cause)
        elif day != RESTRUCTURING and (rules.mirrors or rules.id) not in stock.memberships:
            leave(draft, code, [rules.id], cause)  # it was only on its way in


def change_sector(draft: Draft, notice: n.SectorChange, cause: Cause) -> None:
    set_sector(draft, notice.code, notice.sector, cause)


def set_sector(draft: Draft, code: str, sector: str, cause: Cause) -> None:
    """The sector indices follow by themselves. An index with members of its own must be told."""
    old = draft.stock(code)
    if not sector or (old.sector and sector_code(sector) in ("", sector_code(old.sector))):
        return
    post(draft, replace(old, sector=sector), cause)
    for rules in draft.index_set.tracked:
        if not rules.takes_sector(sector):
            leave(draft, code, [rules.id], cause)
        elif not (rules.takes_sector(old.sector) or rules.selection or is_coming(draft, code, rules.id)):
            qualifies = in_universe(draft, rules, draft.stock(code)) and eligible(draft, code, rules)
            if qualifies:
                enter(draft, code, rules.id, cause)


def _awaits_successor(draft: Draft, code: str) -> bool:
    return any(
        isinstance(notice, n.SuccessorListing) and code in map(draft.current_code, notice.other)
        for notice in draft.awaited(code)
    )


def delist(draft: Draft, notice: n.Delisting, cause: Cause) -> None:
    stock = draft.stock(notice.code)
    if not stock.delisted:
        post(draft, replace(stock, delisted=True), cause)
        if not _awaits_successor(draft, stock.code):
            leave_all(draft, stock.code, cause)


def designate(draft: Draft, notice: n.DelistingDesignation | n.AlertDesignation, cause: Cause) -> None:
    code = notice.code
    recall_designation(draft, notice, cause)
    if isinstance(notice, n.AlertDesignation):
        universes = {rules.id: rules.universe(draft.rules_day) for rules in draft.index_set.tracked}
        leave(draft, code, [index for index, u in universes.items() if u and u.alert_removes], cause)
    elif not _awaits_successor(draft, code):
        leave_all(draft, code, cause)


def recall_designation(draft: Draft, notice: n.DelistingDesignation | n.AlertDesignation, cause: Cause) -> None:
    stock = draft.find(notice.code)
    if stock and stock.designation != "delisting" and notice.date > (draft.history(stock.code).lifted or date.min):
        alert = isinstance(notice, n.AlertDesignation)
        post(draft, replace(stock, designation="alert" if alert else "delisting"), cause)


def lift_designation(draft: Draft, notice: n.DesignationLifted, cause: Cause) -> None:
    if (stock := draft.find(notice.code)) and designation(draft, stock.code):
        draft.update_history(stock.code, lifted=notice.date)
        post(draft, replace(stock, designation=""), cause)


def change_foreign_listing(draft: Draft, notice: n.ForeignExclusive | n.ForeignCrossListing, cause: Cause) -> None:
    stock = draft.stock(notice.code)
    if not stock.type.startswith("foreign"):
        draft.reject(cause, f"{stock.code} is of type {stock.type}, not a foreign stock")
        return
    stock = replace(stock, type="foreign" if isinstance(notice, n.ForeignExclusive) else "foreign_cross_listed")
    post(draft, stock, cause)
    leave_universes(draft, stock.code, draft.day, cause)
    for rules in draft.index_set.tracked:
        universe = rules.universe(draft.rules_day)
        takes = universe and universe.listings and universe.takes(stock.segment, stock.type)
        if takes and eligible(draft, stock.code, rules):
            enter(draft, stock.code, rules.id, cause)


def begin_when_issued(draft: Draft, notice: n.WhenIssued, cause: Cause) -> None:
    periods = draft.history(notice.code).when_issued
    draft.update_history(notice.code, when_issued=(*periods, (notice.date, notice.until)))


def rename(draft: Draft, notice: n.NameChange, cause: Cause) -> None:
    stock = draft.stock(notice.code)
    post(draft, replace(stock, name=notice.name), cause)


def has_begun(draft: Draft, notice: n.Action) -> bool:
    """A designation bars entry from its own date, four business days before it removes."""
    return notice.date < draft.day
