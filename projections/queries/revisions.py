"""The late and revised notices and the price corrections, which are why restated levels differ."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from .view import View

Effects = dict[tuple[str, str], set[tuple[Any, ...]]]  # by index and first version: (day, stock, shares, dividend)


def suspects(view: View) -> dict[str, list[str]]:
    """Each notice that was late, revised or withdrawn, with all its versions, by its first version."""
    rows = view.rows(
        """SELECT id, revises FROM notices WHERE revises IS NOT NULL OR revised_by IS NOT NULL
        OR status IN ('acted late', 'skipped') OR (status = 'pending' AND known >= date) ORDER BY position"""
    )
    chains: dict[str, list[str]] = {}
    first: dict[str, str] = {}
    for notice, revises in rows:
        chains.setdefault(first.setdefault(notice, first.get(revises, notice)), []).append(notice)
    return chains


def effects(view: View, chains: dict[str, list[str]]) -> Effects:
    first = {notice: origin for origin, versions in chains.items() for notice in versions}
    found: Effects = {}
    for index, notice, *effect in view.rows(
        """SELECT unnest(indices), notice, date, code, shares_change, dividend FROM raw.adjustments
        WHERE known(position) AND notice IN (SELECT unnest(?::VARCHAR[]))""",
        list(first),
    ):
        found.setdefault((index, first[notice]), set()).add(tuple(effect))
    return found


def corrected_prices(view: View) -> list[tuple[Any, ...]]:
    """Each price correction's index and day, and whether a BMV step or a carried price made its effect last."""
    return view.rows(
        """WITH days AS (
            SELECT index_id, date, lead(date) OVER (PARTITION BY index_id ORDER BY date) AS next FROM levels
        )
        SELECT m.index_id, n.id, n.date,
            EXISTS (FROM raw.adjustments a
                WHERE a.date = d.next AND known(a.position) AND list_contains(a.indices, m.index_id))
            OR EXISTS (FROM raw.carried r JOIN raw.codes k USING (key) WHERE r.date = d.next AND k.code = n.code)
            OR n.date = (SELECT start FROM indices i WHERE i.index_id = m.index_id)
        FROM notices n
        JOIN memberships m ON m.code = n.code AND m.valid_from <= n.date AND n.date < coalesce(m.valid_to, 'infinity')
        JOIN days d ON d.index_id = m.index_id AND d.date = n.date
        WHERE n.kind = 'price_correction' AND n.revised_by IS NULL ORDER BY n.date, n.id"""
    )


def corrected_openings(view: View) -> list[tuple[Any, ...]]:
    """Each correction of the opening figures, with every index that it bears on, in the form of `corrected_prices`."""
    return view.rows(
        """SELECT DISTINCT i.index_id, n.id, i.start, true FROM notices n JOIN indices i ON i.index_id = n."index"
            OR i.index_id IN (SELECT index_id FROM memberships m WHERE m.code = n.code)
        WHERE n.kind IN ('opening_correction', 'start_correction') AND n.revised_by IS NULL ORDER BY n.id"""
    )


def indices_at_a_wrong_price(view: View) -> set[str]:
    """The indices whose last level counts a price that has been corrected, as the stock has not traded since."""
    rows = view.rows(
        """SELECT DISTINCT m.index_id FROM raw.notices n JOIN memberships m USING (code)
        WHERE n.kind = 'price_correction' AND m.valid_to IS NULL
        AND n.id IN (SELECT id FROM notices WHERE kind = 'price_correction' AND revised_by IS NULL)
        AND NOT EXISTS (
            FROM closes c WHERE c.code = n.code AND c.date > n.date AND coalesce(c.quote, c.close) IS NOT NULL
            AND c.date > (SELECT min(date) FROM raw.notices WHERE kind = 'price_correction')
        )"""
    )
    return {index for (index,) in rows}


class Correction(NamedTuple):
    id: str
    index_id: str
    date: date
    level: Decimal
    total_return: Decimal | None
    is_waiting: bool


def level_corrections(view: View) -> list[Correction]:
    rows = view.rows(
        """SELECT id, "index", coalesce(effective, date), level, total_return, status = 'pending' AND revised_by IS NULL
        FROM notices WHERE kind = 'level_correction' ORDER BY position"""
    )
    return [Correction(*row) for row in rows]
