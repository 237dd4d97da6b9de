"""Creates .venv and installs indexledger into it: python3 scripts/install.py [EXTRA ...]

It does nothing when the environment is already right, so the other scripts call it every time.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
_SOURCES = ("adapters", "app", "domain", "projections")


def _fingerprint() -> str:
    """The install links source files one by one, so it is stale once a file is added or removed."""
    files = sorted(
        p for top in _SOURCES for p in (ROOT / top).rglob("*") if p.is_file() and "__pycache__" not in p.parts
    )
    settings = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    return hashlib.sha256(settings + "\n".join(map(str, files)).encode()).hexdigest()


def _can_link() -> bool:
    """On Windows a symbolic link takes a right that most users lack."""
    with suppress(OSError), tempfile.TemporaryDirectory(dir=VENV) as folder:
        (link := Path(folder, "link")).symlink_to(ROOT / "pyproject.toml")
        return link.is_symlink()
    return False


def _is_installed(mode: str) -> bool:
    return mode == "lenient" or (mode == "strict" and any((ROOT / "build").glob("__editable__*")))


def _installers() -> list[list[str]]:
    """uv is many times quicker, but it ignores pip's settings, so it is tried only if $INSTALL_WITH_UV names it."""
    python, uv = str(BIN / "python"), shutil.which(os.environ.get("INSTALL_WITH_UV", ""))
    pip = [python, "-m", "pip", "install", "--no-compile", "--disable-pip-version-check"]  # few modules are ever used
    return [[uv, "pip", "install", "--python", python], pip] if uv else [pip]


def install(*extras: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("indexledger needs Python 3.11 or later.")
    stamp = VENV / "installed.txt"
    state, *installed = stamp.read_text("ascii").split() if stamp.exists() else [""]
    fingerprint, _, mode = state.partition(":")
    if fingerprint == _fingerprint() and set(extras) <= set(installed) and _is_installed(mode):
        return
    wanted = sorted({*extras, *installed})
    print("Installing indexledger into .venv ...", file=sys.stderr, flush=True)
    if not (VENV / "pyvenv.cfg").exists():
        import venv  # the tests import this file, also in a Python that has no such module

        venv.create(VENV, with_pip=True)
    project = f".[{','.join(wanted)}]" if wanted else "."
    # mypy needs the strict mode's tree of links. Without symbolic links setuptools would make hard ones or copies,
    # which keep the old code after a `git pull`. The lenient mode imports from the source folders themselves.
    mode = "strict" if _can_link() else "lenient"
    what = ["--quiet", "-c", "constraints.txt", "-e", project, "--config-settings", f"editable_mode={mode}"]
    if all(subprocess.run([*installer, *what], cwd=ROOT).returncode for installer in _installers()):
        sys.exit("The install failed; pip's message is above.")
    folders = (ROOT / "build").glob("__editable__*") if mode == "strict" else (ROOT / top for top in _SOURCES)
    subprocess.run([str(BIN / "python"), "-m", "compileall", "-q", *map(str, folders)])
    stamp.write_text(" ".join([f"{_fingerprint()}:{mode}", *wanted]), "ascii")


if __name__ == "__main__":
    install(*sys.argv[1:])
