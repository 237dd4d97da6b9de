"""The 33 sector indices, TOPIX-17, and indices of one's own that choose by sector."""

from decimal import Decimal as D

import pytest
from published import topix, weights
from support import flat, indices, notices

START = "2024-04-01"
# The sector codes of each TOPIX-17 index, in its order.
GROUPS = """
    0050 3050, 1050 3300, 2050 3400 3550, 3100 3150 3200, 3250, 3350 3700, 3450 3500, 3600, 3650 3750, 3800 5250 9050,
    4050, 5050 5100 5150 5200, 6050, 6100, 7050, 7100 7150 7200, 8050
"""
MEMBERS = {f"topix17-{at}": codes.split() for at, codes in enumerate(GROUPS.split(","), 1)}
MEMBERS |= {f"sector-{code}": [code] for code in GROUPS.replace(",", "").split()}
SERIES = "".join(f'[[index]]\nseries = "{name}"\nstart = {START}\n' for name in ("sector33", "topix17"))
SECTORS = {"1001": "銀行業", "1002": "7050", "1003": "Foods", "1004": "水産・農林業", "1005": "保険業"}
CLOSES = dict.fromkeys(SECTORS, 1000)


def stocks(sectors):
    """Each has 1,000 index shares in TOPIX."""
    rows = (f"{START},{code},prime,{sector},2000,0.5,topix\n" for code, sector in sectors.items())
    return "date,code,segment,sector,listed_shares,ffw,member_of\n" + "".join(rows)


def last_levels(book):
    return {row["index_id"]: row["level"] for row in book.latest_levels()}


def whole_series(opening):
    """One stock in each sector, with the code 7 and the sector's first three digits. Each rises 10% but for one."""
    sectors = {f"7{index[7:10]}": index[7:] for index in MEMBERS if index.startswith("sector")}
    risen = dict.fromkeys(sectors, 1100) | {"7305": 1000}
    return {
        "indices": SERIES,
        "levels": "date,index,level\n" + "".join(f"{START},{index},{level}\n" for index, level in opening.items()),
        "securities": stocks(sectors),
        "prices": flat(START, "2024-04-02", dict.fromkeys(sectors, 1000), {"2024-04-02": risen}),
    }


def test_all_fifty_start_from_two_series_and_a_table_of_levels(book):
    opening = {index: 100 * at for at, index in enumerate(MEMBERS, 1)}
    book.load(**whole_series(opening))
    assert len(MEMBERS) == 50
    assert {index: sorted(book.shares(index)) for index in MEMBERS} == {
        index: [f"7{code[:3]}" for code in codes] for index, codes in MEMBERS.items()
    }
    # Foods did not move, and are half of the first of the 17.
    expected = {index: level * D("1.1") for index, level in opening.items()}
    assert last_levels(book) == expected | {"sector-3050": opening["sector-3050"], "topix17-1": 105}


def test_a_table_of_levels_that_lacks_an_index_is_refused(book):
    (problem,) = book.refused(**whole_series({index: 100 for index in MEMBERS if index != "sector-7050"}))
    assert "no row of 2024-04-01 for sector-7050" in str(problem)


def test_a_table_of_levels_may_give_published_names_and_total_return(book):
    book.load(
        indices=indices(START, "sector-7050", "topix17-1"),
        levels=f"date,index,level,total_return\n{START},銀行業,300.5,450\n{START},TOPIX-17 食品,200,250\n",
        securities=stocks(SECTORS),
        prices=flat(START, START, CLOSES),
    )
    assert [(row["level"], row["total_return"]) for row in book.levels()] == [(D("300.5"), 450), (200, 250)]


def test_a_sector_change_moves_a_stock_at_its_topix_shares(book):
    book.load(
        indices=indices(START, "topix", "sector-7050", "sector-3050", "topix17-1"),
        securities=stocks(SECTORS),
        notices=notices("""
            F - factor 1002 2024-04-02 index=topix ratio=0.5 note=published
            S - sector_change 1002 2024-04-03 sector=3050
        """),
        prices=flat(START, "2024-04-03", CLOSES, {"2024-04-03": {"1002": 1150}}),
    )
    assert book.moves("sector-3050") == [("2024-04-03", 500, 1000, 500_000)]
    assert book.moves("sector-7050")[-1] == ("2024-04-03", -500, 1000, -500_000)
    assert book.audit("topix")["kind"] == ["factor"]
    # 75,000 yen on foods' 1,500,000, on 2,500,000 with fishery, and on TOPIX's 4,500,000. Banks have the base 1,000.
    assert last_levels(book) == {"sector-3050": 105, "topix17-1": 103, "topix": D("101.67"), "sector-7050": 1000}


def test_a_weight_file_gives_sectors_and_a_later_one_changes_them(book):
    closes = dict.fromkeys(("1001", "1002", "1003"), 1000)
    rest = "1001 50 Core30 銀行業", "1003 20 Core30 食料品"
    book.load(
        indices=topix(START) + indices(START, "sector-7050", "sector-3050"),
        weights=weights(START, *rest, "1002 30 Core30 銀行業"),
        prices=flat(START, "2024-04-02", closes),
    )
    book.load(
        weights=weights("2024-04-02", *rest, "1002 30 Core30 食料品"), prices=flat("2024-04-03", "2024-04-03", closes)
    )
    assert book.shares("sector-7050") == {"1001": 500_000}
    assert book.shares("sector-3050") == {"1002": 300_000, "1003": 200_000}


def test_a_listing_joins_its_sector_with_topix_and_one_without_a_sector_is_warned_of(book):
    book.load(
        indices=indices(START, "sector-7050"),
        securities=stocks(SECTORS),
        notices=notices("""
            A - listing 2001 2024-04-02 shares=300 ffw=1 segment=prime sector=Banks
            B - listing 2002 2024-04-02 shares=300 ffw=1 segment=prime
        """),
        prices=flat(START, "2024-05-31", CLOSES, {"2024-04-02": {"2001": 1000, "2002": 1000}}),
    )
    assert book.moves("sector-7050") == [("2024-05-31", 300, 1000, 300_000)]
    assert [row["code"] for row in book.warned("no_sector")] == ["2002"]


@pytest.mark.parametrize("universe", ["topix", "prime"])
def test_an_own_index_selects_or_excludes_sectors(book, universe):
    chosen = '["銀行業", 7100, "Insurance", "7200"]'
    book.load(
        indices=indices(
            START,
            financials=f'universe = "{universe}"\nsectors = {chosen}',
            others=f'universe = "{universe}"\nexclude_sectors = {chosen}',
        ),
        securities=stocks(SECTORS),
        notices=notices("S - sector_change 1002 2024-04-02 sector=食料品"),
        prices=flat(START, "2024-04-02", CLOSES, {"2024-04-02": {"1002": 1150}}),
    )
    assert set(book.shares("financials", START)) == {"1001", "1002", "1005"}
    assert book.shares("others") == dict.fromkeys(("1002", "1003", "1004"), 1000)
    assert last_levels(book) == {"financials": 1000, "others": 1050}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"indices": indices(START, mine='universe = "topix"\nsectors = ["Banking"]')}, "33 sectors"),
        ({"indices": indices(START, mine='universe = "topix"\nsectors = 7050\nexclude_sectors = 3050')}, "not both"),
        ({"indices": indices(START, mine='members = ["1001"]\nsectors = 7050')}, "from a `universe`"),
        ({"indices": f'[[index]]\nseries = "sector34"\nstart = {START}\n'}, "is not a series"),
        ({"notices": notices("I - include 1003 2024-04-02 index=sector-7050")}, "give a sector_change"),
    ],
)
def test_a_wrong_use_of_sectors_is_refused(book, files, words):
    opening = {"indices": indices(START, "sector-7050"), "securities": stocks(SECTORS)}
    assert words in str(book.refused(**opening | files, prices=flat(START, START, CLOSES))[0])
