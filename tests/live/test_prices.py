"""A price is the line between the values that would be taken and those that would not."""

import copy
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from kspjax import InputError, Rule, Selector, algorithm, algorithms

N, K, SAMPLE = 16, 3, 6


def values_of(seed):
    return (1 + np.random.default_rng(seed).permutation(N)).tolist()


@pytest.mark.parametrize("seed", range(4))
def test_virtual_posts_the_kth_best_so_far_if_that_was_sampled(seed):
    values = values_of(seed)
    selector = Selector(algorithms.virtual(sample_fraction=SAMPLE / N), N, K)
    for time, value in enumerate(values):
        kth = sorted(values[:time])[-K] if time >= SAMPLE else None
        assert selector.price(1) == pytest.approx(kth if kth in values[:SAMPLE] else math.inf)
        selector.offer(value, 1)


@pytest.mark.parametrize("seed", range(4))
def test_optimistic_posts_the_lowest_reference_that_is_left(seed):
    values = values_of(seed)
    selector = Selector(algorithms.optimistic(sample_fraction=SAMPLE / N), N, K)
    assert not any(selector.offer(value, 1) for value in values[:SAMPLE])
    references = sorted(values[:SAMPLE])[-K:]
    for value in values[SAMPLE:]:
        assert selector.price(1) == pytest.approx(references[0] if references else math.inf)
        if selector.offer(value, 1):
            references.pop(0)


def test_the_density_branch_posts_its_threshold_times_a_light_weight():
    rule = algorithms.babaioff(
        classes=1,
        probabilities=[0, 1],
        density_sample=0.5,
        density_capacity=0.25,
        density_weight_limit=0.2,
    )
    for seed in range(3):
        selector = Selector(rule, 40, 40, seed)
        densities = (1 + np.random.default_rng(seed).permutation(40)).tolist()
        time = 0
        while selector.price(4) == math.inf:
            selector.offer(4 * densities[time], 4)
            time += 1
        # The sample's third densest item is the one that fills a quarter of the capacity.
        threshold = sorted(densities[:time])[-3]
        for weight in 0.5, 3, 8:
            assert selector.price(weight) == pytest.approx(threshold * weight)
        assert selector.price(8.5) == math.inf


def test_the_auction_of_three_buyers_has_its_known_welfare_and_revenue():
    welfare, revenue = Fraction(0), 0
    for order in itertools.permutations([1, 2, 3]):
        selector = Selector(algorithms.virtual(sample_fraction=1 / 3), 3, 1)
        for value in order:
            price = selector.price(1)
            assert selector.offer(value, 1) == (value >= price)
            revenue += price / 6 if value >= price else 0
        welfare += Fraction(selector.value) / 6
    assert welfare == Fraction(11, 6) and revenue == pytest.approx(1)


@pytest.mark.parametrize("capacity", [60, [60, 50]])
@pytest.mark.parametrize("name", ["resolve", "pacer"])
def test_a_price_is_the_least_value_that_wins_and_changes_nothing(name, capacity):
    generator, rule = np.random.default_rng(0), getattr(algorithms, name)()
    seller, plain = (Selector(rule, capacity=capacity, period=25) for _ in range(2))
    for step in range(60):
        value, weight = generator.integers(1, 20), generator.integers(1, 12, np.shape(capacity))
        price = seller.price(weight)
        if step % 10 == 7 and 1e-100 < price < math.inf:
            at, below = copy.deepcopy(seller), copy.deepcopy(seller)
            assert at.offer(price, weight) and not below.offer(np.nextafter(price, 0), weight)
        assert seller.offer(value, weight) == plain.offer(value, weight) == (value >= price)
    assert seller.value > 0


def test_the_ends_of_a_price():
    anything = Selector(Rule(lambda problem: (), lambda state, *_: (state, True)), 2, 3)
    assert (anything.price(3), anything.price(4)) == (0, math.inf)
    assert anything.offer(1, 1) and anything.offer(1, 1) and anything.price(1) == math.inf
    positive = Selector(Rule(lambda problem: (), lambda s, item, p: (s, item.value > 0)), 2, 3)
    assert positive.price(1) == 1e-100 and positive.offer(1e-100, 1)


def test_a_rule_that_prefers_low_values_has_no_price():
    modest = algorithm()(lambda: Rule(lambda p: (), lambda s, item, p: (s, item.value < 5)))
    with pytest.raises(InputError, match="at a value of 0 but not at 8"):
        Selector(modest(), 5, 8).price(1)
    with pytest.raises(InputError, match="fractional offer"):
        Selector(algorithms.greedy(), 5, 8, fractional=True).price(1)
    with pytest.raises(InputError, match="2 weight"):
        Selector(algorithms.greedy(), 5, 8).price([1, 1])
