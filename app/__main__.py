"""The command's entry point. It takes charge of Ctrl-C before anything slow is imported."""

import gc
import os
import signal
import sys


def main() -> None:
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    # Ctrl-C inside a finaliser cannot be raised, and Python would print it. The command then runs on.
    sys.unraisablehook = lambda lost: None if interrupted else sys.__unraisablehook__(lost)
    gc.set_threshold(200_000)  # starting up makes many objects and no garbage
    # Arrow's allocator would reserve a gigabyte at once, and leave nothing under a cap on memory.
    os.environ.setdefault("MIMALLOC_ARENA_RESERVE", "64MiB")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # its own keeps what the reading threads have freed
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads would spin as it loads, and never be used
    try:
        from indexledger.cli.main import run

        run()
    except BaseException as error:  # libraries turn Ctrl-C into errors of their own
        if not interrupted or (isinstance(error, SystemExit) and not error.code):
            raise
        print("Interrupted. The ledger is whole; run the command again to finish.", file=sys.stderr)
        sys.exit(130)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        gc.freeze()  # spares the interpreter a last pass over everything


if __name__ == "__main__":
    main()
