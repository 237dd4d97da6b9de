"""Brings an event that an earlier release stored up to this release's schema."""

from collections.abc import Callable
from typing import Any

Data = dict[str, Any]

_DECISIONS = ("market.opened", "index.started", "day.opened", "phasing.decided", "review.decided")
_MAY_BE_ABSENT = (
    "stocks",
    "reference_prices",
    "plans",
    "dossiers",
    "dividends",
    "tradable",
    "renamed",
    "roles",
    "settled",
)


def _decision_2(data: Data) -> Data:
    """Version 2 names its edition, leaves out empty fields, and no longer keeps what it would take to undo a notice."""
    for plan in (plan for plans in data["plans"].values() for plan in plans):
        del plan["cause"]["origin"]
    for decision in (decision for decisions in data["tradable"].values() for decision in decisions):
        del decision["origin"]
    for code, old in data["dossiers"].items():
        data["dossiers"][code] = {
            "splits": [{"ex_date": split["ex_date"], "ratio": split["ratio"]} for split in old["splits"]],
            "when_issued": list(old["when_issued"].values()),
            "transferred": old["transferred"],
            "lifted": old["lifted"],
        }
    return {"date": data["date"], "edition": 1} | {k: v for k, v in data.items() if v or k not in _MAY_BE_ABSENT}


def _with_more_fields(data: Data) -> Data:
    """The version only adds fields that may be absent. Its number tells an earlier release to upgrade."""
    return data


# A topic's schema version is 1 plus its number of upcasters. Each takes `data` one version on.
UPCASTERS: dict[str, list[Callable[[Data], Data]]] = {
    **{topic: [_decision_2, _with_more_fields] for topic in _DECISIONS},
    "list.recorded": [_with_more_fields],
    "import.finished": [lambda data: data | {"release": "0.1.0", "edition": 1}],
}
