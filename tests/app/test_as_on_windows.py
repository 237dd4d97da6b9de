"""What Japanese Windows does otherwise. Elsewhere its behaviour is acted, so that every run of the suite covers it."""

import codecs
import ctypes
import errno
import io
import ntpath
import os
import subprocess
import sys
import threading
import types
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path

import duckdb
import install
import pyarrow as pa
import pytest
import typer.core
from commands import run_command
from support import COMMAND, PAIR, flat, pair

from indexledger import InputError, Ledger, NotFoundError, StorageError
from indexledger.adapters import file_faults, file_names, times
from indexledger.adapters.readers.vendors import yahoo_chart
from indexledger.cli.streams import WindowsPipe
from indexledger.projections.build import connections
from indexledger.projections.queries import memory_cap
from indexledger.web.server import create_app

windows_only = pytest.mark.skipif(os.name != "nt", reason="needs Windows' own files and pipes")
NAMED = "SELECT count(*) AS n FROM securities WHERE name LIKE '%見本%'"
SHARING_VIOLATION = "プロセスはファイルにアクセスできません。別のプロセスが使用中です。"


@pytest.fixture(scope="module")
def opened(shared_folder):
    shared_folder.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    return shared_folder


@pytest.fixture
def run(opened, tmp_path, monkeypatch):
    """Runs a command in an empty folder, with typer on its branch for Windows."""
    monkeypatch.setattr(typer.core, "os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.chdir(tmp_path)
    return lambda *arguments, stdin=b"": run_command(["--ledger", opened.path, *arguments], stdin=stdin)


def write_day(name, when):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(flat(when, when, PAIR), "utf-8")


def test_brackets_in_a_name_never_stand_for_another_file(run):
    Path("p1.csv").write_text("not prices", "utf-8")
    done = run("import", "--dry-run", "p[1].csv")
    assert done.returncode == 2 and "p[1].csv: there is no such file" in done.stderr
    write_day("p[1].csv", "2024-04-02")
    assert run("import", "--dry-run", "p[1].csv").returncode == 0


def test_a_pattern_gives_its_files_but_not_excels_mark_of_an_open_one(run):
    write_day("in[1]/a.csv", "2024-04-02")
    write_day("in[1]/b.csv", "2024-04-03")
    Path("in[1]/~$a.csv").write_bytes(b"\x05owner\0")
    done = run("import", "--dry-run", "in[1]/*.csv")
    assert done.returncode == 0 and "2024-04-02" in done.stdout and "2024-04-03" in done.stdout


@pytest.mark.parametrize("command", ["import", "what-if"])
def test_a_pattern_that_matches_nothing_is_refused(run, command):
    write_day("a.csv", "2024-04-02")
    done = run(command, "a.csv", "b?.csv")
    assert done.returncode == 2 and "b?.csv: no file matches this pattern" in done.stderr


def test_a_name_that_starts_with_a_tilde_is_not_a_users_home(run, tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "expanduser", ntpath.expanduser)
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "me"))
    monkeypatch.setenv("USERNAME", "me")
    write_day("~a.csv", "2024-04-02")
    write_day("me/b.csv", "2024-04-03")
    assert run("import", "--dry-run", "~a.csv", "~/b*.csv").returncode == 0


def test_no_other_argument_is_rewritten(run, monkeypatch):
    monkeypatch.setenv("WORD", "changed")
    done = run("sql", "SELECT $$a $WORD %WORD%$$ AS said", "--format", "csv")
    assert done.stdout.splitlines() == ["said", "a $WORD %WORD%"]


@pytest.mark.parametrize(
    "piped",
    [
        *(NAMED.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp932")),
        codecs.BOM_UTF16_BE + NAMED.encode("utf-16-be"),
        codecs.BOM_UTF8 + NAMED.encode("utf-8-sig"),
    ],
    ids=["utf-8", "utf-8 with a mark", "utf-16", "cp932", "big-endian", "two marks"],
)
def test_a_piped_query_is_read_by_its_bytes(run, piped):
    assert run("sql", "-", "--format", "csv", stdin=piped).stdout.split() == ["n", "2"]


@pytest.mark.parametrize("piped", [b"SELECT '\x81", NAMED.encode("utf-16")[:-1], "SELECT 1".encode("utf-16-le")])
def test_a_query_that_is_not_text_is_refused(run, piped):
    done = run("sql", "-", stdin=piped)
    assert done.returncode == 2 and "stdin: this is not UTF-8" in done.stderr


def test_a_query_that_powershell_has_spoilt_gets_a_warning(run):
    assert "$OutputEncoding" in run("sql", "-", stdin=NAMED.encode("ascii", "replace")).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_ticks_in_any_encoding(run, encoding):
    """In cp932, 表 ends in a backslash. 1001 is half of the index, and gains 10%."""
    tick = '{"time": "09:00:01", "code": "1001", "price": 1100, "name": "代表"}\r\n'
    done = run("live", stdin=tick.encode(encoding))
    assert '"level":1050.00' in done.stdout and not done.stderr


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Windows has no pipes among its files")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_pipe_is_imported_in_any_encoding(book, tmp_path, encoding):
    files = pair()
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(files.pop("securities").encode(encoding),), daemon=True).start()
    book.import_(pipe, book.write(**files, prices=flat("2024-04-01", "2024-04-01", PAIR)))
    assert book.sql(NAMED)["n"] == [2]


@windows_only
@pytest.mark.parametrize("command", ["export events", "log"])
def test_a_reader_that_leaves_early_ends_the_command_quietly(demo, command):
    call = [*COMMAND, *command.split(), "--ledger", demo.path]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)


@pytest.mark.skipif(sys.platform != "linux", reason="takes Linux's eventfd for a source of the error")
def test_an_invalid_argument_on_stdout_is_a_broken_pipe():
    with WindowsPipe(os.eventfd(0), "w") as pipe, pytest.raises(BrokenPipeError):
        pipe.write(b"x")


def failing(code):
    def replace(source, target):
        error = PermissionError(errno.EACCES, SHARING_VIOLATION, str(source), None, str(target))
        error.winerror = code
        raise error

    return replace


@pytest.mark.parametrize("code", [5, 32, 33, 1224])
@pytest.mark.parametrize("command", [["levels"], ["export", "levels"]])
def test_an_output_that_is_held_is_told_by_its_code(run, monkeypatch, command, code):
    Path("out.csv").write_text("old", "utf-8")
    monkeypatch.setattr(os, "replace", failing(code))
    done = run(*command, "--out", "out.csv", "--force")
    assert done.returncode == 2 and "out.csv" in done.stderr and "Excel" in done.stderr
    assert ("permissions" in done.stderr) == (code == 5)  # which Windows gives for either cause
    assert [(file.name, file.read_text("utf-8")) for file in Path().glob("*out*")] == [("out.csv", "old")]
    assert not list(Path().glob(".indexledger-*"))


@pytest.mark.parametrize("is_open", [True, False])
def test_an_error_without_a_code_is_settled_by_asking_windows(monkeypatch, is_open):
    monkeypatch.setattr(file_faults, "is_open_on_windows", lambda path: is_open and path == "a.csv")
    monkeypatch.setattr(connections, "is_open_on_windows", lambda path: is_open)
    assert file_faults.is_held(PermissionError(errno.EACCES, "Permission denied", "a.csv")) == is_open
    error = duckdb.IOException(f'IO Error: Cannot open file "a.duckdb": {SHARING_VIOLATION}')
    assert connections.is_held(error, Path("a.duckdb")) == is_open


@contextmanager
def held(path, *, readable=False):
    """Excel lets others read what it has open. Some programs do not."""
    create = ctypes.WinDLL("kernel32").CreateFileW
    create.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(create(str(path), ctypes.c_uint(0xC0000000), int(readable), None, 3, 0, None))
    assert handle.value != ctypes.c_void_p(-1).value
    try:
        yield
    finally:
        ctypes.windll.kernel32.CloseHandle(handle)


@windows_only
@pytest.mark.parametrize(
    "command",
    ["levels --force --out", "export levels --force --out", "export pack pair --force --out", "import", "what-if",
     "reconcile pair", "trades pair", "levels --fx", "verify --signers", "restore --ledger new"],
)  # fmt: skip
def test_a_file_that_is_really_held(run, command):
    name = "見本.zip" if "pack" in command else "見本.csv"
    write_day(name, "2024-04-02")
    with held(name, readable="--out" in command):
        done = run(*command.split(), name)
    assert done.returncode == 2 and name in done.stderr and "it in excel" in done.stderr.lower()
    assert "permissions" not in done.stderr


@windows_only
def test_a_file_that_is_open_in_excel_can_be_imported(run):
    write_day("a.csv", "2024-04-02")
    with held("a.csv", readable=True):
        assert run("import", "--dry-run", "a.csv").returncode == 0


@windows_only
@pytest.mark.on_disk
def test_a_log_that_is_really_held(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-01", PAIR))
    book.close()
    with held(book.path / "events.sqlite"), pytest.raises(StorageError, match="open in another program"):
        book.levels()


@pytest.mark.parametrize("name", ["con", "NUL.csv", "aux.tar.gz", "com1.txt", "lpt9 .csv", "09:00.csv", "prn/a.csv"])
def test_a_name_that_windows_gives_to_no_file_is_refused(opened, tmp_path, monkeypatch, name):
    monkeypatch.setattr(file_names, "ON_WINDOWS", True)
    path = tmp_path / name
    for use in (
        lambda: opened.export("levels", path, force=True),
        lambda: opened.fork(path, imports=1),
        lambda: opened.import_(path),
        lambda: opened.import_(opened.folder / "batch1", keep_sources=path),
        lambda: Ledger(path),
    ):
        with pytest.raises(InputError, match=r"Windows (keeps|allows)"):
            use()


def test_names_that_only_begin_as_a_devices_are_free():
    assert not any(map(file_names.is_device, ["constituents.csv", "null.csv", "com10", "a.con", "aux-1.csv"]))


@pytest.mark.parametrize("name", ["con", "NUL.csv", "com1 .csv"])
def test_an_upload_with_a_devices_name_is_read(opened, name):
    file = io.BytesIO(flat("2024-04-02", "2024-04-02", PAIR).encode())
    client = create_app(opened).test_client()
    page = client.post(
        "/dry-run", data={"file": (file, name)}, headers={"Origin": "http://localhost"}, follow_redirects=True
    )
    assert page.status_code == 200 and f"_{name}" in page.text


class WindowsTime(datetime):
    def astimezone(self, tz=None):
        if not 1970 < self.year <= 3000 and None in (tz, self.tzinfo):
            raise OSError(errno.EINVAL, "Invalid argument")
        return super().astimezone(tz)

    @classmethod
    def fromtimestamp(cls, *_):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.filterwarnings("ignore:.*has no time zone")
def test_times_that_windows_cannot_convert(opened, monkeypatch):
    monkeypatch.setattr("indexledger.arguments.datetime", WindowsTime)
    monkeypatch.setattr(yahoo_chart, "datetime", WindowsTime, raising=False)
    for early in ("1960-01-01", "1960-02-29T09:00", "0001-01-01T00:00+09:00"):
        with pytest.raises(NotFoundError, match="knew nothing"):
            opened.levels(known_at=early)
    for late in ("3001-01-01", "9999-12-31", "9999-12-31T23:00-05:00"):
        assert opened.levels(known_at=late)["date"] == [date(2024, 4, 1)]
    assert yahoo_chart._day(-365 * 86400) == "1969-01-01"
    assert times.in_local_time(WindowsTime(1960, 1, 1, tzinfo=UTC)) == datetime(1960, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize("unit", ["s", "ns"])
def test_a_zoned_column_needs_no_table_of_zones(book, unit):
    """15:00 UTC on 31 March is Tokyo's midnight of 1 April."""
    days = pa.array([datetime(2024, 3, 31, 15)] * 2, pa.timestamp(unit)).cast(pa.timestamp(unit, "Not/Listed"))
    book.import_(book.write(**pair()), pa.table({"date": days, "code": list(PAIR), "close": list(PAIR.values())}))
    assert book.levels()["date"] == [date(2024, 4, 1)]


def test_the_watch_on_memory_ends_the_process_only_over_the_cap(monkeypatch):
    sizes, ended = [10, 100, 101, 5], []
    monkeypatch.setattr(memory_cap, "_committed_bytes", lambda: sizes.pop(0))
    monkeypatch.setattr(memory_cap, "os", types.SimpleNamespace(_exit=ended.append))
    memory_cap._watch(100)
    assert (sizes, ended) == ([5], [memory_cap.EXCEEDED])


def test_without_symbolic_links_the_install_makes_no_copy_that_could_go_stale(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "クライアントは要求された特権を保有していません。")

    calls = []
    (tmp_path / "pyvenv.cfg").touch()
    monkeypatch.setattr(install, "VENV", tmp_path)
    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(subprocess, "run", lambda call, **_: calls.append(call) or subprocess.CompletedProcess(call, 0))
    install.install()
    install.install()
    assert [call[-1] for call in calls if "pip" in call] == ["editable_mode=lenient"]
