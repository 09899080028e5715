"""The adversary keeps to ranges of value, weight and density."""

import math
from fractions import Fraction

import numpy as np
import pytest

from kspjax import InputError, algorithms, find_worst
from kspjax.instances.bounds import Bounds
from kspjax.search.hard_instances.breeding import Breeder
from kspjax.search.hard_instances.terms import Terms

SMALL = {"restarts": 1, "generations": 8, "population": 16, "search_orders": 128, "orders": 4000}
RANGES = [
    ((1, 10), None, None),
    ((2, 2), None, None),
    ((0.3, math.inf), (0.1, 0.25), None),
    (None, (0, 0.01), None),
    (None, None, (1, 20)),
    (None, None, (3, 3)),
    (None, None, (5e6, math.inf)),
    ((0.05, 4), (0.001, 0.5), (0.7, 31.4)),
]


def is_within(number, ends):
    low, high = ends or (0, math.inf)
    return Fraction(str(low)) <= number and (high == math.inf or number <= Fraction(str(high)))


@pytest.mark.parametrize("budgets", [1, 2])
@pytest.mark.parametrize("ranges", RANGES, ids=str)
def test_every_bred_item_lies_within_the_ranges_exactly(ranges, budgets):
    terms = Terms(20, budgets=budgets, bounds=Bounds.checked(*ranges))
    breeder = Breeder(terms, seed=0)
    for _ in range(40):
        instance = terms.instance(breeder.child(breeder.design(), breeder.design()))
        assert np.all(np.equal(instance.capacity, 1))
        for row, units in enumerate(instance.value_units.tolist()):
            value = Fraction(units, instance.value_scale)
            weight = max(Fraction(int(own.units[row]), own.scale) for own in instance.budgets)
            assert all(map(is_within, (value, weight, value / weight), ranges))


@pytest.mark.parametrize(
    ("rule", "ranges", "words"),
    [
        ("greedy", {"weight_range": (1, 50)}, "parts of the capacity"),
        ("greedy", {"value_range": (5, 9), "density_range": (1, 2)}, "no item has"),
        ("greedy", {"density_range": (2, 1)}, "low <= high"),
        ("greedy", {"value_range": 10}, "two numbers"),
        ("virtual", {"weight_range": (0, 0.1)}, "takes value_range"),
    ],
)
def test_ranges_that_cannot_hold_are_refused(rule, ranges, words):
    with pytest.raises(InputError, match=words):
        find_worst(getattr(algorithms, rule)(), **ranges)


@pytest.mark.slow
def test_greedy_loses_about_the_spread_of_the_densities_and_no_more():
    """Items of a tenth fill the knapsack, so the ratio is at most 4; few dense ones come near."""
    ranges = {"weight_range": (0.1, 0.1), "density_range": (1, 4)}
    worst = find_worst(algorithms.greedy(), n=100, **ranges, **SMALL).result
    best_possible = 4 / (1 + 3 * 10 / 100)  # ten dense items among ninety at the low end
    assert worst.ratio == pytest.approx(best_possible, abs=2 * (worst.ratio_high - worst.ratio_low))


@pytest.mark.slow
def test_zhou_keeps_its_bound_on_small_items_of_known_densities():
    rule = algorithms.zhou(min_density=1, max_density=20)
    worst = find_worst(rule, n=150, weight_range=(0, 0.02), density_range=(1, 20), **SMALL)
    assert 1.5 < worst.result.ratio_low < (1 + math.log(20)) / (1 - 2 * 0.02)
