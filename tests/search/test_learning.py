import json
from collections import OrderedDict
from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import optax
import pytest

import kspjax
from examples.network import knapsack_network, random_layers
from examples.optimal_policy import worth_table
from kspjax import Arrays, InputError, Real, evaluate, tune
from kspjax.algorithms import virtual
from kspjax.instances import distribution, uncorrelated
from kspjax.tracking import metrics
from tests import support
from tests.command import running

EXAMPLES = Path(__file__).parents[2] / "examples"
THREE = distribution("uniform_values", n=3)
ORDERS = {"search_orders": 2048, "orders": 20_000}
QUICK = {"steps": 40, "starts": 0, **ORDERS}

BY_KIND = {
    kind: optax.adam(optax.linear_schedule(rate, 0, QUICK["steps"]), b1=0.5)
    for kind, rate in [("weights", 0.06), ("logit", 0.3)]
}


class Halves(NamedTuple):
    early: np.ndarray
    late: dict


START = Halves(np.array([0.1]), OrderedDict({2: np.array([0.2]), 1: np.array([-1.0])}))


@kspjax.algorithm({"bars": Arrays(), "second": Real(0, 1)})
def three_bars(bars=START, second=0.9):
    """The second bar is `second`, whatever the tree says."""
    by_time = jnp.concatenate([bars.early, jnp.reshape(second, 1), bars.late[1]])
    return kspjax.Rule(lambda _: (), lambda _, item, __: ((), item.value > by_time[item.time]))


@pytest.mark.parametrize(
    "optimizer", [None, optax.partition(BY_KIND, {"bars": "weights", "second": "logit"})]
)
def test_a_tree_and_a_number_climb_together_to_the_known_thresholds(optimizer):
    found = tune(three_bars(), THREE, optimizer=optimizer, **QUICK)
    first, second = (
        found.algorithm.parameters["bars"].early[0],
        found.algorithm.parameters["second"],
    )
    later = (1 - second**2) / 2 + second / 2
    # Backward induction gives the bars 5/8 and 1/2, and 89/128.
    assert (1 - first**2) / 2 + first * later > 89 / 128 - 0.002
    assert abs(found.share.mean - 89 / 128 / 0.75) < 2 * (found.share.high - found.share.mean)
    assert found.helped


def test_a_tree_is_saved_and_loaded_by_its_names(tmp_path):
    rule = three_bars(bars=Halves([0.7], {1: [1e-7], 2: jnp.array([3.0])}))
    assert rule.parameters["bars"].late == {1: 1e-7, 2: 3.0}
    kspjax.save_algorithm(rule, tmp_path / "rule.yaml")
    assert kspjax.load_algorithm(tmp_path / "rule.yaml") == rule != three_bars()
    selector = kspjax.Selector(rule, n=3, capacity=1)
    assert not selector.offer(0.6, 1)
    selector.save(tmp_path / "state")
    assert kspjax.Selector.load(tmp_path / "state").algorithm == rule


def test_networks_share_one_compilation_and_get_short_names():
    rules = [knapsack_network(layers=random_layers(5, seed)) for seed in (1, 2)]
    instance = uncorrelated(12)
    evaluate(rules[0], instance, orders=64)
    with support.compilations() as compiled:
        first, second = evaluate(rules, instance, orders=64)
    assert not compiled
    assert first.algorithm.startswith("knapsack_network(layers=1,009 numbers #")
    assert first.parameters != second.parameters
    assert metrics.flat({"layers": [{"w": [[0.5] * 99]}]}) == {"layers": "99 numbers"}


@pytest.mark.slow
def test_the_command_trains_the_network_and_keeps_its_files_small(
    tmp_path, monkeypatch, tmp_path_factory
):
    running.enter(tmp_path, monkeypatch, tmp_path_factory)
    output, _ = running.run(
        "experiment=tune algorithm=knapsack_network instance.n=20 fresh=true steps=25 starts=0 "
        "search_orders=256 orders=256 'optimizer={_target_:optax.adam,learning_rate:0.03}' "
        f"tracking=none out=job --config-dir={EXAMPLES}"
    )
    assert "Tuning helped." in " ".join(output.split())
    assert "fresh=true" in running.follow_up(output, "To use it")
    assert max(len(output), len(Path("job/results.csv").read_text())) < 3000
    history = json.loads(Path("job/search.json").read_text())["history"]
    assert history[0].keys() == {"step", "share", "layers_rms"}


def test_the_dynamic_programme_takes_all_where_all_fits():
    table = worth_table(20, step=100)
    assert table[1, 3, [2, 4]] == pytest.approx([500, 0])  # one item that fits, and one too heavy
    assert table[2, 15, 12] == pytest.approx(1000)


def test_a_mixture_is_held_against_its_given_probabilities():
    both = kspjax.Mixture({"eager": three_bars(second=0.0), "shy": three_bars()}, [0.5, 0.5])
    found = tune(both, THREE, grid={"probabilities": [[1, 0], [0, 1]]}, **ORDERS)
    assert found.from_start
    assert found.results[1].parameters["probabilities"] == [0.5, 0.5]
    assert found.gain.mean == pytest.approx(found.results[0].share - found.results[1].share)


def test_a_grid_on_fresh_draws_finds_the_classical_sample():
    source = distribution("top_k", n=3, k=1)
    grid = tune(virtual(), source, grid={"sample_fraction": [0, 0.4, 0.7]}, **ORDERS).grid
    assert np.all(abs(grid.share - [1 / 3, 1 / 2, 1 / 3]) < 2 * (grid.share_high - grid.share))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: tune(three_bars(), THREE, mode="grid"), "bars holds arrays"),
        (lambda: tune(three_bars(), THREE, optimizer="adan_"), "no optimizer 'adan_'"),
        (lambda: tune(three_bars(), THREE, optimizer=optax.adam), "like optax.adam"),
        (lambda: tune(three_bars(), THREE, learning_rate=0.1), "name of an optimizer"),
        (lambda: tune(three_bars(), THREE, optimizer=optax.lbfgs(), **QUICK), "linesearch=None"),
        (lambda: tune(three_bars(), [THREE, uncorrelated(3)]), "not together"),
        (lambda: three_bars(bars=Halves([1, 2], START.late)), "must have the shapes"),
        (lambda: three_bars(bars=Halves([np.nan], START.late)), "must be finite"),
        (lambda: three_bars(bars=Halves([1], {1: [1]})), "has the keys"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
