"""Published levels beside restated ones, with the notices behind each gap."""

from datetime import date
from typing import Any

from indexledger.domain.values.arithmetic import exact, rounded
from indexledger.projections.queries.revisions import Effects
from indexledger.results import Status, Table


@exact
def comparison(
    levels: tuple[Table, Table],
    chains: dict[str, list[str]],
    did: tuple[Effects, Effects],
    prices: list[tuple[Any, ...]],
    status: Status,
    at_a_wrong_price: set[str],
) -> Table:
    causes: dict[str, list[tuple[date, date, str]]] = {}
    for index, origin in sorted(did[0] | did[1]):
        was, now = (side.get((index, origin), set()) for side in did)
        if days := [effect[0] for effect in was ^ now]:
            causes.setdefault(index, []).append((min(days), date.max, " ".join(chains[origin])))
    for index, notice, day, lasts in prices:
        causes.setdefault(index, []).append((day, date.max if lasts else day, notice))
    restated_by_day, rows = {(row["date"], row["index_id"]): row for row in levels[1]}, []
    for row in levels[0]:
        day, index = row["date"], row["index_id"]
        other, cells = restated_by_day.get((day, index), {}), [day, index]
        for name in ("level", "total_return"):
            gap = rounded((other[name] / row[name] - 1) * 10_000, 2) if other and row[name] else None
            cells += [row[name], other.get(name), gap]
        behind = [names for first, last, names in sorted(causes.get(index, ())) if first <= day <= last]
        rows.append((*cells, (" ".join(dict.fromkeys(" ".join(behind).split())) or None) if other != row else None))
    columns = ("level", "restated_level", "gap_bp", "total_return", "restated_total_return", "total_return_gap_bp")
    notes = [note for note in levels[1].notes if note not in levels[0].notes]
    table = Table(("date", "index_id", *columns, "notices"), rows)
    table.notes = (*notes, *_way_back(table, status, at_a_wrong_price))
    return table


def _way_back(table: Table, status: Status, at_a_wrong_price: set[str]) -> list[str]:
    """The notices that would take each published level to the restated one, from the next morning."""
    last_close, day = status.last_close, status.next_day
    apart = [
        row
        for row in table
        if row["date"] == last_close and row["restated_level"]
        if (row["level"], row["total_return"]) != (row["restated_level"], row["restated_total_return"])
    ]
    # The stock's next close puts that part of the gap right by itself, and a correction now would count it twice.
    early = [row["index_id"] for row in apart if row["index_id"] in at_a_wrong_price]
    wait = f"The last level of {' '.join(early)} counts a wrong price. Compare again once that stock has traded."
    notes, apart = [wait] if early else [], [row for row in apart if row["index_id"] not in early]
    if not apart:
        return notes
    lines = [
        f"level-{row['index_id']}-{day},level_correction,{row['index_id']},{day},{row['restated_level']},"
        f"{row['restated_total_return']},Return to the restated level of {last_close}"
        for row in apart
    ]
    heading = "To go on from the restated level, import this as a notices file, with your own reason for the note:"
    return [*notes, "\n".join([heading, "id,kind,index,date,level,total_return,note", *lines])]
