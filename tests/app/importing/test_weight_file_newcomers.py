"""A weight file's newcomer is sized at its close of the file's date, and never enters at an older price."""

import pytest
from support import flat, indices, notices

HEADER = "日付,銘柄名,コード,業種,TOPIXに占める個別銘柄のウエイト,ニューインデックス区分\n"
TWO = {"1001": 1000, "1002": 2000}


def weights(day, **percent):
    return HEADER + "".join(f"{day},見本,{code[1:]},銀行業,{share}%,TOPIX Core30\n" for code, share in percent.items())


@pytest.fixture
def opened(book):
    """Worth 800 million yen. 1003 had one close, of 500 on 2 April, and is 20% of the file of 30 April."""
    book.load(
        {"allow_unknown": True},
        indices=indices("2024-04-01", topix="market_value = 800000000\nlevel = 1000"),
        weights=weights("20240401", _1001=50, _1002=50),
        prices=flat("2024-04-01", "2024-05-10", TWO) + "2024-04-02,1003,500,\n",
    )
    return book


APRIL = weights("20240430", _1001=40, _1002=40, _1003=20)


@pytest.mark.parametrize(("supplied", "shares"), [("2024-04-30,1003,1000,\n", 200_000), ("", 160_000)])
def test_an_older_price_moves_no_level(opened, supplied, shares):
    # 200 million yen, at the file's close of 1,000 or else at the next, 1,250.
    report = opened.load(weights=APRIL, prices=flat("2024-05-13", "2024-05-15", TWO | {"1003": 1250}) + supplied)
    assert report.warnings["kind"] == ["left_out"]
    assert opened.moves("topix", "1003") == [("2024-05-14", shares, 1250, shares * 1250)]
    assert set(opened.levels("topix")["level"]) == {1000}


def test_a_split_while_it_waits_is_applied_or_warned_of(opened):
    opened.load(weights=APRIL, prices="date,code,close\n2024-04-30,1003,3000\n")
    report = opened.load(prices=flat("2024-05-13", "2024-05-14", TWO | {"1003": 1000}))
    assert "large_move" in report.warnings["kind"]
    opened.load(
        notices=notices("S - split 1003 2024-05-07 ratio=3"),
        prices=flat("2024-05-15", "2024-05-15", TWO | {"1003": 1000}),
    )
    assert round(opened.shares("topix")["1003"]) == 200_000


def test_closes_that_come_with_the_file_are_checked(opened):
    closes = flat("2024-04-30", "2024-05-10", {"1003": 3000}, {"2024-05-07": {"1003": 1000}})
    (problem,) = opened.refused({"strict": True}, weights=APRIL, prices=closes)
    assert "2024-05-07" in problem.cause and "1:3 split" in problem.cause


def test_a_close_that_was_missing_can_be_given_with_the_file_again(opened):
    opened.load(weights=APRIL, prices=flat("2024-05-13", "2024-05-15", TWO | {"1003": 1250}))
    opened.load(
        weights=APRIL, prices=flat("2024-05-16", "2024-05-16", TWO | {"1003": 1250}) + "2024-04-30,1003,1000,\n"
    )
    assert opened.shares("topix")["1003"] == 200_000


def test_so_can_one_of_the_opening(book):
    file = weights("20240401", _1001=40, _1002=40, _1003=20)
    toml = indices("2024-04-01", topix="market_value = 1000000000")
    book.load(
        indices=toml,
        weights=file,
        prices=flat("2024-04-01", "2024-04-03", TWO | {"1003": None}, {"2024-04-02": {"1003": 1250}}),
    )
    book.load(weights=file, prices=flat("2024-04-04", "2024-04-04", TWO | {"1003": 1250}) + "2024-04-01,1003,1000,\n")
    assert book.shares("topix")["1003"] == 200_000


def test_a_result_that_can_do_nothing_is_warned_of_at_once(opened):
    rows = "date,index,code,change\n2024-10-31,topix,1009,add\n2024-10-31,growth250,1001,add\n"
    report = opened.load(result=rows)
    assert sorted(report.warnings["kind"]) == ["awaits_weight", "result_not_applied"]
    assert opened.upcoming("topix").notes[-1].endswith("shares or closes: 1009.")
    wrong_year = "date,index,code,change\n2023-10-31,topix,1001,remove\n"
    report = opened.load(result=wrong_year, prices=flat("2024-05-13", "2024-05-13", TWO))
    assert report.warnings["kind"] == ["not_applied"]
