"""A saved response of Yahoo's chart API, as the rows that yfinance would make of it."""

from typing import Any

from indexledger.adapters.readers.cells import TOKYO, as_text
from indexledger.adapters.times import from_epoch
from indexledger.domain.errors import refusal

Record = dict[str, Any]
_REQUEST = "request it with interval=1d and events=div,splits"


def is_chart(page: Any) -> bool:
    return isinstance(page, dict) and isinstance(page.get("chart"), dict) and "result" in page["chart"]


def chart_records(page: Record, name: str, notes: list[str]) -> list[Record]:
    if error := page["chart"].get("error"):
        said = error.get("description") if isinstance(error, dict) else error
        raise refusal(f"Yahoo answered with an error: {str(said)[:200]}", "fetch it again, or leave the file out", name)
    try:
        return [record for result in page["chart"]["result"] or () for record in _records(result, name, notes)]
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        cause = "this chart of Yahoo's lacks its symbol, or a close for each time, or a figure of an event"
        raise refusal(cause, f"{_REQUEST}, and save it unchanged", name) from None


def _day(seconds: float) -> str:
    return from_epoch(seconds, TOKYO).date().isoformat()


def _records(result: Record, name: str, notes: list[str]) -> list[Record]:
    meta, times, events = result["meta"], result.get("timestamp") or [], result.get("events") or {}
    if (interval := meta.get("dataGranularity", "1d")) != "1d":
        raise refusal(f"its bars are of {interval}, not of a day", _REQUEST, name)
    blank = {"Ticker": meta["symbol"], "Close": None, "Adj Close": None, "Volume": None}
    blank |= {"Dividends": 0, "Stock Splits": 0}
    records = [{"Date": _day(time)} | blank for time in times]
    if records:
        quote, adjusted = result["indicators"]["quote"][0], (result["indicators"].get("adjclose") or [{}])[0]
        others = {"Adj Close": adjusted.get("adjclose"), "Volume": quote.get("volume")}
        for heading, column in ({"Close": quote["close"]} | {k: v for k, v in others.items() if v}).items():
            for record, value in zip(records, column, strict=True):
                record[heading] = value
    if records and not events:
        notes.append(f"{name} has no events, so it is taken to span no split or dividend; be sure to {_REQUEST}")
    by_day = {record["Date"]: record for record in records}
    for heading, key in (("Dividends", "dividends"), ("Stock Splits", "splits")):
        for event in (events.get(key) or {}).values():
            day = _day(event["date"])
            if day not in by_day:
                by_day[day] = {"Date": day} | blank
                records.append(by_day[day])
            figure = float(event["amount"]) if key == "dividends" else _split(event)
            if by_day[day][heading] not in (0, figure):
                raise refusal(f"it has two {key} on {day}", "remove the wrong one, or give both as notices", name)
            by_day[day][heading] = figure
    return records


def _split(event: Record) -> str:
    return f"{as_text(float(event['numerator']))}:{as_text(float(event['denominator']))}"
