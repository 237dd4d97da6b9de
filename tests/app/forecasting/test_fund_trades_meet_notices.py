"""What a fund is told to trade, where that meets revisions, rights, final dividends and rebalances."""

from support import PAIR, flat, indices, notices, pair


def test_undoing_a_split_that_never_happened_is_a_trade(book):
    book.load(
        **pair(), notices=notices("S - split 1001 2024-04-02 ratio=2"), prices=flat("2024-04-01", "2024-04-03", PAIR)
    )
    book.load(notices="id,kind,revises\nW,withdrawal,S\n")
    # 1001 goes from two thirds back to a half.
    assert book.upcoming("pair", fund_size=6_000_000)["trade_yen"] == [-1_000_000, 1_000_000]


def test_rights_give_yen_but_no_count_of_shares(book):
    told = notices("R 2024-04-01 rights_offering 1001 2024-04-10 ratio=1 price=500")
    book.load(**pair(), notices=told, prices=flat("2024-04-01", "2024-04-01", PAIR))
    row = book.upcoming("pair", fund_size=1_000_000)[0]
    assert (row["trade_yen"], row["trade_shares"]) == (100_000, None)  # from a half to 1,500 of 2,500 million yen


def test_a_fund_receives_the_final_dividend(book):
    told = notices("""
        D 2024-04-01 dividend 1001 2024-04-02 amount=10
        F 2024-04-03 dividend_final 1001 2024-04-02 amount=15
    """)
    book.load(**pair(), notices=told, prices=flat("2024-04-01", "2024-04-04", PAIR))
    held = book.write(fund="date,code,shares\n2024-04-01,1001,1000\n2024-04-01,1002,500\n") / "fund.csv"
    assert {row["code"]: row["dividend_yen"] for row in book.trades("pair", held)} == {"1001": 15_000, "1002": 0}


def test_a_rebalance_that_is_still_to_be_decided_is_named(book):
    capped = indices("2024-04-01", capped='universe = "prime"\ncap = 0.6\nrebalance = "monthly"')
    book.load(**pair() | {"indices": capped}, prices=flat("2024-04-01", "2024-04-02", PAIR))
    assert "capped from 2024-05-01 are still to be decided" in book.upcoming().notes[0]
    assert not book.upcoming(end="2024-04-30").notes
