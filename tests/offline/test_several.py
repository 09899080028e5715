"""The optimum under several budgets, against every subset."""

import itertools
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import kspjax
from kspjax import Instance, algorithms
from kspjax.offline import fractional_bound, solve


def exact(numbers):
    return np.vectorize(lambda number: Fraction(str(number)), [object])(numbers)


def best_subset(values, weights, capacities):
    subsets = np.array(list(itertools.product([0, 1], repeat=len(values))), object)
    fits = np.all(subsets @ exact(weights) <= exact(capacities), axis=1)
    return (subsets[fits] @ exact(values)).max()


def case(seed):
    generator = np.random.default_rng(seed)
    n, m = generator.integers(1, 9), generator.integers(2, 5)
    weights = generator.integers(0, 9, (n, m))
    capacities = weights.sum(axis=0) * generator.integers(0, 12, m) // 10
    if seed % 3 == 0:  # a unit in 1e13 decides what fits, far below what HiGHS can see
        weights, capacities = (
            weights * 10**12 + generator.integers(0, 2, (n, m)),
            capacities * 10**12,
        )
    values = [
        generator.integers(0, 9, n),
        generator.random(n) * 10.0 ** generator.integers(-9, 9, n),
    ]
    return values[seed % 2], weights, capacities


@pytest.mark.parametrize("quick", [1 << 13, 0], ids=["listed", "proposed"])
def test_small_optima_are_proven(quick, monkeypatch):
    monkeypatch.setattr("kspjax.offline.several.solving._QUICK_PROOF", quick)
    for values, weights, capacities in map(case, range(90)):
        instance = Instance(values, weights, capacities)
        optimum, truth = solve(instance), best_subset(values, weights, capacities)
        assert optimum.proven and sum(exact(values)[optimum.packing]) == truth
        assert np.all(weights[optimum.packing].sum(axis=0) <= capacities)
        assert fractional_bound(instance) >= float(truth)


def test_a_solver_that_lies_does_no_harm(monkeypatch):
    def lie(costs, matrix=(), *_, **__):
        prices = SimpleNamespace(marginals=np.linspace(-3, 1, len(matrix)))
        return SimpleNamespace(success=True, x=np.ones(len(costs)), ineqlin=prices)

    for name in "linprog", "milp":
        monkeypatch.setattr(f"scipy.optimize.{name}", lie)
    monkeypatch.setattr("kspjax.offline.several.solving._QUICK_PROOF", 0)
    for numbers in map(case, range(30)):
        assert solve(Instance(*numbers)).value == float(best_subset(*numbers))


def test_a_hard_one_ends_in_a_bracket_below_the_fractional_bound():
    generator = np.random.default_rng(0)
    weights = generator.integers(1, 1000, (300, 20))
    values, capacities = (
        weights.sum(axis=1) // 20 + generator.integers(0, 500, 300),
        weights.sum(axis=0) // 4,
    )
    instance = Instance(values, weights, capacities)
    optimum, relaxed = (
        solve(instance, time_limit=1),
        -linprog(-values, weights.T, capacities, bounds=(0, 1)).fun,
    )
    assert fractional_bound(instance) == pytest.approx(relaxed, rel=1e-9)
    assert not optimum.proven and optimum.value == values[optimum.packing].sum() < optimum.upper


def test_many_items_are_priced_through_a_sample(monkeypatch):
    generator = np.random.default_rng(0)
    instance = Instance(
        generator.integers(1, 999, 3000), generator.integers(1, 999, (3000, 2)), ["10%", "20%"]
    )
    whole = fractional_bound(instance)
    monkeypatch.setattr("kspjax.offline.several.highs._MOST_ENTRIES", 6000)
    assert fractional_bound(instance) == pytest.approx(whole, rel=1e-9)


def test_results_say_what_binds_and_what_was_reduced(tmp_path):
    weights, names = [[2, 1, 1], [2, 3, 1], [3, 1, 1], [1, 2, 1]], ["cpu", "memory", "disk"]
    instance = Instance([4, 6, 5, 3], weights, [5, 4, 9], budget_names=names)
    results = kspjax.evaluate([algorithms.greedy(), algorithms.albers()], instance, orders="all")
    native, reduced = results
    assert (native.opt, native.capacity, native.reduced, reduced.reduced) == (
        11,
        [5, 4, 9],
        False,
        True,
    )
    assert reduced.guarantee == 3 * 6.65 and "reduced to one" in reduced.notes[-1]
    assert not native.budgets["disk"]["binds"] and "disk" not in native.notes[0]
    assert native.budgets["disk"]["used"] == pytest.approx(2 / 9)  # every order takes two items
    results.save(tmp_path)
    assert kspjax.load_results(tmp_path) == results
