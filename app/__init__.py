"""An unofficial event-sourced ledger for the Tokyo Stock Exchange indices.

The names in `__all__`, and those in `indexledger.notices`, are the public surface: see docs/python.md.
Start at `ledger.py`. Each of its methods hands over to the package of that name, such as `importing` or `checking`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from indexledger.domain.errors import (
    BusyError,
    ConflictError,
    DamagedError,
    InputError,
    LedgerError,
    NewerFormatError,
    NotFoundError,
    Problem,
    QueryError,
    StorageError,
)

if TYPE_CHECKING:
    from indexledger.web.server import serve

    from . import notices
    from .ledger import Ledger
    from .results import (
        DayReport,
        ImportReport,
        NoticeReport,
        Reconciliation,
        Status,
        StockReport,
        StoredEvent,
        Table,
        Verification,
        WhatIf,
    )

__all__ = [
    "BusyError",
    "ConflictError",
    "DamagedError",
    "DayReport",
    "ImportReport",
    "InputError",
    "Ledger",
    "LedgerError",
    "NewerFormatError",
    "NotFoundError",
    "NoticeReport",
    "Problem",
    "QueryError",
    "Reconciliation",
    "Status",
    "StockReport",
    "StorageError",
    "StoredEvent",
    "Table",
    "Verification",
    "WhatIf",
    "notices",
    "serve",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command imports only what it needs.
    if name == "notices":
        return import_module(".notices", __name__)
    if name in __all__:
        module = {"Ledger": ".ledger", "serve": ".web.server"}.get(name, ".results")
        return getattr(import_module(module, __name__), name)
    raise AttributeError(name)


def __dir__() -> list[str]:
    return __all__
