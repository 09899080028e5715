"""A bid is the line between the weights that would be taken and those that would not."""

import copy

import numpy as np
import pytest

from kspjax import InputError, Rule, Selector, algorithm, algorithms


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
