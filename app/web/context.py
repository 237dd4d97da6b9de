"""What every page needs: the ledger, the request's arguments, and the figures in the page's frame."""

from flask import current_app, g, request

from indexledger.ledger import Ledger


def ledger() -> Ledger:
    found: Ledger = current_app.config["LEDGER"]
    return found


def argument(name: str) -> str | None:
    return request.args.get(name, "").strip() or None


def begin_page(index: str | None = None) -> int:
    """Put what the frame shows in `g`. Returns the event that the whole page is to be as of."""
    status = ledger().status(known_at=argument("known_at"))
    g.position, g.head, g.recorded_at = status.position, status.head, status.recorded_at
    g.kept, g.last_close, g.next_day = status.indices, status.last_close, status.next_day
    g.what_if_of = status.what_if_of
    g.index = index and status.index(index)
    g.notional = {
        one: day for one, day in status.notional.items() if g.index in (None, one) or request.blueprint == "ledger"
    }
    return status.position


def is_from_another_site() -> bool:
    """As the browser marks it. "same-site" is another port of this machine, and "none" an address that was typed."""
    return request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")
