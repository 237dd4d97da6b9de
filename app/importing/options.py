"""The options of an import."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from indexledger.adapters.readers.cells import parse_date, tidy
from indexledger.adapters.readers.tables.named_columns import column_pairs
from indexledger.domain.catalogue.indices import id_named
from indexledger.domain.errors import refusal
from indexledger.domain.values.codes import parse_code


@dataclass(frozen=True)
class Options:
    dry_run: bool = False
    allow_gaps: bool = False
    allow_unknown: bool = False
    strict: bool = False
    correct: str | None = None
    split_adjusted: bool = False
    columns: Mapping[str, str] | str | None = None
    accept: Sequence[str] | str = ()
    holdings_of: Sequence[str] | str = ()
    take_splits: bool = False
    what_if: bool = False  # the facts may be about days that are past, as nothing is published from them

    def indices_by_fund(self) -> dict[str, str]:
        """The index of each ETF's holdings files, by its code. That of any other file is under the empty code."""
        found: dict[str, str] = {}
        for text in _words(self.holdings_of):
            fund, _, index = text.rpartition("=")
            try:
                fund = fund and parse_code(fund)
            except ValueError as error:
                raise refusal(f"--holdings-of {text}: {error}", "write it as topix, or as 1306=topix") from None
            if not index or found.setdefault(fund, id_named(index)) != id_named(index):
                raise refusal(f"--holdings-of {text}: a file has one index", "name each ETF, as 1306=topix")
        return found

    def accepted_closes(self) -> dict[tuple[str, date], str]:
        """Each stock's code with a day, and any reason. A holdings file is accepted by its index in the same way."""
        closes: dict[tuple[str, date], str] = {}
        for text, reason in _with_reasons(self.accept):
            name, _, day = text.rpartition(":")
            try:
                is_index = bool(name) and not re.match(r"\d\w\d\w", name)
                close = id_named(name) if is_index else parse_code(name or text), parse_date(day if name else "")
            except ValueError as error:
                cause = str(error) if name else "it needs a code and a date"
                raise refusal(f"--accept {text}: {cause}", "write it as --accept 7203:2024-04-02") from None
            closes[close] = "; ".join(dict.fromkeys(filter(None, (closes.get(close), reason))))
        return closes

    def as_flags(self) -> tuple[str, ...]:
        """As the command takes them, for the import's record."""
        values = vars(self) | {"columns": ",".join(map("=".join, column_pairs(self.columns))), "accept": None}
        values |= {"correct": None, "what_if": None} if self.what_if else {}
        values["holdings_of"] = ",".join(_words(self.holdings_of))
        flags = [(f"--{name.replace('_', '-')}", value) for name, value in values.items() if value]
        for (code, day), reason in sorted(self.accepted_closes().items()):
            flags.append(("--accept", f"{code}:{day}={reason}" if reason else f"{code}:{day}"))
        return tuple(flag if value is True else f"{flag} {value}" for flag, value in flags)


def _with_reasons(given: Sequence[str] | str) -> Iterator[tuple[str, str]]:
    """What follows an = is the reason for each that stands before it."""
    for text in [given] if isinstance(given, str) else given or ():
        names, *rest = re.split("[=\uff1d]", str(text), maxsplit=1)
        reason = " ".join("".join(rest).split())
        if rest and not (reason and _words(names)):
            remedy = 'write it as --accept "7203:2024-04-02=the limit was widened"'
            raise refusal(f"--accept {text}: an = stands between what is accepted and its reason", remedy)
        yield from ((word, reason) for word in _words(names))


def _words(given: Sequence[str] | str) -> list[str]:
    texts = [given] if isinstance(given, str) else given or ()
    return [word for text in texts for word in re.findall(r"[^,\s]+", tidy(str(text)))]
