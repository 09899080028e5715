from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from kspjax import InputError, Instance
from kspjax.data.periods import Period


def times(*texts):
    return np.array(texts, "datetime64[us]")


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("5min", "5min"),
        ("1h30min", "90min"),
        ("1.5 Hours", "90min"),
        ("7d", "1w"),
        ("daily", "1d"),
        ("3 months", "1q"),
        ("500ms", "500ms"),
        (timedelta(hours=48), "2d"),
        (np.timedelta64(30, "s"), "30s"),
        (1000, "1000"),
        (1e3, "1000"),
        ("50 rows", "50"),
    ],
)
def test_a_period_is_read_and_written(given, text):
    assert str(Period.parse(given)) == text
    assert Period.parse(text) == Period.parse(given)


@pytest.mark.parametrize("given", [0, -5, 2.5, True, None, "", "0d", "-1d", "5m", "1mo1d", "200y"])
def test_other_periods_are_refused(given):
    with pytest.raises(InputError, match="period"):
        Period.parse(given)


@pytest.mark.parametrize("zone", ["America/Sao_Paulo", "Europe/Berlin", "Asia/Kathmandu"])
@pytest.mark.parametrize("given", ["5min", "1h", "2h", "1d", "1w", "1mo"])
def test_periods_follow_the_local_calendar(given, zone):
    period = Period.parse(given, zone)
    moments = np.arange("2017-10-10", "2017-11-02", 1_700_000_001, "datetime64[us]")
    index, elapsed = period.locate(moments)
    pairs = list(zip(index.tolist(), elapsed.tolist(), strict=True))
    assert pairs == sorted(set(pairs)) == list(map(period.locate_one, moments.astype(int).tolist()))
    assert elapsed.min() >= 0 and elapsed.max() < 1
    for moment, at in zip(moments.tolist(), index, strict=True):
        local = moment.replace(tzinfo=UTC).astimezone(ZoneInfo(zone))
        expected = {
            "5min": f"{local:%F %H}:{local.minute // 5 * 5:02}",
            "1h": f"{local:%F %H}:00",
            "2h": f"{local:%F}",
            "1d": f"{local:%F}",
            "1w": f"{local - timedelta(local.weekday()):%F}",
            "1mo": f"{datetime(local.year, local.month, 1):%F}",
        }
        assert period.label(at).startswith(expected[given])


def test_a_day_with_a_clock_change_lasts_23_or_25_hours():
    day = Period.parse("1d", "Europe/Berlin")
    assert day.locate(times("2024-03-31T00", "2024-10-26T23"))[1].tolist() == [1 / 23, 1 / 25]


def test_a_period_of_rows_counts_row_numbers():
    index, elapsed = Period.parse(4).locate(np.arange(3, 6))
    assert (index.tolist(), elapsed.tolist()) == ([0, 1, 1], [0.75, 0, 0.25])
    assert Period.parse(4).label(1) == "5"


def test_times_belong_to_their_rows_and_to_the_digest():
    when = times("2024-01-02", "2024-01-01")
    log = Instance([1, 2], [1, 1], 1, times=when)
    assert log.reordered(np.array([1, 0])).times.tolist() == when[::-1].tolist()
    others = [{}, {"times": when[::-1]}, {"times": when, "zone": "Asia/Tokyo"}]
    assert log.digest not in {Instance([1, 2], [1, 1], 1, **other).digest for other in others}
