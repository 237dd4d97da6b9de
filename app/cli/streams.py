"""Makes stdout and stderr behave alike on every system."""

import errno
import io
import os
import sys
from typing import Any


class WindowsPipe(io.FileIO):
    """Once its reader has gone, as `more` does, Windows reports an invalid argument and not a broken pipe."""

    def write(self, content: Any, /) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None


def prepare_streams() -> None:
    out = sys.__stdout__
    if os.name == "nt" and out and out is sys.stdout and not out.isatty():
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(WindowsPipe(out.fileno(), "w", closefd=False)), "utf-8")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # piped data is UTF-8 whatever the locale
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace", newline="")
