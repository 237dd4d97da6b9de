"""Signatures, made and checked by OpenSSH's `ssh-keygen -Y`, so that agents and hardware keys work as in git."""

import os
import re
import shutil
import subprocess
import tempfile
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from indexledger.domain.errors import refusal

# A signature holds in its own namespace only, so none made for a commit or a pack passes for an import's.
IMPORTS = "indexledger-import"
PACKS = "indexledger-pack"


class Verdict(NamedTuple):
    """`key` is the fingerprint, or empty if the signature is not of this message. `signer` is empty if not allowed."""

    key: str
    signer: str


def sign(message: bytes, key: str | os.PathLike[str], namespace: str) -> str:
    """The armoured signature. `key` is a private key, or a public one whose other half is in an agent."""
    file = Path(os.path.expanduser(key))
    if not file.is_file():
        raise refusal("there is no such signing key", "name a key file; `ssh-keygen -t ed25519` makes one", str(key))
    with tempfile.TemporaryDirectory(prefix="indexledger-") as scratch:
        # From a file, which leaves standard input for a passphrase.
        (text := Path(scratch) / "message").write_bytes(message)
        done = _run("sign", "-n", namespace, "-f", str(file.absolute()), str(text))
        if done.returncode or not (signature := Path(f"{text}.sig")).exists():
            said = [line for line in done.stderr.decode(errors="replace").splitlines() if line.strip("@ ")]
            raise refusal(
                f"ssh-keygen could not sign with this key: {' '.join(line for line in said if scratch not in line)}",
                "give a private key that only you can read, or a public key that `ssh-add -L` lists",
                str(key),
            )
        return "\n".join(signature.read_text("ascii").splitlines()) + "\n"


def check(message: bytes, signature: str, namespace: str, signers: Path, made: datetime) -> Verdict:
    """Who signed, by OpenSSH's allowed signers. A key that has since expired holds for what was `made` in its time."""
    with tempfile.TemporaryDirectory(prefix="indexledger-") as scratch:
        (file := Path(scratch) / "message.sig").write_bytes(signature.encode(errors="replace"))
        signed = "-n", namespace, "-s", str(file)
        # Local time, since OpenSSH before 9.1 takes no "Z".
        allowed = "-f", str(signers.absolute()), f"-Overify-time={made.astimezone():%Y%m%d%H%M%S}"
        found = _run("find-principals", "-s", str(file), *allowed)
        for signer in [] if found.returncode else found.stdout.decode(errors="replace").splitlines():
            if key := _key(_run("verify", *signed, *allowed, "-I", signer, message=message)):
                return Verdict(key, signer)
        return Verdict(_key(_run("check-novalidate", *signed, message=message)), "")


def _key(done: "subprocess.CompletedProcess[bytes]") -> str:
    found = None if done.returncode else re.search(rb"SHA256:\S+(?=\s*$)", done.stdout)
    return found[0].decode() if found else ""


def _run(action: str, *arguments: str, message: bytes | None = None) -> "subprocess.CompletedProcess[bytes]":
    if not (program := shutil.which("ssh-keygen")):
        raise refusal("signatures need ssh-keygen, which is not on the PATH", "install OpenSSH's client, 8.9 or later")
    return subprocess.run([program, "-Y", action, *arguments], input=message, capture_output=True, check=False)
