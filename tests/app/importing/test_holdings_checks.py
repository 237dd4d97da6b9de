"""What an import refuses of holdings files, and that its remedies work."""

import pytest
from holders import START, closes, each, level, of, open_on_a_fund, pcf, table, weight_file
from support import indices

OTHERS = {"1001": "61.2345%", "1002": "38.7655%"}  # would remove three of the five


def open_topix(book):
    book.load(indices=indices(START, "topix"), weights=weight_file(1, each(1)), prices=closes(1, 2))


def test_unnamed_weights_that_replace_most_members_are_refused(book):
    open_topix(book)
    assert "--accept topix:2024-04-02" in str(book.refused(weights=table("weight", 2, OTHERS), prices=closes(3)))


def test_unnamed_weights_that_replace_most_of_the_weight_are_refused(book):
    open_topix(book)
    weights = table("weight", 2, each("5.0000%", {"1001": "80.0000%"}))  # four stocks lose 15 points each
    assert "60% of its weight" in str(book.refused(weights=weights, prices=closes(3)))


def test_accept_takes_the_file_of_that_index_and_date_only(book):
    open_topix(book)
    files = {"weights": table("weight", 2, OTHERS), "prices": closes(3)}
    assert book.refused({"accept": ["topix:2024-04-03"]}, **files)
    book.load({"accept": ["topix:2024-04-02"]}, **files)
    assert book.shares("topix").keys() == OTHERS.keys()


def test_a_file_that_names_its_index_needs_no_accept(book):
    open_topix(book)
    book.load(weights=table("weight", 2, OTHERS, "topix"), prices=closes(3))
    assert book.shares("topix").keys() == OTHERS.keys()


def test_another_funds_pcf_is_refused_until_accepted(book):
    open_on_a_fund(book)
    files = {"pcf": pcf(3, {"1001": 100_000, "1002": 100_000}), "prices": closes(3)}
    assert "--accept growth250:2024-04-03" in str(book.refused(of("growth250"), **files))
    book.load(of("growth250", accept=["growth250:2024-04-03"]), **files)
    assert book.shares("growth250").keys() == {"1001", "1002"}


@pytest.mark.parametrize(
    ("options", "words"),
    [(None, "--holdings-of 2999=INDEX"), (of("nothing"), "unknown index"), (of("prime"), "does not keep prime")],
)
def test_a_pcf_needs_an_index_that_the_ledger_keeps(book, options, words):
    open_on_a_fund(book)
    assert words in str(book.refused(options, pcf=pcf(3, each(100_000))))


def test_listed_weighting_is_refused_on_implied_shares(book):
    open_topix(book)
    own = indices("2024-04-02", whole='universe = "topix"\nweighting = "listed"')
    assert "whole is weighted by listed shares" in str(book.refused(indices=own))


def test_ex_topix_is_given_a_remedy_that_works(book):
    files = {
        "indices": indices(START, "topix", **{"ex-topix": 'level = "1000"'}),
        "weights": weight_file(1, each(1)),
        "first": closes(1),
        "second": closes(2, 2, {"1001": 1100}),
    }
    problems = str(book.refused(**files))
    assert "holdings file of this index" in problems
    assert "`members`" not in problems
    book.load(own=table("index_shares", 1, each(100_000, {"1001": 400_000}), "ex-topix"), **files)
    assert (level(book, "topix"), level(book, "ex-topix")) == ("102.00", "1050.00")  # a fifth and a half rise 10%
