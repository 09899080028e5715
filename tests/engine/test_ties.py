"""In random order no row is favoured: ties fall as a `Selector`'s drawn priorities make them."""

import itertools

import numpy as np
import pytest

import kspjax
from kspjax import Instance, Key, Rule, algorithm, algorithms, evaluate
from kspjax.core.rule import Mode
from tests import support
from tests.references import enumeration, mixtures
from tests.references.items import items_of, typed, value_of


@algorithm()
def record_in_both():
    """It tells whether one priority settles an item's ties of both kinds."""

    def step(best, item, problem):
        keys = item.value_key, item.density_key
        beats = [key > old for key, old in zip(keys, best, strict=True)]
        best = tuple(map(kspjax.where, beats, keys, best))
        return best, beats[0] & beats[1] & (item.time > 0)

    return Rule(lambda problem: (Key.lowest("value"), Key.lowest("density")), step)


def record_in_both_in_python(order, capacity, coins):
    taken = []
    for time, item in enumerate(order[1:], 1):
        keys = (lambda each: (each.value, -each.row)), (lambda each: (each.density, -each.row))
        if all(key(item) > max(map(key, order[:time])) for key in keys) and item.weight <= capacity:
            taken.append(item)
            capacity -= item.weight
    return taken


def over_priorities(branches, values, weights, capacity):
    """The references let the earlier row win, so every order of the rows is a way to break ties."""
    means = [
        sum(
            typed(probability) * chance * value_of(taken)
            for probability, rule in branches
            for chance, taken in enumeration.over_orders(
                rule, items_of(*zip(*rows, strict=True)), capacity
            )
        )
        for rows in set(itertools.permutations(zip(values, weights, strict=True)))
    ]
    assert max(means) > min(means), "ties do not matter here"
    return float(sum(means) / len(means))


@pytest.mark.parametrize(
    ("rule", "branches", "case"),
    [
        (
            algorithms.resolve(),
            mixtures.branches("resolve", 9),
            ([1, 1, 1, 2, 9], [1, 1, 1, 2, 9], 9),
        ),
        (record_in_both(), [(1, record_in_both_in_python)], ([2, 2, 2, 1, 1], [2, 2, 4, 1, 1], 5)),
    ],
    ids=["density", "both"],
)
def test_all_orders_and_sampled_ones_average_over_the_priorities(rule, branches, case):
    truth = over_priorities(branches, *case)
    for rows in (slice(None), slice(None, None, -1)):
        instance = Instance(case[0][rows], case[1][rows], case[2])
        (exact,) = evaluate(rule, instance, orders="all")
        assert exact.exact and exact.mean_value == pytest.approx(truth, abs=1e-12)
        assert exact.item_probabilities @ instance.values == pytest.approx(truth, abs=1e-12)
        (sampled,) = evaluate(rule, instance, orders=100_000)
        assert abs(sampled.mean_value - truth) < 4 * sampled.stderr


def test_too_many_ways_to_break_ties_are_sampled_and_said_to_be(monkeypatch):
    monkeypatch.setattr("kspjax.evaluation.enumeration._MOST_TIE_BREAKS", 100)
    monkeypatch.setattr("kspjax.evaluation.scoring._ORDERS_FOR_ALL", 100_000)
    weights = [1, 2, 3, 4, 5]
    (result,) = evaluate(algorithms.resolve(), Instance(weights, weights, 9), orders="all")
    assert not result.exact and result.share_low < result.share_high
    assert "resolve is not exact: its ties" in result.notes[-1]


def test_the_order_of_the_rows_changes_no_mean():
    weights = np.array([1] * 49 + [100])
    first, last = (Instance(rows, rows, 100) for rows in (weights, weights[::-1]))
    for rule in algorithms.resolve(), algorithms.babaioff_minimax():
        one, other = evaluate(rule, [first, last])
        assert abs(one.mean_value - other.mean_value) < 4 * np.hypot(one.stderr, other.stderr)


def test_every_path_of_the_engine_draws_the_same_ties():
    """Lockstep with a shortlist that ends inside a tie, or with the order known; and serial."""
    generator, rule = np.random.default_rng(0), algorithms.babaioff(classes=1)
    instance = Instance(generator.integers(0, 12, 400), generator.integers(1, 5, 400), 60)
    native = support.simulations([rule], [instance], 256)
    xla = support.simulations([rule], [instance], 256, hardware=support.XLA_ON_THE_CPU)
    plain = support.simulations([rule], [instance], 256, mode=Mode.SERIAL, shortlisted=False)
    assert support.is_shortlisted(native[0]) and support.is_shortlisted(xla[0])
    assert xla[1].program.knows_order
    for one, other in zip([*native, *xla], plain * 2, strict=True):
        np.testing.assert_equal(support.outcomes(one, 256), support.outcomes(other, 256))
