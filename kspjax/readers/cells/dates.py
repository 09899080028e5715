"""Dates and clocks as people write them. A log has few dates, so each is parsed once."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

from kspjax.data.clocks import EPOCH, HOUR, MICROSECOND, SECOND, Micros

ORDERS = {"dmy": "%d %m {}", "mdy": "%m %d {}", "ymd": "{} %m %d"}
Days = tuple[tuple[str, Micros], ...]  # For each order of day, month and year that can be meant.
NO_DAY: Days = tuple((order, 0) for order in ORDERS)

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d(:\d\d.*)?)?|\d{8}T\d{4}.*")
_CLOCK = re.compile(
    r"T?(?<!\d)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?=\s*[ap]\.?m\b))(?![\d:])"
    r"\s*(?:([ap])\.?\s?m\b\.?)?\s*"
    r"(?:(?:UTC|GMT)?([+-])([01]?\d):?([0-5]\d)?\b(?![-/.]))?\s*"
    r"(?!OCT|SAT|SEPT|AUGUST)(Z\b|UTC|MSK|WIB|WITA|[A-Z]{1,4}T\b)?\s*(?:[(\[](.*)[)\]])?",
    re.IGNORECASE,
)
_SPAN = re.compile(r" \d\d?:\d\d-\d\d?:\d\d$")  # 10:00-11:00 is seldom an offset of 11 hours.
_NUMERIC = re.compile(r"(\d+)\s*([-/. 年])\s*(\d\d?)\s*[-/. 月]\s*(\d+)[.日]?")
_LONGEST = 200
_YEAR = r"(?P<year>(?:19|2[0-4])\d\d)"
_PART_OF_YEAR = (
    r"(?:M?(?P<month>\d\d?)月?|(?P<name>[a-z]{3,9})\.?|Q(?P<quarter>[1-4])"
    r"|W(?P<week>\d\d?)(?:-(?P<weekday>[1-7]))?)"
)
_GAP = r"(?:[-/., 年]{1,3}|(?<=[a-z])|(?=[a-z]))"
_YEAR_AND_PART = [
    re.compile(_GAP.join(order), re.IGNORECASE)
    for order in ((_YEAR, _PART_OF_YEAR), (_PART_OF_YEAR, _YEAR))
]
_NAMES = parser.parserinfo()


class Written(NamedTuple):
    """What a clock showed is one of `days` plus `clock`."""

    days: Days
    clock: Micros
    offset: Micros | None = None  # From UTC.
    abbreviation: str | None = None  # Such as CST, which has several meanings.


def of_datetime(moment: datetime) -> Written:
    if (offset := moment.utcoffset()) is None:
        return Written(NO_DAY, (moment - EPOCH) // MICROSECOND)
    shown = moment.replace(tzinfo=None)
    return Written(NO_DAY, (shown - EPOCH) // MICROSECOND, offset // MICROSECOND)


def of_text(text: str, order: str | None) -> Written | None:
    if len(text) > _LONGEST or _SPAN.search(text):
        return None
    if _ISO.fullmatch(text):
        try:
            return of_datetime(datetime.fromisoformat(text))
        except ValueError:
            pass  # It may go on with PM, or with a zone's name.
    if not (match := _CLOCK.search(text)):
        if start := _first_day(text):
            return Written(NO_DAY, _midnight(start))
        return Written(days, 0) if (days := _days(text, order)) else None
    days = _days(f"{text[: match.start()]} {text[match.end() :]}", order)
    hours, minutes, seconds, fraction, half, sign, east, east_minutes, *names = match.groups("")
    hour, minute, second = int(hours), int(minutes or 0), int(seconds or 0)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half in "pP" else 0)
    elif half in ("a", "A"):
        return None
    clock = hour * HOUR + (60 * minute + second) * SECOND + int(fraction[:6].ljust(6, "0"))
    if not days or clock > 24 * HOUR or minute > 59 or second > 60:
        return None
    if sign:
        offset = int(east) * HOUR + int(east_minutes or 0) * 60 * SECOND
        return Written(days, clock, -offset if sign == "-" else offset)
    name = (names[0] or names[1]).upper()  # The second stands in brackets.
    if name in ("Z", "UTC", "GMT", "UT"):
        return Written(days, clock, 0)
    return Written(days, clock, None, name or None)


def of_digits(digits: str) -> Written | None:
    """20240304, perhaps with the hour, the minute and the second."""
    if re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", digits):
        with suppress(ValueError):
            return of_datetime(datetime.fromisoformat(f"{digits[:8]}T{digits[8:] or '00'}"))
    return None


def month_number(name: str) -> int | None:
    """From 1, for an English name or its usual short form."""
    return _NAMES.month(name.rstrip("."))


@lru_cache(maxsize=1 << 16)
def _first_day(text: str) -> date | None:
    """Of a month, a quarter or an ISO week with its year: Jan-2025, 2025Q1, 2025-W02."""
    if not (match := _YEAR_AND_PART[0].fullmatch(text) or _YEAR_AND_PART[1].fullmatch(text)):
        return None
    year = int(match["year"])
    try:
        if match["week"]:
            return date.fromisocalendar(year, int(match["week"]), int(match["weekday"] or 1))
        if match["quarter"]:
            return date(year, 3 * int(match["quarter"]) - 2, 1)
        return date(year, int(match["month"] or month_number(match["name"]) or 0), 1)
    except ValueError:
        return None


@lru_cache(maxsize=1 << 16)
def _days(text: str, asked: str | None) -> Days:
    text = text.strip(" ,:@_-[]")
    text = re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+|\W+at$", "", text)
    if not (match := _NUMERIC.fullmatch(text)):
        day = _week_day(text) or _named_day(text, asked == "ymd")
        return tuple((order, _midnight(day)) for order in ORDERS) if day else ()
    first, separator, middle, last = match.groups()
    year = "%Y" if 4 in (len(first), len(last)) else "%y"
    days = {}
    for order, form in ORDERS.items():
        with suppress(ValueError):
            days[order] = datetime.strptime(f"{first} {middle} {last}", form.format(year))
    if len(first) == 4:
        days = dict.fromkeys(ORDERS, days["ymd"]) if days else {}
    elif separator != "-" and asked != "ymd":  # Hardly anyone writes 24/03/15 for 2024-03-15.
        days.pop("ymd", None)
    return tuple((order, _midnight(day)) for order, day in days.items())


def _week_day(text: str) -> date | None:
    """2025-W02-3, which unlike a whole week may have a clock beside it."""
    return _first_day(text) if re.fullmatch(r"\d{4}-W\d\d-\d", text) else None


def _named_day(text: str, is_year_first: bool) -> date | None:
    """dateutil fills in what the text lacks, which two different defaults bring to light."""
    if len(text) > 60 or not re.search(r"[A-Za-z]{3}|^\d{8}$", text):
        return None
    try:
        one, other = (
            parser.parse(text, default=default, yearfirst=is_year_first, ignoretz=True)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, ArithmeticError):
        return None
    return one.date() if one == other and one.time() == time() else None


def _midnight(day: date) -> Micros:
    return (datetime.combine(day, time()) - EPOCH) // MICROSECOND
