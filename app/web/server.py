"""Serves the page on loopback, read-only, and only to pages of its own origin."""

import logging
import socket
from typing import Any

from flask import Flask, Response, abort, render_template, request
from werkzeug.exceptions import HTTPException, NotFound, RequestEntityTooLarge
from werkzeug.serving import make_server

from indexledger.domain.errors import InputError, LedgerError, NotFoundError, QueryError, refusal
from indexledger.ledger import Ledger

from . import (
    cells,
    index_pages,
    language,
    ledger_pages,
    links,
    log_pages,
    overview,
    period_pages,
    series,
    sql_page,
    tables,
    trade_pages,
    upload_pages,
    uploads,
    what_if_page,
)
from .context import is_from_another_site

_LOOPBACK = ("127.0.0.1", "localhost")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def create_app(ledger: Ledger) -> Flask:
    app = Flask(__name__)
    app.config.update(LEDGER=ledger, UPLOADS=uploads.Uploads(), MAX_CONTENT_LENGTH=uploads.MEGABYTES * 2**20)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        t=language.text,
        term=language.term,
        language=language.current,
        here=links.here,
        link=links.link,
        carried=links.carried,
        heading=cells.heading,
        note_text=cells.note_text,
        cell_text=cells.cell_text,
        cell_class=cells.cell_class,
        index_name=series.index_name,
        listing=tables.listing,
    )
    views = overview, ledger_pages, index_pages, period_pages, log_pages, sql_page
    for module in (*views, trade_pages, upload_pages, what_if_page):
        app.register_blueprint(module.pages)
    app.before_request(_refuse_foreigners)
    app.before_request(language.refuse_unknown)
    app.after_request(_harden)
    app.after_request(language.declare)
    app.url_defaults(links.carry)
    app.register_error_handler(LedgerError, _ledger_error)
    app.register_error_handler(HTTPException, _http_error)
    return app


def serve(ledger: Ledger, *, port: int = 8765) -> None:
    """Serve the auditor's page on 127.0.0.1 until interrupted."""
    ledger.levels(start="2999-01-01")  # says now if there is no ledger, and catches the projection up
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        listener = socket.create_server((_LOOPBACK[0], port))
    except OSError as error:
        raise refusal(f"port {port} cannot be used: {error.strerror}", "choose another with --port") from None
    with listener, make_server(_LOOPBACK[0], port, create_app(ledger), threaded=True, fd=listener.fileno()) as server:
        print(f"Serving on http://{_LOOPBACK[0]}:{listener.getsockname()[1]}/ (read-only; Ctrl-C stops it)", flush=True)
        server.serve_forever()


def _refuse_foreigners() -> None:
    """Another site's name pointed at 127.0.0.1 arrives with its own Host; its scripts, with their own Origin.

    A browser gives the Origin of every form that it posts, so a file that comes with none is refused too.
    Another site may link to a page, but not fetch or embed one.
    """
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    name, _, port = host.partition(":")
    allowed = (f"http://{host}",) if request.method == "POST" and request.url_rule else (None, f"http://{host}")
    is_fetched = is_from_another_site() and request.headers.get("Sec-Fetch-Dest") != "document"
    if name.lower() not in _LOOPBACK or not (port or "0").isdigit() or origin not in allowed or is_fetched:
        abort(Response("This page answers only to its own address.\n", 403, mimetype="text/plain"))


def _harden(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _ledger_error(error: LedgerError) -> tuple[str, int]:
    status = 404 if isinstance(error, NotFoundError) else 400 if isinstance(error, InputError | QueryError) else 500
    return render_template("error.html", message=str(error)), status


def _http_error(error: HTTPException) -> Any:
    if error.response is not None:
        return error.response
    message = language.text("no_such_page") if isinstance(error, NotFound) else error.description
    if isinstance(error, RequestEntityTooLarge):
        message = language.text("too_large", megabytes=uploads.MEGABYTES)
    return render_template("error.html", message=message), error.code or 500
