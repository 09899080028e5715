"""Means that rest on a rare outcome. `benchmarks/coverage.py` is the long form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from kspjax import Instance, algorithms, evaluate, instances, tune
from kspjax.evaluation.rare_outcomes import largest_jump
from kspjax.support.statistics import Moments

N = 200
PRECIOUS = Instance([1e9, *range(1, N)], [1] * N, 1)
# The worthless item fits only if it comes first, and then it keeps all the others out.
BLOCKED = Instance([0, *range(1000, 999 + N)], [N - 1] + [1] * (N - 1), N - 1)


def covered(intervals, truth):
    return np.mean([low <= truth <= high for low, high in intervals])


@pytest.mark.parametrize("side", [1, -1], ids=["gain", "loss"])
def test_any_expected_number_of_jumps_is_covered(side):
    """Summed over the binomial distribution, so that no seed is involved."""
    orders, usual = 2000, (1 - side) / 2 + side * np.linspace(0, 1e-6, 2000)
    outcomes = (usual + side * 0.99 * (np.arange(orders) < hits) for hits in range(150))
    _, lows, highs = np.array([Moments().including(o).estimate(0, 1, 1) for o in outcomes]).T
    for chance in np.linspace(0.1, 80, 400) / orders:
        truth = usual.mean() + side * 0.99 * chance
        hits = np.flatnonzero((lows <= truth) & (truth <= highs))
        assert stats.binom.pmf(hits, orders, chance).sum() >= 0.945


@pytest.mark.parametrize(
    ("instance", "share"),
    [(PRECIOUS, PRECIOUS.values.mean() / 1e9), (BLOCKED, 1 - 1 / N)],
    ids=["taken", "crowded out"],
)
def test_the_engine_covers_an_outcome_expected_once(instance, share):
    options = {"orders": N, "item_probabilities": False, "progress": False}
    results = [evaluate(algorithms.greedy(), instance, seed=s, **options)[0] for s in range(100)]
    assert covered([(r.share_low, r.share_high) for r in results], share) >= 0.93


def test_a_rare_difference_is_covered_also_from_a_file_without_the_jump():
    """The rules differ when the precious item comes right after the shorter sample."""
    rules = [algorithms.virtual(sample_fraction=t / N) for t in (20, 21)]
    runs = [evaluate(rules, PRECIOUS, orders=128, seed=s, progress=False) for s in range(100)]
    truth = runs[0][0].worst_case_share - runs[0][1].worst_case_share  # by formula
    assert covered([a.minus(b)[1:] for a, b in runs], truth) >= 0.93
    stored = [[replace(result, largest_jump=None) for result in run] for run in runs]
    assert covered([a.minus(b)[1:] for a, b in stored], truth) >= 0.93


def test_precision_does_not_stop_before_a_precious_item_could_show():
    instance = Instance([1e9, *range(1, 5000)], [1] * 5000, 1)
    (result,) = evaluate(algorithms.greedy(), instance, precision=5e-4, seed=1)
    assert result.orders > 3.68 / 5e-4
    assert result.share_low <= instance.values.mean() / 1e9 <= result.share_high


def test_tuning_and_grids_allow_for_an_unseen_item():
    grid = {"sample_fraction": [0, 1 / N]}
    found = tune(algorithms.virtual(), PRECIOUS, grid=grid, search_orders=64, orders=64)
    assert found.grid.ties_with_best.all()
    assert (found.grid.share_high > 3 / 64).all() and found.share.high > 3 / 64


@pytest.mark.parametrize("counted", [True, False])
def test_a_note_says_when_an_item_was_too_rare(counted):
    (few,), (many,) = (
        evaluate(algorithms.greedy(), PRECIOUS, orders=orders, item_probabilities=counted)
        for orders in (N, 50 * N)
    )
    (note,) = few.notes
    assert "too rarely" in note and "1000000000" in note
    assert not many.notes


@pytest.mark.parametrize(
    ("values", "weights", "capacity", "jump"),
    [
        ([5, 1, 1, 1, 1], [1] * 5, 3, 4),  # the next best stands in
        ([0, 2, 2, 2], [3, 1, 1, 1], 3, 6),  # crowds out the rest
        ([99, 99, 1, 1], [99, 99, 1, 1], 99, 99),  # as dense as the rest, but precious
        ([9, 2, 2], [4, 1, 1], 3, 2),  # the best does not fit
        ([1], [2], 1, 0),
    ],
)
def test_the_jump_is_what_one_item_changes(values, weights, capacity, jump):
    assert largest_jump(Instance(values, weights, capacity)) == jump


@pytest.mark.parametrize("family", ["uncorrelated", "subset_sum"])
def test_an_ordinary_interval_stays_near_students(family):
    (result,) = evaluate(algorithms.greedy(), instances.generate(family, n=N))
    student = 2 * stats.t.ppf(0.975, result.orders - 1) * result.stderr / result.opt
    assert 1 - 1e-9 <= (result.share_high - result.share_low) / student <= 1.1
    assert not result.notes
