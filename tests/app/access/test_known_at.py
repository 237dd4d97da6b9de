"""Times: wrong clocks, time zones, and what Python callers pass."""

import time
import warnings
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from freezegun import freeze_time
from support import PAIR, flat, pair

from indexledger import Ledger, LedgerError

DAYS = ("2024-04-01", "2024-04-02", "2024-04-03", "2024-04-04")


def at(book, *clocks):
    """An import for each clock time, which closes one more day."""
    reports = []
    for day, clock in zip(DAYS, clocks, strict=False):
        with freeze_time(clock):
            reports.append(book.load(**({} if reports else pair()), prices=flat(day, day, PAIR)))
    return reports


@pytest.mark.parametrize("fast", ["2074-04-02 09:00", "2024-04-09 09:00"], ids=["still ahead", "since overtaken"])
def test_imports_after_a_fast_clock_are_warned_of_and_found_by_their_own_times(book, fast):
    reports = at(book, "2024-04-01 09:00", fast, "2024-04-03 09:00", "2024-04-04 09:00")
    assert [report.warnings["kind"] for report in reports] == [[], [], ["clock"], ["clock"]]
    assert book.imports()["clock_time"][2:] == [datetime(2024, 4, day, 9, tzinfo=UTC) for day in (3, 4)]
    assert [len(book.levels(known_at=f"{day}T12:00Z")) for day in DAYS] == [1, 1, 3, 4]
    assert [len(book.levels(known_at=stamp)) for stamp in book.imports()["recorded_at_tz"]] == [1, 2, 3, 4]


def test_where_two_clocks_disagree_and_nothing_settles_it_the_later_import_is_believed_with_a_warning(book):
    at(book, "2024-04-01 09:00", "2025-04-02 09:00", "2024-04-03 09:00")
    with pytest.warns(UserWarning, match="clocks disagree"):
        assert len(book.levels(known_at="2024-04-03T23:00+09:00")) == 3
    assert book.sql("SELECT clock_time FROM imports ORDER BY number")[2] == {
        "clock_time": datetime(2024, 4, 3, 9, tzinfo=UTC)
    }


def test_a_slow_clock_does_not_date_an_import_back(book):
    at(book, "2024-04-09 09:00", "2024-04-10 09:00", "2024-04-04 09:00", "2024-04-12 09:00")
    assert [len(book.levels(known_at=f"2024-04-{day:02}T12:00Z")) for day in (9, 10, 11, 12)] == [1, 3, 3, 4]


@pytest.fixture
def tokyo(monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="cannot set the time zone")
@pytest.mark.on_disk
def test_in_tokyo_an_imports_own_time_finds_it_and_a_naive_time_is_warned_of(book, tokyo):
    at(book, "2024-04-02 01:00", "2024-04-02 09:00", "2024-04-03 09:00")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for table in (book.log(kind="import"), book.sql("FROM imports ORDER BY number")):
            assert len(book.levels(known_at=table["recorded_at_tz"][1])) == 2
        assert len(book.levels(known_at="2024-04-02")) == 2
    with pytest.warns(UserWarning, match="no time zone"):
        assert len(book.levels(known_at=book.imports()["recorded_at"][2])) == 2
    assert "Warning: 2024-04-03T09:00 has no time zone" in book.run("levels", "--known-at", "2024-04-03T09:00").stderr


def test_known_at_takes_pandas_and_numpy_values(book):
    first, _ = at(book, "2024-04-02 09:00", "2024-04-04 09:00")
    moments = (
        np.int64(first.position),
        pd.Timestamp("2024-04-03 09:00"),
        pd.Timestamp("2024-04-03 09:00:00.000000001+09:00"),
    )
    for moment in (*moments, np.datetime64("2024-04-03T09:00")):
        assert len(book.levels(known_at=moment)) == len(book.levels(known_at=moment, restated=True)) == 1


MISUSES = [
    *(
        lambda ledger, bad=bad: ledger.levels(known_at=bad)
        for bad in (True, 2.5, [3], pd.NaT, b"3", 10**30, "9" * 5000)
    ),
    lambda ledger: ledger.levels(5),
    lambda ledger: ledger.levels(restated="no"),
    lambda ledger: ledger.sql("SELECT 1", max_rows=-1),
    lambda ledger: ledger.sql("SELECT 1", seconds=1e30),
    lambda ledger: ledger.events(after=None),
    lambda ledger: ledger.levels(start=[1]),
    lambda ledger: ledger.constituents(None),
    lambda ledger: ledger.sql(None),
    lambda ledger: ledger.log(notice=5),
    lambda ledger: ledger.verify(head=5),
    lambda ledger: ledger.verify(progress=True),
    lambda ledger: ledger.export("levels", 5),
    lambda ledger: ledger.replay(None),
    lambda ledger: ledger.replay("~no-such-user/x.duckdb"),
    lambda ledger: ledger.restore(5),
    lambda ledger: ledger.reconcile("topix", 5),
    lambda ledger: ledger.live(5),
    lambda ledger: ledger.live([], indices="topix"),
    lambda ledger: ledger.events(after=-1),
    lambda ledger: ledger.import_("x.csv", correct=True),
    lambda ledger: Ledger(5),
]


@pytest.mark.parametrize("misuse", MISUSES)
def test_misuse_raises_a_ledger_error(demo, misuse):
    with pytest.raises(LedgerError):
        misuse(demo)
