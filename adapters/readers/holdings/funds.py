"""Which ETF a file is of, and which index that ETF follows."""

import re
from pathlib import PurePath

from indexledger.adapters.readers.cells import tidy
from indexledger.domain.catalogue.parts import TOPIX

INDEX_OF = {
    **dict.fromkeys(("1305", "1306", "1308", "1475"), TOPIX),
    "2516": "growth250",
    "1551": "standard-top20",
    "1563": "growth-core",
}
# Codes start at 1300, which tells them from a month and day. MAXIS puts 18 before the code, and ICE "tsepcf" after it.
_CODE = re.compile(r"(?<![0-9A-Z])(?:18)?((?:1[3-9]|[2-9]\d)\d[0-9A-Z])(?:[TO]SEPCF|(?![0-9A-Z]))")
_YEAR = re.compile(r"19[89]\d|20[0-4]\d")
_TIME = re.compile(r"(?:\d{8}|\d{4}-\d\d-\d\d)[-_ T]\d{4}(?:\d\d)?(?!\d)")


def fund_in_name(name: str) -> str:
    """1475 for 1475_holdings.csv. Empty unless the name gives one code that can be neither a year nor a time."""
    file = PurePath(tidy(name).upper().partition(" [")[0]).name
    codes = {code for code in _CODE.findall(_TIME.sub("", file)) if not _YEAR.fullmatch(code)}
    return codes.pop() if len(codes) == 1 else ""
