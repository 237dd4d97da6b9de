"""Checks the hash chain, every decision and level, the caches, and the signatures and sources."""

import os
import re
import tempfile
from contextlib import closing, suppress
from itertools import chain, dropwhile, takewhile
from pathlib import Path
from typing import NamedTuple

import duckdb

from indexledger.access.collector import collector_paused
from indexledger.access.integrity import caches_ahead, cut_import
from indexledger.access.projection import Projections
from indexledger.access.repository import load
from indexledger.access.worker import WorkerLostError, is_wanted
from indexledger.adapters.signing import signers_file
from indexledger.adapters.store import snapshots
from indexledger.domain.errors import DamagedError, refusal
from indexledger.domain.events.log_entry import Head
from indexledger.projections.build.connections import DISK_ERRORS, in_memory, writer
from indexledger.restating.feed import discard_restated
from indexledger.results import Progress, Table, Verification, reported

from .caches import SnapshotCheck, check_projection
from .derivation import Derivation
from .differences import Difference
from .findings import Findings
from .rebuilding import Rebuilding, RebuildingInAWorker
from .second_opinion import second_opinion
from .signatures import check_signatures
from .sources import SourceCheck

_LONG = 8_000  # events: a few seconds' work, which repays starting a worker
_SMALL = 2_000  # events, whose tables are quicker to build in memory


class _Evidence(NamedTuple):
    signers: Path | None
    sources: SourceCheck | None


def verify(
    projections: Projections,
    upto: int | None,
    expected: str | None,
    progress: Progress,
    since: str | None = None,
    signers: str | os.PathLike[str] | None = None,
    sources: str | os.PathLike[str] | None = None,
) -> Verification:
    log = projections.log
    given = _Evidence(
        None if signers is None else signers_file(signers), None if sources is None else SourceCheck(sources)
    )
    if expected is not None and since is not None:
        raise refusal("--since checks its own hash, so --head adds nothing", "give one of the two")
    expected = since if expected is None else expected
    if expected is not None and not re.fullmatch("[0-9a-f]{16,64}", expected := expected.strip().lower()):
        raise refusal(f"{expected!r} is not a head hash", "give the hash that `verify` printed, or its first 16 digits")
    if not log.last_position():
        if ahead := caches_ahead(log):
            return Verification(0, "", (), (f"hash chain: {ahead}",), ())
        log.require()
    last = upto or log.last_position()
    with collector_paused():
        if since and expected:
            return _verify_since(projections, last, expected, given, progress)

        def from_the_first(beside: Rebuilding | RebuildingInAWorker) -> Verification:
            with closing(beside):
                return _verify(projections, Derivation(log, snapshots.empty()), last, expected, given, beside, progress)

        if log.address and is_wanted(is_long=last > _LONG):
            with suppress(WorkerLostError):
                return from_the_first(RebuildingInAWorker(log.address, last))
        if log.cache and last > _SMALL:
            with (
                suppress(OSError, *DISK_ERRORS),  # no room for a second projection on disk
                tempfile.TemporaryDirectory(prefix="indexledger-") as scratch,
                writer(Path(scratch) / "check.duckdb") as fresh,
            ):
                return from_the_first(Rebuilding(log, fresh))
        with in_memory() as fresh:
            return from_the_first(Rebuilding(log, fresh))


def _verify_since(
    projections: Projections, last: int, expected: str, given: _Evidence, progress: Progress
) -> Verification:
    """Takes on trust the events up to the import that ends at or before the hash, and the state that they gave."""
    log = projections.log
    try:
        earlier = dropwhile(lambda entry: not entry.hash.hex().startswith(expected), log.backwards(last))
        if (kept := next(earlier, None)) is None:
            later = takewhile(lambda entry: entry.position > last, log.backwards(log.last_position()))
            if any(entry.hash.hex().startswith(expected) for entry in later):
                raise refusal(f"{expected} is the hash of an event after --known-at", "give an earlier hash")
            return Verification(last, "", (), (_not_found(expected),), ())
        start = next((entry.position for entry in chain([kept], earlier) if entry.topic == "import.finished"), 0)
        for cached in (True, False):  # a wrong snapshot must not pass for a wrong decision
            derivation = Derivation(log, load(log, start, cached=cached))
            with in_memory() as fresh, closing(Rebuilding(log, fresh)) as beside:
                result = _verify(projections, derivation, last, expected, given, beside, progress)
            if not derivation.fault:
                break
    except DamagedError as error:
        return Verification(last, "", (), (f"hash chain: {error}",), ())
    return result


def _not_found(expected: str) -> str:
    return f"kept hash: no event has {expected}, so the tail was cut or the chain was rewritten"


def _verify(
    projections: Projections,
    derivation: Derivation,
    last: int,
    expected: str | None,
    given: _Evidence,
    beside: Rebuilding | RebuildingInAWorker,
    progress: Progress,
) -> Verification:
    """Check the events after the derivation's first state, up to `last`."""
    log, start = projections.log, derivation.state.head
    anchor = start.position if expected and start.hash.hex().startswith(expected) else None
    head, is_whole, ends, kept = start, True, [], SnapshotCheck(log)
    try:
        for entry in reported(log.read(start, last), "Verifying", last, progress):
            derivation.take(entry)
            beside.add(entry)
            anchor = entry.position if expected and entry.hash.hex().startswith(expected) else anchor
            head, is_whole = Head(entry.position, entry.hash), entry.topic == "import.finished"
            if is_whole:
                ends.append(entry)
            if given.sources:
                given.sources.take(entry)
            if entry.position in kept.positions:
                kept.compare(derivation.state._replace(head=head))
        beside.finish(head)
        lost = cut_import(log) or caches_ahead(log)
    except DamagedError as error:
        return Verification(last, "", (), (f"hash chain: {error}",), ())
    except (duckdb.ConversionException, duckdb.InvalidInputException):  # only a rewritten chain gets here
        return Verification(last, "", (), (f"derivation: {derivation.fault or 'an event has invalid figures'}",), ())
    found = Findings()
    passed, differences = found.passed, found.differences
    after = f" after event {start.position:,}, up to which all is taken on trust" if start.position else ""
    if lost:
        differences.append(f"hash chain: {lost}")
    else:
        passed.append(f"hash chain: {last - start.position:,} events{after}")
    if anchor:
        passed.append(f"kept hash: it is that of event {anchor:,}, and {last - anchor:,} events follow")
    elif expected:
        differences.append(_not_found(expected))
    if derivation.fault:
        differences.append(f"derivation: {derivation.fault}")
    elif is_whole:
        passed.append(f"derivation: {derivation.matched:,} decisions and publications follow from the facts")
    if not differences and not start.position and last == log.last_position():
        derivation.archive.month_ends.save(derivation.state._replace(head=head))
    if not differences and not start.position and is_whole:
        finding, holds = second_opinion(derivation, beside.restated(head))
        (passed if holds else differences).append(finding)
    if not differences:  # otherwise the caches are evidence, and are left as they are
        check_projection(projections, beside.tables(head), start.position, head, found)
        kept.mend(derivation.state._replace(head=head), found)
        if not start.position:  # their events may be numbered otherwise, so they cannot be compared row by row
            discard_restated(projections)
    # With nothing new since the kept hash, the head must still be signed.
    signatures = check_signatures(
        ends or [log.at(last)], given.signers, found, from_the_first=not start.position, log_end=log.last_position()
    )
    if given.sources:
        given.sources.report(found)
    earlier = Table(("edition", *Difference._fields), ((edition, *one) for edition, one in derivation.earlier))
    notes = (*derivation.notes, *found.notes)
    return Verification(last, head.hash.hex(), tuple(passed), tuple(differences), notes, earlier, signatures)
