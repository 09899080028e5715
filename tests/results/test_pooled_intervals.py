import math
from dataclasses import replace

import numpy as np
import pytest

import kspjax
from benchmarks.pooled_coverage import CASES, coverage, exact_results, true_shares
from kspjax import Instance, Results
from kspjax.advice import advice
from kspjax.advice.distributions import about_distributions
from kspjax.evaluation.rare_outcomes import period_jump
from kspjax.results.pooling import pooled
from kspjax.search.objective import Objective
from kspjax.search.tuning import share_and_gain
from kspjax.support.jackknife import ratio_of_totals
from tests.report.made_up import batch

CLOSE = CASES["close bars, one pick of 5 uniform values"]


def least_coverage(runs):
    return 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)


@kspjax.algorithm({"bar": kspjax.Real(0, 1)})
def above(bar=0.6):
    return kspjax.Rule(lambda problem: (), lambda state, item, problem: (state, item.value >= bar))


def test_the_models_of_the_benchmark_are_the_closed_form_and_the_engine():
    by_hand = [(1 - bar**5) * (1 + bar) / 2 / (5 / 6) for bar in (0.6, 0.65)]
    assert true_shares(CLOSE) == pytest.approx(by_hand, abs=1e-5)
    values = (1 - np.random.default_rng(0).random((4, 5))).round(6)
    made = [Instance(row, [1] * 5, 1, name=str(seed)) for seed, row in enumerate(values)]
    found = kspjax.evaluate(above(), made, orders="all")
    modelled, _ = exact_results(CLOSE, 4, np.random.default_rng(0))
    for ours, theirs in zip(modelled, found, strict=True):
        assert (ours.share, ours.largest_jump) == pytest.approx((theirs.share, theirs.largest_jump))


def test_pooled_rows_of_close_rivals_cover_their_difference():
    rng, runs, (first, second) = np.random.default_rng(1), 100, true_shares(CLOSE)
    rows = [pooled([*a, *b]) for a, b in (exact_results(CLOSE, 10, rng) for _ in range(runs))]
    differences = [a.minus(b) for a, b in rows]
    assert np.mean([d.low <= first - second <= d.high for d in differences]) >= least_coverage(runs)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_shares_and_differences_cover_at_5_10_and_30_instances(name):
    assert coverage(CASES[name], 150).min() >= least_coverage(150)


def test_rules_that_never_differed_may_still_differ():
    a, b = pooled([*batch("a", [0.5] * 10), *batch("b", [0.5] * 10)])
    # One item is worth 0.01, on a part of the instances that ten miss once in 20 times.
    reach = 0.01 * (1 - 0.05**0.1)
    assert a.minus(b) == pytest.approx((0, -reach, reach))


def test_the_luck_of_shared_orders_is_not_averaged_away():
    luck = 0.05 * np.random.default_rng(0).normal(size=64)
    lucky = [replace(r, batch_shares=list(r.batch_shares + luck)) for r in batch("a", [0.5] * 30)]
    a, b = pooled([*lucky, *batch("b", [0.5] * 30)])
    assert a.minus(b).high > 1.96 * luck.std() / 8


@pytest.mark.parametrize(("rival", "is_clear"), [([0.8, 0.4, 0.9, 0.3, 0.7], 0), ([0.2] * 5, 1)])
def test_a_winner_is_named_only_if_it_would_win_on_other_instances(rival, is_clear):
    own, other = batch("a", [0.7] * 5), batch("b", rival)
    results = Results(result for pair in zip(own, other, strict=True) for result in pair)
    for words in advice(results), about_distributions(results.pooled):
        assert ("the most" in " ".join(words.split())) == is_clear
    _, gain = share_and_gain(results, Objective([]), is_held_out=True)
    assert gain.mean == pytest.approx(0.7 - np.mean(rival)) and (gain.low > 0) == is_clear


def test_a_wide_interval_is_called_so():
    wide, narrow = pooled([*batch("a", [0.1, 0.9, 0.5]), *batch("b", [0.5, 0.5, 0.5])])
    assert "too few instances to tell" in str(wide.notes)
    assert "too few instances to tell" not in str(narrow.notes)


def test_every_sample_says_that_it_assumes_no_rare_prize():
    def tight(rng, shape):
        return np.stack([np.ones(shape[0]), (rng.random(shape[0]) < 1e-9) / 1e-9], axis=1)

    (drawn,) = kspjax.evaluate(above(), kspjax.Distribution(tight, 2, 1), orders=64)
    for row in drawn, *pooled(batch("a", [0.5] * 12)):
        assert any("too rare to have been drawn" in note for note in row.notes)


def test_few_periods_cover_the_difference_of_close_rivals():
    rng, runs, (first, second) = np.random.default_rng(0), 200, true_shares(CLOSE)
    covered = 0
    for offers in rng.random((runs, 10, 5)).round(6):
        a, b = ([next(iter(row[row >= bar]), 0) for row in offers] for bar in (0.6, 0.65))
        jump = period_jump([Instance(row, [1] * 5, 1) for row in offers])
        _, low, high = ratio_of_totals(np.subtract(a, b), offers.max(axis=1), -1, 1, jump)
        covered += low <= first - second <= high
    assert covered / runs >= least_coverage(runs)
