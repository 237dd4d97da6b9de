"""Yahoo may list one split twice, on its ex-date and on its effective date, while it divides the closes once."""

from collections.abc import Callable
from datetime import date

from indexledger.adapters.readers.vendors.yahoo import Action, Download
from indexledger.domain.events.remarks import warning
from indexledger.domain.rules.opening.market import opening_day
from indexledger.domain.values.ratios import ratio_text

from .later_splits import SAME_SPLIT, Splits
from .state import YAHOO_PREFIX, ImportState


class RepeatedSplits:
    """Of two listings the earlier counts, unless a notice has the other. Both count only if each has a notice."""

    def __init__(self, state: ImportState) -> None:
        self._state, self._stage, self._roll = state, state.inputs.prices, state.calculator.calendar().roll
        self._dropped: dict[tuple[str, date], tuple[Action, date, str]] = {}  # the day that counts, and any warning

    def drop(self, told: Callable[[str], Splits]) -> None:
        """Take them out of the downloads. `told` gives a stock's splits by its notices."""
        listings = [(one, file) for file in self._stage.downloads for one in file.actions if one.kind == "split"]
        kept: dict[str, Splits] = {}
        for action, download in sorted(listings, key=lambda listing: listing[0].date):
            code, day, noticed = action.code, self._roll(action.date), told(action.code)
            standing = kept.setdefault(code, dict(noticed))
            listed = self._listed(download, action)
            # A download that spans the other day and has no split on it has moved the split, not repeated it.
            first = date.fromordinal(self._stage.first_held.get(download.file, 1))
            others = [
                other
                for other, ratio in standing.items()
                if ratio == action.ratio and other != day and abs(other - day) <= SAME_SPLIT
                if other in listed or other < first <= day
            ]
            if others and day not in noticed:
                download.actions.remove(action)
                self._stage.factors.get(action.date, {}).pop(code, None)
                self._dropped[code, day] = action, others[0], self._doubt(code, day, others[0], noticed, listed)
                continue
            standing[day] = action.ratio
            if others and others[0] < day:
                self._state.inputs.notes.append(
                    f"{code}'s splits of {others[0]} and {day} both count, as each has a notice. Yahoo lists some "
                    "splits twice: if these are one, withdraw the later"
                )

    def _listed(self, download: Download, like: Action) -> set[date]:
        return {self._roll(one.date) for one in download.actions if one[:2] == like[:2] and one.ratio == like.ratio}

    def counted_day(self, code: str, day: date) -> date:
        """The day on which a split that is listed on this one counts."""
        return self._dropped[code, day][1] if (code, day) in self._dropped else day

    def _doubt(self, code: str, day: date, counted: date, noticed: Splits, listed: set[date]) -> str:
        """The kind of warning, unless a notice settles the matter. One on the later day may have the wrong date."""
        if counted in listed and day < counted:
            return "action_differs"
        if counted in listed:
            return "" if counted in noticed else "duplicate_action"
        is_yahoos = self._state.archive.find_notice(f"notice {YAHOO_PREFIX}split-{code}-{counted}")
        return "" if counted in noticed and not is_yahoos else "action_differs"

    def report(self) -> None:
        """Call it once the opening figures are recorded."""
        state = self._state
        settled = state.closed_before or opening_day(state.family) or date.min
        for (code, day), (action, counted, kind) in self._dropped.items():
            message = (
                f"{action.source.file} gives {code} a split of {ratio_text(action.ratio)} on {action.date}, which is "
                f"taken to be that of {counted} listed again, and counts once"
            )
            if not kind or max(day, counted) <= settled or not state.is_known(code):
                state.inputs.notes.append(message)
                continue
            message += ". If so, put 0 in that cell; " + (
                "but the ex-date is usually the earlier day, so check the date of its notice"
                if day < counted
                else "if there were two splits, import a notice of each with it, without --strict"
            )
            state.calculator.emit(warning(day, kind, message, code=code), action.source)
