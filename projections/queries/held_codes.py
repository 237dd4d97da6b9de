"""What became of the codes that a fund may hold, though no index has them."""

from datetime import date

from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TOPIX

from .view import View

_LATEST = """SELECT * FROM raw.stocks WHERE known(position) AND date <= $1
    QUALIFY position = max(position) OVER (PARTITION BY code)"""


def new_codes(view: View, day: date) -> dict[str, str]:
    """The code on that day of each constituent's former code, unless another stock has taken the former one."""
    changes = view.rows(
        """SELECT any_value(code) FILTER (shares_change < 0) AS old, any_value(code) FILTER (shares_change > 0) AS new
        FROM raw.adjustments WHERE known(position) AND kind = 'code_change' AND date <= $1
        GROUP BY date, notice HAVING old != new ORDER BY date, min(step)""",
        day,
    )
    codes: dict[str, str] = {}
    for old, new in changes:
        codes = {former: new if now == old else now for former, now in codes.items()} | {old: new}
    unused = {code for (code,) in view.rows(f"SELECT code FROM ({_LATEST}) WHERE delisted", day)}
    return {old: new for old, new in codes.items() if old in unused and old != new}


def awaiting_a_close(view: View, index: str, day: date) -> set[str]:
    """The stocks of TOPIX's weight file that are left out of this index until they have a close."""
    rows = view.rows(f"SELECT code, sector, tier FROM ({_LATEST}) WHERE unpriced IS NOT NULL AND NOT delisted", day)
    return {code for code, *place in rows if _would_hold(index, *place)}


def _would_hold(index: str, sector: str, tier: str) -> bool:
    """Whether a member of TOPIX belongs in this index."""
    rules = CATALOGUE.get(index)
    if rules and rules.tiers:
        return tier in rules.tiers
    if rules and rules.part_of:
        return rules.takes_sector(sector) and _would_hold(rules.part_of, sector, tier)
    return index == TOPIX
