"""An object in a process of its own, so that long work can use a second core.

It is a plain `python -c`, and not `multiprocessing`, which on Windows would run the user's script again. It ends when
its standard input does, and so cannot outlive its parent.
"""

import _thread
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

from indexledger.domain.errors import StorageError, refusal
from indexledger.projections.child_process import ANSWERS_FOLLOW, command_for, open_answers

_WAITING = 12  # messages, beyond which the sender waits
_SECONDS_TO_END = 5


class WorkerLostError(StorageError):
    """The worker could not be started, or has ended."""


def is_wanted(*, is_long: bool) -> bool:
    """$INDEXLEDGER_WORKER may say "never" or "always". Otherwise it is for long work, if there is a core for it."""
    setting = os.environ.get("INDEXLEDGER_WORKER", "").strip().lower()
    if setting not in ("", "never", "always"):
        raise refusal(f"INDEXLEDGER_WORKER is {setting!r}", "set it to never or always, or leave it unset")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # In a frozen or embedded Python, sys.executable is the host program.
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")
    return setting == "always" or (not setting and is_long and cores > 1 and is_python)


class _Outbox:
    """Writes to a pipe from a thread. A pipe holds little, so the two processes would otherwise take turns."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._waiting: queue.Queue[bytes] = queue.Queue(_WAITING)
        self._is_closing = False
        threading.Thread(target=self._send, args=(pipe,), daemon=True).start()

    def put(self, message: Any) -> None:
        self._waiting.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def _send(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while message := self._waiting.get():
                with suppress(OSError):  # the other side has ended, and this one must not wait for room
                    pipe.write(b"" if self._is_closing else message)
                    pipe.flush()

    def close(self) -> None:
        """Drops what has not been sent."""
        self._is_closing = True
        self._waiting.put(b"", timeout=_SECONDS_TO_END)


class Worker:
    """Holds `make(*arguments)`, which must have a `close`. Its methods run in the order in which they are called."""

    def __init__(self, make: Callable[..., Any], *arguments: Any) -> None:
        # Ctrl-C must reach the parent alone, which then ends the worker.
        flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0)
        try:
            self._process = subprocess.Popen(
                command_for(serve),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ),
                creationflags=flags,
                start_new_session=True,
            )
        except OSError:
            raise _lost() from None
        assert self._process.stdin and self._process.stdout
        self._outbox = _Outbox(self._process.stdin)
        # If it cannot start, the caller should learn of that while it can still do without.
        if not any(line.endswith(ANSWERS_FOLLOW) for line in self._process.stdout):
            self.close()
            raise _lost()
        self._post((make, arguments))

    def tell(self, method: str, *arguments: Any) -> None:
        """Does not wait. If the method fails, the next answer is that error."""
        self._post((method, arguments, False))

    def ask(self, method: str, *arguments: Any) -> Any:
        (answer,) = self.begin(method, *arguments)
        return answer

    def begin(self, method: str, *arguments: Any) -> Iterator[Any]:
        """Starts the method now. Gives what it yields, or what it returns; take all of that before asking again."""
        self._post((method, arguments, True))
        return self._answers()

    def _answers(self) -> Iterator[Any]:
        assert self._process.stdout
        while True:
            try:
                sort, value = pickle.load(self._process.stdout)
            except (EOFError, pickle.UnpicklingError):
                raise _lost() from None
            if sort == "error":
                raise value
            if sort == "end":
                return
            yield value

    def _post(self, message: Any) -> None:
        if self._process.poll() is not None:
            raise _lost()
        self._outbox.put(message)

    def close(self) -> None:
        """The worker gets a moment to remove its files."""
        assert self._process.stdout
        self._process.stdout.close()
        with suppress(queue.Full, subprocess.TimeoutExpired):
            self._outbox.close()
            self._process.wait(_SECONDS_TO_END)
        self._process.kill()
        self._process.wait()


def _lost() -> WorkerLostError:
    return WorkerLostError(
        "A worker process was stopped, or could not start. Nothing was recorded; run the command again. "
        "To do without a worker, set INDEXLEDGER_WORKER=never."
    )


def serve() -> None:
    """The worker's side."""
    answers = open_answers()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.disable()  # its work makes no cycles
    inbox: queue.Queue[Any] = queue.Queue(2)
    make, arguments = pickle.load(sys.stdin.buffer)
    held = make(*arguments)
    try:
        threading.Thread(target=_receive, args=(sys.stdin.buffer, inbox), daemon=True).start()
        _work(held, inbox, _Outbox(answers))
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        held.close()
        os._exit(0)


def _work(held: Any, inbox: "queue.Queue[Any]", answers: _Outbox) -> None:
    failure: Exception | None = None
    while message := inbox.get():
        method, arguments, is_asked = message
        try:
            result = None if failure else getattr(held, method)(*arguments)
            for value in (result if isinstance(result, Iterator) else [result]) if is_asked and not failure else ():
                answers.put(("value", value))
        except Exception as error:
            failure = error
        if is_asked:
            answers.put(("error" if failure else "end", failure))


def _receive(pipe: IO[bytes], inbox: "queue.Queue[Any]") -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(pipe))
    _thread.interrupt_main()  # the parent has finished with it, or is gone
    with suppress(queue.Full):
        inbox.put_nowait(None)
    time.sleep(_SECONDS_TO_END)
    os._exit(1)
