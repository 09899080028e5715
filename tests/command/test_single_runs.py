import json
import shlex
import subprocess
import sys
from fractions import Fraction
from importlib import metadata
from pathlib import Path

import pytest

import kspjax
from tests.command.running import (
    ITEMS,
    TINY,
    TINY_TUNING,
    follow_up,
    jobs,
    record,
    rows,
    run,
    run_fresh,
    wandb_runs,
)

LEADING = "instance algorithm n capacity orders opt opt_upper mean_value stderr share share_low"
OFFERS = "Ad,Gain (net),Cost [$]\n=1+1,6,0.1\n007,5,0.2\n@a,9,0.25\nlast,1,0.1\n"
TABLE = "instance=file 'instance.value=Gain (net)' 'instance.weight=Cost [$]' instance.id=Ad"
AWKWARD = "a b,c=d 'e' \"f\" [g] (h) é $x \\y"


def test_a_run_leaves_its_table_its_record_and_one_wandb_run():
    output, errors = run(f"algorithm=greedy {ITEMS} seed=3")
    (job,) = Path("outputs").glob("*/*")
    (row,) = rows(job / "results.csv")
    assert list(row)[:13] == [*LEADING.split(), "share_high", "ratio"]
    items = kspjax.instances.uncorrelated(40)
    (expected,) = kspjax.evaluate(kspjax.algorithms.greedy(), items, orders=256, seed=3)
    assert float(row["mean_value"]) == expected.mean_value
    assert f"{expected.share:.4f}" in output and errors == ""

    saved = record(job)
    assert (saved["format_version"], saved["status"], saved["seed"]) == (3, "finished", 3)
    assert saved["config"]["instance"]["n"] == 40
    assert saved["command"] == f"kspjax algorithm=greedy {ITEMS} seed=3"
    assert saved["versions"]["kspjax"] == kspjax.__version__ and " x " in saved["device"]
    assert (job / "share.png").read_bytes().startswith(b"\x89PNG")

    (path,) = wandb_runs(job)
    reader = [sys.executable, "-m", "wandb", "leet", "inspect", "--json", "--summary", str(path)]
    assert repr(expected.ratio) in json.dumps(json.loads(subprocess.check_output(reader)))


def test_all_orders_give_the_exact_value():
    Path("unit.kp").write_text("7 2\n" + "".join(f"{2**i} 1\n" for i in range(7)))
    line = "algorithm=virtual algorithm.sample_fraction=0.3 instance=file instance.path=unit.kp"
    run(f"{line} orders=all tracking=none out=job")
    assert float(rows("job/results.csv")[0]["mean_value"]) == pytest.approx(4834 / 105)


def test_the_published_optimum_is_found(public_data):
    path = shlex.quote(f"{public_data}/instances_01_KP/large_scale/knapPI_1_1000_1000_1")
    output, _ = run(f"algorithm=greedy instance=file instance.path={path} orders=64 tracking=none")
    assert "OPT = 54503," in output


@pytest.mark.parametrize("algorithm", ["greedy", "zhou"])
def test_decisions_are_those_of_the_printed_live_command(algorithm):
    Path("ads.csv").write_text(OFFERS)
    line = f"algorithm={algorithm} {TABLE} instance.path=ads.csv instance.capacity=0.3"
    output, _ = run(f"{line} orders=256 tracking=none out=job")
    listed = rows("job/decisions.csv")
    assert [row["id"] for row in listed] == ["'=1+1", "007", "'@a", "last"]
    taken = [row for row in listed if row["decision"] == "take"]
    assert taken and sum(Fraction(row["weight"]) for row in taken) <= Fraction("0.3")
    if algorithm == "greedy":
        assert taken == listed[:2]
    answers, _ = run(follow_up(output, "To run it live"), stdin=OFFERS)
    assert answers.split() == [row["decision"] for row in listed]


@pytest.mark.parametrize("name", [AWKWARD, "[a]", "1e5", "true"])
def test_a_path_reaches_the_program_as_typed(name):
    Path(f"{name}.kp").write_text("2 1\n3 1\n4 1\n")
    paths = shlex.join([f"instance.path={name}.kp", f"out={name}"])
    run(f"algorithm=greedy instance=file {paths} orders=all tracking=none")
    assert rows(f"{name}/results.csv")[0]["instance"] == f"{name}.kp"
    again, _ = run(shlex.join([*shlex.split(record(name)["command"])[1:], f"out={name}"]))
    assert again.startswith("Finished earlier")


@pytest.mark.slow
def test_paths_in_a_sweep_and_its_printed_commands():
    for name in (AWKWARD, "x y=é", "p,q"):
        Path(name).write_text("2 1\n3 1\n4 1\n")
    line = "-m algorithm=greedy instance=file orders=all tracking=none"
    output, _ = run(f"{line} {shlex.join([f'instance.path={AWKWARD}', f'out={AWKWARD}.d'])}")
    resume = output.partition("run it again with ")[2].splitlines()[0]
    run(f"""{line} "instance.path='x y=é','p,q'" {resume}""")
    again, _ = run(f"{line} 'instance.path=x y=é' {resume}")
    assert len(jobs(f"{AWKWARD}.d")) == 3 and "Finished earlier" in again
    run(f"{follow_up(output, 'For its report')} out=report")
    assert {row["instance"] for row in rows("report/leaderboard.csv")} == {AWKWARD, "x y=é", "p,q"}


def test_a_tuned_file_works_in_the_printed_command_and_live():
    output, _ = run(f"{TINY_TUNING} {shlex.quote(f'out={AWKWARD}')}")
    tuned = kspjax.load_algorithm(f"{AWKWARD}/tuned.yaml")
    run(f"{follow_up(output, 'To use it')} orders=256 tracking=none out=job")
    assert kspjax.load_results("job")[0].parameters == tuned.parameters

    values = [7 * number % 20 for number in range(20)]
    selector = kspjax.Selector(tuned, 20, 2)
    expected = ["take" if selector.offer(value, 1) else "pass" for value in values]
    line = f"algorithm=file {shlex.quote(f'algorithm.path={AWKWARD}/tuned.yaml')} n=20 capacity=2"
    answers, _ = run(f"experiment=select {line}", stdin="".join(f"{v},1\n" for v in values))
    assert answers.split() == expected and "take" in expected


@pytest.mark.slow
def test_a_worst_instance_works_in_the_printed_command():
    line = "experiment=adversary algorithm=greedy n=10 restarts=1 generations=2 population=4"
    output, _ = run(f"{line} search_orders=64 orders=256 tracking=none 'out=a, b'")
    run(f"{follow_up(output, 'To try')} algorithm=greedy orders=256 tracking=none out=job")
    assert rows("job/results.csv")[0]["opt"] == rows("a, b/results.csv")[0]["opt"]


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "names"), [("native", "native/*"), ("xla", "*run_chunk*")])
def test_a_cache_entry_that_was_cut_short_is_written_again(monkeypatch, tmp_path, backend, names):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    run_fresh(f"{TINY} backend={backend} out=first")
    entries = list(Path("cache/kspjax").glob(names))
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:100])
    assert run_fresh(f"{TINY} backend={backend} out=second")[1] == ""
    assert entries and all(entry.stat().st_size > 100 for entry in entries)
    assert rows("second/results.csv") == rows("first/results.csv")


SORTING_RULE = """
import jax.numpy as jnp
import kspjax

@kspjax.algorithm()
def median():
    def step(last, item, problem):
        return jnp.append(last[1:], item.value), item.value > jnp.sort(last)[1]

    return kspjax.Rule(lambda problem: jnp.zeros(3), step)
"""


def test_the_record_says_which_back_end_ran_each_rule_and_why():
    def backends(settings):
        run(f"instance=uncorrelated instance.n=20 orders=64 tracking=none out=job {settings}")
        listed = json.loads(Path("job/run.json").read_text())["backends"]
        return {each["backend"]: (each["algorithms"], each["reason"]) for each in listed}

    Path("sorting_rule.py").write_text(SORTING_RULE)
    assert backends("algorithm=greedy")["native"][0] == ["greedy"]
    assert backends("algorithm=greedy backend=xla") == {
        "xla": (["greedy"], "backend=xla asked for it")
    }
    assert backends("algorithm=greedy algorithm._target_=sorting_rule.median") == {
        "xla": (["median"], "the generator does not know the primitive sort")
    }


def test_predictions_that_no_rule_reads_are_called_idle():
    line = "instance=top_k instance.n=20 instance.k=1 orders=64 prediction_error=0.2 tracking=none"
    assert "prediction_error changed nothing" in run(f"algorithm=greedy {line}")[0]
    assert "changed nothing" not in run(f"algorithm=learned_dynkin {line}")[0]


def test_the_version_is_that_of_the_installed_package():
    assert run("--version")[0].startswith(f"kspjax {metadata.version('kspjax')},")
