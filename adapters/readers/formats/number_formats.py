"""The power of ten in which a number format shows its cell: 3 for thousands, -2 for per cent."""

import re

from indexledger.adapters.readers.tables.units import PERCENT

BUILT_IN = {9: PERCENT, 10: PERCENT}  # 0% and 0.00%
VARIES = 99  # by the figure's size, so it agrees with no heading
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_DRAWN_POINT = re.compile(r'[0#?](?:"\."|[\\!]\.)([0#?]+)')  # 0"."0, is how Excel is made to show 万
_COMMAS = re.compile(r"[0#?.](,+)(?![0#?,])")


def power_shown(code: str) -> int:
    if "%" in _LITERAL.sub("", code):
        return PERCENT
    marked = _DRAWN_POINT.sub(lambda point: "\0" * len(point[1]) + "0", code)
    powers = [
        section.count("\0") + 3 * sum(map(len, _COMMAS.findall(section)))
        for section in _LITERAL.sub("", marked).split(";")
    ]
    return VARIES if re.search(r"\[[<>]", code) and len(set(powers)) > 1 else powers[0]
