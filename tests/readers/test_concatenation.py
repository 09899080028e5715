"""A folder or a glob of daily files as one table."""

import gzip
import io

import pytest

from kspjax.errors import InputError
from kspjax.instances import read_instances
from kspjax.readers.formats import decoding
from kspjax.readers.pipe import read_offers

HEADER = "time,value,weight\n"
MONDAY, TUESDAY = HEADER + "2025-05-05 09:00,5,4\n", HEADER + "2025-05-06 09:00,7,2\n"


@pytest.fixture
def log(tmp_path):
    def save_and_read(*contents, others=None, **options):
        numbered = {f"day{at}.csv": content for at, content in enumerate(contents, 1)}
        for name, content in (numbered | (others or {})).items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        options = {"capacity": 10, "time": "time", "concatenate": True, **options}
        (instance,) = read_instances(tmp_path, **options)
        return instance

    return save_and_read


def shown(instance):
    return [f"{time:%m-%d %H}" for time in instance.times.tolist()]


def test_files_of_any_form_are_one_log_that_its_reading_reads_again(log, tmp_path):
    instance = log(
        HEADER + "2025-05-05 09:00,0.1,4.5\nTotal,0.1,4.5\n",
        "Export\n\nWeight;Time;Value\n1,5;2025-05-06 10:00;1.000,25\n",
        gzip.compress(b'{"value": 3, "time": "2025-05-07 11:00", "weight": 2}\n'),
        HEADER,
        "",
        capacity="50%",
    )
    assert instance.values.tolist() == [0.1, 1000.25, 3]
    assert (instance.weights.tolist(), instance.capacity) == ([4.5, 1.5, 2], 4)
    assert shown(instance) == ["05-05 09", "05-06 10", "05-07 11"]
    assert (instance.ids, instance.lines) == (["day1.csv:2", "day2.csv:4", "day3.csv:1"], [2, 4, 1])
    assert "skipped 1 row of totals (line day1.csv:3)" in instance.notes
    reading = {key: each for key, each in instance.reading.items() if key != "as_file"}
    (again,) = read_instances(tmp_path, capacity=4, concatenate=True, **reading)
    assert again.digest == instance.digest
    (offer,) = read_offers(io.BytesIO(MONDAY.encode()), **instance.reading)
    assert (offer.value, offer.weight) == (5, 4)


def test_without_the_option_they_stay_apart_and_a_glob_chooses(log, tmp_path):
    log(MONDAY, TUESDAY, HEADER + "2025-05-07 09:00,9,1\n")
    assert [each.n for each in read_instances(tmp_path, capacity=10, time="time")] == [1, 1, 1]
    (chosen,) = read_instances(tmp_path / "day[13].csv", capacity=10, concatenate=True)
    assert chosen.values.tolist() == [5, 9]


def test_one_file_proves_what_another_leaves_in_doubt(log):
    header = "time;value;weight;team\n"
    first, second = "04/05/2025;1.250;1;7\n", "13/05/2025;2,5;1;red\n13/05/2025;3;1;blue\n"
    instance = log(header + first, header + second, features=["team"])
    assert (shown(instance)[0], instance.values[0]) == ("05-04 00", 1250)
    assert sorted(instance.category_names.values()) == ["7", "blue", "red"]
    assert any(note.startswith("day1.csv: its decimal mark") for note in instance.notes)


def test_a_decimal_mark_does_not_pass_to_another_format(log):
    german = "time;value;weight\n2025-05-06;2,5;1\n"
    assert log(HEADER + "2025-05-05,1.250,1\n", german).values.tolist() == [1.25, 2.5]


def test_offsets_may_differ_between_files(log):
    winter, summer = HEADER + "2025-01-05T09:00-08:00,1,1", HEADER + "2025-07-05T09:00-07:00,1,1"
    instance = log(winter, summer)
    assert (shown(instance), instance.zone) == (["01-05 17", "07-05 16"], "UTC")


def test_the_zone_of_one_typed_file_is_not_lent_to_another(log):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    times = pandas.to_datetime(["2025-05-04 09:00"]).tz_localize("Asia/Tokyo")
    typed = pandas.DataFrame({"time": times, "value": 1, "weight": 1}).to_parquet()
    assert log(typed, typed).zone == "Asia/Tokyo"
    with pytest.raises(InputError, match=r"different zones.*instance.zone=Asia/Tokyo"):
        log(typed, MONDAY)
    assert shown(log(typed, MONDAY, zone="Europe/Berlin")) == ["05-04 00", "05-05 07"]


@pytest.mark.parametrize(
    ("second", "ids"), [("b", ["a", "b"]), ("a", ["day1.csv:2", "day2.csv:2"])]
)
def test_ids_must_differ_across_the_files(log, second, ids):
    assert log("id,v,w\na,1,1", f"v,w,id\n1,1,{second}", time=None).ids == ids


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ("time,clicks,weight\n2025-05-06,1,1", {}, "'value'.*day1.csv.*'clicks'.*day2.csv"),
        ("time,weight,value\n2025-05-06,1,1", {"value": 2, "weight": 3}, "'value'.*'weight'"),
        (HEADER + "2025-05-06,€1,1", {}, r"different units: .*\$ in day1.csv"),
        (HEADER + "2025-05-06T10:00Z,1,1", {}, "day2.csv: line 2.*only some state their zone"),
        (HEADER + "2025-05-06,x,1", {}, "day2.csv: line 2.*'x' is not a number"),
        ("2 10\n5 4\n6 7\n", {}, "day2.csv: it is a benchmark file"),
    ],
)
def test_files_that_disagree_are_named(log, second, options, message):
    with pytest.raises(InputError, match=message):
        log(HEADER + "2025-05-05,$5,4", second, **options)


def test_a_renamed_column_is_chosen_by_its_number(log):
    instance = log(MONDAY, TUESDAY.replace("value", "revenue"), value=2)
    assert (instance.values.tolist(), instance.reading["value"]) == ([5, 7], 2)
    assert "in day2.csv the value is from column 2 ('revenue')" in instance.notes


def test_only_what_cannot_be_a_day_is_passed_over(log, tmp_path):
    strays = {"notes.txt": "Ask Kim about May.\n", "plot.png": b"\x89PNG", "load.py": "import os\n"}
    instance = log(MONDAY, TUESDAY, others=strays)
    assert instance.n == 2 and all(name in instance.notes[-1] for name in strays)
    for name, content in {"summary.csv": "a,b\n1,2\n", "day3.txt": "?"}.items():
        with pytest.raises(InputError, match=rf"{name}: .*glob such as '.../day\*.csv'"):
            log(others={name: content})
        (tmp_path / name).unlink()


def test_a_copy_of_a_day_is_pointed_out(log):
    assert not any("count twice" in note for note in log(MONDAY + MONDAY, TUESDAY).notes)
    notes = log(MONDAY, TUESDAY, MONDAY).notes
    assert any("day1.csv and day3.csv" in note and "count twice" in note for note in notes)


def test_the_limit_is_on_all_files_together(log, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_LINES", 100)
    with pytest.raises(InputError, match="its files have more rows than the limit"):
        log(*[HEADER + "2025-05-05,1,1\n" * 60] * 2)


def test_notes_stay_short_for_many_files(log):
    days = [f"Day {at}\n{HEADER}2025-05-05,{at},1\n{'#' * at}\n" for at in range(1, 200)]
    assert len(" ".join(log(*days).notes)) < 600
