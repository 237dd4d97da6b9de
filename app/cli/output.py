"""Data goes to stdout; notes, warnings and progress go to stderr."""

import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import groupby
from typing import Any

from indexledger.adapters.exports.formulas import worked_step
from indexledger.adapters.exports.marks import idle_columns, without_guesses
from indexledger.adapters.exports.text import aligned, printable, write_csv, write_json
from indexledger.results import Progress, Table, no_progress

from .options import Format


def say(lines: Iterable[str]) -> None:
    sys.stdout.write("".join(f"{line}\n" for line in lines))


def tell(*lines: str) -> None:
    sys.stdout.flush()
    for line in lines:
        print("\n".join(map(printable, line.split("\n"))), file=sys.stderr)


def narrowed(table: Table, without: Collection[str] = (), rows: Iterable[dict[str, Any]] | None = None) -> Table:
    """For reading: without the named columns, nor those that are empty throughout."""
    kept = list(table if rows is None else rows)
    columns = [c for c in table.columns if c not in without and (not kept or any(row[c] is not None for row in kept))]
    return Table(columns, ([row[column] for column in columns] for row in kept), table.notes)


def marked(table: Table, form: Format) -> Table:
    """As a table, it has only the marks that apply, and no stand-in for a real figure."""
    if form is not Format.table:
        return table
    idle, rows = idle_columns(table.columns, table.rows), without_guesses(table.columns, table.rows)
    kept = [at for at, column in enumerate(table.columns) if column not in idle]
    return Table([table.columns[at] for at in kept], ([row[at] for at in kept] for row in rows), table.notes)


def show(table: Table, form: Format) -> None:
    if form is Format.table:
        say(aligned(table.columns, table.rows))
    else:
        (write_csv if form is Format.csv else write_json)(sys.stdout, table.columns, table.rows)
    tell(*(f"Note: {note}" for note in table.notes))


def show_audit(rows: Table, steps: Table, *, partial: bool) -> None:
    """Each day as a worked formula. A day without adjustments shows only when it is the one asked for."""
    by_day = {day: list(group) for day, group in groupby(rows, lambda row: row["date"])}
    columns = ["code", "kind", "notice", "shares_change", "price", "amount", "dividend_shares", "dividend", "rule"]
    for step in steps:
        terms = by_day.get(step["date"], [])
        if not terms and len(steps) > 1:
            continue
        used = [c for c in columns if not c.startswith("dividend") or any(term["dividend"] for term in terms)]
        say([f"{step['index_id']}  {step['date']}{'  (notional amounts)' if step['notional'] else ''}", ""])
        if terms:
            say(f"  {line}" for line in aligned(used, [[_blank_zero(term[c]) for c in used] for term in terms]))
            others = step["adjustments"] - len(terms)
            say([f"  and {others} of other stocks, which the sums below include", ""] if partial and others else [""])
        say([*(f"  {line}".rstrip() for line in worked_step(step)), ""])
    if not by_day and len(steps) != 1:
        say(["No adjustments." if steps.rows else "No close in that period."])
    tell(*(f"Note: {note}" for note in rows.notes))


def _blank_zero(value: Any) -> Any:
    return None if isinstance(value, Decimal) and not value else value


@contextmanager
def progress_bar(first_stage: str = "Starting", *, wanted: bool = True) -> Iterator[Progress]:
    if not (wanted and sys.stderr.isatty()):
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(first_stage, total=None)
        yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)
