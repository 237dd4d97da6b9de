"""The last check of a whole `verify`: every holding is the restated view's, or differs for a cause that is found."""

from decimal import Decimal

from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.values.arithmetic import grouped
from indexledger.restating.holdings import UNEXPLAINED, apart_from

from .derivation import Derivation

_MOST_NAMED = 5


def second_opinion(derivation: Derivation, restated: IndexFamily) -> tuple[str, bool]:
    """What was found, and whether it passes."""
    found = apart_from(derivation.family, derivation.archive, restated)
    wrong = {one.code: one for one in reversed(found) if not one.is_explained}
    if not wrong:
        codes = {one.code for one in found}
        but = f", but for {len(codes):,} stock(s) that await a correction or that a recorded decision keeps apart"
        return f"holdings: the same as in the restated view{but if codes else ''}", True
    named = [wrong[code] for code in sorted(wrong)[:_MOST_NAMED]]
    cases = "; ".join(
        f"{one.code} has {_text(one.published)} in {one.index_id}, and {_text(one.restated)} restated" for one in named
    )
    remedy = f"See `constituents {named[0].index_id} --compare-restated`, and report this as a fault"
    return f"holdings: {len(wrong):,} stock(s) differ from the restated view, {UNEXPLAINED}: {cases}. {remedy}", False


def _text(shares: Decimal | None) -> str:
    return "no place" if shares is None else f"{grouped(shares)} index shares"
