"""The public surface: what is listed in tests/fixtures/surface.txt must stay."""

import inspect
import os
import shutil
import subprocess
import sys
from datetime import date
from decimal import Decimal as D

import pandas as pd
import pytest
import typer
from support import COMMAND, PAIR, ROOT, Book, flat

import indexledger
from indexledger import InputError, Ledger, NotFoundError, notices
from indexledger.adapters.store import chain, mapper
from indexledger.cli.main import app
from indexledger.domain.events.kinds import KINDS
from indexledger.domain.events.log_entry import EMPTY, FORMAT
from indexledger.projections.layout import TABLES
from indexledger.web.server import create_app

FIXTURES = ROOT / "tests" / "fixtures"


def surface(ledger):
    yield from (f"name {name}" for name in indexledger.__all__)
    for name, method in inspect.getmembers(Ledger, inspect.isroutine):
        if not name.startswith("_"):
            yield from (f"method {name} {parameter}" for parameter in inspect.signature(method).parameters)
    for name in notices.__all__:
        yield from (f"notice {name} {field}" for field in getattr(notices, name).model_fields)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"command {name} {option}" for parameter in command.params for option in parameter.opts)
    for table in (*TABLES, "constituents_at('topix', '2024-11-29')"):
        yield from (
            f"table {table.partition('(')[0]} {column}" for column in ledger.sql(f"FROM {table} LIMIT 0").columns
        )
    yield from (f"route {rule}" for rule in create_app(ledger).url_map.iter_rules())


def test_nothing_leaves_the_public_surface_and_additions_are_deliberate(demo):
    file, found = FIXTURES / "surface.txt", set(surface(demo))
    promised = {
        f"{sort} {name} {part}".strip()
        for sort, name, *parts in map(str.split, file.read_text().splitlines())
        for part in parts or [""]
    }
    assert promised - found == set()
    if os.environ.get("UPDATE_SURFACE"):
        groups = {}
        for sort, name, *part in sorted(map(str.split, found)):
            groups.setdefault(f"{sort} {name}", []).extend(part)
        file.write_text("".join(" ".join([head, *parts]) + "\n" for head, parts in groups.items()))
    else:
        assert found - promised == set(), "run with UPDATE_SURFACE=1"
    assert {getattr(notices, name) for name in notices.__all__} >= set(KINDS.values())


def test_a_ledger_from_python_alone(book):
    securities = pd.DataFrame({"code": [1001, 1002], "listed_shares": [2_000_000, 500_000], "ffw": [0.5, 1]})
    prices = pd.DataFrame({1001: [1000, 505], 1002: [2000, 2000]}, index=pd.to_datetime(["2024-04-01", "2024-04-02"]))
    split = notices.Split(id="S", code="1001.T", date=pd.Timestamp("2024-04-02"), ratio=2)
    book.import_({"id": "pair", "start": date(2024, 4, 1), "members": [1001, 1002]}, securities, [split], prices)
    assert book.levels("PAIR")["level"] == [1000, 1005]
    assert book.import_(split).already_there == {"notices": 1}


def test_errors_are_typed(demo, book):
    with pytest.raises(InputError, match="`ratio` is -1"):
        notices.Split(id="S", code="1001", date="2024-04-02", ratio=-1)
    with pytest.raises(InputError, match="cannot be imported"):
        book.import_(5)
    with pytest.raises(InputError, match="not a date"):
        demo.levels(start="soon")
    for ask in (book.levels, lambda: demo.levels("nope"), lambda: demo.constituents("topix", as_of="2020-01-06")):
        with pytest.raises(NotFoundError):
            ask()


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_ledger_of_each_format_opens_whole(tmp_path, version):
    shutil.copytree(FIXTURES / f"format-{version}", tmp_path / "ledger")
    with Book(tmp_path) as book:
        assert book.verify(head=(book.path / "head.txt").read_text()).ok
        # 1001 offers 1,000,000 shares at FFW 0.5, later revised to 1,200,000, and rises by a tenth on the last day.
        assert book.moves("pair", "1001")[:2] == [
            ("2024-09-03", 500_000, 1000, 5 * 10**8),
            ("2024-09-30", 100_000, 1000, 10**8),
        ]
        assert book.levels("pair")[-1]["level"] == D("1061.54")  # 2.76 / 2.6
        assert book.review("core30")["decision"] == ["kept", "added"]
        book.load(prices=flat("2024-10-09", "2024-10-31", PAIR))
        assert set(book.shares("core30")) == {"1001", "1002"}


def test_an_older_event_is_upcast_when_it_is_read(monkeypatch):
    data = b'{"date":null,"sort":"gap","code":"","index_id":"","notice":"","message":"m"}'
    record = chain.link(EMPTY, "warning.raised", mapper.body("warning.raised", b'"actor":"a"', b"null", data))
    monkeypatch.setitem(chain.UPCASTERS, "warning.raised", [lambda old: {"kind": old.pop("sort")} | old])
    assert mapper.to_event(record).kind == "gap"
    with pytest.raises(indexledger.NewerFormatError):
        mapper.to_event(record._replace(body=record.body.replace(b'"version":1', b'"version":3')))


def test_reading_commands_import_nothing_heavy(demo):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "audit", "topix", "--ledger", demo.path],
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in loaded
    assert not loaded & {"numpy", "pandas", "pyarrow", "flask", "holidays"}
