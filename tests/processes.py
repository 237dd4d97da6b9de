"""Finds the processes of one test, by the TMPDIR that they inherit. It sees none where there is no /proc."""

import time
from contextlib import suppress
from pathlib import Path


def processes_under(folder, but=None):
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if f"TMPDIR={folder}".encode() in environment.read_bytes().split(b"\0"):
                found.append(int(environment.parent.name))
    return [one for one in found if one != but]


def all_have_ended(folder):
    for _ in range(600):
        if not processes_under(folder):
            return True
        time.sleep(0.05)
    return False
