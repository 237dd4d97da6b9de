"""J-Quants reports a dividend several times over. Each report becomes the notices that say the same.

A notice's `note` holds the report that it came from, so a later import finds the action again by its CARefNo.
"""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from indexledger.adapters.readers.vendors.jquants import DividendReport
from indexledger.domain.events import notices as n
from indexledger.domain.events.log_entry import Source
from indexledger.domain.values.arithmetic import plain

from .dividend_actions import Action, counting_reports
from .state import JQUANTS_PREFIX, ImportState

Fields = dict[str, Any]
_NOTE = re.compile(
    r"J-Quants report (.+?) of action (.+?)(?:, at (\d\d:\d\d))?: (deleted|(?:determined|forecast) (\S+), ex (\S+))"
)
_RECORDED = Source("", "", None)
_MOVED_BY = timedelta(days=20)  # dividends of one stock are at least a month apart


def _note(report: DividendReport) -> str:
    amount = "-" if report.amount is None else plain(report.amount)
    says = f"{'determined' if report.determined else 'forecast'} {amount}, ex {report.ex_date}"
    time = f", at {report.time}" if report.time else ""
    return (
        f"J-Quants report {report.reference} of action {report.action}{time}: {'deleted' if report.deleted else says}"
    )


def _noted(notice: n.Notice, code: str) -> DividendReport | None:
    found = _NOTE.fullmatch(notice.note or "") if notice.id.startswith(JQUANTS_PREFIX) else None
    if found is None or notice.announced is None:
        return None
    reference, action, time, says, amount, day = found.groups()
    figures = (date.fromisoformat(day) if day else None, None if amount in (None, "-") else Decimal(amount))
    state = says == "deleted", says.startswith("determined")
    return DividendReport(notice.announced, time or "", reference, action, *state, code, *figures, _RECORDED)


class _Stock:
    """One stock's dividends, as the recorded notices tell them."""

    def __init__(self, state: ImportState, code: str, given: dict[str, DividendReport]) -> None:
        self._state, self._code, self._given = state, code, given
        self.actions: dict[str, Action] = {}
        self.unnumbered: set[str] = set()  # actions known only from notices that do not say their CARefNo
        self._action_of: dict[str, str] = {}  # by a report's number, or a notice's id
        self._reports: dict[str, DividendReport] = {}  # by the id of the notice
        self._latest: dict[str, n.Notice] = {}  # by the id of the first version

    def read_new_notices(self) -> None:
        family, archive = self._state.family, self._state.archive
        new: list[n.Notice] = []
        for first in family.timeline.notices.get(self._code, ()):
            name = family.notices.revised_by.get(self._latest[first].id) if first in self._latest else first
            while name:
                self._latest[first] = archive.recorded_notice(name).notice
                new.append(self._latest[first])
                name = family.notices.revised_by.get(name)
        for notice in sorted(new, key=lambda notice: archive.find_position(f"notice {notice.id}") or 0):
            if isinstance(notice, n.Dividend | n.DividendFinal) or notice.revises in self._reports:
                self._read(notice)

    def _read(self, notice: n.Notice) -> None:
        report = _noted(notice, self._code)
        if report is None and notice.id.startswith(JQUANTS_PREFIX):
            report = self._given.get(notice.id.removeprefix(JQUANTS_PREFIX))
        if report:
            report = report._replace(action=self.action_named(report))
            self.unnumbered.discard(report.action)
        else:
            report = self._as_report(notice)
        self._reports[notice.id], self._action_of[report.reference] = report, report.action
        self.actions[report.action] = self.actions.get(report.action, Action()).with_report(report)

    def _as_report(self, notice: n.Notice) -> DividendReport:
        """A user's own notice, or one of J-Quants' from a release that kept no note."""
        is_ours, number = notice.id.startswith(JQUANTS_PREFIX), notice.id.removeprefix(JQUANTS_PREFIX)
        reference = number if is_ours else f"notice {notice.id}"
        revised, is_final = self._reports.get(notice.revises or ""), isinstance(notice, n.DividendFinal)
        estimate = self.standing("dividend", notice.day()) if is_final else None
        earlier = revised or (estimate and self._reports.get(estimate.id))
        if is_ours and not earlier:
            self.unnumbered.add(reference)
        stands = isinstance(notice, n.Dividend | n.DividendFinal) and notice.code == self._code
        return DividendReport(
            max(notice.announced or date.min, earlier.announced if earlier else date.min),
            "" if is_ours or not earlier else "24:00",
            reference,
            earlier.action if earlier else reference,
            not stands,
            is_final,
            self._code,
            notice.day(),
            getattr(notice, "amount", None),
            _RECORDED,
        )

    def action_named(self, report: DividendReport) -> str:
        if report.action in self._action_of or report.action in self.actions:
            return self._action_of.get(report.action, report.action)
        if report.action != report.reference and (day := report.ex_date):
            # Notices with no note may be later reports of this action, if their numbers are higher than its first.
            near = [
                (abs(other - day), name)
                for name in self.unnumbered
                if (other := self.actions[name].ex_date) and (len(name), name) > (len(report.action), report.action)
            ]
            if near and min(near)[0] <= _MOVED_BY:
                self._action_of[report.action] = min(near)[1]
        return self._action_of.get(report.action, report.action)

    def standing(self, kind: str, day: date | None) -> n.Notice | None:
        found = (notice for notice in reversed(self._latest.values()) if notice.kind == kind)
        return next((notice for notice in found if notice.day() == day and notice.stock() == self._code), None)

    def action_of(self, notice: n.Notice) -> str:
        return self._reports[notice.id].action


class DividendFeed:
    def __init__(self, state: ImportState) -> None:
        self._state = state
        self._given = {report.reference: report for report in state.inputs.dividend_reports}
        self._stocks: dict[str, _Stock] = {}

    def notices(self, report: DividendReport) -> list[Fields]:
        """Give it the reports in order, and record each one's notices before the next."""
        state, name = self._state, JQUANTS_PREFIX + report.reference
        if earlier := state.archive.find_notice(f"notice {name}"):
            if earlier.note is None:
                self._mention_doubles(report)
            return [_again(earlier, report)]
        if not state.is_known(report.code) and not state.options.allow_unknown:
            return self._pass_over("of stocks that the ledger does not hold; --allow-unknown keeps them")
        if report.ex_date is None and not report.deleted:
            return self._pass_over("with no ex-date yet")
        stock = self._stock(report.code)
        named = report._replace(action=stock.action_named(report))
        before = stock.actions.get(named.action, Action())
        if before.reports and before.reports[-1].order > report.order:
            return self._pass_over("that a later report has replaced")
        changes = list(_changes(stock, named, before)) or _repeat(stock, named, before)
        if not changes:
            if report.deleted:
                return self._pass_over("that delete nothing")
            return self._pass_over("that forecast a dividend after its ex-date, or that a later report has replaced")
        common = {"announced": report.announced, "note": _note(report)}
        return [one | common | {"id": f"{name}-{at}" if at > 1 else name} for at, one in enumerate(changes, 1)]

    def _stock(self, code: str) -> _Stock:
        if code not in self._stocks:
            self._stocks[code] = _Stock(self._state, code, self._given)
        self._stocks[code].read_new_notices()
        return self._stocks[code]

    def _mention_doubles(self, report: DividendReport) -> None:
        """An earlier release could lose track of an action whose ex-date moved, and leave both dates standing."""
        stock = self._stock(report.code)
        action = stock.actions.get(stock.action_named(report), Action())
        left = stock.standing("dividend", report.ex_date)
        if left and left.id == JQUANTS_PREFIX + report.reference and action.ex_date not in (None, report.ex_date):
            moved = f"J-Quants moved that dividend to {action.ex_date}"
            self._state.inputs.notes.append(f"{left.id} still counts on {report.ex_date}, but {moved}; withdraw it")

    def _pass_over(self, which: str) -> list[Fields]:
        self._state.passed_over[f"J-Quants dividend reports {which}"] += 1
        return []


def _again(earlier: n.Notice, report: DividendReport) -> Fields:
    """The recorded notice, with whatever this report says otherwise, so that only that can conflict."""
    fields = {name: value for name, value in earlier if value is not None} | {"announced": report.announced}
    if noted := _noted(earlier, earlier.stock() or report.code):
        same = noted.code == report.code
        return fields | {"note": _note(report._replace(time=noted.time))} | ({} if same else {"code": report.code})
    return fields | ({} if report.deleted else {"code": report.code, "date": report.ex_date, "amount": report.amount})


def _changes(stock: _Stock, report: DividendReport, before: Action) -> Iterator[Fields]:
    after = before.with_report(report)
    days = sorted({one.ex_date for one in after.reports if one.ex_date})
    actions = stock.actions | {report.action: after}
    old, new = ({day: counting_reports(side.values(), day) for day in days} for side in (stock.actions, actions))
    for kind in ("dividend", "dividend_final"):
        gone, wanted = [], []
        for day in days:
            was, now, standing = old[day].get(kind), new[day].get(kind), stock.standing(kind, day)
            if now and (now != was or not standing):
                wanted.append(({"kind": kind, "code": report.code, "date": day, "amount": now.amount}, standing))
            elif standing and not now and (was or stock.action_of(standing) == report.action):
                gone.append(standing)
        for fields, standing in wanted:
            revised = standing or (gone.pop() if gone else None)  # a dividend that moves stays the same notice
            yield fields | {"revises": revised and revised.id}
        yield from ({"kind": "withdrawal", "revises": notice.id} for notice in gone)


def _repeat(stock: _Stock, report: DividendReport, before: Action) -> list[Fields]:
    """A report that changes nothing while another action counts for its day is kept, as that one may be deleted."""
    for day in filter(None, (before.ex_date, None if report.deleted else report.ex_date)):
        is_shared = any(one.ex_date == day for name, one in stock.actions.items() if name != report.action)
        standing = stock.standing("dividend", day)
        if is_shared and isinstance(standing, n.Dividend) and (report.deleted or _noted(standing, report.code)):
            figures = {"code": report.code, "date": day, "amount": standing.amount}
            return [figures | {"kind": "dividend", "revises": standing.id}]
    return []
