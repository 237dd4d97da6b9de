import json
from datetime import date

import pytest
from support import PAIR, flat, indices, notices, securities


@pytest.fixture
def eve(book):
    book.load(
        indices=indices("2024-04-01", "topix", "core30", "topix100", "microcap"),
        securities=securities("2024-04-01", "1001 prime 1000 1 core30", "1002 prime 500 1 microcap"),
        notices=notices("S - split 1001 2024-04-02 ratio=2\nP - public_offering 1002 2024-04-01 shares=500"),
        prices=flat("2024-04-01", "2024-04-01", PAIR),
    )
    return book


@pytest.mark.on_disk
def test_levels_come_at_each_indexs_cadence_on_the_mornings_bmv(eve):
    ticks = [
        '{"time": "09:00:00.5", "code": "1001", "price": 510}',
        '{"time": "09:00:01", "code": 1001, "price": 515, "quote": 520}',
        "not json",
        '{"time": "09:00:02", "code": "9999", "price": 1}',
        '{"time": "09:00:02", "code": "1001", "price": -1}',
        '{"time": "2024-04-03T09:00:02", "code": "1001", "price": 1}',
        '{"time": "2024-04-02T00:00:15Z", "code": "1001", "price": 530}',
    ]
    before = eve.head()
    done = eve.run("live", stdin="\ufeff" + "\r\n".join(ticks))
    assert [
        (line["time"][11:19], line["index_id"], line["level"]) for line in map(json.loads, done.stdout.splitlines())
    ] == [
        ("09:00:01", "core30", 1020),
        ("09:00:01", "topix", 100.67),  # 3,020,000 on 3,000,000
        ("09:00:02", "core30", 1040),
        ("09:00:02", "topix", 101.33),
        ("09:00:15", "topix100", 1040),
        ("09:00:16", "core30", 1060),
        ("09:00:16", "topix", 102),
        ("09:00:16", "topix100", 1060),
    ]
    assert (done.returncode, [f"row {row}:" in done.stderr for row in (3, 4, 5, 6)]) == (0, [True] * 4)
    assert eve.head() == before


def test_fed_a_days_closes_it_ends_on_the_levels_that_are_then_published(demo, book):
    folder, day = demo.folder / "input", "2024-10-31"  # the review takes effect
    lines = (folder / "prices.csv").read_text("utf-8-sig").splitlines(True)
    earlier = book.write(prices=lines[0] + "".join(line for line in lines[1:] if line < day))
    book.import_(earlier, *(folder / name for name in ("indices.toml", "securities.csv", "notices.csv")))
    ticks = [
        dict(zip(("date", "code", "close"), line.split(","), strict=False)) for line in lines if line.startswith(day)
    ]
    last = {level["index_id"]: level for level in book.live(ticks, on_error=pytest.fail)}
    assert {index: row["level"] for index, row in last.items()} == {
        r["index_id"]: r["level"] for r in demo.levels(start=day, end=day)
    }
    assert last["topix"]["time"].date() == date(2024, 10, 31)
