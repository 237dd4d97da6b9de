"""The series into which the overview groups the indices, and the indices' Japanese names."""

import re

from flask import g

from indexledger.domain.catalogue.names import JAPANESE

from .language import current

# In the overview's order. A catalogue index that none of these names is a market index.
SERIES = {
    "topix": "topix|ex-topix",
    "new_index": "core30|large70|topix100|mid400|topix500|small|topix1000|small500|microcap",
    "size": "(large|medium|small)-cap",
    "market": "",
    "composite": ".+-composite",
    "sector": "sector-.+",
    "topix17": "topix17-.+",
    "own": "",
}


def series_of(index: str, *, own: bool) -> str:
    return "own" if own else next((name for name, ids in SERIES.items() if re.fullmatch(ids, index)), "market")


def index_name(index: str) -> str:
    """The ledger's name for a kept index, or JPX's Japanese one."""
    return str((JAPANESE.get(index) if current() == "ja" else None) or g.kept[index])
