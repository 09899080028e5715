"""Moments and intervals against NumPy and SciPy, and the intervals' coverage over many seeds."""

import math

import numpy as np
import pytest
from scipy import stats

from kspjax import Instance, algorithms, evaluate, instances, theory
from kspjax.support import statistics


def test_moments_in_parts_equal_those_of_the_whole_far_from_zero():
    numbers = 1e9 + np.random.default_rng(0).normal(size=1000)
    moments = statistics.Moments()
    for part in np.split(numbers, [1, 10, 700]):
        moments = moments.including(part)
    assert moments.mean - 1e9 == pytest.approx((numbers - 1e9).mean(), abs=1e-6)
    assert moments.stderr == pytest.approx(stats.sem(numbers - 1e9), rel=1e-6)
    assert moments.cubes / 1000 == pytest.approx(stats.moment(numbers - 1e9, 3), abs=1e-5)


def test_the_interval_is_students_with_no_skew_and_no_jump():
    numbers = [0.3, 0.1, 0.4, 0.7, 0.5, 0.6, 0.2]
    expected = stats.ttest_1samp(numbers, 0).confidence_interval()
    assert statistics.mean_share(numbers, 7, 0)[1:] == pytest.approx(tuple(expected))


@pytest.mark.parametrize("hits", [0, 100])
def test_equal_outcomes_get_the_exact_binomial_interval(hits):
    estimate = statistics.Moments().including(np.full(100, hits / 100)).estimate(0, 1, 1)
    assert estimate[1:] == pytest.approx(tuple(stats.binomtest(hits, 100).proportion_ci()))


def test_weighted_quantiles():
    numbers, weights = np.random.default_rng(0).random((2, 200))
    for level in (0.05, 0.5, 1):
        expected = np.quantile(numbers, level, weights=weights, method="inverted_cdf")
        assert statistics.quantile(numbers, weights, level) == expected
    assert statistics.quantile(np.arange(20.0), np.full(20, 0.1), 0.05) == 0


def test_batches_take_turns():
    numbers = np.arange(150.0)
    expected = [numbers[batch :: statistics.BATCHES].sum() for batch in range(statistics.BATCHES)]
    assert statistics.batch_sums(numbers).tolist() == expected


N, T = 32, 11  # the fewest items that get composed orders, and floor(N / e)
SEEDS = 1000
TOP_TWO = instances.top_k(N, k=2)
VIRTUAL_SHARE = T / N * sum(1 / (i - 1) for i in range(T + 1, N + 1))


def over_seeds(rules, instance, **options):
    options |= {"item_probabilities": False, "progress": False}
    return [evaluate(rules, instance, seed=seed, **options) for seed in range(SEEDS)]


def assert_covers(intervals, exact):
    assert 0.93 <= np.mean([low <= exact <= high for low, high in intervals]) <= 0.97


@pytest.mark.slow
def test_shares_and_paired_differences_are_covered():
    runs = over_seeds([algorithms.virtual(), algorithms.optimistic()], TOP_TWO, orders=2500)
    optimistic_share = theory.rank_probabilities("optimistic", 2, N).mean()
    assert_covers([(v.share_low, v.share_high) for v, _ in runs], VIRTUAL_SHARE)
    assert_covers([(o.ratio_low, o.ratio_high) for _, o in runs], 1 / optimistic_share)
    assert_covers([o.minus(v)[1:] for v, o in runs], optimistic_share - VIRTUAL_SHARE)


@pytest.mark.slow
def test_the_share_of_babaioff_is_covered():
    """All N items are worth 1 and light, and together they weigh less than half the capacity.

    So the density branch takes all after its sample, N / 2 on average, and its coins make most
    of the variance. `virtual` takes arrival i with probability k / i * T / (i - 1), or surely
    while placeholders last, which sums to k (1 - T / N) in either case.
    """
    mean_value = (sum(k * (1 - T / N) for k in (1, 3, 9, 27)) + N / 2) / 5
    runs = over_seeds(algorithms.babaioff(), Instance([1] * N, [1] * N, 81), orders=512)
    assert_covers([(r.share_low, r.share_high) for (r,) in runs], mean_value / N)


@pytest.mark.slow
def test_stopping_at_a_precision_keeps_the_coverage():
    # The width after 4,096 orders is this much on average, so that the data decide when to stop.
    (pilot,) = evaluate(algorithms.virtual(), TOP_TWO, orders=16 * 4096)
    precision = math.sqrt(16) * (pilot.share_high - pilot.share_low)
    results = [r for (r,) in over_seeds(algorithms.virtual(), TOP_TWO, precision=precision)]
    assert len({result.orders for result in results}) > 1
    assert max(result.share_high - result.share_low for result in results) <= precision
    assert_covers([(r.share_low, r.share_high) for r in results], VIRTUAL_SHARE)
