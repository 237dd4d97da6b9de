"""A user's own index: the largest stocks of a universe, with a buffer for members."""

from indexledger.domain.aggregate.verdicts import IN, OUT
from indexledger.domain.catalogue.parts import IndexRules, TopN
from indexledger.domain.events.records import Boundary, Scope
from indexledger.domain.rules.membership.entries import eligible, in_universe
from indexledger.domain.rules.morning.draft import Draft

from .caps import review_cap
from .figures import Figures, MissingDataError, ranks
from .outcome import ReviewDraft


def _ranked(draft: Draft, rules: IndexRules, base: Figures) -> dict[str, int]:
    codes = [
        code
        for code, stock in base.stocks.items()
        if in_universe(draft, rules, stock)
        and in_universe(draft, rules, draft.stock(code))
        and eligible(draft, code, rules)
    ]
    return ranks({code: value for code in codes if (value := base.value(code))})


def review_top(outcome: ReviewDraft, rules: IndexRules, top: TopN, base: Figures) -> None:
    draft = outcome.draft
    by_float = _ranked(draft, rules, base)
    if not by_float:
        raise MissingDataError("the ledger holds no stock of its universe")
    members = {stock.code for stock in draft.all_stocks() if rules.id in stock.memberships}
    staying = [code for code, rank in by_float.items() if code in members and rank <= top.buffer][: top.size]
    taken = dict.fromkeys(staying, f"a member, within the buffer of {top.buffer}")
    for code in by_float:
        if len(taken) < top.size:
            taken.setdefault(code, "filled a place, as the next largest")
    boundaries = Boundary("float", top.size, "size"), Boundary("float", top.buffer, "buffer")
    outcome.scopes = (Scope(rules.id, (IN,), 1, boundaries),)
    for code in [*by_float, *sorted((members & base.stocks.keys()) - by_float.keys())]:
        member = code in members
        why_not = (
            "out of the universe"
            if code not in by_float
            else "members within the buffer and larger stocks took every place"
        )
        before, after = IN if member else OUT, IN if code in taken else OUT
        outcome.add(code, base.value(code), by_float.get(code), before, after, taken.get(code, why_not))
    if rules.cap:
        review_cap(outcome, rules, base, taken)
