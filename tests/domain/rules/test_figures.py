"""Tables of listed shares and of FFW, and the cap that real figures give Standard TOP20."""

from holders import START, closes, each, is_sound, level, of, open_on_a_fund, open_on_real_shares, pcf, table, value
from support import PAIR, flat, indices, securities


def jpx_ffw(dated, figures):
    rows = "".join(f"{dated},見本{code},Mihon {code},{code},{ffw:.5f}\n" for code, ffw in figures.items())
    return f"Date,Issues(Japanese),Issues(English),Code,FFW\n{rows}".encode("cp932")


def test_shares_and_ffw_come_apart_at_the_opening_and_later(book):
    book.load(
        indices=indices(START, "prime"),
        shares=f"date,code,segment,listed_shares\n{START},1001,prime,2000000\n{START},1002,prime,500000\n",
        ffw=jpx_ffw(20240401, {"1001": 0.5, "1002": 1}),
        prices=flat(START, "2024-04-02", PAIR),
    )
    assert value(book, "prime") == 2_000_000_000
    book.load(
        shares=table("listed_shares", 3, {"1001": 2_000_000, "1002": 600_000}),
        ffw=jpx_ffw(20240403, {"1001": 0.6, "1002": 1}),
        prices=flat("2024-04-03", "2024-04-03", PAIR),
    )
    assert value(book, "prime") == 2_400_000_000  # 2,000,000 x 0.6 x 1,000 + 600,000 x 2,000
    assert level(book, "prime") == "1000.00"
    assert is_sound(book)


def test_a_table_acts_in_every_index_on_the_stocks_that_it_names(book):
    open_on_real_shares(book)
    book.load(ffw=table("ffw", 4, {"1002": 0.75}), prices=closes(3, 4))
    assert book.moves("topix") == book.moves("prime") == [("2024-04-04", 500_000, 1000, 500_000_000)]


def test_a_late_table_catches_up(book):
    open_on_real_shares(book)
    book.load(prices=closes(3, 3, {"1001": 1100}))
    book.load(shares=table("listed_shares", 3, {"1001": 3_000_000}), prices=closes(4, 4, {"1001": 1100}))
    assert book.moves("prime") == [("2024-04-04", 500_000, 1100, 550_000_000)]
    assert level(book, "prime", restated=True) == "1027.27"  # (1.65 + 4) / 5.5
    assert is_sound(book)


def test_a_repeated_table_does_not_undo_a_pcf(book):
    open_on_real_shares(book)
    book.load(of("topix"), pcf=pcf(3, each(100_000, {"1001": 120_000})), prices=closes(3))
    book.load(shares=table("listed_shares", 4, each(2_000_000)), prices=closes(4))
    assert book.moves("topix") == [("2024-04-03", 200_000, 1000, 200_000_000)]
    assert book.moves("prime") == []


def test_a_table_that_brings_what_a_pcf_has_shown_does_not_count_it_twice(book):
    open_on_real_shares(book)
    book.load(of("topix"), pcf=pcf(3, each(100_000, {"1001": 120_000})), prices=closes(3))
    book.load(shares=table("listed_shares", 4, {"1001": 2_400_000}), prices=closes(4))
    assert book.shares("topix") == book.shares("prime") == each(1_000_000, {"1001": 1_200_000})


def test_a_table_leaves_implied_shares_alone_and_says_so(book):
    open_on_a_fund(book)
    book.load(shares=table("listed_shares", 3, {"1001": 2_000_000}), prices=closes(3))
    assert book.moves("growth250") == []
    assert "1001" in book.warned("implied_shares")[0]["message"]


def test_standard_top20_is_capped_at_a_fifth(book):
    """Five stocks of 1,000,000 shares are 80%, so the sixth keeps 1,250,000 of its 5,000,000."""
    first, shares = "2024-08-01", each(1_000_000, {"1006": 5_000_000})
    book.load(
        indices=indices(first, "standard-top20"),
        securities=securities(first, *(f"{code} standard {count} 1 standard-top20" for code, count in shares.items())),
        prices=closes(first, "2024-10-31", {"1006": 1000}),
    )
    assert book.shares("standard-top20") == each(1_000_000, {"1006": 1_250_000})
