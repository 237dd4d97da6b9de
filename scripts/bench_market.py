"""Makes the benchmark's market: 4,000 stocks, 245 days and 12,000 notices a year, TOPIX and its size indices."""

import csv
import sys
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import RESTRUCTURING
from indexledger.domain.catalogue.sectors import SECTORS
from indexledger.domain.values.business_days import Calendar

STOCKS, IN_TOPIX, DAYS_A_YEAR, NOTICES_A_YEAR = 4000, 2200, 245, 12_000
LAST_DAY = date(2026, 6, 17)  # held back, to time one more day
_COLUMNS = (
    "id",
    "announced",
    "kind",
    "code",
    "date",
    "shares",
    "ratio",
    "price",
    "amount",
    "ffw",
    "segment",
    "revises",
    "effective",
)
_TIERS = ((30, "core30"), (100, "large70"), (500, "mid400"), (1000, "small500"), (IN_TOPIX, "microcap"))
_REVISED_BY = {"amount": 0.5, "shares": 1000, "ffw": -0.125}
_OTHER_KINDS = {
    "warrant_exercise": 0.36,
    "ffw_change": 0.3,
    "treasury_cancellation": 0.1,
    "third_party_allotment": 0.08,
    "public_offering": 0.06,
    "split": 0.05,
    "other_adjustment": 0.04,
    "rights_offering": 0.01,
}


def business_days(years: int) -> list[date]:
    return list(Calendar().between(LAST_DAY - timedelta(370 * years + 10), LAST_DAY))[-(years * DAYS_A_YEAR + 1) :]


def _notices(days: list[date], shares: np.ndarray, chance: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Two dividends a stock a year, a final amount for one in eight, transfers, and a mix of share changes."""
    wanted, made = NOTICES_A_YEAR * (len(days) // DAYS_A_YEAR), 0

    def notice(kind: str, stock: int, day: date, ahead: int = 14, **fields: Any) -> dict[str, Any]:
        nonlocal made
        made += 1
        return {
            "id": f"N{made:07}",
            "announced": day - timedelta(ahead),
            "kind": kind,
            "stock": stock,
            "date": day,
        } | fields

    month_ends = [days[at - 2] for at in range(3, len(days)) if days[at].month != days[at - 1].month]
    months = chance.choice(6, STOCKS, p=[0.7, 0.05, 0.05, 0.1, 0.05, 0.05])
    for day in month_ends:
        for stock in np.flatnonzero(months == (day.month - 3) % 6).tolist():
            yield notice("dividend", stock, day, 45, amount=int(chance.integers(2, 20)) / 2)
            if chance.random() < 0.125 and day + timedelta(40) < days[-1]:
                yield notice("dividend_final", stock, day, -40, amount=int(chance.integers(2, 20)) / 2)
    movers = chance.choice(np.arange(IN_TOPIX, STOCKS), min(2 * len(month_ends), 700), replace=False).tolist()
    moves = {stock: days[int(chance.integers(1, len(days)))] for stock in movers}
    for stock, day in moves.items():
        yield notice("segment_transfer", stock, day, segment="first" if day < RESTRUCTURING else "prime")
    for stock in range(STOCKS) if days[0] < RESTRUCTURING else ():
        first = stock < IN_TOPIX or moves.get(stock, date.max) < RESTRUCTURING
        if moves.get(stock) != RESTRUCTURING:
            yield notice("segment_transfer", stock, RESTRUCTURING, 80, segment="prime" if first else "standard")
    split: set[tuple[int, int]] = set()
    while made < wanted:
        kind = str(chance.choice(list(_OTHER_KINDS), p=list(_OTHER_KINDS.values())))
        stock, day = int(chance.integers(STOCKS)), days[int(chance.integers(1, len(days)))]
        if kind == "ffw_change":
            yield notice(kind, stock, day, ffw=int(chance.integers(4, 20)) / 20)
        elif kind == "split" and day != date(2020, 10, 1) and (stock, day.year // 10) not in split:
            split.add((stock, day.year // 10))
            yield notice(kind, stock, day, ratio=2)
        elif kind != "split":
            fields = {
                "shares": int(shares[stock] * chance.uniform(0.001, 0.02)),
                "price": 50 if "rights" in kind else None,
            }
            yield (first := notice(kind, stock, day, **fields))
            if kind == "public_offering" and chance.random() < 0.2 and made < wanted:
                yield notice(kind, stock, day, -20, shares=first["shares"] + 1000, revises=first["id"])


def _mistold(notices: list[dict[str, Any]], last: date, chance: np.random.Generator) -> list[dict[str, Any]]:
    """Of the notices, 1% are mistold: half are announced weeks late, and half revised weeks after they acted."""
    taken = {n.get("revises") for n in notices} | {n["id"] for n in notices if "revises" in n}
    finals = {(n["stock"], n["date"]) for n in notices if n["kind"] == "dividend_final"}
    plain = [
        n
        for n in notices
        if n["kind"] in ("dividend", "ffw_change", "public_offering", "third_party_allotment")
        if n["id"] not in taken and (n["stock"], n["date"]) not in finals and n["date"] + timedelta(90) < last
    ]
    for number, at in enumerate(chance.choice(len(plain), len(notices) // 100, replace=False).tolist()):
        notice = plain[at]
        told = notice["date"] + timedelta(int(chance.integers(12, 45)))
        if number % 2:
            notice["announced"] = told
        else:
            figures = {name: notice[name] + step for name, step in _REVISED_BY.items() if notice.get(name)}
            notices.append(notice | figures | {"id": f"{notice['id']}r", "announced": told, "revises": notice["id"]})
    return notices


def _write_notices(path: Path, notices: Iterable[dict[str, Any]], codes: np.ndarray) -> None:
    with path.open("w", newline="") as file:
        rows = (notice | {"code": codes[notice["stock"]]} for notice in notices)
        csv.writer(file).writerows([_COLUMNS, *([row.get(name) for name in _COLUMNS] for row in rows)])


def _write_corrections(folder: Path, notices: list[dict[str, Any]], days: list[date], codes: np.ndarray) -> None:
    """A revision of a month-old notice, and a notice and a list that are a month late. All come due on the last day."""
    revised = {notice.get("revises") for notice in notices}
    old = max(
        (n for n in notices if n["kind"] == "ffw_change" and n["stock"] < IN_TOPIX and n["id"] not in revised),
        key=lambda n: (n["date"] <= days[-22], n["date"]),
    )
    revision = old | {"id": "revision", "announced": days[-2], "revises": old["id"], "date": days[-23], "ffw": 0.15}
    _write_notices(folder / "revision.csv", [revision | {"effective": days[-1]}], codes)
    late = {
        "id": "late",
        "announced": days[-2],
        "kind": "public_offering",
        "stock": 7,
        "date": days[-22],
        "shares": 10**6,
    }
    _write_notices(folder / "late.csv", [late], codes)
    members = "".join(f"{days[-22]},core30,{code}\n" for code in codes[:30])
    (folder / "late-list.csv").write_text(f"date,index,code\n{members}")


def _ticked(prices: str, chance: np.random.Generator) -> str:
    """Each close moves by a few yen."""
    heading, *rows = prices.splitlines()
    moved = (
        f"{day},{code},{close and round(float(close) + int(chance.integers(-5, 6)), 1)},{value}"
        for day, code, close, value in (row.split(",") for row in rows)
    )
    return "\n".join([heading, *moved]) + "\n"


def write_market(folder: Path, years: int) -> None:
    """`input` holds the history, and `one-more` the last day's prices and notices. `day-after` has prices only."""
    chance, days = np.random.default_rng(years), business_days(years)
    codes = np.sort(chance.choice(np.arange(1300, 10_000), STOCKS, replace=False))[chance.permutation(STOCKS)]
    home = np.exp(chance.normal(7.5, 0.7, STOCKS)).clip(400)
    shares = np.round(3e13 / (np.arange(STOCKS) + 3) ** 1.1 / home, -3).astype(np.int64)
    notices = _mistold(list(_notices(days, shares, chance)), days[-1], np.random.default_rng(0))
    notices.sort(key=lambda notice: notice["announced"])
    history, extra = folder / "input", folder / "one-more"
    for part in (history, extra):
        part.mkdir(parents=True)
        _write_notices(
            part / "notices.csv", (n for n in notices if (n["announced"] == days[-1]) == (part is extra)), codes
        )
    _write_corrections(folder, notices, days, codes)
    series = ("sector33", "topix17")
    (folder / "sectors.toml").write_text("".join(f'[[index]]\nseries = "{one}"\nstart = {days[0]}\n' for one in series))
    indices = ["topix", *(index for index, rules in CATALOGUE.items() if rules.tiers)]
    (history / "indices.toml").write_text(
        "".join(f'[[index]]\nid = "{index}"\nstart = {days[0]}\n' for index in indices)
    )
    segments = ("first", "second") if days[0] < RESTRUCTURING else ("prime", "standard")
    with (history / "securities.csv").open("w", encoding="utf-8") as file:
        file.write("date,code,name,segment,listed_shares,ffw,member_of,sector\n")
        for at, code in enumerate(codes):
            tier = next((tier for last, tier in _TIERS if at < last), "")
            figures = f"{shares[at]},{chance.integers(4, 20) / 20},{tier},{list(SECTORS)[at % len(SECTORS)]}"
            file.write(f"{days[0]},{code},見本{code},{segments[not tier]},{figures}\n")
    (folder / "peer").mkdir()  # the reference calculator's work: every stock in one index, and no notices
    (folder / "peer" / "indices.toml").write_text(
        f'[[index]]\nid = "all"\nstart = {days[0]}\nuniverse = {list(segments)}\n'
    )
    (folder / "peer" / "securities.csv").write_text(
        "".join(line.rsplit(",", 2)[0] + "\n" for line in (history / "securities.csv").read_text("utf-8").splitlines()),
        "utf-8",
    )
    splits: dict[date, list[int]] = {}
    for notice in notices:
        if notice["kind"] == "split":
            splits.setdefault(notice["date"], []).append(notice["stock"])
    order, drift, volume = np.argsort(codes), np.zeros(STOCKS), shares * 0.002
    with (history / "prices.csv").open("wb") as most, (extra / "prices.csv").open("wb") as last:
        for file in (most, last):
            file.write(b"date,code,close,traded_value\n")
        for day in days:
            if day == date(2020, 10, 1):
                continue
            home[splits.get(day, [])] /= 2
            drift = drift * 0.998 + chance.normal(0, 0.014, STOCKS) + chance.normal(0, 0.008)
            close = np.maximum(np.round(home * np.exp(drift), 1), 20)
            close = np.where(
                np.arange(STOCKS) < 500, close, np.round(close)
            )  # only large stocks have ticks below a yen
            value = (close * np.round(volume * np.exp(chance.normal(0, 0.6, STOCKS)) + 100, -2)).astype(np.int64)
            idle = (chance.random(STOCKS) < 0.01) & (day != days[0])
            columns = [
                pa.array([day] * STOCKS),
                codes[order],
                pa.array(close[order], mask=idle[order]),
                np.where(idle, 0, value)[order],
            ]
            options = pyarrow.csv.WriteOptions(include_header=False)
            pyarrow.csv.write_csv(pa.table(columns, names=list("abcd")), last if day == days[-1] else most, options)
    (folder / "day-after").mkdir()
    repeated = (extra / "prices.csv").read_text().replace(str(days[-1]), str(Calendar().after(days[-1])))
    (folder / "day-after" / "prices.csv").write_text(_ticked(repeated, chance))


if __name__ == "__main__":
    write_market(Path(sys.argv[1]), int(sys.argv[2]))
