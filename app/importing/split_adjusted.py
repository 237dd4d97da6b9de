"""--split-adjusted: turns Yahoo's downloads into closes as traded, and notices of their splits and dividends."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise

import numpy as np

from indexledger.adapters.readers.cells import parse_ratio
from indexledger.adapters.readers.tables.staging import PriceRows
from indexledger.adapters.readers.vendors import yahoo
from indexledger.domain.events.log_entry import Source
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.morning.price_checks import is_off_tick
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.arithmetic import from_units, plain
from indexledger.domain.values.codes import code_key, key_code
from indexledger.domain.values.columns import NONE, Ints
from indexledger.domain.values.ratios import ratio_text

from .corrections import free_id
from .later_splits import SAME_ACTION, SAME_SPLIT, Splits, dividing_splits, merged
from .repeated_splits import RepeatedSplits
from .split_day_dividends import Reading, judge
from .standing_notices import Fields, latest_versions, stands
from .state import YAHOO_PREFIX, ImportState

_ENOUGH_CLOSES = 5  # this many different closes do not all fall on a tick by chance
_ROUNDING = Decimal("0.001")
_KINDS = ("split", "dividend", "dividend_final")
_FIGURE = {"split": "ratio", "dividend": "amount"}


def _agree(figure: Decimal, other: Decimal | None) -> bool:
    """Downloads from before and after a split round a figure differently."""
    return other is not None and abs(figure - other) <= other * _ROUNDING


def _by_day(days: Ints, closes: Ints) -> dict[date, int]:
    return {
        date.fromordinal(day): close for day, close in zip(days.tolist(), closes.tolist(), strict=True) if close > 0
    }


class SplitAdjusted:
    """A download is undone by its own splits, and by later ones only if its closes show that it was made after them."""

    def __init__(self, state: ImportState) -> None:
        self._state, self._stage, self._calendar = state, state.inputs.prices, state.calculator.calendar()
        self._downloads = self._stage.downloads
        self._given: dict[str, list[Fields]] = defaultdict(list)  # this import's own splits and dividends, by stock
        self._dated = {one.file: {action[:3] for action in one.actions} for one in self._downloads}
        self._repeats = RepeatedSplits(state)
        self._squeezed = {a.code: a.date for one in self._downloads for a in one.actions if a.is_squeeze_out}
        self._spans: dict[tuple[int, str], tuple[date, date]] = {}  # by file and stock
        self._later: dict[tuple[int, str], Splits] = {}  # splits after a file's last day that divide it
        self._traded: dict[str, dict[date, int]] = defaultdict(dict)  # undone closes of the stocks that split
        self._unsettled: list[tuple[date, str, date, Source]] = []  # last day, stock, later split
        self._told: dict[str, list[Fields]] = {}
        self._listed: dict[str, Splits] = defaultdict(dict)  # by tables of splits alone
        self._shown: dict[str, Splits] = defaultdict(dict)  # by any download
        self._last_day: dict[str, date] = {}
        self._doubtful: list[tuple[date, Source, str]] = []
        self._has_other_splits = False

    def undo(self) -> None:
        """Call it before anything reads the prices."""
        if self._state.options.split_adjusted and not self._downloads:
            self._state.inputs.notes.append("--split-adjusted did nothing: no table has closes that could be adjusted")
        for notices in self._state.inputs.notices.values() if self._downloads else ():
            for fields in (row.fields() for row in notices):
                if fields["kind"] in _KINDS and "date" in fields:
                    self._given[fields.get("code", "")].append(fields)
        self._repeats.drop(self._told_splits)
        for download in self._downloads:
            for code, splits in self._own_splits(download).items():
                self._shown[code] = merged(self._shown[code], splits)
                self._listed[code] |= {} if download.has_closes else splits
        # The latest first, since its closes show what divides the one before.
        for download in sorted(self._downloads, key=lambda one: -self._stage.last_held.get(one.file, 0)):
            days, rows = self._stage.held(download.file)
            own, order = self._own_splits(download), np.argsort(rows["key"], kind="stable")
            days, rows = days[order], rows[order]
            edges = np.flatnonzero(np.diff(rows["key"], prepend=-1, append=-1)).tolist()
            for first, end in pairwise(edges):
                self._undo_stock(download, own, days[first:end], rows[first:end])
            self._stage.add_rows(days, rows)

    def _own_splits(self, download: yahoo.Download) -> dict[str, Splits]:
        splits: dict[str, Splits] = defaultdict(dict)
        for action in download.actions:
            if action.kind == "split":
                splits[action.code][self._calendar.roll(action.date)] = action.ratio
        return splits

    def _told_splits(self, code: str) -> Splits:
        return {
            self._calendar.roll(fields["date"]): yahoo.exact_ratio(fields["ratio"])
            for fields in self._notices_of(code)
            if fields["kind"] == "split" and fields.get("ratio", 0) > 0 and stands(self._state, fields["id"])
        }

    def _known_splits(self, code: str) -> Splits:
        return merged(self._told_splits(code), self._shown[code])

    def _other_splits(self, code: str, last: date) -> Splits:
        """For a download that does not give them: it was made after its last day, but perhaps not long after."""
        known = {day: ratio for day, ratio in self._known_splits(code).items() if day <= last}
        return known | self._listed[code]

    def _later_splits(self, download: yahoo.Download, code: str, days: Ints, closes: Ints, splits: Splits) -> Splits:
        """The splits after the download's last day that divide it too, as in a long download cut into years."""
        known, (first, last) = merged(self._known_splits(code), splits), self._spans[download.file, code]
        later = {day: ratio for day, ratio in known.items() if last < day <= self._state.today and day not in splits}
        found: Splits | None = {}
        if later:
            undone = _by_day(days, yahoo.closes_as_traded(days, closes, splits))
            traded = self._traded[code] | self._recorded_close(code, first, max(undone, default=last))
            found = dividing_splits(undone, traded, later, known) if undone else {}
        if found is None:
            self._unsettled.append((last, code, min(later), download.source))
            return {}
        if found:
            dates = ", ".join(map(str, found))
            self._state.inputs.notes.append(f"{download.source.file}: also undid {code}'s later split of {dates}")
        if known:
            self._traded[code] |= _by_day(days, yahoo.closes_as_traded(days, closes, splits | found))
        return found

    def _recorded_close(self, code: str, first: date, last: date) -> dict[date, int]:
        """The ledger's last close by the download's last day, if there is one in the week before."""
        end = min(last, self._state.closed_before or date.min)
        days = self._calendar.between(end - SAME_ACTION, end) if end >= first - SAME_ACTION else ()
        for day in sorted(days, reverse=True):
            if recorded := self._state.archive.prices(day):
                keys, prices = recorded
                if len(found := prices[(keys == code_key(code)) & (prices > 0)]):
                    return {day: int(found[0])}
        return {}

    def _undo_stock(self, download: yahoo.Download, own: dict[str, Splits], days: Ints, rows: PriceRows) -> None:
        code, last = key_code(int(rows["key"][0])), date.fromordinal(int(days.max()))
        self._last_day[code] = max(last, self._last_day.get(code, last))
        splits = own[code] if download.has_splits else self._other_splits(code, last)
        self._has_other_splits |= not download.has_splits and any(day.toordinal() > days.min() for day in splits)
        self._spans[download.file, code] = date.fromordinal(int(days.min())), last
        if squeezed := self._squeezed.get(code):
            self._stage.factors.get(squeezed, {}).pop(code, None)
            untraded = (days >= squeezed.toordinal()) & (rows["close"] > 0)
            self._state.passed_over["closes from after a squeeze-out"] += int(untraded.sum())
            rows["close"][untraded] = NONE
        try:
            if later := self._later_splits(download, code, days, rows["close"], splits):
                self._later[download.file, code], splits = later, splits | later
            for name in ("close", "quote") if (rows["quote"] > 0).any() else ("close",):
                rows[name] = yahoo.closes_as_traded(days, rows[name], splits)
        except ValueError as error:
            self._state.add_problem(download.source, f"{code}: {error}", "check its closes and the column Stock Splits")
            return
        if code_key(code) not in download.with_adjusted_close:
            self._look_for_dividends(download, code, days[rows["close"] > 0], rows[rows["close"] > 0])

    def _look_for_dividends(self, download: yahoo.Download, code: str, days: Ints, rows: PriceRows) -> None:
        """Adjusting for a dividend takes nearly every earlier close off its tick."""
        off_tick = np.flatnonzero(is_off_tick(rows["close"]))
        if len(off_tick) and len(off_tick) * 2 > np.count_nonzero(days <= days[off_tick].max()):
            at = off_tick[days[off_tick].argmax()]
            close = plain(from_units(int(rows["close"][at])))
            sign = f"with its splits undone, this close of {code} is {close}, finer than any tick"
        elif download.may_be_auto_adjusted:
            paid = (one.date for one in download.actions if (one.kind, one.code) == ("dividend", code))
            before = np.flatnonzero(days < max(paid, default=date.min).toordinal())
            if not 0 < len(np.unique(rows["close"][before])) < _ENOUGH_CLOSES:
                return
            at, sign = before[days[before].argmax()], f"{code} has a dividend, and the download has no Adj Close"
        else:
            return
        self._doubtful.append((date.fromordinal(int(days[at])), self._stage.source(rows[at]), sign))

    def add_notices(self) -> None:
        """Call it once the opening figures are recorded."""
        state, opening = self._state, opening_day(self._state.family) or date.min
        for day, source, sign in self._doubtful:
            if day >= opening:
                cause = f"{sign}: the closes are adjusted for dividends too, which cannot be undone"
                state.add_problem(source, cause, yahoo.AS_TRADED)
        self._doubt_missing_splits()
        self._doubt_later_splits(opening)
        taken: dict[str, Decimal] = {}
        self._repeats.report()
        actions = list(self._actions())
        paid: dict[str, list[tuple[date, Decimal]]] = defaultdict(list)
        for _, action, figures in actions:
            paid[action.code] += [(action.date, figures[0])] if action.kind == "dividend" else []
        for download, action, figures in actions:
            name = f"{YAHOO_PREFIX}{action.kind}-{action.code}-{action.date}"
            field = _FIGURE[action.kind]
            recorded = state.archive.find_notice(f"notice {name}")
            earlier = taken.get(name, getattr(recorded, field, None))
            stated = next((one for one in figures if self._is_stated(action, one)), None) if figures[1:] else figures[0]
            reading = self._read(action, figures, paid[action.code]) if stated is None else None
            figure = reading.amount if reading else stated or figures[0]
            if earlier is not None and any(_agree(one, earlier) for one in figures):
                if reading and reading.is_clear and name not in taken and not _agree(figure, earlier):
                    self._doubt_recorded(action, name, reading)
                figure = earlier
            if taken.get(name) == figure:
                continue
            why = self._why_not(action, name, is_recorded=recorded is not None)
            if not why and earlier is None and (twin := self._twin(download, action, figure)):
                self._compare(action, figure, twin)
                why = "which another notice already gives"
            if why:
                state.passed_over[f"of the downloads' splits and dividends, {why}"] += 1
                continue
            if earlier is not None and figure != earlier:
                self._refuse_change(action, name, figure, earlier, is_recorded=recorded is not None)
                continue
            if reading and recorded is None:
                self._tell(action, name, reading, is_divided=reading.amount == figures[0])
            taken[name] = figure
            fields = {"id": name, "kind": action.kind, "code": action.code, "date": action.date, field: figure}
            state.inputs.add_notice(fields, action.source, action.source.row)
            self._notices_of(action.code).append(fields)

    def _is_stated(self, action: yahoo.Action, amount: Decimal) -> bool:
        """Whether a notice from another source gives the dividend this amount."""
        return any(
            abs(fields["date"] - action.date) <= SAME_ACTION and _agree(amount, fields["amount"])
            for fields in self._dividends_of(action.code)
            if not fields["id"].startswith(YAHOO_PREFIX)
        )

    def _dividends_of(self, code: str) -> list[Fields]:
        return [one for one in self._notices_of(code) if one.get("amount") and stands(self._state, one["id"])]

    def _read(self, action: yahoo.Action, figures: list[Decimal], paid: list[tuple[date, Decimal]]) -> Reading:
        day, closes = self._calendar.roll(action.date), self._traded[action.code]
        paid = [*paid, *((fields["date"], fields["amount"]) for fields in self._dividends_of(action.code))]
        paid = [(self._calendar.roll(when), amount) for when, amount in paid]
        close = from_units(closes.get(self._calendar.before(day), 0))
        return judge(day, figures[0], figures[1], paid, self._known_splits(action.code), close)

    def _tell(self, action: yahoo.Action, name: str, reading: Reading, *, is_divided: bool) -> None:
        how = "divided it by the split" if is_divided else "left it undivided"
        message = (
            f"{action.code}'s dividend of {action.date} is on a split's day, and is taken as {plain(reading.amount)} "
            f"yen an old share, not {plain(reading.other)}. Yahoo seems to have {how}"
        )
        if reading.is_clear or not self._state.is_known(action.code):
            why = "judging by the stock's other dividends" if reading.is_clear else "though nothing settles that"
            self._state.inputs.notes.append(f"{message}, {why}")
            return
        message += (
            f", but the stock's other dividends do not settle that. Check the amount, and revise {name} if it is "
            "wrong; or import your own notice of this dividend with the download"
        )
        self._state.calculator.emit(warning(action.date, "later_split", message, code=action.code), action.source)

    def _doubt_recorded(self, action: yahoo.Action, name: str, reading: Reading) -> None:
        if stands(self._state, name):
            message = (
                f"{name} is on a split's day and gives {plain(reading.other)} yen an old share, but the stock's other "
                f"dividends suggest {plain(reading.amount)}. If the notice is right, give a dividend_final of its "
                f"amount; if not, {self._revision(action, reading.amount, name)}"
            )
            found = warning(action.date, "action_differs", message, code=action.code)
            self._state.calculator.emit(found, action.source)

    def _revision(self, action: yahoo.Action, figure: Decimal, revised: str) -> str:
        name = free_id(self._state, f"revised-{action.kind}-{action.code}-{action.date}")
        row = f"{name},{action.kind},{action.code},{action.date},{plain(figure)},{revised}"
        return f"import this notice with it (id,kind,code,date,{_FIGURE[action.kind]},revises): {row}"

    def _refuse_change(
        self, action: yahoo.Action, name: str, figure: Decimal, earlier: Decimal, *, is_recorded: bool
    ) -> None:
        cause = f"{action.code}'s {action.kind} of {action.date} is {plain(figure)} here, but {plain(earlier)}"
        if is_recorded:
            revision = self._revision(action, figure, name)
            remedy = f"put the recorded figure in the cell; or, if this download is right, {revision}"
            self._state.add_problem(action.source, f"{cause} as already recorded", remedy, conflict=True)
        else:
            self._state.add_problem(action.source, f"{cause} in another download", "import only the right one")

    def _doubt_later_splits(self, opening: date) -> None:
        for last, code, split, source in self._unsettled:
            if last >= opening and last > (self._state.closed_before or date.min):
                message = (
                    f"{source.file} ends on {last}, before {code}'s split of {split}. Its closes are taken as traded, "
                    "but are divided by that split if it was downloaded since; join the pieces of a download into "
                    f"one file, or {yahoo.AS_TRADED}"
                )
                self._state.calculator.emit(warning(None, "later_split", message, code=code), source)

    def _doubt_missing_splits(self) -> None:
        state = self._state
        lacking = [one.source for one in self._downloads if one.has_closes and not one.has_splits]
        if not lacking:
            return
        files = lacking[0].file + (f" and {len(lacking) - 1:,} more" if len(lacking) > 1 else "")
        if self._has_other_splits or any(one.has_splits and not one.has_closes for one in self._downloads):
            state.inputs.notes.append(f"{files}: no column Stock Splits, so only the splits given elsewhere are undone")
        elif any(day > (state.closed_before or date.min) for day in self._last_day.values()):
            message = (
                f"{files}: there is no column Stock Splits and no notice of a split, so the closes are taken as they "
                f"are, and may still be adjusted; {yahoo.AS_TRADED}"
            )
            state.calculator.emit(warning(None, "adjusted_prices", message), lacking[0])

    def _actions(self) -> Iterator[tuple[yahoo.Download, yahoo.Action, list[Decimal]]]:
        """Each with its figure. A dividend on a split's day has two: if Yahoo divided it by that split, and if not."""
        for download in self._downloads:
            own = self._own_splits(download)
            for action in download.actions:
                if action.kind == "split":
                    yield download, action, [Decimal(plain(parse_ratio(ratio_text(action.ratio))))]
                    continue
                last = max(self._last_day.get(action.code, date.max), action.date)
                splits = own[action.code] if download.has_splits else self._other_splits(action.code, last)
                splits = splits | self._later.get((download.file, action.code), {})
                same_day = self._repeats.counted_day(action.code, self._calendar.roll(action.date))
                after = {day: ratio for day, ratio in splits.items() if day != same_day}
                try:
                    figures = list(dict.fromkeys(yahoo.dividend_as_paid(action, one) for one in (splits, after)))
                except ValueError as error:
                    self._state.add_problem(action.source, f"{action.code}: {error}", "correct the cell")
                else:
                    yield download, action, figures if all(figures) else figures[:1]

    def _why_not(self, action: yahoo.Action, name: str, *, is_recorded: bool) -> str:
        state = self._state
        if not stands(self._state, name):
            return "which have since been revised or withdrawn"
        if is_recorded:
            return ""
        if action.is_squeeze_out:
            return "which are squeeze-outs; such a stock needs its `delisting` instead"
        if not state.is_known(action.code) and not state.options.allow_unknown:
            return "of stocks that the ledger does not hold; --allow-unknown keeps them"
        if state.family.start and action.date <= state.family.start:
            return "from before the opening"
        return ""

    def _twin(self, download: yahoo.Download, action: yahoo.Action, figure: Decimal) -> Fields | None:
        """The notice that gives the same action, perhaps a few days apart."""
        first, last = self._spans.get((download.file, action.code), (date.max, date.min))
        for fields in sorted(self._notices_of(action.code), key=lambda fields: abs(fields["date"] - action.date)):
            day = fields["date"]
            near = SAME_SPLIT if action.kind == "split" and _agree(figure, fields.get("ratio")) else SAME_ACTION
            if fields["kind"] != action.kind or abs(day - action.date) > near or not stands(self._state, fields["id"]):
                continue
            if day != action.date and (*action[:2], day) in self._dated[download.file]:
                continue  # the download has both
            may_have_moved = first <= day <= last or _agree(figure, fields.get(_FIGURE[action.kind]))
            if may_have_moved or not fields["id"].startswith(YAHOO_PREFIX):
                return fields
        return None

    def _compare(self, action: yahoo.Action, figure: Decimal, twin: Fields) -> None:
        field, name = _FIGURE[action.kind], twin["id"]
        finals = (
            fields.get(field)
            for fields in self._notices_of(action.code)
            if (fields["kind"], fields["date"]) == ("dividend_final", twin["date"])
            and stands(self._state, fields["id"])
        )
        given = twin.get(field)
        is_moved = action.kind == "split" and self._calendar.roll(twin["date"]) != self._calendar.roll(action.date)
        if is_moved or (action.kind == "split" and name.startswith(YAHOO_PREFIX)):
            # The check of factors would ask for a second notice of this split.
            self._stage.factors.get(action.date, {}).pop(action.code, None)
        if is_moved or name.startswith(YAHOO_PREFIX) or not any(_agree(figure, other) for other in (given, *finals)):
            between = "The closes between are undone by the download's date, so if that is wrong, move its split. "
            message = (
                f"the download gives {action.code} a {action.kind} of {plain(figure)} on {action.date}, but {name} "
                f"gives {'no amount' if given is None else plain(given)} on {twin['date']}, and only that counts. "
                f"{between * is_moved}If the download is right, {self._revision(action, figure, name)}"
            )
            self._state.calculator.emit(
                warning(action.date, "action_differs", message, code=action.code), action.source
            )

    def _notices_of(self, code: str) -> list[Fields]:
        """The stock's splits and dividends: those recorded, and those in this import's tables of notices."""
        if code not in self._told:
            recorded = [dict(one) for one in latest_versions(self._state, code) if one.kind in _KINDS]
            self._told[code] = [*recorded, *self._given[code]]
        return self._told[code]
