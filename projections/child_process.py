"""How a second Python is started and answers, for a confined query and for a worker."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO

ANSWERS_FOLLOW = b"indexledger answers\n"  # a site's own start-up code may print before this


def command_for(function: Callable[[], None]) -> list[str]:
    """Relative entries of the path are left out: after a change of folder, any file there could pass for a module."""
    path = [*filter(os.path.isabs, map(str, sys.path)), str(Path(__file__).absolute().parents[2])]
    start = f"import sys; sys.path[:] = sys.argv[1:]; from {function.__module__} import {function.__name__} as f; f()"
    return [sys.executable, "-c", start, *path]


def open_answers() -> IO[bytes]:
    """In the child. From now on, whatever a library prints goes to stderr."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answers.write(ANSWERS_FOLLOW)
    answers.flush()
    return answers
