"""A separate model of a fixed basket, in Fractions. It shares no code with the ledger, and keeps no agenda:
each morning it looks through every notice."""

from datetime import timedelta
from fractions import Fraction as F
from math import floor, prod

from support import business_days, is_open

ORDER = ["dividend", "dividend_final", "split", "spin_off", "rights_offering", "shares", "ffw_change", "delisting"]
COUNTS = ("public_offering", "third_party_allotment", "warrant_exercise", "treasury_cancellation", "other_adjustment")


def later(day, count=1):
    while count:
        day += timedelta(1)
        count -= is_open(day)
    return day


def month(day, ahead=0):
    first = day.replace(day=1)
    for _ in range(ahead):
        first = (first + timedelta(32)).replace(day=1)
    return [d for d in business_days(first, first + timedelta(30)) if d.month == first.month]


def cut_off(day):
    return month(day)[-1] if day < month(day)[-2] else month(day, 1)[-1]


def proper_date(n):
    if n["kind"] in ("other_adjustment", "dividend_final"):
        return cut_off(n["announced"])
    if n["kind"] in ("warrant_exercise", "treasury_cancellation"):
        return month(n["date"], 1)[-1]
    return later(
        n["date"], {"public_offering": 1, "third_party_allotment": 7, "delisting_designation": 4}.get(n["kind"], 0)
    )


def signed(n):
    return 0 if n["kind"] == "withdrawal" else -n["shares"] if n["kind"] == "treasury_cancellation" else n["shares"]


def schedule(notices, hindsight):
    """(day, notice, late, the version that it corrects) for everything that acts."""
    following = {n["revises"]: n for n in notices if "revises" in n}
    for version in (n for n in notices if "revises" not in n):
        acted = None
        while version:
            revision = following.get(version["id"])
            if acted:
                yield cut_off(version["announced"]), version, False, acted
                acted = version
            elif version["kind"] != "withdrawal":
                due = proper_date(version)
                day = due if hindsight else max(due, later(version["announced"]))
                if not revision or (not hindsight and revision["announced"] >= day):
                    yield day, version, day > due, None
                    acted = version
            version = revision


def simulate(stocks, notices, closes, hindsight=False):
    """`stocks` is {code: (shares, ffw)}, `closes` {day: {code: close or None}}. Gives each day's figures."""
    shares, ffw = ({code: F(pair[at]) for code, pair in stocks.items()} for at in (0, 1))
    members, price, splits, paid_on, rows = set(stocks), {}, [], {}, []
    plan = list(schedule(notices, hindsight))

    def held(code):
        return shares[code] * ffw[code] if code in members else 0

    def since(code, day):
        return prod(ratio for stock, ex_date, ratio in splits if stock == code and ex_date > day)

    def rank(item):
        _, n, _, old = item
        kind = {"delisting_designation": "delisting"}.get(n["kind"], n["kind"])
        return ORDER.index("shares" if old or kind in COUNTS else kind), (old or n)["date"], n["id"]

    for day, today in closes.items():
        amount = cash = 0
        for _, n, late, old in sorted((item for item in plan if item[0] == day), key=rank):
            code, kind = (old or n)["code"], n["kind"]
            before = held(code)
            if old or kind in COUNTS or (kind == "rights_offering" and late):
                shares[code] += (signed(n) - (signed(old) if old else 0)) * since(code, (old or n)["date"])
            elif kind == "dividend":
                paid_on[code, n["date"]] = F(before) / since(code, n["date"] - timedelta(1)), n["amount"]
                cash += prod(paid_on[code, n["date"]])
            elif kind == "dividend_final":
                count, estimate = paid_on[code, n["date"]]
                cash += count * (n["amount"] - estimate)
            elif kind == "split":
                shares[code] = F(floor(shares[code] * n["ratio"]))
                splits.append((code, n["date"], n["ratio"]))
                if not late:
                    price[code] /= n["ratio"]
                    continue
            elif kind == "spin_off":
                new = n["other"]
                shares[new], ffw[new], price[new] = (F(floor(shares[code] * n["ratio"])), ffw[code], F(n["price"]))
                price[code] -= n["ratio"] * n["price"]
                members |= {new} if code in members else set()
                amount += (held(new) - before * n["ratio"]) * n["price"]
            elif kind == "rights_offering":
                price[code] = (shares[code] * price[code] + n["shares"] * n["price"]) / (shares[code] + n["shares"])
                shares[code] += n["shares"]
                amount += (held(code) - before) * n["price"]
                continue
            elif kind == "ffw_change":
                ffw[code] = n["ffw"]
            else:
                members.discard(code)
            amount += (held(code) - before) * price[code]
        price |= {code: F(close) for code, close in today.items() if close}
        value = sum(held(code) * price[code] for code in members)
        if rows:
            previous = rows[-1]["market_value"]
            bmv = rows[-1]["bmv"] * (previous + amount) / previous
            total = rows[-1]["total_return_bmv"] * (previous + amount - cash) / previous
        else:
            bmv = total = value
        level, total_return = (F(floor(value / divisor * 100_000 + F(1, 2)), 100) for divisor in (bmv, total))
        figures = {"level": level, "total_return": total_return, "market_value": value, "bmv": bmv}
        rows.append(figures | {"total_return_bmv": total, "constituents": len(members), "date": day})
    return rows
