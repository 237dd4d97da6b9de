"""A review's published result replaces the computed one, whether it is imported before its date or after."""

import pytest
from freezegun import freeze_time
from published import result, topix, weights
from support import flat, indices, securities
from test_second_stage import CLOSES, TRADED, market

OCTOBER = "2026-10-30"
STEPS = "2027-01-29 2027-04-30 2027-07-30 2027-10-29 2028-01-31 2028-04-28 2028-07-31".split()
in_time_or_late = pytest.mark.parametrize("late", [False, True], ids=["in time", "late"])


def tell(book, late, published, closes, traded=None):
    """Takes a ledger from 29 October to 4 November. A late result comes after the close of 2 November."""
    book.load(prices=flat(OCTOBER, "2026-11-02", closes, traded=traded), **({} if late else {"result": published}))
    book.load(prices=flat("2026-11-04", "2026-11-04", closes, traded=traded), result=published)


def ahead(book):
    return [(str(row["date"]), row["code"], row["shares_change"]) for row in book.upcoming("topix")]


def differences(book, index):
    review = book.review(index)
    apart = [row for row in review if (row["official"] == "in") != (row["decision"] in ("added", "kept"))]
    return {row["code"]: (row["decision"], row["official"]) for row in apart}, " ".join(review.notes)


@in_time_or_late
def test_topix(book, late):
    market(book, "2026-10-29")  # computed: 2001 is added, and 2004 and 2005 are reduced
    tell(book, late, result(OCTOBER, "topix", add="2003", reduce="2002 2005"), CLOSES, TRADED)
    held = {code: shares for code, shares in book.shares("topix").items() if code > "2000"}
    assert held == {"2002": 20_000 * 0.875, "2003": 12_000 * 0.75, "2004": 10_000, "2005": 8000 * 0.875}
    assert ahead(book) == [(day, *step) for day in STEPS for step in (("2002", -2500), ("2005", -1000))]
    assert ("2001" in book.shares("topix", OCTOBER)) == late  # the published day stands
    apart, notes = differences(book, "topix")
    assert apart == {
        "2001": ("added", "out"), "2002": ("kept", "reduced"), "2003": ("out", "in"), "2004": ("dropped", "in"),
    }  # fmt: skip
    assert "differs on 2001 2002 2003 2004" in notes
    assert set(book.levels("topix")["level"]) == {100}
    assert book.verify().ok


def test_only_a_result_that_differs_is_warned_of(book):
    market(book, OCTOBER, result=result(OCTOBER, "topix", add="2001", reduce="2004 2005"))
    assert (book.warned("overridden"), differences(book, "topix")[0]) == ([], {})
    assert (book.shares("topix")["2001"], book.shares("topix")["2005"]) == (22_500, 7000)


@in_time_or_late
def test_growth250(book, late):
    # Stock n is the nth largest of 58, so the ledger takes eight: it adds 2008 and drops 2010.
    members = (*range(1, 8), 10)
    stocks = [f"{2000 + n} growth {1000 - n} 1 {'growth250' if n in members else ''}" for n in range(1, 59)]
    closes = {row[:4]: 100 for row in stocks}
    book.load(
        indices=indices("2026-08-31", "growth250"),
        securities=securities("2026-08-31", *stocks),
        prices=flat("2026-08-31", "2026-10-29", closes),
    )
    tell(book, late, result(OCTOBER, "growth250", add="2009", remove="2010"), closes)
    assert book.shares("growth250") == {str(2000 + n): 1000 - n for n in (*range(1, 8), 9)}
    assert differences(book, "growth250")[0] == {"2008": ("added", "out"), "2009": ("out", "in")}
    assert late or "on 2 stock(s): 2008 2009" in book.warned("overridden")[0]["message"]


@in_time_or_late
def test_a_size_index(book, late):
    # Stock n is the nth largest. The 45th is beyond Core30's buffer of 40, so the ledger puts the 30th in its place.
    stocks = [f"{1000 + n} prime {1000 - n} 1 {'core30' if n < 30 or n == 45 else 'large70'}" for n in range(1, 46)]
    closes = {row[:4]: 100 for row in stocks}
    book.load(
        indices=indices("2026-08-31", "core30", "large70"),
        securities=securities("2026-08-31", *stocks),
        prices=flat("2026-08-31", "2026-10-29", closes, traded=dict.fromkeys(closes, 10**6)),
    )
    tell(book, late, result(OCTOBER, "core30", add="1031", remove="1045"), closes)
    assert set(book.shares("core30")) == {*map(str, range(1001, 1030)), "1031"}
    assert set(book.shares("large70")) == {"1030", *map(str, range(1032, 1046))}
    assert differences(book, "core30")[0] == {"1030": ("added", "out"), "1031": ("out", "in")}


THREE = dict.fromkeys(("1001", "1002", "1003"), 1000)


def from_weights(book, start, last, *rows, **files):
    book.load(indices=topix(start), weights=weights(start, *rows), prices=flat(start, last, THREE), **files)


@in_time_or_late
def test_a_ledger_opened_from_a_weight_file_before_the_review(book, late):
    from_weights(book, "2026-09-30", "2026-10-29", "1001 80", "1002 16", "1003 4")
    tell(book, late, result(OCTOBER, "topix", reduce="1002"), THREE)
    assert book.moves("topix") == [("2026-11-04" if late else OCTOBER, -20_000, 1000, -20_000_000)]  # 160,000 / 8
    assert ahead(book) == [(day, "1002", -20_000) for day in STEPS]


@freeze_time("2027-03-01")
@in_time_or_late
@pytest.mark.parametrize(("start", "weight", "done"), [(OCTOBER, 14, 0), ("2026-11-30", 14, 0), ("2027-01-29", 12, 1)])
def test_a_ledger_opened_from_a_weight_file_after_the_review(book, late, start, weight, done):
    # The file has 160,000 shares at 0.875, or at 0.75 from January's step.
    published = {"result": result(OCTOBER, "topix", add="1003", reduce="1002")}
    from_weights(book, start, start, f"1001 {96 - weight}", f"1002 {weight}", "1003 4", **({} if late else published))
    book.load(**published)
    assert book.shares("topix")["1002"] == weight * 10_000
    assert ahead(book) == [(day, "1002", -20_000) for day in STEPS[done:]]


def test_an_addition_of_unknown_shares_waits_for_the_next_weight_file(book):
    from_weights(book, "2026-09-30", "2026-10-29", "1001 80", "1002 16", "1003 4")
    closes = THREE | {"1004": 500}
    book.load(
        {"allow_unknown": True}, result=result(OCTOBER, "topix", add="1004"), prices=flat(OCTOBER, "2026-11-02", closes)
    )
    assert "1004" not in book.shares("topix")
    assert [row["code"] for row in book.warned("awaits_weight")] == [None, "1004"]  # at the import, and on the day
    book.load(
        weights=weights(OCTOBER, "1001 64", "1002 12.8", "1003 3.2", "1004 20"),
        prices=flat("2026-11-04", "2026-11-04", closes),
    )
    assert book.moves("topix") == [("2026-11-04", 500_000, 500, 250_000_000)]  # a quarter of the others' 1 billion


@pytest.mark.parametrize(("last", "following"), [("2026-10-29", OCTOBER), ("2026-11-02", "2026-11-04")])
def test_a_wrong_result_is_corrected(book, last, following):
    wrong, right = (result(OCTOBER, "topix", reduce=code) for code in ("1003", "1002"))
    from_weights(book, "2026-09-30", last, "1001 80", "1002 16", "1003 4", result=wrong)
    assert "--correct" in str(book.refused(result=right)[0])
    book.load({"correct": "The code was mistyped"}, result=right, prices=flat(following, following, THREE))
    assert book.shares("topix") == {"1001": 800_000, "1002": 140_000, "1003": 40_000}
    assert ahead(book) == [(day, "1002", -20_000) for day in STEPS]


@pytest.mark.parametrize(
    ("published", "words"),
    [
        (result("2026-10-07", "topix", reduce="1002"), "takes effect on 2026-10-30"),
        (result(OCTOBER, "growth250", reduce="1002"), "give `remove`"),
        (result(OCTOBER, "prime", add="1002"), "has no review"),
        (result(OCTOBER, "sector-7050", add="1002"), "follows topix"),
        (result(OCTOBER, "topix", add="1002", reduce="1002"), "one change to a stock"),
        (result(OCTOBER, "topix", promote="1002"), "not add, remove or reduce"),
    ],
)
def test_a_result_that_cannot_be_right_is_refused(book, published, words):
    from_weights(book, "2026-09-30", "2026-09-30", "1001 80", "1002 16", "1003 4")
    assert words in str(book.refused(result=published)[0])


def test_a_change_that_does_not_fit_the_members_is_warned_of(book):
    published = result(OCTOBER, "topix", add="1001")
    from_weights(book, "2026-09-30", OCTOBER, "1001 80", "1002 16", "1003 4", result=published)
    assert [(row["code"], "already" in row["message"]) for row in book.warned("result_not_applied")] == [("1001", True)]
