"""Runs every example in the README and under docs/, as a reader would.

Each page runs from top to bottom in an empty folder of its own.

- A line "`path`:", an empty line and a fenced block write that file.
- In a `console` block, "$ " starts a command, and the lines up to the next command are its output. Each must be a
  whole line of stdout or stderr, in the order shown. Lines that are not shown are not checked.
- "..." in an output line stands for any text, such as a hash or a time. Spaces may follow it, to align columns.
- A command must exit with 0, unless "$ echo $?" follows it and shows another code.
- The commands are `indexledger ...`, optionally ending in "< FILE", `export NAME=VALUE` and `echo $?`.
- "<!-- continues tutorial.md -->" first runs that page of docs/ in the same folder.
"""

import re
import shlex
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest
import typer
from commands import run_command
from support import COMMAND, ROOT

from indexledger import notices
from indexledger.cli.main import app

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
EXIT_CODE = "echo $?"
PARTS = re.compile(
    r"^<!-- continues (?P<earlier>\S+) -->$"
    r"|^`(?P<path>\S+)`:\n\n```\w+\n(?P<content>.*?)^```"
    r"|^```console\n(?P<session>.*?)^```",
    re.MULTILINE | re.DOTALL,
)


def examples(session):
    """Each command of a console block, with the output lines that are shown for it."""
    before, *commands = re.split(r"^\$ ", session, flags=re.MULTILINE)
    assert not before, "a console block must start with a command"
    return [(command, [line for line in shown if line]) for command, *shown in map(str.splitlines, commands)]


def first_missing(shown, output):
    remaining = iter(output.splitlines())
    for line in shown:
        pattern = ".*".join(map(re.escape, re.split(r"\.\.\. *", line)))
        if not any(re.fullmatch(pattern, candidate.rstrip()) for candidate in remaining):
            return line
    return None


class Terminal:
    """Gives each command's exit code, and its stdout and stderr together."""

    def __init__(self, monkeypatch):
        self.monkeypatch, self.code = monkeypatch, 0

    def enter(self, command):
        self.code, output = self._run(command)
        return output

    def _run(self, command):
        match shlex.split(command):
            case ["echo", "$?"]:
                return 0, str(self.code)
            case ["export", setting]:
                self.monkeypatch.setenv(*setting.split("=", 1))
                return 0, ""
            case ["indexledger", "serve", *options]:
                return self._first_line(["serve", *options, "--port", "0"])
            case ["indexledger", *arguments, "<", file]:
                return self._in_process(arguments, Path(file).read_bytes())
            case ["indexledger", *arguments]:
                return self._in_process(arguments)
        pytest.fail(f"cannot run: {command}")

    def _in_process(self, arguments, stdin=b""):
        done = run_command(arguments, stdin=stdin, together=True)
        return done.returncode, done.stdout

    def _first_line(self, arguments):
        with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as server:
            try:
                return 0, server.stdout.readline().decode()
            finally:
                server.kill()


def follow(page, terminal):
    for part in PARTS.finditer(page.read_text("utf-8")):
        if part["earlier"]:
            follow(DOCS / part["earlier"], terminal)
        elif part["path"]:
            Path(part["path"]).parent.mkdir(parents=True, exist_ok=True)
            Path(part["path"]).write_text(part["content"], "utf-8")
        else:
            for (command, shown), (following, _) in pairwise([*examples(part["session"]), ("", [])]):
                output = terminal.enter(command)
                transcript = f"{page.name}\n$ {command}\n{output}"
                assert terminal.code == 0 or following == EXIT_CODE, transcript
                assert first_missing(shown, output) is None, transcript


@pytest.mark.parametrize("page", [p for p in PAGES if "```console" in p.read_text("utf-8")], ids=lambda p: p.name)
def test_the_examples_give_the_output_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("INDEXLEDGER_LEDGER", "ledger")
    monkeypatch.setenv("INDEXLEDGER_ACTOR", "index-desk")
    follow(page, Terminal(monkeypatch))


@pytest.mark.parametrize(
    ("session", "passes"),
    [
        ("$ indexledger levels\nError: ...\n$ echo $?\n2", True),
        ("$ indexledger levels\nError: ...", False),
        ("$ indexledger levels\n$ echo $?\n1", False),
        ("$ indexledger levels\nError\n$ echo $?\n2", False),
        ("$ indexledger levels\nError: ...\nError: ...\n$ echo $?\n2", False),
    ],
)
def test_a_wrong_example_is_caught(session, passes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("INDEXLEDGER_LEDGER", "ledger")
    page = tmp_path / "page.md"
    page.write_text(f"```console\n{session}\n```\n", "utf-8")
    if passes:
        follow(page, Terminal(monkeypatch))
    else:
        with pytest.raises(AssertionError):
            follow(page, Terminal(monkeypatch))


def shown_with_output(page):
    """The names of the commands for which a page shows some output."""
    sessions = filter(None, (part["session"] for part in PARTS.finditer(page.read_text("utf-8"))))
    return {command.split()[1] for session in sessions for command, shown in examples(session) if shown}


def test_every_command_has_an_example():
    assert typer.main.get_command(app).commands.keys() - shown_with_output(DOCS / "commands.md") == set()


def test_the_readme_shows_an_audit():
    assert "audit" in shown_with_output(ROOT / "README.md")


def test_every_kind_of_notice_is_explained():
    text = (DOCS / "notices.md").read_text("utf-8")
    fields = [getattr(notices, name).model_fields["kind"] for name in notices.__all__]
    kinds = [field.default for field in fields if not field.is_required()]
    assert kinds
    assert [kind for kind in kinds if f"`{kind}`" not in text] == []


def test_links_to_sections_arrive():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#([^)]+)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            headings = re.findall(r"^#+ (.+)$", target.read_text("utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchor in anchors, f"{page.name} links to {file}#{anchor}"
