import io
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from kspjax import InputError
from kspjax.instances import from_table
from kspjax.readers.cells.times import read_time, stated_offset
from kspjax.readers.pipe import read_offers

BERLIN = "Europe/Berlin"


def log(*cells, **options):
    table = {"at": list(cells), "value": [1] * len(cells), "weight": [1] * len(cells)}
    return from_table(table, capacity=1, time="at", **options)


def shown(instance):
    return [str(time) for time in instance.times.tolist()]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-03-15", "2024-03-15 00:00:00"),
        ("2024/3/15 14:05", "2024-03-15 14:05:00"),
        ("2024-03-15 14:05:09.1234567", "2024-03-15 14:05:09.123456"),
        ("2024-03-15T14:05:09Z", "2024-03-15 14:05:09"),
        ("2024-03-15T14:05:09+05:30", "2024-03-15 08:35:09"),
        ("2024-03-15 14:05:09 -0700", "2024-03-15 21:05:09"),
        ("2024-03-15 14:05:09 UTC", "2024-03-15 14:05:09"),
        ("2024-03-15 02:05 PM", "2024-03-15 14:05:00"),
        ("20240315", "2024-03-15 00:00:00"),
        ("20240315T140509Z", "2024-03-15 14:05:09"),
        ("3/15/2024 12:05:09 AM", "2024-03-15 00:05:09"),
        ("3/15/24, 12:05\u202fp.m.", "2024-03-15 12:05:00"),
        ("15.03.2024 14:05", "2024-03-15 14:05:00"),
        ("15-Mar-24", "2024-03-15 00:00:00"),
        ("Friday, March 15th, 2024 at 2pm", "2024-03-15 14:00:00"),
        ("Fri, 15 Mar 2024 14:05:09 GMT", "2024-03-15 14:05:09"),
        ("Fri Mar 15 14:05:09 2024", "2024-03-15 14:05:09"),
        ("Fri Mar 15 2024 14:05:09 GMT+0100 (Central European Time)", "2024-03-15 13:05:09"),
        ("[15/Oct/2024:14:05:09 +0200]", "2024-10-15 12:05:09"),
        (1710511509, "2024-03-15 14:05:09"),
        ("1710511509.25", "2024-03-15 14:05:09.250000"),
        (1710511509250, "2024-03-15 14:05:09.250000"),
        (1710511509250000999, "2024-03-15 14:05:09.250000"),
        (90, "1970-01-01 00:01:30"),
        (date(2024, 3, 15), "2024-03-15 00:00:00"),
        (datetime(2024, 3, 15, 14, tzinfo=ZoneInfo(BERLIN)), "2024-03-15 13:00:00"),
        (np.datetime64("2024-03-15T14:05", "ns"), "2024-03-15 14:05:00"),
    ],
)
def test_a_time_is_read_alike_in_a_table_and_alone(cell, expected):
    assert shown(log(cell)) == [expected]
    assert read_time(cell) == np.datetime64(expected, "us").astype(int)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ([45366.041666666664, "45366,5"], {}, ["2024-03-15 01:00:00", "2024-03-15 12:00:00"]),
        ([45366], {"time_unit": "s"}, ["1970-01-01 12:36:06"]),
        ([0, 45366], {}, ["1970-01-01 00:00:00", "1970-01-01 12:36:06"]),
        ([20240315, 202403151405], {}, ["2024-03-15 00:00:00", "2024-03-15 14:05:00"]),
        (["03/04/2024", "13/04/2024"], {}, ["2024-04-03 00:00:00", "2024-04-13 00:00:00"]),
        (["03/04/2024", "03/13/2024"], {}, ["2024-03-04 00:00:00", "2024-03-13 00:00:00"]),
        (["03/04/24"], {"date_order": "ymd"}, ["2003-04-24 00:00:00"]),
        (["2024-07-01 12:00 CEST"], {"zone": BERLIN}, ["2024-07-01 10:00:00"]),
        (["2024-03-31 02:30"], {"zone": BERLIN}, ["2024-03-31 01:30:00"]),
    ],
)
def test_the_column_or_an_option_settles_a_doubt(cells, options, expected):
    instance = log(*cells, **options)
    assert shown(instance) == expected
    text = "at;value;weight\n" + "".join(f"{cell};1;1\n" for cell in cells)
    offers = read_offers(io.BytesIO(text.encode()), **instance.reading)
    assert [read_time(offer.time) for offer in offers] == instance.times.astype(int).tolist()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "03/04/2024"], "row 2.*03 Apr 2024 or 04 Mar 2024; set date_order=dmy or"),
        (["13/04/2024", "04/13/2024"], "write them alike"),
        (["2024-03-15T10:00Z", "2024-03-15T11:00"], "only some state their zone"),
        (["2024-03-15 10:00 CST"], "CST.*zone="),
        (["2024-03-15 10:00 (EST)"], "EST.*zone="),
        ([1710511509, 1710511509000], "time_unit=s or time_unit=ms"),
        (["2024-03-15", "2024-03-16", 0], "row 3.*'0' is not a date.*bad_rows=skip"),
        (["2024-03-15", ""], "the time is missing"),
        *(
            ([cell], "not a date")
            for cell in ["14:05", "Mar 15 14:05", "March", "2024-02-30", "9999-12-31", True]
        ),
    ],
)
def test_a_doubt_stops_the_reading(cells, message):
    with pytest.raises(InputError, match=message):
        log(*cells)


@pytest.mark.parametrize("step", [20, 30, 45])
def test_an_hour_that_comes_twice_is_read_in_the_order_of_the_rows(step):
    true = [datetime(2024, 10, 26, 23, tzinfo=UTC) + timedelta(minutes=step * i) for i in range(12)]
    cells = [f"{time.astimezone(ZoneInfo(BERLIN)):%F %T}" for time in true]
    expected = [f"{time:%F %T}" for time in true]
    assert shown(log(*cells, zone=BERLIN)) == expected
    assert shown(log(*cells[::-1], zone=BERLIN)) == expected[::-1]
    assert shown(log(*cells)) == cells
    previous = None
    for cell, time in zip(cells, true, strict=True):
        previous = read_time(cell, BERLIN, previous=previous)
        assert previous == time.timestamp() * 1e6


def test_the_zone_is_the_offset_that_all_rows_share_or_else_utc():
    assert log("2024-01-01").zone is None
    assert log("2024-01-01T00:00-03:30").zone == "UTC-03:30"
    mixed = log("2024-01-01T00:00+01:00", "2024-07-01T00:00+02:00")
    assert mixed.zone == "UTC" and "offsets differ" in mixed.notes[-1]


def test_the_date_and_the_clock_may_be_two_columns(read):
    text = "day,clock,value,cost\n15/03/2024,2:05 PM,5,1\n16/03/2024,,5,1\n17/03/2024,9,6,2\n"
    instance = read(text, time=["day", "clock"], bad_rows="skip")
    assert shown(instance) == ["2024-03-15 14:05:00", "2024-03-17 09:00:00"]
    offers = read_offers(io.BytesIO(text.encode()), **instance.reading)
    assert [offer.time for offer in offers] == instance.times.tolist()


def test_totals_and_bad_rows_have_no_time(read):
    text = "day,value,cost\n2024-01-02,5,1\nsoon,9,9\n2024-01-01,6,2\nTotal,20,12\n"
    instance = read(text, time="day", bad_rows="skip")
    assert shown(instance) == ["2024-01-02 00:00:00", "2024-01-01 00:00:00"]
    assert instance.values.tolist() == [5, 6]


@pytest.mark.parametrize("zone", [None, BERLIN])
def test_frames_and_parquet_keep_their_zone(zone, read):
    pandas, polars, arrow = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))
    times = pandas.to_datetime(["2024-01-01 12:00", None, "2024-07-01 12:00"]).tz_localize(zone)
    frame = pandas.DataFrame({"at": times, "value": 1, "weight": 1})
    backed = frame.convert_dtypes(dtype_backend="pyarrow")
    frames = frame, frame.set_index("at"), backed, polars.from_pandas(frame), arrow.table(frame)
    instances = [from_table(each, capacity=1, time="at", bad_rows="skip") for each in frames]
    for instance in [*instances, read(frame.to_parquet(), time="at", bad_rows="skip")]:
        assert instance.zone == zone
        assert [time.hour for time in instance.times.tolist()] == ([11, 10] if zone else [12, 12])


def test_a_workbook_has_dates_and_their_serial_numbers(read):
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in (["at", "value", "cost"], [datetime(2024, 3, 4, 9, 30), 1, 1], [45366.5, 2, 2]):
        book.active.append(row)
    book.save(file)
    assert shown(read(file.getvalue(), time="at")) == ["2024-03-04 09:30:00", "2024-03-15 12:00:00"]


@pytest.mark.parametrize(
    ("given", "hours"),
    [
        ("2025-05-05T16:00:00-07:00", -7),
        ("5 May 2025 16:00 +0530", 5.5),
        ("2025-05-05 16:00Z", 0),
        (datetime(2025, 7, 1, tzinfo=ZoneInfo(BERLIN)), 2),
        (1_746_000_000, 0),
        ("1746000000.5", 0),
        ("2025-05-05 16:00", None),
        ("20250505", None),
        (date(2025, 5, 5), None),
        (np.datetime64("2025-05-05"), None),
    ],
)
def test_the_offset_that_a_time_states(given, hours):
    assert stated_offset(given) == (None if hours is None else hours * 3600 * 10**6)


@pytest.mark.parametrize("zone", [None, BERLIN])
def test_an_offer_keeps_the_offset_of_its_own_line(zone):
    times = ["2025-01-10T10:00:00-08:00", "2025-07-02T00:30:00-07:00"]
    lines = "".join(f"1,1,{time}\n" for time in times).encode()
    offers = read_offers(io.BytesIO(lines), time=3, zone=zone)
    assert [offer.time.isoformat() for offer in offers] == times


@pytest.mark.parametrize(
    ("names", "cells", "expected"),
    [
        ("year,month,day", "2025,5,6", "2025-05-06"),
        ("Day,Month,Year", "6,5,2025.0", "2025-05-06"),
        ("a,b,c", "2025,5,6", "2025-05-06"),
        ("arrival_year,arrival_month,arrival_day_of_month", "2025,May,06", "2025-05-06"),
        ("year,month,day,hour", "2025,Sept.,6,24", "2025-09-07"),
        ("year,month,day,hourOfDay,minute,second", "2025,5,6,7,8,9.25", "2025-05-06 07:08:09.25"),
        ("year,month,day,time of day", "2025,5,6,2:05 PM", "2025-05-06 14:05"),
        ("date,hour,minute", "2025-05-06,7,8", "2025-05-06 07:08"),
        ("day,hour,half", "2025-05-06,7,PM", "2025-05-06 19:00"),
        ("Date (m/d/yyyy),Time (hh:mm:ss)", "5/16/2025,07:08:09", "2025-05-16 07:08:09"),
        ("clock,date", "07:08,2025-05-06", "2025-05-06 07:08"),
        ("year,month", "2025,2", "2025-02-01"),
        ("month,year", "February,2025", "2025-02-01"),
        ("year,quarter", "2025,2", "2025-04-01"),
        ("year,week_of_year", "2025,2", "2025-01-06"),
        ("year,dayofyear,hour", "2024,61,5", "2024-03-01 05:00"),
        ("year", "2025", "2025-01-01"),
        ("year_month", "202502", "2025-02-01"),
        ("month", "Feb-25", "2025-02-01"),
        *(("at", cell, "2025-02-01") for cell in ["Feb-2025", "2025-02", "2/2025", "2025M02"]),
        *(("at", cell, "2025-04-01") for cell in ["2025Q2", "Q2 2025", "April 2025", "2025年4月"]),
        ("at", "2025-W01", "2024-12-30"),
        ("at", "2025-W01-3 10:00", "2025-01-01 10:00"),
    ],
)
def test_a_time_in_parts_is_read_alike_in_a_file_and_a_pipe(read, names, cells, expected):
    text = f"value,weight,{names}\n1,1,{cells}\n"
    instance = read(text, time=names.split(","))
    assert instance.times.tolist() == [datetime.fromisoformat(expected)]
    (offer,) = read_offers(io.BytesIO(text.encode()), **instance.reading)
    assert offer.time == datetime.fromisoformat(expected)


def test_date_order_places_parts_without_names(read):
    options = {"value": 1, "weight": 2, "time": [3, 4, 5]}
    assert shown(read("1,1,6,5,2025", **options, date_order="dmy")) == ["2025-05-06 00:00:00"]
    with pytest.raises(InputError, match="not a date"):
        read("1,1,6,5,2025", **options)


@pytest.mark.parametrize(
    ("names", "cells", "message"),
    [
        ("year,month,day", "2025,2,30", "'2025-02-30' is not a date"),
        ("year,month,day", "2025,,3", "the time is missing"),
        ("year,month,day", "25,5,5", "in the year 25"),
        ("at", "0025-05-05 09:00:00", "from 1900 to 2499, but in the year 25"),
        ("year,month,day,hour,minute", "2025,5,5,9,60", "not a date"),
        ("year,month,day_of_week", "2025,5,1", "year, month, weekday, which give no date"),
        ("year,month,hour", "2025,5,1", "not a date"),
        ("year,week", "2025,53", "not a date"),
        ("year,day_of_year", "2025,366", "not a date"),
        ("month,day", "2025-05,6", "not a date"),
        ("month,day", "5,6", "not a date"),
        ("date,minute", "2025-05-05,6", "not a date"),
        ("month,minute", "Jan 2025,6", "not a date"),
        ("at", "Feb-25", "not a date"),
    ],
)
def test_parts_that_give_no_time_are_refused(read, names, cells, message):
    text, time = f"value,weight,{names}\n1,1,{cells}\n", names.split(",")
    with pytest.raises(InputError, match=message):
        read(text, time=time)
    *_, error = read_offers(io.BytesIO(text.encode()), time=time)
    assert isinstance(error, InputError) and message in str(error)


@pytest.mark.parametrize(
    ("cell", "zone", "hour"),
    [
        ("2025-01-10 10:00 ET", "America/New_York", 15),
        ("2025-07-10 10:00 AM ET", "America/Toronto", 14),
        ("2025-07-10 10:00 (PT)", "America/Los_Angeles", 17),
        ("2025-07-10 10:00 MT", "America/Phoenix", 17),
        ("2025-07-10 10:00 SGT", "Asia/Singapore", 2),
        ("2025-07-10 10:00 UZT", "Asia/Tashkent", 5),
        ("2025-07-10 10:00 WIB", "Asia/Jakarta", 3),
        ("2025-07-10 10:00 EST", "UTC-05:00", 15),
        ("2025-07-10 10:00 [Europe/Berlin]", BERLIN, 8),
        ("2025-11-02 01:30 EST", "America/New_York", 6),
    ],
)
def test_a_short_name_of_the_zone_that_was_given(cell, zone, hour):
    assert log(cell, zone=zone).times.tolist()[0].hour == hour


@pytest.mark.parametrize(
    ("names", "zone", "remedy"),
    [
        (["ET"], None, "zone=America/New_York"),
        (["PT"], "America/New_York", "zone=America/Los_Angeles"),
        (["EST"], "America/New_York", "zone=UTC-05:00"),
        (["SGT"], "Asia/Dubai", "zone=Asia/Singapore"),
        (["UZT"], "UTC", "write an offset"),
        (["UZT", "AZT"], "Asia/Tashkent", "write offsets"),
        (["UZT", "AZT"], "UTC+05:00", "write offsets"),
    ],
)
def test_a_short_name_of_another_zone_gets_a_remedy(names, zone, remedy):
    with pytest.raises(InputError, match=remedy):
        log(*(f"2025-07-10 10:00 {name}" for name in names), zone=zone)
