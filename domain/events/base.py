"""What every event has: a topic, and columns that are unpacked as it is read."""

from functools import cache
from typing import Annotated, Any, ClassVar, Self

from pydantic import PlainValidator

from indexledger.domain.values.columns import Ints, unpack
from indexledger.domain.values.fields import Frozen


def _column(value: Any) -> Any:
    return unpack(value) if isinstance(value, str) else value


Column = Annotated[Ints, PlainValidator(_column)]
_NO_EXTRAS = {"__pydantic_extra__": None, "__pydantic_private__": None}


@cache
def _names(kind: type[Frozen]) -> set[str]:
    return set(kind.model_fields)


class Event(Frozen):
    TOPIC: ClassVar[str]

    @classmethod
    def unchecked(cls, **fields: Any) -> Self:
        """Makes an event without validating it. Give the fields in the class's order, which is the stored one."""
        event = object.__new__(cls)
        event.__setstate__({"__dict__": fields, "__pydantic_fields_set__": _names(cls), **_NO_EXTRAS})
        return event

    @property
    def topic(self) -> str:
        return self.TOPIC
