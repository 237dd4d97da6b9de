"""`verify --signers`: who signed each import."""

from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from indexledger.adapters import signing
from indexledger.adapters.store import mapper
from indexledger.domain.events.log_entry import LogEntry
from indexledger.domain.events.signatures import signature_of, signed_text
from indexledger.results import Table

from .findings import Findings


class _Import(NamedTuple):
    number: int | None  # not known where the earlier events are not read
    position: int
    status: str  # "signed", "covered", "unsigned", "unknown key" or "bad"
    signer: str | None = None
    key: str | None = None


def check_signatures(
    ends: list[LogEntry], signers: Path | None, found: Findings, *, from_the_first: bool, log_end: int
) -> Table:
    """`ends` has the last event of each import. Gives a row for each."""
    if signers is None:
        if count := sum(signature_of(entry) is not None for entry in ends):
            found.notes.append(f"The signatures of {count:,} import(s) were not checked. To do so, give --signers.")
        return Table(_Import._fields, ())
    with ThreadPoolExecutor(4) as pool:  # each takes two runs of ssh-keygen
        rows = list(pool.map(lambda entry: _checked(entry, signers), ends))
    is_covered = False
    for at, row in reversed(list(enumerate(rows))):
        is_covered |= row.status == "signed"
        status = "covered" if is_covered and row.status == "unsigned" else row.status
        rows[at] = row._replace(number=at + 1 if from_the_first else None, status=status)
    can_be_signed = rows[-1].status == "unsigned" and rows[-1].position == log_end
    remedy = ". To vouch for that, the keeper can import the last file again with --sign KEY" if can_be_signed else ""
    groups: dict[tuple[str, str | None, str | None], list[_Import]] = {}
    for row in rows:
        groups.setdefault((row.status, row.signer, row.key), []).append(row)
    for (status, signer, key), group in groups.items():
        finding = {
            "signed": f"signed by {signer} with {key}",
            "covered": "not signed, and only covered by a later signature",
            "unsigned": f"not signed, and no good signature follows up to event {rows[-1].position:,}{remedy}",
            "unknown key": f"signed with {key}, which {signers.name} does not allow, or not at that time",
            "bad": "a bad signature: it is not of these events, so they or it were changed",
        }[status]
        lines = found.passed if status in ("signed", "covered") else found.differences
        lines.append(f"signatures: {_named(group)}: {finding}")
    return Table(_Import._fields, rows)


def _checked(entry: LogEntry, signers: Path) -> _Import:
    if (signature := signature_of(entry)) is None:
        return _Import(None, entry.position, "unsigned")
    key, signer = signing.check(signed_text(entry), signature, signing.IMPORTS, signers, mapper.recorded_at(entry))
    status = "signed" if signer else "unknown key" if key else "bad"
    return _Import(None, entry.position, status, signer or None, key or None)


def _named(rows: list[_Import]) -> str:
    noun = "imports" if rows[1:] else "import"
    if not (numbers := [row.number for row in rows if row.number]):
        return f"the {noun} ending at event {', '.join(str(row.position) for row in rows)}"
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return f"{noun} {', '.join(f'{run[0]} to {run[-1]}' if run[1:] else str(run[0]) for run in runs)}"
