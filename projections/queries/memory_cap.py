"""Caps the memory of the process that runs a confined query, on Linux and Windows."""

import os
import sys
import threading
import time
from contextlib import suppress

EXCEEDED = 86  # the exit code of a process that was stopped for it
_PAUSE_SECONDS = 0.01


def cap_memory(most_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # a lower limit is already in force
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    elif sys.platform == "win32":  # not a job object, whose limit wine ignores, and so no test would reach
        threading.Thread(target=_watch, args=(most_bytes,), daemon=True).start()


def _watch(most_bytes: int) -> None:
    while _committed_bytes() <= most_bytes:
        time.sleep(_PAUSE_SECONDS)
    os._exit(EXCEEDED)


def _committed_bytes() -> int:
    if sys.platform == "win32":
        import ctypes

        # PROCESS_MEMORY_COUNTERS: two 32-bit numbers and eight sizes, of which the seventh is PagefileUsage.
        counters = (ctypes.c_size_t * (8 // ctypes.sizeof(ctypes.c_size_t) + 8))()
        ctypes.windll.kernel32.K32GetProcessMemoryInfo(ctypes.c_void_p(-1), counters, ctypes.sizeof(counters))
        return int(counters[-2])
    return 0
