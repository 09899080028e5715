"""kspjax behaves as other Python and JAX code does."""

import copy
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Rule, Selector, algorithm, algorithms, evaluate, replay

OFFERS = kspjax.instances.uncorrelated(12, capacity="40%")
CLONES = pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])


@CLONES
def test_algorithms_and_results_are_copied(clone):
    for rule in [*algorithms.lineup(), algorithms.babaioff(inner=algorithms.optimistic())]:
        assert clone(rule) == rule
    results = evaluate(algorithms.greedy(), OFFERS, orders=64)
    assert clone(results) == results and type(clone(results)) is type(results)
    assert clone(results)[0].item_probabilities.tolist() == results[0].item_probabilities.tolist()
    assert clone(OFFERS).digest == OFFERS.digest


@CLONES
def test_a_copied_selector_goes_on_by_itself(clone):
    offers = list(zip(OFFERS.values, OFFERS.weights, strict=True))
    original = Selector(algorithms.resolve(), 12, OFFERS.capacity, seed=3)
    early = [original.offer(*offer) for offer in offers[:6]]
    twin = clone(original)
    late = [twin.offer(*offer) for offer in offers[6:]]
    assert (original.offers, twin.offers) == (6, 12)
    assert early + late == replay(algorithms.resolve(), OFFERS, seed=3).taken.tolist()


@pytest.mark.slow
def test_without_jit_a_rule_sees_plain_numbers():
    seen = []

    @algorithm()
    def watched():
        def step(packing, item, problem):
            seen.append(float(item.value))
            packing = packing.add(item).within(problem.room_units)
            return packing, packing.share(item) > 0.5

        return Rule(kspjax.greedy_packing, step)

    with jax.disable_jit():
        taken = replay(watched(), Instance([4, 1, 9], [2, 2, 1], 4)).taken.tolist()
        selector = Selector(watched(), 3, 4)
        live = [selector.offer(*offer) for offer in [(4, 2), (1, 2), (9, 1)]]
    assert taken == live == [True, False, True]
    assert seen == [4, 1, 9] * 2


def test_strict_promotion_changes_nothing():
    rule, instance = algorithms.albers(), kspjax.instances.uncorrelated(13)
    options = {"jax_numpy_dtype_promotion": "strict", "jax_numpy_rank_promotion": "raise"}
    before = {name: getattr(jax.config, name) for name in options}
    try:
        for name, value in options.items():
            jax.config.update(name, value)
        strict = evaluate(rule, instance, orders=64)
        assert Selector(algorithms.dual_descent(), 3, 10).offer(1, 0)
        assert kspjax.tune(
            rule, instance, steps=2, population=2, starts=0, search_orders=64, orders=64
        ).history
    finally:
        for name, value in before.items():
            jax.config.update(name, value)
    assert strict == evaluate(rule, instance, orders=64)


@pytest.mark.parametrize("narrow", [np.float32, jnp.float32])
def test_a_float32_means_what_was_typed(narrow):
    assert algorithms.virtual(sample_fraction=narrow(0.29)) == algorithms.virtual(
        sample_fraction=0.29
    )
    assert algorithms.virtual(sample_fraction=narrow(1 / 3)).parameters["sample_fraction"] == 1 / 3
    assert Instance(narrow([1, 1]), narrow([0.1, 0.19]), narrow(0.29)).weight_units.tolist() == [
        10,
        19,
    ]

    def step(state, item, problem):
        return state, (item.time < problem.first(narrow(0.29))) & problem.is_light(
            item, narrow(0.01)
        )

    rule = algorithm()(lambda: Rule(lambda problem: (), step))
    assert replay(rule(), Instance([1] * 100, [1] * 100, 100)).value == 29


def test_a_forked_process_is_told_to_spawn(monkeypatch):
    evaluate(algorithms.greedy(), OFFERS, orders=64)
    monkeypatch.setattr("os.getpid", lambda: -1)
    with pytest.raises(InputError, match="spawn"):
        evaluate(algorithms.greedy(), OFFERS, orders=64)
