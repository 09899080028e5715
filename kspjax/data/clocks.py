"""Times as microseconds from 1970, and the zone whose clock shows them.

With a zone they are instants, counted in UTC. With none they are what the log's clock showed.
"""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from kspjax.errors import InputError
from kspjax.support.input_types import Numbers

Micros = int
SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1)
MICROSECOND = timedelta(microseconds=1)


def checked_zone(zone: Any) -> str | None:
    if zone is not None:
        clock_of(str(zone))
    return None if zone is None else str(zone)


@cache
def clock_of(zone: str | None) -> tzinfo:
    if zone is None or zone.upper() in ("UTC", "Z"):
        return UTC
    if match := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d|2[0-3]):?([0-5]\d)?", zone):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"the zone {zone!r} is not known; write it as Europe/Berlin, UTC or UTC+05:30"
        ) from None


def zone_of_offset(offset: Micros) -> str:
    """The name of the zone that always has this offset from UTC, such as "UTC-07:00"."""
    hours, minutes = divmod(abs(offset) // (60 * SECOND), 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def instant(shown: Micros, zone: str | None, fold: int = 0) -> Micros:
    """When the zone's clock showed this. If it did so twice, `fold=1` is the second time."""
    offset = clock_of(zone).utcoffset((EPOCH + shown * MICROSECOND).replace(fold=fold))
    return shown - (offset or timedelta()) // MICROSECOND


def as_datetime(time: Micros, zone: str | None) -> datetime:
    moment = EPOCH + time * MICROSECOND
    return moment if zone is None else moment.replace(tzinfo=UTC).astimezone(clock_of(zone))


def checked_times(times: Numbers, n: int) -> np.ndarray:
    column = np.asarray(times)
    if column.dtype.kind != "M" or column.shape != (n,) or np.isnat(column).any():
        raise InputError(
            f"times must be {n} numpy.datetime64, one for each item; from_table reads other kinds"
        )
    return column.astype("datetime64[us]")
