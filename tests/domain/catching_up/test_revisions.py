"""No retroactive change: every correction runs forward, at the reference price, and the level stays continuous."""

from datetime import UTC, datetime
from decimal import Decimal as D

import pytest
from freezegun import freeze_time
from support import PAIR, flat, indices, notices, pair, securities

from indexledger import ConflictError, NotFoundError

# Each stock has 1,000 shares at FFW 1 and stays at 1,000 yen, or at its reference price.
# Versions of one notice, as "announced kind date fields"; then {date: change in index shares, or dividend}.
CASES = {
    "a revision replaces a notice that has not acted": (
        ["04-02 public_offering 04-10 shares=100", "04-10 public_offering 04-15 shares=70"], {"04-16": 70}),
    "so does a withdrawal": (["04-02 public_offering 04-10 shares=100", "04-10 withdrawal -"], {}),
    "after it acted, the difference waits for the cut-off": (
        ["04-02 public_offering 04-10 shares=100", "04-11 public_offering 04-10 shares=70"], {"04-11": 100, "04-30": -30}),
    "each version is set against the one before": (
        ["04-02 public_offering 04-10 shares=100", "04-12 public_offering 04-10 shares=70", "04-26 public_offering 04-10 shares=90"],
        {"04-11": 100, "04-30": -30, "05-31": 20}),
    "a withdrawn cancellation gives the shares back": (
        ["04-02 treasury_cancellation 04-02 shares=100", "06-03 withdrawal -"], {"05-31": -100, "06-28": 100}),
    "a change of kind keeps the count": (
        ["04-02 public_offering 04-10 shares=100", "04-12 government_sale 04-10 shares=110"], {"04-11": 100, "04-30": 10}),
    "a note alone changes nothing": (
        ["04-02 public_offering 04-10 shares=100", "04-12 public_offering 04-10 shares=100 note=x"], {"04-11": 100}),
    "revised rights": (
        ["04-02 rights_offering 04-10 shares=100 price=1000", "04-12 rights_offering 04-10 shares=80 price=1000"],
        {"04-10": 100, "04-30": -20}),
    "a revised FFW": (["04-02 ffw_change 04-10 ffw=0.8", "04-12 ffw_change 04-10 ffw=0.85"], {"04-10": -200, "04-30": 50}),
    "a withdrawn FFW": (["04-02 ffw_change 04-10 ffw=0.8", "04-12 withdrawal -"], {"04-10": -200, "04-30": 200}),
    "a postponed FFW": (
        ["04-02 ffw_change 04-10 ffw=0.8", "04-11 ffw_change 05-10 ffw=0.8"], {"04-10": -200, "04-12": 200, "05-10": -200}),
    "a revised split ratio": (["04-02 split 04-10 ratio=2", "04-12 split 04-10 ratio=3"], {"04-10": 1000, "04-30": 1000}),
    "a withdrawn split": (["04-02 split 04-10 ratio=2", "04-12 withdrawal -"], {"04-10": 1000, "04-30": -1000}),
    "a split revised and then postponed": (
        ["04-02 split 04-10 ratio=2", "04-11 split 04-10 ratio=4", "04-15 split 05-10 ratio=5"],
        {"04-10": 1000, "04-16": -1000, "05-10": 4000}),
    "a postponed delisting": (["04-02 delisting 04-10", "04-11 delisting 05-10"], {"04-10": -1000, "04-12": 1000, "05-10": -1000}),
    "a delisting moved within the past": (["04-02 delisting 04-10", "04-15 delisting 04-12"], {"04-10": -1000}),
    "a withdrawn designation": (["04-02 delisting_designation 04-02", "04-15 withdrawal -"], {"04-08": -1000, "04-16": 1000}),
    "a withdrawn exclusion": (["04-02 exclude 04-10 index=all", "04-15 withdrawal -"], {"04-10": -1000, "04-16": 1000}),
    "a revised factor": (
        ["04-02 factor 04-10 index=all ratio=0.5", "04-15 factor 04-10 index=all ratio=0.75"], {"04-10": -500, "04-16": 250}),
    "a revised estimate": (["04-02 dividend 04-10 amount=5", "04-12 dividend 04-10 amount=7"], {"04-10": 5000, "04-30": 2000}),
    "a withdrawn dividend": (["04-02 dividend 04-10 amount=5", "04-12 withdrawal -"], {"04-10": 5000, "04-30": -5000}),
    "a postponed dividend": (
        ["04-02 dividend 04-10 amount=5", "04-11 dividend 05-10 amount=5"], {"04-10": 5000, "04-12": -5000, "05-10": 5000}),
}  # fmt: skip
CODES = {name: str(3000 + at) for at, name in enumerate(CASES)}


def net(rows):
    totals = {}
    for row in rows:
        day = str(row["date"])[5:]
        totals[day] = totals.get(day, 0) + row["shares_change"] + row["dividend"]
    return {day: total for day, total in totals.items() if total}


@pytest.fixture(scope="module")
def table(shared_book):
    lines, codes = [], list(CODES.values())
    for code, (versions, _) in zip(codes, CASES.values(), strict=True):
        for at, version in enumerate(versions):
            announced, kind, day, *fields = version.split()
            fields += [f"revises={code}-{at - 1}"] if at else []
            lines.append(
                " ".join(
                    [f"{code}-{at}", f"2024-{announced}", kind, code, day if day == "-" else f"2024-{day}", *fields]
                )
            )
    shared_book.load(
        indices=indices("2024-04-01", all=codes),
        securities=securities("2024-04-01", *(f"{code} prime 1000 1" for code in codes)),
        notices=notices("\n".join(reversed(lines))),
        prices=flat("2024-04-01", "2024-06-28", dict.fromkeys(codes, 1000), {"2024-04-02": dict.fromkeys(codes, "")}),
    )
    return shared_book, list(shared_book.audit("all"))


@pytest.mark.parametrize("name", CASES)
def test_revision(table, name):
    assert net(row for row in table[1] if row["code"] == CODES[name]) == CASES[name][1]


def test_the_level_is_continuous_and_hindsight_reaches_the_same_shares(table):
    book, _ = table
    assert set(book.levels()["level"]) == set(book.levels(restated=True)["level"]) == {1000}
    assert book.shares("all") == book.shares("all", restated=True)
    assert book.verify().ok


def test_log_shows_a_notices_versions_and_what_each_did(table):
    code = CODES["each version is set against the one before"]
    rows = list(table[0].log(notice=f"{code}-1"))
    assert [(r["notice"][-1], r["topic"]) for r in rows] == [
        ("0", "notice.public_offering"), ("0", "day.opened"), ("1", "notice.public_offering"),
        ("2", "notice.public_offering"), ("1", "day.opened"), ("2", "day.opened"),
    ]  # fmt: skip
    assert "index shares -30 at 1000, amount -30000" in rows[4]["detail"]
    assert (rows[0]["actor"], rows[0]["source_file"]) == ("tester", "notices.csv")
    assert len(table[0].log(kind="withdrawal")) == sum(
        "withdrawal" in v for versions, _ in CASES.values() for v in versions
    )
    assert table[0].log(code=code, start="2024-05-31", end="2024-05-31")["notice"] == [f"{code}-2"]
    with pytest.raises(NotFoundError):
        table[0].log(kind="no_such_kind")


def test_notices_about_two_stocks_and_new_stocks_are_taken_back_too(book):
    stocks = [
        f"{code} prime 1000 1" for code in ("1001", "1002", "1003", "1004", "1005", "1006", "1007", "1008", "1009")
    ]
    book.load(
        indices=indices("2024-04-01", "prime", "standard"),
        securities=securities("2024-04-01", *stocks, "2001 standard 1000 1"),
        notices=notices("""
            M1 2024-04-02 merger 1001 2024-04-10 other=1002 shares=500
            M2 2024-04-11 withdrawal - - revises=M1
            P1 2024-04-02 spin_off 1003 2024-04-10 other=100A ratio=0.5 price=200
            P2 2024-04-11 spin_off 1003 2024-04-10 other=100A ratio=0.6 price=200 revises=P1
            T1 2024-04-02 segment_transfer 1004 2024-04-10 segment=standard
            T2 2024-04-11 withdrawal - - revises=T1
            L1 2024-04-02 listing 100B 2024-04-10 shares=1000 ffw=1 segment=prime price=1000
            L2 2024-04-11 listing 100B 2024-04-10 shares=1200 ffw=0.5 segment=standard price=1000 revises=L1
            K1 2024-04-02 listing 100D 2024-04-10 shares=1000 ffw=1 segment=prime price=1000
            K2 2024-04-11 withdrawal - - revises=K1
            D1 2024-04-02 delisting 1005 2024-04-08
            S1 2024-04-02 successor_listing 100C 2024-04-15 other=1005 shares=1000 ffw=1 segment=prime price=900
            S2 2024-04-10 withdrawal - - revises=S1
            W1 2024-04-02 public_offering 1006 2024-04-09 shares=100
            W2 2024-04-11 public_offering 1007 2024-04-09 shares=100 revises=W1
            C1 2024-04-02 code_change 1008 2024-04-10 other=100F
            C2 2024-04-11 withdrawal - - revises=C1
            U1 2024-04-02 successor_listing 100G 2024-04-10 other=1009 shares=2000 ffw=1 segment=prime price=500
            U2 2024-04-11 withdrawal - - revises=U1
        """),
        prices=flat(
            "2024-04-01",
            "2024-05-31",
            {r[:4]: 1000 for r in [*stocks, "2001"]},
            {"2024-04-10": {"1003": 900, "100A": "", "100B": "", "100F": "", "100G": ""}},
        ),
    )
    rows = list(book.sql("FROM adjustments ORDER BY date, step"))
    found = {
        key: net(r for r in rows if (r["index_id"], r["code"]) == key)
        for key in {(r["index_id"], r["code"]) for r in rows}
    }
    assert {key: moves for key, moves in found.items() if moves} == {
        ("prime", "1001"): {"04-10": 500, "04-30": -500},
        ("prime", "1002"): {"04-10": -1000, "04-12": 1000},
        ("prime", "100A"): {"04-10": 500, "04-30": 100},
        ("prime", "1004"): {"04-10": -1000, "04-12": 1000},
        ("standard", "100B"): {"05-31": 600},
        ("prime", "1005"): {"04-11": -1000},
        ("prime", "1006"): {"04-10": 100, "04-12": -100},
        ("prime", "1007"): {"04-12": 100},
        ("prime", "1008"): {"04-10": -1000, "04-12": 1000},
        ("prime", "100F"): {"04-10": 1000, "04-12": -1000},
        ("prime", "1009"): {"04-10": -1000, "04-12": 1000},
        ("prime", "100G"): {"04-10": 2000, "04-12": -2000},
    }
    assert set(book.levels()["level"]) == {1000}


def test_a_revision_does_not_undo_what_a_later_notice_set(book):
    book.load(
        **pair(),
        notices=notices("""
            A 2024-04-01 ffw_change 1001 2024-04-03 ffw=0.6
            B 2024-04-01 ffw_change 1001 2024-04-05 ffw=0.7
            C 2024-04-08 ffw_change 1001 2024-04-03 ffw=0.65 revises=A
        """),
        prices=flat("2024-04-01", "2024-04-30", PAIR),
    )
    assert book.shares("pair")["1001"] == 1_400_000


def test_a_notice_imported_late_acts_on_the_next_day_and_hindsight_shows_the_gap(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-04", PAIR, {"2024-04-03": {"1001": 500}}))
    book.load(
        notices=notices("S 2024-03-01 split 1001 2024-04-03 ratio=2"),
        prices=flat("2024-04-05", "2024-04-05", PAIR | {"1001": 500}),
    )
    assert book.moves("pair") == [("2024-04-05", 1_000_000, 500, 500_000_000)]
    assert [(r["level"], r["restated_level"], r["gap_bp"], r["notices"]) for r in book.compare_restated()] == [
        *[(1000, 1000, 0, None)] * 2,
        *[(750, 1000, D("3333.33"), "S")] * 3,
    ]


def test_another_close_is_a_conflict_until_it_is_given_as_a_correction(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-03", PAIR))
    other = "date,code,close\n2024-04-02,1001,1100\n2024-04-02,1002,2000\n"
    with pytest.raises(ConflictError, match=r"(?s)row 2.*recorded: close 1000.*this one: close 1100.*--correct"):
        book.load(prices=other)
    assert book.load({"correct": "vendor error"}, prices=other).recorded == {"notices": 1}
    assert book.load(prices=other).recorded == {}
    assert book.levels()["level"] == [1000] * 3
    assert [(r["restated_level"], r["notices"]) for r in book.compare_restated()] == [
        (1000, None), (1050, "correction-2024-04-02-1001"), (1000, None),
    ]  # fmt: skip
    book.load({"correct": "again"}, prices=other.replace("1100", "1200"))
    assert book.levels(restated=True)["level"] == [1000, 1100, 1000]
    assert book.sql("SELECT note FROM notices ORDER BY position")["note"] == ["vendor error", "again"]


def test_known_at_travels_on_the_time_of_recording(book):
    with freeze_time("2024-04-02 09:00:00"):
        book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
        then = book.levels(), book.constituents("pair"), book.sql("FROM notices"), book.upcoming()
        assert "in the future" in book.refused(prices=flat("2024-04-03", "2024-04-03", PAIR))[0].cause
    with freeze_time("2024-04-02 15:00:00"):  # already the 3rd in Tokyo, which has yet to trade
        assert "left open" in book.load(prices=flat("2024-04-03", "2024-04-03", PAIR)).notes[0]
    with freeze_time("2024-04-03 06:00:00"):
        book.load(
            notices=notices("N - public_offering 1001 2024-04-02 shares=10"),
            prices=flat("2024-04-03", "2024-04-03", PAIR),
        )
    with freeze_time("2024-04-01 00:00:00"):  # a clock that was set back cannot reorder the log
        book.load(notices=notices("M - public_offering 1001 2024-05-02 shares=10"))
    times = book.sql("SELECT DISTINCT recorded_at FROM events ORDER BY 1")["recorded_at"]
    assert times == [datetime(2024, 4, 2, 9), datetime(2024, 4, 3, 6), datetime(2024, 4, 3, 6, 0, 0, 1)]
    for moment in ("2024-04-02T18:00+09:00", datetime(2024, 4, 2, 14, 59, tzinfo=UTC)):
        now = book.levels(known_at=moment), book.constituents("pair", known_at=moment)
        assert (*now, book.sql("FROM notices", known_at=moment), book.upcoming(known_at=moment)) == then
    assert len(book.levels(known_at="2024-04-03T06:00Z")) == 3
    with pytest.raises(NotFoundError, match="knew nothing"):
        book.levels(known_at="2024-04-02T08:59Z")
