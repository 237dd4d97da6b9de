"""`mistold.py`'s market across an October, with caps, published results, closures and a forgotten stock.
Odd seeds have holdings files too.

A recorded review stands, so here the holdings may end otherwise than on time. `check` asks instead that the restated
levels are the on-time ledger's, that every difference in holdings has a cause, and that an offered level correction
does what it says. python tests/october.py FIRST LAST runs that range of seeds.
"""

import csv
import random
from contextlib import closing
from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

import mistold
import orjson
from mistold import ANCHORS, SECTORS, TIERS, Teller
from support import business_days, day

from indexledger import InputError
from indexledger.access.archive import Archive
from indexledger.access.repository import load
from indexledger.adapters.store import mapper
from indexledger.restating.holdings import apart_from
from indexledger.restating.recalculation import Recalculation

CODES = [str(code) for code in range(1001, 1013)]
SEGMENTS = ("prime",) * 9 + ("standard", "growth", "standard")
SMALL_GROWTH = [str(code) for code in range(2001, 2054)]  # enough for Growth 250's review
HOLDINGS = [*(("fund", column) for column in ("shares", "shares", "weight", "index_shares")), ("topix", "shares")]
HOLDINGS += [("topix", "shares"), ("prime", "index_shares"), ("", "ffw"), ("", "listed_shares")]
OF_IDENTITY = ("code_change", "successor_listing", "merger", "spin_off")


class Market(mistold.Market):
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.seed = seed
        self.year, self.old = (2022, 2024, 2026)[seed % 3], False
        days = business_days(f"{self.year}-08-24", f"{self.year}-12-02")
        self.october = [when for when in days if when.month == 10]
        self.fixed_chains, self.review_days = [], [self.october[-1]]
        self.days = self._without_closures(days)
        self.told_by = self.days.index(next(when for when in self.days if when >= day(f"{self.year}-11-10")))
        self.codes, self.first_close, self.chains = list(CODES), {}, []
        self.quiet = [*ANCHORS, *(SMALL_GROWTH if chance.random() < 0.15 else SMALL_GROWTH[:1])]
        self.securities = [self._security(at, code) for at, code in enumerate([*CODES, *self.quiet])]
        self.forgotten = chance.choice([None, None, chance.choice(CODES[4:])])
        for number in range(chance.randint(8, 18)):
            self._invent(f"N{number}")
        self._publish_results()
        self.prices = [
            {"date": when, "code": code, "close": (close := self._close(code, when))}
            | {"traded_value": close and int(code[:3], 36) % 97 * 10**6 * (1000 if code in ANCHORS else 1)}
            for when in self.days
            for code in [*self.codes, *self.quiet]
            if when >= self.first_close.get(code, when)
        ]
        dates = sorted(chance.sample(self.days[3 : self.told_by], chance.choice([0, 0, 1, 2])))
        self.lists = [self._list(when) for when in dates]
        if seed % 2:
            self._add_holdings_files()

    def _add_holdings_files(self):
        """`fund` opens from one. Files of every sort then follow, for it and for the indices that share its stocks."""
        chance = self.chance
        held = {row["code"]: row["listed_shares"] // 100 for row in self.securities[: len(CODES) + len(ANCHORS)]}
        self.opening = self._holdings("fund", self.days[1], "shares", {c: held[c] for c in held if c != self.forgotten})
        for when in chance.sample(self.days[2 : self.told_by], chance.randint(2, 6)):
            code = chance.choice([code for code in self.codes if self.first_close.get(code, when) <= when])
            held[code] = chance.choice([0, 2 * held.get(code, 5000), chance.randint(1, 40) * 10**4])
            index, column = chance.choice(HOLDINGS)
            if index:
                self.lists.append(self._holdings(index, when, column, held, split=code))
            else:
                figure = chance.randint(1, 20) / 20 if column == "ffw" else chance.randint(1, 40) * 10**6
                self.lists.append([{"date": when, "code": one, column: figure} for one in chance.sample(CODES, 2)])
        self.lists.sort(key=lambda rows: rows[0]["date"])

    def _holdings(self, index, when, column, held, split=None):
        """A fund gives the last closes. One of them may be halved, as after a split that nobody told of."""
        closes = {row["code"]: row["close"] for row in self.prices if row["date"] < when and row["close"]}
        closes |= {split: closes[split] / 2} if split in closes and self.chance.random() < 0.5 else {}
        rows = [{"date": when, "index": index, "code": code, column: count} for code, count in held.items() if count]
        if column == "weight":
            return [row | {column: f"{row[column] / sum(held.values()):.10f}"} for row in rows]
        return [row | {"price": closes.get(row["code"])} for row in rows] if column == "shares" else rows

    def _without_closures(self, days):
        """Most fall on the review's day. Some are known only on their eve, and some are withdrawn."""
        chance = self.chance
        if chance.random() < 0.5:
            return days
        ends = [when for when, following in pairwise(days) if when.month != following.month]
        shut = chance.choice([*[self.october[-1]] * 4, *ends[:2], self.october[4], self.october[-2]])
        at = days.index(shut)
        told = days[max(at - chance.choice([1, 1, 2, 4]), 0)]
        chain = [{"id": "K", "announced": told, "kind": "market_closure", "date": shut}]
        self.fixed_chains.append(chain)
        if chance.random() < 0.25:
            chain.append(
                {
                    "id": "Kw",
                    "announced": chance.choice([told, days[at - 1], shut]),
                    "kind": "withdrawal",
                    "revises": "K",
                }
            )
            return days
        if shut == self.october[-1]:
            self.review_days.append(days[at + 1] if told == days[at - 1] else days[at - 1])
        return [when for when in days if when != shut]

    def _security(self, at, code):
        segment = SEGMENTS[at] if code in CODES else "prime" if code in ANCHORS else "growth"
        member_of = "growth250" if segment == "growth" else "" if at == 11 else TIERS[at % 5]
        shares = 10**9 if code in ANCHORS else self.chance.randint(1, 40) * (10**6 if code in CODES else 10**4)
        row = {"date": self.days[0], "code": code, "name": code, "segment": segment, "sector": SECTORS[at % 2]}
        return row | {"listed_shares": shares * (20 if at == 0 else 1), "ffw": 0.5, "member_of": member_of}

    def _kind(self):
        kind = self.chance.choice([super()._kind(), super()._kind(), self.chance.choice(OF_IDENTITY)])
        return kind if kind != "review_result" else "dividend"

    def _day(self, kind):
        """Holding companies are commonly formed on 1 October."""
        return self.october[0] if kind in OF_IDENTITY and self.chance.random() < 0.4 else super()._day(kind)

    def _publish_results(self):
        chance = self.chance
        for index in chance.sample(["topix", "topix", "top4", "core30"], chance.randint(0, 2)):
            name, chain = f"R{len(self.chains)}", []
            announced = self.october[4] + timedelta(chance.choice([0, 0, 30]))
            for _ in range(chance.choice([1, 1, 2])):
                added, removed, *reduced = chance.sample(self.codes, 4)
                fields = {"index": index, "added": added, "removed": removed}
                fields |= {"reduced": " ".join(reduced)} if index == "topix" and self.year != 2024 else {}
                revises = chain[-1]["id"] if chain else None
                chain.append(
                    {"id": name + "r" * len(chain), "announced": announced, "kind": "review_result", "revises": revises}
                    | {"date": chance.choice(self.review_days)}
                    | fields
                )
                announced = min(announced + timedelta(chance.randint(0, 30)), self.days[self.told_by])
            self.chains.append(chain)

    def indices(self):
        start = self.days[0]
        kept = [{"id": index} for index in ("topix", "core30", "growth250", "prime", f"sector-{SECTORS[0]}")]
        own = [
            {"id": "basket", "members": CODES[:4], "cap": Decimal("0.4")},
            {"id": "top4", "universe": "prime", "top": 4, "cap": Decimal("0.4")},
            {"id": "drawn", "universe": "topix", "cap": Decimal("0.3")},
        ]
        timed = (
            {"universe": "topix", "weighting": "equal"},
            {"universe": "prime", "weighting": "equal", "top": 3, "buffer": 4, "rebalance": "monthly"},
            {"universe": "topix", "top": 4, "cap": Decimal("0.3"), "rebalance": "quarterly"},
            {"universe": "prime", "weighting": "equal", "rebalance": "monthly"},
            {"members": CODES[:4], "cap": Decimal("0.3"), "rebalance": "monthly"},
        )
        own += [{"id": "timed"} | timed[self.seed % len(timed)]]
        own += [{"id": "fund"}] if self.opening else []
        later = {"id": "later", "start": self.days[15], "universe": "topix", "top": 5}
        return [*(one | {"start": start} for one in (*kept, *own)), later]


def levels_in(entries):
    days = (orjson.loads(mapper.data_of(entry)) for entry in entries if entry.topic == "levels.published")
    return {
        (one["date"], row["index_id"]): (Decimal(row["level"]), Decimal(row["total_return"]))
        for one in days
        for row in one["levels"]
    }


def second_opinion(teller, restated=None):
    head, family, register, _ = load(teller.log)
    found = apart_from(
        family, Archive(teller.log, register), restated or Recalculation(teller.log, head.position).run()
    )
    assert all(one.is_explained for one in found), [one for one in found if not one.is_explained]
    return found


class Corrector:
    """After one of the imports, takes the level corrections that are offered."""

    def __init__(self, market, teller):
        self.market, self.teller, self.imports, self.taken = market, teller, 0, {}
        self.when, self.corrects = market.chance.randint(2, 6), market.chance.random() < 0.3

    def __call__(self):
        self.imports += 1
        if self.imports != self.when:
            return
        second_opinion(self.teller)
        notes = self.teller.ledger.compare_restated().notes if self.corrects else ()
        if rows := [row for note in notes if "import this" in note for row in csv.DictReader(note.splitlines()[1:])]:
            when, opened = day(rows[0]["date"]), self.teller.log.last_position()
            if any(self.teller.ledger.status().last_close < one < when for one in self.market.days):
                return  # a closure is yet to be withdrawn, and closing the day after it would settle that
            try:
                self.teller.tell(notices=rows)
            except InputError as error:
                assert "has no constituents" in str(error), str(error)  # its last stock leaves that morning
                return
            self.teller.tell(prices=[row for row in self.market.prices if row["date"] == when and self._is_held(row)])
            self._check(rows, opened)

    def _is_held(self, row):
        return row["code"] != self.market.forgotten or row["code"] in load(self.teller.log).family.codes.known

    def _check(self, rows, position):
        """If every stock had closed at its reference price, less the day's own dividends, these are the levels."""
        before = load(self.teller.log, position).family
        entries = (entry for entry in self.teller.entries() if entry.position > position)
        opened = next(mapper.to_event(entry) for entry in entries if entry.topic == "day.opened")
        for row in rows:
            index = row["index"]
            terms = [term for term in opened.adjustments if index in term.indices and term.code]
            value = before.indices.market_values[index] + sum(term.amount for term in terms)
            paid = sum(term.dividend for term in terms if "caught up" not in term.rule)
            bmv = opened.bmv.get(index, before.indices.bmv[index])
            base = before.indices.definitions[index].rules().base_value
            if opened.settled[row["id"]] == "acted":
                got = round(value / bmv.price * base, 2), round((value - paid) / bmv.total_return * base, 2)
                assert got == (Decimal(row["level"]), Decimal(row["total_return"])), (row, got)
            self.taken[index] = row


def check(seed, folder):
    market = Market(seed)
    with closing(Teller(folder / "late")) as late, closing(Teller(folder / "in time")) as in_time:
        recorded = mistold.tell_badly(market, late, corrector := Corrector(market, late))
        mistold.tell_in_time(market, recorded, in_time)
        hindsight = Recalculation(late.log, late.log.last_position())
        restated, right = levels_in(hindsight.events(set(), None)), levels_in(in_time.entries())
        assert restated.keys() == right.keys(), sorted(restated.keys() ^ right.keys())[:5]
        for key, levels in right.items():
            # An offered correction gives its levels to two decimals, and the restated view goes on from those.
            taken = corrector.taken.get(key[1])
            for ours, theirs, name in zip(restated[key], levels, ("level", "total_return"), strict=True):
                rounding = Decimal("0.01") * (1 + theirs / Decimal(taken[name])) if taken else 0
                assert abs(ours - theirs) <= rounding, (key, name, ours, theirs)
        assert not any(one.is_waiting for one in second_opinion(late, hindsight.family))
        mistold.derive(late)
    return len(recorded)


if __name__ == "__main__":
    mistold.run_seeds(check)
