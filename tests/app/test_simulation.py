"""Seeded markets, checked by the naive model. SEEDS="7 8 9" pins others."""

import os
import random
from collections import defaultdict
from datetime import timedelta
from fractions import Fraction as F

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import Book, as_csv, business_days, indices, securities

from indexledger.access.repository import load
from indexledger.adapters.store import checkpoints, snapshots

DAYS = business_days("2024-03-25", "2024-06-05")
KINDS = [
    *naive.COUNTS,
    "split",
    "rights_offering",
    "spin_off",
    "ffw_change",
    "dividend",
    "dividend",
    "delisting_designation",
]


def invent(chance, days=DAYS, count=45, trading=0.85):
    stocks = {str(1001 + at): (chance.randint(50, 900) * 64_000, F(chance.randint(2, 20), 20)) for at in range(6)}
    notices, taken = [], set()
    for number in range(count):
        kind, code, day = chance.choice(KINDS), chance.choice(list(stocks)), chance.choice(days[1:])
        if (kind, code, day) in taken or (kind == "delisting_designation" and code != "1006"):
            continue
        taken.add((kind, code, day))
        late = kind != "spin_off" and chance.random() < 0.2
        announced = max(days[0], day + timedelta(chance.randint(0, 12) if late else -chance.randint(1, 20)))
        figures = {
            "split": {"ratio": chance.choice([F(2), F(1, 2), F(3, 2)])},
            "rights_offering": {"shares": 64_000 * chance.randint(1, 9), "price": 50},
            "spin_off": {"other": f"{100 + number}A", "ratio": F(1, 2), "price": 40},
            "ffw_change": {"ffw": F(chance.randint(2, 20), 20)},
            "dividend": {"amount": F(chance.randint(1, 30), 2)},
            "delisting_designation": {},
        }.get(kind, {"shares": 6400 * chance.randint(1, 9)})
        notice = {"id": f"N{number:03}", "announced": announced, "kind": kind, "code": code, "date": day} | figures
        notices.append(notice)
        if kind == "dividend" and chance.random() < 0.5:
            final = {"id": f"F{number:03}", "announced": max(announced, day) + timedelta(5), "kind": "dividend_final"}
            notices.append(notice | final | {"amount": notice["amount"] + 1})
        while notice["kind"] in naive.COUNTS[:4] and chance.random() < 0.4:
            version = {
                "id": f"{notice['id']}r",
                "announced": notice["announced"] + timedelta(chance.randint(0, 25)),
                "revises": notice["id"],
            }
            notice = (
                version | {"kind": "withdrawal"}
                if chance.random() < 0.3
                else notice | version | {"shares": 6400 * chance.randint(1, 9)}
            )
            notices.append(notice)
    closes = {}
    for day in days:
        listed = [*stocks, *(n["other"] for n in notices if "other" in n and n["date"] <= day)]
        closes[day] = {
            c: chance.randint(3000, 3300) if day == days[0] or chance.random() < trading else None for c in listed
        }
    return stocks, notices, closes


def opening(stocks):
    rows = (f"{code} prime {shares} {float(ffw)}" for code, (shares, ffw) in stocks.items())
    return {"indices": indices(DAYS[0], basket=list(stocks)), "securities": securities(DAYS[0], *rows)}


def files(notices, closes):
    rows = [{k: float(v) if isinstance(v, F) else v for k, v in notice.items()} for notice in notices]
    prices = [
        {"date": day, "code": code, "close": close} for day, today in closes.items() for code, close in today.items()
    ]
    return {name: as_csv(table) for name, table in (("notices", rows), ("prices", prices)) if table}


def agree(levels, model):
    assert len(levels) == len(model)
    for ours, theirs in zip(levels, model, strict=True):
        assert [ours[c] for c in ("date", "level", "total_return", "constituents")] == [
            theirs[c] for c in ("date", "level", "total_return", "constituents")
        ]
        for column in ("market_value", "bmv", "total_return_bmv"):
            assert abs(F(ours[column]) / theirs[column] - 1) < F(1, 10**11), (ours["date"], column)


@pytest.mark.parametrize("seed", os.environ.get("SEEDS", "1 2 3").split())
def test_the_ledger_agrees_with_the_naive_model_and_its_audit_explains_each_step(book, seed):
    stocks, notices, closes = invent(random.Random(seed))
    book.load(**opening(stocks), **files(notices, closes))
    levels = list(book.levels())
    agree(levels, naive.simulate(stocks, notices, closes))
    agree(book.levels(restated=True), naive.simulate(stocks, notices, closes, hindsight=True))
    amount, cash = defaultdict(F), defaultdict(F)
    for row in book.audit("basket"):
        amount[row["date"]] += F(row["amount"])
        cash[row["date"]] += F(row["dividend"])
    for old, new in zip(levels, levels[1:], strict=False):  # noqa: RUF007
        value = F(old["market_value"])
        for column, paid in (("bmv", 0), ("total_return_bmv", cash[new["date"]])):
            assert abs(F(old[column]) * (value + amount[new["date"]] - paid) / value - F(new[column])) < F(1, 10**6)


def test_daily_imports_in_any_file_order_equal_one_import_and_never_change_the_past(book, tmp_path):
    chance = random.Random(11)
    stocks, notices, closes = invent(chance, DAYS[:27], 30)
    book.load(**opening(stocks), **files(notices, closes))
    with Book.in_memory(tmp_path / "daily") as daily:
        daily.load(**opening(stocks))
        waiting, seen = list(notices), []
        for day, today in closes.items():
            told = [n for n in waiting if n["announced"] <= day or day == max(closes)]
            waiting = [n for n in waiting if n not in told]
            paths = list(daily.write(**files(chance.sample(told, len(told)), {day: today})).iterdir())
            position = daily.import_(*chance.sample(paths, len(paths))).position
            if day.weekday() == 2:
                seen.append(
                    (
                        position,
                        daily.levels(),
                        daily.audit("basket"),
                        daily.constituents("basket"),
                        daily.sql("FROM notices ORDER BY id"),
                    )
                )
        for query in ("FROM levels", "SELECT * EXCLUDE (position) FROM adjustments", "FROM securities", "FROM closes"):
            assert daily.sql(f"{query} ORDER BY ALL") == book.sql(f"{query} ORDER BY ALL")
        final = daily.levels().rows
        for at, levels, audit, constituents, told in seen:
            assert final[: len(levels)] == levels.rows
            assert (daily.levels(known_at=at), daily.audit("basket", known_at=at)) == (levels, audit)
            assert (
                daily.constituents("basket", known_at=at)
                == daily.constituents("basket", as_of=levels[-1]["date"])
                == constituents
            )
            assert daily.sql("FROM notices ORDER BY id", known_at=at) == told
        assert daily.verify().ok


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_no_adjustment_moves_a_price_index(tmp_path_factory, seed):
    stocks, notices, closes = invent(random.Random(seed), DAYS[:30], 30, trading=0)
    with Book.in_memory(tmp_path_factory.mktemp("still")) as book:
        book.load(**opening(stocks), **files(notices, closes))
        levels = book.levels()
    assert set(levels["level"]) == {1000}
    assert len(set(levels["bmv"])) > 1


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(1, 28))
def test_replay_from_a_snapshot_equals_replay_from_the_first_event(tmp_path_factory, seed, cut):
    stocks, notices, closes = invent(random.Random(seed), DAYS[:30], 30)
    with Book(tmp_path_factory.mktemp("snapshot")) as book:
        book.load(**opening(stocks), **files(notices, dict(list(closes.items())[:cut])))
        snapshot = book.path / checkpoints.LAST
        early = snapshot.read_bytes()
        book.load(**files([], dict(list(closes.items())[cut:])))
        latest = snapshots.figures(load(book._log))
        snapshot.write_bytes(early)
        assert book._log.checkpoints.load().head.position < book.head().position
        resumed = snapshots.figures(load(book._log))
        snapshot.unlink()
        assert latest == resumed == snapshots.figures(load(book._log))
