"""The one store of earlier states, from which imports, `verify`, reruns and the restated view all go on.

Each is a cache: one that is lost or damaged only costs time.
"""

import io
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from fnmatch import filter as matching
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

import orjson

from indexledger.domain.events.log_entry import EMPTY, Head

from . import mapper, snapshots
from .snapshots import Snapshot

# The recorded state after the last import, after the one before it, and at the last `verify`
LAST, PREVIOUS, VERIFIED = "snapshot.bin", "snapshot-previous.bin", "snapshot-verified.bin"
# States at past closes: the stocks as catching up has left them, and the aggregate with hindsight
Series = Literal["snapshot", "restated"]


class Label(NamedTuple):
    """What is known of a close's checkpoint without loading it."""

    day: date
    recorded: Head  # an event that the log must have, for the checkpoint to be this ledger's
    own: Head  # the event that the state stands at, which in the restated series is a restated one
    ahead: list[int]  # the positions of later facts in the log that hindsight had brought forward by then
    as_of: date = date.min  # the last morning whose catching up it has


BEGINNING = Label(date.min, EMPTY, EMPTY, [])


def _digest(text: bytes) -> bytes:
    return sha256(text).hexdigest().encode()


class Checkpoints:
    """A file each, in `folder`; or with no folder, in memory. A close's has its label on a first line."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._memory: dict[str, bytes] = {}

    def _open(self, name: str) -> BinaryIO:
        return (self._folder / name).open("rb") if self._folder else io.BytesIO(self._memory.get(name, b""))

    def _names(self, series: Series) -> list[str]:
        with suppress(OSError):
            names = os.listdir(self._folder) if self._folder else list(self._memory)
            return sorted(matching(names, f"{series}-*.checkpoint"), reverse=True)
        return []

    def read(self, name: str) -> bytes:
        with suppress(OSError), self._open(name) as file:
            return file.read()
        return b""

    def write(self, name: str, content: bytes) -> None:
        if self._folder is None:
            self._memory[name] = content
            return
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            (self._folder / f"{name}.tmp").write_bytes(content)
            os.replace(self._folder / f"{name}.tmp", self._folder / name)

    def remove(self, name: str) -> bool:
        """False if this user may not."""
        self._memory.pop(name, None)
        with suppress(OSError):
            if self._folder:
                (self._folder / name).unlink(missing_ok=True)
            return True
        return False

    # After an import

    def head_of(self, name: str) -> Head | None:
        with suppress(OSError), self._open(name) as file:
            return snapshots.head_of(file)
        return None

    def load(self, name: str = LAST) -> Snapshot | None:
        return snapshots.unpacked(self.read(name))

    def save(self, packed: bytes) -> None:
        self.keep_as(PREVIOUS)
        self.write(LAST, packed)

    def keep_as(self, name: str) -> None:
        """Keep the last one under another name too."""
        if self._folder is None:
            self._memory[name] = self.read(LAST)
            return
        with suppress(OSError):
            (self._folder / name).unlink(missing_ok=True)
            try:
                os.link(self._folder / LAST, self._folder / name)
            except OSError:
                shutil.copyfile(self._folder / LAST, self._folder / name)

    # At a close

    def newest_first(self, series: Series) -> list[Label]:
        found = []
        for name in self._names(series):
            with suppress(OSError, ValueError, TypeError), self._open(name) as file:
                text, _, digest_of_text = file.readline().strip().rpartition(b" ")
                if _digest(text) == digest_of_text:
                    day, heads, ahead, as_of = orjson.loads(text)
                    recorded, own = (Head(position, bytes.fromhex(digest)) for position, digest in heads)
                    found.append(Label(date.fromisoformat(day), recorded, own, ahead, date.fromisoformat(as_of)))
        return found

    def load_close(self, series: Series, label: Label) -> Snapshot | None:
        state = snapshots.unpacked(self.read(f"{series}-{label.day}.checkpoint").partition(b"\n")[2])
        return state if state and state.head == label.own else None

    def save_close(self, series: Series, label: Label, state: Snapshot) -> None:
        heads = [(head.position, head.hash.hex()) for head in (label.recorded, label.own)]
        text = mapper.dumps([label.day, heads, label.ahead, label.as_of])
        self.write(f"{series}-{label.day}.checkpoint", b"%b %b\n%b" % (text, _digest(text), snapshots.packed(state)))

    def remove_all_but(self, series: Series, days: Collection[date]) -> None:
        for name in set(self._names(series)) - {f"{series}-{day}.checkpoint" for day in days}:
            self.remove(name)
