"""A holding that differs from the restated view's has its cause named, or else fails `verify`."""

from support import PAIR, flat, indices, notices, pair, securities

from indexledger.domain.catching_up import corrections

START = "2024-08-28"
RANKED = {"1001": 5000, "1002": 4000, "1003": 3000}


def market(book, definitions, text, last):
    book.load(
        indices=definitions,
        securities=securities(START, *(f"{code} prime {shares} 1" for code, shares in RANKED.items())),
        notices=notices(text),
        prices=flat(START, last, dict.fromkeys(RANKED, 100)),
    )


def causes(book, index):
    verification = book.verify()
    assert verification.ok, verification
    assert any(line.startswith("holdings:") for line in verification.passed)
    return {row["code"]: row["why"] for row in book.compare_restated_constituents(index)}


def test_a_review_is_named(book):
    late = "O 2024-10-16 public_offering 1003 2024-08-28 shares=1500"
    market(book, indices(START, two='universe = "prime"\ntop = 2'), late, "2024-10-31")
    why = causes(book, "two")
    assert list(why) == ["1002", "1003"]
    assert "review of two of 2024-10-07 recorded 1002 as in, and the restated one has out" in why["1002"]
    assert "review of two of 2024-10-07 recorded 1003 as out, and the restated one has in" in why["1003"]


def test_a_cap_is_named(book):
    # 5,000 of 12,000 is under half. With 14,000 against the others' 7,000, the ratio would have been 0.5.
    late = "O 2024-10-16 public_offering 1001 2024-08-28 shares=9000"
    market(book, indices(START, capped='universe = "prime"\ncap = 0.5'), late, "2024-10-31")
    assert book.compare_restated_constituents("capped")["difference"] == [-7000]
    assert "cap ratio of 1 for 1001, and the restated one has 0.5" in causes(book, "capped")["1001"]


def test_a_first_ranking_is_named(book):
    definitions = indices(START, "prime") + indices("2024-09-03", two='universe = "prime"\ntop = 2')
    market(book, definitions, "O 2024-09-05 public_offering 1003 2024-08-28 shares=1500", "2024-09-09")
    why = causes(book, "two")
    assert list(why) == ["1002", "1003"]
    assert all("first ranking of two on 2024-09-03" in text for text in why.values())


def test_a_weight_files_scale_is_named(book):
    # The scale is the median stock's value over its weight: 1001's 1 billion / 60%, or 1.5 billion with the offering.
    start, header = "2024-04-24", "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分\n"
    book.load(
        indices=indices(start, "topix"),
        securities=securities(start, "1001 prime 2000000 0.5 core30", "1002 prime 1000000 0.5 core30"),
        prices=flat(start, "2024-04-30", PAIR),
    )
    book.load(
        weights=header
        + "20240430,見本,1001,小売業,60.0000%,TOPIX Core30\n20240430,架空,1002,小売業,40.0000%,TOPIX Core30\n",
        prices=flat("2024-05-01", "2024-05-02", PAIR),
    )
    book.load(
        notices=notices("O - public_offering 1001 2024-04-24 shares=1000000"),
        prices=flat("2024-05-07", "2024-05-07", PAIR),
    )
    named = "2024-04-30 was recorded at a scale of 1,666,666,667 yen, and the restated view has 2,500,000,000"
    assert named in causes(book, "topix")["1002"]


def late_offering(book):
    book.load(**pair(), prices=flat("2024-04-01", "2024-04-03", PAIR))
    book.load(notices=notices("O - public_offering 1002 2024-04-01 shares=100000"))


def test_a_correction_that_has_yet_to_come_due_passes(book):
    late_offering(book)
    assert causes(book, "pair") == {"1002": "public_offering comes due on 2024-04-04"}
    book.load(prices=flat("2024-04-04", "2024-04-04", PAIR))
    assert causes(book, "pair") == {}


def test_a_holding_that_failed_to_catch_up_is_unexplained_and_fails_verify(book, monkeypatch):
    monkeypatch.setattr(corrections, "post_differences", lambda *arguments: [])
    late_offering(book)
    book.load(prices=flat("2024-04-04", "2024-04-04", PAIR))
    apart = book.compare_restated_constituents("pair")
    assert (apart["code"], apart["difference"], apart["why"]) == (["1002"], [100_000], ["unexplained"])
    assert "report this as a fault" in apart.notes[-1]
    (failure,) = book.verify().differences
    assert "unexplained: 1002 has 500,000 index shares in pair, and 600,000 index shares restated" in failure
