"""The headings of a table of shares. They hold only there: in a table of prices, 数量 is the volume."""

from collections.abc import Collection, Mapping

from .figure_headings import bare, name_and_unit, spellings

_VOLUMES = "quantity qty 数量"
_AS_OF = "基準日 asof asofdate fundholdingsasof holdingsasof"
KNOWN = spellings(
    {
        "date": f"日付け funddate {_AS_OF}",
        "code": "ティッカー issuerticker",
        "name": "銘柄 securityname",
        "index": "indexname indexcode 指数コード",
        "fund": "etfcode etfコード",
        "shares": f"{_VOLUMES} sharesheld sharesamount noofshares numberofshares holding 保有株数 保有株式数 保有数量",
        "price": "stockprice 評価単価",
        "isin": "isinコード",
        "exchange": "取引所",
        "currency": "通貨",
        "market_currency": "",
        "asset_class": "資産クラス",
    }
)


def holding_columns(cells: list[str], given: Mapping[int, str]) -> tuple[dict[str, int], list[str]]:
    """Each column's place, and the names that several columns have. `given` holds those that the user named."""
    columns: dict[str, int] = {}
    repeated = []
    for at, cell in enumerate(cells):
        name = given.get(at) or name_and_unit(cell, KNOWN)[0]
        # An index often comes with both its code and its name.
        if name and (at in given or name not in given.values()) and columns.setdefault(name, at) != at:
            repeated += [name] * (name != "index")
    return columns, repeated


def is_fund_layout(columns: Collection[str]) -> bool:
    return "fund" in columns or "asset_class" in columns or ("exchange" in columns and "currency" in columns)


def may_be_volume(heading: str) -> bool:
    return bare(heading) in _VOLUMES.split()


def is_as_of(label: str) -> bool:
    """Whether a date so labelled is the close that a fund's prices are of."""
    return bare(label) in _AS_OF.split()
