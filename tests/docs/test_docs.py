"""The manual's commands, queries and code run, and what it lists is what there is."""

import doctest
import re

import pytest
import typer
from support import ROOT

from indexledger.cli.main import app
from indexledger.demo.market import write_market
from indexledger.domain.events.kinds import KINDS
from indexledger.domain.events.remarks import SUSPECT


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)


def test_cookbook(demo):
    by_cause, weight, turnover, contribution = (demo.sql(query) for query in blocks("sql-cookbook.md", "sql"))
    levels = {str(row["date"]): row for row in demo.levels("topix")}
    assert sum(by_cause["bmv_change"]) == pytest.approx(
        float(levels["2024-11-29"]["bmv"] - levels["2024-08-01"]["bmv"])
    )
    (held,) = (row for row in demo.constituents("topix", as_of="2024-09-27") if row["code"] == "901A")
    assert weight[0]["weight"] == pytest.approx(float(held["weight"]))
    assert {str(day) for day in turnover["date"]} == {"2024-10-31"}
    assert {"core30", "large70", "growth250"} <= set(turnover["index_id"])
    assert sum(contribution["points"]) == pytest.approx(
        float(levels["2024-09-10"]["level"] - levels["2024-09-09"]["level"]), abs=0.01
    )


def test_python_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = blocks("python.md", "python")
    names = {}
    exec(example, names)
    assert len(names["levels"]) == 2


def test_the_example_of_a_ledger_in_memory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_market(tmp_path / "indexledger-demo" / "input")
    (example,) = blocks("python.md", "pycon")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(example, {}, "python.md", None, 0))
    assert result.attempted and not result.failed


def test_the_reference_pages_are_complete(demo):
    assert [kind for kind in (*KINDS, *SUSPECT) if f"`{kind}`" not in page("input-files.md")] == []
    assert [name for name in typer.main.get_command(app).commands if f"`{name}" not in page("commands.md")] == []
    for table, columns in re.findall(r"^\| `(.+?)` \| .+ \| (.+) \|$", page("sql-tables.md"), re.MULTILINE):
        query = f"FROM {table} LIMIT 0".replace("index_id, date", "'topix', '2024-11-29'")
        assert ", ".join(demo.sql(query).columns) == columns


def test_the_files_and_pages_that_the_manual_names_exist():
    for file in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = file.read_text("utf-8")
        for link in re.findall(r"\]\(([\w./-]+)", text):
            assert (file.parent / link).exists(), link
        for module in re.findall(r"`([\w/]+\.py)`", text):
            assert (ROOT / module).exists() or (ROOT / "domain" / module).exists(), module


@pytest.mark.on_disk
def test_the_demo_says_it_is_made_up_and_leaves_templates(book):
    done = book.run("demo")
    assert done.returncode == 0
    assert all(
        words in done.stdout
        for words in (
            "made up",
            "new BMV = old BMV",
            "October's changes",
            "dropped",
            "spin_off",
            "caught up at",
            "bmv_change",
        )
    )
    files = sorted(path.name for path in (book.folder / "indexledger-demo" / "input").iterdir())
    assert files == ["indices.toml", "notices.csv", "prices.csv", "securities.csv"]
    assert book.run("demo", "indexledger-demo").returncode == 2


def test_the_architecture_page_lists_every_folder_and_each_says_what_it_holds():
    listed = {
        name
        for row in re.findall(r"^\| (`.+?) \|", page("architecture.md"), re.MULTILINE)
        for name in re.findall("`(.+?)/`", row)
    }
    packages = [
        file for top in ("domain", "projections", "adapters", "app") for file in (ROOT / top).rglob("__init__.py")
    ]
    assert listed == {file.parent.relative_to(ROOT).as_posix() for file in packages} | {"projections/sql"}
    assert all(file.read_text("utf-8").startswith('"""') for file in packages)
