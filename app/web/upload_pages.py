"""The pages that take a file: a reconciliation and a dry run. Neither records anything."""

from flask import Blueprint, Response, request
from werkzeug.wrappers import Response as AnyResponse

from indexledger.domain.errors import refusal
from indexledger.results import ImportReport, Reconciliation, Table

from .context import begin_page, ledger
from .tables import render
from .uploads import MEGABYTES, kept_result, show_later, uploaded

pages = Blueprint("upload", __name__)

_SWITCHES = ("strict", "allow_gaps", "allow_unknown", "split_adjusted", "take_splits")


def _field(name: str) -> str | None:
    return request.form.get(name, "").strip() or None


@pages.get("/index/<index>/reconcile")
def reconciliation(index: str) -> Response:
    begin_page(index)
    tables = {}
    if kept := kept_result():
        result: Reconciliation = kept.result
        tables = {"differences": result.differences, "steps": result.steps, "suspects": result.suspects}
    return render("reconcile.html", tables, kept=kept, megabytes=MEGABYTES)


@pages.post("/index/<index>/reconcile")
def reconcile(index: str) -> AnyResponse:
    at = begin_page(index)
    with uploaded() as files:
        if len(files) > 1:
            raise refusal("one file is compared at a time", "choose one")
        holdings, tolerance = bool(_field("holdings")), _field("tolerance")
        return show_later(
            ledger().reconcile(index, files[0], holdings=holdings, tolerance=tolerance, known_at=at), files
        )


@pages.get("/dry-run")
def outlook() -> Response:
    begin_page()
    tables = {}
    if kept := kept_result():
        report: ImportReport = kept.result
        steps = Table(report.bmv_steps.columns, report.bmv_steps.rows[::-1], report.bmv_steps.notes)
        tables = {"outlook": report.levels, "days": steps, "warnings": report.warnings}
    return render("dry_run.html", tables, kept=kept, switches=_SWITCHES, megabytes=MEGABYTES)


@pages.post("/dry-run")
def dry_run() -> AnyResponse:
    if begin_page() != ledger().status().position:
        raise refusal("a dry run goes on from the ledger as it is now", "clear “As known at”")
    with uploaded() as files:
        report = ledger().import_(
            *files,
            dry_run=True,
            strict=bool(_field("strict")),
            allow_gaps=bool(_field("allow_gaps")),
            allow_unknown=bool(_field("allow_unknown")),
            split_adjusted=bool(_field("split_adjusted")),
            take_splits=bool(_field("take_splits")),
            holdings_of=(_field("holdings_of") or "").replace(",", " ").split(),
        )
        return show_later(report, files)
