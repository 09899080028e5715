"""Times from a table's column, from a pipe and from a program, read alike."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from kspjax.data import clocks
from kspjax.data.clocks import DAY, HOUR, SECOND, Micros
from kspjax.errors import InputError
from kspjax.readers.cells import dates, zone_names
from kspjax.readers.cells.dates import NO_DAY, Written
from kspjax.readers.cells.spelling import Cell, is_missing, spell
from kspjax.readers.options import Options
from kspjax.readers.wording import quoted, shortened

Number = int | Decimal
_NANOS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9}
_NANOS |= {"h": 1000 * HOUR, "d": 1000 * DAY}
_SPREADSHEET_1970 = 25_569
_SPREADSHEET_DAYS = 30_000, 55_000  # 1982 to 2050
_EARLIEST, _LATEST = -25_567 * DAY, 193_579 * DAY  # 1900 and 2500; beyond are placeholders.
_BACKWARDS = 11  # A row up to 5 minutes out of order is late, and not of the hour's other pass.
_PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]*)?")
UNREADABLE = "not a date with its year, or a number for one"


def read_time(
    given: Any,
    zone: str | None = None,
    *,
    previous: Micros | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
) -> Micros:
    """One time as `Instance.times` counts it, from a datetime, a date, text or a number.

    A number counts from 1970, in the unit that its size shows, and a datetime64 is taken as it
    stands in `Instance.times`. `previous`, the time before, settles an hour that comes twice.

    >>> read_time("Jan 1, 1970 1:00:02 AM", "Europe/Berlin")
    2000000
    """
    if isinstance(given, np.datetime64):
        parsed = Written(NO_DAY, int(given.astype("datetime64[us]").astype(int)), 0)
    else:
        parsed = _parsed(given, date_order)  # type: ignore[assignment]
    if time_unit is None and isinstance(parsed, Number):
        time_unit = _lone_unit(given, parsed)
    reader = TimeReader(_options(zone, time_unit, date_order))
    reader.previous = previous
    if (time := reader.resolve(parsed, given)) is None:
        raise InputError(f"the time {quoted(given)} is {fault(given, reader.options)}")
    return time


def stated_offset(given: Any) -> Micros | None:
    """The offset from UTC that one time states.

    Args:
        given: a time, as `read_time` takes it.

    Returns:
        The offset in microseconds, which is 0 for a number that counts from 1970. None for a
        time without an offset, for a datetime64, and for what is no time.

    >>> stated_offset("2025-05-05T16:00-07:00") // HOUR, stated_offset("2025-05-05 16:00")
    (-7, None)
    """
    parsed = None if isinstance(given, np.datetime64) else _parsed(given, None)
    written = _counted(parsed, _lone_unit(given, parsed)) if isinstance(parsed, Number) else parsed
    return None if written is None else written.offset


def fault(cell: Any, options: Options) -> str:
    """Why a cell is no time, in words that follow "is"."""
    written = _parsed(cell, options.date_order)
    if isinstance(written, Number):
        written = _counted(written, options.time_unit or _epoch_unit(written))
    if written is None or _EARLIEST <= (shown := written.days[0][1] + written.clock) < _LATEST:
        return UNREADABLE
    year = 1970 + int(np.datetime64(shown // DAY, "D").astype("datetime64[Y]").astype(int))
    return f"not a date from 1900 to 2499, but in the year {year}"


def spells_a_date(digits: str) -> bool:
    """By itself, as 20240304 does. Ten digits are more likely seconds from 1970."""
    return len(digits) != 10 and dates.of_digits(digits) is not None


def _lone_unit(given: Any, number: Number) -> str | None:
    """The unit of a number that no column goes with. None for a date such as "20240304"."""
    return None if isinstance(given, str) and spells_a_date(given) else _epoch_unit(number)


@lru_cache
def _options(zone: str | None, time_unit: str | None, date_order: str | None) -> Options:
    return Options(zone=zone, time_unit=time_unit, date_order=date_order)


class TimeReader:
    """Reads the times of one source in their order, with what they have shown of their spelling."""

    def __init__(self, options: Options) -> None:
        self.options, self.unit = options, options.time_unit
        self.orders = {options.date_order} if options.date_order else set(dates.ORDERS)
        self.offsets: set[Micros | None] = set()
        self.names: dict[str | None, str] = {}  # Rare names of the zone, by the database's own.
        self.first: Micros | None = None
        self.previous: Micros | None = None
        self.previous_offset: Micros | None = None  # As that time stated it.

    @property
    def zone(self) -> str | None:
        """The one asked for, or the one offset that all times have, or UTC if they have several."""
        if self.options.zone or self.offsets <= {None}:
            return self.options.zone
        offset = next(iter(self.offsets)) if len(self.offsets) == 1 else 0
        return clocks.zone_of_offset(offset or 0)

    def read(self, cell: Cell) -> datetime | None:
        """The next time of a stream, with the offset that it states, or None if it is no time."""
        parsed = _parsed(cell, self.options.date_order)
        unit = self.unit
        self.unit = unit or self._unit_of([parsed])
        if (time := self.resolve(parsed, cell)) is None:
            self.unit = unit
            return None
        offset = self.previous_offset
        zone = self.zone if offset is None else clocks.zone_of_offset(offset)
        return clocks.as_datetime(time, zone)

    def read_columns(
        self, columns: Sequence[Sequence[Cell]], place: Callable[[int, int], str]
    ) -> list[list[Micros | None]]:
        """The time column of each file. Any cell can prove the unit and the order of day and month.

        `place` says where a cell is, from the index of its column and its own.
        """
        parsed = [[_parsed(cell, self.options.date_order) for cell in cells] for cells in columns]
        every = list(chain.from_iterable(parsed))
        self.unit = self.unit or self._unit_of(every)
        for days in dict.fromkeys(each.days for each in every if type(each) is Written):
            self.orders = self.orders & dict(days).keys() or self.orders
        times: list[list[Micros | None]] = []
        try:
            for column, cells in zip(parsed, columns, strict=True):
                self.first = None  # The names of files need not sort as their times do.
                times.append([])
                for each, cell in zip(column, cells, strict=True):
                    times[-1].append(self.resolve(each, cell))
        except InputError as error:
            raise InputError(f"{place(len(times) - 1, len(times[-1]))}: {error}") from None
        return times

    def resolve(self, parsed: Written | Number | None, cell: Any) -> Micros | None:
        written = _counted(parsed, self.unit) if isinstance(parsed, Number) else parsed
        if written is None:
            return None
        days, shown, offset, abbreviation = written
        shown += 0 if days is NO_DAY else self._day(days, cell)
        if not _EARLIEST <= shown < _LATEST:
            return None
        if self.options.zone is None:
            self._require_alike(offset, abbreviation, cell)
        if offset is None and self.options.zone:
            self.previous = self._instant(shown, abbreviation, cell)
        else:
            self.previous = shown - (offset or 0)
        self.previous_offset = offset
        if self.first is None:
            self.first = self.previous
        return self.previous

    def _day(self, days: dates.Days, cell: Any) -> Micros:
        meant = {order: day for order, day in days if order in self.orders}
        if len(distinct := set(meant.values())) == 1:
            self.orders = set(meant)
            return distinct.pop()
        if not meant:
            orders = " or ".join(sorted(self.orders))
            raise InputError(
                f"{quoted(cell)} is not in the order {orders} of the dates; write them alike"
            )
        readings = " or ".join(
            f"{clocks.as_datetime(day, None):%d %b %Y}" for day in meant.values()
        )
        hint = self.options.hint("date_order", *meant)
        raise InputError(f"{quoted(cell)} could be {readings}; set {hint}")

    def _require_alike(self, offset: Micros | None, abbreviation: str | None, cell: Any) -> None:
        if abbreviation:
            problem = f"{shortened(abbreviation)} in {quoted(cell)} does not name one zone"
        elif self.offsets and (offset is None) != (None in self.offsets):
            problem = f"of {quoted(cell)} and the times before, only some state their zone"
        else:
            self.offsets.add(offset)
            return
        example = zone_names.usual_zone(abbreviation or "") or "Asia/Tokyo"
        raise InputError(f"{problem}; set the zone, as in {self.options.hint('zone', example)}")

    def _instant(self, shown: Micros, abbreviation: str | None, cell: Any) -> Micros:
        """Of an hour that comes twice, the pass that best follows the time before."""
        zone, rest = self.options.zone, shown % (60 * SECOND)
        passes = [start + rest for start in _passes(shown - rest, zone)]
        if abbreviation:
            passes = self._passes_named(abbreviation, passes, cell)
        if len(passes) == 1 or (previous := self.previous) is None:
            return passes[0]
        direction = -1 if self.first is not None and previous < self.first else 1
        steps = {at: direction * (at - previous) for at in passes}
        return min(passes, key=lambda at: max(steps[at], -_BACKWARDS * steps[at]))

    def _passes_named(self, name: str, passes: list[Micros], cell: Any) -> list[Micros]:
        zone = str(self.options.zone)
        if not (passes := [at for at in passes if zone_names.agrees(name, zone, at)]):
            usual = zone_names.usual_zone(name)
            example = f", as in {self.options.hint('zone', usual)}" if usual else ""
            raise InputError(
                f"the clock of {zone} did not show {quoted(cell)}; set the zone that "
                f"{shortened(name)} stands for{example}, or write an offset such as -05:00 for it"
            )
        if zone_names.usual_zone(name) is None and name != zone.upper():
            own = clocks.as_datetime(passes[0], zone).tzname()
            if len(passes) == 1 and name != own and self.names.setdefault(own, name) != name:
                raise InputError(
                    f"{quoted(cell)} and the times in {self.names[own]} before it cannot both be "
                    f"of {zone}; write offsets such as -05:00 in place of the names"
                )
        return passes

    def _unit_of(self, parsed: Sequence[Written | Number | None]) -> str | None:
        numbers = [each for each in parsed if isinstance(each, Number)]
        low, high = min(numbers, default=0), max(numbers, default=0)
        if _SPREADSHEET_DAYS[0] <= low and high <= _SPREADSHEET_DAYS[1]:
            return "spreadsheet"
        has_text = any(type(each) is Written for each in parsed)
        if has_text or all(dates.of_digits(str(number)) for number in numbers):
            return "date"
        if (small := _epoch_unit(low)) != (large := _epoch_unit(high)):
            hint = self.options.hint("time_unit", small, large)
            raise InputError(
                f"the times from {low} to {high} leave their unit in doubt; set {hint}"
            )
        return small

    def inferred(self) -> dict[str, str | None]:
        """The options with which a stream is read as these times were."""
        order = min(self.orders) if len(self.orders) < len(dates.ORDERS) else None
        unit = None if self.unit == "date" else self.unit
        return {"zone": self.zone, "time_unit": unit, "date_order": order}

    def note(self, times: np.ndarray) -> str:
        first, last = (clocks.as_datetime(int(at), self.zone) for at in (times.min(), times.max()))
        note = f"the times run from {first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S}"
        note += f" in {self.zone}" if self.zone else ""
        if self.options.time_unit is None and self.unit != "date":
            unit = "spreadsheet days" if self.unit == "spreadsheet" else f"{self.unit} from 1970"
            note += f", read as {unit} ({self.options.prefix}time_unit changes that)"
        if len(self.offsets) > 1:
            hint = self.options.hint("zone", "Europe/Berlin")
            note += f", since their offsets differ (for local days set a zone, as in {hint})"
        return note


def _parsed(given: Any, order: str | None) -> Written | Number | None:
    if isinstance(given, datetime):
        return dates.of_datetime(given) if given == given else None  # pandas' NaT is a datetime.
    if isinstance(given, timedelta):
        return Written(NO_DAY, given // clocks.MICROSECOND, 0)
    text = str(given).strip()
    if _PLAIN.fullmatch(text):
        return int(text) if text.isdigit() else _whole_if_so(Decimal(text))
    if written := dates.of_text(text, order):
        return written
    spelling = spell(text)
    plain = None if spelling.unit or is_missing(text) else spelling.read(None, trust_points=True)
    return _whole_if_so(Decimal(plain)) if plain and abs(float(plain)) < 1e20 else None


def _whole_if_so(number: Decimal) -> Number:
    return whole if (whole := int(number)) == number else number


def _epoch_unit(number: Number) -> str:
    """That in which it is a time from 1973 to 5138."""
    return (
        "s" if number < 10**11 else "ms" if number < 10**14 else "us" if number < 10**17 else "ns"
    )


def _counted(number: Number, unit: str | None) -> Written | None:
    if unit == "spreadsheet":  # To the millisecond, as a spreadsheet shows it.
        return Written(NO_DAY, 1000 * round((number - _SPREADSHEET_1970) * (DAY // 1000)))
    if unit in _NANOS:
        return Written(NO_DAY, round(number * _NANOS[unit]) // 1000, 0)
    return dates.of_digits(str(number))


@lru_cache(maxsize=1024)
def _passes(shown: Micros, zone: str | None) -> tuple[Micros, ...]:
    """A time that the clock skipped is read as if it had not been changed yet."""
    first, second = (clocks.instant(shown, zone, fold) for fold in (0, 1))
    return (first, second) if first < second else (first,)
