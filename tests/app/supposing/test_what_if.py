"""`what-if` replays history with more facts, and records nothing."""

import io
import json
import zipfile
from decimal import Decimal as D
from math import sqrt

import pytest
import supposed
from support import PAIR, flat, indices, notices, pair

from indexledger import InputError, Ledger
from indexledger.restating import recalculation
from indexledger.web.server import create_app

# 1002 is worth 1 billion yen like 1001, and 1.5 from the 3rd. It gains a tenth on the 4th.
OFFERING = notices("N 2024-04-01 public_offering 1002 2024-04-02 shares=250000")
PRICES = flat("2024-04-01", "2024-04-04", PAIR, {"2024-04-04": {"1002": 2200}})
WITHDRAWN = "id,kind,revises\nW,withdrawal,N\n"


@pytest.fixture(scope="module")
def ledger(shared_folder):
    shared_folder.load(**pair(), notices=OFFERING, prices=PRICES)
    return shared_folder


def ask(ledger, how=None, **files):
    before = ledger.head()
    result = ledger.what_if(ledger.write(**files), **(how or {}))
    assert ledger.head() == before
    return result


def test_a_withdrawn_offering_leaves_the_stock_at_half(ledger):
    result = ask(ledger, notices=WITHDRAWN)
    last = result.levels[-1]
    assert (last["level"], last["what_if_level"], last["gap_bp"]) == (1060, 1050, D("-94.34"))
    assert [str(day) for day in result.differing()["date"]] == ["2024-04-03", "2024-04-04"]
    assert (result.summary[0]["return_percent"], result.summary[0]["turnover_percent"]) == (5, 0)


def test_a_back_test_has_its_figures_against_a_universe_that_the_ledger_does_not_calculate(ledger):
    result = ask(ledger, indices=indices("2024-04-01", one='universe = "prime"\ntop = 1'))
    rows = {row["index_id"]: row for row in result.summary}
    # The pair's daily returns are 0, 0 and 6%, whose deviation is 6% / sqrt(3). Its weights go from 50:50 to 40:60.
    yearly = round(D(6 / sqrt(3) * sqrt(245)), 2)
    assert [rows["pair"][f"{name}_percent"] for name in ("return", "volatility", "turnover")] == [6, yearly, 10]
    # The tie goes to 1001, which never moves, so it is as far from the universe as that is from standing still.
    assert [rows["one"][name] for name in ("return_percent", "tracking_error_percent", "universe")] == [
        0,
        yearly,
        "prime",
    ]
    assert rows["pair"]["tracking_error_percent"] is None
    assert set(result.differing()["index_id"]) == {"one"} and result.differing()["level"] == [None] * 4


def test_an_index_can_be_defined_otherwise(ledger):
    result = ask(ledger, {"start": "2024-04-04"}, indices=indices("2024-04-01", pair=["1002"]))
    assert [(row["level"], row["what_if_level"]) for row in result.levels] == [(1060, 1100)]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"notices": OFFERING}, "already has all"),
        ({"indices": indices("2024-03-01", early=["1001"])}, "opens on 2024-04-01"),
        ({"indices": indices("2024-04-02", pair=["1001"])}, "keep that `start`"),
        ({"indices": indices("2024-04-02", none='universe = "growth"')}, "indices.toml.*no constituents"),
        ({"prices": flat("2024-04-05", "2024-04-05", PAIR)}, "ends at the last close"),
        (
            {"notices": notices("C - treasury_cancellation 1001 2024-02-20 shares=9000000 effective=2024-04-02")},
            "row 2",
        ),
    ],
)
def test_what_cannot_be_is_refused_and_leaves_no_ledger(ledger, tmp_path, files, words):
    with pytest.raises(InputError, match=words):
        ask(ledger, {"out": tmp_path / "out"}, **files)
    assert not (tmp_path / "out" / "events.sqlite").exists()


def test_it_says_when_nothing_changes_and_when_the_closes_would_have(ledger):
    later = ask(ledger, notices=notices("S - split 1001 2024-05-01 ratio=2"))
    assert "change no level" in later.notes[0] and "closes of 1001 stay as recorded" in later.notes[1]


def test_the_new_ledger_is_an_ordinary_one_that_says_what_it_is(ledger, tmp_path):
    done = ledger.run("what-if", ledger.write(notices=WITHDRAWN), "--out", tmp_path / "trial", "--format", "csv")
    assert "2024-04-04,pair,1060.00,1050.00," in done.stdout and "turnover_percent" in done.stderr
    parent = ledger.head().hash.hex()
    assert f"what-if of {parent[:16]}" in ledger.run("levels", "--ledger", tmp_path / "trial").stderr
    with Ledger(tmp_path / "trial") as trial:
        trial.import_(ledger.write(prices=flat("2024-04-05", "2024-04-05", {"1001": 1100, "1002": 2200})))
        assert trial.levels()["level"][-2:] == [1050, 1100] and trial.verify().ok
        assert (trial.status().what_if_of, ledger.status().what_if_of) == (parent, None)
        assert trial.sql("SELECT source_file FROM events WHERE topic = 'security.recorded'")[0] == {
            "source_file": "securities.csv"
        }
        assert 'id="what-if"' in create_app(trial).test_client().get("/").text
        trial.export_pack("pair", tmp_path / "pack.zip")
    with zipfile.ZipFile(tmp_path / "pack.zip") as pack:
        assert parent in json.loads(pack.read("manifest.json"))["notes"][-1]
    with pytest.raises(InputError, match="not empty"):
        ask(ledger, {"out": tmp_path / "trial"}, notices=WITHDRAWN)


def test_a_level_correction_stands_unless_the_what_if_moves_the_level_that_it_names(book, tmp_path):
    book.load(**pair(), notices=OFFERING, prices=PRICES)
    told = notices("L - level_correction - 2024-04-05 index=pair level=2120 note=agreed")
    book.load(notices=told, prices=flat("2024-04-05", "2024-04-05", {"1001": 1000, "1002": 2200}))
    idle = notices("R - name_change 1001 2024-04-02 name=X")
    for number, (files, level) in enumerate([(idle, 2120), (WITHDRAWN, 1050)]):
        for how in ({}, {"out": tmp_path / str(number)}):
            result = ask(book, how, notices=files)
            assert (result.levels[-1]["what_if_level"], len(result.warnings)) == (level, number)
            assert result.summary[0]["volatility_percent"] < 60  # a day of 6%, or 5%; the correction's 100% is no risk
        with Ledger(tmp_path / str(number)) as written:
            assert written.verify().ok


def test_a_ledger_opened_from_holdings_takes_a_back_test_and_an_earlier_file(book):
    held = "date,index,code,index_shares\n{0},fund,1001,1000000\n{0},fund,1002,{1}\n"
    book.load(indices=indices("2024-04-01", "fund"), held=held.format("2024-04-01", 500000), prices=PRICES)
    result = ask(book, held=held.format("2024-04-03", 750000), indices=indices("2024-04-02", large=["1002"]))
    assert {row["index_id"]: row["what_if_level"] for row in result.levels} == {"fund": 1060, "large": 1100}


def test_it_goes_back_only_to_the_checkpoint_before_the_first_day_that_can_differ(book, monkeypatch):
    book.load(**pair(), prices=flat("2024-04-01", "2024-07-10", PAIR, {"2024-07-01": {"1002": 2200}}))
    book.levels(restated=True)
    starts, begin = [], recalculation.Recalculation.__init__

    def noted(self, log, upto, since, *rest, **how):
        starts.append(str(since.day))
        begin(self, log, upto, since, *rest, **how)

    monkeypatch.setattr(recalculation.Recalculation, "__init__", noted)
    result = ask(book, notices=notices("N - public_offering 1002 2024-06-10 shares=250000"))
    assert (starts, result.levels[-1]["what_if_level"]) == (["2024-05-31"], 1060)
    assert len(result.levels) == len(book.levels()) and str(result.summary[0]["from"]) == "2024-06-10"


@pytest.mark.parametrize("lang", ["en", "ja"])
def test_the_page_charts_both_series(ledger, lang):
    sent = {"data": {"file": (io.BytesIO(WITHDRAWN.encode()), "w.csv")}, "headers": {"Origin": "http://localhost"}}
    page = create_app(ledger).test_client().post(f"/what-if?lang={lang}", **sent, follow_redirects=True).text
    assert page.partition('id="levels"')[2].partition("</figure>")[0].count("<polyline") == 2 and "1,050.00" in page


def test_the_page_charts_a_new_index_beside_its_universe(book):
    book.load(**pair() | {"indices": indices("2024-04-01", "prime")}, prices=PRICES)
    new = indices("2024-04-02", one='universe = "prime"\ntop = 1')
    sent = {"data": {"file": (io.BytesIO(new.encode()), "one.toml")}, "headers": {"Origin": "http://localhost"}}
    page = create_app(book).test_client().post("/what-if", **sent, follow_redirects=True).text
    assert "prime, from the same level: 1,050.00" in page


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.sampled(1)
def test_it_equals_a_fresh_ledger_that_was_told_the_same_in_time(tmp_path, seed):
    assert supposed.check(seed, tmp_path), "no notice was kept back"
