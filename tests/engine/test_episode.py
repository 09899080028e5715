"""`kspjax.init` and `kspjax.step`, against plain Python and against `rollout`."""

from fractions import Fraction
from pathlib import Path

import jax
import numpy as np
import pytest

import kspjax
from examples import train_policy
from kspjax import InputError, Instance, algorithms, instances

N = 20


@pytest.fixture(autouse=True)
def x64():
    with jax.enable_x64(True):
        yield


def played(instance, order, wishes):
    return jax.lax.scan(kspjax.step, kspjax.init(instance, order), wishes)


@pytest.mark.parametrize("budgets", [1, 3])
def test_wishes_are_granted_as_far_as_they_fit(budgets):
    rng = np.random.default_rng(budgets)
    tenths, values = rng.integers(0, 6, (N, budgets)), rng.integers(1, 9, N)
    instance = Instance(values, tenths / 10, [1.2] * budgets)
    orders, wishes = rng.permuted(np.tile(np.arange(N), (50, 1)), axis=1), rng.random((50, N)) < 0.6
    ends, rewards = jax.jit(jax.vmap(lambda *own: played(instance, *own)))(orders, wishes)
    for index, order in enumerate(orders):
        rooms, taken = np.full(budgets, Fraction(12)), []
        for item in order[wishes[index]]:
            if np.all(tenths[item] <= rooms):
                rooms, taken = rooms - tenths[item], [*taken, item]
        assert np.flatnonzero(ends.taken[index]).tolist() == sorted(taken)
        assert rewards[index].tolist() == [values[item] * (item in taken) for item in order]
        assert ends.value[index] == values[taken].sum()


def test_a_policy_sees_what_a_rule_sees():
    def wants(item, problem):
        by_clock = item.features["prediction"] > 900 * (1 - item.elapsed)
        return by_clock & problem.fits(item) & (item.weight < problem.room / 2)

    @kspjax.algorithm(features=["prediction"])
    def same():
        return kspjax.Rule(lambda problem: (), lambda state, *seen: (state, wants(*seen)))

    instance, order = instances.with_predictions(instances.uncorrelated(N), 0.3), np.arange(N)[::-1]
    episode = kspjax.init(instance, order)
    while not episode.done:
        episode, _ = kspjax.step(episode, wants(episode.item, episode.problem))
    run = kspjax.rollout(same(), instance, order, times="even")
    assert episode.taken.tolist() == run.taken.tolist() and run.value > 0


def test_vmap_over_instances():
    batch = [instances.uncorrelated(N, seed=seed) for seed in range(3)]
    ends, _ = jax.vmap(played, (0, None, None))(
        kspjax.stack_instances(batch), np.arange(N), np.ones(N, bool)
    )
    greedy = [kspjax.replay(algorithms.greedy(), each).value for each in batch]
    assert ends.value.tolist() == greedy


def test_an_episode_that_is_done_takes_nothing_more():
    end, rewards = played(Instance([1, 2], [0, 0], 1), np.arange(2), np.ones(4, bool))
    assert (end.value, end.done, rewards.tolist()) == (3, True, [1, 2, 0, 0])


def test_mistakes_raise_or_give_nan():
    instance = instances.uncorrelated(N)
    episode = kspjax.init(instance, np.arange(N))
    for mistake, words in [
        (lambda: kspjax.step(episode, 0.7), "one boolean"),
        (lambda: kspjax.step((episode, 0.0), True), "what kspjax.init"),
        (lambda: episode.problem.coins.flip(0.5), "key of your own"),
        (lambda: episode.item.time < episode.problem.k, "needs equal weights"),
        (lambda: kspjax.init(instance, [0] * N), "lacks item 1"),
    ]:
        with pytest.raises(InputError, match=words):
            mistake()
    end, rewards = jax.jit(lambda order: played(instance, order, np.ones(N, bool)))(
        np.zeros(N, int)
    )
    assert np.isnan(end.value) and np.isnan(rewards).all()


@pytest.mark.slow
def test_the_example_is_short_and_learns_to_beat_greedy():
    assert len(Path(train_policy.__file__).read_text().splitlines()) < 60
    (greedy,) = kspjax.evaluate(algorithms.greedy(), train_policy.OFFERS, orders=1000)
    assert np.mean(train_policy.train()[-20:]) > 1.5 * greedy.share_high
