"""Combined rules against their parts, run alone."""

import math

import numpy as np
import pytest

import kspjax
from kspjax import (
    InputError,
    Instance,
    Mixture,
    Real,
    Selector,
    Setting,
    algorithm,
    algorithms,
    evaluate,
    replay,
    restrict,
    together,
)
from kspjax.core.rule import Mode
from tests import support

OFFERS, EQUAL = (
    kspjax.instances.uncorrelated(40, capacity="25%"),
    kspjax.instances.equal_weights(40, k=5),
)


def part_of(instance, rows):
    return Instance(instance.values[rows], instance.weights[rows], instance.capacity)


def live(rule, instance, seed=0):
    selector = Selector(rule, instance.n, instance.capacity, seed)
    return [selector.offer(*offer) for offer in zip(instance.values, instance.weights, strict=True)]


@algorithm({"p": Real(0, 1), "pace": Real(0, 9)})
def nested(p=0.25, pace=2.0):
    picks = Mixture({"auto": algorithms.single_ref(), "all": algorithms.greedy}, [0.4, 0.6])
    return Mixture({"picks": picks, "paced": algorithms.resolve(pace=pace)}, [p, 1 - p])


def test_a_nested_mixture_is_the_weighted_mean_of_its_parts():
    parts = algorithms.single_ref(), algorithms.greedy(), algorithms.resolve(pace=2)
    whole, *alone = evaluate([nested(), *parts], EQUAL, orders=256)
    assert list(whole.branches) == ["picks/auto", "picks/all", "paced"]
    for name in "mean_value", "item_probabilities":
        weighted = np.dot([0.1, 0.15, 0.75], [getattr(result, name) for result in alone])
        np.testing.assert_allclose(getattr(whole, name), weighted, rtol=1e-12)
    assert whole.guarantee == pytest.approx(alone[0].guarantee / 0.1)
    assert (whole.guarantee_condition, whole.guarantee_declared) == ("as n grows", False)
    with support.compilations() as seen:
        evaluate(nested(p=0.5, pace=1), EQUAL, orders=256)
    assert not seen
    with pytest.raises(InputError, match="single_ref is a k-secretary rule"):
        evaluate(nested(), OFFERS)


def test_only_a_whole_part_at_its_defaults_hands_on_its_guarantee():
    def guarantee(part, p=0.5):
        mixture = algorithm()(lambda: Mixture({"a": part, "b": algorithms.resolve()}, [p, 1 - p]))
        return mixture().guarantee(Setting(100, None))

    assert guarantee(algorithms.klimm()) == pytest.approx(4 / (1 - math.log(2)))
    assert guarantee(algorithms.klimm(), p=0) is None
    assert guarantee(algorithms.klimm(sample_fraction=0.1)) is None
    assert guarantee(restrict(algorithms.klimm(), during=(0, 0.5))) is None
    assert guarantee(together(algorithms.klimm(), algorithms.greedy())) is None


def test_a_bare_mixture_is_scored_saved_and_run_live(tmp_path):
    mixture = Mixture({"a": algorithms.zhou(max_density=9), "b": algorithms.greedy()}, [0.3, 0.7])
    (result,) = evaluate(mixture, OFFERS, orders=64)
    assert result.hindsight and "its zhou.min_density came from the instance" in result.notes[0]
    told = Mixture(
        {**mixture.branches, "a": algorithms.zhou(min_density=1, max_density=9)}, [0.3, 0.7]
    )
    kspjax.save_algorithm(told, tmp_path / "mixture.yaml")
    loaded = kspjax.load_algorithm(tmp_path / "mixture.yaml")
    assert loaded == algorithms.mixture(parts=told.branches, probabilities=[0.3, 0.7])
    with pytest.raises(InputError, match="cannot be saved"):
        kspjax.save_algorithm(
            restrict(algorithms.greedy(), during=(0, 0.5)), tmp_path / "bare.yaml"
        )
    answers = {tuple(live(loaded, OFFERS, seed)) for seed in range(8)}
    assert answers == {tuple(replay(part, OFFERS).taken) for part in told.branches.values()}


@pytest.mark.parametrize(
    ("part", "instance"),
    [
        (algorithms.resolve(), OFFERS),
        (algorithms.dual_descent(), OFFERS),
        (algorithms.optimal_ordinal(), EQUAL),
    ],
    ids=lambda each: each.name,
)
def test_a_stretch_of_the_arrivals_is_all_that_a_part_knows(part, instance):
    alone = replay(part, part_of(instance, slice(10, 34))).taken.tolist()
    rule = restrict(part, during=(0.25, 0.85))
    assert any(alone)
    assert (
        replay(rule, instance).taken.tolist()
        == live(rule, instance)
        == [False] * 10 + alone + [False] * 6
    )


def test_hidden_items_are_ignored_and_others_only_overruled():
    instance, limit = Instance([9, 1, 5, 7, 2], [3, 1, 1, 3, 1], 4), 0.5
    classical = algorithms.virtual(sample_fraction=0.4)
    hidden = restrict(classical, lambda item, problem: item.weight < 2, k=1)
    for rule in hidden, restrict(classical, weight_limit=limit, k=1):
        assert replay(rule, instance).value == 5
    assert replay(restrict(classical, weight_limit=limit, k=1, hide=False), instance).value == 0


def test_a_block_that_is_told_the_order_does_not_count_hidden_items():
    by_density = algorithms.babaioff(classes=1, density_weight_limit=1)
    rule = kspjax.algorithm()(
        lambda: restrict(by_density, lambda item, problem: item.value < 500)
    )()
    orders = support.drawn_orders(OFFERS.n, 20)
    one, other = (
        support.decisions(rule, OFFERS, orders, m, branches=slice(1, 2))
        for m in (Mode.LOCKSTEP, Mode.SERIAL)
    )
    assert one == other and any(one[0])


def test_parts_together_fill_one_knapsack():
    best = restrict(algorithms.virtual(sample_fraction=0.4), k=1)
    late = restrict(algorithms.greedy(), during=(0.6, 1))
    instance = Instance([3, 1, 5, 2, 2], [1, 1, 2, 2, 1], 3)
    assert replay(together(best, late), instance).taken.tolist() == [0, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: Mixture({"a": "klimm"}, [1]), "a part must be a Rule"),
        (lambda p: Mixture([algorithms.greedy()], [1]), "parts by name"),
        (lambda p: Mixture({"a": algorithms.greedy()}, [p]), "sum to 1"),
        (lambda p: algorithms.resolve(pace=-p), r"pace of resolve must lie in \[0"),
        (lambda p: restrict(algorithms.greedy(), during=(p, 20)), "fractions from 0 to 1"),
        (lambda p: restrict(algorithms.greedy(), during=p), "two fractions"),
        (lambda p: algorithms.babaioff(classes=p * 2), "classes of babaioff is static"),
    ],
)
def test_a_misuse_is_named(make, message):
    with pytest.raises(InputError, match=message):
        evaluate(algorithm({"p": Real(0, 1)})(lambda p=0.5: make(p)), OFFERS)
