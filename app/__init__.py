"""An unofficial event-sourced ledger for the Tokyo Stock Exchange indices.

The names in `__all__`, and those in `indexledger.notices`, are the public surface: see docs/python.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .domain.errors import (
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
from .ledger import Ledger
from .results import ImportReport, Reconciliation, Table, Verification

if TYPE_CHECKING:
    from . import notices
    from .web.server import serve

__all__ = [
    "BusyError",
    "ConflictError",
    "DamagedError",
    "ImportReport",
    "InputError",
    "Ledger",
    "LedgerError",
    "NewerFormatError",
    "NotFoundError",
    "Problem",
    "QueryError",
    "Reconciliation",
    "StorageError",
    "Table",
    "Verification",
    "notices",
    "serve",
]


def __getattr__(name: str) -> Any:
    # pydantic and Flask would double the start-up time of commands that need neither.
    if name == "notices":
        return import_module(".notices", __name__)
    if name == "serve":
        return import_module(".web.server", __name__).serve
    raise AttributeError(name)
