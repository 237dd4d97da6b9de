"""Plants one or two errors in a separately calculated file, and judges what `reconcile` says of them.

`python tests/planted.py FIRST LAST` runs a range of seeds. The other side is a model in fractions that shares no code
with the ledger. Each hundred seeds share one market and its ledger.
"""

import random
import re
import sys
from collections import Counter
from contextlib import contextmanager
from fractions import Fraction as F
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

from support import Book, as_csv, business_days, indices, securities

from indexledger.projections.queries.view import View

DAYS = business_days("2024-06-03", "2024-07-05")
KNOWN = "missing_there another_day another_price another_count counted_twice again sign_reversed ffw_left_out reversed"
KNOWN = [*KNOWN.split(), "missing_here", "entered_and_reversed"]
STRANGE = ["wrong_stock", "wrong_close", "bmv_mistyped", "no_step", "count_and_price", "todays_value"]
OF_DIVIDENDS = ("missing_there", "another_day", "another_price", "counted_twice", "sign_reversed", "ffw_left_out")
COLUMNS = [
    "level bmv total_return_bmv market_value",
    "bmv total_return_bmv market_value",
    "level bmv total_return_bmv",
    "bmv total_return_bmv",
]
PHRASES = {
    "is missing there": "missing_there",
    "is booked on another day": "another_day",
    "is at another price": "another_price",
    "is booked with another count": "another_count",
    "is counted twice": "counted_twice",
    "sign reversed": "sign_reversed",
    "without its FFW": "ffw_left_out",
    "reversed there": "reversed",
    "is only there": "missing_here",
    "may follow from": "knock_on",
}


class Entry(NamedTuple):
    """What is booked on the morning of DAYS[at]: listed shares, or a dividend a share."""

    id: str
    at: int
    code: str
    shares: F = F(0)
    dividend: F = F(0)
    price: F | None = None  # the last close, if None
    stepped: bool = True


class Market:
    def __init__(self, seed):
        rng = random.Random(f"market {seed}")
        codes = [str(1001 + n) for n in range(12)]
        self.listed = {code: 100 * rng.randrange(500_000, 9_000_000) for code in codes}
        self.ffw = {code: F(rng.randrange(6, 21), 20) for code in codes}
        self.closes = [{code: rng.randrange(400, 6000) for code in codes}]
        for _ in DAYS[1:]:
            self.closes.append({c: round(p * (1 + rng.gauss(0, 0.015))) for c, p in self.closes[-1].items()})
        self.entries = []
        for n in range(12):
            code = rng.choice(codes)
            shares = 100 * round(self.listed[code] / 100 * 10 ** rng.uniform(-3, -1))
            self.entries.append(Entry(f"N{n}", rng.randrange(3, len(DAYS) - 4, 2), code, F(shares)))
        for n, code in enumerate(rng.sample(codes, 6)):
            self.entries.append(Entry(f"D{n}", rng.choice((8, 18)), code, dividend=F(rng.randrange(5, 60))))

    def load(self, book):
        told = [
            {"id": one.id, "announced": "2024-05-20", "code": one.code}
            | (
                {"kind": "dividend", "date": DAYS[one.at], "amount": one.dividend}
                if one.dividend
                else {"kind": "public_offering", "date": DAYS[one.at - 1], "shares": one.shares}
            )
            for one in self.entries
        ]
        book.load(
            indices=indices(DAYS[0], mine=list(self.listed)),
            securities=securities(DAYS[0], *(f"{c} prime {n} {float(self.ffw[c])}" for c, n in self.listed.items())),
            notices=as_csv(told),
            prices=as_csv([{"date": day} | closes for day, closes in zip(DAYS, self.closes, strict=True)]),
        )


class OtherSide:
    """`truth` has each statement that would be right, as (finding, notice or code, figure or None), by error."""

    def __init__(self, market, seed):
        self.market, self.rng, self.entries = market, random.Random(seed), list(market.entries)
        self.closes, self.mistyped, self.todays = [dict(day) for day in market.closes], {}, set()
        self.truth, self.touched, self.slips = [], set(), []
        for entry in self.rng.sample(market.entries, self.rng.choice((1, 2))):
            self.slips.append(self.rng.choice(OF_DIVIDENDS if entry.dividend else KNOWN + STRANGE))
            self.truth.append(self._plant(self.slips[-1], entry))
        for one in (one for one in market.entries if one.shares):
            # Two errors in one stock on one day show only as their sum.
            ours, there = ([e.shares for e in side if e[1:3] == one[1:3]] for side in (market.entries, self.entries))
            for truth in self.truth if len(ours) == 1 and ours != there else ():
                if any(subject in (one.id, one.code) for _, subject, _ in truth):
                    truth.add(("another_count", one.id, sum(there) * market.ffw[one.code]))
        self.columns, self.millions = self.rng.choice(COLUMNS).split(), bool(seed % 2)
        self.first = self.rng.choice((0, 0, 0, self.rng.randrange(1, 16)))  # an extract may begin after an error
        for code, ffw in market.ffw.items():  # it then shows as the shares that differ on its first day
            ours, there = (
                sum(e.shares for e in side if e.code == code and e.at <= self.first)
                for side in (market.entries, self.entries)
            )
            named = {code, *(e.id for e in market.entries if e.code == code)}
            for truth in self.truth if ours != there else ():
                if any(subject in named for _, subject, _ in truth):
                    truth.add(("shares", code, (there - ours) * ffw))

    def _plant(self, slip, one):
        rng, ffw = self.rng, self.market.ffw
        other = rng.choice([code for code in ffw if code != one.code])
        later, close = one.at + rng.randint(1, 3), self.closes[one.at - 1][one.code]
        count = 100 * round(one.shares * F(rng.choice([*range(20, 96), *range(105, 190), 1000]), 10_000))
        price = rng.choice((self.closes[one.at][one.code] + (self.closes[one.at][one.code] == close), close * 19 // 20))
        self.touched |= {one.code}

        def times(n):
            return [one._replace(shares=one.shares * n, dividend=one.dividend * n)]

        def counted(n):  # any slip in a count may be told as that count
            return {
                ("another_count", one.id, n * ffw[one.code]),
                ("shares", one.code, (n - one.shares) * ffw[one.code]),
            }

        def extra(code, n):  # on a day when the stock has a notice, it shows as that notice's count
            self.touched |= {code}
            same = [e for e in self.market.entries if e.code == code and e.shares]
            told = {("another_count", e.id, (e.shares + n) * ffw[code]) for e in same}
            return {("missing_here", code, n * ffw[code]), ("shares", code, n * ffw[code]), *told}

        booked, truth = [one], {(slip, one.id, None)}
        if slip == "missing_there":
            booked = []
        elif slip == "another_day":
            booked = [one._replace(at=rng.choice((later, one.at - 1)))]
        elif slip == "another_price":
            price = one.dividend + F(rng.choice((-4, -1, 1, 5, 20)), 2) if one.dividend else F(price)
            booked, truth = [one._replace(**{"dividend" if one.dividend else "price": price})], {(slip, one.id, price)}
            truth |= {("counted_twice", one.id, None)} if price == 2 * one.dividend else set()  # the same figures
        elif slip == "another_count":
            booked, truth = [one._replace(shares=F(count))], counted(count)
        elif slip in ("counted_twice", "sign_reversed", "ffw_left_out"):
            n = {"counted_twice": 2, "sign_reversed": -1, "ffw_left_out": 1 / ffw[one.code]}[slip]
            booked, truth = times(n), truth | counted(one.shares * n)
            truth |= {("another_price", one.id, one.dividend * n)}
        elif slip == "again":
            booked, truth = (
                [one, one._replace(at=later)],
                {("counted_twice", one.id, None)} | extra(one.code, one.shares),
            )
        elif slip == "reversed":
            booked, truth = [one, one._replace(at=later, shares=-one.shares)], truth | extra(one.code, -one.shares)
        elif slip == "missing_here":
            booked, truth = [one, Entry("", later, other, F(count))], extra(other, count)
        elif slip == "entered_and_reversed":
            booked = [one, Entry("", one.at - 1, other, F(count)), Entry("", later, other, F(-count))]
            truth = extra(other, count) | extra(other, -count) | {("reversed", other, None)}
        elif slip == "wrong_stock":
            booked = [one._replace(code=other)]
            truth = {("missing_there", one.id, None)} | extra(other, one.shares)
        elif slip == "no_step":
            booked, truth = [one._replace(stepped=False)], {("left_out_of_bmv", one.id, None)}
        elif slip == "count_and_price":
            booked, truth = [one._replace(shares=F(count), price=F(price))], counted(count)
        elif slip == "wrong_close":
            self.closes[later][other] += rng.choice((-90, -9, 27, 100))
            truth = {("another_price", e.id, F(self.closes[later][other])) for e in self.entries if e.code == other}
        elif slip == "bmv_mistyped":
            self.mistyped[rng.choice((one.at, later))], truth = rng.randrange(-(10**10), 10**10), set()
        else:
            self.todays, truth = self.todays | {one.at}, set()
        self.entries = [entry for entry in self.entries if entry is not one] + booked
        return truth

    def file(self):
        ffw = self.market.ffw
        shares = {code: listed * ffw[code] for code, listed in self.market.listed.items()}
        bmv = total = value = sum(shares[code] * close for code, close in self.closes[0].items())
        unit, rows = 10**6 if self.millions else 1, []
        for at, day in enumerate(DAYS):
            today = [one for one in self.entries if one.at == at]
            paid, amount = sum(shares[one.code] * one.dividend for one in today), 0
            for one in today:
                shares[one.code] += one.shares * ffw[one.code]
                amount += one.shares * ffw[one.code] * (one.price or self.closes[at - 1][one.code]) * one.stepped
            was, value = value, sum(shares[code] * close for code, close in self.closes[at].items())
            was = value if at in self.todays else was
            amount += self.mistyped.get(at, 0)
            bmv, total = bmv * (was + amount) / was, total * (was + amount - paid) / was
            amounts = {"bmv": bmv, "total_return_bmv": total, "market_value": value}
            row = {"date": day} | ({"level": f"{float(value / bmv * 1000):.2f}"} if "level" in self.columns else {})
            row |= {n + " (million)" * self.millions: round(v / unit) for n, v in amounts.items() if n in self.columns}
            rows.append(row)
        return as_csv(rows[self.first :])

    def errors_behind(self, kind, subject, number, rough):
        """The planted errors of which the statement is true. A rough count may be out by 1% or 7,500 shares."""
        if kind == "knock_on":
            return [None] * any(one.id == subject and one.code in self.touched for one in self.market.entries)
        if kind == "missing_there" and not {"level", "market_value"} & set(self.columns):
            # BMV is all that the file shows, and the notice is indeed missing from that.
            kind = "left_out_of_bmv" if any(("left_out_of_bmv", subject, None) in one for one in self.truth) else kind

        def is_near(true):
            return true is None or abs(true - number) <= (max(abs(true) / 100, 7500) if rough else F(1, 2))

        truths = enumerate(self.truth)
        return [at for at, true in truths if any(one[:2] == (kind, subject) and is_near(one[2]) for one in true)]


def statements(row):
    """Each (finding, notice or code, figure, whether that is rough) that a row gives as a fact."""
    text = row["explanation"]
    if row["finding"] in ("market_value", "from_the_start"):
        if row["code"]:
            count, side = re.search(r"([\d,.]+) (more|fewer)", text).groups()
            yield "shares", row["code"], F(count.replace(",", "")) * (1 if side == "more" else -1), "about" in text
    elif row["code"] or row["notices"]:
        for part in text.split("; "):
            kind = next(kind for phrase, kind in PHRASES.items() if phrase in part)
            number = re.search(r"(-?[\d,.]+) (index shares|a share|yen a share)", part)
            for subject in re.findall(r"\b[ND]\d+", part) or re.findall(r"of (1\d{3})\b", part):
                yield kind, subject, number and F(number[1].replace(",", "")), "about" in part


@contextmanager
def shared_ledger(number, folder):
    """The ledger never changes, so each query is answered once."""
    market, answers = Market(number), {}

    def remembered(ask):
        def answer(view, *query, **how):
            if (key := repr((ask, query, how))) not in answers:
                answers[key] = ask(view, *query, **how)
            return answers[key]

        return answer

    with Book.in_memory(folder) as book:
        market.load(book)
        book.upcoming = cache(book.upcoming)
        rows = View.rows

        def table(view, query, *parameters, notes=()):
            with patch.object(View, "rows", rows):
                return plain_table(view, query, *parameters, notes=notes)

        plain_table = View.table
        with patch.object(View, "rows", remembered(rows)), patch.object(View, "table", remembered(table)):
            yield market, book


def run(seeds, folder):
    """The counts, and a line for each statement that was wrong."""
    counts, wrong = Counter(), []
    for number in dict.fromkeys(seed // 100 for seed in seeds):
        with shared_ledger(number, folder / str(number)) as (market, book):
            for seed in (seed for seed in seeds if seed // 100 == number):
                side, named = OtherSide(market, seed), set()
                (path := folder / "theirs.csv").write_text(side.file(), encoding="utf-8")
                for row in book.reconcile("mine", path).steps:
                    for statement in statements(row):
                        counts["statements"] += 1
                        named.update(behind := side.errors_behind(*statement))
                        if not behind:
                            wrong.append(f"seed {seed}, {side.slips}, {side.columns}: {row['explanation']}")
                form = f"{'millions' if side.millions else 'yen'}, with{'out' * ('market_value' not in side.columns)}"
                for at, slip in enumerate(side.slips):
                    for group in ("all", f"{form} market values", "known slips" if slip in KNOWN else "other slips"):
                        counts[group, "planted"] += 1
                        counts[group, "named"] += at in named
    return counts, wrong


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        counts, wrong = run(range(int(sys.argv[1]), int(sys.argv[2]) + 1), Path(scratch))
    print(*wrong, f"{len(wrong)} of {counts['statements']} stated causes were wrong", sep="\n")
    for group in sorted(key[0] for key in counts if key[1] == "planted"):
        print(f"{group}: {counts[group, 'named']} of {counts[group, 'planted']} errors named")
    sys.exit(bool(wrong))
