"""The event log and its imports."""

from datetime import UTC, date, datetime
from typing import Any

from indexledger.domain.errors import NotFoundError

from .notices import chain
from .view import Answer, View, period

_TOLD = ("level", "total_return", "shares", "ratio", "price", "amount", "ffw", "fixed_shares", "liquidity")
_LOG = f"""
CREATE OR REPLACE TEMP MACRO bare(x) AS regexp_replace(x::VARCHAR, '\\.0*$|(\\.\\d*?[1-9])0+$', '\\1');
WITH told AS (
    SELECT e.*, n.kind, n.revises, n.other, coalesce(e.detail, concat_ws(', ',
        {", ".join(f"'{name} ' || bare(n.{name})" for name in _TOLD)},
        'segment ' || n.segment, 'other ' || n.other, 'index ' || n."index", 'until ' || n.until, 'name ' || n.name,
        'effective ' || n.effective, 'announced ' || n.announced, 'note: ' || n.note,
        n.status || coalesce(' on ' || n.settled, ''), 'revised by ' || n.revised_by)) AS text
    FROM events e LEFT JOIN notices n USING (position)
), did AS (
    SELECT position, recorded_at, recorded_at_tz, release, edition, actor, topic,
        a.kind, a.date, nullif(a.code, '') AS code, nullif(a.notice, '') AS notice, step,
        concat_ws(', ', array_to_string(indices, ' ') || ': index shares '
            || if(shares_change > 0, '+', '') || bare(shares_change) || ' at ' || bare(price),
            'amount ' || bare(amount), 'dividend ' || bare(nullif(dividend, 0))) AS text
    FROM raw.adjustments a JOIN events USING (position) WHERE $effects
)
SELECT position, recorded_at, actor, topic, kind, date, code, notice, revises, source_file, source_row, text AS detail,
    release, edition, recorded_at_tz
FROM (FROM told UNION ALL BY NAME FROM did)
WHERE ($code IS NULL OR code = $code OR list_contains(string_split(other, ' '), $code))
    AND (len($notices::VARCHAR[]) = 0 OR list_contains($notices::VARCHAR[], notice))
    AND ($kind IS NULL OR $kind IN (kind, topic, split_part(topic, '.', 1)))
    AND ($always OR date BETWEEN $start AND $end)
ORDER BY position, step
"""


def log(
    view: View, code: str | None, notice: str | None, kind: str | None, start: date | None, end: date | None
) -> Answer:
    """With a code or a notice, each adjustment that concerns it is a row of its own."""
    if kind and not view.value(
        "SELECT 1 FROM events WHERE $1 IN (topic, split_part(topic, '.', 1), split_part(topic, '.', 2))", kind
    ):
        from indexledger.domain.events.kinds import KINDS

        if kind not in KINDS and not view.value("SELECT 1 FROM raw.adjustments WHERE kind = ?", kind):
            raise NotFoundError(f"{kind!r} is neither a kind of notice nor the topic of any event here.")
    first, last = period(start, end)
    parameters: dict[str, Any] = {"code": code, "kind": kind, "start": first, "end": last, "always": not (start or end)}
    parameters |= {"notices": chain(view, notice) if notice else [], "effects": bool(code or notice)}
    rows = view.connection.execute(_LOG, parameters).fetchall()
    columns = [column[0] for column in view.connection.description]
    return Answer(columns, rows, view.scale_note(since=start) if parameters["effects"] else ())


def stamp(view: View) -> tuple[int, str, datetime]:
    """The position, hash and time of the event that the view stands at."""
    position = view.position()
    digest, recorded_at = view.rows("SELECT hash, recorded_at FROM events WHERE position = ?", position)[0]
    return position, digest, recorded_at


def imports(view: View) -> Answer:
    return view.table("FROM imports ORDER BY position")


def last_import(view: View) -> int | None:
    position: int | None = view.value("SELECT max(position) FROM events WHERE topic = 'import.finished'")
    return position


def import_times(view: View) -> list[tuple[Any, ...]]:
    """Each import's last position, the time that it is stamped with, and the time on its machine's clock."""
    rows = view.rows(
        """SELECT position, recorded_at, coalesce(clock, recorded_at)
        FROM raw.imports JOIN raw.events USING (position) ORDER BY position"""
    )
    return [(position, *(moment.replace(tzinfo=UTC) for moment in times)) for position, *times in rows]
