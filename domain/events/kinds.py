"""Finds the class of a notice from its `kind`."""

from typing import Any, get_args

from .notices import Notice, OpeningCorrection, StartCorrection


def _kinds(base: type[Notice]) -> dict[str, type[Notice]]:
    found = dict.fromkeys(get_args(base.model_fields["kind"].annotation), base)
    for child in base.__subclasses__():
        found |= _kinds(child)
    return found


STORED_KINDS = _kinds(Notice)
KINDS = {
    kind: cls for kind, cls in STORED_KINDS.items() if cls not in (OpeningCorrection, StartCorrection)
}  # for users


_FIELDS_GIVEN: dict[tuple[str, ...], set[str]] = {}


def notice_from(fields: dict[str, Any] | Notice) -> Notice:
    if not isinstance(fields, dict):  # asking pydantic whether it is a Notice is slow, and it is asked of every one
        return fields
    notice = STORED_KINDS[fields["kind"]].model_validate(fields)
    # This set is half of a notice's memory, and the restated view holds every notice. Like notices share one.
    given = _FIELDS_GIVEN.setdefault(tuple(fields), notice.__pydantic_fields_set__)
    object.__setattr__(notice, "__pydantic_fields_set__", given)
    return notice
