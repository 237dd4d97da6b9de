"""What J-Quants' adjustment factors tell: the splits that --take-splits records, and rights that lack a notice."""

from indexledger.adapters.readers.cells import parse_ratio
from indexledger.adapters.readers.vendors.jquants_factors import Factor
from indexledger.domain.events import notices as n
from indexledger.domain.events.decisions import DayOpened
from indexledger.domain.events.remarks import WarningRaised, warning
from indexledger.domain.values.arithmetic import plain, rounded
from indexledger.domain.values.ratios import ratio_text

from .corrections import free_id
from .later_splits import SAME_ACTION, SAME_SPLIT
from .standing_notices import Fields, StandingNotices, stands
from .state import JQUANTS_PREFIX, ImportState

_MOVE_THE_PRICE = ("split", "paid_allotment", "rights_offering", "spin_off")


def take_splits(state: ImportState) -> None:
    """Call it once the opening figures are recorded."""
    stage = state.inputs.prices
    if not (stage.with_factors or stage.ex_rows):
        state.inputs.notes.append("--take-splits did nothing: no table of prices has J-Quants' adjustment factors")
        return
    told, unmarked = StandingNotices(state, _MOVE_THE_PRICE), []
    distinct = {factor[:3]: factor for factors in stage.ex_rows.values() for factor in factors}
    for _, factor in sorted(distinct.items()):
        name = f"{JQUANTS_PREFIX}split-{factor.code}-{factor.date}"
        is_recorded = state.archive.find_position(f"notice {name}") is not None
        if not stands(state, name):
            why = "whose splits have since been revised or withdrawn"
        else:
            why = "" if is_recorded else _why_not(state, factor, told)
        if why:
            state.passed_over[f"adjustment factors {why}"] += 1
            continue
        fields, source = {"id": name, "kind": "split", "code": factor.code, "date": factor.date}, factor.source
        state.inputs.add_notice(fields | {"ratio": parse_ratio(ratio_text(factor.ratio))}, source, source.row)
        if factor.mark is None and not is_recorded:
            unmarked.append(name)
    if unmarked:
        state.inputs.notes.append(
            f"{len(unmarked):,} adjustment factor(s) have no ExRT, and are taken to be splits as their ratios are "
            f"plain; withdraw any that is a rights issue: {' '.join(unmarked[:8])}{' ...' * (len(unmarked) > 8)}"
        )


def _why_not(state: ImportState, factor: Factor, told: StandingNotices) -> str:
    if not state.is_known(factor.code) and not state.options.allow_unknown:
        return "of stocks that the ledger does not hold; --allow-unknown keeps their splits"
    if state.family.start and factor.date <= state.family.start:
        return "from before the opening"
    if not (factor.is_marked_as_split or (factor.mark is None and factor.is_plain)):
        return "that are of rights, or not clearly of a split"
    notices = [fields for fields in told.naming(factor.code) if fields.get("code") == factor.code]
    for fields in sorted(notices, key=lambda fields: abs(fields["date"] - factor.date)):
        is_split = fields["kind"] == "split"
        near = SAME_SPLIT if _has_ratio(fields, factor) else SAME_ACTION
        if is_split and abs(fields["date"] - factor.date) <= near and not _is_of_another_day(state, factor, fields):
            _compare(state, factor, fields)
            return "whose splits another notice already gives"
        if not is_split and fields["date"] == factor.date and not (factor.is_marked_as_split and factor.is_plain):
            return "that a notice of rights or of a spin-off may explain"
    return ""


def _has_ratio(notice: Fields, factor: Factor) -> bool:
    return bool(abs((notice.get("ratio") or 0) * factor.figure - 1) * 1000 < 1)


def _is_of_another_day(state: ImportState, factor: Factor, notice: Fields) -> bool:
    """Whether J-Quants itself gives the stock a factor on the notice's day, so that there are two splits."""
    day = state.calendar.roll(notice["date"])
    is_given = any(one.code == factor.code for one in state.inputs.prices.ex_rows.get(day, ()))
    return day != factor.date and (is_given or notice["id"].startswith(JQUANTS_PREFIX))


def _compare(state: ImportState, factor: Factor, twin: Fields) -> None:
    code, day, ratio, given = factor.code, factor.date, ratio_text(factor.ratio), twin.get("ratio")
    is_same_day = state.calendar.roll(twin["date"]) == day
    if not given or (is_same_day and _has_ratio(twin, factor)):
        return
    if not is_same_day:  # the check of factors would ask for a second notice of this split
        state.inputs.prices.factors.get(day, {}).pop(code, None)
    row = f"{free_id(state, f'revised-split-{code}-{day}')},split,{code},{day},{ratio},{twin['id']}"
    message = (
        f"J-Quants gives {code} a split of {ratio} on {day}, but {twin['id']} gives {plain(rounded(given, 6))} on "
        f"{twin['date']}, and only that counts. If J-Quants is right, import this notice with it "
        f"(id,kind,code,date,ratio,revises): {row}"
    )
    state.calculator.emit(warning(day, "action_differs", message, code=code), factor.source)


def with_rights_told(
    state: ImportState, opened: DayOpened, found: list[WarningRaised | None]
) -> list[WarningRaised | None]:
    """A day's warnings. The price checks take a fall for a split, whose notice would leave rights' shares wrong."""
    rights = {one.code: one for one in state.inputs.prices.ex_rows.get(opened.date, ()) if one.is_rights}
    for code, factor in sorted(rights.items()):
        stock = state.family.stocks.get(code)
        if stock is None or stock.delisted:
            continue
        has = f"{code} has an adjustment factor of {plain(rounded(factor.figure, 6))} for a rights issue (ExRT 3)"
        if not (notice := _rights_notice(state, opened, code)):
            message = (
                f"{has}, but no notice of rights acts today. Import its rights_offering or paid_allotment, dated "
                f"{opened.date}, with the `ratio` of new shares and their `price`; the factor gives neither"
            )
        elif any(one and (one.kind, one.code) == ("adjustment_factor", code) for one in found):
            message = f"{has}, which today's notices do not give; check the ratio and the price of {notice}"
        else:
            continue
        guesses = ("adjustment_factor", "price_limit")
        found = [one for one in found if one and not (one.code == code and one.kind in guesses)]
        found.append(warning(opened.date, "adjustment_factor", message, code=code))
    return found


def _rights_notice(state: ImportState, opened: DayOpened, code: str) -> str | None:
    acted = (name for name, outcome in opened.settled.items() if outcome == "acted")
    notices = (state.archive.find_notice(f"notice {name}") for name in acted)
    return next((one.id for one in notices if isinstance(one, n.Rights) and one.code == code), None)
