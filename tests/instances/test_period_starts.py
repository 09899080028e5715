import calendar
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml

from kspjax import InputError
from kspjax.data.periods import Period


@pytest.mark.parametrize(
    ("period", "given", "text"),
    [
        ("1d", "6:00", "06:00"),
        ("1d", time(6, 30, 15), "06:30:15"),
        ("1d", time(6, 0, 0, 250_000), "06:00:00.250"),
        ("1d", "2024-03-04T06:00", "06:00"),
        ("8h", "22:00", "06:00"),
        ("1h", "09:30", "00:30"),
        ("3d", "06:00", "06:00"),
        ("5h", "1970-01-02 03:00", "1970-01-01 02:00"),
        ("1w", "sunday", "Sunday"),
        ("1w", "Sun, 06:00", "Sunday 06:00"),
        ("1w", "06:00", "Monday 06:00"),
        ("1w", date(2024, 3, 6), "Wednesday"),
        ("2w", np.datetime64("2024-03-03"), "1970-01-18"),
        ("1mo", 25, "25"),
        ("1mo", np.int64(31), "31"),
        ("1mo", "25th 06:00", "25 06:00"),
        ("1mo", "06:00", "1 06:00"),
        ("1q", "Nov", "February 1"),
        ("1q", "31 August", "May 31"),
        ("1q", "April 6", "6"),
        ("1y", "6th Apr 06:00", "April 6 06:00"),
        ("1y", "Feb 29", "February 29"),
        ("2y", datetime(2024, 2, 29), "1972-02-29"),
        ("1d", "00:00", None),
        ("1w", "Monday", None),
        ("1mo", 1, None),
        ("1q", "October 1", None),
    ],
)
def test_a_start_is_read_and_written(period, given, text):
    parsed = Period.parse(period, start=given)
    assert (str(parsed), parsed.period_start) == (period, text)
    assert Period.parse(period, start=text) == parsed
    assert replace(parsed, zone="Asia/Tokyo") == Period.parse(period, "Asia/Tokyo", start=given)


@pytest.mark.parametrize(
    ("period", "given", "cure"),
    [
        (100, "06:00", "rows"),
        ("1d", "Sunday", "time of day"),
        ("1d", 6, "time of day"),
        ("1d", True, "time of day"),
        ("1d", "", "empty"),
        ("1d", "25:00", "hour"),
        ("1d", "06:00+01:00", "time of day"),
        ("1d", time(6, tzinfo=UTC), "zone"),
        ("1d", yaml.safe_load("12:30"), "quotes"),
        ("1mo", yaml.safe_load("1:00"), "quotes"),
        ("45min", "06:00", "divides an hour"),
        ("5h", "06:00", "any one period"),
        ("1w", 25, "weekday"),
        ("1w", "S", "weekday"),
        ("2w", "Sunday", "any one period"),
        ("2w", "2023-02-29", "day"),
        ("1mo", 0, "day of the month"),
        ("1mo", 32, "day of the month"),
        ("1mo", 2.5, "day of the month"),
        ("1mo", "Sunday", "day of the month"),
        ("1y", "04-06", "name"),
        ("1y", "April 31", "day"),
        ("2y", "April 6", "any one period"),
    ],
)
def test_a_start_that_does_not_suit_is_refused(period, given, cure):
    with pytest.raises(InputError, match=f"period_start.*{cure}"):
        Period.parse(period, start=given)


def on_or_last(day, wanted):
    return day.day == min(wanted, calendar.monthrange(day.year, day.month)[1])


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kathmandu"]
)
@pytest.mark.parametrize(
    ("given", "start", "clocks", "is_first_day"),
    [
        ("1d", "06:00", [time(6)], lambda day: True),
        ("1d", "02:15", [time(2, 15)], lambda day: True),  # skipped, and repeated in Berlin
        ("1d", "23:30", [time(23, 30)], lambda day: True),  # repeated in Sao Paulo
        ("8h", "22:00", [time(6), time(14), time(22)], lambda day: True),
        ("1w", "Sunday", [time(0)], lambda day: day.weekday() == 6),
        ("1w", "Sun 02:30", [time(2, 30)], lambda day: day.weekday() == 6),
        ("2w", "2024-03-03", [time(0)], lambda day: (day - date(2024, 3, 3)).days % 14 == 0),
        ("1mo", "25 02:30", [time(2, 30)], lambda day: day.day == 25),
        ("1mo", 31, [time(0)], lambda day: on_or_last(day, 31)),
        ("1q", "May 30", [time(0)], lambda day: day.month % 3 == 2 and on_or_last(day, 30)),
        ("1y", "Feb 29", [time(0)], lambda day: day.month == 2 and on_or_last(day, 29)),
    ],
)
def test_periods_begin_when_the_zones_clock_says(given, start, clocks, is_first_day, zone):
    days = filter(is_first_day, (date(2016, 1, 1) + timedelta(each) for each in range(1200)))
    local = (datetime.combine(day, clock, ZoneInfo(zone)) for day in days for clock in clocks)
    starts = np.array([int(each.timestamp()) * 10**6 for each in local])
    period = Period.parse(given, zone, start=start)
    index, elapsed = period.locate(starts)
    assert (np.diff(index) == 1).all() and not elapsed.any()
    assert (period.locate(starts - 1)[0] == index - 1).all()
    assert (period.locate((starts[:-1] + starts[1:]) // 2)[1] == 0.5).all()


def test_a_short_period_keeps_its_length_and_its_minute():
    period = Period.parse("1h", "Europe/Berlin", start="00:30")
    first, _ = period.locate_one(int(datetime(2024, 10, 27, tzinfo=UTC).timestamp()) * 10**6)
    labels = [period.label(first + each)[11:] for each in range(4)]
    assert labels == ["01:30+02:00", "02:30+02:00", "02:30+01:00", "03:30+01:00"]


@pytest.mark.parametrize(
    ("given", "start", "label"),
    [
        ("1d", "06:00", "2024-03-06 06:00"),
        ("1w", "Sunday", "2024-03-03"),
        ("1mo", "31 06:00:30", "2024-02-29 06:00:30"),
    ],
)
def test_a_label_shows_the_time_unless_it_is_midnight(given, start, label):
    period = Period.parse(given, start=start)
    (index,), _ = period.locate(np.array(["2024-03-07T05:00"], "datetime64[us]"))
    assert period.label(index) == label
