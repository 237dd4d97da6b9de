"""JPX's table of delistings as notices. It covers the whole market and years, so most of its rows are passed over."""

from datetime import date

from indexledger.adapters.readers.vendors.jpx import Delisted
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.opening.market import opening_day

from .corrections import free_id
from .standing_notices import Fields, StandingNotices, stands
from .state import JPX_PREFIX, ImportState

_LISTINGS, _HEIRS = ("listing", "successor_listing"), ("merger", "successor_listing")


def add_delistings(state: ImportState) -> None:
    """Call it once the opening figures are recorded."""
    if not state.inputs.delistings:
        return
    told, opening = StandingNotices(state, ("delisting", *_LISTINGS, *_HEIRS)), opening_day(state.family) or date.min
    rows = {(row.code, row.date): row for row in state.inputs.delistings}
    early, heirless = [], []
    for _, row in sorted(rows.items()):
        name, why = f"{JPX_PREFIX}delisting-{row.code}-{row.date}", ""
        if not state.is_known(row.code):
            why = "of stocks that the ledger does not hold"
        elif row.date <= opening:
            why = "from before the opening"
            early.append(row.code)
        elif not stands(state, name):
            why = "that have since been revised or withdrawn"
        elif state.archive.find_position(f"notice {name}") is not None:
            state.already_there["notices"] += 1
        elif twin := _twin(row, notices := told.naming(row.code), opening):
            why = "that another notice already gives"
            _compare(state, row, twin)
        else:
            fields = {"id": name, "kind": "delisting", "code": row.code, "date": row.date, "note": row.reason or None}
            state.inputs.add_notice(fields, row.source, row.source.row)
            if row.may_have_heir and not any(one["kind"] in _HEIRS and one.get("code") != row.code for one in notices):
                heirless.append(row.code)
        state.passed_over[f"of JPX's delistings {why}"] += bool(why)
    if early:
        state.inputs.notes.append(
            f"JPX delisted {len(early):,} of the ledger's codes by the opening; check that they have been listed "
            f"again: {_some(early)}"
        )
    if heirless:
        state.inputs.notes.append(
            f"by JPX's reasons, {len(heirless):,} stock(s) may have passed to another company for its shares. A "
            f"delisting adds none, so import any `merger` or `successor_listing` too: {_some(heirless)}"
        )


def _some(codes: list[str]) -> str:
    return " ".join(codes[:20]) + " ..." * (len(codes) > 20)


def _twin(row: Delisted, notices: list[Fields], opening: date) -> Fields | None:
    """The stock's other delisting or the merger that absorbs it, unless the code was listed again between the two."""
    listed = [one["date"] for one in notices if one["kind"] in _LISTINGS and one.get("code") == row.code]
    for one in sorted(notices, key=lambda one: abs(one["date"] - row.date)):
        first, last = sorted((one["date"], row.date))
        delists = one["kind"] == "delisting" or (one["kind"] == "merger" and one.get("code") != row.code)
        if delists and first > opening and not any(first <= day < last for day in listed):
            return one
    return None


def _compare(state: ImportState, row: Delisted, twin: Fields) -> None:
    if state.calendar.roll(twin["date"]) != state.calendar.roll(row.date):
        name = free_id(state, f"revised-delisting-{row.code}-{row.date}")
        row_of = f"(id,kind,code,date,revises): {name},delisting,{row.code},{row.date},{twin['id']}"
        remedy = "revise that merger's `date`" if twin["kind"] == "merger" else f"import this notice with it {row_of}"
        message = (
            f"JPX's table delists {row.code} on {row.date}, but {twin['id']} does on {twin['date']}, and only that "
            f"counts. If the table is right, {remedy}"
        )
        state.calculator.emit(warning(row.date, "action_differs", message, code=row.code), row.source)
