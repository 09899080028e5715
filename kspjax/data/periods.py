"""The stretch of a log that one budget covers."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from kspjax.data import clocks, period_starts
from kspjax.data.clocks import DAY, HOUR, SECOND, Micros
from kspjax.data.instance import Instance
from kspjax.data.period_starts import WEEK, Shift
from kspjax.errors import InputError
from kspjax.support.limits import whole_number

_MEAN_MONTH = 2_629_746 * SECOND
_LONGEST = 1200 * _MEAN_MONTH  # Floats hold its microseconds exactly.
_MOST_WALKED = 10_000  # periods of a gap; a longer one is counted without looking at each
_LENGTHS = {"w": WEEK, "d": DAY, "h": HOUR, "min": 60 * SECOND, "s": SECOND, "ms": 1000}
_MONTHS = {"y": 12, "q": 3, "mo": 1}
_WORDS = {
    "ms": "millisecond",
    "s": "sec second",
    "min": "minute",
    "h": "hr hour hourly",
    "d": "day daily",
    "w": "wk week weekly",
    "mo": "mon month monthly",
    "q": "quarter quarterly",
    "y": "yr year yearly",
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in (unit, *words.split())}
_NO_SHIFT = Shift()
_TERM = re.compile(r"(\d*\.?\d+)?\s*([a-z]+)\s*")


class Piece(NamedTuple):
    """The offers of one period, in the order in which they came."""

    index: int  # type: ignore[assignment]
    rows: np.ndarray  # of the log
    elapsed: np.ndarray


@dataclass(frozen=True)
class Period:
    """A number of rows, a length in microseconds or a number of months: one of the three.

    Periods are numbered consecutively and follow the clock of `zone`, which is that of the times.
    A day on which the clock changes lasts 23 or 25 hours; periods up to an hour keep their length.

    >>> week = Period.parse("1w")
    >>> index, elapsed = week.locate(np.array(["2024-03-07T12:00"], "datetime64[us]"))
    >>> week.label(index[0]), elapsed.tolist()
    ('2024-03-04', [0.5])
    >>> Period.parse("1w", start="sun 6:00").period_start
    'Sunday 06:00'
    """

    rows: int = 0
    length: Micros = 0
    months: int = 0
    zone: str | None = None
    shift: Shift = _NO_SHIFT

    @classmethod
    def parse(
        cls, given: Any, zone: str | None = None, option: str = "period", start: Any = None
    ) -> "Period":
        """From 5min, 1h30min, "2 weeks", daily, 1mo, a timedelta, or a number of rows.

        `start` is the option `period_start`, such as "06:00", "Sunday", 25, "April 6" or a date.
        """
        zone = clocks.checked_zone(zone)
        if isinstance(given, np.timedelta64):
            given = given.astype("timedelta64[us]").item()
        if isinstance(given, timedelta):
            given = f"{given / timedelta(milliseconds=1):f}ms"
        text = str(given).strip().lower()
        if rows := re.fullmatch(r"([-+]?\d+)(\.0)?\s*(rows?)?", text):
            if start is not None:
                raise InputError(
                    f"period_start has no effect, since {option}={given} is a number of rows"
                )
            return cls(rows=whole_number("the rows of a period", int(rows[1]), 1, 2**53))
        length, months = _duration(text, option)
        is_whole = length % 1000 == 0 and months % 1 == 0
        if not (is_whole and bool(length) != bool(months)):
            raise InputError(
                f"{option}={given} is not a duration such as 30s, 5min, 1h, 1d, 1w or 1mo"
                + (", nor a number of rows" if option == "period" else "")
            )
        if length + months * _MEAN_MONTH > _LONGEST:
            raise InputError(f"{option}={given} is above the limit of 100 years")
        period = cls(length=int(length), months=int(months), zone=zone)
        if start is None:
            return period
        shift = period_starts.shift_of(start, period.length, period.months, str(period))
        return replace(period, shift=shift)

    @property
    def period_start(self) -> str | None:
        """What `parse` reads as `start`, or None for the default."""
        return period_starts.text_of(self.shift, self.length, self.months)

    def __str__(self) -> str:
        """What `parse` reads. The zone and the start are no part of it."""
        if self.rows:
            return str(self.rows)
        amount, units = (self.months, _MONTHS) if self.months else (self.length, _LENGTHS)
        return next(f"{amount // size}{unit}" for unit, size in units.items() if amount % size == 0)

    def locate(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each time's period, and the part of it that has passed, from 0 to below 1.

        The times are datetime64 or microseconds; for a period of rows, row numbers from 0.
        """
        times = np.asarray(times)
        times = (times.astype("datetime64[us]") if times.dtype.kind == "M" else times).astype(int)
        order = np.argsort(times, kind="stable")
        rising, index, elapsed = times[order], np.empty_like(times), np.empty(len(times))
        first = 0
        while first < len(times):
            own, _ = self.locate_one(int(rising[first]))
            start, end = self.start(own), self.start(own + 1)
            rows = order[first : np.searchsorted(rising, end)]
            index[rows], elapsed[rows] = own, (times[rows] - start) / (end - start)
            first += len(rows)
        return index, elapsed

    def locate_one(self, time: Micros) -> tuple[int, float]:
        """As `locate`, to the last bit."""
        index = (time - self._origin) // self.mean_length
        while True:
            start, end = self.start(index), self.start(index + 1)
            if start <= time < end:
                return index, (time - start) / (end - start)
            index += 1 if time >= end else -1

    def cut(self, log: Instance) -> list[Piece]:
        """The periods of a log that have offers, from the earliest."""
        times = np.arange(log.n) if self.rows else np.asarray(log.times)
        order = np.argsort(times, kind="stable")
        index, elapsed = self.locate(times[order])
        indices, starts = np.unique(index, return_index=True)
        rows, parts = np.split(order, starts[1:]), np.split(elapsed, starts[1:])
        return list(map(Piece, indices.tolist(), rows, parts))

    def count_between(self, earlier: int, later: int) -> int:
        """How many periods lie between two. One that the clock skipped whole is none."""
        between = range(earlier + 1, later)
        if self._is_even or len(between) > _MOST_WALKED:
            return len(between)
        return sum(self.start(index) < self.start(index + 1) for index in between)

    def start(self, index: int) -> Micros:
        """The first time, or row number, of a period."""
        return (
            self._origin + index * self.mean_length
            if self._is_even
            else _calendar_start(self, index)
        )

    def label(self, index: int) -> str:
        """A period's start as its zone's clock shows it, or its first row, counted from 1."""
        start = self.start(int(index))
        if self.rows:
            return str(start + 1)
        moment = clocks.as_datetime(start, self.zone)
        if self.length % DAY == 0 and self.shift.time % DAY == 0:
            return moment.date().isoformat()
        return moment.isoformat(" ", period_starts.clock_digits(self.length, self.shift.time))

    @cached_property
    def _is_even(self) -> bool:
        return not self.months and (self.zone is None or self.length <= HOUR)

    @cached_property
    def mean_length(self) -> int:
        """In microseconds, or in rows."""
        return self.rows or self.length or self.months * _MEAN_MONTH

    @cached_property
    def _shown_origin(self) -> Micros:
        return period_starts.default_origin(self.length) + self.shift.time

    @cached_property
    def _origin(self) -> Micros:
        """Exact for even periods, and a first guess for the others."""
        recent = 20_000 * DAY  # Some zones have moved by part of an hour since 1970.
        return self._shown_origin + clocks.instant(recent, self.zone) - recent


@lru_cache(maxsize=1024)
def _calendar_start(period: Period, index: int) -> Micros:
    if not period.months:
        shown = period._shown_origin + index * period.length
        start = clocks.instant(shown, period.zone)
        is_skipped = clocks.instant(shown, period.zone, fold=1) < start
        # Where the clock jumps by more than a period, starts would otherwise run backwards.
        return min(start, _calendar_start(period, index + 1)) if is_skipped else start
    shown = period_starts.month_start(index * period.months, period.shift)
    return clocks.instant(shown, period.zone)


def _duration(text: str, option: str) -> tuple[Fraction, Fraction]:
    """Microseconds and months, which are both 0 for other text."""
    length = months = Fraction(0)
    for count, word in [] if _TERM.sub("", text) else _TERM.findall(text):
        if word == "m":
            raise InputError(f"{option}={text} could be minutes or months; write min or mo")
        if not (unit := _UNITS.get(word) or _UNITS.get(word.removesuffix("s"))):
            return Fraction(0), Fraction(0)
        length += Fraction(count or 1) * _LENGTHS.get(unit, 0)
        months += Fraction(count or 1) * _MONTHS.get(unit, 0)
    return length, months
