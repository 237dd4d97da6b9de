"""The course of an import."""

import os
import sqlite3
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from indexledger.access.collector import collector_paused
from indexledger.access.integrity import require_intact, set_caches_aside
from indexledger.access.projection import published_file
from indexledger.access.repository import load
from indexledger.adapters.readers.cells import TOKYO
from indexledger.adapters.readers.formats.text import refuse_undecoded
from indexledger.adapters.readers.inputs import Inputs
from indexledger.adapters.signing import Key, chosen_key
from indexledger.adapters.sources import SourceFolder
from indexledger.adapters.store import mapper, snapshots
from indexledger.adapters.store.chain import newer_format
from indexledger.adapters.store.log import EventLog
from indexledger.adapters.store.memory import ExtendedLog
from indexledger.adapters.store.snapshots import Snapshot
from indexledger.adapters.store.spool import Spool
from indexledger.domain.aggregate.coverage import coverage
from indexledger.domain.edition import EDITION, RELEASE
from indexledger.domain.errors import NotFoundError, refusal
from indexledger.domain.events.log_entry import Stamp
from indexledger.domain.events.remarks import ImportFinished, warning
from indexledger.domain.events.signatures import named_key
from indexledger.domain.values.arithmetic import exact
from indexledger.results import ImportReport, Progress

from .days import DayCloser
from .delistings import add_delistings
from .factors import take_splits
from .idle_rows import warn_of_failed_tickers
from .keeping import check_folder, keep_sources
from .newcomers import check_newcomers, unheld_by_late_files
from .notices import NoticeRecorder
from .opening_figures import record_figures
from .options import Options
from .pages import check_pages
from .refusals import note_unused_acceptances, refuse_suspect_data
from .signing import key_of_head, signed, signing_notes
from .split_adjusted import SplitAdjusted
from .spools import open_spool
from .state import ImportState, warning_table

_LONG, _NOTICE_COST = 2_000_000, 300  # in closes: a few seconds' work, which repays starting a worker
_CLOCK_SLACK = timedelta(seconds=5)  # by which the machines of a team may differ


@exact
def run_import(
    log: EventLog,
    things: Sequence[Any],
    options: Options,
    actor: str,
    progress: Progress,
    sign: Key = None,
    keep_in: str | os.PathLike[str] | None = None,
) -> ImportReport:
    if options.correct is not None and not options.correct.strip():
        raise refusal("a correction needs its reason", 'give one, as --correct "vendor resent the file"')
    refuse_undecoded("the actor", actor)
    refuse_undecoded("an option", " ".join(options.as_flags()))
    key = None if options.dry_run and sign is None else chosen_key(sign)  # a dry run checks only a key that is named
    folder = None if keep_in is None else SourceFolder(keep_in)
    if keep_in == "":
        raise refusal("--keep-sources names no folder", "give one, or leave the option out")
    if folder:
        check_folder(folder, things)
    with (
        collector_paused(),
        Inputs(options.columns, split_adjusted=options.split_adjusted) as inputs,
        ExitStack() as stack,
    ):
        snapshot = _load_if_intact(log)  # a ledger that cannot be used should say so before large files are read
        inputs.read(things, lambda done, total: progress("Reading files", done, total))
        if log.last_position() != snapshot.head.position:
            snapshot = load(log)
        if snapshot.family.edition > EDITION:
            raise newer_format(f"The last import was decided by edition {snapshot.family.edition} of the rules")
        projects = bool(log.cache) and not snapshot.head.position and not options.dry_run
        is_long = (
            not options.dry_run and inputs.prices.count + _NOTICE_COST * sum(map(len, inputs.notices.values())) > _LONG
        )
        spool = stack.enter_context(closing(open_spool(snapshot.head, projects=projects, is_long=is_long)))
        state = ImportState(log, snapshot, spool, inputs, options, datetime.now(TOKYO).date())
        _record(state, progress)
        if options.dry_run:
            inputs.notes += ["a dry run signs nothing and keeps no sources"] if key or folder else []
            return _report(state)
        stamp = _stamp(state, log, actor, key)
        if folder:
            keep_sources(folder, inputs)
        if stamp:
            progress("Storing events", 0, 1)
            if not snapshot.head.position:
                inputs.notes += set_caches_aside(log)
            log.append_rows(batch for batch, _ in spool.rows(stamp))
            log.checkpoints.save(snapshots.packed(stored := snapshot._replace(head=spool.head)))
            state.archive.month_ends.save(stored)
            if built := spool.projection():
                with suppress(sqlite3.Error, OSError):  # it is then built from the stored events
                    published_file(log).adopt(built)
        return _report(state, stamp)


def _load_if_intact(log: EventLog) -> Snapshot:
    """The check is mostly DuckDB starting, which needs no Python."""
    if not log.last_position():
        return snapshots.empty()
    with ThreadPoolExecutor(1) as beside:
        check = beside.submit(require_intact, log)
        try:
            return load(log)
        finally:
            check.result()


@exact
def suppose(
    log: EventLog, position: int, things: Sequence[Any], options: Options, actor: str, progress: Progress
) -> tuple[ExtendedLog, ImportState]:
    """Checks a what-if's files as an import's. Their events follow those of `log` up to `position`, in memory."""
    refuse_undecoded("the actor", actor)
    refuse_undecoded("an option", " ".join(options.as_flags()))
    with collector_paused(), Inputs(options.columns) as inputs:
        inputs.read(things, lambda done, total: progress("Reading files", done, total))
        snapshot, extended = load(log, position), ExtendedLog(log, position)
        if snapshot.family.edition > EDITION:
            raise newer_format(f"The last import was decided by edition {snapshot.family.edition} of the rules")
        if not (snapshot.family.start and (last := snapshot.family.last_close)):
            raise NotFoundError("The ledger has closed no day yet, so it has no history to replay.")
        if later := [day for day in inputs.prices.days() if day > last]:
            source = inputs.prices.source(inputs.prices.rows(later[0])[0])
            remedy = "leave out the later rows; or import them first, or try them with `import --dry-run`"
            raise refusal(f"a what-if ends at the last close, {last}, and this is {later[0]}", remedy, source.file)
        with closing(Spool(snapshot.head)) as spool:
            state = ImportState(extended, snapshot, spool, inputs, options, datetime.now(TOKYO).date())
            _record(state, progress)
            now = max(datetime.now(UTC), mapper.recorded_at(log.at(position)) + timedelta(microseconds=1))
            extended.append(spool.sealed(Stamp(now, actor, bytearray())))
        return extended, state


def _record(state: ImportState, progress: Progress) -> None:
    downloads = SplitAdjusted(state)
    downloads.undo()
    record_figures(state)
    downloads.add_notices()
    if state.options.take_splits:
        take_splits(state)
    add_delistings(state)
    check_pages(state)
    recorder, newcomers = NoticeRecorder(state), unheld_by_late_files(state)
    DayCloser(state, recorder).close_all(progress)
    warn_of_failed_tickers(state)
    recorder.finish()
    check_newcomers(state, newcomers)
    note_unused_acceptances(state)
    if state.options.strict:
        refuse_suspect_data(state)
    state.problems.raise_if_any()


def _stamp(state: ImportState, log: EventLog, actor: str, key: Path | None) -> Stamp | None:
    """None if there is nothing to record. A signature for an unsigned head is enough."""
    spool, last = state.spool, state.spool.head.position
    is_new, earlier_key = spool.position > last, key_of_head(log, last)
    state.inputs.notes += signing_notes(has_key=bool(key), earlier_key=earlier_key, is_first=not last, is_new=is_new)
    if not is_new and not (key and last and not earlier_key):
        return None
    summary = ", ".join(f"{what} {count}" for what, count in state.recorded.items()) if is_new else "a signature only"
    stamp = Stamp(_finish(state, log, summary), actor, bytearray(spool.head.hash))
    return signed(stamp, spool, key) if key else stamp


def _finish(state: ImportState, log: EventLog, summary: str) -> datetime:
    """Record the import itself. Whatever the clock says, its time is after the last import's, to keep the order."""
    now = stamp = datetime.now(UTC)
    if last := state.spool.head.position:
        stamp = max(now, mapper.recorded_at(log.at(last)) + timedelta(microseconds=1))
    if stamp - now > _CLOCK_SLACK:
        message = (
            f"This machine's clock says {now:%Y-%m-%d %H:%M:%S} UTC, but the last import is stamped "
            f"{stamp:%Y-%m-%d %H:%M:%S}, so one of the two is wrong. This import is stamped just after that one, "
            "and keeps the machine's own time as `clock_time`."
        )
        state.calculator.emit(warning(None, "clock", message))
    finished = ImportFinished(
        files=state.files(),
        options=state.options.as_flags(),
        summary=summary,
        release=RELEASE,
        edition=EDITION,
        clock=None if stamp == now else now.isoformat(timespec="microseconds"),
    )
    state.calculator.emit(finished)
    return stamp


def _report(state: ImportState, stamp: Stamp | None = None) -> ImportReport:
    head = state.spool.head
    report = ImportReport(
        dict(+state.recorded),
        dict(+state.already_there),
        tuple(state.days_closed),
        warning_table(found for found, _ in state.warnings),
        state.notes(),
        head.position,
        head.hash.hex(),
        state.options.dry_run,
        coverage(state.family, state.calculator.calendar()),
        *((state.outlook.levels(), state.outlook.bmv_steps()) if state.outlook else ()),
    )
    return replace(report, signing_key=named_key(stamp.signature)) if stamp and stamp.signature else report
