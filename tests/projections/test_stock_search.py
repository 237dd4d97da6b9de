import pytest
from support import flat, indices, notices, securities

from indexledger import InputError

NAMES = {"1001": "キヤノン見本", "1002": "ＳＦＰ・ホールディングス", "130A": "見本", "2001": "100%_旧名"}


@pytest.fixture(scope="module")
def ledger(shared_book):
    stocks = securities("2024-04-01", *(f"{code} prime 1000 1" for code in NAMES))
    for code, name in NAMES.items():
        stocks = stocks.replace(f"見本{code}", name)
    shared_book.load(
        indices=indices("2024-04-01", own=NAMES),
        securities=stocks,
        prices=flat("2024-04-01", "2024-04-01", dict.fromkeys(NAMES, 100)),
    )
    told = notices("""
        R - name_change 2001 2024-04-02 name=新名
        L - listing 3001 2024-05-01 shares=100 ffw=1 segment=prime name=未上場
    """)
    shared_book.load(notices=told, prices=flat("2024-04-02", "2024-04-02", dict.fromkeys(NAMES, 100)))
    return shared_book


@pytest.mark.parametrize(
    ("query", "codes"),
    [
        ("きゃのん", "1001"),
        ("ｷﾔﾉﾝ", "1001"),
        ("sfpﾎｰﾙﾃﾞｨﾝｸﾞｽ", "1002"),
        ("ほ-るでぃんぐす　SFP", "1002"),
        ("見本", "130A 1001"),
        ("１３０ａ", "130A"),
        ("1002.T", "1002"),
        ("10010", "1001"),
        ("100", "1001 1002 2001"),
        ("%", "2001"),
        ("旧名", "2001"),
        ("新名", "2001"),
        ("未上場", "3001"),
        ("キヤノン SFP", ""),
        ("'; --", ""),
    ],
)
def test_a_stock_is_found_however_its_name_or_code_is_typed(ledger, query, codes):
    assert ledger.find_stocks(query)["code"] == codes.split()


def test_the_name_is_the_one_known_then(ledger):
    assert [(row["name"], row["former_names"]) for row in ledger.find_stocks("2001")] == [("新名", "100%_旧名")]
    then = ledger.imports()[0]["position"]
    assert ledger.find_stocks("2001", known_at=then)["name"] == ["100%_旧名"]
    assert ledger.find_stocks("未上場", known_at=then).rows == []


def test_an_empty_search_is_refused(ledger):
    with pytest.raises(InputError, match="nothing to search for"):
        ledger.find_stocks("　・")
