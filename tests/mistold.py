"""A seeded market whose facts are told late, wrong, revised, postponed and withdrawn, over several imports.

`check` holds the ledger that results against one that was told the last versions in time. These markets have no
October, so their holdings must end the same. `october.py` has those with reviews.
python tests/mistold.py FIRST LAST runs that range of seeds.

Seed 2116 differs by design: a small stock happens to count in a weight file's scale, and a recorded scale stands.
"""

import random
import sys
import tempfile
from collections import Counter
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from support import as_csv, business_days, day

from indexledger import InputError, Ledger
from indexledger.access.repository import load
from indexledger.adapters.store import mapper, snapshots
from indexledger.checking.derivation import Derivation
from indexledger.domain.events.kinds import KINDS
from indexledger.domain.events.log_entry import EMPTY

# No October lies in either, since a recorded review stands. The first holds the restructuring.
PERIODS = business_days("2022-02-01", "2022-08-01"), business_days("2024-02-01", "2024-08-01")
TOLD_BY = 75  # business days, after which there is time for everything to come due
CODES = [str(code) for code in range(1001, 1007)]
ANCHORS = ["9001", "9002"]  # large and never mentioned, so that a weight file's scale does not depend on what is known
TIERS = ("core30", "large70", "mid400", "small500", "microcap")
OLD = ("first", "first", "first", "mothers", "second", "first")
NEW = {"first": "prime", "second": "standard", "mothers": "growth"}
UNTIMED = ("withdrawal", "market_closure", "market_halt", "price_correction", "level_correction", "index_end")
COMMON = ("split", "split", "dividend", "dividend", "dividend", "ffw_change", "public_offering", "listing")
DOUBLED = ("review_result", "sector_change", "rights_offering")  # drawn twice as often as the other rare kinds
SECTORS = ("3050", "7050")
CREATES = {"listing": "code", "successor_listing": "code", "spin_off": "other", "code_change": "other"}
BY_ANNOUNCEMENT = ("dividend_final", "other_adjustment", "market_closure")


class Market:
    told_by, fixed_chains, forgotten, opening = TOLD_BY, (), None, ()

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.seed = seed
        self.days, self.old = PERIODS[seed % 2], seed % 2 == 0
        self.codes, self.first_close, self.chains = list(CODES), {}, []
        self.securities = [self._security(at, code) for at, code in enumerate([*CODES, *ANCHORS])]
        for code, segment in zip([*CODES, *ANCHORS], [*OLD, "first", "first"], strict=True) if self.old else ():
            transfer = {"kind": "segment_transfer", "code": code, "date": day("2022-04-04"), "segment": NEW[segment]}
            self.chains.append([transfer | {"id": f"T{code}", "announced": self.days[0]}])
        for number in range(chance.randint(15, 35)):
            self._invent(f"N{number}")
        self.prices = [
            {"date": when, "code": code, "close": self._close(code, when), "traded_value": int(code[:3], 36)}
            for when in self.days
            for code in [*self.codes, *ANCHORS]
            if when >= self.first_close.get(code, when)
        ]
        self.lists = [self._list(when) for when in sorted(chance.sample(self.days[5:TOLD_BY], chance.randint(0, 3)))]

    def _security(self, at, code):
        segment = (*OLD, "first", "first")[at]
        tier = TIERS[at % 5] if segment == "first" else "growth250" if segment == "mothers" else ""
        row = {"date": self.days[0], "code": code, "name": code, "segment": segment if self.old else NEW[segment]}
        kind, shares = "foreign" if at == 4 else "common", 10**9 if code in ANCHORS else (at + 2) * 10**6
        return row | {"sector": SECTORS[at % 2], "type": kind, "listed_shares": shares, "ffw": 0.5, "member_of": tier}

    def _close(self, code, when):
        if code in ANCHORS or when == self.days[0]:
            return 4000
        return self.chance.randint(3900, 4100) if self.chance.random() < 0.8 else None

    def _figures(self, kind, code, when, fresh):
        chance = self.chance
        others = chance.sample([other for other in self.codes if other not in (code, fresh)], 3)
        pool = {
            "code": code,
            "shares": chance.randint(1, 50) * 1001,
            "price": chance.randint(1, 400),
            "ratio": chance.choice([0.5, 0.25] if kind in ("include", "factor", "spin_off") else [0.5, 2, 3, 1.1]),
            "amount": chance.choice([10**9, 10**11] if kind == "tradable_review" else [None, 5, 7, 12]),
            "ffw": chance.randint(1, 20) / 20,
            "liquidity": chance.choice([None, None, 0.75]),
            "phases": chance.randint(1, 3),
            "segment": chance.choice(OLD if when < day("2022-04-04") else list(NEW.values())),
            "sector": chance.choice(SECTORS),
            "name": f"名{chance.randint(0, 9)}",
            "until": when + timedelta(40),
            "index": chance.choice(["topix", "growth250", "basket", *(() if kind == "factor" else TIERS[:2])]),
            "other": " ".join({"official_list": [*others, *ANCHORS], "successor_listing": [code, others[0]]}.get(kind, others[:1])),
        }  # fmt: skip
        pool |= {CREATES[kind]: fresh} if kind in CREATES else {}
        pool |= {"amount": chance.randint(1, 20)} if kind == "dividend_final" else {}
        pool |= {chance.choice(["ratio", "shares"]): None} if kind in ("paid_allotment", "rights_offering") else {}
        pool |= {"added": " ".join([code, others[0]]), "removed": others[1]} if kind == "review_result" else {}
        fields = {name: value for name, value in pool.items() if name in KINDS[kind].model_fields}
        return {"kind": kind, "date": day("2022-03-01") if kind == "tradable_review" else when} | fields

    def _kind(self):
        return self.chance.choice([*(kind for kind in KINDS if kind not in UNTIMED), *COMMON * 2, *DOUBLED])

    def _day(self, kind):
        return self.chance.choice(self.days[: self.told_by])

    def _invent(self, name):
        chance = self.chance
        kind, fresh = self._kind(), f"{900 + len(self.codes)}A"
        code, when = chance.choice(self.codes), self._day(kind)
        dividends = [chain[-1] for chain in self.chains if chain[-1]["kind"] == "dividend"]
        if kind == "dividend_final" and dividends:
            code, when = (lambda paid: (paid["code"], paid["date"]))(chance.choice(dividends))
        if kind == "listing" and chance.random() < 0.2:
            fresh = chance.choice(self.codes)  # a code that may be given out again
        elif kind in CREATES:
            self.codes.append(fresh)
            self.first_close[fresh] = when + timedelta(chance.choice([0, 0, 5]))
        announced = min(when + timedelta(chance.randint(-30, 12)), self.days[self.told_by])
        chain = [{"id": name, "announced": announced} | self._figures(kind, code, when, fresh)]
        while chance.random() < 0.45 and chain[-1]["kind"] != "withdrawal":
            last, how = chain[-1], chance.choice(["figures", "figures", "date", "stock", "all", "withdrawn"])
            announced = min(last["announced"] + timedelta(chance.randint(0, 40)), self.days[self.told_by])
            if how in ("date", "all"):
                when = min(when + timedelta(chance.choice([-7, -1, 3, 30])), self.days[self.told_by + 5])
            if how in ("stock", "all"):
                code = chance.choice([other for other in self.codes if other != fresh])
            again = last | {"date": when} if how == "date" else self._figures(kind, code, when, fresh)
            if how == "withdrawn":
                again = {"kind": "withdrawal", "effective": chance.choice([None, announced + timedelta(3)])}
            chain.append(again | {"id": f"{last['id']}r", "revises": last["id"], "announced": announced})
        self.chains.append(chain)

    def _list(self, when):
        chance = self.chance
        codes = [code for code in self.codes if self.first_close.get(code, when) <= when and chance.random() < 0.7]
        tiers = {code: chance.choice(["TOPIX Core30", "TOPIX Mid400"]) for code in [*codes, *ANCHORS]}
        rows = [{"date": when, "code": code, "name": f"新{code}", "規模区分": tier} for code, tier in tiers.items()]
        if chance.random() < 0.3:
            return rows
        values = [*(chance.randint(10**8, 10**10) for _ in codes), *(2 * 10**12 for _ in ANCHORS)]
        return [row | {"weight": f"{value / sum(values):.12f}"} for row, value in zip(rows, values, strict=True)]

    def indices(self):
        start = self.days[0]
        kept = ["topix", *TIERS[:3], "growth250", "ex-topix", "topix-composite" if self.old else "prime"]
        kept += [f"sector-{sector}" for sector in SECTORS]
        own = [{"id": "basket", "members": CODES[:4]}, {"id": "large", "universe": "core30", "weighting": "price"}]
        source = ({"universe": "topix"}, {"universe": ["first", "prime"]}, {"members": CODES[:5]})[self.seed % 3]
        own += [{"id": "equal", "weighting": "equal", "rebalance": "monthly"} | source]
        later = {"id": "later", "start": self.days[30], "universe": "topix"}
        return [*({"id": index, "start": start} for index in kept), *(one | {"start": start} for one in own), later]


class Teller:
    """Writes tables as files in `folder`, and imports them into a ledger: by default, a new one in memory."""

    def __init__(self, folder, ledger=None):
        self.folder, self.ledger = folder, ledger or Ledger.in_memory(actor="tester")
        self.log = self.ledger._log
        folder.mkdir()

    def tell(self, *indices, correct=None, **tables):
        for name, rows in tables.items():
            (self.folder / f"{name}.csv").write_text(as_csv(rows), "utf-8")
        files = [self.folder / f"{name}.csv" for name, rows in tables.items() if rows]
        self.ledger.import_(*indices, *files, allow_gaps=True, allow_unknown=True, correct=correct)

    def entries(self):
        return self.log.read(EMPTY, self.log.last_position())

    def holdings(self, left_out=()):
        family = load(self.log).family
        stocks = {code: stock for code, stock in family.stocks.items() if stock.exists}
        plans = {
            code: sorted((plan.due, plan.action, plan.index, plan.value) for plan in own)
            for code, own in family.records.plans.items()
        }
        paid, compared = Counter(), family.indices.bmv.keys() - set(left_out)
        for entry in self.entries():
            for row in mapper.to_event(entry).adjustments if entry.topic == "day.opened" else ():
                paid.update({(row.code, index): row.dividend for index in row.indices if index in compared})
        prices = {code: family.prices.price(code) for code, stock in stocks.items() if stock.holdings}
        return stocks, plans, prices, {key: round(yen, 6) for key, yen in paid.items() if round(yen, 6)}

    def left_out_dividends(self):
        """The indices that were too small for a day's dividends. That depends on the day on which they are paid."""
        warnings = (mapper.to_event(entry) for entry in self.entries() if entry.topic == "warning.raised")
        return {found.index_id for found in warnings if found.kind == "dividends_left_out"}

    def close(self):
        self.ledger.close()


def tell_badly(market, teller, after_each=lambda: None):
    """Returns the notices that were recorded. One that is refused is sent again with each later import."""
    chance, days = market.chance, market.days
    cuts = [days[0], *sorted(chance.sample(days[1 : market.told_by], 4)), days[market.told_by + 1], days[-1]]

    def import_for(known, not_before=0):
        on_time = next(at for at, cut in enumerate(cuts) if known <= cut)
        return min(max(on_time + chance.choice([0, 0, 1, 2]), not_before), len(cuts) - 2) if on_time < 6 else 6

    batches, recorded = [[] for _ in cuts], []
    for chain in market.chains:
        at = 0
        for version in chain:
            batches[at := import_for(version["announced"], at)].append(version)
    for version in (version for chain in market.fixed_chains for version in chain):  # never told late
        batches[next(at for at, cut in enumerate(cuts) if version["announced"] <= cut)].append(version)
    lists, at = [{} for _ in cuts], 0
    for number, rows in enumerate(market.lists):
        lists[at := import_for(rows[0]["date"], at)][f"list{number}"] = rows
    typo, fixed_in = chance.randrange(len(CODES)), chance.randrange(len(cuts) - 1)
    wrong = [
        row | {"listed_shares": 777, "ffw": 1} if at == typo and fixed_in else row
        for at, row in enumerate(market.securities)
    ]
    forgotten, waiting = market.forgotten if fixed_in else None, []
    wrong = [row for row in wrong if row["code"] != forgotten]
    for at, cut in enumerate(cuts):
        told, waiting = [*waiting, *batches[at]] if at < len(cuts) - 1 else [], []
        tables = lists[at] | {
            "prices": [
                row for row in market.prices if (cuts[at - 1] if at else cut - timedelta(1)) < row["date"] <= cut
            ]
        }
        tables |= {} if at else {"opening": market.opening}
        if forgotten and at < fixed_in:
            tables["prices"] = [row for row in tables["prices"] if row["code"] != forgotten]
        elif forgotten and at == fixed_in:
            tables["past"] = [row for row in market.prices if row["code"] == forgotten and row["date"] <= cuts[at - 1]]
        tables |= {"securities": wrong if at == 0 else market.securities if at == fixed_in else []}
        while True:
            try:
                teller.tell(*(() if at else market.indices()), correct="a typo", notices=told, **tables)
                break
            except InputError as error:
                # Only this import's own notices may be at fault.
                refused = [told[problem.row - 2] for problem in error.problems if problem.file == "notices.csv"]
                assert len(refused) == len(error.problems), str(error)
                assert all(row["id"] in str(problem) for row, problem in zip(refused, error.problems, strict=True)), (
                    str(error)
                )
                waiting += [row for row in told if row in refused]
                told = [row for row in told if row not in refused]
        recorded += told
        after_each()
    return recorded


def last_versions(recorded):
    revised = {row.get("revises") for row in recorded}
    for row in recorded:
        if row["id"] not in revised and row["kind"] != "withdrawal":
            yield row | {"revises": None, "announced": _announced_in_time(row)}


def _announced_in_time(row):
    if row["kind"] in BY_ANNOUNCEMENT or (row["kind"] == "segment_transfer" and row["announced"] < row["date"]):
        return row["announced"]
    return min(row["announced"], row["date"]) if row["kind"].endswith("designation") else None


def tell_in_time(market, recorded, teller):
    # The codes of withdrawn listings are known to both, so that neither refuses a notice on one.
    known = [{"date": market.days[0] - timedelta(9), "code": code, "name": "", "規模区分": ""} for code in market.codes]
    lists = {f"list{number}": rows for number, rows in enumerate([*market.lists, known, market.opening])}
    teller.tell(*market.indices(), securities=market.securities, notices=list(last_versions(recorded)), **lists)
    teller.tell(prices=market.prices)


def derive(teller):
    """Every decision again, with no checkpoint: a rerun from one must give what a rerun from the opening gives."""
    derivation = Derivation(teller.log, snapshots.empty())
    derivation.archive.keep = lambda month_end: None
    for entry in teller.entries():
        derivation.take(entry)
    assert derivation.fault is None, derivation.fault
    return derivation


def check(seed, folder):
    market = Market(seed)
    with closing(Teller(folder / "late")) as late, closing(Teller(folder / "in time")) as in_time:
        recorded = tell_badly(market, late)
        tell_in_time(market, recorded, in_time)
        left_out = late.left_out_dividends() | in_time.left_out_dividends()
        for ours, theirs in zip(late.holdings(left_out), in_time.holdings(left_out), strict=True):
            apart = {key: (ours.get(key), theirs.get(key)) for key in ours | theirs if ours.get(key) != theirs.get(key)}
            assert not apart, apart
        derive(late)
    return len(recorded)


def run_seeds(check):
    seeds, failed, count = range(int(sys.argv[1]), int(sys.argv[2]) + 1), [], 0
    for seed in seeds:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                count += check(seed, Path(scratch))
            except Exception as error:
                failed.append(seed)
                print(f"seed {seed}: {type(error).__name__} {error}"[:1500], flush=True)
    print(f"{len(seeds) - len(failed)} of {len(seeds)} seeds hold, with {count:,} versions of notices")
    sys.exit(bool(failed))


if __name__ == "__main__":
    run_seeds(check)
