"""What `evaluate` reports, against the same orders scored in plain Python."""

import dataclasses
import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import kspjax
from kspjax import InputError, Instance, algorithms, evaluate, instances
from kspjax.algorithms import greedy, virtual
from tests import support
from tests.references import mixtures
from tests.references.items import items_of, typed, value_of, weight_of

N, ORDERS, SEED = 40, 300, 7
ADS = instances.sponsored_search(N, capacity="25%")


@pytest.fixture(scope="module")
def scored():
    """A result of a mixture with coins, its probabilities, and the picks by branch and order."""
    parameters = {"heavy_probability": 0.03, "sample_fraction": 0.3}
    values, weights = [*ADS.values[:-2], 9, 11], [*ADS.weights[:-2], 6, 7]
    items, rule = items_of(values, weights), algorithms.kesselheim(**parameters)
    (result,) = evaluate(rule, Instance(values, weights, 10), orders=ORDERS, seed=SEED)
    orders = [[items[row] for row in order] for order in support.drawn_orders(N, ORDERS, SEED)]
    chances, rules = zip(*mixtures.branches("kesselheim", 10, **parameters), strict=True)
    picks = [
        [rule(order, typed(10), support.EngineCoins(SEED, i)) for i, order in enumerate(orders)]
        for rule in rules
    ]
    return result, np.array(chances), picks


def table(measure, picks):
    return np.array([[measure(taken) for taken in by_order] for by_order in picks], float)


def test_mean_error_share_and_ratio(scored):
    result, chances, picks = scored
    values = chances @ table(value_of, picks)
    shares = np.array([values.mean(), *stats.ttest_1samp(values, 0).confidence_interval()])
    shares /= result.opt
    assert (result.mean_value, result.stderr) == pytest.approx((values.mean(), stats.sem(values)))
    assert [result.share, result.share_low, result.share_high] == pytest.approx(shares)
    assert [result.ratio, result.ratio_high, result.ratio_low] == pytest.approx(1 / shares)
    assert [size for size, *_ in result.convergence] == [64, 256, ORDERS]
    for size, share, *_ in result.convergence:
        assert share == pytest.approx(values[:size].mean() / result.opt)


def test_branch_means(scored):
    result, chances, picks = scored
    means = table(value_of, picks).mean(axis=1)
    assert list(result.branches) == ["heavy", "light"] and means.all()
    assert [branch["mean_value"] for branch in result.branches.values()] == pytest.approx(means)
    assert [branch["probability"] for branch in result.branches.values()] == pytest.approx(chances)


def test_a_bad_day_includes_the_draw_of_the_branch(scored):
    result, chances, picks = scored
    values, weights = table(value_of, picks).ravel(), np.repeat(chances, ORDERS)
    expected = np.quantile(values, 0.05, weights=weights, method="inverted_cdf")
    assert result.share_p5 == pytest.approx(expected / result.opt) and expected > 0


def test_unspent_capacity_and_item_probabilities(scored):
    result, chances, picks = scored
    assert result.unspent == pytest.approx(1 - (chances @ table(weight_of, picks)).mean() / 10)
    hits = table(lambda taken: np.isin(range(N), [item.row for item in taken]), picks)
    assert result.item_probabilities == pytest.approx(chances @ hits.mean(axis=1))


def test_totals_carry_over_rounds():
    count, instance = 150_000, instances.equal_weights(N, k=1)
    (result,) = evaluate(greedy(), instance, orders=count)
    firsts = support.drawn_orders(N, count)[:, 0]
    values = instance.values[firsts]
    assert (result.mean_value, result.stderr) == pytest.approx((values.mean(), stats.sem(values)))
    by_rank = np.bincount(firsts)[np.argsort(-instance.values)] / count
    assert result.rank_probabilities == pytest.approx(by_rank)


@pytest.mark.parametrize(
    "case", [([0] * N, [1] * N, 3), ([1] * N, [2] * N, 1), ([1] * N, [2] * N, 0)]
)
def test_an_optimum_of_zero_is_stated(case):
    (result,) = evaluate(greedy(), Instance(*case), orders=ORDERS)
    assert (result.opt, result.mean_value, result.stderr) == (0, 0, 0)
    assert {result.share, result.share_low, result.share_high, result.ratio} == {1}
    assert math.isfinite(result.unspent) and "OPT is 0" in result.notes[0]


def test_a_rule_that_takes_nothing_has_an_infinite_ratio_and_an_honest_interval():
    (result,) = evaluate(virtual(sample_fraction=1), instances.top_k(N, k=1), orders=ORDERS)
    assert (result.share, result.ratio, result.unspent) == (0, math.inf, 1)
    assert result.share_high == pytest.approx(stats.binomtest(0, ORDERS).proportion_ci().high)


def test_a_gap_in_the_optimum_widens_the_interval(monkeypatch):
    (solved,) = evaluate(greedy(), ADS, orders=ORDERS)
    gap = {"value": 0.9 * solved.opt, "upper": 1.25 * solved.opt, "proven": False}
    bracket = dataclasses.replace(kspjax.offline.solve(ADS), **gap)
    monkeypatch.setattr("kspjax.offline.remembered.solve", lambda *_: bracket)
    (result,) = evaluate(greedy(), ADS.renamed("unsolved"), orders=ORDERS)
    assert (result.opt, result.opt_upper) == (bracket.value, bracket.upper)
    assert result.share_low == pytest.approx(solved.share_low / 1.25)
    assert result.share_high == pytest.approx(solved.share_high / 0.9)


def test_the_own_order_is_flagged_only_when_random_orders_would_not_give_it():
    rising = np.arange(1.0, N + 1)
    batch = [Instance(values, [1] * N, 10) for values in (rising, rising * 17 % 41)]
    sorted_log, mixed_log = evaluate(greedy(), batch, orders=ORDERS, own_order=True)
    assert sorted_log.own_order_share == pytest.approx(sum(range(1, 11)) / sum(range(31, 41)))
    assert (sorted_log.own_order_unusual, mixed_log.own_order_unusual) == (True, False)


def test_results_go_by_instance_with_names_that_tell_them_apart():
    seen, instance = [], instances.top_k(N, k=1)
    rules = [virtual(), virtual(sample_fraction=0.5)]
    results = evaluate(rules, [instance, instance], orders=ORDERS, on_result=seen.append)
    assert [r.algorithm for r in results] == ["virtual", "virtual(sample_fraction=0.5)"] * 2
    assert [r.instance[-2:] for r in results] == ["#1", "#1", "#2", "#2"]
    assert len(seen) == 4 and all(result in seen for result in results)


def test_rivals_are_the_rules_that_apply():
    mixed = Instance([9, 4, 4, 5, 2], [6, 4, 4, 3, 0.1], 9)
    results = evaluate(greedy(), mixed, orders="all", rivals=True)
    rivals = ["babaioff", "kesselheim", "albers", "klimm", "zhou", "dual_descent", "resolve"]
    assert [result.algorithm for result in results] == ["greedy", *rivals, "patient", "guarded"]
    assert [r.algorithm for r in results if "hindsight" in " ".join(r.notes)] == ["zhou"]


def test_evaluating_leaves_jax_in_32_bits():
    evaluate(greedy(), ADS, orders=ORDERS)
    assert jnp.zeros(1).dtype == jnp.float32


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithms": virtual()}, "virtual is a k-secretary rule and needs equal weights"),
        ({"algorithms": "virtual"}, "'virtual' is not an algorithm"),
        ({"algorithms": []}, "no algorithm to run"),
        ({"instances": []}, "give an Instance"),
        ({"instances": "ads.csv"}, "give an Instance"),
        ({"orders": 0}, "orders must be at least 1"),
        ({"orders": 2.5}, "orders must be a whole number"),
        ({"orders": "every"}, "orders must be a whole number"),
        ({"orders": 10**11}, "above the limit"),
        ({"orders": "all"}, "works up to n = 10, but .* has 40 items"),
        ({"orders": 10, "precision": 0.1}, "not both"),
        ({"precision": 0}, "precision must lie in"),
        ({"precision": math.nan}, "precision must lie in"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"chunk_size": 0}, "chunk_size must be at least 1"),
        ({"shuffle": "riffle"}, "composed or independent"),
        (
            {"algorithms": algorithms.klimm(), "instances": instances.top_k(10), "orders": "all"},
            "to list its coins",
        ),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(**{"algorithms": greedy(), "instances": ADS} | arguments)
