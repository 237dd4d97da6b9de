"""Records notices, each as the import reaches the day on which it was announced."""

from datetime import date
from typing import Any

from indexledger.adapters.store.register import action_name
from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import NoticeRecorded
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.remarks import warning
from indexledger.domain.values.business_days import DAY

from .corrections import free_id, standing_correction
from .jquants import DividendFeed
from .notice_checks import PASSIVE, doubts, notice_fault, revision_fault, validated
from .refusals import refuse_inapplicable
from .state import ImportState, described


class NoticeRecorder:
    """Records notices in order of announcement, between the days that the import closes.

    That gives the same ledger as daily imports would, and keeps few notices open at once.
    """

    def __init__(self, state: ImportState) -> None:
        self._state, self._family = state, state.family
        self._rows = state.inputs.notices
        self._reports = sorted(state.inputs.dividend_reports, key=lambda report: report.order, reverse=True)
        self._feed = DividendFeed(state)
        self._days = sorted({*self._rows, *(report.announced for report in self._reports)}, reverse=True)
        self._awaiting: dict[str, list[tuple[n.Notice, Source]]] = {}  # revisions, by the id that they revise
        self._refused: set[str] = set()
        self._open_before = set(self._family.notices.open)
        self._corrections: list[tuple[n.PriceCorrection, Source]] = []

    def release(self, until: date) -> None:
        while self._days and self._days[-1] <= until:
            day = self._days.pop()
            for row in sorted(self._rows.pop(day, ()), key=lambda row: row.values[row.names.index("id")]):
                self.take(row.fields(), row.source)
            while self._reports and self._reports[-1].announced <= day:
                report = self._reports.pop()
                for converted in self._feed.notices(report):
                    self.take(converted, report.source)

    def finish(self) -> None:
        state = self._state
        self.release(date.max)
        waiting = {notice.id for revisions in self._awaiting.values() for notice, _ in revisions}
        for target, revisions in self._awaiting.items():
            for notice, source in revisions if target not in self._refused else ():
                why = "which in turn revises no recorded notice" if target in waiting else "which is not a known notice"
                state.add_problem(source, f"{notice.id} revises {target}, {why}", "import the version that it revises")
        if state.problems:
            return
        for correction, source in self._corrections:
            if state.archive.find(f"closes {correction.date}") is None:
                state.add_problem(source, f"{correction.date} is not a closed day", "give the price in a prices file")
        if not state.options.what_if:  # which tries them on their own days
            refuse_inapplicable(state, self._family.notices.open.keys() - self._open_before)

    def take(self, fields: dict[str, Any], source: Source) -> None:
        if notice := validated(self._state, fields, source):
            waiting = [(notice, source)]
            while waiting:  # a loop, as a notice may have any number of versions
                waiting += reversed(self._consider(*waiting.pop()))
        else:
            self._refused.add(fields["id"])

    def _consider(self, notice: n.Notice, source: Source) -> list[tuple[n.Notice, Source]]:
        """Record the notice if it can be. Returns the revisions that were waiting for it."""
        state, archive = self._state, self._state.archive
        if earlier := archive.find_notice(f"notice {notice.id}"):
            if earlier == notice and not (state.options.correct and isinstance(notice, n.IndexList)):
                state.already_there["notices"] += 1
            elif isinstance(notice, n.IndexList):
                self._correct_list(notice, earlier, source)
            else:
                remedy = f"give a revision a new id, with {notice.id} in `revises`"
                versions = described(dict(earlier)), described(dict(notice))
                state.conflict(source, f"notice {notice.id}", f"notice {notice.id}", versions, remedy)
            return []
        revised = archive.find_notice(f"notice {notice.revises}") if notice.revises else None
        if notice.revises and revised is None:
            self._awaiting.setdefault(notice.revises, []).append((notice, source))
        elif fault := notice_fault(self._state, notice) or (revised and revision_fault(self._state, notice, revised)):
            self._refused.add(notice.id)
            state.add_problem(source, *fault, described(dict(notice)))
        else:
            self._record(notice, revised, source)
            return self._awaiting.pop(notice.id, [])
        return []

    def _correct_list(self, notice: n.IndexList, first: n.Notice, source: Source) -> None:
        """A table of members or of a review's result has no ids to revise by, so --correct makes the revision."""
        state = self._state
        latest = standing_correction(state, notice.id, type(notice)) or first
        if (latest.announced, latest.substance()) == (notice.announced, notice.substance()):
            state.already_there["notices"] += 1
        elif state.options.correct and not state.is_new(f"notice {latest.id}"):
            fields = {"id": free_id(state, notice.id), "revises": latest.id, "note": state.options.correct}
            self._consider(notice.model_copy(update=fields), source)
        else:
            remedy = "put all its rows in one file; if the recorded one was wrong, import that with --correct REASON"
            versions = described(dict(latest)), described(dict(notice))
            state.conflict(source, f"notice {latest.id}", f"notice {latest.id}", versions, remedy)

    def _record(self, notice: n.Notice, revised: n.Notice | None, source: Source) -> None:
        state, family = self._state, self._family
        announced, waiting = notice.announced, revised and family.notices.open.get(revised.id)
        if announced and isinstance(notice, n.CalendarNotice):
            announced = min(announced, notice.date - DAY)
        known = max(announced or date.min, state.closed_before or date.min, waiting.known if waiting else date.min)
        if revised and not waiting:  # what it revises has acted, perhaps within this import
            known = max(known, family.last_close or date.min)
        acts = (revised or notice).kind not in PASSIVE
        fact = NoticeRecorded.unchecked(notice=notice, known=None if known == date.min else known, acts=acts)
        twin = None if revised else state.archive.find_notice(action_name(notice))
        state.record(fact, source, "notices")
        if twin and twin.id not in family.notices.revised_by:
            message = f"{notice.id} looks like the same {notice.kind} as {twin.id}, and both will count; withdraw one"
            self._warn(notice, "duplicate_action", message, source)
        for kind, message in doubts(state, notice, revised):
            self._warn(notice, kind, message, source)
        if type(notice) is n.PriceCorrection:
            self._corrections.append((notice, source))

    def _warn(self, notice: n.Notice, kind: str, message: str, source: Source) -> None:
        self._state.calculator.emit(warning(notice.day(), kind, message, code=notice.stock(), notice=notice.id), source)
