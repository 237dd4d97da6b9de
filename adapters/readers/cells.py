"""One cell's text as a date, a number or a word. Each raises ValueError with what the user should do."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta, timezone
from decimal import ROUND_UP, Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from indexledger.domain.values.arithmetic import EXACT, MAX_PRICE, MAX_SHARES, to_units
from indexledger.domain.values.business_days import FIRST_YEAR, LAST_YEAR

TOKYO = timezone(timedelta(hours=9))
_NONE = frozenset({"", "-", "--", "---", "—", "―", "–", "ー", "−", "null", "nan", "nat", "n/a", "na", "none", "<na>"})
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF, 0x1A])
_ERAS = {"令和": 2018, "R": 2018, "平成": 1988, "H": 1988, "昭和": 1925, "S": 1925}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_TAIL = r"(?: ?\(.{1,3}\))?(?:[ T]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?)?"
_YEAR_FIRST = re.compile(rf"({'|'.join(_ERAS)})? ?(\d{{4}}|\d\d?|元) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?) ?日?{_TAIL}")
YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TAIL}")
_NAMED = re.compile(r"(?:(\d\d?)[ -])?([A-Z]{3})[A-Z]*\.?[ -](?:(\d\d?),? )?(\d{4})")
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,2}(?: \d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d\d?)?"
)
_SHORT_NUMBER = re.compile(r"(?=.{1,15}$)[0-9]+(?:\.[0-9]+)?")
_DOTTED_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_RATIO = re.compile(r"(.+?)株? ?(?::|→|->|対) ?(.+?)株?")


def as_text(value: Any) -> str:
    """A workbook's or JSON's value as a CSV would hold it."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.15g}"
    if isinstance(value, list):
        return " ".join(map(as_text, value))
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def tidy(text: str) -> str:
    """Half-width, trimmed, and without a spreadsheet's guards around text."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def is_none(text: str) -> bool:
    return len(text) < 12 and tidy(text).lower() in _NONE


def parse_text(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").strip()


def parse_word(text: str) -> str:
    return re.sub(r"[ -]+", "_", tidy(text).lower())


@lru_cache(maxsize=2**15)  # one file a stock repeats every date thousands of times
def parse_date(text: str, day_first: bool | None = None) -> date:
    """`day_first` settles dates such as 03/04/2024, where the rest of the file has shown the order."""
    try:
        day = _date(tidy(text).lstrip("'").upper(), day_first)
    except (ValueError, OverflowError):
        raise ValueError(f"{text!r} is not a day of the calendar") from None
    if day is None:
        ambiguous = YEAR_LAST.fullmatch(tidy(text))
        cause = "could be day first or month first" if ambiguous else "is not a date that can be read safely"
        raise ValueError(f"{text!r} {cause}; write it as 2024-03-28")
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"{text!r} is outside the calendar, {FIRST_YEAR} to {LAST_YEAR}")
    return day


def _date(text: str, day_first: bool | None) -> date | None:
    if (found := _YEAR_FIRST.fullmatch(text)) and bool(found[1]) != (len(found[2]) == 4):
        year = _ERAS.get(found[1], 0) + (1 if found[2] == "元" else int(found[2]))
        return date(year, int(found[3]), int(found[4]))
    text = re.sub(r"^(\d)\.(\d{7})E\+0?7$", r"\1\2", text)  # 20240328 in a spreadsheet's exponent, no digit lost
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?", text):
        return date(int(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"([2-6]\d{4})(?:\.\d+)?", text):  # a spreadsheet's day number
        return date(1899, 12, 30) + timedelta(days=int(found[1]))
    if re.fullmatch(r"\d{12,13}", text):  # milliseconds, as pandas writes JSON
        return datetime.fromtimestamp(int(text) // 1000, TOKYO).date()
    if (found := YEAR_LAST.fullmatch(text)) and day_first is not None:
        day, month = (found[1], found[2]) if day_first else (found[2], found[1])
        return date(int(found[3]), int(month), int(day))
    if (found := _NAMED.fullmatch(text)) and found[2] in _MONTHS and bool(found[1]) != bool(found[3]):
        return date(int(found[4]), _MONTHS.index(found[2]) + 1, int(found[1] or found[3]))
    if re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+ ?(Z|[+-][\d:]+)", text):
        return datetime.fromisoformat(text).astimezone(TOKYO).date()
    return None


def parse_number(text: str) -> Decimal:
    if _SHORT_NUMBER.fullmatch(text):
        return Decimal(text)
    figure = tidy(text).lstrip("'¥\\").removesuffix("円").removesuffix("株").strip()
    figure = re.sub("^[−▲△] ?", "-", figure)
    if not figure.isascii() or not _NUMBER.fullmatch(figure):
        advice = "; use a point for decimals" if re.fullmatch(r"-?[\d. ]+,\d+", figure) else ""
        raise ValueError(f"{text!r} is not a number{advice}")
    number = Decimal(figure.replace(",", "").replace(" ", ""))
    # A double printed in full, such as 0.30000000000000004, means its first fifteen digits.
    return Decimal(f"{number:.15g}") if 16 <= len(number.as_tuple().digits) <= 17 and "." in figure else number


def parse_proportion(text: str) -> Decimal:
    figure = tidy(text)
    return parse_number(figure[:-1]).scaleb(-2, EXACT) if figure.endswith("%") else parse_number(text)


def parse_ratio(text: str) -> Decimal:
    """New shares per old. 1:2 is one old share becoming two."""
    found = _RATIO.fullmatch(tidy(text))
    if found is None:
        return parse_proportion(text)
    if ":" in found[2] or re.match(r"0\d", found[2]):
        raise ValueError(f"{text!r} is a ratio that a spreadsheet turned into a time; give new shares per old, as 2")
    old, new = parse_number(found[1]), parse_number(found[2])
    if old <= 0:
        raise ValueError(f"{text!r} is not a ratio")
    # Up, so that three shares becoming one leaves a whole share when the fraction is dropped.
    return EXACT.divide(new, old).quantize(Decimal("1e-24"), ROUND_UP, EXACT).normalize(EXACT)


def refuse_lost_digits(text: str) -> None:
    if ("E" in text or not text.isascii()) and re.fullmatch(r"-?\d(\.\d{0,8})?E\+\d+", tidy(text)):
        raise ValueError(f"{text!r} has lost digits in a spreadsheet; format the column as a plain number")


def scaled(text: str, power: int) -> str:
    """A figure in thousands or millions, as the plain number."""
    refuse_lost_digits(text)
    return f"{parse_number(text).scaleb(power, EXACT).normalize(EXACT):f}"


def refuse_dotted_thousands(text: str) -> None:
    if _DOTTED_THOUSANDS.fullmatch(tidy(text)):
        raise ValueError(f"in {text!r} the point could separate thousands or decimals; write the plain number")


def parse_whole(text: str) -> int:
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    refuse_lost_digits(text)
    refuse_dotted_thousands(text)
    number = parse_number(text)
    if number != number.to_integral_value():
        raise ValueError(f"{text!r} is not a whole number")
    return int(number)


def parse_traded_value(text: str) -> int:
    if text.isascii() and text.isdigit() and len(text) < 15:
        return int(text)
    refuse_lost_digits(text)
    number = parse_number(text)
    if not 0 <= number < MAX_SHARES:
        raise ValueError(f"{text!r} is not a traded value in yen")
    return int(number.to_integral_value())


def parse_price_units(text: str) -> int:
    price = parse_number(text)
    if not Decimal("0.000001") <= price < MAX_PRICE:
        cause = "is negative" if price < 0 else "is not a price; leave the cell empty for no trade"
        raise ValueError(f"{text!r} {cause}")
    places = -int(price.as_tuple().exponent)
    if places >= 5:  # Yahoo keeps single-precision floats, and prints 601.1 as 601.099976
        tick = price.quantize(Decimal("0.1"), context=EXACT)
        if abs(Decimal(float(np.float32(tick))) - price) <= Decimal(1).scaleb(-min(places, 9)) and tick:
            price = tick if Decimal(float(np.float32(tick))) != tick else price
    return to_units(price)
