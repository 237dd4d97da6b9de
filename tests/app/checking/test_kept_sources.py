"""`import --keep-sources`, `verify --sources`, and the reason of an `--accept`."""

import gzip
from hashlib import sha256

import pyarrow as pa
import pytest
from support import PAIR, flat, pair, workbook

from indexledger import InputError

FIRST, SECOND = flat("2024-04-01", "2024-04-01", PAIR), flat("2024-04-02", "2024-04-02", PAIR)


def by_hash(folder):
    return {sha256(file.read_bytes()).hexdigest(): file.read_bytes() for file in folder.iterdir()}


def test_every_file_is_kept_as_it_was_and_a_missing_or_changed_one_fails(book, tmp_path):
    kept, rows = tmp_path / "a" / "kept", [line.split(",") for line in SECOND.splitlines()]
    packed = {"first.csv.gz": gzip.compress(FIRST.encode()), "second.xlsx": workbook(rows[:2], rows[::2])}
    files = book.write(**pair(), **packed)
    book.import_(files, keep_sources=kept, dry_run=True)
    assert not kept.exists()
    frame = pa.table({"date": ["2024-04-03"] * 2, "code": list(PAIR), "close": list(PAIR.values())})
    assert "no copy of them is kept" in book.import_(files, frame, keep_sources=kept).notes[-1]
    assert {file.name: file.read_bytes() for file in kept.iterdir()} == by_hash(files)
    assert book.verify(sources=kept).passed[-1].startswith("sources: 4 file(s) are there, unchanged; 1 other")

    first, second = (kept / sha256(content).hexdigest() for content in packed.values())
    first.unlink()
    second.write_bytes(b"edited")
    missing, changed, count = book.verify(sources=kept).differences
    assert "first.csv.gz" in missing and f"is missing: {first.name}" in missing
    assert "second.xlsx" in changed and "was changed" in changed and "2 of 4" in count

    head = book.head()
    assert "is replaced" in " ".join(book.import_(files, keep_sources=kept).notes)  # the remedy
    assert book.head() == head and book.verify(sources=kept).ok
    with pytest.raises(InputError, match="no such folder"):
        book.verify(sources=tmp_path / "absent")


def test_nothing_is_recorded_unless_the_very_bytes_are_kept(book, tmp_path):
    files = book.write(**pair(), prices=FIRST)
    (tmp_path / "file").touch()

    def append_a_line(stage, done, total):
        if stage != "Reading files":
            (files / "prices.csv").write_text(f"{FIRST}\n\n", "utf-8")

    for how, cause in (
        ({"keep_sources": tmp_path / "file" / "kept"}, "cannot be kept here"),
        ({"keep_sources": files / "kept"}, "would be imported with it"),
        ({"keep_sources": ""}, "names no folder"),
        ({"keep_sources": tmp_path / "kept", "progress": append_a_line}, "changed while it was imported"),
    ):
        with pytest.raises(InputError, match=cause):
            book.import_(files, **how)
    assert book.head().position == 0


def test_an_accept_records_its_reason(book):
    book.load(**pair(), prices=FIRST)
    doubled = flat("2024-04-02", "2024-04-02", PAIR | {"1001": 2000})
    assert "its reason" in book.refused({"strict": True, "accept": "1001:2024-04-02="}, prices=doubled)[0].cause
    report = book.load({"strict": True, "accept": "1001:2024-04-02=制限値幅の拡大, see: a=b"}, prices=doubled)
    assert report.warnings["message"][0].endswith("(accepted with --accept: 制限値幅の拡大, see: a=b)")
    assert book.imports()["options"][-1] == "--strict --accept 1001:2024-04-02=制限値幅の拡大, see: a=b"
