"""Signatures, made and checked by OpenSSH's `ssh-keygen -Y`, so that agents and hardware keys work as in git."""

import codecs
import os
import re
import shutil
import subprocess
import tempfile
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from indexledger.adapters.file_faults import cause_of, remedy_for
from indexledger.adapters.file_names import refuse_unusable, with_home
from indexledger.adapters.times import in_local_time
from indexledger.domain.errors import refusal

# A signature holds in its own namespace only, so none made for a commit or a pack passes for an import's.
IMPORTS = "indexledger-import"
PACKS = "indexledger-pack"
_SIGNER = re.compile(rb"\s*\S.*\s(ssh|ecdsa|sk|rsa)-\S+\s+AAAA[A-Za-z0-9+/]{60,}=*(\s|$)")

Key = str | os.PathLike[str] | Literal[False] | None


class Verdict(NamedTuple):
    """`key` is the fingerprint, or empty if the signature is not of this message. `signer` is empty if not allowed."""

    key: str
    signer: str


def chosen_key(given: Key) -> Path | None:
    """By default $INDEXLEDGER_SIGNING_KEY. False is no key, whatever that says."""
    key = (os.environ.get("INDEXLEDGER_SIGNING_KEY") or False) if given is None else given
    if key is False:
        return None
    if not isinstance(key, str | os.PathLike):
        raise refusal(f"`sign` is {type(key).__name__}, not a path", "give the path of an OpenSSH key")
    return _key_file(key)


def _key_file(key: str | os.PathLike[str]) -> Path:
    """Refuses what can be seen to be wrong without asking for a passphrase."""
    if not os.path.isfile(file := Path(with_home(key))):
        raise refusal("there is no such signing key", "name a key file; `ssh-keygen -t ed25519` makes one", str(key))
    _program()
    return file


def signers_file(signers: str | os.PathLike[str]) -> Path:
    """ssh-keygen passes over a line that it cannot read, which would blame a good signature."""
    file, name = Path(with_home(signers)), str(signers)
    remedy = (
        "give each signer a line in UTF-8, with a name and then the .pub file's text: me@example.org ssh-ed25519 AAAA"
    )
    refuse_unusable(file)
    try:
        content = file.read_bytes()
    except OSError as error:
        cause = f"the allowed signers cannot be read: {cause_of(error)}"
        raise refusal(cause, remedy_for(error, "check the path"), name) from None
    if content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise refusal("OpenSSH cannot read UTF-16 or a byte order mark", "save it as UTF-8 without BOM", name)
    lines = {row: line for row, line in enumerate(content.splitlines(), 1) if line.strip()[:1] not in (b"", b"#")}
    if not lines:
        raise refusal("it allows no signer", remedy, name)
    for row, line in lines.items():
        if not _SIGNER.match(line):
            raise refusal("this is not a name followed by a public key", remedy, name, row)
    _program()
    return file


def sign(message: bytes, key: str | os.PathLike[str], namespace: str) -> str:
    """The armoured signature. `key` is a private key, or a public one whose other half is in an agent."""
    file = _key_file(key)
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
        allowed = "-f", str(signers.absolute()), f"-Overify-time={in_local_time(made):%Y%m%d%H%M%S}"
        found = _run("find-principals", "-s", str(file), *allowed)
        for signer in [] if found.returncode else found.stdout.decode(errors="replace").splitlines():
            if key := _key(_run("verify", *signed, *allowed, "-I", signer, message=message)):
                return Verdict(key, signer)
        return Verdict(_key(_run("check-novalidate", *signed, message=message)), "")


def _key(done: "subprocess.CompletedProcess[bytes]") -> str:
    found = None if done.returncode else re.search(rb"SHA256:\S+(?=\s*$)", done.stdout)
    return found[0].decode() if found else ""


def _program() -> str:
    if not (program := shutil.which("ssh-keygen")):
        raise refusal("signatures need ssh-keygen, which is not on the PATH", "install OpenSSH's client, 8.9 or later")
    return program


def _run(action: str, *arguments: str, message: bytes | None = None) -> "subprocess.CompletedProcess[bytes]":
    return subprocess.run([_program(), "-Y", action, *arguments], input=message, capture_output=True, check=False)
