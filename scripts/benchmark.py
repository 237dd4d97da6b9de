"""Times whole commands beside two references: .venv/bin/python scripts/benchmark.py [--years 1 10]

Prints Markdown. It needs Linux or macOS, about 6 GB of temporary space, and pip to install py-beacon-kit.
"""

import argparse
import csv
import os
import random
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import venv
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

SCRIPTS = Path(__file__).resolve().parent
COMMAND = [sys.executable, "-m", "indexledger"]
FLOOR = """import duckdb, sys
with duckdb.connect(sys.argv[1]) as database:
    database.execute("CREATE TABLE prices AS FROM read_csv(?)", sys.argv[2:]).fetchall()"""
NEXT_MONTH_END = "2026-06-30"
TICKS = 1_000_000


class Run(NamedTuple):
    seconds: float
    megabytes: float


def watch_memory(pid: int, ended: threading.Event, megabytes: list[float]) -> None:
    """The system's own peak is that of one process. On Linux, this adds up a command and its worker."""
    while not ended.wait(0.1):
        with suppress(OSError):
            family = [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
            used = [[*map(int, Path(f"/proc/{one}/statm").read_text().split()[1:3])] for one in family]
            # Both have the same libraries in memory, so those count once.
            pages = sum(resident - files for resident, files in used) + max(files for _, files in used)
            megabytes.append(pages * os.sysconf("SC_PAGE_SIZE") / 1024 / 1e3)


def timed(*command: object, stdin: Path | None = None) -> Run:
    started = time.perf_counter()
    with open(stdin or os.devnull, "rb") as source, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(list(map(str, command)), stdin=source, stdout=subprocess.DEVNULL, stderr=errors)
        ended, together = threading.Event(), [0.0]
        threading.Thread(target=watch_memory, args=(process.pid, ended, together), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        ended.set()
        if status:
            errors.seek(0)
            sys.exit(f"{command} failed: {errors.read().decode()[-2000:]}")
    alone = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Run(time.perf_counter() - started, max(alone, *together))


def middle(runs: list[Run]) -> Run:
    return Run(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))


def whole_history(folder: Path, repeats: int) -> dict[str, Run]:
    """The runs take turns, so that a slow spell of the machine falls on all of them."""
    runs: dict[str, list[Run]] = {"floor": [], "the peer's work": [], "import": [], "replay": [], "verify": []}
    ledger, prices = ("--ledger", folder / "ledger"), folder / "input" / "prices.csv"
    for _ in range(repeats):
        shutil.rmtree(folder / "ledger", ignore_errors=True)
        runs["floor"].append(timed(sys.executable, "-c", FLOOR, folder / "out.duckdb", prices))
        runs["the peer's work"].append(timed(*COMMAND, "import", folder / "peer", prices, *ledger))
        shutil.rmtree(folder / "ledger")
        runs["import"].append(timed(*COMMAND, "import", folder / "input", *ledger))
        runs["replay"].append(timed(*COMMAND, "replay", "--out", folder / "out.duckdb", "--force", *ledger))
        runs["verify"].append(timed(*COMMAND, "verify", *ledger))
        (folder / "out.duckdb").unlink()
    return {name: middle(found) for name, found in runs.items()}


def one_more_day(folder: Path, *notices: Path) -> Run:
    shutil.rmtree(folder / "copy", ignore_errors=True)
    shutil.copytree(folder / "ledger", folder / "copy")
    os.sync()
    return timed(*COMMAND, "import", folder / "one-more", *notices, "--ledger", folder / "copy")


def evening(folder: Path) -> dict[str, Run]:
    """One more day, and then what is asked each evening. The ledger's restated view is current the day before."""
    ledger, more = ("--ledger", folder / "copy"), folder / "one-more"
    kept = subprocess.run(
        [*COMMAND, "sql", "SELECT hash FROM imports", "--format", "csv", "--ledger", folder / "ledger"],
        capture_output=True,
        check=True,
        text=True,
    ).stdout.split()[-1]
    restated = (*COMMAND, "levels", "topix", "--restated", *ledger)
    runs = {"one more day": one_more_day(folder)}
    runs["levels --restated after it"] = timed(*restated)
    runs["verify --since"] = timed(*COMMAND, "verify", "--since", kept, *ledger)
    first = (folder / "input" / "securities.csv").read_text("utf-8").splitlines()[1][:10]
    last = (more / "prices.csv").read_text().splitlines()[1][:10]
    runs["explain, all history"] = timed(*COMMAND, "explain", "topix", "--from", first, "--to", last, *ledger)
    runs["constituents --pro-forma"] = timed(*COMMAND, "constituents", "topix", "--pro-forma", NEXT_MONTH_END, *ledger)
    runs["what-if, on a month-old notice"] = timed(*COMMAND, "what-if", folder / "revision.csv", *ledger)
    runs["one more day, with a late notice"] = one_more_day(folder, folder / "late.csv")
    runs["one more day, with a revision"] = one_more_day(folder, folder / "revision.csv")
    runs["levels --restated after the revision"] = timed(*restated)
    return runs


def query(ledger: Path, *command: str) -> list[dict[str, str]]:
    done = subprocess.run([*COMMAND, *command, "--format", "csv", "--ledger", ledger], capture_output=True, check=True)
    return list(csv.DictReader(done.stdout.decode("utf-8-sig").splitlines()))


def log_bytes(ledger: Path) -> int:
    """The stored events themselves, as the file grows only by whole pages."""
    with closing(sqlite3.connect(ledger / "events.sqlite")) as log:
        return int(log.execute("SELECT sum(length(state)) FROM stored_events").fetchone()[0])


def write_pcf(path: Path, ledger: Path, eve: str, day: str, size: float) -> None:
    """A fund that holds `size` of TOPIX's shares of `day`, in lots, at the closes of the eve."""
    before = {row["code"]: row for row in query(ledger, "constituents", "topix", "--as-of", eve)}
    splits = query(ledger, "sql", f"SELECT code FROM adjustments WHERE kind = 'split' AND date = '{day}'")
    halved = {row["code"] for row in splits}  # every split in this market is two for one
    lines = [
        "ETF Code,ETF Name,Fund Cash Component,Shares Outstanding,Fund Date",
        f"2999,Sample ETF,0,{size * 1e11:.0f},{day.replace('-', '')}",
        "",
        "Code,Name,ISIN,Exchange,Currency,Shares Amount,Stock Price",
    ]
    for row in query(ledger, "constituents", "topix", "--as-of", day):
        code, lots = row["code"], round(float(row["index_shares"]) * size / 100)
        price = float(before.get(code, row)["price"]) / (2 if code in halved else 1)
        lines.append(f"{code},SAMPLE {code},,TSE,JPY,{lots * 100},{price}")
    path.write_text("\n".join(lines) + "\n")


def with_a_pcf(folder: Path) -> dict[str, tuple[Run, int]]:
    """The time and the log's growth of the day after `one-more`, without a PCF and with one. `one-more` had its own."""
    copy, followed, option = folder / "copy", folder / "followed", ("--holdings-of", "topix")
    one_more_day(folder)
    timed(*COMMAND, "import", folder / "day-after", "--ledger", copy)
    days = [row["date"] for row in query(copy, "levels", "topix")[-3:]]
    write_pcf(folder / "first-pcf.csv", copy, days[0], days[1], 0.031)
    write_pcf(folder / "pcf.csv", copy, days[1], days[2], 0.0317)
    shutil.copytree(folder / "ledger", followed)
    timed(*COMMAND, "import", folder / "one-more", folder / "first-pcf.csv", *option, "--ledger", followed)
    extras = {"a plain evening": (), "an evening with a TOPIX PCF": (folder / "pcf.csv", *option)}
    runs: dict[str, list[Run]] = {name: [] for name in extras}
    growth, before = {}, log_bytes(followed)
    for _ in range(3):
        for name, extra in extras.items():
            shutil.rmtree(copy)
            shutil.copytree(followed, copy)
            os.sync()
            runs[name].append(timed(*COMMAND, "import", folder / "day-after", *extra, "--ledger", copy))
            growth[name] = log_bytes(copy) - before
    shutil.rmtree(followed)
    return {name: (middle(runs[name]), growth[name]) for name in extras}


def print_pcf_rows(folders: dict[int, Path]) -> None:
    found = [with_a_pcf(folder) for folder in folders.values()]
    for name in found[0]:
        print(f"| {name} |", *(f"{one[name][0].seconds:.2f} s, {one[name][1]:,} bytes of log |" for one in found))
    ratios = (
        f"{run.seconds / plain.seconds:.2f} x the time, {size / plain_size:.2f} x the bytes |"
        for (plain, plain_size), (run, size) in (one.values() for one in found)
    )
    print("| the PCF's evening against the plain one |", *ratios)


def with_sectors(folder: Path) -> Run:
    shutil.rmtree(folder / "copy", ignore_errors=True)
    return timed(*COMMAND, "import", folder / "input", folder / "sectors.toml", "--ledger", folder / "copy")


def reads(folder: Path) -> dict[str, Run]:
    day, ledger = ("2025-09-29", ("--ledger", folder / "ledger"))  # the month's ex-dividend days are the busiest
    past = ("--known-at", time.strftime("%Y-%m-%dT%H:%M:%S"))
    commands = {
        'python -c "import duckdb"': (sys.executable, "-c", "import duckdb"),
        "constituents": (*COMMAND, "constituents", "topix", "--as-of", day, *ledger),
        "levels": (*COMMAND, "levels", "topix", *ledger),
        "audit": (*COMMAND, "audit", "topix", "--date", day, *ledger),
        "constituents --known-at": (*COMMAND, "constituents", "topix", "--as-of", day, *past, *ledger),
    }
    rounds = [{name: timed(*command) for name, command in commands.items()} for _ in range(9)]
    return {name: middle([found[name] for found in rounds]) for name in commands}


def audit_pack(folder: Path) -> dict[str, Run]:
    """Of TOPIX's last year."""
    first, out = query(folder / "ledger", "levels", "topix")[-245:][0]["date"], folder / "pack.zip"
    export = timed(*COMMAND, "export", "pack", "topix", "--from", first, "--out", out, "--ledger", folder / "ledger")
    shutil.unpack_archive(out, folder / "pack")
    check = timed(sys.executable, "-I", "-S", folder / "pack" / "check.py")
    return {"export pack, a year of TOPIX": export, "the pack's check.py": check}


def back_test(folder: Path) -> Run:
    """TOPIX's stocks at equal weights, set again each month, from the first day."""
    first = query(folder / "ledger", "levels", "topix")[0]["date"]
    parts = 'id = "equal"\nuniverse = "topix"\nweighting = "equal"\nrebalance = "monthly"'
    (folder / "equal.toml").write_text(f"[[index]]\n{parts}\nstart = {first}\n")
    return timed(*COMMAND, "what-if", folder / "equal.toml", "--ledger", folder / "ledger")


def ticks_a_second(folder: Path) -> float:
    chance, rows = random.Random(1), (folder / "one-more" / "prices.csv").read_text().splitlines()[1:]
    closes = [(code, float(close)) for _, code, close, _ in (row.split(",") for row in rows) if close]
    with (folder / "ticks.jsonl").open("w") as file:
        for number in range(TICKS):
            (code, close), moment = chance.choice(closes), number * 600 / TICKS
            clock = f"09:{int(moment // 60):02}:{moment % 60:09.6f}"
            file.write(f'{{"time":"{clock}","code":"{code}","price":{close + chance.randint(-5, 5):.1f}}}\n')
    return TICKS / timed(*COMMAND, "live", "--ledger", folder / "ledger", stdin=folder / "ticks.jsonl").seconds


def beacon(folder: Path, python: str | None) -> tuple[float, Run]:
    if python is None:
        venv.create(folder / "beacon", with_pip=True)
        python = str(folder / "beacon" / "bin" / "python")
        timed(python, "-m", "pip", "install", "--quiet", "py-beacon-kit==0.9.7")
    whole = timed(python, SCRIPTS / "bench_beacon.py", folder / "input", folder / "seconds.txt")
    return float((folder / "seconds.txt").read_text()), whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--repeats", type=int, default=3, help="of the long commands, up to ten years")
    parser.add_argument("--beacon-python", help="a Python that has py-beacon-kit already")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="indexledger-benchmark-") as scratch:
        folders = {years: Path(scratch) / str(years) for years in options.years}
        for years, folder in folders.items():  # in a process of its own, whose memory the timed ones do not inherit
            timed(sys.executable, SCRIPTS / "bench_market.py", folder, years)
        long = {
            years: whole_history(folder, options.repeats if years <= 10 else 1) for years, folder in folders.items()
        }
        for years, folder in folders.items():
            long[years] |= audit_pack(folder)
            long[years]["import with the 50 sector indices"] = with_sectors(folder)
            long[years]["one more day, with a late official list"] = one_more_day(folder, folder / "late-list.csv")
            long[years]["what-if, a back-test of one new index"] = back_test(folder)
            long[years]["levels --restated, the first time"] = timed(
                *COMMAND, "levels", "topix", "--restated", "--ledger", folder / "ledger"
            )
        rounds = [{years: evening(folder) for years, folder in folders.items()} for _ in range(3)]
        print("| Work |", *(f"{years} years |" for years in folders), "\n|---|" + "---|" * len(folders))
        for years in folders:
            long[years] |= {name: middle([found[years][name] for found in rounds]) for name in rounds[0][years]}
        for name in next(iter(long.values())):
            print(
                f"| {name} |",
                *(f"{runs[name].seconds:.2f} s, {runs[name].megabytes:,.0f} MB |" for runs in long.values()),
            )
        print_pcf_rows(folders)
        sizes = {years: (folder / "ledger" / "events.sqlite").stat().st_size for years, folder in folders.items()}
        print(
            "| bytes a close |", *(f"{size / (years * 245 * 4000):.1f} |" for years, size in sizes.items()), flush=True
        )
        folder = folders.get(10, folders[max(folders)])
        print(
            "\n| Read | Time |\n|---|---|",
            *(f"| {name} | {run.seconds:.2f} s |" for name, run in reads(folder).items()),
            sep="\n",
        )
        print(f"\nlive: {ticks_a_second(folder):,.0f} ticks a second, start-up included", flush=True)
        seconds, whole = beacon(folder, options.beacon_python)
        print(f"py-beacon: {seconds:.1f} s in memory, {whole.seconds:.1f} s from the files, {whole.megabytes:,.0f} MB")


if __name__ == "__main__":
    main()
