import csv
import io
import json
import re
import shlex
import zipfile
from datetime import date
from decimal import Decimal as D

import duckdb
import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook
from rich.cells import cell_len
from support import PAIR, flat, notices, pair

from indexledger import InputError, NotFoundError, QueryError
from indexledger.cli.main import app
from indexledger.projections.layout import TABLES

pytestmark = pytest.mark.on_disk
NAMES = ["=1+1", "<script>髙'); DROP TABLE levels;--\x1b[31m"]


@pytest.fixture(scope="module")
def ledger(shared_folder):
    files = pair()
    files["securities"] = files["securities"].replace("見本1001", NAMES[0]).replace("見本1002", NAMES[1])
    told = notices("""
        @N - public_offering 1001 2024-04-02 shares=1000000
        D - dividend 1002 2024-04-03 amount=40
        X 2024-04-04 delisting 1002 2024-04-30
    """)
    shared_folder.load(
        **files, notices=told, prices=flat("2024-04-01", "2024-04-04", PAIR, {"2024-04-04": {"1001": 1100}})
    )
    return shared_folder


def test_users_text_stays_text_in_every_format(ledger):
    assert ledger.constituents("pair")["name"] == NAMES
    as_format = {form: ledger.run("constituents", "pair", "--format", form).stdout for form in ("csv", "json", "table")}
    assert [row["name"] for row in csv.DictReader(io.StringIO(as_format["csv"]))] == ["'=1+1", NAMES[1]]
    assert [(row["name"], row["index_shares"]) for row in json.loads(as_format["json"])] == [
        (NAMES[0], 1_500_000),
        (NAMES[1], 500_000),
    ]
    assert "\x1b" not in as_format["table"]
    assert len({cell_len(line) for line in as_format["table"].splitlines()}) == 1
    assert "<script>" not in ledger.constituents("pair")._repr_html_()


def test_every_table_exports_as_csv_and_parquet(ledger, tmp_path):
    for table in TABLES:
        ledger.export(table, tmp_path / f"{table}.parquet")
        assert pq.read_metadata(tmp_path / f"{table}.parquet").num_rows == len(ledger.sql(f"FROM {table}"))
    assert pq.read_table(tmp_path / "levels.parquet")["level"].to_pylist() == [1000, 1000, 1000, 1060]
    assert ledger.run("export", "securities", "--excel", "--out", tmp_path / "s.csv").returncode == 0
    content = (tmp_path / "s.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbfcode,") and b",'=1+1," in content and content.endswith(b"\r\n")
    with pytest.raises(InputError, match="exists"):
        ledger.export("levels", tmp_path / "s.csv")
    with pytest.raises(InputError, match="belongs to the ledger"):
        ledger.export("levels", ledger.path / "events.sqlite", force=True)
    with pytest.raises(NotFoundError):
        ledger.export("levels; DROP TABLE x", tmp_path / "x.csv")


@pytest.mark.parametrize(("options", "hash_item"), [({}, "head hash"), ({"lang": "ja"}, "最終イベントのハッシュ値")])
def test_the_workbooks_formulas_give_the_ledgers_figures(ledger, tmp_path, options, hash_item):
    path = tmp_path / "audit.xlsx"
    ledger.export_workbook("pair", path, **options)
    book = CalamineWorkbook.from_path(path)
    steps, terms, about = (book.get_sheet_by_name(name).to_python() for name in book.sheet_names)
    assert dict(about)[hash_item] == ledger.head().hash.hex()
    assert [row[2] for row in terms[1:]] == NAMES[::-1]
    with zipfile.ZipFile(path) as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet2.xml")
        formulas = dict(
            re.findall(r'<c r="(\w+)"[^>]*><f>(.*?)</f>', archive.read("xl/worksheets/sheet1.xml").decode())
        )

    def cell(name):
        """Works a formula out afresh, without the value that was stored beside it."""
        if name not in formulas:
            return steps[int(name[1:]) - 1][ord(name[0]) - 65]
        if span := re.fullmatch(rf"SUM\('?{book.sheet_names[1]}'?!(\w)(\d+):\w(\d+)\)", formulas[name]):
            return sum(row[ord(span[1]) - 65] for row in terms[int(span[2]) - 1 : int(span[3])])
        text = re.sub(rf"'?{book.sheet_names[2]}'?!\$B\$2", str(about[1][1]), formulas[name]).replace("ROUND", "round")
        return eval(re.sub(r"[A-Q]\d+", lambda found: str(cell(found[0])), text))

    assert [cell(name) for name in ("F4", "J4", "H4", "N5")] == [2.5e9, 2.48e9, 0, 1060]
    assert formulas["F4"] == "E4*(B4+C4)/B4"


def test_the_workbook_is_in_english_unless_japanese_is_asked_for(ledger, tmp_path):
    def sheets(name, *options):
        assert ledger.run("export", "workbook", "pair", "--out", tmp_path / name, *options).returncode == 0
        book = CalamineWorkbook.from_path(tmp_path / name)
        return {sheet: book.get_sheet_by_name(sheet).to_python() for sheet in book.sheet_names}

    english, japanese = sheets("en.xlsx"), sheets("ja.xlsx", "--lang", "ja")
    assert list(english) == ["BMV steps", "Adjustments", "About"]
    assert english["Adjustments"][0] == "date code name kind notice shares_change price amount dividend rule".split()
    assert [row[3] for row in english["Adjustments"][1:]] == ["dividend", "public_offering"]
    assert [row[3] for row in japanese["修正明細"][1:]] == ["配当落ち", "公募増資"]
    assert japanese["基準時価総額の修正"][1:] == english["BMV steps"][1:]
    assert not [cell for rows in japanese.values() for cell in rows[0] if cell.isascii()]
    assert dict(japanese["概要"])["区分"] == "公表値"


def test_a_language_that_cannot_be_written_is_refused(ledger, tmp_path):
    with pytest.raises(InputError, match="en or ja"):
        ledger.export_workbook("pair", tmp_path / "a.xlsx", lang="fr")
    done = ledger.run("export", "levels", "--lang", "ja", "--out", tmp_path / "a.csv")
    assert (done.returncode, "leave out --lang" in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_replay_writes_a_standalone_file_up_to_the_day(ledger, tmp_path):
    assert ledger.run("replay", "--as-of", "2024/4/3", "--out", tmp_path / "then.duckdb").returncode == 0
    with duckdb.connect(tmp_path / "then.duckdb") as then:
        assert then.sql("SELECT max(date), count(*) FROM closes").fetchall() == [(date(2024, 4, 3), 6)]
        assert then.sql("SELECT id FROM notices ORDER BY id").fetchall() == [("@N",), ("D",)]
        assert then.sql("SELECT code, weight FROM constituents_at('pair', '2024-12-31')").fetchall() == [
            ("1001", 0.6),
            ("1002", 0.4),
        ]
    with pytest.raises(NotFoundError):
        ledger.replay(tmp_path / "never.duckdb", as_of="2024-03-01")
    assert [path.name for path in tmp_path.iterdir()] == ["then.duckdb"]


def test_shares_and_membership_are_intervals(ledger):
    assert ledger.sql("SELECT valid_from, valid_to, index_shares FROM memberships WHERE code = '1001' ORDER BY 1").rows == [
        (date(2024, 4, 1), date(2024, 4, 3), 1_000_000), (date(2024, 4, 3), None, 1_500_000),
    ]  # fmt: skip


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM raw.levels",
        "SELECT 1; SELECT 2",
        "COPY levels TO 'x.csv'",
        "FROM read_text('pyproject.toml')",
        "SELEC",
        "",
    ],
)
def test_sql_only_reads(ledger, query):
    with pytest.raises(QueryError):
        ledger.sql(query)


def test_results_convert_exactly(ledger):
    levels = ledger.levels()
    assert (
        levels.to_pandas()["total_return"].iloc[-1] == levels.to_polars()["total_return"][-1] == D("1068.55")
    )  # 2.65 / 2.48
    assert levels.to_arrow()["date"][0].as_py() == date(2024, 4, 1)
    assert levels.to_pandas(floats=True)["level"].dtype == "float64"
    assert ledger.sql("SELECT now() AS a, 1 AS a").columns == ("a", "a_1")


@pytest.mark.parametrize("command", ["levels", "constituents topix", "audit topix --date 2024-09-10", "log --notice N001", "review core30", "upcoming", "indices", "sql 'SELECT 1'"])  # fmt: skip
@pytest.mark.sampled(3)
def test_every_table_can_go_to_a_file(demo, tmp_path, command):
    from typer.testing import CliRunner

    def run(*more):
        return CliRunner().invoke(app, [*shlex.split(command), "--ledger", str(demo.path), *map(str, more)])

    for name, form in (("t.csv", "csv"), ("t.json", "json"), ("t.txt", "table")):
        assert run("--out", tmp_path / name).stdout == ""
        assert (tmp_path / name).read_text("utf-8") == run("--format", form).stdout != ""
    assert "the file exists" in str(run("--out", tmp_path / "t.csv").exception)
    assert run("--out", tmp_path / "t.csv", "--force", "--format", "json").exit_code == 0
    assert (tmp_path / "t.csv").read_bytes() == (tmp_path / "t.json").read_bytes()


def test_a_check_that_fails_still_writes_its_file(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    assert book.run("verify", "--head", "0" * 16, "--out", "v.csv").returncode == 1
    assert "false," in (book.folder / "v.csv").read_text("utf-8")
    assert book.run("levels", "--out", book.path / "events.sqlite", "--force").returncode == 2


def test_a_replay_keeps_to_what_duckdb_1_can_read(demo, tmp_path):
    demo.replay(tmp_path / "r.duckdb")
    assert (tmp_path / "r.duckdb").read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")  # the format of 1.0
    with duckdb.connect(tmp_path / "r.duckdb", read_only=True) as file:
        query = """SELECT sql FROM duckdb_views() WHERE NOT internal
            UNION ALL SELECT macro_definition FROM duckdb_functions() WHERE NOT internal"""
        assert not re.search(r'\bif"?\(|getvariable|\bWITH \w+ AS', str(file.sql(query).fetchall()))
