"""However badly a ledger is told its facts, it ends with the holdings of one that was told in time."""

import os
from contextlib import closing

import mistold
import october
import pytest

from indexledger.domain.aggregate.companies import Companies
from indexledger.domain.catching_up import differences


@pytest.mark.parametrize("seed", os.environ.get("SEEDS", " ".join(map(str, [*range(8), 122]))).split())
@pytest.mark.sampled(2)
def test_holdings_and_dividends_catch_up(tmp_path, seed):
    assert mistold.check(int(seed), tmp_path) > 15


def test_the_check_fails_if_dividends_do_not_catch_up(tmp_path, monkeypatch):
    monkeypatch.setattr(differences, "_post_dividends", lambda *arguments: [])
    with pytest.raises(AssertionError):
        mistold.check(1, tmp_path)


def test_no_published_row_changes_and_the_restated_view_ends_on_the_same_holdings(tmp_path):
    seen = []
    with closing(mistold.Teller(tmp_path / "late")) as teller:
        ledger = teller.ledger
        queries = "FROM levels ORDER BY date, index_id", "FROM adjustments ORDER BY date, step, index_id"
        mistold.tell_badly(
            mistold.Market(101), teller, lambda: seen.append([ledger.sql(query).rows for query in queries])
        )
        for earlier in seen:
            assert [last[: len(rows)] for rows, last in zip(earlier, seen[-1], strict=True)] == earlier
        assert any("caught up" in rule for rule in ledger.audit("topix")["rule"])
        assert ledger.constituents("topix") == ledger.constituents("topix", restated=True)


@pytest.mark.parametrize("seed", [0, 1, 2, 11, 76, 233, 238])
@pytest.mark.sampled(1)
def test_across_an_october_the_restated_view_is_right_and_every_difference_has_a_cause(tmp_path, seed):
    assert october.check(seed, tmp_path) >= 8


def test_the_october_check_fails_if_a_decision_does_not_follow_a_change_of_code(tmp_path, monkeypatch):
    monkeypatch.setattr(Companies, "company", lambda self, code: code)
    with pytest.raises(AssertionError, match="is_explained=False"):
        october.check(31, tmp_path)
