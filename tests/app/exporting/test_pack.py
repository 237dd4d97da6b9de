"""The audit pack: what it holds, that its checker passes sound ledgers, and that it finds a changed figure."""

import csv
import hashlib
import io
import json
import shutil
import subprocess
import sys
import zipfile
from decimal import Decimal

import packs
import pytest
from keys import make_key
from packs import unpacked
from support import PAIR, ROOT, flat, indices, notices, pair, securities

from indexledger import InputError, NotFoundError
from indexledger.exporting.pack_check import FILES, Fault, check
from indexledger.web.server import create_app

PRICES = """\
date,code,close,quote
2024-04-01,1001,1000,
2024-04-01,1002,2000,
2024-04-01,1003,300,
2024-04-02,1001,1010,
2024-04-02,1002,1990,2020
2024-04-02,1003,310,
2024-04-03,1001,,
2024-04-03,1002,2000,
2024-04-03,1003,320,
2024-04-04,1001,500,
2024-04-04,1002,,
2024-04-04,1003,330,
2024-04-05,1001,450,
2024-04-05,1002,1900,
2024-04-05,1003,330,
2024-04-05,1009,110,
"""
NOTICES = """
S 2024-03-15 split 1001 2024-04-03 ratio=2 note==1+1
O 2024-03-15 public_offering 1002 2024-04-02 shares=90000
O2 2024-03-18 public_offering 1002 2024-04-02 shares=100000 revises=O
D 2024-03-15 dividend 1001 2024-04-04 amount=5
P 2024-03-15 paid_allotment 1002 2024-04-04 shares=200000 price=1600
I 2024-03-15 include 1003 2024-04-04 index=pair
X 2024-03-15 spin_off 1001 2024-04-05 other=1009 ratio=0.5 price=100 name=@SUM(A1)
F 2024-03-15 ffw_change 1002 2024-04-05 ffw=1
L 2024-04-04 level_correction - 2024-04-05 index=pair level=1001 note=as+published
"""


@pytest.fixture(scope="module")
def ledger(shared_folder):
    stocks = securities("2024-04-01", "1001 prime 2000000 0.5", "1002 prime 500000 1", "1003 prime 100000 1")
    shared_folder.load(**pair() | {"securities": stocks}, prices=PRICES, notices=notices(NOTICES))
    return shared_folder


@pytest.fixture(scope="module")
def sound(ledger):
    return unpacked(ledger, "pair", ledger.folder / "pack", sign=False)


@pytest.fixture
def pack(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "監査 pack")


def rows(folder, table):
    return list(csv.DictReader(io.StringIO((folder / f"{table}.csv").read_text("utf-8-sig"))))


def forge(folder, name, content):
    """Changes a file, and its hash in the manifest to agree."""
    (folder / name).write_bytes(content)
    manifest = json.loads((folder / "manifest.json").read_bytes())
    manifest["files"][name] = hashlib.sha256(content).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest), "utf-8")


def forge_table(folder, table, lines):
    csv.writer(text := io.StringIO()).writerows(lines)
    forge(folder, f"{table}.csv", text.getvalue().encode("utf-8-sig"))


def lines_of(folder, table):
    return list(csv.reader(io.StringIO((folder / f"{table}.csv").read_text("utf-8-sig"))))


def test_it_holds_the_prices_that_counted_and_each_step(ledger, sound):
    closes = {(row["date"][-2:], row["code"]): (row["basis"], row["price"]) for row in rows(sound, "closes")}
    assert closes["02", "1002"] == ("quote", "2020")
    assert closes["03", "1001"] == ("carried", "505")  # 1,010 / 2
    assert closes["04", "1002"] == ("carried", "1900")  # (600,000 x 2,000 + 200,000 x 1,600) / 800,000
    assert ("02", "1003") not in closes and closes["03", "1003"] == ("close", "320")  # the eve of its entry
    step = rows(sound, "bmv_steps")[2]
    assert (step["previous_market_value"], step["amount"]) == ("2020000000", "202000000")
    assert step["bmv"] == "2200000000"  # 2,000,000,000 x 2,222 / 2,020
    assert rows(sound, "levels")[2]["level"] == "1004.55"  # (2,000,000 x 505 + 600,000 x 2,000) / 2,200,000
    manifest = json.loads((sound / "manifest.json").read_bytes())
    assert manifest["head"] == ledger.status().head and list(manifest["files"]) == list(FILES)


def test_each_version_of_a_notice_has_its_source_and_text_stays_text(ledger, sound):
    found = {row["id"]: row for row in rows(sound, "notices")}
    source = hashlib.sha256((ledger.folder / "batch1" / "notices.csv").read_bytes()).hexdigest()
    assert [(found[one]["source_sha256"], found[one]["source_row"]) for one in ("O", "O2")] == [
        (source, "3"),
        (source, "4"),
    ]
    assert found["S"]["note"] == "'=1 1"
    assert found["X"]["name"] == rows(sound, "constituents")[-1]["name"] == "'@SUM(A1)"


def test_a_bare_python_checks_it_from_any_folder(pack, tmp_path):
    def run():
        done = subprocess.run([sys.executable, "-I", "-S", pack / "check.py"], cwd=tmp_path, capture_output=True)
        assert not done.stderr
        return done.returncode, done.stdout.decode("ascii", "replace")  # it is in the locale's encoding

    code, said = run()
    assert code == 0 and said.startswith("ok: pair, 2024-04-01 to 2024-04-05")
    assert "corrected by notice L" in said and "not signed" in said
    (pack / "levels.csv").unlink()
    code, said = run()
    assert code == 1 and "levels.csv" in said


@pytest.mark.parametrize(
    "table", ["constituents", "closes", "adjustments", "bmv_steps", "levels", "notices", "warnings"]
)
def test_any_changed_figure_or_lost_row_fails_though_the_hashes_agree(pack, table):
    lines = lines_of(pack, table)
    assert lines[1:]
    for at, line in enumerate(lines[1:], 1):
        for column, cell in enumerate(line):
            if lines[0][column] != "code" and cell.lstrip("-").replace(".", "").isdigit():
                changed = [*line[:column], str(Decimal(cell) + 1), *line[column + 1 :]]
                forge_table(pack, table, [*lines[:at], changed, *lines[at + 1 :]])
                with pytest.raises(Fault, match=r"^\w+\.csv row \d+: ") as fault:
                    check(pack)
                assert f"{table}.csv" in str(fault.value), (changed, str(fault.value))
        if (table, *line[:2]) != ("closes", "2024-04-03", "1003"):  # an entrant need not have a price on its eve
            forge_table(pack, table, [*lines[:at], *lines[at + 1 :]])
            with pytest.raises(Fault):
                check(pack)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("closes.csv", "close,1010,", "close,1011,", "closes.csv row 4: market_value is 1010000000, but 1011000000"),
        ("closes.csv", "1010,1000000,1010000000", "1011,1000000,1011000000", "levels.csv row 3: market_value"),
        ("closes.csv", "505,2000000,1010000000", "506,2000000,1012000000", "closes.csv row 6: price is 506, but 505"),
        ("closes.csv", "close,1010,", "close,NaN,", "closes.csv row 4: price is 'NaN', which is not a number"),
        ("adjustments.csv", "100000,2020,202000000", "100000,2000,200000000", r"adjustments.csv row \d: amount"),
        ("events.jsonl", '"shares":90000', '"shares":90001', r"events.jsonl row \d: the event does not match"),
    ],
)
def test_a_fault_names_its_file_and_row(pack, name, old, new, said):
    forge(pack, name, (pack / name).read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(Fault, match=said):
        check(pack)


def test_a_changed_workbook_or_page_fails(pack):
    (pack / "README.html").write_text("All is well.", "utf-8")
    with pytest.raises(Fault, match=r"README\.html: it does not match its hash"):
        check(pack)
    with zipfile.ZipFile(pack / "workbook.xlsx") as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b">1004.55<", b">1004.56<"))
    forge(pack, "workbook.xlsx", file.getvalue())
    with pytest.raises(Fault, match=r"workbook\.xlsx sheet 1 row 4"):
        check(pack)


def test_a_period_opens_at_the_close_before_it(ledger, tmp_path):
    folder = unpacked(ledger, "PAIR", tmp_path / "part", start="2024-04-04", end="2024-04-04", lang="ja")
    assert [row["date"] for row in rows(folder, "levels")] == ["2024-04-03", "2024-04-04"]
    assert {row["notice"] for row in rows(folder, "adjustments")} == {"D", "P", "I"}
    assert "close of 2024-04-03" in check(folder)[2]
    with pytest.raises(NotFoundError, match="no close in that period"):
        ledger.export_pack("pair", tmp_path / "none.zip", start="2025-01-01")


def test_an_index_that_is_empty_for_a_time_and_then_ends(book, tmp_path):
    told = """
    A 2024-03-01 exclude 1001 2024-04-03 index=one
    B 2024-03-01 include 1002 2024-04-08 index=one
    E 2024-03-01 index_end - 2024-04-10 index=one
    """
    prices = flat("2024-04-01", "2024-04-11", PAIR, {"2024-04-02": {"1001": 1100}, "2024-04-09": {"1002": 2200}})
    both = indices("2024-04-01", one=["1001"], pair=["1001", "1002"])
    book.load(**pair() | {"indices": both}, prices=prices, notices=notices(told))
    folder = unpacked(book, "one", tmp_path / "pack", start="2024-04-05")
    levels = rows(folder, "levels")
    assert check(folder) and levels[0]["date"] == "2024-04-02"
    assert (levels[-1]["date"], levels[-1]["level"]) == ("2024-04-09", "1210")  # 1,100 x 2,200 / 2,000


def test_a_pack_as_known_before_a_corrected_close(book, tmp_path):
    first = book.load(**pair(), prices=flat("2024-04-01", "2024-04-02", PAIR))
    book.load({"correct": "a typo"}, prices=flat("2024-04-02", "2024-04-03", PAIR | {"1001": 1100}))
    then, now = (unpacked(book, "pair", tmp_path / str(at), known_at=at) for at in (first.position, None))
    assert first.head in check(then)[1] and "to 2024-04-02" in check(then)[0] and not rows(then, "notices")
    assert check(now) and [row["level"] for row in rows(now, "levels")] == ["1000", "1000", "1050"]
    assert [row["price"] for row in rows(now, "notices")] == ["1100"]


@pytest.mark.on_disk
def test_a_level_that_an_old_edition_moved_without_cause_fails(book, tmp_path):
    shutil.copytree(ROOT / "tests" / "fixtures" / "edition-1" / "added_index", book.path)
    assert check(unpacked(book, "topix", tmp_path / "sound"))
    with pytest.raises(Fault, match=r"1002 has 0 index shares by constituents\.csv, but 1000000 by adjustments"):
        check(unpacked(book, "core30", tmp_path / "wrong"))


@pytest.mark.parametrize("seed", [2, 1])
@pytest.mark.sampled(1)
def test_the_packs_of_badly_told_ledgers_hold(seed, tmp_path):
    packs.check(seed, tmp_path, most=1)


def test_plain_ssh_keygen_checks_the_signature_and_the_page_never_signs(ledger, tmp_path, monkeypatch):
    key = make_key(tmp_path, "keeper")
    monkeypatch.setenv("INDEXLEDGER_SIGNING_KEY", str(key.file))
    assert ledger.run("export", "pack", "pair", "--out", tmp_path / "signed.zip").returncode == 0
    with zipfile.ZipFile(tmp_path / "signed.zip") as signed:
        manifest, signature = signed.read("manifest.json"), signed.extract("manifest.json.sig", tmp_path)
    command = ["ssh-keygen", "-Y", "verify", "-n", "indexledger-pack", "-f", key.allowed, "-I", "keeper@example.org"]
    for message, holds in ((manifest, True), (manifest + b" ", False)):
        assert (
            subprocess.run([*command, "-s", signature], input=message, capture_output=True).returncode == 0
        ) == holds
    page = create_app(ledger).test_client()
    assert "/index/pair/pack.zip?from=2024-04-03" in page.get("/index/pair/?from=2024-04-03").text
    with zipfile.ZipFile(io.BytesIO(page.get("/index/pair/pack.zip?from=2024-04-03").data)) as served:
        assert set(served.namelist()) == {*FILES, "manifest.json"}
        assert json.loads(served.read("manifest.json"))["from"] == "2024-04-03"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("pack pair --sign nowhere", "no such signing key"),
        ("pack pair --restated", "never restated"),
        ("pack pair --excel", "leave out --format and --excel"),
        ("pack", "needs an index"),
        ("workbook pair --sign key", "only `pack` is signed"),
    ],
)
def test_a_refusal_leaves_no_file(ledger, tmp_path, arguments, said):
    (out := tmp_path / "out").mkdir()
    done = ledger.run("export", *arguments.split(), "--out", out / "pack.zip")
    assert done.returncode == 2 and said in done.stderr and not list(out.iterdir())


def test_a_key_must_be_a_path(ledger, tmp_path):
    with pytest.raises(InputError, match="`sign` is"):
        ledger.export_pack("pair", tmp_path / "pack.zip", sign=True)


def test_a_final_dividend_on_no_index_shares_is_no_new_price(book, tmp_path):
    told = """
    D 2024-03-01 dividend 1002 2024-04-02 amount=5
    F 2024-03-01 ffw_change 1002 2024-04-04 ffw=1
    E 2024-04-05 dividend_final 1002 2024-04-02 amount=7
    """
    stocks = securities("2024-04-01", "1001 prime 2000000 0.5", "1002 prime 500000 0")
    book.load(**pair() | {"securities": stocks}, prices=flat("2024-04-01", "2024-04-30", PAIR), notices=notices(told))
    folder = unpacked(book, "pair", tmp_path / "pack")
    assert [(row["price"], row["dividend"]) for row in rows(folder, "adjustments") if row["notice"] == "E"] == [
        ("2", "0")
    ]
    assert check(folder)
