"""The notices that --correct records. Each corrects one thing, and revises the last correction of it."""

from collections.abc import Iterator
from itertools import count
from typing import Any, TypeVar

from indexledger.domain.events import notices as n
from indexledger.domain.events.facts import NoticeRecorded
from indexledger.domain.events.log_entry import Source

from .state import ImportState

_Correction = TypeVar("_Correction", bound=n.Notice)


def _ids(stem: str) -> Iterator[str]:
    return (stem if number == 1 else f"{stem}-{number}" for number in count(1))


def standing_correction(state: ImportState, stem: str, kind: type[_Correction]) -> _Correction | None:
    for name in _ids(stem):
        notice = state.archive.find_notice(f"notice {name}")
        if notice is None:
            break
        if isinstance(notice, kind) and name not in state.family.notices.revised_by:
            return notice
    return None


def free_id(state: ImportState, stem: str) -> str:
    return next(name for name in _ids(stem) if state.archive.find_position(f"notice {name}") is None)


def record_correction(
    state: ImportState, stem: str, kind: type[n.Notice], revised: n.Notice | None, source: Source, **fields: Any
) -> None:
    notice = kind.model_validate(
        fields | {"id": free_id(state, stem), "revises": revised and revised.id, "note": state.options.correct}
    )
    acts = kind in (n.OpeningCorrection, n.StartCorrection)
    state.record(NoticeRecorded(notice=notice, known=state.closed_before, acts=acts), source, "notices")
