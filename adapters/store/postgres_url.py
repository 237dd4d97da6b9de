"""Reads a PostgreSQL URL, and keeps its password out of everything that a message may show."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict

from indexledger.domain.errors import NotFoundError

_SECRETS = ("password", "sslpassword")
# As libpq divides it: the user and password end at the first @, unless a / comes before that.
_PARTS = re.compile(r"[\w+]+://((?:[^@/]*@)?[^?]*)\??(.*)", re.DOTALL)


@dataclass(frozen=True)
class Address:
    settings: dict[str, str] = field(repr=False)  # for libpq
    schema: str | None  # a parameter of our own
    label: str


def read_url(url: str) -> Address:
    start, query = _PARTS.findall(url)[0]
    parameters = [part for part in query.split("&") if part]
    schemas = [unquote(part.removeprefix("schema=")) for part in parameters if part.startswith("schema=")]
    query = "&".join(part for part in parameters if not part.startswith("schema="))
    try:
        found = conninfo_to_dict(f"postgresql://{start}{'?' if query else ''}{query}")
        settings = {key: str(value) for key, value in found.items()}
    except (psycopg.Error, UnicodeError):
        raise _unreadable() from None
    host, port, database = (settings.get(key, "") for key in ("host", "port", "dbname"))
    # An unescaped @ or /, or a wrong separator, spills the password into a part that messages show.
    shown = " ".join([*schemas, *(value for key, value in settings.items() if key not in _SECRETS)])
    if (
        "@" in "".join([host, database, *schemas])
        or not re.fullmatch(r"[\d,]*", port)
        or re.search(r"(password|pwd)\s*=", shown, re.IGNORECASE)
        or "\0" in url
        or not (settings or schemas)
    ):
        raise _unreadable()
    if len(schemas) > 1 or "" in schemas:
        raise NotFoundError("The PostgreSQL URL must name one schema or none, as in ?schema=trial.")
    return Address(settings, next(iter(schemas), None), f"postgresql://{host}{':' if port else ''}{port}/{database}")


def _unreadable() -> NotFoundError:
    return NotFoundError(
        "The PostgreSQL URL cannot be read. Write it as postgresql://user:password@host:5432/database?name=value"
        "&name=value, and percent-encode any @, /, ? or % in its password, and any = or space in a value. "
        "To choose a schema, the parameter is schema=NAME."
    )
