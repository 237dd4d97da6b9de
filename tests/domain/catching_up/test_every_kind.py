"""Every kind of notice at random, late and revised, over the whole catalogue and across the restructuring.

No model gives the figures here. What must hold is that nothing crashes, no level moves while no stock trades,
and the history is the same however it is imported. SEEDS="7 8 9" pins other seeds.
"""

import os
import random
from datetime import timedelta

import pytest
from support import Book, as_csv, business_days, day, flat, indices, securities

from indexledger import InputError
from indexledger.domain.events.kinds import KINDS

FIRST, LAST = "2022-02-01", "2022-11-04"
DAYS = business_days(FIRST, LAST)
TIERS = ("core30", "large70", "mid400", "small500", "microcap")
KEPT = ("topix", *TIERS, "growth250", "topix-composite", "ex-topix", "ex-first-section", "jasdaq", "mothers-core")
SEGMENTS = ("first", "first", "first", "second", "mothers", "jasdaq")
NEW = {"first": "prime", "second": "standard", "mothers": "growth", "jasdaq": "growth"}
CODES = [str(1001 + at) for at in range(30)]
EXTRA = [f"{900 + at}A" for at in range(60)]
SKIPPED = ("withdrawal", "market_closure", "market_halt", "price_correction", "level_correction", "index_end")


def figures(chance, kind, code, when, fresh):
    other = chance.choice([c for c in CODES if c != code])
    segment = chance.choice(SEGMENTS if when < day("2022-04-04") else list(NEW.values()))
    pool = {
        "shares": chance.randint(1, 50) * 1024,
        "price": chance.randint(1, 40),
        "ratio": chance.choice([0.5, 1] if kind in ("include", "factor", "spin_off") else [0.5, 2]),
        "amount": chance.choice([10**9, 10**11]) if kind == "tradable_review" else chance.randint(0, 3),
        "ffw": chance.randint(1, 20) / 20,
        "phases": chance.randint(1, 3),
        "segment": segment,
        "name": f"名{chance.randint(0, 9)}",
        "until": when + timedelta(30),
        "index": chance.choice(["topix", "growth250", "basket", *TIERS[:2]]),
        "other": fresh
        if kind in ("spin_off", "code_change")
        else " ".join(CODES[:9])
        if kind == "official_list"
        else other,
        "code": fresh if kind.endswith("listing") and "delist" not in kind and "cross" not in kind else code,
    }
    return {"kind": kind, "date": when} | {
        name: value for name, value in pool.items() if name in KINDS[kind].model_fields
    }


def invent(chance):
    rows = [
        {"id": f"T{c}", "announced": day(FIRST), "kind": "segment_transfer", "code": c, "date": day("2022-04-04"), "segment": NEW[SEGMENTS[at % 6]]}
        for at, c in enumerate(CODES)
    ]  # fmt: skip
    for number, fresh in enumerate(EXTRA):
        kind, code, when = (
            chance.choice([k for k in KINDS if k not in SKIPPED]),
            chance.choice(CODES),
            chance.choice(DAYS),
        )
        announced = when + timedelta(chance.randint(-30, 8))
        rows.append({"id": f"N{number}", "announced": announced} | figures(chance, kind, code, when, fresh))
        while chance.random() < 0.45 and rows[-1]["kind"] != "withdrawal":
            last, when = rows[-1], when + timedelta(chance.choice([0, 0, -3, 3, 40]))
            again = {"kind": "withdrawal"} if chance.random() < 0.3 else figures(chance, kind, code, when, fresh)
            rows.append(
                {
                    "id": last["id"] + "r",
                    "revises": last["id"],
                    "announced": last["announced"] + timedelta(chance.randint(0, 50)),
                }
                | again
            )
    return rows


@pytest.mark.parametrize("seed", os.environ.get("SEEDS", "1").split())
def test_every_kind(book, tmp_path, seed):
    chance = random.Random(seed)
    told = invent(chance)
    stocks = [
        f"{c} {SEGMENTS[at % 6]} {(40 - at) * 2**20} 0.5 {':foreign' if at == 7 else TIERS[at % 5] if at % 6 < 3 else 'mothers-core'}"
        for at, c in enumerate(CODES)
    ]
    opening = {
        "indices": indices(FIRST, *KEPT, basket=CODES[:12], top='universe = "topix"\ntop = 8\ncap = 0.2'),
        "securities": securities(FIRST, *stocks),
    }
    still = dict.fromkeys(CODES, "")
    header, *prices = flat(
        FIRST, LAST, dict.fromkeys(CODES, 4096), {"2022-02-02": still}, {c: int(c) for c in CODES}
    ).splitlines(True)
    options = {"allow_gaps": True}
    while True:  # a notice that the rules refuse is left out, with all its versions
        try:
            book.load(options, **opening, notices=as_csv(told), prices="".join([header, *prices]))
            break
        except InputError as error:
            assert all(problem.file == "notices.csv" for problem in error.problems), str(error)
            refused = {told[problem.row - 2]["id"].rstrip("r") for problem in error.problems}
            told = [row for row in told if row["id"].rstrip("r") not in refused]
    assert len(told) > 80
    for restated in (False, True):
        assert (
            book.sql("SELECT index_id FROM levels GROUP BY 1 HAVING min(level) != max(level)", restated=restated).rows
            == []
        )
    tiers = "SELECT date FROM levels WHERE index_id IN {} GROUP BY 1 HAVING abs(sum(if(index_id = 'topix', -1, 1) * market_value)) > 1e-6"
    assert book.sql(tiers.format(("topix", *TIERS))).rows == []
    assert book.verify().ok
    assert book.upcoming(fund_size=10**9).columns[-1] == "rule"
    with Book.in_memory(tmp_path / "parts") as parts:
        parts.load(**opening)
        cuts = [*sorted(map(str, chance.sample(DAYS[1:], 3))), "9999"]
        for first, end in zip(["0", *cuts], cuts, strict=False):
            rows = [row for row in prices if first <= row < end]
            try:
                parts.load(
                    options,
                    notices=as_csv([r for r in told if str(r["announced"]) < end]),
                    prices="".join([header, *rows]),
                )
            except InputError:  # on its own, a notice may be bound to fail that a later one takes back
                parts.load(options, notices=as_csv(told), prices="".join([header, *rows]))
        for query in ("FROM levels", "SELECT * EXCLUDE (position) FROM adjustments", "FROM securities"):
            assert parts.sql(f"{query} ORDER BY ALL") == book.sql(f"{query} ORDER BY ALL")
