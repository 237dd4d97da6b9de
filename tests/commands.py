"""Runs the `indexledger` command in this process, from its entry point to its exit code."""

import gc
import io
import signal
import sys
import tempfile
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from subprocess import CompletedProcess

import pytest

from indexledger.__main__ import main


def run_command(arguments, *, stdin=b"", together=False):
    """With `together`, stdout also has what went to stderr, in the order in which a terminal shows the two."""
    out = _stream()
    err = out if together else _stream()
    with ExitStack() as stack:
        process = stack.enter_context(pytest.MonkeyPatch.context())
        piped = stack.enter_context(tempfile.TemporaryFile())  # a real file, as `live` reads its descriptor
        piped.write(stdin)
        piped.seek(0)
        process.setattr(sys, "stdin", io.TextIOWrapper(piped))
        process.setattr(sys, "argv", ["indexledger", *map(str, arguments)])
        # The entry point sets these for a process that is about to end.
        stack.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
        stack.callback(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.callback(gc.unfreeze)
        with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as end:
            main()
    return CompletedProcess(arguments, int(end.value.code or 0), _text(out), _text(err))


def _stream():
    return io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)


def _text(stream):
    return stream.buffer.getvalue().decode().replace("\r\n", "\n")
