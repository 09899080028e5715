"""What makes a run fast changes no bit of its result."""

import numpy as np
import pytest
from scipy import stats

import kspjax
from kspjax import Instance, algorithms, evaluate, instances
from kspjax.core.algorithm import as_algorithm
from tests import support

ORDERS = 300


def assert_same_outcomes(simulations, others):
    for simulation, other in zip(simulations, others, strict=True):
        found, expected = (support.outcomes(each, ORDERS) for each in (simulation, other))
        for name in expected:
            np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


def assert_shortlists_change_nothing(points, batch):
    """Returns how many branches have a shortlist."""
    fast, plain = (support.simulations(points, batch, ORDERS, shortlisted=s) for s in (True, False))
    pairs = [pair for pair in zip(fast, plain, strict=True) if support.is_shortlisted(pair[0])]
    assert not any(map(support.is_shortlisted, plain))
    assert_same_outcomes(*zip(*pairs, strict=True))
    return len(pairs)


def tied_values(n, k):
    return Instance(np.random.default_rng(n).integers(0, 40, n) / 10, [1] * n, k)


@pytest.mark.parametrize("name", ["virtual", "optimistic", "virtual_plus", "single_ref"])
def test_shortlists_on_a_batch_and_a_parameter_grid(name):
    points = [getattr(algorithms, name)(sample_fraction=c) for c in (0.34, 0.6, 1)]
    batch = [instances.equal_weights(600, k=4), tied_values(450, 2), tied_values(599, 0)]
    assert assert_shortlists_change_nothing(points, batch) == 1


def test_shortlists_with_many_picks_and_a_small_sample():
    rule = algorithms.virtual(sample_fraction=0.15)
    assert assert_shortlists_change_nothing([rule], [tied_values(3000, 40)]) == 1


@pytest.mark.parametrize("heavy_items", ["ignore", "veto"])
def test_shortlists_with_few_or_no_eligible_items(heavy_items):
    batch = [
        instances.uncorrelated(500, capacity=900),
        instances.heavy_decoys(500, m=5),
        Instance(range(400), [2] * 398 + [1, 0], 1),
        Instance(range(400), [3] * 399 + [4], 2),
    ]
    rule = algorithms.babaioff(classes=2, heavy_items=heavy_items)
    assert assert_shortlists_change_nothing([rule], batch) == 2


def test_only_the_orders_that_a_shortlist_misses_are_run_in_full(monkeypatch):
    support.shorten_shortlists(monkeypatch)
    reruns = support.reruns(monkeypatch)
    points = [algorithms.virtual(sample_fraction=c) for c in (0.34, 0.6, 1)]
    batch = [instances.equal_weights(600, k=4), tied_values(450, 2), tied_values(599, 0)]
    assert assert_shortlists_change_nothing(points, batch) == 1
    (simulation,) = support.simulations(points, batch, ORDERS)
    chance = stats.hypergeom.cdf(4 - 1, 600, 204, support.steps_per_order(simulation))
    assert chance * ORDERS > 20 and (0, 2) not in reruns
    assert abs(reruns[0, 0] - chance * ORDERS) < 4 * (chance * (1 - chance) * ORDERS) ** 0.5


def test_a_shortlist_is_cut_by_ties_that_are_drawn(monkeypatch):
    """Its last items tie with others, which differ in weight. With many such, it is not used."""
    support.shorten_shortlists(monkeypatch)
    monkeypatch.setattr("kspjax.engine.arrivals.shortlist._MOST_MISSES", 0.6)
    reruns, rule = support.reruns(monkeypatch), kspjax.restrict(algorithms.virtual(), k=4)
    weights = 1 + np.arange(400) % 3
    few, many = (Instance(np.arange(400) // ties, weights, 9) for ties in (2, 100))
    assert assert_shortlists_change_nothing([as_algorithm(rule)], [few]) == 1
    assert 0 < reruns[0, 0] < 0.6 * ORDERS
    assert not support.is_shortlisted(*support.simulations([as_algorithm(rule)], [many], ORDERS))


@pytest.mark.parametrize("name", ["optimistic", "albers", "dual_descent"])
@pytest.mark.slow
def test_native_code_equals_the_program_for_a_gpu(name):
    rule = getattr(algorithms, name)()
    make = instances.equal_weights if rule.definition.equal_weights else instances.sponsored_search
    batch = [make(500), make(400)]
    native, plain = (support.simulations([rule], batch, ORDERS, as_on_gpu=g) for g in (False, True))
    assert_same_outcomes(native, plain)


def test_a_parameter_grid_equals_its_points_run_alone():
    points = [algorithms.albers(sample_fraction=c) for c in (0.1, 0.3, 0.5)]
    batch = [instances.uncorrelated(40)]
    (together,) = support.simulations(points, batch, ORDERS)
    values = support.outcomes(together, ORDERS)["value"][0]
    for point, in_grid in zip(points, values, strict=True):
        (alone,) = support.simulations([point], batch, ORDERS)
        np.testing.assert_array_equal(support.outcomes(alone, ORDERS)["value"][0, 0], in_grid)


def test_large_tables_and_long_sums():
    (result,) = evaluate(algorithms.optimal_ordinal(), instances.top_k(200, k=64), orders=ORDERS)
    assert result.share > 0.85
    (result,) = evaluate(algorithms.kleinberg(), instances.top_k(270_000, k=2), orders=2)
    assert result.orders == 2
