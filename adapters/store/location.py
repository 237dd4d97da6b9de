"""Tells from a ledger's location which store holds it, and refuses what was not meant as a folder."""

import os
import re
import unicodedata
from pathlib import Path

from indexledger.adapters.file_names import refuse_unusable, with_home
from indexledger.domain.errors import NotFoundError

from .log import EventLog

_QUOTES = "\"'`‘’“”＂＇「」"
_BLANKS = " \t\r\n\xa0\u3000\u200b\ufeff"
_URL = re.compile(r"postgres(ql)?(\+\w+)?://", re.IGNORECASE)
# Refused in any path. One slash is enough, because pathlib turns two into one.
_NEVER_A_FOLDER = re.compile(r"\w\w://|postgres(ql)?(\+\w+)?:/|(password|\bpwd)\s*=|:[^/\\]*@", re.IGNORECASE)
_CONNECTION = re.compile(
    r"""^[a-z][\w+]+:/ | ^(postgres(ql)?|pgsql|jdbc|odbc): | ^postgres(ql)?;?//     # a URL, or a slip in one
      | (^|[\s;,&?]) (pg)?(host|hostaddr|port|dbname|database|user|username|uid|service|server|dsn|driver
                           |data\ source|sslmode|passfile|options) \s*=             # libpq, ODBC and .NET
      | ^psql\s+- | ^--?(h|d|host|dbname)\b\s                                       # psql's arguments
      | ^([\w.-]+@)? (localhost|[\d.]{7,}|\[[\da-f:]+\]):\d | ^([\w.-]+@)? [\w.-]{2,}:\d{4,5}($|[/:])""",
    re.IGNORECASE | re.VERBOSE,
)
_FULL_PATH = re.compile(r"(\.{0,2}|~|[a-z]:)[/\\]", re.IGNORECASE)


def open_log(location: str | Path) -> EventLog:
    text = str(location)
    bare = text.strip(_BLANKS)
    if bare.startswith(tuple(_QUOTES)):  # cmd.exe and .env files keep the quotes around a value
        bare = bare.strip(_QUOTES + _BLANKS)
    if _URL.match(bare):
        try:
            from .postgres import PostgresLog
        except ImportError:
            raise NotFoundError('PostgreSQL needs the `postgres` extra: pip install ".[postgres]"') from None
        return PostgresLog(bare)
    _refuse_connection(unicodedata.normalize("NFKC", bare))
    if "\0" not in bare:
        refuse_unusable(bare)  # first, as a device resolves to what looks like a network path
    _refuse_network(bare)
    from .sqlite import SqliteLog

    return SqliteLog(_folder(text, bare))


def _refuse_connection(text: str) -> None:
    """The message never repeats the text, which may hold a password."""
    if _NEVER_A_FOLDER.search(text) or (_CONNECTION.search(text) and not _FULL_PATH.match(text)):
        remedy = "" if _NEVER_A_FOLDER.search(text) else " If it is a folder, give its full path."
        raise NotFoundError(
            "A ledger is a folder or a postgresql:// URL, and this is neither: it looks like another form of "
            f"connection string. Write it as postgresql://user@host:5432/database, with nothing before it.{remedy}"
        )


def _refuse_network(text: str) -> None:
    if os.name == "nt":  # a mapped drive resolves to its share
        shared = re.match(r"\\\\(?![?.]\\[a-zA-Z]:)", os.path.realpath(text)) is not None
    else:  # a shell leaves one backslash of two, and //tmp is only /tmp
        server = re.match(r"//[^/]+", text)
        shared = text.startswith("\\") or (server is not None and not os.path.isdir(server[0]))
    if shared:
        raise NotFoundError(
            f"{text} is a network path, where SQLite cannot keep a ledger safely. Use a folder on this machine, or "
            "share the ledger through PostgreSQL: --ledger postgresql://user@host/database (see docs/postgresql.md)."
        )


def _folder(text: str, bare: str) -> Path:
    path = with_home(text)
    if "\0" in path:
        raise NotFoundError(f"The ledger's path {text!r} holds a null character. Remove it.")
    if not os.path.isdir(path):
        if text != bare:
            raise NotFoundError(f"The ledger's path {text!r} has stray quotes or spaces around it. Remove them.")
        if path.startswith("~"):
            raise NotFoundError(
                f"{text} starts with ~, but no such home folder is known. Write ~/ for your own, or give the full path."
            )
    return Path(path)
