"""Asks Windows whether a file is open. DuckDB and C's `open` drop the code that says so, and keep localised text."""

import os
import sys

HELD_CODES = (32, 33, 1224)  # a sharing violation, a lock violation, and a file that is mapped into memory
_READ, _UNSHARED, _EXISTING = 0x80000000, 0, 3


def is_open_on_windows(path: str | os.PathLike[str]) -> bool:
    if sys.platform == "win32" and os.path.isfile(path):
        import ctypes
        from ctypes.wintypes import DWORD, HANDLE

        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateFileW.restype = HANDLE
        handle = kernel.CreateFileW(os.fspath(path), DWORD(_READ), _UNSHARED, None, _EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            return ctypes.get_last_error() in HELD_CODES
        kernel.CloseHandle(HANDLE(handle))
    return False
