"""Simulated shares against published figures and closed forms, within standard errors."""

import math

import numpy as np
import pytest

from kspjax import Instance, algorithms, evaluate, instances, theory

ERRORS = 4


def assert_share(result, expected, slack=0.0):
    assert abs(result.share - expected) < ERRORS * result.stderr / result.opt + slack


@pytest.mark.parametrize(
    ("n", "t", "share"), [(10, 3, 0.398690), (100, 37, 0.371043), (1000, 368, 0.368196)]
)
def test_the_classical_rule(n, t, share):
    rule = algorithms.virtual(sample_fraction=t / n)
    assert_share(evaluate(rule, instances.top_k(n, k=1), orders=400_000)[0], share)


def test_virtual_plus_with_two_picks():
    rule = algorithms.virtual_plus(sample_fraction=0.38)
    assert_share(evaluate(rule, instances.top_k(150, k=2), orders=400_000)[0], 0.430422)


def single_ref(r, c):
    return {"reference_rank": r, "sample_fraction": c}


@pytest.mark.parametrize(
    ("name", "k", "n", "parameters", "limit"),
    [
        ("optimistic", 2, 5000, {"sample_fraction": 0.3522}, 0.41689),
        ("single_ref", 2, 5000, single_ref(1, 0.2546), 0.41195),
        ("single_ref", 5, 5000, single_ref(2, 0.2525), 0.49998),
        ("single_ref", 20, 5000, single_ref(5, 0.1960), 0.63062),
        ("single_ref", 100, 2000, single_ref(15, 0.1332), 0.75695),
        ("optimal_ordinal", 2, 1000, {}, 0.48863),
        ("optimal_ordinal", 3, 1000, {}, 0.55809),
        ("optimal_ordinal", 5, 1000, {}, 0.63862),
    ],
)
def test_limits_for_large_n(name, k, n, parameters, limit):
    at_n, at_limit = (theory.rank_probabilities(name, k, m, **parameters) for m in (n, None))
    correction = at_n.mean() - at_limit.mean()
    assert abs(correction) < 0.005
    rule, orders = getattr(algorithms, name)(**parameters), 50_000 // k
    (result,) = evaluate(rule, instances.top_k(n, k=k), orders=orders, item_probabilities=False)
    assert_share(result, limit + correction)


@pytest.mark.parametrize("name", theory.RULES)
def test_rank_probabilities_equal_the_formulas(name):
    n, orders = 120, 60_000
    batch = [instances.equal_weights(n, k=k) for k in (1, 2, 7)]
    for result in evaluate(getattr(algorithms, name)(), batch, orders=orders):
        p = theory.rank_probabilities(name, result.k, n)
        error = np.sqrt(p * (1 - p) / orders)
        assert np.all(np.abs(result.rank_probabilities[: result.k] - p) < ERRORS * error)


def test_virtual_takes_each_of_the_best_k_as_often_as_lemma_1_says():
    n, t, k, orders = 120, 44, 7, 60_000
    p = t / n * sum(1 / (i - 1) for i in range(t + 1, n + 1))
    (result,) = evaluate(algorithms.virtual(), instances.equal_weights(n, k=k), orders=orders)
    error = math.sqrt(p * (1 - p) / orders)
    assert result.rank_probabilities[:k] == pytest.approx([p] * k, abs=ERRORS * error)


def assert_measured_ratio(result, ratio, orders, rounding):
    """The figure is itself a measurement, of so many orders, and was rounded."""
    own_error = result.stderr / result.mean_value
    # Its runs drew one branch each, so a share in [0, 1] had at most a Bernoulli's variance.
    its_error = math.sqrt((ratio - 1) / orders)
    assert abs(result.ratio - ratio) < ERRORS * ratio * math.hypot(own_error, its_error) + rounding


@pytest.mark.slow
def test_heavy_decoys_break_the_literal_text_only():
    readings = [algorithms.babaioff(heavy_items=reading) for reading in ("ignore", "veto")]
    decoys = Instance([100] * 27 + [101] * 973, [1] * 27 + [27] * 973, 27)
    ignore, veto = evaluate(readings, decoys, orders=4096, item_probabilities=False)
    assert ignore.opt == 2700
    assert_measured_ratio(ignore, 5.35, 200_000, rounding=0.005)
    assert_measured_ratio(veto, 208, 200_000, rounding=0.5)
    assert ignore.ratio_high < ignore.guarantee == pytest.approx(10 * math.e)
    assert veto.ratio_low > 10 * math.e and veto.guarantee is None


def test_equal_items_that_fill_the_knapsack():
    ratios = {1: 13.4, 2: 19.7, 8: 16.6, 26: 16.0, 80: 15.8}
    batch = [instances.equal_items(500, m=m) for m in ratios]
    results = evaluate(algorithms.babaioff(), batch, orders=8192, item_probabilities=False)
    for result, ratio in zip(results, ratios.values(), strict=True):
        assert_measured_ratio(result, ratio, 300_000, rounding=0.05)


PACING = [algorithms.resolve(), algorithms.dual_descent()]


def test_pacing_rules_come_close_on_real_auctions(public_data):
    columns = np.loadtxt(public_data / "realworld" / "ipinyou_1458" / "test.txt", usecols=(1, 2))
    auctions = Instance(columns[:, 1], columns[:, 0], "1/8")
    for result in evaluate(PACING, auctions, orders=16, time_limit=2, item_probabilities=False):
        assert result.share_low >= 0.98, result.algorithm


@pytest.mark.parametrize("rule", PACING, ids=lambda rule: rule.name)
def test_pacing_rules_ignore_the_scale_of_values_and_weights(rule):
    values, weights = np.random.default_rng(0).integers(0, 50, (2, 300))
    scales = [(1, 1), (10**9, 1), (1, 10**9), (7, 3)]
    batch = [Instance(values * a, weights * b, 900 * b) for a, b in scales]
    batch.append(Instance(values / 10**6, weights / 10**4, 0.09))
    original, *rescaled = evaluate(rule, batch, orders=256)
    assert original.share > 0.85
    for result in rescaled:
        np.testing.assert_array_equal(result.item_probabilities, original.item_probabilities)
