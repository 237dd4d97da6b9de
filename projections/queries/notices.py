"""Notices and their versions."""

from indexledger.domain.errors import NotFoundError
from indexledger.domain.values.business_days import Calendar, Closure

from .view import Answer, View


def chain(view: View, notice: str) -> list[str]:
    """Every version of a notice, oldest first."""
    if not view.value("SELECT 1 FROM raw.notices WHERE id = ? AND known(position)", notice):
        raise NotFoundError(f"There is no notice {notice!r}.")
    earlier = dict(view.rows("SELECT id, revises FROM raw.notices WHERE revises IS NOT NULL AND known(position)"))
    later, versions = {old: new for new, old in earlier.items()}, [notice]
    while versions[0] in earlier:
        versions.insert(0, earlier[versions[0]])
    while versions[-1] in later:
        versions.append(later[versions[-1]])
    return versions


def versions(view: View, ids: list[str]) -> Answer:
    """The notices, each with who recorded it, when, and from which row."""
    return view.table(
        """SELECT n.* EXCLUDE (position), recorded_at, actor, source_file, source_row, source_sha256, position, hash
        FROM notices n JOIN events USING (position) WHERE id IN (SELECT unnest(?::VARCHAR[])) ORDER BY position""",
        ids,
    )


def on_stock(view: View, code: str) -> Answer:
    """The notices that name a stock, newest first."""
    return view.table(
        """SELECT id AS notice, kind, announced, date, shares, ratio, price, amount, ffw, segment, other,
        status, settled, revised_by FROM notices
        WHERE code = $1 OR list_contains(string_split(other, ' '), $1) ORDER BY position DESC""",
        code,
    )


def calendar(view: View) -> Calendar:
    """The business days, less the recorded closures that stand."""
    rows = view.rows(
        """SELECT date FROM raw.notices WHERE kind = 'market_closure' AND known(position)
        AND id NOT IN (SELECT revises FROM raw.notices WHERE revises IS NOT NULL AND known(position))"""
    )
    return Calendar(Closure(day) for (day,) in rows)
