"""How much of a change in BMV came from files, from notices, and from rules such as reviews."""

from collections.abc import Iterable
from decimal import Decimal

from indexledger.domain.values.arithmetic import grouped, rounded

ORIGINS = ("file", "notice", "rule")  # as `origin_of` gives them in SQL


def origin_note(what: str, sums: Iterable[Decimal]) -> str:
    files, notices, rules = (grouped(rounded(one, 2) + 0) for one in sums)
    return f"Of {what}, {files} came from files, {notices} from notices and {rules} from rules such as reviews."
