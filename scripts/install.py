"""Creates .venv and installs indexledger into it: python3 scripts/install.py [EXTRA ...]

It does nothing when the environment is already right, so the other scripts call it every time.
"""

import hashlib
import os
import subprocess
import sys
import venv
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


def install(*extras: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("indexledger needs Python 3.11 or later.")
    stamp = VENV / "installed.txt"
    fingerprint, *installed = stamp.read_text().split() if stamp.exists() else [""]
    if fingerprint == _fingerprint() and set(extras) <= set(installed) and any((ROOT / "build").glob("__editable__*")):
        return
    wanted = sorted({*extras, *installed})
    print("Installing indexledger into .venv ...", file=sys.stderr, flush=True)
    if not (VENV / "pyvenv.cfg").exists():
        venv.create(VENV, with_pip=True)
    pip = [
        str(BIN / "python"),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",  # Python compiles the few modules that are used
        "--disable-pip-version-check",
        "-c",
        "constraints.txt",
    ]
    project = f".[{','.join(wanted)}]" if wanted else "."
    if subprocess.run([*pip, "-e", project, "--config-settings", "editable_mode=strict"], cwd=ROOT).returncode:
        sys.exit("The install failed; pip's message is above.")
    subprocess.run([str(BIN / "python"), "-m", "compileall", "-q", *map(str, (ROOT / "build").glob("__editable__*"))])
    stamp.write_text(" ".join([_fingerprint(), *wanted]))


if __name__ == "__main__":
    install(*sys.argv[1:])
