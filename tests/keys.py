"""OpenSSH keys for the tests of signatures."""

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest


class Key(NamedTuple):
    file: Path
    allowed: Path
    fingerprint: str


def make_key(folder, name, options=""):
    """A key with no passphrase, and a file of allowed signers that gives it to NAME@example.org."""
    if not shutil.which("ssh-keygen"):
        pytest.skip("OpenSSH's ssh-keygen is not installed")
    file, allowed = folder / name, folder / f"{name}.allowed"
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", file], check=True)
    allowed.write_text(f"{name}@example.org {options} {file.with_suffix('.pub').read_text()}")
    listed = subprocess.run(["ssh-keygen", "-l", "-f", file], check=True, capture_output=True, text=True)
    return Key(file, allowed, listed.stdout.split()[1])
