"""Why a file could not be used, and what to do. It goes by error codes, as the system's text is localised."""

import errno
import os

from indexledger.projections.build.sharing import HELD_CODES, is_open_on_windows

CLOSE_IT = "close it in Excel or the other program that has it open"
_DENIED = 5  # Windows gives it for want of permission, and for replacing a file that is open


def file_of(error: OSError) -> str | None:
    """Of a move, the target."""
    name = error.filename2 or error.filename
    return os.fspath(name) if isinstance(name, str | os.PathLike) else None


def is_held(error: OSError) -> bool:
    if getattr(error, "winerror", None) in HELD_CODES or error.errno == errno.ETXTBSY:
        return True
    return error.errno == errno.EACCES and is_open_on_windows(file_of(error) or "")


def cause_of(error: OSError) -> str:
    return "it is open in another program" if is_held(error) else error.strerror or str(error)


def remedy_for(error: BaseException, otherwise: str) -> str:
    if isinstance(error, OSError) and is_held(error):
        return CLOSE_IT
    may_be_held = getattr(error, "winerror", None) == _DENIED or getattr(error, "errno", None) == errno.EBUSY
    return f"close the file if Excel or another program has it open, or else {otherwise}" if may_be_held else otherwise
