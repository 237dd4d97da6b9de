"""The indices' Japanese names, and the other ways in which JPX and vendors spell them."""

import re

from .sectors import GROUPS, SECTORS, bare_name

# An index that is not here has the same name in both languages.
JAPANESE = {
    "growth250": "東証グロース市場250指数",
    "large-cap": "大型株指数",
    "medium-cap": "中型株指数",
    "small-cap": "小型株指数",
    "topix-composite": "TOPIXコンポジット",
    "second-composite": "東証第二部コンポジット指数",
    "mothers-composite": "東証マザーズコンポジット指数",
    "prime": "東証プライム市場指数",
    "standard": "東証スタンダード市場指数",
    "growth": "東証グロース市場指数",
    "prime-composite": "東証プライム市場コンポジット指数",
    "ex-first-section": "旧東証市場第一部指数",
    "ex-topix": "旧東証株価指数",
    "second-section": "東証第二部株価指数",
    "jasdaq": "JASDAQ INDEX",
    "standard-top20": "東証スタンダード市場TOP20指数",
    "growth-core": "東証グロース市場Core指数",
    "mothers-core": "東証マザーズCore指数",
}
JAPANESE |= {f"sector-{code}": sector.name for code, sector in SECTORS.items()}
JAPANESE |= {f"topix17-{group}": f"TOPIX-17 {name}" for group, (name, _) in GROUPS.items()}

_OTHERS = {
    "topix": ("東証株価指数", "TOPIX (東証株価指数)", "東証株価指数 (TOPIX)", "Tokyo Stock Price Index"),
    "growth250": ("東証マザーズ指数", "東証グロース250", "TSE Growth Market 250 Index", "TSE Mothers Index"),
    "growth-core": ("東証グロース・コア",),
    **{f"{size}-cap": (f"{size}-cap stocks",) for size in ("large", "medium", "small")},
    **{f"sector-{code}": (one.english, f"東証業種別 {one.name}") for code, one in SECTORS.items()},
}
_SUFFIX = re.compile("(株価指数|株指数|指数|index)$")
_TOTAL_RETURN = re.compile("^配当込み?|配当込み?(指数)?$|totalreturn(index)?$")


def spellings_of(index: str, english: str) -> set[str]:
    """As bare names, with and without the word for "index"."""
    names = {bare_name(name) for name in (english, JAPANESE.get(index, english), *_OTHERS.get(index, ()))}
    names |= {name.replace("tse", "tokyostockexchange", 1) for name in names if name.startswith("tse")}
    stems = {_SUFFIX.sub("", name) for name in names} - {"東証", "旧東証"}
    return names | stems | {f"{stem}指数" for stem in stems}


def without_total_return(text: str) -> str | None:
    """The bare name of the price index, if `text` is named as a total return series."""
    name, found = _TOTAL_RETURN.subn("", bare_name(text), 1)
    return name if found else None
