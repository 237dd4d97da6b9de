"""Finds a Chromium for the page's tests, and installs one if there is none: python3 scripts/browser.py"""

import os
import shutil
import subprocess
import sys

from install import BIN, VENV

_PACKAGES = ("chromium-headless-shell", "chromium")  # the first is much lighter to run
_NAMES = (*_PACKAGES, "chromium-browser", "google-chrome", "chrome")
_DOWNLOADS = VENV / "browsers"
_DOWNLOADED = ("chrome-headless-shell", "chrome-headless-shell.exe", "headless_shell", "headless_shell.exe")


def find_browser() -> str | None:
    downloaded = (str(path) for name in _DOWNLOADED for path in _DOWNLOADS.glob(f"*/*/{name}"))
    found = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
    return found or next(filter(_starts, downloaded), None)


def _starts(browser: str) -> bool:
    """A download lacks the system's libraries, which only a package manager brings."""
    return subprocess.run([browser, "--version"], capture_output=True).returncode == 0


def install_browser() -> bool:
    """As root, from the system's packages. Otherwise Playwright downloads one into .venv."""
    if not find_browser() and shutil.which("apt-get") and os.geteuid() == 0:
        print("Installing Chromium with apt-get ...", file=sys.stderr, flush=True)
        subprocess.run(["apt-get", "update", "-qq"])
        for package in _PACKAGES:
            if subprocess.run(["apt-get", "install", "-y", "-qq", "--no-install-recommends", package]).returncode == 0:
                break
    if not find_browser() and shutil.which("playwright", path=BIN):
        print("Downloading Chromium into .venv ...", file=sys.stderr, flush=True)
        command = [BIN / "python", "-m", "playwright", "install", "--only-shell", "chromium"]
        subprocess.run(command, env=os.environ | {"PLAYWRIGHT_BROWSERS_PATH": str(_DOWNLOADS)})
    return find_browser() is not None


if __name__ == "__main__":
    install_browser()
