"""A bid is the line between the weights that would be taken and those that would not."""

import copy
from unittest import mock

import numpy as np
import pytest

from kspjax import InputError, Rule, Selector, algorithm, algorithms, instances
from kspjax.live.stream.offers import Stream


@pytest.mark.parametrize(
    "rule", [algorithms.resolve(), algorithms.pacer()], ids=lambda rule: rule.name
)
def test_a_bid_wins_exactly_what_an_offer_would_and_changes_nothing(rule):
    generator = np.random.default_rng(0)
    bidder, plain = (Selector(rule, capacity=60, period=25) for _ in range(2))
    for step, (value, price) in enumerate(generator.integers(1, 20, (60, 2)).tolist()):
        bid = bidder.bid(value)
        if step % 20 == 5:
            at, above = copy.deepcopy(bidder), copy.deepcopy(bidder)
            assert at.offer(value, bid) and not above.offer(value, np.nextafter(bid, np.inf))
        assert bidder.offer(value, price) == plain.offer(value, price) == (price <= bid)
    assert bidder.value > 0


def test_plain_bids():
    greedy = Selector(algorithms.greedy(), 2, 0.3)
    assert greedy.offer(1, 0.1) and greedy.bid(5) == 0.2
    assert greedy.offer(1, 0) and greedy.bid(5) == 0  # no offer is left
    classical = Selector(algorithms.virtual(sample_fraction=0.5), 2, 3)
    with pytest.raises(InputError, match="from the first offer"):
        classical.bid(1)
    assert not classical.offer(5, 3) and [classical.bid(4), classical.bid(6)] == [0, 3]


def test_a_rule_that_prefers_heavy_items_has_no_bid():
    heavy = algorithm()(lambda: Rule(lambda p: (), lambda s, item, p: (s, item.weight > 4)))
    with pytest.raises(InputError, match="at a weight of 8 but not at 4"):
        Selector(heavy(), 5, 8).bid(1)
    with pytest.raises(InputError, match="one budget"):
        Selector(algorithms.greedy(), 5, [8, 8]).bid(1)


@pytest.mark.parametrize("name", ["resolve", "patient", "guarded", "albers", "dual_descent"])
def test_the_compiled_search_finds_the_bid_that_asking_finds(name):
    instance, rule = instances.sponsored_search(60), getattr(algorithms, name)()
    quick = Selector(rule, instance.n, instance.capacity)
    plain = Selector(rule, instance.n, instance.capacity)
    estimates, estimate_bid = [], Stream.estimate_bid

    def recording(*given):
        estimates.append(estimate_bid(*given))
        return estimates[-1]

    for value, weight in zip(instance.values.tolist(), instance.weights.tolist(), strict=True):
        estimates.clear()
        with mock.patch.object(Stream, "estimate_bid", recording):
            bid = quick.bid(value)
        with mock.patch.object(Stream, "estimate_bid", return_value=None):
            assert bid == plain.bid(value)
        assert estimates == [pytest.approx(bid, rel=1e-12)] or quick.room == 0
        assert quick.offer(value, weight) == plain.offer(value, weight)


@pytest.mark.parametrize("estimate", [0.0, 1e-3, 6.999999999999, 7.000000000000001, 10.0])
def test_a_wrong_estimate_changes_no_bid(estimate):
    light = Rule(lambda problem: (), lambda state, item, problem: (state, item.weight <= 7))
    with mock.patch.object(Stream, "estimate_bid", return_value=estimate):
        assert Selector(light, 5, 10).bid(1) == 7
