"""Actual weights in instances, files, results and checks, and where they are refused."""

import csv
import pickle
from pathlib import Path

import numpy as np
import pytest

import kspjax
from kspjax import Distribution, InputError, Instance, Rule, algorithms, evaluate, offline
from kspjax.advice import advice
from kspjax.advice.risk import with_outsized_offer
from kspjax.engine import step as engine_step
from kspjax.instances import as_kp_text, from_table, graphic, read_instances
from kspjax.report import build_report
from kspjax.tracking import metrics
from tests.command.running import enter, run

JOBS = Instance([6, 5, 9], [2, 2, 7], 4, actual_weights=[1.5, 30.25, 2.5])
TABLE = "value,estimate,used,memory\n6,2,1.5,1\n5,2,30.25,1\n9,7,2.5,2\n"
COLUMNS = {"weight": "estimate", "actual_weight": "used", "capacity": 4}


def read(tmp_path, text, **options):
    (tmp_path / "items").write_text(text)
    return read_instances(tmp_path / "items", **options)[0]


def test_the_optimum_packs_an_item_that_no_rule_can_take():
    assert offline.solve(JOBS).packing.tolist() == [True, False, True]
    assert offline.fractional_bound(JOBS) == 15
    assert evaluate(algorithms.greedy(), JOBS, orders="all")[0].item_probabilities[2] == 0
    barred = Instance([6, 9], [2, 2], 4, actual_weights=[1, 1], barred=[1])
    assert offline.solve(barred).value == 6


def test_a_part_of_the_total_is_one_of_the_estimates_and_is_not_rounded():
    quarter = Instance([1, 1], [5, 5], "25%", actual_weights=[2.4, 100])
    assert quarter.capacity == 2.5 and offline.solve(quarter).value == 1
    parts = {"values": 1, "weights": 5, "actual_weights": [2.4, 100]}
    assert offline.solve(Distribution(lambda rng, shape: parts, 2, "25%").example).value == 1


def test_copies_keep_them():
    assert JOBS.reordered(np.array([2, 0])).actual_weights.tolist() == [2.5, 1.5]
    assert JOBS.at_most(1).actual_weights.tolist() == [[1.5, 1], [30.25, 1], [2.5, 1]]
    assert offline.solve(JOBS.at_most(1)).value == 9
    assert pickle.loads(pickle.dumps(JOBS.with_values([6, 5, 9]))).digest == JOBS.digest
    assert len({JOBS.digest, JOBS.on_actual_weights().digest}) == 2
    assert JOBS.digest != Instance(JOBS.values, JOBS.weights, 4).digest
    assert with_outsized_offer(JOBS, 15).actual_weights.tolist() == [1.5, 4, 2.5]


@pytest.mark.parametrize("instance", [JOBS, JOBS.at_most(2), JOBS.reordered(np.array([1]))])
def test_text_that_is_read_back_has_them(instance, tmp_path):
    text = as_kp_text(instance)
    assert read(tmp_path, text).digest == instance.digest
    with pytest.raises(InputError, match="actual weights"):
        read(tmp_path, text.rsplit(maxsplit=1)[0])


def test_a_table_names_their_columns(tmp_path):
    assert read(tmp_path, TABLE, **COLUMNS).digest == JOBS.digest
    several = {"weight": ["estimate", "memory"], "actual_weight": ["used", "memory"]}
    both = read(tmp_path, TABLE, **several, capacity=[4, 3], features=["value"], value="value")
    assert both.actual_weights.tolist() == [[1.5, 1], [30.25, 1], [2.5, 2]]
    assert "actual weight from column 3 ('used')" in both.notes[0]
    # The column with the usual name is spoken for.
    frame = {"value": [1], "cost": [3], "size": [2]}
    assert from_table(frame, actual_weight="cost", capacity=5).weights.tolist() == [2]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (TABLE.replace("30.25", ""), {}, "line 3.*offers that were passed"),
        (TABLE.replace("30.25", "n/a"), {"bad_rows": "skip"}, "never skipped"),
        (TABLE.replace("30.25", "-1"), {}, "'used'.*negative"),
        (TABLE.replace("estimate,used", "estimate (h),used (min)"), {}, "in MIN, but its estimate"),
        (TABLE, {"actual_weight": ["used", "memory"]}, "names 2 column"),
        (TABLE, {"actual_weight": "spent"}, "actual_weight=spent matches no column"),
        (TABLE, {"fractional": True}, "fractional items cannot"),
    ],
)
def test_a_table_that_cannot_give_them_says_why(text, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **COLUMNS | options)


def drawn(actual, **options):
    return Distribution(lambda rng, shape: {"values": 1} | actual(rng, shape), 3, 2, **options)


def per_item(rng, shape):
    return {"actual_weights": rng.random(shape)}


REFUSED = {
    "3 values but 2 actual_weights": lambda: Instance([1] * 3, [1] * 3, 1, actual_weights=[1, 1]),
    "actual weight of item 1 is negative": lambda: Instance([1], [1], 1, actual_weights=[-1]),
    r"1 actual weight\(s\)": lambda: Instance([1], [[1, 1]], [1, 1], actual_weights=[1]),
    "fractional items cannot": JOBS.as_fractional,
    "cannot have actual weights": lambda: drawn(per_item, fractional=True),
    "must have the shape": lambda: drawn(lambda rng, shape: per_item(rng, (*shape, 2))),
    "in one call and none in another": lambda: drawn(
        lambda rng, shape: per_item(rng, shape) if shape[0] > 2 else {}
    ),
    "actual weights are drawn once": lambda: drawn(lambda rng, shape: per_item(rng, ())),
    "of one size": lambda: kspjax.stack_instances([JOBS, JOBS.on_actual_weights()]),
    "the adversary": lambda: kspjax.find_worst(algorithms.greedy(), JOBS),
    "minimax tunes": lambda: kspjax.minimax(algorithms.resolve(), floor=0.5, ordinary=[JOBS]),
    "no guarantee holds": lambda: kspjax.tune(
        algorithms.guarded(), JOBS, objective="guarantee", floor=0.1
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_done_right_raises(cause):
    with pytest.raises(InputError, match=cause):
        REFUSED[cause]()


def test_a_matroid_takes_none():
    with pytest.raises(TypeError, match="actual_weights"):
        graphic([1], [(0, 1)], actual_weights=[1])


def test_results_show_and_store_the_overflows(tmp_path):
    """The heavy item always overflows: by 26.25 of 4 if it comes first, and else by 27.75."""
    results = evaluate(algorithms.greedy(), JOBS, orders="all")
    results.save(tmp_path)
    (stored,) = kspjax.load_results(tmp_path)
    assert (stored.mean_value, stored.overflow_probability) == (3, 1)
    assert stored.mean_overflow == pytest.approx(27 / 4)
    assert list(stored.row())[-4:] == [
        "overflow_probability", "overflow_low", "overflow_high", "mean_overflow",
    ]  # fmt: skip
    assert "6.75" in repr(results) and "no rule can know" in repr(results)
    assert "675.0%" in advice(results) and "promise" not in advice(results)
    assert metrics.summary(results)["overflow_probability/greedy"] == 1
    assert algorithms.guarded().guarantee(kspjax.Setting.of(JOBS)) is None


def test_a_batch_pools_its_overflows_by_run():
    batch = [
        Instance([1], [1], 1, actual_weights=[weight], name=f"uncorrelated seed={seed}")
        for seed, weight in enumerate([1, 2, 4] * 3)
    ]
    results = evaluate(algorithms.greedy(), batch, orders=64)
    (row,) = results.pooled
    assert (row.overflow_probability, row.mean_overflow) == pytest.approx((2 / 3, 2))
    assert "overflows most often" in repr(results)


def test_the_check_finds_a_rule_that_reads_them_off_the_instance():
    def peek(given, setting):
        instance = setting.instance
        is_late = instance is not None and instance.has_actual_weights
        return {"last": float(instance.actual_weights[-1]) if is_late else 0.0}

    @kspjax.algorithm({"last": kspjax.Real(0, 1000)}, automatic=peek)
    def peeking(last=None):
        return Rule(lambda problem: (), lambda state, item, problem: (state, last > 0))

    with pytest.raises(InputError, match="actual weights of items that it had not taken"):
        kspjax.check_algorithm(peeking())


@pytest.mark.slow
def test_the_check_finds_an_engine_that_settles_passed_items(monkeypatch):
    def learner():
        def step(state, item, problem):
            return state, (item.time >= 4) & (problem.settled.actual_weights[0] % 7 < 4)

        return Rule(lambda problem: (), step)

    assert "no look-ahead" in kspjax.check_algorithm(learner())
    settle = engine_step.settled_after
    monkeypatch.setattr(
        engine_step, "settled_after", lambda own, item, taken: settle(own, item, taken | True)
    )
    with pytest.raises(InputError, match="actual weights of items that it had not taken"):
        kspjax.check_algorithm(learner())


@pytest.mark.slow
def test_the_command_reads_them_and_the_page_shows_them(tmp_path, monkeypatch, tmp_path_factory):
    enter(tmp_path, monkeypatch, tmp_path_factory)
    Path("jobs.csv").write_text(TABLE)
    items = "instance=file instance.path=jobs.csv algorithm=greedy orders=all tracking=none"
    one = "instance.weight=estimate instance.actual_weight=used instance.capacity=4"
    two = "instance.weight=[estimate,memory] instance.actual_weight=[used,memory]"
    for number, columns in enumerate([one, f"{two} instance.capacity=[4,3]"]):
        assert "mean overflow" in run(f"{items} {columns} out=jobs/{number}")[0]
        (row,) = csv.DictReader(Path(f"jobs/{number}/results.csv").read_text().splitlines())
        assert float(row["mean_overflow"]) == pytest.approx(6.75)
    assert '"mean_overflow":6.75' in build_report("jobs", "report").read_text().replace(": ", ":")


@pytest.mark.parametrize("actual", [2, 2.01])
def test_a_part_of_the_estimates_is_the_same_capacity_whatever_the_actual_weights(actual):
    def sample(rng, shape):
        return {"values": 1 + rng.random(shape), "weights": 1, "actual_weights": actual}

    (result,) = kspjax.evaluate(algorithms.greedy(), kspjax.Distribution(sample, 3, "50%"))
    assert result.mean_overflow == pytest.approx((actual - 1.5) / 1.5)


def test_a_masked_weight_is_refused():
    with pytest.raises(InputError, match="some actual_weights are masked"):
        Instance([1, 2], [1, 1], 2, actual_weights=np.ma.array([1, 3], mask=[False, True]))
