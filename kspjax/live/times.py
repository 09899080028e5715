"""Checks a live offer's time, since a wrong one could open a budget early or block later ones."""

from datetime import timedelta, timezone
from numbers import Integral
from time import time_ns

from kspjax.data import clocks
from kspjax.data.clocks import DAY, HOUR, Micros
from kspjax.data.periods import Period
from kspjax.errors import InputError
from kspjax.live.position import Position
from kspjax.readers.cells.times import read_time, spells_a_date, stated_offset
from kspjax.support.input_types import Duration, Moment

_DAYS_AHEAD, _PERIODS_AHEAD = 31, 3  # by default, whichever is longer
_DAYS_FOR_A_FIRST_OFFER = 3652  # since made-up logs often lie some years ahead


def checked_gap(max_gap: Duration, period: Period | None) -> Period | None:
    if max_gap is None:
        return None
    if period is None or period.rows:
        raise InputError("max_gap needs a period that is a duration, such as 1d")
    if not any(map(str.isalpha, str(max_gap))) and not isinstance(max_gap, timedelta):
        raise InputError(f"max_gap={max_gap} needs its unit, as in 90d")
    gap = Period.parse(max_gap, option="max_gap")
    if gap.rows:
        raise InputError(f"max_gap={max_gap} must be a duration, such as 90d")
    return gap


def zone_of(time: Moment) -> str | None:
    """The zone that a time names, or else the offset that it states."""
    clock = getattr(time, "tzinfo", None)
    if name := getattr(clock, "key", None) or getattr(clock, "zone", None):  # zoneinfo; pytz
        return clocks.checked_zone(name)
    offset = stated_offset(time)
    return None if offset is None else clocks.zone_of_offset(offset)


def moment_of(time: Moment, period: Period, latest: Micros | None) -> Micros:
    try:
        return read_time(time, period.zone, previous=latest)
    except InputError as error:
        problem, is_in_doubt, _ = str(error).partition("; set date_order")
        if is_in_doubt:  # a selector has no such option
            raise InputError(f"{problem}; give a datetime, or text such as 2025-12-31") from None
        raise


def check_first(period: Period, position: Position, moment: Micros, gap: Period | None) -> None:
    """There is no offer to compare it with, so this computer's clock and the history stand in."""
    limit = _limit_ahead(period, gap)
    today = time_ns() // 1000
    if position.history:
        _check_not_long_before(period, period.start(min(position.history)), moment, limit)
        known = max(today, period.start(max(position.history) + 1))
    else:
        known, limit = today, max(limit, _DAYS_FOR_A_FIRST_OFFER * DAY)
    if moment - known > limit:
        raise InputError(_too_far_ahead(period, moment, today, "this computer's clock"))


def _check_not_long_before(period: Period, history: Micros, moment: Micros, limit: Micros) -> None:
    if history - moment > max(limit, _DAYS_FOR_A_FIRST_OFFER * DAY):
        raise InputError(
            f"the time {_shown(period, moment)} is long before the history, which begins at "
            f"{_shown(period, history)}. A number counts seconds from 1970, so give a date as "
            f"text. If the time is right, set max_gap={_rounded_up(history - moment)}"
        )


def check_next(period: Period, latest: Micros, moment: Micros, gap: Period | None) -> None:
    if moment - latest > _limit_ahead(period, gap):
        raise InputError(_too_far_ahead(period, moment, latest, "the latest offer"))
    limit = DAY if gap is None else gap.mean_length
    if latest - moment > limit and is_long_past(period, latest, moment):
        raise InputError(
            f"the time {_shown(period, moment)} is {_rounded_up(latest - moment)} before the "
            f"latest offer, of {_shown(period, latest)}, and its period is closed. To charge it "
            f"to the present period, set max_gap={_rounded_up(latest - moment)}. If it is the "
            "latest time that was wrong, begin a new state when the next period begins"
        )


def is_long_past(period: Period, latest: Micros, moment: Micros) -> bool:
    """Whether the moment lies before even the period before that of the latest offer."""
    return moment < latest and moment < period.start(period.locate_one(latest)[0] - 1)


def late_note(period: Period, latest: Micros, moment: Micros) -> str:
    return (
        f"the offer of {_shown(period, moment)} came after that of {_shown(period, latest)}, and "
        "is charged to that one's period. No new budget opens before that period ends, so check "
        "both times"
    )


def offset_note(period: Period, time: Moment) -> str | None:
    """For a zone that was not given. An offset does not say when the clocks change."""
    clock, offset = clocks.clock_of(period.zone), stated_offset(time)
    if offset is None or not isinstance(clock, timezone):
        return None
    if offset * clocks.MICROSECOND == clock.utcoffset(None):
        return None
    return (
        f"the periods follow {period.zone or 'UTC'}, but the offer of {time} is in "
        f"{clocks.zone_of_offset(offset)}, so they do not begin by its clock. Give the zone, as "
        "in zone=America/Los_Angeles, with a new state when the next period begins"
    )


def start_note(period: Period, position: Position, index: int, elapsed: float) -> str | None:
    """For the first offer."""
    if index in position.history:
        sign = f"the history has {position.history[index].n:,} offer(s) in"
    elif elapsed > 0.5:
        sign = f"the first offer comes {elapsed:.0%} of the way into"
    else:
        return None
    return (
        f"{sign} the period of {period.label(index)}, which starts with the whole capacity: what "
        "was spent in it before this start is not counted, unless you give it as spent"
    )


def history_note(period: Period, position: Position, index: int) -> str | None:
    """For the first offer."""
    if not position.history or index >= min(position.history):
        return None
    return f"the whole history comes after the period of {period.label(index)}, and is left out"


def digits_note(time: Moment) -> str | None:
    """A table's column of such numbers would be read as dates."""
    if not (isinstance(time, Integral) and spells_a_date(str(time))):
        return None
    return f"the time {time} is counted from 1970; for the date that it spells, give '{time}'"


def _limit_ahead(period: Period, gap: Period | None) -> Micros:
    if gap is not None:
        return gap.mean_length
    return max(_DAYS_AHEAD * DAY, _PERIODS_AHEAD * period.mean_length)


def _too_far_ahead(period: Period, moment: Micros, known: Micros, source: str) -> str:
    return (
        f"the time {_shown(period, moment)} is {_rounded_up(moment - known)} ahead of {source}, "
        f"at {_shown(period, known)}, and would close every period before it. If it is right, set "
        f"max_gap={_rounded_up(moment - known)}"
    )


def _rounded_up(span: Micros) -> str:
    """As a `max_gap` that would let it through."""
    return f"{-(-span // DAY)}d" if span > DAY else f"{-(-span // HOUR)}h"


def _shown(period: Period, moment: Micros) -> str:
    return f"{clocks.as_datetime(moment, period.zone):%Y-%m-%d %H:%M}"
