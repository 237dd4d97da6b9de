"""What `verify` makes of a decision that today's rules would make otherwise, in this edition and in an earlier one."""

import json
import shutil
import tomllib
from datetime import date

import pytest
from support import PAIR, ROOT, flat, notices, pair, rewrite

from indexledger import NewerFormatError
from indexledger.domain.edition import EDITION, RELEASE
from indexledger.domain.rules.morning import posting, treatments
from indexledger.domain.values import business_days

pytestmark = pytest.mark.on_disk
OFFERING = notices("N - public_offering 1001 2024-04-02 shares=2000000")


@pytest.fixture
def filled(book):
    book.load(**pair(), notices=OFFERING, prices=flat("2024-04-01", "2024-04-05", PAIR))
    return book


def as_edition(book, edition):
    rewrite(book, lambda topic, data: data.update(edition=edition) if "edition" in data else None)


def test_log_and_sql_show_each_imports_release_and_edition(book):
    shutil.copytree(ROOT / "tests/fixtures/format-1", book.path)
    old = book.status().position
    book.load(prices=flat("2024-10-09", "2024-10-09", PAIR))
    assert tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"] == RELEASE
    for rows in (book.log(), book.sql("FROM events"), book.imports()):
        found = {(row["position"] > old, row["release"], row["edition"]) for row in rows}
        assert found == {(False, "0.1.0", 1), (True, RELEASE, EDITION)}


def test_a_changed_rule_fails_this_edition_and_is_listed_for_an_earlier_one(filled, monkeypatch):
    monkeypatch.setitem(treatments.TREATMENTS, "public_offering", treatments.TREATMENTS["third_party_allotment"])
    assert "does not follow from the facts" in filled.verify().differences[0]
    as_edition(filled, EDITION - 1)
    result = filled.verify()
    assert result.ok
    assert result.earlier_editions.rows == [
        (EDITION - 1, date(2024, 4, 3), "1001", "amount in pair", "1,000,000,000", "none"),
        (EDITION - 1, date(2024, 4, 3), "1001", "listed shares", "4,000,000", "2,000,000"),
    ]
    assert "1001  listed shares" in str(result)


def test_a_changed_holiday_is_treated_like_a_changed_rule(filled, monkeypatch):
    monkeypatch.setattr(business_days, "_holidays", lambda year: frozenset({date(2024, 4, 4)}))
    assert "the calendar gives 2024-04-05" in filled.verify().differences[0]
    as_edition(filled, EDITION - 1)
    assert filled.verify().earlier_editions["what"] == ["the business day after 2024-04-03"]


def forge_level(topic, data):
    if topic == "levels.published" and data["date"] == "2024-04-04":
        data["levels"][0]["level"] = "1000.01"


def forge_term(topic, data):
    if topic == "day.opened" and data["adjustments"]:
        data["adjustments"][0]["amount"] = "999999999"


def forge_opening_level(topic, data):
    if topic == "index.defined":
        data["definition"]["level"] = "1001"


def forge_close(topic, data):
    if topic == "closes.recorded":
        data["closes"] = data["codes"] if data["date"] == "2024-04-04" else data["closes"]


@pytest.mark.parametrize("edition", [EDITION - 1, EDITION])
@pytest.mark.parametrize(
    ("forge", "finding"),
    [
        (forge_level, "does not follow from the recorded shares, prices and BMV"),
        (forge_close, "does not follow from the recorded shares, prices and BMV"),
        (forge_term, "the BMV of pair is 3,000,000,000.0000, and its terms give 2,999,999,999.0000"),
        (forge_opening_level, "the first BMV of pair"),
        (lambda topic, data: topic != "levels.published" or data["date"] != "2024-04-04", "call for a levels.published"),
        (lambda topic, data: topic != "day.opened" or data["date"] != "2024-04-04", "call for a day.opened"),
    ],
)  # fmt: skip
@pytest.mark.sampled(5)
def test_wrong_arithmetic_fails_in_any_edition(filled, edition, forge, finding):
    as_edition(filled, edition)
    rewrite(filled, forge)
    assert finding in filled.verify().differences[0]


def test_an_edition_cannot_go_back_and_a_later_one_is_refused(filled):
    filled.load(prices=flat("2024-04-08", "2024-04-08", PAIR))
    editions = iter((EDITION, EDITION - 1))
    rewrite(filled, lambda topic, data: data.update(edition=next(editions)) if topic == "import.finished" else None)
    assert "claims edition" in filled.verify().differences[0]
    as_edition(filled, EDITION + 1)
    for command in (filled.verify, lambda: filled.load(prices=flat("2024-04-09", "2024-04-09", PAIR))):
        with pytest.raises(NewerFormatError, match="Upgrade"):
            command()


def test_an_import_refuses_a_morning_that_would_move_the_level(book, monkeypatch):
    monkeypatch.setattr(posting, "adjust", lambda *terms: None)  # a rule that forgets its adjustment
    (problem,) = book.refused(**pair(), notices=OFFERING, prices=flat("2024-04-01", "2024-04-03", PAIR))
    assert "on 2024-04-03 1001 changes the market value of pair by 1,000,000,000.00 yen" in problem.cause


def test_an_index_that_an_earlier_edition_halved_is_listed(book):
    shutil.copytree(ROOT / "tests/fixtures/edition-1/added_index", book.path)
    assert book.levels("core30")["level"] == [1000, 1000, 500]
    rows = json.loads(book.run("verify", "--format", "json").stdout)["earlier_editions"]
    assert {"date": "2024-04-02", "code": "1002", "recorded": "-1,000,000,000.00"}.items() <= rows[-1].items()
    assert "core30 changed with no adjustment" in book.run("verify", "--format", "csv").stdout


def test_an_import_and_its_decisions_must_name_one_edition(filled):
    rewrite(filled, lambda topic, data: data.update(edition=1) if topic == "import.finished" else None)
    assert f"claims edition 1, but its event 6 (market.opened) claims edition {EDITION}" in str(filled.verify())


def test_every_edited_field_is_listed_though_all_labels_agree(filled):
    def edit(topic, data):
        if topic == "day.opened" and data["adjustments"]:  # the amount stays, so BMV and the levels still follow
            data["adjustments"][0].update(shares_change="5", notice="M")
            data["stocks"][0]["sector"] = "0050"
            data["settled"]["N"] = "skipped"
        elif topic == "day.opened" and data["date"] == "2024-04-05":
            data["dossiers"] = {"1002": {"heir": "1001"}}

    as_edition(filled, 1)
    rewrite(filled, edit)
    result = filled.verify()
    assert [row[2:] for row in result.earlier_editions.rows[:4]] == [
        (None, "settled/N", "skipped", "acted"),
        ("1001", "adjustments/0/notice", "M", "N"),
        ("1001", "adjustments/0/shares_change", "5", "1000000"),
        ("1001", "stocks/0/sector", "0050", ""),
    ]
    assert result.earlier_editions.rows[4][1:4] == (date(2024, 4, 5), "1002", "dossiers")
    assert "may have been relabelled" in result.notes[0]
