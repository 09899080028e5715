"""With protocol=jsonl, each call of a selector is a record, and so is its reply."""

import json
from pathlib import Path
from subprocess import PIPE

import pytest

from tests.command.running import run, start

GREEDY = "experiment=select protocol=jsonl algorithm=greedy capacity=10"


def replies(line, *requests, code=0):
    lines = (each if isinstance(each, str) else json.dumps(each) for each in requests)
    output, _ = run(line, "".join(f"{each}\n" for each in lines), code)
    return list(map(json.loads, output.splitlines()))


def test_every_call_has_its_reply():
    talk = [
        ({"id": "a", "value": 5, "weight": 4}, {"id": "a", "taken": True, "room": 6}),
        ({"call": "offer", "id": 2, "value": 1, "weight": 7}, {"id": 2, "taken": False, "room": 6}),
        ({"id": "a", "value": 5, "weight": 4}, {"id": "a", "taken": True, "room": 6}),
        ({"call": "bid", "value": 1, "id": "q"}, {"id": "q", "bid": 6, "room": 6}),
        ({"call": "price", "weight": 7}, {"price": None, "room": 6}),
        ({"call": "set_capacity", "capacity": 12.5}, {"room": 8.5}),
        ({"call": "settle", "id": "a", "actual_weight": 13}, {"id": "a", "fits": False, "room": 0}),
        ({"call": "cancel", "id": "a"}, {"id": "a", "room": 12.5}),
        ({"value": 3, "weight": "0.5", "id": None}, {"taken": True, "room": 12}),
    ]
    requests, expected = zip(*talk, strict=True)
    *found, status = replies(f"{GREEDY} n=9", *requests, "", {"call": "status"})
    assert found == list(expected)
    totals = {"offers": 3, "value": 3, "capacity": 12.5, "overflows": 0, "overflow": 0}
    assert status == totals | {"notes": [], "room": 12}


def test_a_bad_request_gets_an_error_and_the_stream_goes_on():
    bad = {
        "5,2": "not JSON",
        '[{"value": 1}]': "not one JSON record",
        '{"value": 1, "value": 2, "weight": 1}': "twice",
        '{"value": 1}': "offer needs its weight",
        '{"value": 1, "weight": 1, "actual_weight": 2}': "offer takes no 'actual_weight'",
        '{"value": true, "weight": 1}': "not a number",
        '{"value": NaN, "weight": 1}': "not a finite number",
        '{"value": 1, "weight": [[1], 2]}': "must not hold",
        '{"value": 1, "weight": 1, "id": {}}': "an id is text",
        '{"value": 1, "weight": 1, "features": [1]}': "features must be",
        '{"call": ["offer"]}': "call is one of",
        '{"call": "keep_in", "path": "x"}': "call is one of",
        '{"call": "settle", "id": "x", "actual_weight": 1}': "no offer has the id",
        " " * 70_000 + "{}": "above the limit",
    }
    *errors, last = replies(f"{GREEDY} n=9", *bad, {"value": 1, "weight": 10}, code=1)
    assert all(cause in reply["error"] for cause, reply in zip(bad.values(), errors, strict=True))
    assert errors[-2]["id"] == "x" and last == {"taken": True, "room": 0}


def test_a_reservation_is_settled_after_a_kill():
    line = f"{GREEDY} period=1d period_start=06:00 carry_over=5 spent=1 state=state.jsonl"
    with start(line, stdin=PIPE, stdout=PIPE, text=True) as process:
        for request in (
            {"id": "ü", "value": 5, "weight": 8, "time": "2025-03-02T05:00"},
            {"call": "set_capacity", "capacity": 11},
        ):
            print(json.dumps(request), file=process.stdin, flush=True)
            reply = json.loads(process.stdout.readline())
        process.kill()
    assert reply == {"room": 2}
    later = {"value": 1, "weight": 1, "time": "2025-03-02T06:00"}
    settled = {"call": "settle", "id": "ü", "actual_weight": 2}
    assert [each["room"] for each in replies(line, later, settled)] == [12, 15]
    for old, new in ("=06:00", "=07:00"), ("over=5", "over=true"), ("t=1", "t=2"), ("=10", "=9"):
        assert "was started with another" in run(line.replace(old, new), code=1)[1]
    assert replies(line.replace("=10", "=11"), {"call": "status"})[0]["room"] == 15


@pytest.mark.parametrize(
    ("key", "times"),
    [
        ("time_unit=ms", [1000, 86_399_999, 86_400_000]),
        ("date_order=dmy", ["04/03/2025 10:00", "04/03/2025 11:00", "05/03/2025 09:00"]),
    ],
)
def test_times_are_read_as_the_keys_say(key, times):
    offers = [{"value": 1, "weight": 9, "time": time} for time in [*times, "soon"]]
    *found, bad = replies(f"{GREEDY} period=1d {key}", *offers, code=1)
    assert [each["taken"] for each in found] == [True, False, True] and "'soon'" in bad["error"]


def test_a_word_is_a_category_and_several_budgets_are_lists():
    Path("own_teams.py").write_text(
        "import kspjax\n"
        "RED = kspjax.instances.category('red')\n"
        "@kspjax.algorithm(features=['team'])\n"
        "def reds():\n"
        "    step = lambda state, item, problem: (state, item.features['team'] == RED)\n"
        "    return kspjax.Rule(lambda problem: (), step)\n"
    )
    line = "experiment=select protocol=jsonl n=2 capacity=[4,2] algorithm=greedy"
    offers = [{"value": 1, "weight": [2, 1], "features": {"team": t}} for t in ("blue", "Red")]
    found = replies(f"{line} algorithm._target_=own_teams.reds", *offers)
    assert found == [{"taken": False, "room": [4, 2]}, {"taken": True, "room": [2, 1]}]


@pytest.mark.parametrize("key", ["weight=hours", "bad_rows=skip", "protocol=xml"])
def test_keys_about_columns_are_refused_without_a_table(key):
    assert key.partition("=")[0] in run(f"{GREEDY} n=2 {key}", code=1)[1]
