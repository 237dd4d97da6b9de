"""A late list or notice is caught up from a month-end's checkpoint, and records what a rerun from the opening would."""

import pytest
from support import PAIR, Book, day, flat, indices, notices, securities

from indexledger.domain.catching_up.rerun import Rerun

START = "2024-01-04"
ENDS = ("2024-01-31", "2024-02-29", "2024-03-29", "2024-04-30", "2024-05-31", "2024-06-28")
CLOSES = PAIR | {"1003": 1000}
HEADER = "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分\n"


@pytest.fixture
def mornings(monkeypatch):
    """The mornings that reruns visit."""
    visited, morning = [], Rerun._morning
    monkeypatch.setattr(Rerun, "_morning", lambda rerun, when: (visited.append(when), morning(rerun, when))[1])
    return visited


def opened(book, last):
    """1001 has an offering in each month, so a rerun from the opening visits each month."""
    offerings = (f"O{month} {START} public_offering 1001 2024-0{month}-15 shares=10000" for month in range(1, 7))
    book.load(
        indices=indices(START, "topix"),
        securities=securities(START, *(f"{code} prime 1000000 0.5 core30" for code in CLOSES)),
        notices=notices("\n".join(offerings)),
        prices=flat(START, last, CLOSES),
    )


def weights(at):
    percent = zip(CLOSES, (25 + at, 50 - at, 25), strict=True)
    return HEADER + "".join(f"{ENDS[at].replace('-', '')},見本,{c},小売業,{w}.0000%,TOPIX Core30\n" for c, w in percent)


def late_weight_files(book, before_each):
    """Each month-end's file comes a month late, with the closes of the following month."""
    opened(book, ENDS[1])
    for at in range(4):
        before_each(at)
        book.load(weights=weights(at), prices=flat(ENDS[at + 1], ENDS[at + 2], CLOSES))


def late_official_list(book, before_it):
    opened(book, "2024-06-05")
    before_it(0)
    book.load(
        notices=notices("L - official_list - 2024-05-20 index=topix other=1001+1002"),
        prices=flat("2024-06-06", "2024-06-06", CLOSES),
    )


def test_late_weight_files_cost_no_more_month_after_month(book, mornings):
    late_weight_files(book, lambda at: mornings.clear())
    of_the_last = list(mornings)
    assert book.verify().ok
    # The last is April's. It acts on 1 May, and only May's offering follows it.
    assert of_the_last == [day("2024-05-01"), day("2024-05-16")]


def test_a_late_official_list_begins_at_the_month_end_before_it(book, mornings):
    late_official_list(book, lambda at: mornings.clear())
    assert mornings == [day("2024-05-16"), day("2024-05-20")]
    assert book.shares("topix") == {"1001": 525_000, "1002": 500_000}  # (1,000,000 + 5 x 10,000) x 0.5
    assert book.verify().ok


def test_a_late_notice_begins_at_a_month_end_only_if_the_same_import_has_passed_it(tmp_path, mornings):
    late = notices("L 2024-06-04 public_offering 1001 2024-05-20 shares=4000")
    with Book(tmp_path / "long") as long, Book(tmp_path / "short") as short:
        opened(long, "2024-03-29")
        long.load(notices=late, prices=flat("2024-04-01", "2024-06-05", CLOSES))
        assert mornings == [day("2024-05-16"), day("2024-05-21")]
        opened(short, "2024-06-04")
        mornings.clear()
        short.load(notices=late, prices=flat("2024-06-05", "2024-06-05", CLOSES))
        assert mornings[0] == day("2024-01-16")
        for book in (long, short):
            assert book.shares("topix")["1001"] == 527_000  # (1,000,000 + 5 x 10,000 + 4,000) x 0.5
            assert book.verify().ok


def delete(file):
    file.unlink()


def cut_short(file):
    file.write_bytes(file.read_bytes()[:-20])


def mislabel(file):
    file.write_bytes(file.read_bytes().replace(b"2024", b"2023", 1))


@pytest.mark.parametrize("spoil", [delete, cut_short, mislabel])
@pytest.mark.parametrize("tell", [late_weight_files, late_official_list])
@pytest.mark.sampled(2)
def test_the_events_are_the_same_without_checkpoints(tmp_path, mornings, tell, spoil):
    def events(book):
        return [(e["topic"], e["event"]["data"]) for e in book.events() if e["topic"] != "import.finished"]

    def spoil_all(at):
        files = list(spoilt.path.glob("snapshot-*.checkpoint"))
        assert files
        for file in files:
            spoil(file)

    with Book(tmp_path / "sound") as sound, Book(tmp_path / "spoilt") as spoilt:
        tell(sound, lambda at: None)
        with_checkpoints = len(mornings)
        tell(spoilt, spoil_all)
        assert len(mornings) - with_checkpoints > with_checkpoints
        assert events(spoilt) == events(sound)
