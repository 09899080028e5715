import jax
import numpy as np
import pytest
from scipy import stats

from kspjax.core.coins import DrawnCoins, coin_keys, draw_branch
from kspjax.core.faults import watched

ORDERS, MOST_TRIALS, RARE = 40_000, 1000, 1e-4
KEYS = coin_keys(0, np.arange(ORDERS))


@jax.enable_x64(True)
def uniforms(keys, time):
    coins = DrawnCoins(jax.numpy.asarray(keys), time, MOST_TRIALS)
    return np.array([coins.uniform(), coins.uniform()])


@jax.jit
def _two_binomials(keys, trials, probability):
    def draw(key):
        coins = DrawnCoins(key, -1, MOST_TRIALS)
        return coins.binomial(trials, probability), coins.binomial(trials, probability)

    return jax.vmap(lambda key: watched(lambda: draw(key))[0])(keys)


@jax.enable_x64(True)
def binomials(trials, probability):
    return np.array(_two_binomials(KEYS, np.int64(trials), np.float64(probability)))


def assert_uncorrelated(rows):
    correlations = np.corrcoef(rows)[np.triu_indices(len(rows), 1)]
    assert np.abs(correlations).max() < 4.5 / np.sqrt(len(rows[0]))


def test_draws_are_uniform_and_fresh_across_calls_times_orders_and_seeds():
    neighbours, other_seed = coin_keys(0, np.arange(ORDERS) + 1), coin_keys(1, np.arange(ORDERS))
    sources = [(KEYS, -1), (KEYS, 0), (KEYS, 1), (KEYS, 2**20), (neighbours, 0), (other_seed, 0)]
    draws = np.concatenate([uniforms(*source) for source in sources])
    assert min(stats.kstest(row, "uniform").pvalue for row in draws) > RARE
    assert_uncorrelated(draws)


@jax.enable_x64(True)
def test_flips_come_up_as_often_as_asked():
    for probability in (0, 0.01, 0.5, 1):
        heads = int(DrawnCoins(jax.numpy.asarray(KEYS), 3, 1).flip(probability).sum())
        assert stats.binomtest(heads, ORDERS, probability).pvalue > RARE


@pytest.mark.parametrize("trials", [1, 5, 63, 64, 65, 128, MOST_TRIALS])
@pytest.mark.parametrize("probability", [0.5, 0.3, 1 / 3, 0.97])
def test_binomials_follow_their_law(trials, probability):
    first, second = binomials(trials, probability)
    law = stats.binom(trials, probability)
    cuts = np.unique(law.ppf(np.linspace(0.001, 0.999, 30)))
    cuts = cuts[cuts < trials]
    expected = ORDERS * np.diff([0, *law.cdf(cuts), 1])
    observed = np.bincount(np.searchsorted(cuts, first), minlength=len(expected))
    assert stats.chisquare(observed, expected).pvalue > RARE
    assert_uncorrelated([first, second])


@pytest.mark.parametrize(("trials", "probability", "heads"), [(0, 0.5, 0), (70, 0, 0), (70, 1, 70)])
def test_certain_binomials(trials, probability, heads):
    assert np.all(binomials(trials, probability) == heads)


def test_branches_are_drawn_by_their_probabilities():
    counts = np.bincount([draw_branch(seed, [0.2, 0, 0.8]) for seed in range(2000)])
    assert counts[1] == 0
    assert stats.binomtest(counts[0], 2000, 0.2).pvalue > RARE
