"""A user's rule is shown no padding: not in a batch, a search, a backtest or live."""

import jax.numpy as jnp
import numpy as np
import pytest

import kspjax
from kspjax import InputError, Instance, Real, Rule, Selector, algorithm, algorithms, evaluate
from kspjax.engine.batches import batches_of
from kspjax.search.objective import Objective


def counting(count, **declared):
    """Takes the first `count(problem)` items."""

    def first_items(spare=0.0):
        return Rule(lambda problem: (), lambda s, item, problem: (s, item.time < count(problem)))

    return algorithm({"spare": Real(0, 1)}, **declared)(first_items)()


def ones(n, k):
    return Instance([1] * n, [1] * n, k, features={"mark": [1] * n})


BY_MAX_K = counting(lambda problem: problem.max_k - 1)
BY_MAX_N = counting(lambda problem: problem.max_n // 4)
BY_ANNOUNCED = counting(lambda problem: len(problem.announced["mark"]) // 4, announced=["mark"])


@pytest.mark.parametrize(
    ("rule", "taken"),
    [
        (BY_MAX_K, [3, 3, 6]),
        (BY_MAX_N, [2, 3, 2]),
        (BY_ANNOUNCED, [2, 3, 2]),
        (kspjax.Mixture({"a": algorithms.greedy(), "b": BY_MAX_N}, [0.5, 0.5]), [3, 3.5, 4.5]),
    ],
    ids=["max_k", "max_n", "announced", "part"],
)
def test_in_a_batch(rule, taken):
    results = evaluate(rule, [ones(8, 4), ones(13, 4), ones(8, 7)], orders=8)
    assert [result.mean_value for result in results] == taken


def test_in_a_search():
    points = [BY_MAX_N, BY_MAX_N.with_parameters(spare=1)]
    shares = Objective([ones(8, 4), ones(13, 4)]).shares(points, 32, 0)
    assert shares.tolist() == [[0.5, 0.5], [0.75, 0.75]]


def test_only_the_sizes_that_a_rule_sees_keep_instances_apart():
    batch = [ones(13, 4), ones(8, 4), ones(8, 7)]
    for rule in algorithms.optimal_ordinal(), counting(lambda problem: problem.n // 4):
        assert batches_of(rule, batch) == [[0, 1, 2]]
    assert batches_of(BY_MAX_K, batch) == [[0, 1], [2]]
    assert batches_of(BY_MAX_N, batch) == [[0], [1, 2]]


@pytest.mark.slow
def test_in_a_backtest_and_live():
    hours = np.concatenate([24 * day + np.arange(n) for day, n in enumerate([9, 20, 20, 20])])
    times = np.datetime64("2024-03-01T00", "h") + hours
    log = Instance([1] * len(times), [1] * len(times), 99, times=times)
    periods = kspjax.backtest(BY_MAX_N, log, period="1d").periods
    own = [each for each in periods if each.algorithm == BY_MAX_N.name]
    expected = [each.forecast_n // 4 for each in own]
    assert [each.taken for each in own] == expected and len(set(expected)) > 1
    selector = Selector(BY_MAX_N, None, 99, period="1d", history=log.reordered(np.arange(9)))
    answers = np.array([selector.offer(1, 1, time=time) for time in times[9:]])
    assert answers.reshape(3, 20).sum(axis=1).tolist() == expected


@pytest.mark.parametrize(
    "count",
    [
        lambda problem: problem.coins.binomial(10, 0.5),
        lambda problem: jnp.int64(kspjax.best_values(problem).at(problem.k + 1).marked),
    ],
    ids=["trials", "places"],
)
def test_a_larger_mate_hides_no_misuse(count):
    with pytest.raises(InputError, match=r"from 0 to n trials|beyond those"):
        evaluate(counting(count), [ones(8, 4), ones(13, 99)], orders=8)


@pytest.mark.slow
def test_the_contract_check_catches_padding_that_shows():
    assert "same beside batch mates" in kspjax.check_algorithm(BY_MAX_K)
    with pytest.raises(InputError, match="- same beside batch mates: "):
        kspjax.check_algorithm(counting(lambda problem: problem._ranks - 23))
