"""Published levels beside restated ones, with the notices behind each gap."""

import csv
import io
from datetime import date
from itertools import count
from typing import Any

from indexledger.domain.values.arithmetic import exact, rounded
from indexledger.projections.queries.revisions import Correction, Effects
from indexledger.results import Status, Table

# The stock's next close puts that part of the gap right by itself, and a correction now would count it twice.
_WRONG_PRICE = "The last level of {} counts a wrong price. Compare again once that stock has traded."
_OFFERED = "level-"  # begins the id of each row that is offered
_EMPTY = "There is no BMV to correct while {} has no constituents. Compare again once a stock has entered."


@exact
def comparison(
    levels: tuple[Table, Table],
    chains: dict[str, list[str]],
    did: tuple[Effects, Effects],
    prices: list[tuple[Any, ...]],
    status: Status,
    at_a_wrong_price: set[str],
    recorded: list[Correction],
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
    empty = {row["index_id"] for row in levels[0] if row["date"] == status.last_close and not row["constituents"]}
    table.notes = (*notes, *_way_back(table, status, (at_a_wrong_price, empty), recorded))
    return table


def _way_back(
    table: Table, status: Status, unready: tuple[set[str], set[str]], recorded: list[Correction]
) -> list[str]:
    """The notices that would take each published level to the restated one, from the next morning.

    `unready` is the indices that count a wrong price, and those that are empty.
    """
    last_close, day = status.last_close, status.next_day
    waiting = {one.index_id: one for one in recorded if one.is_waiting and one.date <= (day or date.min)}
    apart = [
        row
        for row in table
        if row["date"] == last_close and row["restated_level"]
        if (row["level"], row["total_return"]) != (row["restated_level"], row["restated_total_return"])
        or (row["index_id"] in waiting and waiting[row["index_id"]].id.startswith(_OFFERED))  # it may be out of date
    ]
    notes = []
    for indices, why in zip(unready, (_WRONG_PRICE, _EMPTY), strict=True):
        if early := [row["index_id"] for row in apart if row["index_id"] in indices]:
            notes.append(why.format(" ".join(early)))
            apart = [row for row in apart if row["index_id"] not in early]
    taken, rows = {one.id for one in recorded}, []
    for row in apart:
        index, levels = row["index_id"], (row["restated_level"], row["restated_total_return"])
        if (earlier := waiting.get(index)) and (earlier.level, earlier.total_return) == levels:
            notes.append(f"{earlier.id} is recorded, and takes {index} to the restated level on {day}.")
            continue
        names = (f"{_OFFERED}{index}-{day}" + f"-{number}" * (number > 1) for number in count(1))
        name, note = next(name for name in names if name not in taken), f"Return to the restated level of {last_close}"
        rows.append([name, "level_correction", index, day, *levels, note, earlier.id if earlier else ""])
    if not rows:
        return notes
    columns = ["id", "kind", "index", "date", "level", "total_return", "note", "revises"]
    width, text = len(columns) - (not any(row[-1] for row in rows)), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row[:width] for row in (columns, *rows))
    heading = "To go on from the restated level, import this as a notices file, with your own reason for the note:"
    return [*notes, f"{heading}\n{text.getvalue().rstrip()}"]
