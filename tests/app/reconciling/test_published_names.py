"""Tables of levels that give indices by their published names or by J-Quants' codes."""

import pytest
from support import flat, indices, securities

from indexledger import InputError
from indexledger.domain.catalogue.indices import CATALOGUE, id_named
from indexledger.domain.catalogue.names import JAPANESE

START, NEXT = "2024-04-01", "2024-04-02"
OPENING = {
    "indices": indices(START, "topix", "medium-cap"),
    "securities": securities(START, "1001 prime 1000000 1 core30", "1002 prime 1000000 1 mid400"),
    "prices": flat(START, NEXT, {"1001": 1000, "1002": 1000}, {NEXT: {"1001": 1100}}),
}


@pytest.fixture
def opened(book):
    """TOPIX rises by 5%, to 2,100 and 4,200."""
    rows = ("TOPIX (東証株価指数),2000", "配当込みTOPIX,4000", "中型,3100")
    book.load(**OPENING, levels="date,index,level\n" + "".join(f"{START},{row}\n" for row in rows))
    return book


def reconciled(book, tmp_path, text, **options):
    (tmp_path / "theirs.csv").write_text(text, "utf-8")
    return book.reconcile("topix", tmp_path / "theirs.csv", **options)


def test_every_name_leads_to_its_own_index():
    assert {id_named(name): name for name in JAPANESE.values()} == JAPANESE
    assert [id_named(rules.name) for rules in CATALOGUE.values()] == list(CATALOGUE)


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("大型", "large-cap"),
        ("東証スタンダード市場TOP20", "standard-top20"),
        ("TOPIX-17 自動車･輸送機", "topix17-6"),
        ("東証業種別 銀行業", "sector-7050"),
        ("東証マザーズ指数", "growth250"),
        ("Tokyo Stock Exchange Prime Market Index", "prime"),
        ("税引後配当込みTOPIX", "税引後配当込みTOPIX"),
    ],
)
def test_other_spellings(name, index):
    assert id_named(name) == index


def test_opening_levels_come_by_name(opened):
    last = opened.levels("topix")[-1]
    assert (last["level"], last["total_return"]) == (2100, 4200)
    assert opened.levels("medium-cap")["level"] == [3100, 3100]


def test_a_table_of_levels_with_no_rows_opens_nothing(book):
    with pytest.raises(InputError, match="has no rows"):
        book.load(**OPENING, levels="date,index,level\n")


@pytest.mark.parametrize(("total_return", "agrees"), [(4200, True), (4242, False)])
@pytest.mark.parametrize(
    "layout",
    [
        "Code 0000 6000 6095",
        "Code 0 6000 28",
        "Name TOPIX TOPIX（配当込み） 中型",
        "指数名 東証株価指数 配当込みTOPIX 大型",
    ],
)
def test_a_total_return_row_is_held_against_the_total_return(opened, tmp_path, layout, total_return, agrees):
    heading, *labels = layout.split()
    rows = (f"{NEXT},{label},{level}\n" for label, level in zip(labels, (2100, total_return, 999), strict=True))
    assert reconciled(opened, tmp_path, f"Date,{heading},C\n" + "".join(rows)).ok is agrees


@pytest.mark.parametrize(("divisor", "agrees"), [(100, True), (101, False)])
def test_headings_can_be_named(opened, tmp_path, divisor, agrees):
    """BMV is 2,000 million x 100 / 2,000. The column that is headed Close is not the one to compare."""
    text = f"Day,Last,Close,Divisor (million)\n{START},2000,1,100\n{NEXT},2100,1,{divisor}\n"
    assert reconciled(opened, tmp_path, text, columns="date=Day,level=Last,bmv=Divisor").ok is agrees


def test_a_named_heading_must_be_there(opened, tmp_path):
    with pytest.raises(InputError, match="'divisor', which it does not have"):
        reconciled(opened, tmp_path, f"date,level\n{NEXT},2100\n", columns={"bmv": "Divisor"})


def test_one_known_name_throughout_says_what_the_figures_are(opened, tmp_path):
    assert reconciled(opened, tmp_path, f"date,name,level\n{NEXT},配当込みTOPIX,4200\n").ok
    assert reconciled(opened, tmp_path, f"date,name,level\n{NEXT},Tokyo broad,2100\n").ok
    with pytest.raises(InputError, match="no rows for topix"):
        reconciled(opened, tmp_path, f"date,name,level\n{NEXT},TOPIX Core30,2100\n")
