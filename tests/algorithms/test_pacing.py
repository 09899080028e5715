"""`pacer`, and `dual_descent` with several budgets."""

import numpy as np
import pytest

from kspjax import InputError, Instance, Selector, Setting, algorithms, backtest, replay
from kspjax.algorithms.forecast import BOTTOMS, Forecast, forecast_of
from kspjax.core.history import PastPeriod
from tests.references import pacing

N = 60


def awkward(seed, budgets):
    """With free, worthless and oversized offers, and in odd seeds only seven different times."""
    rng = np.random.default_rng(seed)
    weights = rng.choice([0, 0.1, 0.3, 0.7, 1.3, 99], (N, budgets), p=[0.1] + [0.22] * 4 + [0.02])
    elapsed = np.sort(rng.integers(0, 7, N) / 7 if seed % 2 else rng.random(N) ** 2)
    values = rng.lognormal(size=N).round(3) * (rng.random(N) > 0.1)
    return Instance(values, weights, rng.integers(60, 120, budgets) / 10, elapsed=elapsed)


def summary(instance):
    return PastPeriod.of(instance.values, instance.weights, instance.elapsed, instance.capacity)


def offers_of(instance):
    weights = instance.weights.reshape(N, -1).tolist()
    return list(zip(instance.values.tolist(), weights, instance.elapsed.tolist(), strict=True))


def taught(history):
    return algorithms.pacer().resolved(Setting(N, None, history=history))


@pytest.mark.parametrize(("budgets", "periods"), [(1, 0), (1, 3), (3, 0), (3, 3)])
def test_pacer_decides_as_plain_python_does(budgets, periods):
    history = tuple(summary(awkward(10 + seed, budgets)) for seed in range(periods))
    past = forecast_of(history) if history else Forecast()
    for seed in range(4):
        instance = awkward(seed, budgets)
        expected = pacing.pacer(offers_of(instance), np.atleast_1d(instance.capacity), past)
        assert 5 < sum(expected) < N - 5
        assert replay(taught(history), instance).taken.tolist() == expected


@pytest.mark.parametrize("budgets", [1, 3])
@pytest.mark.slow
def test_after_periods_in_which_all_fitted_it_decides_as_plain_python_does(budgets):
    quiet = [awkward(10 + seed, budgets) for seed in range(4)]
    history = tuple(summary(each.reordered(np.arange(0, N, 8))) for each in quiet)
    past, differences = forecast_of(history), 0
    for seed in range(4):
        instance = awkward(seed, budgets)
        offers, capacities = offers_of(instance), np.atleast_1d(instance.capacity)
        expected = pacing.pacer(offers, capacities, past)
        assert replay(taught(history), instance).taken.tolist() == expected
        differences += expected != pacing.pacer(offers, capacities, past._replace(slack=0))
    assert differences


@pytest.mark.parametrize("daily", [2, 5, 30])
def test_pacer_earns_nearly_all_in_periods_where_all_fits_as_usual(daily):
    rng = np.random.default_rng(daily)
    days = np.repeat(np.arange(60), rng.poisson(daily, 60))
    values, weights = np.ceil(rng.lognormal(3, 1, (2, len(days))))
    times = ((days + rng.random(len(days))) * 86_400e6).astype("datetime64[us]")
    capacity = np.ceil(np.percentile(np.bincount(days, weights), 85))
    log = Instance(values, weights, capacity, times=times)
    result = backtest([algorithms.pacer(), algorithms.greedy()], log, "1d", progress=False)
    pairs = zip(result.periods_of("pacer"), result.periods_of("greedy"), strict=True)
    shares = [pacer.share for pacer, greedy in pairs if greedy.taken == greedy.n]
    assert len(shares) > 30 and np.mean(shares[3:]) >= 0.99


def test_pacer_needs_no_n_live():
    instance, history = awkward(0, 1), (summary(awkward(1, 1)),)
    selector = Selector(taught(history), None, instance.capacity)
    answers = [selector.offer(v, w, elapsed=elapsed) for v, (w,), elapsed in offers_of(instance)]
    assert answers == replay(taught(history), instance).taken.tolist()


def test_what_pacer_takes_it_would_take_lighter():
    instance, flips = awkward(2, 1), 0
    for row in range(0, N, 6):
        answers = []
        for weight in np.geomspace(0.01, 12, 12).round(3):
            weights = np.where(np.arange(N) == row, weight, instance.weights)
            changed = Instance(
                instance.values, weights, instance.capacity, elapsed=instance.elapsed
            )
            answers.append(replay(algorithms.pacer(), changed).taken[row])
        assert answers == sorted(answers, reverse=True)
        flips += answers[0] != answers[-1]
    assert flips > 5


def test_a_forecast_holds_what_the_periods_agree_on():
    # Each day 100 offers come in its first half, and half of them are three times as dense.
    day = PastPeriod.of([1, 3] * 50, [2] * 100, np.arange(100) / 200, 50)
    forecast = forecast_of((day,) * 10)
    assert (forecast.offers, forecast.density) == pytest.approx((100, 2 / 0.04))
    assert forecast.progress[84] == pytest.approx(1, abs=0.01)  # the clock says 0.5
    at = np.searchsorted(BOTTOMS, [0.4, 1, 2])
    assert forecast.denser[at] == pytest.approx([0.04, 0.02, 0], abs=0.002)


def test_a_history_of_other_budgets_is_refused():
    with pytest.raises(InputError, match="another number of budgets"):
        replay(taught((summary(awkward(0, 3)),)), awkward(0, 1))


def test_dual_descent_prices_each_budget_as_plain_python_does():
    for seed in range(6):
        instance = awkward(seed, 3)
        expected = pacing.dual_descent(
            [each[:2] for each in offers_of(instance)], instance.capacity
        )
        assert 5 < sum(expected) < N - 5
        assert replay(algorithms.dual_descent(), instance).taken.tolist() == expected


@pytest.mark.parametrize("rule", [algorithms.pacer(), algorithms.dual_descent()], ids=["p", "d"])
def test_rescaling_one_budget_changes_no_decision(rule):
    for seed in range(6):
        own, scale = awkward(seed, 3), [1, 7e6, 0.01]
        weights, capacity = (
            np.round(np.multiply(x, scale), 6) for x in (own.weights, own.capacity)
        )
        scaled = Instance(own.values, weights, capacity, elapsed=own.elapsed)
        assert replay(rule, scaled).taken.tolist() == replay(rule, own).taken.tolist()


@pytest.mark.parametrize("budgets", [1, 2])
def test_pacer_learns_how_far_estimates_are_off(budgets):
    rng = np.random.default_rng(0)
    values, actual = rng.integers(1, 100, 4000), rng.integers(1, 20, (4000, budgets))
    noisy = actual * rng.lognormal(-0.125, 0.5, actual.shape)

    def earned(weights, actual_weights=actual):
        log = Instance(values, weights, [400] * budgets, actual_weights=actual_weights)
        return backtest(algorithms.pacer(), log, 400, time_limit=1e-9)["pacer"].value

    unbiased, *biased = (earned(np.round(bias * noisy, 2)) for bias in (1, 0.5, 2))
    assert min(biased) > 0.98 * unbiased
    assert earned(actual) == earned(actual, None)


def test_pacer_expects_the_same_bias_of_what_is_not_settled_yet():
    def price(settled):
        selector, rng = Selector(algorithms.pacer(), capacity=100), np.random.default_rng(0)
        offers = ((at, 1 + rng.random()) for at in range(200))
        taken = [at for at, value in offers if selector.offer(value, 1, elapsed=at / 1000, id=at)]
        for at in taken[:settled]:
            selector.settle(at, 2)
        return selector.price(1, elapsed=0.2)

    nothing, half, everything = price(0), price(10), price(200)
    assert nothing < half == pytest.approx(everything, abs=(everything - nothing) / 5)
