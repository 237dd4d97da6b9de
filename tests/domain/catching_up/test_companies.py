"""A recorded review and its caps follow the company, however its change of code or succession is told."""

from decimal import Decimal as D

import pytest
from support import flat, indices, notices, securities

START, EFFECTIVE = "2024-08-28", "2024-10-31"  # the base date is 30 August, and the announcement 7 October
SMALL = dict.fromkeys(map(str, range(1002, 1020)), 1_000_000)
RANKED = {"1001": 3_000_000, "1002": 2_000_000, "1003": 1_000_000, "1004": 100_000}


def market(book, definitions, shares, text, member_of=""):
    """Every code closes at 1,000 on every day, so the prices suit any telling."""
    book.load(
        {"allow_unknown": True},
        indices=definitions,
        securities=securities(START, *(f"{code} prime {count} 1 {member_of}" for code, count in shares.items())),
        notices=notices(text),
        prices=flat(START, EFFECTIVE, dict.fromkeys([*shares, "170A", "171A"], 1000)),
    )


def capped_topix(book, text):
    """2,000,000 shares beside the others' 18,000,000 are 10%, so the review caps 1001's 8,000,000 at 0.25."""
    market(book, indices(START, "topix"), {"1001": 8_000_000} | SMALL, text, "topix")


def top_two(book, text):
    market(book, indices(START, top2='universe = "prime"\ntop = 2'), RANKED, text)


def assert_holds(book, index, expected):
    assert book.shares(index) == expected
    assert book.shares(index, restated=True) == expected
    assert set(book.levels(index)["level"]) == {book.levels(index)[0]["level"]}
    assert book.verify().ok


CHANGE = "C 2024-09-10 code_change 1001 2024-10-01 other=170A\n"
CHANGES = {
    "late": ("C 2024-10-10 code_change 1001 2024-10-01 other=170A", "170A"),
    "revised": (CHANGE + "R 2024-10-10 code_change 1001 2024-10-01 other=171A revises=C", "171A"),
    "postponed": (CHANGE + "R 2024-10-10 code_change 1001 2024-10-21 other=170A revises=C", "170A"),
    "withdrawn": (CHANGE + "W 2024-10-10 withdrawal - - revises=C", "1001"),
}


@pytest.mark.parametrize(("text", "code"), CHANGES.values(), ids=CHANGES)
@pytest.mark.sampled(2)
def test_a_cap_follows_a_change_of_code(book, text, code):
    capped_topix(book, text)
    assert D("0.25") in book.review("topix")["cap_ratio"]
    assert_holds(book, "topix", {code: 2_000_000} | SMALL)


def successions(predecessors, shares):
    """Each telling, with the code that the company has in the end."""
    terms = f"other={predecessors} shares={shares} ffw=1 segment=prime price=1000"
    first = f"H 2024-09-10 successor_listing 170A 2024-10-01 {terms}\n"
    tellings = {
        "late": (f"H 2024-10-10 successor_listing 170A 2024-10-01 {terms}", "170A"),
        "revised": (f"{first}R 2024-10-10 successor_listing 171A 2024-10-01 {terms} revises=H", "171A"),
        "postponed": (f"{first}R 2024-10-10 successor_listing 170A 2024-10-21 {terms} revises=H", "170A"),
        "withdrawn": (f"{first}W 2024-10-10 withdrawal - - revises=H", "1001"),
        "after the announcement": (f"H 2024-09-10 successor_listing 170A 2024-10-21 {terms}", "170A"),
    }
    return pytest.mark.parametrize(("text", "code"), tellings.values(), ids=tellings)


@successions("1001", 8_000_000)
@pytest.mark.sampled(2)
def test_a_cap_follows_a_succession(book, text, code):
    capped_topix(book, text)
    assert_holds(book, "topix", {code: 2_000_000} | SMALL)


@successions("1001+1004", 3_100_000)
@pytest.mark.sampled(2)
def test_a_successor_takes_the_best_verdict_and_if_undone_leaves_it_to_its_largest_part(book, text, code):
    top_two(book, text)
    assert_holds(book, "top2", {code: RANKED["1001"] if code == "1001" else 3_100_000, "1002": 2_000_000})


def test_a_successor_of_two_takes_the_lower_cap_ratio(book):
    terms = "other=1002+1001 shares=9000000 ffw=1 segment=prime price=1000"
    capped_topix(book, f"H 2024-10-10 successor_listing 170A 2024-10-01 {terms}")
    assert book.shares("topix")["170A"] == 2_250_000  # 9,000,000 x 0.25
    assert book.verify().ok


@pytest.mark.parametrize(
    ("announced", "listed"), [("2026-10-09", "2026-10-20"), ("2026-10-09", "2026-10-01")], ids=["after", "late"]
)
def test_the_phase_out_of_2026_follows_a_succession(book, announced, listed):
    # Of 1,000,000 shares, the first 22 stocks make 97%, so 2004 is dropped. All trade 1% of their value a day.
    start, stocks = "2026-08-03", {str(1001 + at): ("prime", 46_000, "topix") for at in range(20)}
    stocks |= {"2001": ("standard", 30_000, ""), "2002": ("prime", 20_000, "topix"), "2003": ("growth", 12_000, "")}
    stocks |= {"2004": ("prime", 10_000, "topix"), "2005": ("prime", 8_000, "topix")}
    traded = {code: shares * 10 for code, (_, shares, _) in stocks.items()}
    terms = "other=2004 shares=10000 ffw=1 segment=prime price=1000"
    book.load(
        {"allow_unknown": True},
        indices=indices(start, "topix"),
        securities=securities(start, *(f"{c} {segment} {n} 1 {member}" for c, (segment, n, member) in stocks.items())),
        notices=notices(f"H {announced} successor_listing 170A {listed} {terms}"),
        prices=flat(start, "2026-10-30", dict.fromkeys(stocks, 1000), {listed: {"2004": None, "170A": 1000}}, traded),
    )
    assert [book.shares("topix", day)["170A"] for day in ("2026-10-29", "2026-10-30")] == [10_000, 8_750]
    assert book.verify().ok


def test_a_verdict_follows_a_listing_whose_code_is_revised(book):
    """The listing is the largest stock, so it takes 1002's place under whichever code it proves to have."""
    listing = "2024-08-29 shares=9000 ffw=1 segment=prime"
    closes = {"1001": 1000, "1002": 1000}
    book.load(
        indices=indices("2024-08-28", two='universe = "prime"\ntop = 2'),
        securities=securities("2024-08-28", "1001 prime 2000 1", "1002 prime 1000 1"),
        notices=notices(f"L 2024-08-20 listing 171A {listing}\nM 2024-10-15 listing 170A {listing} revises=L"),
        prices=flat("2024-08-28", "2024-10-31", closes, {"2024-08-29": {"171A": 1000, "170A": 1000}}),
    )
    assert book.shares("two") == {"1001": 2000, "170A": 9000}
