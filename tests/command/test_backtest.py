import json
import re
from pathlib import Path

import numpy as np
import pytest

from kspjax.report import build_report
from tests.command.running import follow_up, rows, run

LOG = (
    "instance=file instance.path=log.csv instance.time=when instance.value=one "
    "instance.weight=[cpu,memory] period=1d tracking=none"
)


@pytest.fixture
def lines():
    rng = np.random.default_rng(0)
    minutes = np.sort(rng.integers(0, 6 * 1440, 150)).astype("timedelta64[m]")
    offers = zip(np.datetime64("2024-03-04") + minutes, *rng.integers(1, 9, (2, 150)), strict=True)
    lines = ["when,cpu,memory\n", *(f"{when},{cpu},{memory}\n" for when, cpu, memory in offers)]
    Path("log.csv").write_text("".join(lines))
    return lines


def test_the_printed_command_answers_as_the_backtest_did(lines):
    rule = "algorithm=pacer algorithm.pace=1.3 seed=4"
    output, _ = run(f"experiment=backtest {rule} {LOG} instance.capacity=[30,40] out=job")
    decisions = [row["decision"] for row in rows("job/decisions.csv")]
    past = decisions.count("history")
    assert past == sum(line.startswith("2024-03-04") for line in lines)
    assert sum(float(row["value"]) for row in rows("job/backtest.csv")) == decisions.count("take")
    answers, _ = run(follow_up(output, "To run it live"), "".join([lines[0], *lines[past + 1 :]]))
    assert answers.split() == decisions[past:]


@pytest.mark.slow
def test_a_sweep_of_backtests_makes_a_report(lines):
    run(
        f"-m experiment=backtest algorithm=greedy {LOG} instance.capacity=[9,9],[999,999] out=sweep"
    )
    page = build_report("sweep", "report").read_text()
    tight, loose = sorted(rows("report/backtests.csv"), key=lambda row: float(row["share"]))
    assert (tight["capacity"], loose["share"]) == ("cpu 9, memory 9", "1.0")
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    assert [row["share"] for row in data["backtests"]] == [1, float(tight["share"])]
    assert Path("report/figures/backtest_by_instance_capacity.png").exists()


def test_the_printed_command_keeps_the_start_the_carry_over_and_the_last_capacity(lines):
    budget = "instance.capacity=[9,9] period_start=12:30 carry_over=[20,5]"
    change = "set_capacity=[[2024-03-04T12:30,[130,140]]]"
    output, _ = run(f"experiment=backtest algorithm=greedy {LOG} {budget} {change} out=job")
    decisions = [row["decision"] for row in rows("job/decisions.csv")]
    past = decisions.count("history")
    assert past == sum(line < "2024-03-04T12:30" for line in lines[1:])
    command = follow_up(output, "To run it live")
    assert all(each in command for each in ("period_start=12:30", "[20,5]", "[130,140]"))
    answers, _ = run(command, "".join([lines[0], *lines[past + 1 :]]))
    assert answers.split() == decisions[past:]


def test_the_printed_command_for_a_log_with_actual_weights_can_settle(lines):
    log = LOG.replace("[cpu,memory]", "cpu instance.actual_weight=memory")
    output, _ = run(f"experiment=backtest algorithm=greedy {log} instance.capacity=30 out=job")
    assert any(int(row["overflows"]) for row in rows("job/backtest.csv"))
    offer = {"call": "offer", "id": "a", "value": 1, "weight": 2, "time": "2024-03-10T09:00"}
    requests = [offer, {"call": "settle", "id": "a", "actual_weight": 31}]
    command = follow_up(output, "To run it live").removesuffix(" < requests.jsonl")
    _, said = run(command, "\n".join(map(json.dumps, requests)))
    assert "1 overflowed, by 1" in said
