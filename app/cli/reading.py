"""The commands that read."""

from typing import Annotated

import typer

from indexledger.domain.errors import refusal
from indexledger.results import is_notable

from .options import AnyIndex, As, AsOf, Code, Format, From, Index, KnownAt, On, Restated, To, Where, opened
from .output import marked, narrowed, progress_bar, say, show, show_audit, tell
from .piped import piped_query


def levels(
    context: typer.Context,
    index: Annotated[
        list[str] | None, typer.Argument(metavar="[INDEX]...", help="Indices' ids. Default: all.", show_default=False)
    ] = None,
    start: From = None,
    end: To = None,
    as_of: AsOf = None,
    tax: Annotated[
        str | None, typer.Option(metavar="RATE", help="Add total return net of this tax, as 15.315% or 0.15315.")
    ] = None,
    fx: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Add levels in another currency, from `date, rate` in yen a unit."),
    ] = None,
    compare_restated: Annotated[
        bool, typer.Option("--compare-restated", help="Published beside restated, and the notices behind the gap.")
    ] = False,
    restated: Restated = False,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Each day's level, total return, market value and BMV."""
    if compare_restated and (tax, fx) != (None, None):
        raise refusal("--compare-restated takes neither --tax nor --fx", "run `levels` with --restated and without")
    ledger, index, end = opened(context, where), index or None, end or as_of
    with progress_bar("Restating", wanted=restated or compare_restated):
        if compare_restated:
            table = ledger.compare_restated(index, start=start, end=end, known_at=known_at)
        else:
            table = ledger.levels(index, start=start, end=end, known_at=known_at, restated=restated, tax=tax, fx=fx)
    show(marked(table, form), form)


def constituents(
    context: typer.Context,
    index: Index,
    as_of: AsOf = None,
    against: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only what has changed since that close, with the causes.")
    ] = None,
    pro_forma: Annotated[
        str | None, typer.Option(metavar="DATE", help="A future day, with every known change, at the latest prices.")
    ] = None,
    compare_restated: Annotated[
        bool,
        typer.Option("--compare-restated", help="Only the stocks whose restated holdings differ, why, and until when."),
    ] = False,
    restated: Restated = False,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """An index's constituents, index shares and weights at a close."""
    ledger = opened(context, where)
    if compare_restated and (as_of or restated):
        raise refusal("--compare-restated compares both views at the last close", "to go back, use --known-at")
    if compare_restated and (against or pro_forma):
        raise refusal("--compare-restated compares both views at the last close", "leave out --against and --pro-forma")
    with progress_bar("Restating", wanted=restated or compare_restated):
        if compare_restated:
            table = ledger.compare_restated_constituents(index, known_at=known_at)
        else:
            table = ledger.constituents(
                index, as_of=as_of, against=against, pro_forma=pro_forma, known_at=known_at, restated=restated
            )
    show(marked(table, form), form)


def audit(
    context: typer.Context,
    index: Index,
    start: From = None,
    end: To = None,
    day: On = None,
    as_of: AsOf = None,
    code: Code = None,
    restated: Restated = False,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Why BMV moved: each adjustment with its notice and rule, and the day's worked formula."""
    ledger, start, end = opened(context, where), start or day, end or day or as_of
    with progress_bar("Restating", wanted=restated):
        rows = ledger.audit(index, start=start, end=end, code=code, known_at=known_at, restated=restated)
    if form is Format.table:
        steps = ledger.bmv_steps(index, start=start, end=end, known_at=known_at, restated=restated)
        show_audit(rows, steps, partial=code is not None)
    else:
        show(rows, form)


def explain(
    context: typer.Context,
    index: Index,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="From this day's close. Default: the first.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="To this day's. Default: the last.")] = None,
    by: Annotated[
        str, typer.Option(metavar="stock|sector|cause", help="Points by stock or sector, or BMV's change by cause.")
    ] = "stock",
    restated: Restated = False,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """What moved the level, or BMV, over a period. The rows add up exactly."""
    with progress_bar("Restating", wanted=restated):
        table = opened(context, where).explain(index, start=start, end=end, by=by, known_at=known_at, restated=restated)
    show(narrowed(marked(table, form)) if form is Format.table else table, form)


def sql(
    context: typer.Context,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT, or - to read it from stdin.")],
    restated: Restated = False,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Run a read-only query.

    The tables are levels, adjustments, bmv_steps, closes, securities, memberships, notices, reviews,
    lists, indices, warnings, events and imports, and the function constituents_at(index_id, date).
    """
    text = piped_query() if query == "-" else query
    with progress_bar("Restating", wanted=restated):
        table = opened(context, where).sql(text, known_at=known_at, restated=restated)
    show(table, form)


def log(
    context: typer.Context,
    code: Code = None,
    notice: Annotated[str | None, typer.Option(metavar="ID", help="This notice's versions, and what each did.")] = None,
    kind: Annotated[str | None, typer.Option("--kind", metavar="KIND", help="A kind of notice, or a topic.")] = None,
    start: From = None,
    end: To = None,
    day: On = None,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """The events, with who recorded each, when, and from which row."""
    table = opened(context, where).log(
        code=code, notice=notice, kind=kind, start=start or day, end=end or day, known_at=known_at
    )
    show(narrowed(table, ["kind", "recorded_at_tz"]) if form is Format.table else table, form)


def indices(context: typer.Context, known_at: KnownAt = None, form: As = Format.table, where: Where = None) -> None:
    """The catalogue, and what this ledger keeps."""
    table = opened(context, where).indices(known_at=known_at)
    show(narrowed(table) if form is Format.table else table, form)


def review(
    context: typer.Context,
    index: Index,
    day: Annotated[str | None, typer.Option("--date", metavar="DATE", help="The review on or before this day.")] = None,
    code: Code = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Try the next review: on its base date, or until then the latest close.")
    ] = False,
    everyone: Annotated[bool, typer.Option("--all", help="In a table, show every candidate.")] = False,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Why a stock is in or out: a review's candidates, their ranks, and the step that settled each."""
    table = opened(context, where).review(index, date=day, code=code, preview=preview, known_at=known_at)
    if form is not Format.table or not table.rows:
        show(table, form)
        return
    heading = "{index_id}: {review} review of {date}, base date {base_date}, effective {effective}"
    say([heading.format_map(table[0]), ""])
    rows = list(table) if everyone or len(table) <= 40 else list(filter(is_notable, table))
    show(narrowed(table, table.columns[:5], rows), form)
    if len(rows) < len(table):
        tell(f"Note: {len(rows)} of {len(table)} candidates change or are near a boundary; --all shows the rest.")


def upcoming(
    context: typer.Context,
    index: AnyIndex = None,
    end: To = None,
    fund_size: Annotated[str | None, typer.Option(metavar="YEN", help="Add what a tracking fund must trade.")] = None,
    known_at: KnownAt = None,
    form: As = Format.table,
    where: Where = None,
) -> None:
    """Every known change that is not yet in force."""
    show(opened(context, where).upcoming(index, end=end, fund_size=fund_size, known_at=known_at), form)
