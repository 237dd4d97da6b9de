"""Turns what callers pass to `Ledger` into dates, codes and times, or refuses it."""

import inspect
import operator
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import wraps
from typing import Any, SupportsIndex, TypeVar

from indexledger.adapters.times import in_local_time
from indexledger.domain.errors import refusal
from indexledger.domain.values.codes import parse_code

Day = date | str | None
Indices = str | Sequence[str] | None
_Class = TypeVar("_Class", bound=type)
Moment = datetime | date | str | SupportsIndex | None


def as_date(value: Day) -> date | None:
    if value is None or type(value) is date:
        return value
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        from indexledger.adapters.readers.cells import parse_date

        try:
            return parse_date(str(value))
        except ValueError as error:
            raise refusal(str(error), "give a date such as 2024-03-28") from None


def as_code(value: str | int | None) -> str | None:
    try:
        return None if value is None else parse_code(str(value))
    except ValueError as error:
        raise refusal(str(error), "give a code") from None


def as_indices(value: Indices) -> list[str]:
    """Empty for every index."""
    names = [] if value is None else [value] if isinstance(value, str) else list(value)
    if value is not None and not (names and all(isinstance(name, str) for name in names)):
        raise refusal(f"`index` is {value!r}, not a list of index ids", "give one id or more, or None for all")
    return names


def as_tax(value: Decimal | float | str) -> Decimal:
    text = unicodedata.normalize("NFKC", f"{value:f}" if isinstance(value, Decimal) else str(value)).strip()
    found = re.fullmatch(r"(\d{1,3}(?:\.\d{0,30})?|\.\d{1,30}) ?(%?)", text)
    if found and (rate := Decimal(found[1] + "e-2" * len(found[2]))) <= 1:
        return rate
    if found and not found[2] and rate <= 100:
        raise refusal(f"a tax rate of {text} is over 100%", f"give {text}% or {Decimal(found[1] + 'e-2')}")
    raise refusal(f"{text!r} is not a tax rate", "give one from 0 to 100%, as 15.315% or 0.15315")


def as_moment(value: Any) -> int | datetime:
    """An event's position, or a time in UTC. A time without an offset is this machine's; a date is that day's end."""
    if isinstance(value, str) and value.isascii() and value.strip().isdigit() and len(value) < 20:
        return int(value)
    if hasattr(value, "__index__") and not isinstance(value, bool):
        with suppress(TypeError):
            return operator.index(value)
    try:
        text = str(value).strip()  # which serves for pandas' and NumPy's times too
        if len(text) == 10:
            return _in_utc(in_local_time(datetime.combine(date.fromisoformat(text), time.max)))
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is None and (moment := in_local_time(moment)).utcoffset():
            warnings.warn(
                f"{text} has no time zone, so it is taken as this machine's time, UTC{moment:%z}. "
                "`recorded_at` is in UTC: use `recorded_at_tz`, or add Z.",
                stacklevel=2,
            )
        return _in_utc(moment)
    except ValueError:
        raise refusal(f"{value!r} is neither a time nor a position", "give 2024-03-28T18:00+09:00, or 1234") from None


def _in_utc(moment: datetime) -> datetime:
    """The end of 9999-12-31 in New York is past the last time that there is."""
    return min(max(moment, datetime.min.replace(tzinfo=UTC)), datetime.max.replace(tzinfo=UTC)).astimezone(UTC)


_TEXT, _PATH = ((str,), "text"), ((str, os.PathLike), "a path")
_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    **dict.fromkeys(
        ("index", "query", "table", "id", "notice", "kind", "head", "since", "correct", "actor", "format"), _TEXT
    ),
    "by": _TEXT,
    **dict.fromkeys(("location", "file", "keep_sources", "signers"), _PATH),
    "out": ((str, os.PathLike), "a path or an open file"),
    "progress": ((Callable,), "a function"),  # type: ignore[dict-item]
    "on_error": ((Callable,), "a function"),  # type: ignore[dict-item]
    "ticks": ((Iterable,), "an iterable of ticks"),
    "indices": ((list, tuple, set, frozenset), "a list of index ids"),
    "seconds": ((int, float), "a number"),
    **dict.fromkeys(("max_rows", "after", "imports"), ((SupportsIndex,), "a whole number")),
}


def checked_arguments(cls: _Class) -> _Class:
    """Make each public method refuse an argument of the wrong type, which would otherwise fail somewhere obscure."""
    for name, method in list(vars(cls).items()):
        if inspect.isfunction(method) and (name == "__init__" or not name.startswith("_")):
            setattr(cls, name, _checked(method))
        elif isinstance(method, classmethod):
            setattr(cls, name, classmethod(_checked(method.__func__)))
    return cls


def _checked(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def checked(*args: Any, **kwargs: Any) -> Any:
        signature = inspect.signature(method)
        for name, value in signature.bind(*args, **kwargs).arguments.items():
            kinds, wanted = _TYPES.get(name, ((object,), ""))
            if signature.parameters[name].annotation == Indices:
                kinds, wanted = (str, list, tuple), "text or a list"
            optional = value is None and signature.parameters[name].default is None
            if isinstance(signature.parameters[name].default, bool) and isinstance(value, str):  # "no" would be true
                raise refusal(f"`{name}` is text, not True or False", "give True or False")
            if not (isinstance(value, kinds) or optional or (name == "out" and hasattr(value, "write"))):
                raise refusal(f"`{name}` is {type(value).__name__}, not {wanted}", f"give {wanted}")
        return method(*args, **kwargs)

    return checked
