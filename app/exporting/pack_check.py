"""Checks the audit pack that it lies in: `python check.py`. README.html says what that proves, and what it does not.

It needs only Python 3.9 or later, and writes nothing. It exits with 1 at the first figure that does not hold.
"""

import csv
import hashlib
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from itertools import groupby, zip_longest
from pathlib import Path
from typing import Any, NoReturn
from xml.etree import ElementTree

TABLES = ("constituents", "closes", "adjustments", "bmv_steps", "levels", "notices", "warnings")
FILES = (*(f"{name}.csv" for name in TABLES), "events.jsonl", "workbook.xlsx", "README.html", "check.py")
NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([Ee][-+]?[0-9]{1,2})?")
ZERO = Decimal(0)
EXACT = Context(prec=100)  # so wide that no sum or product of shares and prices is rounded
BMV = Context(prec=40)  # a BMV keeps 40 digits
PRICE_STEP = Decimal("1e-9")  # a reference price keeps 9 decimals
PAID = ("paid_allotment", "rights_offering")
DIVIDENDS = ("dividend", "dividend_final")
Figures = dict[str, Decimal]


class Fault(Exception):
    pass


class Row(dict[str, str]):
    """A row of a file, which knows where it is. The headings are row 1."""

    place = ""

    def fail(self, why: str) -> NoReturn:
        raise Fault(f"{self.place}: {why}")

    def __missing__(self, column: str) -> str:
        self.fail(f"there is no {column}")

    def number(self, column: str) -> Decimal:
        if not NUMBER.fullmatch(self[column]):
            self.fail(f"{column} is {self[column]!r}, which is not a number")
        return Decimal(self[column])

    def expect(self, column: str, due: Decimal, source: str, within: Decimal = ZERO) -> None:
        if abs(self.number(column) - due) > within:
            self.fail(f"{column} is {self[column]}, but {due.normalize():f} by {source}")


def placed(place: str, cells: Any) -> Row:
    row = Row(cells)
    row.place = place
    return row


def read(folder: Path, table: str) -> Iterator[Row]:
    with (folder / f"{table}.csv").open(encoding="utf-8-sig", errors="replace", newline="") as file:
        lines = csv.reader(file)
        headings = next(lines, [])
        for number, cells in enumerate(lines, 2):
            row = placed(f"{table}.csv row {number}", zip(headings, cells))  # noqa: B905
            if len(cells) != len(headings):
                row.fail("its cells do not match the headings")
            yield row


def by_day(rows: list[Row], days: list[str]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {day: [] for day in days}
    for row in rows:
        if row["date"] not in found:
            row.fail(f"levels.csv has no such day as {row['date']} to take it")
        found[row["date"]].append(row)
    return found


def check_events(folder: Path) -> dict[str, Row]:
    """Each notice and warning says what its stored event says, and the event has its hash. Gives the notices."""
    rows = [*read(folder, "notices"), *read(folder, "warnings")]
    for number, (row, line) in enumerate(zip_longest(rows, (folder / "events.jsonl").read_bytes().splitlines()), 1):
        place = f"events.jsonl row {number}"
        if row is None or line is None:
            raise Fault(f"{place}: the events are not those of notices.csv and warnings.csv")
        try:
            stored = json.loads(line)
            hashed = "{previous}\n{position}\n{topic}\n".format(**stored).encode() + line.split(b',"event":', 1)[1][:-1]
        except (ValueError, LookupError, TypeError):
            raise Fault(f"{place}: this is not a stored event") from None
        if hashlib.sha256(hashed).hexdigest() != stored.get("hash"):
            raise Fault(f"{place}: the event does not match its hash")
        fields = event_fields(stored)
        for column in {**row, **fields}:
            if row[column] not in (text := fields.get(column, ""), "'" + text):  # a ' keeps a formula from running
                row.fail(f"{column} is {row[column]!r}, but {text!r} by {place}")
    return {row["id"]: row for row in rows if "id" in row}


def event_fields(stored: dict[str, Any]) -> dict[str, str]:
    event, data = stored["event"], stored["event"]["data"]
    fields = {**data["notice"], "known": data["known"]} if stored["topic"].startswith("notice.") else dict(data)
    fields.update({f"source_{name}": value for name, value in (event.get("source") or {}).items()})
    fields.update(recorded_at=event["recorded_at"], actor=event["actor"])
    fields.update(position=stored["position"], hash=stored["hash"])
    return {k: " ".join(v) if isinstance(v, list) else str(v) for k, v in fields.items() if v not in (None, "", [])}


def check_adjustment(row: Row, shares: Figures, prices: Figures, notices: dict[str, Row], given: list[str]) -> None:
    """Works out one stock's term of a BMV step, and moves the stock's index shares and its price as it does."""
    code, kind = row["code"], row["kind"]
    change, price, amount = row.number("shares_change"), row.number("price"), row.number("amount")
    if row.number("dividend") or row.number("dividend_shares") or (kind in DIVIDENDS and not (change or amount)):
        row.expect("shares_change", ZERO, "the rule that a dividend moves no shares")
        row.expect("amount", ZERO, "the rule that a dividend has no amount")
        if price or row.number("dividend_shares") or not row.number("dividend"):
            row.expect("dividend", row.number("dividend_shares") * price, "dividend_shares x price")
        else:
            given.append(f"{row.place}: dividends of {code} that were caught up in one sum")
        return
    held, before = shares.get(code, ZERO), prices.get(code, price)
    now = shares[code] = held + change
    prices[code] = price
    if kind == "split" and not amount and price != before:
        notice = notices.get(row["notice"])
        if notice and notice["kind"] == "split" and abs(price - before / notice.number("ratio")) <= 2 * PRICE_STEP:
            if abs(now - held * notice.number("ratio")) > 1:  # only a holdings file makes one share count as many
                given.append(f"{row.place}: the split of {code} drops or adds more than one index share")
            return
        if abs(now * price - held * before) <= max(price, now * PRICE_STEP):  # a dropped fraction of a share
            return
    if kind == "spin_off" and not change and held and amount == -held * price:
        prices[code] = before - price
    elif kind in PAID and change and now and amount == change * price:
        prices[code] = (held * before + amount) / now  # the theoretical price after the issue
    elif abs(price - before) <= 2 * PRICE_STEP and amount == change * price:
        pass
    elif not (kind in PAID and not held and not now and not amount):  # what is left is a stock that is priced anew
        source = f"{now:f} index shares x price, less {held:f} x {before.normalize():f}, the last price in closes.csv"
        row.expect("amount", now * price - held * before, source, held * 2 * PRICE_STEP)
        if held:
            given.append(f"{row.place}: the new reference price of {code}")


def check_closes(rows: list[Row], level: Row, shares: Figures, sources: dict[str, str], prices: Figures) -> Figures:
    """The day's market value. `prices` is the morning's reference prices. Gives the closing ones."""
    closes, total = {}, ZERO
    for row in rows:
        code, price = row["code"], row.number("price")
        if row["date"] != level["date"] or code in closes or row["basis"] not in ("close", "quote", "carried"):
            row.fail(f"it is not one stock's one close, quote or carried price of {level['date']}")
        row.expect("index_shares", held := shares.get(code, ZERO), sources.get(code, "constituents.csv"))
        row.expect("market_value", held * price, "index_shares x price")
        if row["basis"] == "carried" and held and code in prices:
            row.expect("price", prices[code], "its last price and adjustments.csv", 2 * PRICE_STEP)
        closes[code], total = price, total + held * price
    if missing := [code for code, held in shares.items() if held and code not in closes]:
        level.fail(f"closes.csv has no price of {missing[0]}, which constituents.csv holds")
    level.expect("market_value", total, "closes.csv")
    level.expect("constituents", Decimal(len(shares)), "constituents.csv")
    return closes


def check_step(step: Row, eve: Row, terms: list[Row], kept: Figures, empty: bool) -> None:
    """new BMV = old BMV x (previous market value + amounts - dividends) / previous market value.

    An index with no index shares has a BMV of 0. `kept` holds its unrounded levels until it has some again.
    """
    previous = eve.number("market_value")
    step.expect("previous_market_value", previous, eve.place)
    for column in ("amount", "dividend"):
        step.expect(column, sum((row.number(column) for row in terms), ZERO), "adjustments.csv")
    for column, paid in (("bmv", ZERO), ("total_return_bmv", step.number("dividend"))):
        old, value = eve.number(column), previous + step.number("amount")
        step.expect(f"old_{column}", old, eve.place)
        if old:
            kept[column] = BMV.plus(previous / old)
        due = ZERO if empty else old * (value - paid) / previous if old else value / kept[column]
        step.expect(column, BMV.plus(due), "the formula")


def check_level(level: Row, step: Row, base_value: Decimal, kept: Figures) -> None:
    for column, name in (("level", "bmv"), ("total_return", "total_return_bmv")):
        level.expect(name, bmv := step.number(name), step.place)
        points = level.number("market_value") * base_value / bmv if bmv else kept[name] * base_value
        # The 40th digit of a BMV must not tip a level that lies exactly on a half.
        due = Context(prec=30).plus(points).quantize(Decimal("0.01"), ROUND_HALF_UP)
        level.expect(column, due, "market value / BMV x the base value in manifest.json")


def check_correction(row: Row, earlier: list[Row], eve: Row, notice: Row, base_value: Decimal) -> None:
    """A level correction's amount is what makes the previous close the level in its notice."""
    value = eve.number("market_value") + sum(term.number("amount") for term in earlier)
    scale = eve.number("market_value") * base_value / eve.number("bmv") / notice.number("level")
    row.expect("amount", value * (scale - 1), f"the level in {notice.place}", Decimal("1e-19"))


def check_days(folder: Path, manifest: dict[str, Any], notices: dict[str, Row], given: list[str]) -> int:
    levels, steps = list(read(folder, "levels")), list(read(folder, "bmv_steps"))
    days, base_value = [row["date"] for row in levels], Decimal(manifest["base_value"])
    if days != sorted(set(days)) or days[:1] + days[-1:] != [manifest["opening"], manifest["to"]]:
        raise Fault("levels.csv: its days do not run in order from the opening to the last day in manifest.json")
    changes = by_day(list(read(folder, "constituents")), days)
    terms = by_day(list(read(folder, "adjustments")), days[1:])
    closes = groupby(read(folder, "closes"), lambda row: row["date"])
    shares: Figures = {}
    prices: Figures = {}
    kept: Figures = {}
    sources: dict[str, str] = {}
    eve, group = None, next(closes, None)
    for level, step in zip_longest(levels, steps):
        if not (level and step and level["date"] == step["date"]):
            (step or level).fail("bmv_steps.csv and levels.csv do not have the same days")
        day, adjusted, last = level["date"], dict(shares), {}
        for at, row in enumerate(terms.get(day, [])):
            if row["notice"] and row["notice"] not in notices:
                row.fail(f"notices.csv has no notice {row['notice']}")
            if code := row["code"]:
                if code in prices and code not in last and not shares.get(code) and row.number("shares_change"):
                    row.expect("price", prices[code], "the entrant's last price in closes.csv")
                check_adjustment(row, adjusted, prices, notices, given)
                last[code] = row
                continue
            for column in ("shares_change", "price", "dividend_shares"):
                row.expect(column, ZERO, "the rule that a level correction is of no stock")
            if eve and row.number("amount"):
                check_correction(row, terms[day][:at], eve, notices.get(row["notice"], row), base_value)
            given.append(f"{row.place}: the level is corrected by notice {row['notice']}")
        for row in changes[day]:
            if row["index_shares"]:
                shares[row["code"]] = row.number("index_shares")
            elif shares.pop(row["code"], None) is None:
                row.fail(f"{row['code']} leaves, but was no constituent")
            last[row["code"]], sources[row["code"]] = row, row.place
        for code, row in last.items() if eve else ():
            if (held := shares.get(code, ZERO)) != (due := adjusted.get(code, ZERO)):
                row.fail(f"{code} has {held:f} index shares by constituents.csv, but {due:f} by adjustments.csv")
        rows = []
        if group and group[0] <= day:
            rows, group = list(group[1]), next(closes, None)
        prices = check_closes(rows, level, shares, sources, prices)
        if eve:
            check_step(step, eve, terms[day], kept, not any(shares.values()))
        elif not (step.number("bmv") and step.number("total_return_bmv")) or sum(map(bool, step.values())) != 3:
            step.fail("the opening has two BMVs, and no step")
        check_level(level, step, base_value, kept)
        eve = level
    if group:
        next(group[1]).fail("levels.csv has no such day")
    return len(days)


def check_workbook(folder: Path, manifest: dict[str, Any]) -> None:
    """The workbook's figures are those of the CSV files, as far as a spreadsheet's digits go."""
    pairs = zip(read(folder, "bmv_steps"), read(folder, "levels"))  # noqa: B905
    steps = "date previous_market_value amount dividend old_bmv bmv bmv - old_total_return_bmv total_return_bmv"
    steps += " total_return_bmv - market_value - level - total_return"
    sheets: list[tuple[str, list[Any]]] = [
        (steps, [{**step, **level} for step, level in pairs if level["date"] >= manifest["from"]]),
        (
            "date - - - - shares_change price amount dividend",
            [row for row in read(folder, "adjustments") if row["date"] >= manifest["from"]],
        ),
        ("- base_value", [manifest]),
    ]
    with zipfile.ZipFile(folder / "workbook.xlsx") as book:
        for sheet, (columns, rows) in enumerate(sheets, 1):
            lines = ElementTree.fromstring(book.read(f"xl/worksheets/sheet{sheet}.xml")).findall(".//{*}row")[1:]
            for number, (line, row) in enumerate(zip_longest(lines[:1] if sheet == 3 else lines, rows), 2):
                place = f"workbook.xlsx sheet {sheet} row {number}"
                if line is None or row is None:
                    raise Fault(f"{place}: the CSV files have another number of rows")
                cells = placed(place, ((cell.get("r", "")[0], cell.findtext("{*}v", "")) for cell in line))
                for letter, name in zip("ABCDEFGHIJKLMNOPQ", columns.split()):  # noqa: B905
                    if name == "date":
                        due = Decimal((date.fromisoformat(row[name]) - date(1899, 12, 30)).days)
                        cells.expect(letter, due, "the date in the CSV files, as a count of days")
                    elif name != "-" and row[name]:
                        within = abs(due := Decimal(row[name])) * Decimal("1e-14") + Decimal("1e-6")
                        cells.expect(letter, due, f"{name} in the other files", within)


def check(folder: Path) -> list[str]:
    """What to tell the reader of a pack that holds. Raises Fault for one that does not."""
    csv.field_size_limit(2**30)
    manifest = json.loads((folder / "manifest.json").read_bytes())
    given: list[str] = []
    with localcontext(EXACT):
        days = check_days(folder, manifest, check_events(folder), given)
        check_workbook(folder, manifest)
    for name in FILES:  # last, since a figure's row says more than a file's hash
        if hashlib.sha256((folder / name).read_bytes()).hexdigest() != manifest["files"].get(name):
            raise Fault(f"{name}: it does not match its hash in manifest.json")
    signed = (folder / "manifest.json.sig").exists()
    return [
        f"ok: {manifest['index']}, {manifest['from']} to {manifest['to']}. Closes worked out again: {days}",
        f"Ledger's head, as the manifest states it: {manifest['head']}",
        f"Taken as given: the index shares and BMVs at the close of {manifest['opening']}",
        *(f"Taken as given: {line}" for line in [*given, *manifest["notes"]]),
        "The signature is not checked here: see README.html." if signed else "The pack is not signed.",
    ]


def main() -> int:
    try:
        code, lines = 0, check(Path(__file__).resolve().parent)
    except Fault as fault:
        code, lines = 1, [f"FAILED: {fault}"]
    except Exception as error:  # a file that is missing, or too damaged to have rows
        code, lines = 1, [f"FAILED: the pack cannot be read. Unzip all of it afresh. {type(error).__name__}: {error}"]
    encoding = sys.stdout.encoding or "ascii"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    return code


if __name__ == "__main__":
    sys.exit(main())
