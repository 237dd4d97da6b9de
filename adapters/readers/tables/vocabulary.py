"""The names that columns, segments, tiers and kinds go by in users' files."""

import re

from indexledger.adapters.readers.cells import parse_word, tidy
from indexledger.adapters.readers.vendors import kabu_plus, yahoo
from indexledger.domain.catalogue.parts import SEGMENTS, TIERS

from .units import without_unit

# Spellings are compared in lower case, without spaces, punctuation or a unit in brackets.
_COLUMNS = {
    "date": "日付 年月日 取引日 日時 day tradedate tradingdate datetime timestamp asof",
    "code": "コード 銘柄コード 証券コード localcode ticker symbol stockcode securitycode securitiescode",
    "name": "銘柄名 名称 会社名 銘柄名称 companyname coname issue issuename issuesjapanese",
    "close": "終値 c closingprice closeprice",
    "adjusted_close": "調整後終値 終値調整 終値調整値 adjclose adjustmentclose adjc",
    "quote": "気配 気配値 特別気配",
    "traded_value": "売買代金 turnovervalue va turnover tradingvalue",
    "adjustment_factor": "adjfactor 調整係数",
    "ex_rights": "exrt",
    "segment": "市場 市場区分 市場商品区分 market marketsegment sectionproducts marketcodename mktnm",
    "market_code": "mkt",
    "product_category": "prodcat 商品区分コード",
    "type": "種類 種別 銘柄種別",
    "listed_shares": "上場株式数 指数用上場株式数",
    "index_shares": "sharesforindex numberofsharesforindex 指数用株式数",
    "fixed_shares": "固定株数 固定株式数",
    "ffw": "浮動株比率 freefloatweight freefloat",
    "liquidity": "流動性係数 liquidityfactor",
    "transition_factor": "移行係数",
    "member_of": "採用指数 構成指数 所属指数",
    "sector": "業種 33業種区分 sector33codename s33nm 33sectorname",
    "sector_code": "33業種コード sector33code s33",
    "weight": "topixに占める個別銘柄のウエイト topixに占める個別銘柄のウェイト ウエイト ウェイト componentweight",
    "tier": "ニューインデックス区分 規模区分 scalecategory scalecat newindexseriescode sizenewindexseries",
    "id": "通知番号 通知id noticeid",
    "announced": "公表日 発表日 開示日 announcementdate pubdate",
    "kind": "区分 事由 通知種別 種別区分",
    "shares": "株式数 株数",
    "ratio": "比率 分割比率",
    "price": "価格 払込価格 株価",
    "amount": "金額 配当金 配当額 配当",
    "other": "相手銘柄 相手コード",
    "index": "指数 indexid 指数名",
    "phases": "段階数",
    "until": "終了日",
    "revises": "訂正対象",
    "effective": "適用日 修正日",
    "note": "備考 メモ notes",
    "change": "異動 異動区分 変更区分",
    "added": "",
    "removed": "",
    "reduced": "",
    "level": "指数値 indexlevel",
    "total_return": "配当込み指数",
    "ex_date": "権利落日",
    "delisting_date": "上場廃止日 dateofdelisting",
    "delisting_reason": "上場廃止理由 reasonfordelisting reasonsfordelisting",
    # J-Quants' dividend reports, as v1 and v2 spell them
    "reference": "referencenumber refno",
    "revised_reference": "careferencenumber carefno",
    "status": "statuscode statcode",
    "forecast": "forecastresultcode frcode",
    "dividend_rate": "grossdividendrate divrate",
    "announced_time": "announcementtime pubtime",
}
_SPELLINGS = {
    spelling: column
    for headings in (_COLUMNS, kabu_plus.HEADINGS, yahoo.HEADINGS)
    for column, others in headings.items()
    for spelling in (column.replace("_", ""), *others.split())
}

_SEGMENTS = {
    "first": "一部 1st 0101",
    "second": "二部 2nd 0102",
    "mothers": "マザーズ 0104",
    "jasdaq": "ジャスダック 0106 0107",
    "prime": "プライム 0111",
    "standard": "スタンダード 0112",
    "growth": "グロース 0113",
}
_TYPES = {
    "普通株式": "common",
    "内国株式": "common",
    "外国株式": "foreign",
    "種類株式": "class",
    "優先出資証券": "preferred_equity",
}
# J-Quants' ProdCat
_CATEGORIES = {
    "011": "common",
    "012": "preferred_equity",
    "013": "reit",
    "014": "etf",
    "021": "foreign",
    "022": "reit",
    "023": "etf",
    "024": "foreign",
}
_KINDS = {
    "株式分割": "split",
    "株式併合": "split",
    "reverse_split": "split",
    "配当": "dividend",
    "公募増資": "public_offering",
    "第三者割当増資": "third_party_allotment",
    "自己株式消却": "treasury_cancellation",
    "新規上場": "listing",
    "上場廃止": "delisting",
    "市場変更": "segment_transfer",
    "合併": "merger",
    "業種変更": "sector_change",
}
CHANGES = {
    "added": "add added addition 追加 採用",
    "removed": "remove removed removal delete deleted deletion 除外",
    "reduced": "reduce reduced reduction 低減 段階的低減",
}
_TIERS = {tier: tier for tier in TIERS} | {"small1": "small500", "small2": "microcap"}


def column_named(heading: str) -> str | None:
    return _SPELLINGS.get(re.sub(r"[\W_]", "", without_unit(heading)))


def segment_named(text: str) -> str:
    """Empty for a market that no index draws on, such as TOKYO PRO Market."""
    text = tidy(text).lower()
    text = text.zfill(4) if text.isdigit() else text
    return next((s for s in SEGMENTS if any(word in text for word in (s, *_SEGMENTS[s].split()))), "")


def parse_segment(text: str) -> str:
    if segment := segment_named(text):
        return segment
    raise ValueError(f"{text!r} is not one of {', '.join(SEGMENTS)}")


def parse_type(text: str) -> str:
    return _TYPES.get(tidy(text), parse_word(text))


def parse_kind(text: str) -> str:
    return _KINDS.get(parse_word(text), parse_word(text))


def change_named(text: str) -> str | None:
    """What a review's result does to a stock."""
    return next((change for change, words in CHANGES.items() if parse_word(text) in words.split()), None)


def parse_tier(text: str) -> str:
    if tier := _TIERS.get(re.sub(r"topix|[\W_]", "", tidy(text).lower())):
        return tier
    raise ValueError(f"{text!r} is not a size class such as TOPIX Core30 or TOPIX Small 1")


def parse_category(text: str) -> str:
    if kind := _CATEGORIES.get(tidy(text).removesuffix(".0").zfill(3)):
        return kind
    raise ValueError(f"{text!r} is not one of J-Quants' product categories, {', '.join(_CATEGORIES)}")


def listed_type(code: str, name: str, market: str, category: str = "common") -> str:
    """In JPX's lists the market's name and the code imply the type. J-Quants' category counts class shares common."""
    if category != "common":
        return category
    market = tidy(market).lower()
    if len(code) == 5:
        return "bond_like" if "社債型" in name else "class"
    marks = {"外国": "foreign", "foreign": "foreign", "etf": "etf", "reit": "reit", "出資証券": "preferred_equity"}
    return next((kind for mark, kind in marks.items() if mark in market), "common")
