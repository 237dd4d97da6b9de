"""Keeps Python's garbage collector out of long work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_UNEXAMINED = 300_000  # objects: more than one evening's work makes, so that a command seldom waits for a pass
_unexamined = 0


@contextmanager
def collector_paused() -> Iterator[None]:
    """Long folds make millions of objects and few cycles, so the collector's passes are pure cost."""
    global _unexamined
    was_on = gc.isenabled()
    # Python never starts a pass for what is made old below, so a notebook would keep every import's aggregate.
    if was_on and _unexamined > _MOST_UNEXAMINED:
        gc.collect()
        _unexamined = 0
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # counts all that was made as old, which spares one long pass over it
            _unexamined += gc.get_count()[0]
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()
