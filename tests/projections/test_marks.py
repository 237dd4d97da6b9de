"""Notional and implied figures are marked, and a step is shared between files and notices."""

import io
from datetime import date

import pandas as pd
import pytest
from support import flat, indices, securities

from indexledger.web.server import create_app

CLOSES = {"1001": 1000, "1002": 500}


def holdings(day, index, figure, *shares):
    return pd.DataFrame({"date": day, "index": index, "code": list(CLOSES), figure: shares})


@pytest.fixture
def followed(book):
    """`guess` opens from weights, and has official shares from 3 April. `real` has them from the start."""
    book.import_(
        *({"id": index, "start": date(2024, 4, 1)} for index in ("guess", "real")),
        holdings("2024-04-01", "guess", "weight", "0.500000", "0.500000"),
        holdings("2024-04-01", "real", "index_shares", 1000, 2000),
        holdings("2024-04-03", "guess", "index_shares", 3000, 4000),
        holdings("2024-04-03", "real", "index_shares", 1100, 4000),
        pd.DataFrame(
            [(f"2024-04-0{day}", *row) for day in (1, 2, 3, 4) for row in CLOSES.items()],
            columns=["date", "code", "close"],
        ),
    )
    return book


def test_an_index_is_notional_until_it_has_index_shares(followed):
    assert followed.levels("guess")["notional"] == [True, True, False, False]
    assert followed.bmv_steps("guess")["notional"] == [True, True, True, False]  # the 3rd starts from a notional BMV
    assert not any(followed.levels("real")["notional"])
    assert "From 2024-04-03" in followed.levels("guess").notes[0]
    assert not followed.levels("real").notes and not followed.levels("guess", start="2024-04-03").notes
    assert followed.constituents("guess", as_of="2024-04-02")["notional"] == [True, True]
    assert followed.sql("SELECT DISTINCT index_id FROM memberships WHERE notional")["index_id"] == ["guess"]
    ahead = followed.constituents("guess", pro_forma="2024-04-05")
    assert ahead.rows == followed.constituents("guess").rows


def test_lists_keep_each_index_and_the_files_own_date(followed):
    query = "SELECT index_id, shares FROM lists WHERE date = '2024-04-03' AND code = '1001' ORDER BY 1"
    assert followed.sql(query).rows == [("guess", 3000), ("real", 1100)]


def test_a_step_says_what_came_from_files(followed):
    # 100 x 1,000 + 2,000 x 500, and BMV equals the market value.
    (row,) = followed.explain("real", by="cause")
    assert (row["kind"], row["from_files"], row["from_notices"]) == ("holdings_file", 1_100_000, 0)
    assert "1,100,000 came from files, 0 from notices" in followed.audit("real").notes[0]


def test_the_page_shows_no_implied_listed_shares(followed):
    client = create_app(followed).test_client()
    for view in ("/index/guess/constituents?date=2024-04-02&", "/stock?code=1001&"):
        english, japanese = (client.get(f"{view}lang={language}").text for language in ("en", "ja"))
        assert "Notional scale before 2024-04-03" in english and "Listed shares" not in english
        assert "仮の規模" in japanese and "「逆算値」の行" in japanese
    assert "Notional" not in client.get("/index/real/constituents").text


def test_a_file_implies_only_the_holding_that_it_sets(book):
    book.load(
        indices=indices("2024-04-01", "prime", "topix"),
        securities=securities("2024-04-01", "1001 prime 1000 1 topix", "1002 prime 2000 1 topix"),
        prices=flat("2024-04-01", "2024-04-02", CLOSES),
    )
    book.import_(holdings("2024-04-03", "prime", "index_shares", 1100, 2000))
    book.load(prices=flat("2024-04-03", "2024-04-03", CLOSES))
    assert book.constituents("prime")["implied"] == [True, False]
    assert book.sql("SELECT index_id, code FROM memberships WHERE implied").rows == [("prime", "1001")]


def test_the_size_indices_take_the_scale_of_topix(book):
    weights = holdings("2024-04-01", "topix", "weight", "0.500000", "0.500000").assign(tier="core30")
    book.import_(
        *({"id": index, "start": date(2024, 4, 1), "level": 1000} for index in ("topix", "core30")),
        weights,
        holdings("2024-04-02", "topix", "index_shares", 3000, 4000),
        pd.DataFrame(
            [(f"2024-04-0{d}", *row) for d in (1, 2) for row in CLOSES.items()], columns=["date", "code", "close"]
        ),
    )
    assert book.status().notional == dict.fromkeys(("core30", "topix"), date(2024, 4, 2))


def test_a_dry_run_takes_the_index_of_a_holdings_file(followed):
    file = io.BytesIO(b"date,code,index_shares\n2024-04-05,1001,1200\n2024-04-05,1002,4000\n")
    client, form = create_app(followed).test_client(), {"file": (file, "shares.csv"), "holdings_of": "real"}
    page = client.post("/dry-run", data=form, headers={"Origin": "http://localhost"}, follow_redirects=True)
    assert "index shares 2" in page.text
