import io

import numpy as np
import pytest

from kspjax import InputError, Instance
from kspjax.instances import as_kp_text, category, chu_beasley, from_table, read_instances
from kspjax.readers.pipe import read_offers

JOBS = """job;team;cpu;memory;profit;forecast;at
a;red;4;1,5;10;-2,5;15.03.2024
b;;8;2,5;20;18;01.04.2024
c;red;4;4;30;1.234;02.04.2024
Total;;16;8;60;;
"""
ALL = {"weight": ["cpu", "memory"], "features": ["team", "prediction=forecast"], "time": "at"}


def piped(text, **options):
    return list(read_offers(io.BytesIO(text.encode()), **options))


def test_weights_and_features(read):
    jobs = read(JOBS, capacity=[12, "50%"], **ALL)
    assert jobs.weights.tolist() == [[4, 1.5], [8, 2.5], [4, 4]]
    assert jobs.capacity == (12, 4)
    assert jobs.features["prediction"].tolist() == [-2.5, 18, 1234]
    assert jobs.features["team"].tolist() == [category("red"), category(""), category("red")]
    names = {budget.name for budget in jobs.at_most(1, each="team").budgets}
    assert names == {"cpu", "memory", "team=red", "team="}


@pytest.mark.parametrize("value", [None, "one"])
def test_a_pipe_told_the_reading_gives_the_same_items(read, value):
    jobs = read(JOBS, capacity="50%", value=value, **ALL).at_most(2).at_most(1, each="team")
    offers = piped(JOBS, **jobs.reading)
    assert [offer.value for offer in offers] == jobs.values.tolist()
    assert [list(offer.weight) for offer in offers] == jobs.weights.tolist()
    assert [offer.time for offer in offers] == jobs.times.tolist()
    for name, column in jobs.features.items():
        assert [offer.features[name] for offer in offers] == column.tolist()
    (new,) = piped(JOBS.splitlines()[0] + "\nd;blue;1;1;1;1;03.04.2024", **jobs.reading)
    assert "team=blue has no budget" in str(new)


def test_a_pipe_keeps_to_the_kind_of_a_feature():
    first, typo, last = piped("5,1,2\n5,1,x\n5,1,-3\n", features=["p=3"])
    assert (first.features, last.features) == ({"p": 2}, {"p": -3})
    assert "'x' is not a number" in str(typo)
    assert "categories=[p]" in str(piped("5,1,x\n5,1,2\n", features=["p=3"])[1])


def test_a_pipe_without_a_header_takes_the_free_cells():
    (offer,) = piped("2024-03-15 10:00,7,3\n", time=1)
    assert (offer.value, offer.weight, offer.time.hour) == (7, 3, 10)


@pytest.mark.parametrize("text", ["value\n3\n5\n", "Scores\nname,value\na,3\nb,5\n"])
def test_every_weight_can_be_one(read, text):
    instance = read(text, weight="one", capacity=1)
    assert (instance.values.tolist(), instance.k) == ([3, 5], 1)
    assert [(o.value, o.weight) for o in piped(text, **instance.reading)] == [(3, 1), (5, 1)]


def test_one_pick_by_predictions_needs_no_weights(read):
    text = "value,prediction\n3,4\n5,5\n"
    instance = read(text, capacity=1, features=["prediction"])
    assert instance.k == 1 and "weight from no column (1 for every row)" in instance.notes[0]
    with pytest.raises(InputError, match=r"instance\.weight=one"):
        read(text, capacity=150, features=["prediction"])


def test_categories_that_look_like_numbers_are_declared():
    table = {"value": [1, 2, 3], "weight": [1, 1, 1], "ward": ["1", 2, "2b"]}
    with pytest.raises(InputError, match=r"row 3.*categories=\[ward\]"):
        from_table(table, capacity=1, features=["ward"])
    wards = from_table(table, capacity=1, categories=["ward"])
    assert [wards.category_names[each] for each in wards.features["ward"]] == ["1", "2", "2b"]


def test_an_instance_takes_words_for_categories():
    hires = Instance([5, 6], [1, 1], 2, features={"team": ["red", "blue"]})
    assert hires.features["team"].tolist() == [category("red"), category("blue")]
    assert hires.category_names[category("red")] == "red"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": ["cpu", "memory"], "capacity": 5}, r"2 weight.*has 1 number"),
        ({"weight": "cpu", "capacity": [5, 6]}, r"1 weight.*has 2 number"),
        ({"weight": ["cpu", 3]}, "one column twice"),
        ({"weight": ["cpu", "team"]}, r"line 2, column 2 \('team'\): 'red' is not a number"),
        ({"weight": "cpu", "features": ["nope"]}, "features=nope matches no column"),
        ({"weight": "cpu", "value": 1}, "value=one"),
    ],
)
def test_a_mismatch_names_its_cause(read, options, message):
    with pytest.raises(InputError, match=message):
        read(JOBS, **options)


def test_or_library_problems_are_read_however_their_lines_wrap(tmp_path):
    file = tmp_path / "two"
    file.write_text(" 2\n\n 3 2 0\n 10 20\n 30.5 1 2 3 4\n 5 6 4 9\n2 1 7 7 8\n1 2\n2\n")
    first, second = read_instances(file)
    assert (first.name, first.values.tolist()) == ("two problem 0", [10, 20, 30.5])
    assert (first.weights.tolist(), first.capacity) == ([[1, 4], [2, 5], [3, 6]], (4, 9))
    assert (second.weights.tolist(), second.capacity) == ([1, 2], 2)
    file.write_text(file.read_text()[:-2])
    with pytest.raises(InputError, match="ends within the capacities of problem 1"):
        read_instances(file)


@pytest.mark.parametrize(("n", "budgets"), [(1, 2), (2, 3), (3, 3), (200, 64)])
def test_several_budgets_are_written_and_read_back(read, n, budgets):
    instance = chu_beasley(n, budgets=budgets)
    assert read(as_kp_text(instance), capacity=None).digest == instance.digest


def test_chu_and_beasleys_values_follow_the_mean_weight():
    instance = chu_beasley(2000, capacity="50%")
    surplus = instance.values - instance.weights.mean(axis=1)
    assert -1 < surplus.min() < 5 and 495 < surplus.max() < 500
    assert np.array_equal(instance.capacity, instance.weights.sum(axis=0) // 2)


@pytest.mark.parametrize(
    "pair", [("aB3", "Ab3"), ("m²", "m2"), ("007", "7"), ("1" * 19 + "2", "1" * 19 + "3")]
)
def test_spellings_that_become_one_category_are_named(pair):
    def notes(kinds):
        table = {"value": [1, 2], "cost": [1, 1], "kind": kinds}
        return " ".join(from_table(table, capacity=1, features=["kind"]).notes)

    assert f"{pair[0]!r} and {pair[1]!r} count as the same" in notes(pair)
    assert "the same" not in notes([pair[0]] * 2)


@pytest.mark.parametrize("day", ["2024-03-15", "15/3/24"])
def test_a_span_of_hours_is_not_read_as_an_offset(day):
    with pytest.raises(InputError, match="10:00-11:00"):
        from_table({"v": [1], "w": [1], "at": [f"{day} 10:00-11:00"]}, capacity=1, time="at")
