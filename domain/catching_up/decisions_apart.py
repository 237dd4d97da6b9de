"""Finds and words the recorded decisions that the restated view made otherwise."""

from collections.abc import Iterator
from typing import NamedTuple

from indexledger.domain.aggregate.companies import LATER_HOLDER, Companies
from indexledger.domain.aggregate.family import IndexFamily
from indexledger.domain.aggregate.timeline import Timeline
from indexledger.domain.aggregate.verdicts import RecordedReview, Verdicts
from indexledger.domain.rules.lists.funds import FUND_VALUE
from indexledger.domain.values.arithmetic import ONE, grouped, plain, rounded
from indexledger.domain.values.business_days import Calendar

from .past_prices import Closes

CALENDAR, CLOSES = "calendar", "closes"


class Decision(NamedTuple):
    """A part of the timeline, or one entry of it. The calendar and the closes count as decisions too."""

    part: str
    key: str = ""

    def put_back(self, timeline: Timeline, recorded: Timeline) -> None:
        table = getattr(recorded, self.part)
        if not self.key:
            setattr(timeline, self.part, table)
        elif self.key in table:
            getattr(timeline, self.part)[self.key] = table[self.key]
        else:
            del getattr(timeline, self.part)[self.key]


Found = Iterator[tuple[Decision, str]]


class _EachAlone(Companies):
    """An heir does not stand for its predecessors here, so that the verdict on each can be named."""

    def standing_for(self, code: str) -> str:
        return code


class DecisionsApart:
    """Each pair is the recorded one and the restated one. `stocks` gives the companies, as they are known now."""

    def __init__(
        self,
        stocks: IndexFamily,
        timelines: tuple[Timeline, Timeline],
        calendars: tuple[Calendar, Calendar],
        closes: Closes,
    ) -> None:
        self._stocks, self._timelines, self._calendars, self._closes = _EachAlone(stocks), timelines, calendars, closes
        self._verdicts: dict[int, Verdicts] = {}

    def of(self, codes: list[str]) -> Found:
        """Those that bear on any of these stocks, which are tied to each other."""
        ours, theirs = self._timelines
        for part in ("reviews", "first_rankings"):
            for key in sorted({*getattr(ours, part), *getattr(theirs, part)}):
                pair = [getattr(side, part).get(key) for side in self._timelines]
                yield from ((Decision(part, key), text) for text in self._verdicts_apart(part, pair, codes))
        yield from self._newcomers({self._stocks.company(code) for code in codes})
        for index in sorted(ours.starts.keys() - theirs.starts.keys()):
            yield Decision("starts"), f"the start of {index} on {ours.starts[index]} is left out of the restated view"
        for day in [
            day
            for day in ours.scales
            if not day.endswith(FUND_VALUE) and theirs.scales.get(day, ours.scales[day]) != ours.scales[day]
        ][-1:]:
            was, now = (
                grouped(rounded(side.scales[day], 0 if side.scales[day] > 10**6 else 12)) for side in self._timelines
            )
            unit = " yen" if "weights" in day.split() or " " not in day else ""  # the other sorts' scales are ratios
            text = f"{_file(day)} was recorded at a scale of {was}{unit}, and the restated view has {now}"
            yield Decision("scales"), text
        if days := sorted({day for code in codes for day in self._closes.get(code, ())}):
            yield Decision(CLOSES), f"it was worked out on a close that has since been corrected, as that of {days[-1]}"
        for closure in sorted(one.day for one in self._calendars[0].recorded):
            if len({side.month_end_morning(closure) for side in self._calendars}) > 1:
                yield Decision(CALENDAR), f"a closure of {closure} had moved the month-end before it was withdrawn"

    def _newcomers(self, companies: set[str]) -> Found:
        ours, theirs = self._timelines
        for key, now in theirs.newcomer_tiers.items():
            company, month = key.split()
            if company in companies and (was := ours.newcomer_tiers.get(key, "no tier")) != now:
                text = f"the monthly review of {month} recorded {was}, and the restated one has {now}"
                yield Decision("newcomer_tiers"), text
        for company, month in sorted(map(str.split, ours.large_listings | theirs.large_listings)):
            if company in companies:
                text = f"the listing of {month} was tested for a phased entry against TOPIX as it was published"
                yield Decision("large_listings"), text

    def _verdicts_apart(self, part: str, pair: list[RecordedReview | None], codes: list[str]) -> Iterator[str]:
        is_one_company = len({self._stocks.current_code(code) for code in codes if self._stocks.find(code)}) == 1
        if is_one_company and _figures(pair[0], codes) == _figures(pair[1], codes):
            return  # the same was decided, under whatever code, so this decision explains nothing
        one, (was, now) = next(filter(None, pair)), map(self._on, pair)
        what = f"the review of {one.subject} of" if part == "reviews" else f"the first ranking of {one.subject} on"
        what, struck = f"{what} {one.date}", [bool(side and side.caps is not None) for side in pair]
        if struck[0] != struck[1]:
            yield f"{what} struck {'caps' if struck[0] else 'no caps'}, unlike the restated one"
        for code in codes:
            verdicts = [side.outcomes.get(code, "no verdict") for side in (was, now)]
            if verdicts[0] != verdicts[1]:
                yield f"{what} recorded {code} as {verdicts[0]}, and the restated one has {verdicts[1]}"
            caps = [plain(side.caps.get(code, ONE)) for side in (was, now)]
            if code in was.parted:
                yield f"{what} judged {code} as a part of another stock, and the restated one judges it alone"
            elif caps[0] != caps[1]:
                yield f"{what} recorded a cap ratio of {caps[0]} for {code}, and the restated one has {caps[1]}"

    def _on(self, decision: RecordedReview | None) -> Verdicts:
        if decision and id(decision) not in self._verdicts:
            self._verdicts[id(decision)] = decision.on(self._stocks)
        return self._verdicts.get(id(decision), Verdicts({}, {}, set()))


def _file(scale_name: str) -> str:
    return f"the weight file of {scale_name}" if scale_name[0].isdigit() else f"the holdings file `{scale_name}`"


def _figures(decision: RecordedReview | None, codes: list[str]) -> list[str]:
    """The verdict and cap ratio of the one company that has had all these codes; or for several, each with its name."""
    outcomes, caps = (decision.outcomes, decision.caps or {}) if decision else ({}, {})
    own = [name for code in codes for name in (code, code + LATER_HOLDER) if name in outcomes or name in caps]
    figures = [f"{name if len(own) > 1 else ''} {outcomes.get(name)} {plain(caps.get(name, ONE))}" for name in own]
    return [*figures, "capped"] if decision and decision.caps is not None else figures
