"""Names that mean something else on Windows. What is written to `nul.csv` is lost, and `con` is the keyboard."""

import os
import re
from pathlib import PureWindowsPath

from indexledger.domain.errors import refusal

ON_WINDOWS = os.name == "nt"
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *([.:].*)?", re.IGNORECASE | re.DOTALL)
_FORBIDDEN = re.compile(r'[<>:"|?*\x01-\x1f]')


def with_home(path: str | os.PathLike[str]) -> str:
    """As `expanduser`, which on Windows takes ~prices.csv for the home of a user of that name."""
    name = os.fspath(path)
    first = re.split(r"[/\\]", name)[0]
    is_home = first == "~" or (first.startswith("~") and "\0" not in first and os.path.isdir(os.path.expanduser(first)))
    return os.path.expanduser(name) if is_home else name


def is_device(name: str) -> bool:
    return bool(_DEVICE.fullmatch(name))


def refuse_unusable(path: str | os.PathLike[str]) -> None:
    """Elsewhere any name will do. Windows 11 allows some of these, so a file or folder that is there passes."""
    if not ON_WINDOWS or os.path.isfile(path) or os.path.isdir(path):
        return
    whole = PureWindowsPath(path)
    for name in whole.parts[bool(whole.anchor) :]:
        if is_device(name):
            raise refusal(f"Windows keeps the name {name} for a device", "use another name", os.fspath(path))
        if found := _FORBIDDEN.search(name):
            raise refusal(f"Windows allows no {found[0]!r} in a name", "use another name", os.fspath(path))
