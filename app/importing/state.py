"""The state of an import that is under way: the aggregate, its new events, its problems and its counts."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from indexledger.access.archive import Archive
from indexledger.adapters.readers.inputs import Inputs
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.adapters.store.spool import Spool
from indexledger.domain.calculator import Calculator
from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.errors import Problem
from indexledger.domain.events.base import Event
from indexledger.domain.events.decisions import DayOpened, MarketOpened
from indexledger.domain.events.facts import Fact
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.notices import Dividend, DividendFinal
from indexledger.domain.events.remarks import OF_ONE_CLOSE, WarningRaised
from indexledger.domain.rules.opening.market import opening_day
from indexledger.results import Table

from .closures import calendar_after
from .options import Options
from .outlook import Outlook

CORRECTION_PREFIXES = ("opening-", "start-")  # of the ids of the corrections that --correct makes
JQUANTS_PREFIX, YAHOO_PREFIX, JPX_PREFIX = "jq-", "yahoo-", "jpx-"
FEED_PREFIX = (JQUANTS_PREFIX, YAHOO_PREFIX)  # of the ids of notices made from a vendor's feed


class ImportState:
    def __init__(
        self, log: EventLog, snapshot: Snapshot, spool: Spool, inputs: Inputs, options: Options, today: date
    ) -> None:
        self.family, self.inputs, self.options, self.today = snapshot.family, inputs, options, today
        self.problems = inputs.problems
        self.closed_before = self.family.last_close
        self.spool = spool
        self.archive = Archive(log, snapshot.register, self.spool)
        self.calculator = Calculator(self.family, self.archive, self._keep)
        self.calendar = calendar_after(self.family, (row for rows in inputs.notices.values() for row in rows))
        self.recorded: Counter[str] = Counter()
        self.already_there: Counter[str] = Counter()
        self.passed_over: Counter[str] = Counter()
        self.warnings: list[tuple[WarningRaised, Source | None]] = []
        self.days_closed: list[date] = []
        self.outlook = Outlook(self.family) if options.dry_run else None
        self.definitions: dict[str, Definition] = {}  # as this import will leave them
        self.unnamed: set[Source] = set()  # the holdings files that do not name their index
        self.file_names: dict[Source, str] = {}  # of a table that was joined from several
        self.named_codes = {code for code, stock in self.family.stocks.items() if stock.name}
        self.reasons = options.accepted_closes()
        self.accepted = set(self.reasons)

    def _keep(self, event: Event, source: Source | None) -> None:
        if self.outlook:
            self.outlook.note(event)
        if type(event) is WarningRaised:
            if event.kind == "not_held" and (self.options.allow_unknown or self._is_from_a_feed(event)):
                self.passed_over[
                    "splits and dividends of stocks that the ledger does not hold, which are kept in case it comes to"
                ] += 1
                return
            if event.kind == "not_applied" and self._is_ordinary_in_a_feed(event):
                return
            if self.is_accepted(event):
                reason = self.reasons[event.code, event.date or date.min]
                why = f": {reason}" if reason else ""
                event = event.model_copy(update={"message": f"{event.message} (accepted with --accept{why})"})
            self.warnings.append((event, source))
        elif type(event) is MarketOpened or (type(event) is DayOpened and event.settled):
            taken = (notice for notice, outcome in event.settled.items() if outcome == "in opening figures")
            in_opening = sum(not notice.startswith(CORRECTION_PREFIXES) for notice in taken)
            self.passed_over["notices that were due by the opening, as being in its figures"] += in_opening
        self.archive.note(event, self.spool.add(event, source))

    def is_accepted(self, found: WarningRaised) -> bool:
        return found.kind in OF_ONE_CLOSE and (found.code, found.date) in self.accepted

    def _is_from_a_feed(self, found: WarningRaised) -> bool:
        return found.notice.startswith(FEED_PREFIX) or found.code not in self.family.codes.known

    def _is_ordinary_in_a_feed(self, found: WarningRaised) -> bool:
        """Whether a notice that does nothing was made from a row that its vendor is right to give."""
        if found.notice.startswith(f"{JPX_PREFIX}delisting-"):
            self.passed_over["of JPX's delistings of stocks that the ledger does not hold on the day"] += 1
            return True
        # For months, reports determine dividends that went ex before the opening. Later estimates may draw on them.
        notice = self.archive.find_notice(f"notice {found.notice}") if found.notice.startswith(JQUANTS_PREFIX) else None
        return isinstance(notice, Dividend | DividendFinal) and notice.date <= (opening_day(self.family) or date.min)

    def files(self) -> list[dict[str, str]]:
        return [{"file": file.file, "sha256": file.sha256} for file in self.inputs.files]

    def notes(self) -> tuple[str, ...]:
        passed_over = (f"passed over {count:,} {what}" for what, count in self.passed_over.items() if count)
        return (*self.inputs.notes, *passed_over)

    def is_new(self, name: str) -> bool:
        """Whether this import recorded the fact of that name."""
        return (self.archive.find_position(name) or 0) > self.spool.head.position

    def record(self, fact: Fact, source: Source | None, what: str, count: int = 1) -> None:
        self.calculator.accept(fact, source)
        self.recorded[what] += count

    @property
    def unknown_code_remedy(self) -> str:
        if self.family.start is None or self.closed_before is None:
            return "correct it, or import the stock's securities row or listing"
        if self.family.statements.from_weights:
            return "correct it, or import the stock's listing, or a holdings file that has it"
        return "correct it, or import the stock's listing, or its opening securities row with --correct REASON"

    def is_known(self, code: str) -> bool:
        return code in self.family.codes.known or code in self.inputs.new_codes

    def add_problem(
        self, source: Source | None, cause: str, remedy: str, excerpt: str = "", *, conflict: bool = False
    ) -> None:
        file, row = (source.file, source.row) if source else ("", None)
        self.problems.add(Problem(cause, remedy, file, row, excerpt, conflict))

    def conflict(self, source: Source, name: str, what: str, versions: tuple[str, str], remedy: str) -> None:
        """Refuse other content under a recorded name, showing both versions."""
        first = self.archive.source(name)
        place = f" (from {first.file}{f', row {first.row}' if first.row else ''})" if first else ""
        excerpt = f"recorded: {versions[0]}\nthis one: {versions[1]}"
        self.add_problem(
            source, f"{what} is already recorded{place}, with other content", remedy, excerpt, conflict=True
        )


def warning_table(warnings: Iterable[WarningRaised]) -> Table:
    columns = ("date", "kind", "code", "index_id", "notice", "message")
    return Table(columns, ([getattr(found, name) or None for name in columns] for found in warnings))


def described(fields: dict[str, object]) -> str:
    def text(value: object) -> str:
        return " ".join(map(str, value)) if isinstance(value, tuple) else str(value)

    return ", ".join(f"{name}={text(value)}" for name, value in fields.items() if value not in (None, "", ()))[:600]
