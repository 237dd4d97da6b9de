"""Ctrl-C in a notebook stops `verify`, and is never taken for a fault of the ledger."""

import pytest
from eventsourcing.sqlite import SQLiteConnection
from support import PAIR, flat, indices, securities

from indexledger.adapters.store import mapper


@pytest.mark.on_disk
@pytest.mark.parametrize(("owner", "name"), [(mapper, "_plain"), (SQLiteConnection, "rollback")])
def test_it_is_raised_and_the_same_object_then_verifies(book, monkeypatch, owner, name):
    def interrupt(*_):
        patch.undo()
        raise KeyboardInterrupt

    book.load(
        indices=indices("2024-04-01", "prime"),
        securities=securities("2024-04-01", *(f"{code} prime 1000000 0.5" for code in PAIR)),
        prices=flat("2024-04-01", "2024-04-03", PAIR),
    )
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(owner, name, interrupt)
        book.verify()
    assert book.verify().ok
