"""A time that is spread over several columns, such as year, month and day, as one text."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from kspjax.errors import InputError
from kspjax.readers.cells import dates
from kspjax.readers.cells.spelling import Cell, as_label, is_missing
from kspjax.readers.options import Options

MOST_COLUMNS = 6
_CLOCK = "hour", "minute", "second"
_ORDERS = {
    "ymd": ("year", "month", "day"),
    "dmy": ("day", "month", "year"),
    "mdy": ("month", "day", "year"),
}
_CALENDARS = [
    {"year", *rest}
    for rest in (["month", "day"], ["day of year"], ["month"], ["quarter"], ["week"])
]
# The finest first, since a column called year_month is a month.
_NAMES = {
    "weekday": r"day ?of ?(the )?week|week ?day|dow|wday|wochentag",
    "day of year": r"day ?of ?(the )?year|year ?day|doy|yday|julian",
    "second": r"sec(ond)?s?|ss|sekunde|秒",
    "minute": r"min(ute)?s?|分",
    "hour": r"hours?|hr|hh|stunde|heure|hora|时|時",
    "day": r"day|^d$|dd|dom|mday|tag|jour|d[ií]a|日",
    "week": r"(iso)?week(num)?|^w$|wk|woy|kw|woche|semaine|semana|周",
    "month": r"(year)?month|mo|mon|mn?th|yyyymm|monat|mois|mes|月份?",
    "quarter": r"quarter|^q$|qtr|quartal|trimestre|季度",
    "year": r"(iso)?year|^y$|yr|yyyy|jahr|ann[eé]e|a[nñ]o|年份?",
}
_OF_WHAT = re.compile(r" ?of ?(the )?(year|month|day|hour)$")
_YEAR = re.compile(r"(19|2[0-4])\d\d")
_MIDNIGHT = re.compile(r"[T ]00:00:00(\.0+)?$")


class DateParts:
    """Which part of the time each column holds: by its name, or else by its place in the list."""

    def __init__(self, names: Sequence[str], options: Options) -> None:
        named = list(map(_part_named, names))
        self._lone = named[0] if options.time_unit is None else None
        calendar = _ORDERS[options.date_order or "ymd"] if len(names) > 2 else ("year", "month")
        self._has_year = "year" in named
        self._with_year = _filled(named, (*calendar, *_CLOCK))
        of_clock = [part if part in _CLOCK else None for part in named]
        self._with_date = _filled(of_clock, ("date", *_CLOCK, "zone", "rest"))
        parts = set(self._with_year)
        self._is_calendar = parts - set(_CLOCK) in _CALENDARS
        if len(names) > 1 and self._has_year and not self._is_calendar:
            raise InputError(
                f"the columns of {options.prefix}time hold the {', '.join(self._with_year)}, which "
                "give no date; list year, month and day, or a year with its month, quarter or week"
            )

    def joined(self, *cells: Cell) -> Cell:
        """The time of one row as text, which is empty if a part is missing."""
        if len(cells) == 1:
            return _whole_period(cells[0], self._lone) if self._lone else cells[0]
        if any(map(is_missing, cells)):
            return ""
        texts = list(map(_text, cells))
        parts = dict(zip(self._with_year, texts, strict=True))
        year = parts.get("year", "")
        if self._is_calendar and (year.isdigit() if self._has_year else _YEAR.fullmatch(year)):
            day = _date_text(parts)
        else:
            parts = dict(zip(self._with_date, texts, strict=True))
            day = _MIDNIGHT.sub("", parts.get("date", ""))
        rest = [parts[part] for part in ("zone", "rest") if part in parts]
        return " ".join([day, *_clock_texts(parts), *rest])


def _part_named(name: str) -> str | None:
    name = name[:200].partition("(")[0]  # What follows may be a format, as in Date (m/d/yyyy).
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower().strip()
    for part, pattern in _NAMES.items():
        is_whole_phrase = part in ("weekday", "day of year")
        if re.search(rf"\b({pattern})\b", words if is_whole_phrase else _OF_WHAT.sub("", words)):
            return part
    return None


def _filled(named: Sequence[str | None], usual: Sequence[str]) -> list[str]:
    """The columns without a telling name take the usual parts that are left, in their order."""
    named = [part if named.count(part) == 1 else None for part in named]
    if named and None not in named and usual[0] == "date":  # One of them must hold the date.
        named[0] = None
    has_day = "day of year" in named
    left = (part for part in usual if part not in named and not (has_day and part not in _CLOCK))
    return [part or next(left, "rest") for part in named]


def _text(cell: Cell) -> str:
    """Without the .0 that a gap in the column gave to a whole number."""
    return as_label(cell).removesuffix(".0")


def _date_text(parts: dict[str, str]) -> str:
    year = parts["year"].zfill(4)  # So that 25-05-05 is not open to other orders.
    if "month" in parts:
        month = str(dates.month_number(parts["month"]) or parts["month"]).zfill(2)
        return f"{year}-{month}-{parts['day'].zfill(2)}" if "day" in parts else f"{year}-{month}"
    if "quarter" in parts:
        return f"{year}-Q{parts['quarter'].lstrip('Qq')}"
    if "week" in parts:
        return f"{year}-W{parts['week'].lstrip('Ww').zfill(2)}"
    if _YEAR.fullmatch(year) and re.fullmatch("[0-9]{1,3}", count := parts["day of year"]):
        day = date(int(year), 1, 1) + timedelta(int(count) - 1)
        if day.year == int(year):
            return day.isoformat()
    return f"day {parts['day of year']} of the year {year}"


def _clock_texts(parts: dict[str, str]) -> list[str]:
    """An hour's column may hold a whole clock, and the next ones PM or an offset."""
    texts = [parts[part] for part in _CLOCK if part in parts]
    if "hour" not in parts and any(map(str.isdigit, texts)):
        return ["without an hour"]  # A bare number beside a date could pass for a part of it.
    if not parts.get("hour", "").isdigit():
        return texts
    hour, minute, second = (parts.get(part, "0") for part in _CLOCK)
    if not minute.isdigit():
        return [f"{hour}:00", *texts[1:]]
    if not re.fullmatch(r"[0-9]+([.,][0-9]+)?", second):
        return [f"{hour:0>2}:{minute:0>2}", second]
    return [f"{hour:0>2}:{minute:0>2}:{Decimal(second.replace(',', '.')):09.6f}"]


def _whole_period(cell: Cell, part: str) -> Cell:
    """2025, 202501 and Jan-25 are dates only under a name that says what they are."""
    text = _text(cell)
    if part == "year" and _YEAR.fullmatch(text):
        return f"{text}-01"
    if part in ("month", "week") and len(text) == 6 and text.isdigit():
        return f"{text[:4]}-{'W' * (part == 'week')}{text[4:]}" if _YEAR.match(text) else cell
    if part == "month" and (match := re.fullmatch(r"([A-Za-z]{3,9})[-' ]+(\d\d)", text)):
        return f"{match[1]} {'19' if match[2] >= '69' else '20'}{match[2]}"
    if part == "month" and (match := re.fullmatch(r"(\d\d?)\.(\d{4})", text)):
        return f"{match[2]}-{match[1]}"
    return cell
