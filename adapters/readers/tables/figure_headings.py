"""Headings of other people's figures, which may end in a unit or a translation in brackets."""

import re
from collections.abc import Mapping

from indexledger.adapters.readers.cells import tidy

from .units import without_unit
from .vocabulary import column_named

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_FILLER = re.compile(r"単位|円|株|\b(yen|jpy|shares|quantity|number|no|points?|in|of)\b|s\b|[\W_]")
_POWERS = {"": 0, "千": 3, "万": 4, "百万": 6, "億": 8, "十億": 9, "兆": 12, "thousand": 3, "000": 3, "million": 6}
_POWERS |= {"mil": 6, "mn": 6, "billion": 9, "bil": 9, "bn": 9, "trillion": 12}


def spellings(headings: Mapping[str, str]) -> dict[str, str]:
    return {word: name for name, words in headings.items() for word in (name.replace("_", ""), *words.split())}


def bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", tidy(heading).lower()))


def name_and_unit(heading: str, known: Mapping[str, str]) -> tuple[str | None, str]:
    """A column's name, by `known` or else by the common vocabulary, and the unit that its heading gives."""
    text = tidy(heading).lower()
    unit = _UNIT.search(text)
    for words, given in ((text, ""), *([(text[: unit.start()], unit[1])] if unit else [])):
        if "(" in words and "配当込み" not in words:
            continue
        if name := known.get(re.sub(r"[\W_]", "", words)) or column_named(words):
            return name, given or words.removeprefix(without_unit(words))
    return None, unit[1] if unit else ""


def power_named(unit: str) -> int | None:
    """The power of ten that a unit stands for. None if it is no multiple of yen or shares."""
    return None if "%" in unit else _POWERS.get(_FILLER.sub("", unit))
