"""The headings that a user names with --columns."""

import re
from collections.abc import Collection, Mapping

from indexledger.adapters.readers.cells import tidy
from indexledger.domain.errors import refusal

from .vocabulary import column_named

Named = Mapping[str, str]  # our column, by the vendor's heading in lower case
EXAMPLE = "--columns date=HEADING,code=HEADING,close=HEADING"


def column_pairs(given: Mapping[str, str] | str | None) -> list[tuple[str, str]]:
    if given is None or isinstance(given, Mapping):
        return [(str(name), str(heading)) for name, heading in (given or {}).items()]
    # A heading may have a comma in it.
    parts = [part.partition("=") for part in re.split(r",(?=\s*\w+\s*=)", tidy(str(given)).strip(","))]
    return [(name.strip(), heading.strip()) for name, _, heading in parts]


def parse_columns(given: Mapping[str, str] | str | None, more: Collection[str] = ()) -> Named:
    """`more` is the names of columns beside those of `import`."""
    named: dict[str, str] = {}
    for name, heading in column_pairs(given):
        column, key = name.lower() if name.lower() in more else column_named(name), tidy(heading).lower()
        if not key:
            raise refusal(f"--columns gives no heading for {name!r}", f"write it as {EXAMPLE}")
        if column is None:
            remedy = f"put the ledger's name first, as in {EXAMPLE}; docs/input-files.md has the names"
            raise refusal(f"--columns: the ledger has no column {name!r}", remedy)
        if named.setdefault(key, column) != column:
            raise refusal(f"--columns gives {heading!r} as both `{named[key]}` and `{column}`", "give it once")
    return named
