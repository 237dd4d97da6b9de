"""Small ledgers that a release stores as fixtures, so that every later release is tested on them.

Before the edition of the rules is raised, run this with the release installed:
python tests/stored_ledgers.py tests/fixtures/release-X.Y.Z

release-0.2.0 also has a ledger for each decision that the release is known to get wrong. Their data is made up.
"""

import json
import shutil
import sys
import tempfile
from hashlib import sha256
from pathlib import Path
from zoneinfo import ZoneInfo

from support import Book, flat, indices, notices, securities

TABLES = "levels adjustments bmv_steps closes securities memberships notices reviews lists indices warnings events"
SIX = dict.fromkeys(map(str, range(1001, 1007)), 1000)
GROWTH = dict.fromkeys(map(str, range(2001, 2054)), 1000)
THREE = dict.fromkeys(("1001", "1002", "1003"), 1000)
HEIRS = {"1002": 1000, "1003": 1000, "1004": 1000}


def revisions(book):
    """Late and revised notices, of which one correction and one withdrawal are still to come due."""
    book.load(
        indices=indices("2024-04-01", "prime"),
        securities=securities("2024-04-01", *(f"{code} prime 1000000 1" for code in SIX)),
        notices=notices("""
            S 2024-04-15 split 1001 2024-04-03 ratio=2
            O 2024-04-01 public_offering 1001 2024-04-08 shares=100000
            F1 2024-04-01 ffw_change 1002 2024-04-03 ffw=0.5
            F2 2024-04-01 ffw_change 1002 2024-04-05 ffw=0.6
            W1 2024-04-10 withdrawal - - revises=F1
            W2 2024-04-11 withdrawal - - revises=F2
            P1 2024-04-01 public_offering 1003 2024-04-08 shares=100000
            P2 2024-05-08 public_offering 1003 2024-04-08 shares=150000 revises=P1
            D 2024-04-01 dividend 1004 2024-04-10 amount=10
            X 2024-04-01 delisting 1005 2024-05-08
            T 2024-04-01 warrant_exercise 1006 2024-04-10 shares=7000
        """),
        prices=flat("2024-04-01", "2024-05-10", SIX, {"2024-04-03": {"1001": 500}}),
    )
    book.load(notices=notices("WX - withdrawal - - revises=X"))


def growth_review(book):
    """A review that takes 3 of 53 stocks, decided and not yet in force. 2001 is the largest, but has FFW 0.05."""
    rows = [
        f"{code} growth {(60 - at) * 1000} {0.05 if at == 0 else 1} {'growth250' if at < 3 else ''}"
        for at, code in enumerate(GROWTH)
    ]
    book.load(
        indices=indices("2024-08-30", "growth250"),
        securities=securities("2024-08-30", *rows),
        prices=flat("2024-08-30", "2024-10-08", GROWTH),
    )


def added_index(book):
    """TOPIX and an index of the user's own start a day after Core30."""
    stocks = ("1001 prime 1000000 1 core30", "1002 prime 1000000 1 core30", "1003 prime 1000000 1 large70")
    book.load(
        indices=indices("2024-04-01", "core30"),
        securities=securities("2024-04-01", *stocks),
        prices=flat("2024-04-01", "2024-04-02", THREE),
    )
    book.load(
        indices=indices("2024-04-02", "topix", own=["1001", "1003"]), prices=flat("2024-04-03", "2024-04-03", THREE)
    )


def review_result(book):
    """A sector index, a member with no close, a corrected level, and a review's result with steps still to come."""
    book.load(
        indices=indices("2026-10-27", "sector-3650", topix="market_value = 4000000000"),
        weights=weights("20261027", 25, 25, 50),
        result="date,index,code,change\n2026-10-30,topix,1002,reduce\n2026-10-30,topix,1009,add\n",
        notices=notices("L - level_correction - 2026-11-02 index=topix level=101 note=as+published"),
        prices=flat("2026-10-27", "2026-11-04", THREE | {"1001": None}),
    )


def heirs(book):
    """1003 transfers to Prime, and takes a place in Core30 by merger before its own entry is due."""
    stocks = ("1001 prime 1000000 1 core30", "1002 prime 1000000 1 core30", "1004 prime 1000000 1 microcap")
    book.load(
        indices=indices("2024-04-01", "core30", "topix"),
        securities=securities("2024-04-01", *stocks, "1003 standard 10 1"),
        notices=notices("""
            T 2024-04-01 segment_transfer 1003 2024-04-10 segment=prime
            M 2024-04-01 merger 1003 2024-04-15 other=1001 shares=1000000
        """),
        prices=flat(
            "2024-04-01", "2024-06-03", HEIRS | {"1001": 1000}, {"2024-04-15": {"1001": None}}, dict.fromkeys(HEIRS, 9)
        ),
    )


def weights(day, *percent):
    rows = (
        f"{day},見本{code},{code},電気機器,{weight}%,TOPIX Core30\n"
        for code, weight in zip(THREE, percent, strict=True)
    )
    return "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分\n" + "".join(rows)


def weight_files(book):
    """Opened from a weight file, and brought into line with a second. A third is recorded and not yet in force."""
    book.load(
        indices=indices("2024-03-29", topix="market_value = 4000000000"),
        weights=weights("20240329", 25, 25, 50),
        prices=flat("2024-03-29", "2024-05-10", THREE),
    )
    book.load(weights=weights("20240430", 40, 20, 40), prices=flat("2024-05-13", "2024-06-05", THREE))
    book.load(weights=weights("20240531", 50, 16.6667, 33.3333))


LEDGERS = (revisions, growth_review, added_index, review_result, heirs, weight_files)


def _in_utc(value):
    """A zoned time comes in the machine's zone."""
    return value.astimezone(ZoneInfo("Etc/UTC")) if getattr(value, "tzinfo", None) else value


def fingerprint(book, table, columns):
    rows = book.sql(f"""SELECT {", ".join(f'"{name}"' for name in columns)} FROM {table} ORDER BY ALL""").rows
    rows = [tuple(map(_in_utc, row)) for row in rows]
    return sha256(repr(rows).encode()).hexdigest()[:16]


def store(folder):
    for fill in LEDGERS:
        with tempfile.TemporaryDirectory() as scratch, Book(Path(scratch)) as book:
            fill(book)
            tables = {table: book.sql(f"FROM {table} LIMIT 0").columns for table in TABLES.split()}
            read = {table: [" ".join(names), fingerprint(book, table, names)] for table, names in tables.items()}
            head = book.verify().head
            book.close()
            (folder / fill.__name__).mkdir(parents=True)
            shutil.copy(book.path / "events.sqlite", folder / fill.__name__)
            (folder / fill.__name__ / "read.json").write_text(
                json.dumps({"head": head, "tables": read}, indent=1) + "\n"
            )


if __name__ == "__main__":
    store(Path(sys.argv[1]))
