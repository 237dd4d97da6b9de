"""The demo: a made-up market, imported and shown by the same calls that the commands make."""

from itertools import count
from pathlib import Path

from indexledger.adapters.file_names import refuse_unusable
from indexledger.demo.market import BUSY_DAY, CAUGHT_UP, END, REVISION, START, write_market
from indexledger.domain.errors import refusal
from indexledger.ledger import Ledger
from indexledger.projections.queries.examples import AMOUNTS_BY_KIND

from .importing import show_import
from .options import Format
from .output import narrowed, progress_bar, say, show, show_audit


def tour(folder: Path | None) -> None:
    names = (Path("indexledger-demo" + (f"-{number}" if number > 1 else "")) for number in count(1))
    folder = folder or next(name for name in names if not name.exists())
    refuse_unusable(folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise refusal("the demo needs a new or empty folder", "name another", str(folder))
    say(["All of this data is made up: the companies, their prices and their notices. None of it is JPX's."])
    write_market(folder / "input")
    with Ledger(folder / "ledger", actor="demo") as ledger:
        _heading(f"import {folder / 'input'}")
        with progress_bar() as progress:
            report = ledger.import_(folder / "input", sign=False, progress=progress)
        show_import(report)
        _heading(f"levels --from {END}")
        show(ledger.levels(start=END), Format.table)
        _heading(f"audit topix --date {BUSY_DAY}")
        rows, steps = (ask("topix", start=BUSY_DAY, end=BUSY_DAY) for ask in (ledger.audit, ledger.bmv_steps))
        show_audit(rows, steps, partial=False)
        _show_revision(ledger)
        _heading(f"explain topix --from {START} --to {END}    # the first and last rows")
        points = ledger.explain("topix")
        show(narrowed(points, rows=[*list(points)[:3], *list(points)[-3:]]), Format.table)
        _heading("explain topix --by cause")
        show(ledger.explain("topix", by="cause"), Format.table)
        _heading("review large70    # October's changes")
        review = ledger.review("large70")
        changes = [row for row in review if row["decision"] in ("added", "dropped")]
        show(narrowed(review, (*review.columns[:5], "float_value", "traded_value", "near"), changes), Format.table)
        _heading(f'sql "{AMOUNTS_BY_KIND}"')
        show(ledger.sql(AMOUNTS_BY_KIND), Format.table)
    say(
        [
            "",
            f"The files in {folder / 'input'} are ordinary input: copy them as templates. To look further:",
            f"  indexledger --ledger {folder / 'ledger'} serve",
            f"  indexledger --ledger {folder / 'ledger'} levels topix --compare-restated",
            f"  indexledger --ledger {folder / 'ledger'} verify",
        ]
    )


def _show_revision(ledger: Ledger) -> None:
    first, second = ledger.notice(REVISION).versions
    code = second["code"]
    _heading(f"audit topix --code {code} --to {CAUGHT_UP}    # a revision is caught up")
    say(
        [
            f"{first['id']} acted with {first['shares']:,} new shares. On {second['announced']}, {REVISION} "
            f"revised that to {second['shares']:,}.",
            f"No published level changes. The difference is added on {CAUGHT_UP}, at that morning's price.",
            "",
        ]
    )
    rows = ledger.audit("topix", code=code, end=CAUGHT_UP)
    columns = ("date", "kind", "notice", "shares_change", "price", "amount", "rule")
    show(narrowed(rows, [column for column in rows.columns if column not in columns]), Format.table)


def _heading(command: str) -> None:
    say(["", f"$ indexledger {command}"])
