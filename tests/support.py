"""Writes a test's input as a user's files, and imports it."""

import csv
import io
import shutil
import sys
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from textwrap import dedent

import holidays
import orjson
import pytest
import xlsxwriter
from commands import run_command

from indexledger import InputError, Ledger
from indexledger.adapters.store import chain
from indexledger.domain.events.log_entry import EMPTY, Head

COMMAND = [sys.executable, "-m", "indexledger"]
ROOT = Path(__file__).resolve().parent.parent
_NATIONAL = holidays.country_holidays("JP")  # not the exchange's table, which the ledger uses


def day(text):
    return date.fromisoformat(str(text))


@cache
def is_open(when):
    year_end = (when.month, when.day) in ((12, 31), (1, 1), (1, 2), (1, 3))
    return when.weekday() < 5 and when not in _NATIONAL and not year_end


def business_days(first, last):
    span = (day(first) + timedelta(n) for n in range((day(last) - day(first)).days + 1))
    return [when for when in span if is_open(when)]


def flat(first, last, closes, changes=None, traded=None):
    """Prices that stay put, but for `changes` of {date: {code: close}}. None ends a stock's rows; "" is no trade."""
    closes, lines = dict(closes), ["date,code,close,traded_value"]
    for when in business_days(first, last):
        closes |= (changes or {}).get(str(when), {})
        if when != date(2020, 10, 1):
            lines += [
                f"{when},{c},{close},{(traded or {}).get(c, '')}" for c, close in closes.items() if close is not None
            ]
    return "\n".join(lines) + "\n"


def indices(start, *ids, **own):
    """Catalogue indices by id, and own ones as name=members or name="more TOML"."""
    text = "".join(f'[[index]]\nid = "{index}"\nstart = {start}\n' for index in ids)
    for name, parts in own.items():
        text += f'[[index]]\nid = "{name}"\nstart = {start}\n'
        text += f"{parts}\n" if isinstance(parts, str) else f"members = {list(parts)}\n"
    return text


def securities(start, *rows):
    """Each row is "code segment listed_shares ffw", then any type and memberships."""
    lines = ["date,code,name,segment,type,listed_shares,ffw,member_of"]
    for row in rows:
        code, segment, shares, ffw, *rest = row.split()
        kind = rest.pop(0)[1:] if rest and rest[0].startswith(":") else "common"
        lines.append(f"{start},{code},見本{code},{segment},{kind},{shares},{ffw},{' '.join(rest)}")
    return "\n".join(lines) + "\n"


def notices(text):
    """Each line is "id announced kind code date", with - for none, then field=value; + stands for a space."""
    rows = []
    for line in dedent(text).strip().splitlines():
        words = line.split()
        fields = dict(zip(("id", "announced", "kind", "code", "date"), words[:5], strict=True))
        rows.append(fields | {k: v.replace("+", " ") for k, v in (word.split("=", 1) for word in words[5:])})
    return as_csv(rows)


def as_csv(rows):
    file = io.StringIO()
    writer = csv.DictWriter(file, list({name: None for row in rows for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def workbook(*sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy/m/d"}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


class Book(Ledger):
    """`folder` takes the input files. The ledger is at `path` within it, which one in memory does not have."""

    def __init__(self, folder, location=None):
        super().__init__(location or folder / "ledger", actor="tester")
        self.folder, self.path, self.batches = folder, folder / "ledger", 0

    @classmethod
    def in_memory(cls, folder):
        book = super().in_memory(actor="tester")
        book.folder, book.batches = folder, 0
        return book

    def write(self, **files):
        self.batches += 1
        batch = self.folder / f"batch{self.batches}"
        batch.mkdir(parents=True)
        for name, content in files.items():
            name += "" if "." in name else ".toml" if name == "indices" else ".csv"
            (batch / name).write_bytes(content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode())
        return batch

    def load(self, options=None, **files):
        return self.import_(self.write(**files), **(options or {}))

    def refused(self, options=None, **files):
        """The problems, having checked that nothing was recorded."""
        before = self.head()
        with pytest.raises(InputError) as caught:
            self.load(options, **files)
        assert self.head() == before
        return caught.value.problems

    def head(self):
        return self._log.head()

    def moves(self, index, code=None, **how):
        """(date, shares change, price, amount) of each adjustment."""
        rows = self.audit(index, code=code, **how)
        return [(str(r["date"]), r["shares_change"], r["price"], r["amount"]) for r in rows]

    def shares(self, index, as_of=None, **how):
        return {row["code"]: row["index_shares"] for row in self.constituents(index, as_of=as_of, **how)}

    def warned(self, kind):
        return [row for row in self.sql("FROM warnings") if row["kind"] == kind]

    def run(self, *arguments, stdin=""):
        with pytest.MonkeyPatch.context() as process:
            process.setenv("INDEXLEDGER_LEDGER", str(self.path))
            process.chdir(self.folder)
            done = run_command(arguments, stdin=stdin.encode())
        assert "Traceback" not in done.stderr
        return done


def pair(start="2024-04-01"):
    """Two stocks worth 1 billion yen of index shares each, at 1,000 and 2,000 yen, in the index `pair`."""
    return {
        "indices": indices(start, pair=["1001", "1002"]),
        "securities": securities(start, "1001 prime 2000000 0.5", "1002 prime 500000 1"),
    }


PAIR = {"1001": 1000, "1002": 2000}


def rewrite(book, change):
    """Forges a ledger in a folder: `change(topic, data)` edits each event, or returns False to drop it."""
    head, entries = EMPTY, []
    for event in book.events():
        if change(event["topic"], event["event"]["data"]) is not False:
            entries.append(chain.link(head, event["topic"], orjson.dumps(event["event"])))
            head = Head(entries[-1].position, entries[-1].hash)
    book.close()
    shutil.rmtree(book.path)
    book._log.append(entries)
