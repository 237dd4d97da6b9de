"""A day's BMV step, written out so that a person can redo it on a calculator."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from indexledger.domain.values.arithmetic import exact, grouped, rounded

from .labels import label


def _figure(value: Decimal) -> str:
    return grouped(rounded(value, 4))


def _term(value: Decimal) -> str:
    return f" {'-' if value < 0 else '+'} {_figure(value.copy_abs())}"


@exact
def worked_step(step: Mapping[str, Any], language: str = "en") -> list[str]:
    def words(key: str, **fields: str) -> str:
        return label("formula", key, language, **fields)

    previous, lines = step["previous_market_value"], []
    if previous is None:
        lines += [words("opening"), ""]
    elif not previous or not step["bmv"]:
        lines += [words("empty"), ""]
    elif not step["adjustments"]:
        lines += [words("unchanged", bmv=_figure(step["bmv"])), ""]
    else:
        whole, amounts = _figure(previous), _term(step["amount"])
        lines += [
            words("bmv"),
            f"        = {_figure(step['old_bmv'])} x ({whole}{amounts}) / {whole}",
            f"        = {_figure(step['bmv'])}",
            "",
            words("total_return_bmv"),
            f"        = {_figure(step['old_total_return_bmv'])} x ({whole}{amounts}"
            f"{_term(step['dividend'].copy_negate()) if step['dividend'] else ' - 0'}) / {whole}",
            f"        = {_figure(step['total_return_bmv'])}",
            "",
        ]
        if step.get("from_files"):
            for origin in ("from_files", "from_notices", "from_rules"):
                change = step["old_bmv"] * step[origin] / previous
                lines.append(words(origin, amount=_figure(step[origin]), change=_figure(change)))
            lines.append("")
    if step["bmv"]:
        value, base = _figure(step["market_value"]), _figure(step["base_value"])
        lines += [
            f"{words(level)} = {value} / {_figure(step[bmv])} x {base} = {step[level]:,}"
            for level, bmv in (("level", "bmv"), ("total_return", "total_return_bmv"))
        ]
    return lines
