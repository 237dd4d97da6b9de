"""Each bad input is refused with its file, row and cause, and nothing is recorded."""

import gzip
import io

import pytest
import xlsxwriter
from support import PAIR, flat, indices, notices, pair, securities, workbook

from indexledger import InputError, Ledger
from indexledger.adapters.readers import limits
from indexledger.adapters.readers.formats import delimited
from indexledger.notices import Split

P, DAY3 = "date,code,close\n", "2024-04-03,1001,1000\n2024-04-03,1002,2000\n"
CASES = {
    "a negative price": ({"prices": P + "2024-04-03,1001,-5\n"}, 2, "negative"),
    "an unknown code": ({"prices": P + DAY3 + "2024-04-03,9999,5\n"}, 4, "unknown code 9999"),
    "a mangled code": ({"prices": P + DAY3 + "2024-04-03,1E+30,5\n"}, 4, "spreadsheet"),
    "a missing column": ({"prices": "date,code,open\n2024-04-03,1001,5\n"}, 1, "no column `close`"),
    "only adjusted closes": ({"prices": "Date,Code,Adj Close\n2024-04-03,1001,5\n"}, 1, "adjusted closes will not do"),
    "two closes": ({"prices": "date,code,close,終値\n2024-04-03,1001,5,6\n"}, 1, "two columns"),
    "a unit that does not fit": ({"prices": "date,code,close,売買代金(千株)\n2024-04-03,1001,5,6\n"}, 1, "is given in"),
    "a holiday": ({"prices": P + "2024-04-29,1001,1000\n"}, 2, "not a business day"),
    "the future": ({"prices": P + "2094-04-01,1001,1000\n"}, 2, "in the future"),
    "a missing day": ({"prices": P + DAY3.replace("-03", "-05")}, 2, "2024-04-03, 2024-04-04"),
    "one stock's file": ({"1001.csv": "Date,Close\n2024-04-03,1000\n"}, 2, "50.0% of pair (1002)"),
    "no code anywhere": ({"export.csv": "Date,Close\n2024-04-03,1000\n"}, 1, "no column `code`"),
    "two prices": ({"prices": P + DAY3 + "2024-04-03,1001,1001\n"}, 4, "row 2"),
    "an unquoted comma": ({"prices": P + "2024-04-03,1001,1,000\n"}, 2, "4 cells"),
    "a cut file": ({"prices": P + "2024-04-03,1001,1000\n2024-04-03,1002"}, 3, "ends in the middle"),
    "a row in one cell": ({"prices": P + DAY3 + "2024-04-04;1001;1000\n"}, 4, "not a date"),
    "not text": ({"prices": P.encode() + b"\x81\x00\xff\n"}, 2, "not UTF-8"),
    "a cut gzip": ({"p.csv.gz": gzip.compress(P.encode())[:-6]}, None, "cut short"),
    "an empty file": ({"prices": ""}, None, "empty"),
    "an unknown kind": ({"notices": notices("N - splitt 1001 2024-05-01 ratio=2")}, 2, "not a kind"),
    "a notice's unknown code": ({"notices": notices("N - split 9999 2024-05-01 ratio=2")}, 2, "unknown code 9999"),
    "a missing field": ({"notices": notices("N - rights_offering 1001 2024-05-01 shares=5")}, 2, "`price` is missing"),
    "a misspelt column": ({"notices": notices("N - delisting 1001 2024-05-01 efective=2024-05-02")}, 1, "'efective'"),
    "an amount in the wrong column": ({"notices": notices("N - dividend 1001 2024-05-01 price=5")}, 2, "`price` does not apply"),
    "no announcement": ({"notices": notices("N - other_adjustment 1001 2024-05-01 shares=5")}, 2, "`announced` is missing"),
    "a reused id": ({"notices": notices("A - split 1001 2024-06-03 ratio=3")}, 2, "already recorded"),
    "an old version": ({"notices": notices("N - withdrawal - - revises=A")}, 2, "already been revised"),
    "nothing to revise": ({"notices": notices("N - withdrawal - - revises=N")}, 2, "revises"),
    "an FFW over 1": ({"notices": notices("N - ffw_change 1001 2024-05-01 ffw=1.01")}, 2, "less than or equal to 1"),
    "a dividend at the price": ({"notices": notices("N - dividend 1001 2024-05-01 amount=1000")}, 2, "at or above the price"),
    "the same after a split": ({"notices": notices("N - dividend 1001 2024-07-01 amount=250")}, 2, "price of 250"),
    "too many cancelled": ({"notices": notices("N - treasury_cancellation 1002 2024-04-01 shares=500001")}, 2, "only 500,000"),
    "a final with no dividend": ({"notices": notices("N 2024-05-01 dividend_final 1001 2024-04-02 amount=5")}, 2, "no dividend"),
    "a second listing": ({"notices": notices("N - listing 1001 2024-05-01 shares=5 ffw=1 segment=prime")}, 2, "already listed"),
    "merging with itself": ({"notices": notices("N - merger 1001 2024-05-01 shares=5 other=1001")}, 2, "other than `code`"),
    "other securities": ({"securities": securities("2024-04-01", "1001 prime 5 0.5")}, 2, "already recorded"),
    "another definition": ({"indices": indices("2024-04-01", pair=["1001"])}, 1, "another definition"),
}  # fmt: skip


@pytest.fixture(scope="module")
def running(shared_folder):
    told = notices("A - split 1001 2024-06-03 ratio=2\nB - split 1001 2024-06-03 ratio=4 revises=A")
    shared_folder.load(**pair(), notices=told, prices=flat("2024-04-01", "2024-04-02", PAIR))
    return shared_folder


@pytest.mark.parametrize(("files", "row", "cause"), CASES.values(), ids=CASES)
def test_refusal(running, files, row, cause):
    problem = running.refused(**files)[0]
    assert cause in problem.cause
    assert (problem.file.split(".")[0], problem.row) == (next(iter(files)).split(".")[0], row)
    assert problem.remedy


@pytest.mark.parametrize("arrow_from", [0, 10**9], ids=["as a large file", "as a small file"])
def test_all_errors_come_at_once(running, monkeypatch, arrow_from):
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", arrow_from)
    problems = running.refused(
        prices=P + "2024-04-03,1001,-1\n\n2024-04-03,9999,1\n2024-04-06,1001,1\n2024-13-01,1001,1\n",
        notices=notices("X - nope 1001 2024-05-01\nY - split 9998 2024-05-01 ratio=2\nZ - split 1001 soon ratio=2"),
    )
    assert [(p.file, p.row) for p in problems] == [
        *(("notices.csv", r) for r in (2, 3, 4)),
        *(("prices.csv", r) for r in (2, 4, 5, 6)),
    ]


def test_the_command_exits_2_and_shows_both_versions(running):
    done = running.run("import", running.write(notices=notices("A - split 1001 2024-06-03 ratio=3")))
    assert (done.returncode, done.stdout) == (2, "")
    assert all(part in done.stderr for part in ("notices.csv, row 2", "ratio=2", "ratio=3", "nothing was recorded"))


def test_a_spreadsheets_error_cell_is_refused(running):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "code", "close"])
        sheet.write_row(1, 0, ["2024-04-03", 1001])
        sheet.write_formula(1, 2, "=NA()", None, "#N/A")
    assert "cell C2 holds an error" in running.refused(**{"p.xlsx": file.getvalue()})[0].cause


def test_limits(running, monkeypatch):
    bomb = gzip.compress(b"0" * 40 * 2**20)
    assert "unpacked size" in running.refused(**{"p.csv.gz": bomb})[0].cause
    assert (
        "field's length"
        in running.refused(notices=notices(f"N - delisting 1001 2024-05-01 note={'x' * 40_000}"))[0].cause
    )
    assert "line's length" in running.refused(prices=P + "1," * 2**20)[0].cause
    sparse = workbook([["date", "code", "close"], *[[]] * 9000, [None] * 9000 + [1]])
    assert "area in cells" in running.refused(**{"p.xlsx": sparse})[0].cause
    monkeypatch.setattr(limits, "PRICE_ROWS", 2)
    assert "number of rows" in running.refused(prices=P + DAY3)[0].cause
    monkeypatch.setattr(limits, "FILE_BYTES", 20)
    assert "size in bytes" in running.refused(prices=P + DAY3)[0].cause


def test_a_dry_run_and_a_repeat_record_nothing(running):
    before = running.head()
    assert len(running.load({"dry_run": True}, prices=P + DAY3).days_closed) == 1
    again = running.import_(running.folder / "batch1")
    assert (again.recorded, again.already_there) == ({}, {"securities": 2, "indices": 1, "notices": 2, "closes": 4})
    assert running.head() == before


def test_bytes_of_another_encoding_in_a_note_a_name_a_reason_or_the_actor_are_refused(running):
    bad, head = "理由".encode("cp932").decode("utf-8", "surrogateescape"), running.head()
    split = {"id": "A9", "code": "1001", "date": "2024-06-03", "ratio": 2}
    with Ledger(running.path, actor=bad) as other:
        for attempt in (
            lambda: running.import_(Split(**split, note=bad)),
            lambda: running.import_({"id": "own", "name": bad, "start": "2024-06-03", "members": ["1001"]}),
            lambda: running.import_(Split(**split), correct=bad),
            lambda: other.import_(Split(**split)),
        ):
            with pytest.raises(InputError, match="bytes that are not text"):
                attempt()
    assert running.head() == head
