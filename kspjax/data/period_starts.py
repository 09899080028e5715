"""Reads the option `period_start`, such as "06:00" or "Sunday", as a shift of the periods."""

import calendar
import re
from datetime import date, datetime, time, timedelta
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from kspjax.data.clocks import DAY, EPOCH, HOUR, MICROSECOND, Micros
from kspjax.errors import InputError

WEEK = 7 * DAY
_FIRST_MONDAY = 4 * DAY
# Those of `calendar` follow the locale.
_WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_LEAP_YEAR = 2000
_CLOCK = re.compile(r"(?:^|[ t])(\d\d?)(:\d\d(?::\d\d(?:\.\d{1,3}0*)?)?)$")
_DAY = r"(\d\d?)(?:st|nd|rd|th)?"


class Shift(NamedTuple):
    """How much later than by default the periods begin, on the zone's clock.

    Attributes:
        months: less than a period has.
        time: less than a period's length; for months, from the start of the month.
    """

    months: int = 0
    time: Micros = 0


def default_origin(length: Micros) -> Micros:
    """What the clock shows when period 0 begins, without a shift."""
    return _FIRST_MONDAY if length and length % WEEK == 0 else 0


def shift_of(given: Any, length: Micros, months: int, period: str) -> Shift:
    """For periods of a length or of months. `period` names them in an error."""
    try:
        day, clock = _day_and_clock(_as_text(given))
        return _in_months(day, clock, months) if months else _in_length(day, clock, length)
    except ValueError as error:
        raise InputError(f"period_start={given} does not suit period={period}: {error}") from None


def text_of(shift: Shift, length: Micros, months: int) -> str | None:
    """What `shift_of` reads back, or None for no shift."""
    if not any(shift):
        return None
    days, clock = divmod(shift.time, DAY)
    if months:
        day = _day_in_months(shift.months, days + 1, months)
    elif length == WEEK:
        day = _WEEKDAYS[days]
    elif not days and _begins_by_the_clock(length):
        day = ""
    else:
        day = (EPOCH + (default_origin(length) + shift.time) * MICROSECOND).date().isoformat()
    moment = (EPOCH + clock * MICROSECOND).time().isoformat(clock_digits(clock))
    return f"{day} {moment}".strip() if clock else day


def clock_digits(*times: Micros) -> str:
    """The `timespec` that shows all of these."""
    if any(each % 1_000_000 for each in times):
        return "milliseconds"
    return "seconds" if any(each % 60_000_000 for each in times) else "minutes"


def month_start(month: int, shift: Shift) -> Micros:
    """What the clock shows, for a month counted from 1970. A short month offers its last day."""
    first = _first_day(month + shift.months)
    days, clock = divmod(shift.time, DAY)
    return _shown(first) + min(days, _days_in(first) - 1) * DAY + clock


def _as_text(given: Any) -> str:
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    if isinstance(given, datetime | time) and given.tzinfo is not None:
        raise ValueError("it is read on the clock of the periods' zone, so give it without one")
    if isinstance(given, int | float) and given >= 60:
        raise ValueError("YAML reads a time such as 12:30 as a number, unless it is in quotes")
    return " ".join(str(given).lower().replace(",", " ").split())


def _day_and_clock(text: str) -> tuple[str, Micros]:
    if not text:
        raise ValueError("it is empty")
    if not (found := _CLOCK.search(text)):
        return text, 0
    clock = datetime.combine(EPOCH, time.fromisoformat(found[1].zfill(2) + found[2]))
    return text[: found.start()].strip(), (clock - EPOCH) // MICROSECOND


def _in_length(day: str, clock: Micros, length: Micros) -> Shift:
    if length < HOUR and HOUR % length:
        raise ValueError("a period below an hour can follow the clock only if it divides an hour")
    if anchor := _date(day):
        return Shift(time=(_shown(anchor) + clock - default_origin(length)) % length)
    if length == WEEK and (weekday := _place(day, _WEEKDAYS)) is not None:
        return Shift(time=weekday * DAY + clock)
    if not day and _begins_by_the_clock(length):
        return Shift(time=clock % length)
    if length == WEEK:
        raise ValueError("give a weekday, such as Sunday or 'Sunday 06:00'")
    if DAY % length == 0:
        raise ValueError("give a time of day, such as 06:00")
    raise ValueError("give the start of any one period, such as 2024-03-04 or '2024-03-04 06:00'")


def _in_months(day: str, clock: Micros, months: int) -> Shift:
    if anchor := _date(day):
        month = (anchor.year - EPOCH.year) * 12 + anchor.month - 1
        return Shift(month % months, (anchor.day - 1) * DAY + clock)
    if (found := re.fullmatch(_DAY, day or "1")) and 1 <= int(found[1]) <= 31:
        return Shift(0, (int(found[1]) - 1) * DAY + clock)
    if 12 % months:
        raise ValueError("give the start of any one period, such as 2024-04-06")
    if anchor := _month_and_day(day):
        return Shift((anchor.month - 1) % months, (anchor.day - 1) * DAY + clock)
    if months == 1:
        raise ValueError("give a day of the month, such as 25 or '25 06:00'")
    raise ValueError("give a month by its name and a day, such as 'April 6'")


def _day_in_months(month: int, day: int, months: int) -> str:
    if not month:
        return str(day)
    if 12 % months == 0:
        firsts = (date(_LEAP_YEAR, each + 1, 1) for each in range(month, 12, months))
        first = next(each for each in firsts if _days_in(each) >= day)
        return f"{_MONTHS[first.month - 1]} {day}"
    first = next(each for each in map(_first_day, count(month, months)) if _days_in(each) >= day)
    return first.replace(day=day).isoformat()


def _begins_by_the_clock(length: Micros) -> bool:
    """Whether a time of day is enough to say when."""
    return DAY % length == 0 or length % DAY == 0


def _date(text: str) -> date | None:
    return date.fromisoformat(text) if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None


def _month_and_day(text: str) -> date | None:
    """From "april 6", "6th april" or "april". Two numbers could stand in either order."""
    found = re.fullmatch(rf"(?:{_DAY} ?)?([a-z]+)(?: ?{_DAY})?", text)
    if not found or (found[1] and found[3]) or (month := _place(found[2], _MONTHS)) is None:
        return None
    return date(_LEAP_YEAR, month + 1, int(found[1] or found[3] or 1))


def _place(word: str, names: tuple[str, ...]) -> int | None:
    """Of the name that a word of three letters or more begins."""
    places = (at for at, name in enumerate(names) if name.lower().startswith(word))
    return next(places, None) if len(word) >= 3 else None


def _first_day(month: int) -> date:
    years, month = divmod(month, 12)
    return date(EPOCH.year + years, month + 1, 1)


def _days_in(month: date) -> int:
    return calendar.monthrange(month.year, month.month)[1]


def _shown(day: date) -> Micros:
    return (day - EPOCH.date()) // timedelta(days=1) * DAY
