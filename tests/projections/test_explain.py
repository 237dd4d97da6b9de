"""`explain`, against worked arithmetic and against a day-by-day model in fractions."""

from decimal import Decimal as D
from fractions import Fraction as F
from itertools import pairwise

import mistold
import pytest
from support import PAIR, flat, indices, notices, pair

from indexledger import InputError
from indexledger.projections.queries import contributions


def points(book, index="pair", key="code", **how):
    return {row[key] or row["kind"]: row["points"] for row in book.explain(index, **how)}


def bridge(book, column="bmv_change", **how):
    return {row["kind"]: row[column] for row in book.explain("pair", by="cause", **how)}


def load(book, told, changes, **files):
    book.load(**pair() | files, notices=notices(told), prices=flat("2024-04-01", "2024-04-08", PAIR, changes))


def test_splits_rights_and_new_shares_give_no_points(book):
    # Rights at 500 bring in 250 million and make 1002's price 1,250. The offering is 500,000 index shares at 550.
    told = """
        S - split 1001 2024-04-03 ratio=2
        R - rights_offering 1002 2024-04-04 ratio=1 price=500
        O - public_offering 1001 2024-04-04 shares=1000000
        V - dividend 1002 2024-04-03 amount=42
    """
    moves = {"2024-04-02": {"1001": 1100}, "2024-04-03": {"1001": 550}, "2024-04-04": {"1002": 1250}}
    load(book, told, moves | {"2024-04-08": {"1002": 1000}})
    # BMV ends at 2 billion x 2,625 / 2,100 = 2.5 billion. 1001 gained 100 million before, and 1002 loses 250 million after.
    assert points(book) == {"1001": 50, "1002": -100}
    assert points(book, start="2024-04-02", end="2024-04-06") == {"1001": 0, "1002": 0}
    assert bridge(book) == {
        "public_offering": D("261904761.9047619048"),  # 275 / 1.05
        "rights_offering": D("238095238.0952380952"),
        "split": 0,
        "dividend": 0,
    }
    assert bridge(book, "total_return_bmv_change")["dividend"] == -20_000_000  # 21 / 1.05


def test_a_spin_off_has_its_own_points_and_a_stock_keeps_its_own_through_a_change_of_code(book):
    told = "P - spin_off 1002 2024-04-02 other=900A ratio=1 price=400\nC - code_change 1001 2024-04-04 other=901A"
    moves = {"2024-04-02": {"1001": 1020, "1002": 1600, "900A": 440}, "2024-04-04": {"1001": None, "901A": 1060}}
    load(book, told, moves)
    assert points(book) == {"901A": 30, "900A": 10, "1002": 0}
    assert book.explain("pair")[0]["former_codes"] == "1001"


def test_two_companies_that_had_one_code_are_kept_apart(book):
    told = """
        X - delisting 1001 2024-04-03
        L - listing 1001 2024-04-04 shares=1000000 ffw=1 segment=prime name=別会社
        I - include 1001 2024-04-05 index=pair note=new
    """
    load(book, told, {"2024-04-02": {"1001": 1200}, "2024-04-03": {"1001": None}, "2024-04-04": {"1001": 1000}, "2024-04-08": {"1001": 900}})  # fmt: skip
    # The newcomer is half of an index at 1,100, and falls by a tenth.
    assert {row["name"]: row["points"] for row in book.explain("pair")} == {
        "見本1001": 100,
        "見本1002": 0,
        "別会社": -55,
    }


def test_a_level_correction_is_a_row_of_its_own(book):
    load(book, "L - level_correction - 2024-04-04 index=pair level=1250 note=why", {"2024-04-05": {"1001": 1160}})
    assert points(book) == {"level_correction": 250, "1001": 100, "1002": 0}  # 160 million on a BMV of 1.6 billion
    assert points(book, key="sector", by="sector") == {"level_correction": 250, None: 100}
    assert bridge(book) == {"level_correction": -400_000_000}


def test_an_index_that_empties_and_fills_again(book):
    told = """
        A - delisting 1001 2024-04-03
        B - exclude 1002 2024-04-03 index=pair note=out
        C - include 1002 2024-04-05 index=pair note=in
    """
    load(book, told, {"2024-04-02": {"1001": 1500}, "2024-04-04": {"1002": 4000}, "2024-04-08": {"1002": 4400}})
    assert points(book) == {"1001": 250, "1002": 125}
    assert points(book, start="2024-04-03") == {"1002": 125}
    assert points(book, start="2024-04-03", end="2024-04-04") == {}
    assert bridge(book) == {"delisting": -1_200_000_000, "exclude": -800_000_000, "include": 1_600_000_000}


def test_points_go_to_the_sector_that_a_stock_was_in_that_day(book):
    stocks = "code,name,listed_shares,ffw,sector\n1001,A,1000000,1,7050\n1002,B,500000,1,小売業\n"
    moves = {"2024-04-02": {"1001": 1020}, "2024-04-04": {"1001": 1080, "1002": 1960}}
    load(book, "S - sector_change 1001 2024-04-04 sector=6100", moves, securities=stocks)
    assert points(book, key="sector_code", by="sector") == {"7050": 10, "6100": 20}


def test_thirds_add_up_and_a_part_that_the_rows_do_not_explain_is_shown(book, monkeypatch):
    codes = ["1001", "1002", "1003"]
    stocks = "code,listed_shares,ffw\n" + "".join(f"{code},1000,1\n" for code in codes)
    prices = flat("2024-04-01", "2024-04-02", dict.fromkeys(codes, 1000), {"2024-04-02": dict.fromkeys(codes, 1001)})
    book.load(indices=indices("2024-04-01", pair=codes), securities=stocks, prices=prices)
    assert sorted(points(book).values()) == [D("0.3333333333"), D("0.3333333333"), D("0.3333333334")]
    moves = contributions._moves
    monkeypatch.setattr(contributions, "_moves", lambda *arguments: moves(*arguments) * 0.75)
    assert points(book)["unexplained"] == D("0.25")


def test_bad_requests_are_refused(demo):
    for how in ({"by": "segment"}, {"start": "2024-10-02", "end": "2024-10-01"}):
        with pytest.raises(InputError):
            demo.explain("topix", **how)


def test_a_ledger_that_was_told_late_and_wrong_agrees_with_a_day_by_day_model(tmp_path, monkeypatch):
    monkeypatch.setattr(contributions, "_DAYS_AT_ONCE", 7)
    teller = mistold.Teller(tmp_path / "late")
    mistold.tell_badly(mistold.Market(3), teller)
    with teller.ledger as ledger:
        days = list(ledger.levels("topix"))[3:70]
        values = {
            day["date"]: {r["code"]: F(r["index_shares"]) * F(r["price"]) for r in ledger.constituents("topix", as_of=day["date"])}
            for day in days
        }  # fmt: skip
        rows, wanted = list(ledger.audit("topix", start=days[1]["date"], end=days[-1]["date"])), {}
        assert any("caught up" in row["rule"] for row in rows)
        for before, day in pairwise(days):
            was, now = values[before["date"]], values[day["date"]]
            for code in was | now:
                booked = sum(F(r["amount"]) for r in rows if (r["date"], r["code"]) == (day["date"], code))
                wanted[code] = wanted.get(code, 0) + (now.get(code, 0) - was.get(code, 0) - booked) * 100 / F(
                    day["bmv"]
                )
        found = ledger.explain("topix", start=days[0]["date"], end=days[-1]["date"])
        for row in found:
            codes = [row["code"], *(row["former_codes"] or "").split()]
            assert abs(F(row["points"]) - sum(wanted.pop(code) for code in codes)) < F(1, 10**9)
        assert not any(wanted.values())
        first, last = (F(day["market_value"]) * 100 / F(day["bmv"]) for day in (days[0], days[-1]))
        assert sum(map(F, found["points"])) == round(last - first, 10)
        causes = ledger.explain("topix", start=days[0]["date"], end=days[-1]["date"], by="cause")
        for bmv in ("bmv", "total_return_bmv"):
            assert sum(map(F, causes[f"{bmv}_change"])) == F(days[-1][bmv]) - F(days[0][bmv])
        for index in ("topix", "large", "later"):
            for by in ("stock", "cause"):
                assert "unexplained" not in ledger.explain(index, by=by, restated=by == "stock")["kind"]


def test_the_note_says_when_the_period_is_cut_and_gives_no_negative_zero(book):
    load(book, "S - split 1001 2024-04-03 ratio=3", {"2024-04-03": {"1001": "333.333333"}})
    notes = book.explain("pair", end="2024-09-09").notes
    assert notes[0].endswith(" +0.0000 points.")
    assert "cut short: pair has no close after 2024-04-08" in notes[1]
    assert len(book.explain("pair", end="2024-04-06").notes) == 1
