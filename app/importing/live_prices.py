"""While Tokyo trades, a vendor's row for today is a live price, which must not close the day."""

from datetime import date, datetime, time, timedelta

from indexledger.adapters.readers.cells import TOKYO

from .state import ImportState

_LONGER_HOURS = date(2024, 11, 5)
_YAHOO_DELAY = timedelta(minutes=20)


def leave_today_open(state: ImportState, days: list[date]) -> None:
    today, stage = state.today, state.inputs.prices
    if today not in days or today == state.closed_before or not state.calendar.is_business_day(today):
        return
    final = datetime.combine(today, time(15, 30 if today >= _LONGER_HOURS else 0), TOKYO)
    if any(stage.files[file].is_yahoos for file in set(stage.rows(today)["file"].tolist())):
        final += _YAHOO_DELAY
    if datetime.now(TOKYO) < final:
        days.remove(today)
        state.inputs.notes.append(
            f"the prices of {today} are not closes until {final:%H:%M} in Tokyo, so the day is left open: "
            "fetch them again after that"
        )
