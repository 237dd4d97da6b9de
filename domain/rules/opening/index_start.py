"""Starts an index: sets its first members, and its first BMV from the opening level."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.aggregate.verdicts import Verdicts
from indexledger.domain.catalogue.definitions import Definition
from indexledger.domain.catalogue.indices import CATALOGUE
from indexledger.domain.catalogue.parts import RESTRUCTURING, SIZE, TOPIX, IndexRules, TopN
from indexledger.domain.catalogue.sectors import sector_code
from indexledger.domain.events import notices as n
from indexledger.domain.events.decisions import opening_key
from indexledger.domain.events.facts import ListRecorded
from indexledger.domain.events.records import Bmv, Membership, replace
from indexledger.domain.reviews.caps import cap_ratios
from indexledger.domain.reviews.figures import ranks
from indexledger.domain.rules.lists.holdings import open_index
from indexledger.domain.rules.membership.entries import eligible, enter, in_universe, leave, set_membership
from indexledger.domain.rules.membership.equal_weights import start_equal
from indexledger.domain.rules.morning.draft import Draft
from indexledger.domain.rules.morning.index_shares import IndexSet, index_shares, membership_in
from indexledger.domain.rules.morning.posting import post, regroup
from indexledger.domain.rules.morning.stock_codes import todays_code
from indexledger.domain.values.arithmetic import ONE, ZERO, as_bmv

from .market import OPENING

_LISTED = "open the ledger from securities with their `listed_shares`, or import a holdings file of this index itself"


class StartProblem(NamedTuple):
    """`fatal` if the index cannot start at all. Otherwise it starts without the stocks in question."""

    index_id: str
    cause: str
    remedy: str
    fatal: bool


def start_indices(
    new_draft: Callable[[], Draft], due: list[Definition]
) -> tuple[Draft, dict[str, Bmv], list[StartProblem]]:
    """Start those of the indices that can start at this close, and strike their first BMVs."""
    due, fatal = sorted(due, key=lambda d: (d.id not in CATALOGUE, d.id)), list[StartProblem]()
    while True:
        draft = new_draft()
        bmv, problems = _try_to_start(draft, due)
        failed = next((problem for problem in problems if problem.fatal), None)
        if failed is None:
            break
        due, fatal = [d for d in due if d.id != failed.index_id], [*fatal, failed]
    for problem in (*fatal, *problems):
        outcome = "so it does not start" if problem.fatal else "so it starts without them"
        draft.warn(
            "not_started" if problem.fatal else "left_out", f"{problem.cause}, {outcome}", index_id=problem.index_id
        )
    return draft, bmv, [*fatal, *problems]


def _try_to_start(draft: Draft, definitions: list[Definition]) -> tuple[dict[str, Bmv], list[StartProblem]]:
    family, problems = draft.family, []
    started = [*(family.indices.definitions[index] for index in family.started), *definitions]
    draft.index_set = IndexSet(started, family.indices.bmv)
    for definition in definitions:
        rules = definition.rules()
        source = _source(rules)
        if not (definition.members or _opening_file(draft, definition) or _is_known(draft, rules, definitions)):
            return {}, [
                StartProblem(
                    rules.id, f"the opening figures do not say who is in {source}", _remedy(draft, rules), True
                )
            ]
        problems += set_first_members(draft, definition, None)
        if implied := _lacking_listed_shares(draft, definition):
            cause = (
                f"{rules.id} is weighted by listed shares, but a holdings file gives none for {' '.join(implied[:10])}"
            )
            return {}, [StartProblem(rules.id, cause, _LISTED, True)]
        if draft.adjustments:
            row = draft.adjustments[0]
            cause = f"the `members` of {rules.id} would change {row.code} in {row.indices[0]}, which is already running"
            remedy = "start it without `members`, and make the changes with `include` and `exclude` notices"
            return {}, [StartProblem(rules.id, cause, remedy, True)]
    regroup(draft, IndexSet(started, [*family.indices.bmv, *(definition.id for definition in definitions)]))
    values: dict[str, Decimal] = {}
    for stock in draft.all_stocks():
        for holding in stock.holdings:
            for index in holding.indices:
                values[index] = values.get(index, ZERO) + holding.shares * draft.price(stock.code)
    _check_sectors(draft, [definition.rules() for definition in definitions])
    bmv = {}
    for definition in sorted(definitions, key=lambda d: d.id):
        base, value = definition.rules().base_value, values.get(definition.id)
        if not value:
            cause = f"{definition.id} has no constituents with a market value on {draft.day}"
            remedy = "check the securities' `segment`, `type`, `sector` and `member_of`, and that they have closes"
            known = next((problem for problem in problems if problem.index_id == definition.id), None)
            return {}, [known._replace(fatal=True) if known else StartProblem(definition.id, cause, remedy, True)]
        level = definition.level or base
        bmv[definition.id] = Bmv(
            as_bmv(value * base / level), as_bmv(value * base / (definition.total_return_level or level)), None
        )
    return bmv, problems


def _check_sectors(draft: Draft, starting: list[IndexRules]) -> None:
    drawn_on = [replace(rules, sectors=None) for rules in starting if rules.sectors is not None]
    codes = [
        stock.code
        for stock in draft.all_stocks()
        if not sector_code(stock.sector) and any(in_universe(draft, rules, stock) for rules in drawn_on)
    ]
    if codes:
        message = (
            f"{len(codes)} stock(s) have no sector, so no index can choose them by it: {' '.join(codes[:20])}. "
            "Import JPX's listed issues, or a sector_change for each"
        )
        draft.warn("no_sector", message)


def set_first_members(draft: Draft, definition: Definition, selected: Verdicts | None) -> list[StartProblem]:
    """`selected` is the first ranking as it was recorded, when only some stocks are being worked out again."""
    problems = _set_members(draft, definition, selected)
    if definition.weighting == "equal":
        start_equal(draft, definition.rules(), OPENING)
    return problems


def _set_members(draft: Draft, definition: Definition, selected: Verdicts | None) -> list[StartProblem]:
    rules, problems = definition.rules(), []
    if fact := _opening_file(draft, definition):
        open_index(draft, fact, OPENING)
        if fact.index_id == rules.id:
            return _without_a_price(draft, definition, rules)
    if rules.part_of:
        return _without_a_price(draft, definition, CATALOGUE[rules.part_of])
    if definition.members:
        members = {_member_or_heir(draft, rules, todays_code(draft, code, draft.day)) for code in definition.members}
        if absent := sorted(code for code in members if (stock := draft.find(code)) is None or stock.delisted):
            cause = f"{rules.id} lists {' '.join(absent)}, of which the ledger holds no shares on {draft.day}"
            problems.append(
                StartProblem(rules.id, cause, "add them to the securities file, or take them out of `members`", False)
            )
            members -= set(absent)
    else:
        members = _members(draft, rules, selected)
    for stock in () if rules.tiers else draft.all_stocks():
        if stock.code not in members:
            leave(draft, stock.code, [rules.id] if rules.id in stock.memberships else [], OPENING)
        elif rules.id not in stock.memberships:
            factor = dict(draft.history(stock.code).factors).get(rules.id, ONE)
            set_membership(draft, stock.code, rules.id, Membership(factor, ONE), OPENING)
    problems += _without_a_price(draft, definition, rules)
    if rules.cap and rules.id not in CATALOGUE:
        _set_first_caps(draft, rules, selected)
    return problems


def _member_or_heir(draft: Draft, rules: IndexRules, code: str) -> str:
    """A succession may come to light only after an index has started with the predecessor among its `members`."""
    if (heir := draft.standing_for(code)) != code:
        draft.warn("heir", f"{rules.id} lists {code}, so it takes its heir, {heir}", code=heir, index_id=rules.id)
        return heir
    return code


def _without_a_price(draft: Draft, definition: Definition, rules: IndexRules) -> list[StartProblem]:
    unpriced = _hold_back_unpriced(draft, rules, definition.rules())
    if not (unpriced and (definition.members or definition.id in CATALOGUE)):
        return []
    cause = f"{definition.id} starts on {draft.day}, but there is no price by then for {' '.join(unpriced[:20])}"
    remedy = "import a close for each constituent on the start day; if a code was mistyped, begin a new ledger"
    return [StartProblem(definition.id, cause, remedy, False)]


def _hold_back_unpriced(draft: Draft, rules: IndexRules, starting: IndexRules) -> list[str]:
    """A member that has no price enters after its first close."""
    unpriced, index = [], TOPIX if rules.tiers else rules.id
    for stock in draft.all_stocks():
        membership = membership_in(stock, starting)
        if membership and membership.factor and not (stock.unpriced or draft.price(stock.code)):
            unpriced.append(stock.code)
            post(draft, replace(stock, memberships={i: m for i, m in stock.memberships.items() if i != index}), OPENING)
            enter(draft, stock.code, index, OPENING, membership.phase, stock.tier if index == TOPIX else "")
    return unpriced


def _set_first_caps(draft: Draft, rules: IndexRules, selected: Verdicts | None) -> None:
    members = {stock.code: stock for stock in draft.all_stocks() if rules.id in stock.memberships}
    if selected is None:
        values = {
            code: index_shares(stock, rules.weighting, membership.phase) * draft.price(code)
            for code, stock in members.items()
            if (membership := membership_in(stock, rules))
        }
        ratios = cap_ratios(draft, rules, values)
    else:
        ratios = selected.caps
    for code in sorted(ratios.keys() & members.keys()):
        set_membership(
            draft, code, rules.id, Membership(members[code].memberships[rules.id].phase, ratios[code]), OPENING
        )


def _source(rules: IndexRules) -> str:
    """The index whose members must be known for this one to start."""
    return rules.within or rules.part_of or rules.id


def _is_known(draft: Draft, rules: IndexRules, starting: list[Definition]) -> bool:
    source = draft.index_set.all[_source(rules)]
    if any(one.id == source.id and (one.members or (one.by_holdings and one.id != rules.id)) for one in starting):
        return True
    if source.id not in CATALOGUE:
        return bool(source.universes)
    known = draft.family.indices.complete | {key.split()[1] for key in draft.scales if key.startswith("opening ")}
    return (SIZE if source.tiers else source.part_of or source.id) in known


def _remedy(draft: Draft, rules: IndexRules) -> str:
    source, file = (
        draft.index_set.all[_source(rules)],
        f"import a holdings file of it that is in force at the close of {draft.day}",
    )
    if source.mirrors and any(stock.implied for stock in draft.all_stocks()):
        return _LISTED
    if source.is_derived or source.mirrors:
        return f"name TOPIX's members or tiers in the securities' `member_of`, give JPX's weight file, or {file}"
    return f"list its `members`, name it in the opening securities' `member_of`, or {file}"


def _opening_file(draft: Draft, definition: Definition) -> ListRecorded | None:
    """The index's own, or else that of the index which it draws on, if nothing else has said who is in that."""
    family, rules = draft.family, definition.rules()
    source = draft.index_set.all[_source(rules)]
    for index in dict.fromkeys((rules.id, TOPIX if source.is_derived else source.id)):
        fact, opened_from = family.statements.opening_file(index, draft.day), family.timeline.opened_from
        if (
            fact is None
            or opening_key(index, fact.sort) in draft.scales
            or (index == TOPIX and TOPIX in family.opening_files)
        ):
            continue
        lacks_members = index not in family.indices.complete and (index in CATALOGUE or definition.by_holdings)
        is_own_start = index == rules.id and fact.is_of_its_close
        if index not in family.started and (
            is_own_start or index in opened_from or (lacks_members and not definition.members)
        ):
            return fact
    return None


def _lacking_listed_shares(draft: Draft, definition: Definition) -> list[str]:
    rules = definition.rules()
    if rules.weighting != "listed" or definition.by_holdings:
        return []
    return [stock.code for stock in draft.all_stocks() if stock.implied and membership_in(stock, rules)]


def _members(draft: Draft, rules: IndexRules, selected: Verdicts | None) -> set[str]:
    stocks = draft.all_stocks()
    if rules.id not in CATALOGUE:
        codes = {
            stock.code for stock in stocks if in_universe(draft, rules, stock) and eligible(draft, stock.code, rules)
        }
        if not isinstance(rules.selection, TopN):
            return codes
        if selected is not None:
            return codes & selected.outcomes.keys()
        values = {code: value for code in codes if (value := draft.stock(code).float_shares * draft.price(code))}
        return set(list(ranks(values))[: rules.selection.size])
    members = {stock.code for stock in stocks if membership_in(stock, rules)}
    universe = rules.universe(RESTRUCTURING)
    if universe and rules.universe(draft.day) is None and draft.calendar.after(draft.day) == RESTRUCTURING:
        # A segment index's base date is the eve of the restructuring, when no stock is in its segment yet.
        for stock in stocks:
            for notice in draft.awaited(stock.code):
                if not isinstance(notice, n.SegmentTransfer) or notice.date != RESTRUCTURING:
                    continue
                if universe.takes(notice.segment, stock.type) and not stock.delisted:
                    members.add(stock.code)
    return members
