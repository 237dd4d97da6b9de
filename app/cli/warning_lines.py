"""An import's warnings as lines to read, with many of one wording folded into the first."""

import re
from collections.abc import Hashable
from typing import Any

from indexledger.domain.events.remarks import SUSPECT
from indexledger.results import ImportReport, Table

Row = dict[str, Any]

_LEFT_UNFOLDED = 5  # so few are quicker to read than to look up
_SUBJECTS_NAMED = 30
_WARNINGS_SHOWN = 30
_PLAIN_WORD = re.compile(r"(?<!\S)[a-z_]+(?=[,;:.]?(?:\s|$))")


def warning_lines(report: ImportReport) -> list[str]:
    lines, is_whole = folded_warnings(report.warnings, suspects_apart=report.dry_run)
    when = " after the real import" if report.dry_run else ""
    return lines if is_whole else [*lines, f'To see every warning{when}: indexledger sql "FROM warnings"']


def folded_warnings(warnings: Table, *, suspects_apart: bool = False) -> tuple[list[str], bool]:
    """The lines, and whether they show every warning in full."""
    groups = _groups(list(warnings), suspects_apart)
    lines = []
    for first, *others in groups[:_WARNINGS_SHOWN]:
        day = f"{first['date']}: " if first["date"] else ""
        lines.append(f"Warning: {day}{first['message']}")
        if others:
            lines.append(f"    and {len(others):,} more like it{_about(first, others)}")
    if unshown := sum(map(len, groups[_WARNINGS_SHOWN:])):
        lines.append(f"... and {unshown:,} more")
    return lines, not unshown and len(groups) == len(warnings)


def _groups(rows: list[Row], suspects_apart: bool) -> list[list[Row]]:
    """In the order raised. A warning that is not folded is a group of its own."""
    alike: dict[Hashable, list[int]] = {}
    for at, row in enumerate(rows):
        # A dry run is the last look at suspect figures before the day closes, and leaves no table to query.
        apart = suspects_apart and row["kind"] in SUSPECT
        alike.setdefault(at if apart else (row["kind"], row["index_id"], _wording(row)), []).append(at)
    groups: list[list[int]] = []
    for group in alike.values():
        groups += [group] if len(group) > _LEFT_UNFOLDED else [[at] for at in group]
    return [[rows[at] for at in group] for group in sorted(groups)]


def _wording(row: Row) -> str:
    """What the message says of any stock and day. One kind has several wordings, each with its own remedy."""
    message: str = row["message"]
    for own in filter(None, (row["notice"], row["date"])):
        message = re.sub(rf"(?<![\w-]){re.escape(str(own))}(?![\w-])", "#", message)
    # Names and figures go with the stock. With no `code`, only the message names the stocks, so all of it counts.
    return " ".join(_PLAIN_WORD.findall(message)) if row["code"] else message


def _about(first: Row, others: list[Row]) -> str:
    """The stocks, or else the notices, of the folded warnings, and their days if those are not the first's."""
    text = ""
    if subjects := list(dict.fromkeys(filter(None, (row["code"] or row["notice"] for row in others)))):
        text += f", for {' '.join(subjects[:_SUBJECTS_NAMED])}"
        if (unnamed := len(subjects) - _SUBJECTS_NAMED) > 0:
            text += f" and {unnamed:,} more"
    days = sorted({row["date"] for row in others if row["date"]})
    if days and days != [first["date"]]:
        text += f", on {days[0]}" if len(days) == 1 else f", on {len(days):,} days from {days[0]} to {days[-1]}"
    return text
