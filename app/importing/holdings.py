"""Settles which index a holdings file is of, and whether it can be that index's."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from indexledger.adapters.readers.vendors.jpx import IssueList
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import TIERS, TOPIX
from indexledger.domain.events.facts import HOLDINGS, ListRecorded
from indexledger.domain.rules.morning.index_shares import shares_in
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.arithmetic import ONE, ZERO
from indexledger.domain.values.business_days import DAY

from .state import ImportState

_HALF = Decimal("0.5")


def with_indices(state: ImportState) -> list[IssueList]:
    """The import's lists, each holdings file with its index. One that cannot be given one is refused."""
    options, found, used = state.options.indices_by_fund(), [], set()
    for one in state.inputs.lists:
        if one.sort in HOLDINGS:
            option = one.fund if one.fund in options else "" if not one.index else None
            given = options.get(option, "") if option is not None else ""
            used |= {option} if given else set()
            if not one.index or (given and given != one.index):
                state.unnamed.add(one.source)
            if not (index := given or one.index or (TOPIX if one.sort == "weights" else "")):
                remedy = f"add --holdings-of {f'{one.fund}=' if one.fund else ''}INDEX, or a column `index`"
                state.add_problem(one.source, "it does not say which index it is of", remedy)
                continue
            if not (given or one.index):
                state.inputs.notes.append(f"{one.source.file} names no index, and is taken for TOPIX's weights")
            one = one._replace(index=index, digit=one.digit if given or one.index else None)
        found.append(one)
    named = {one.index for one in found}
    for fund, index in options.items():
        if fund not in used and index not in named:
            state.inputs.notes.append(f"--holdings-of {fund}{'=' * bool(fund)}{index} did nothing: no file needs it")
    return found


def start_of(state: ImportState, index: str) -> date | None:
    """The close at which the ledger first needs the index's members: its start, or that of one which draws on it."""
    days = []
    for definition in state.definitions.values():
        rules = definition.rules()
        source = CATALOGUE.get(rules.within or rules.part_of, rules)
        if index in (rules.id, source.id) or (index == TOPIX and (source.is_derived or source.mirrors)):
            days.append(definition.start)
    return min(days, default=None)


def close_before(state: ImportState, one: IssueList) -> date:
    """Index shares that are in force when their index starts are of that close. Other files act on their morning."""
    morning, start = state.calendar.roll(one.date), start_of(state, one.index)
    return start if one.sort == "index_shares" and start and morning <= start else state.calendar.before(morning)


def in_time_for_a_start(state: ImportState, lists: list[IssueList]) -> Iterator[IssueList]:
    """Leaves out the holdings files from before their index starts, but for the index shares that are then in force."""
    for one in lists:
        start = start_of(state, one.index) if one.sort in HOLDINGS else None
        if start is None or (one.sort, one.index) == ("weights", TOPIX):
            yield one
            continue
        later = (o for o in lists if (o.sort, o.index) == (one.sort, one.index) and one.date < o.date <= start)
        close = state.calendar.before(one.date + DAY) if one.sort == "weights" else close_before(state, one)
        if close < start or (one.sort == "index_shares" and any(later)):
            state.passed_over[f"holdings files of {one.index} from before its start on {start}"] += 1
        else:
            yield one


def is_partial(one: IssueList) -> bool:
    """Whether the weights miss 100% by more than their rounding explains."""
    return one.is_partial and abs(one.total_weight - 1) > (one.digit or ZERO) * len(one.issues) / 2


def holdings_fault(state: ImportState, one: IssueList, fact: ListRecorded, *, corrects: bool) -> tuple[str, str] | None:
    family, index = state.family, fact.index_id
    definition, start = state.definitions.get(index), start_of(state, index)
    rules = definition.rules() if definition else CATALOGUE.get(index)
    if rules is None:
        return f"unknown index {index}", "define it in a TOML file of indices; `indexledger indices` lists the ids"
    if rules.is_derived or rules.mirrors:
        parent = rules.part_of or TOPIX
        return f"{index} follows {parent} in this ledger", f"import the holdings of {parent}, or use `reconcile`"
    if start is None and index != TOPIX:
        return f"the ledger does not keep {index}", "import its definition with this file"
    if family.timeline.ends.get(index, date.max) <= (fact.dated or fact.date):
        return f"{index} ended on {family.timeline.ends[index]}", "leave this file out"
    opens = fact.date == start and index not in family.indices.complete
    if (one.sort, index) == ("weights", TOPIX):
        latest = family.statements.latest_weights or fact.date
        if not (family.start or family.statements.securities) and latest >= fact.date:
            return None
        if corrects and family.statements.from_weights and fact.date == family.start:
            return None
        newest = max(opening_day(family) or fact.date, date.min if state.options.what_if else latest)
        if not corrects and not is_partial(one) and fact.date < newest:
            return f"the ledger already has figures newer than {fact.date}", "use `reconcile` to compare with it"
    if is_partial(one) and not opens:
        return f"its weights add up to {one.total_weight:.2%}, so it would remove constituents", "import the whole file"
    if family.start and index == TOPIX and TOPIX not in family.indices.complete and (start or date.max) > fact.date:
        return (
            "this ledger does not hold TOPIX's members",
            "start `topix` on this file's date, or open a new ledger from it",
        )
    return _is_anothers(state, one, fact) if one.source in state.unnamed else None


def _is_anothers(state: ImportState, one: IssueList, fact: ListRecorded) -> tuple[str, str] | None:
    was, now, day = _weights_before(state, fact), _weights(state, fact), fact.dated or fact.date
    members = Decimal(len(was.keys() - now.keys())) / max(len(was), 1)
    both_priced = any(was.values()) and any(now.values())
    weight = sum((max(own - now.get(code, ZERO), ZERO) for code, own in was.items()), ZERO) if both_priced else ZERO
    if max(members, weight) <= _HALF:
        return None
    if accepted := state.accepted & {(fact.index_id, day), (fact.index_id, one.date)}:
        state.accepted -= accepted
        return None
    cause = (
        f"it does not name its index, and would replace {members:.0%} of the members of {fact.index_id} and "
        f"{weight:.0%} of its weight, so it is probably another index's"
    )
    return cause, f"give its own index with --holdings-of; or, if it is right, add --accept {fact.index_id}:{day}"


def _weights(state: ImportState, fact: ListRecorded) -> dict[str, Decimal]:
    price = state.family.prices.price
    return _shares_of_one(
        {one.code: one.weight or (one.shares or ZERO) * (one.close or price(one.code)) for one in fact.issues}
    )


def _weights_before(state: ImportState, fact: ListRecorded) -> dict[str, Decimal]:
    """By the index's last file that is still to act, or else as the ledger holds it; or will, if it has yet to open."""
    family, index = state.family, fact.index_id
    earlier = [
        one
        for one in family.statements.lists
        if one.index_id == index and one.date <= fact.date and one.name != fact.name
    ]
    if earlier:
        return _weights(state, max(earlier, key=lambda one: one.date))
    definition = state.definitions.get(index)
    rules = definition.rules() if definition else CATALOGUE[index]
    held = ((stock, shares_in(stock, rules)) for stock in family.stocks.values())
    values = {s.code: s.unpriced or shares * family.prices.price(s.code) for s, shares in held if shares is not None}
    securities = (one.security for one in family.statements.securities.values())
    named = (
        one.code for one in securities if index in one.member_of or (index == TOPIX and set(one.member_of) & set(TIERS))
    )
    return _shares_of_one(values or dict.fromkeys(named, ZERO))


def _shares_of_one(values: dict[str, Decimal]) -> dict[str, Decimal]:
    total = sum(values.values(), ZERO) or ONE
    return {code: value / total for code, value in values.items()}
