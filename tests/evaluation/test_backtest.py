import json
from itertools import combinations

import numpy as np
import pytest

import kspjax
from kspjax import Backtest, InputError, Instance, Mixture, Real, Rule, algorithms, backtest
from kspjax.advice.backtests import backtest_advice
from kspjax.core.coins import draw_branch
from kspjax.core.history import period_seed
from kspjax.support.jackknife import ratio_of_totals
from tests.references import knapsack
from tests.references.items import items_of

COUNTS = {0: 7, 1: 12, 2: 5, 5: 9, 6: 12}  # by day
FIRST_DAY = np.datetime64("2024-03-04", "us")
PREDICTED = Instance([1, 2], [1, 1], 1, features={"prediction": [1, 2]})


def columns(seed=0):
    rng, n = np.random.default_rng(seed), sum(COUNTS.values())
    days = np.sort(np.repeat(list(COUNTS), list(COUNTS.values())) + rng.random(n))
    return rng.permutation(997)[:n] + 1001, rng.integers(2, 12, n), days


def log_of(values, weights, days, capacity=20):
    times = FIRST_DAY + (days * 86_400e6).astype("timedelta64[us]")
    return Instance(values, weights, capacity, times=times)


def best_packing(values, weights):
    subsets = (list(c) for size in range(9) for c in combinations(range(len(values)), size))
    return max(values[rows].sum() for rows in subsets if weights[rows].sum() <= 20)


@pytest.fixture(scope="module")
def result():
    return backtest([algorithms.greedy(), algorithms.resolve()], log_of(*columns()), "1d")


def test_each_period_has_its_own_budget_and_the_last_count_as_n(result):
    values, weights, days = columns()
    told, rows = COUNTS[0], result.periods_of("resolve")
    assert [row.period for row in rows] == ["2024-03-05", "2024-03-06", "2024-03-09", "2024-03-10"]
    for day, row in zip(list(COUNTS)[1:], rows, strict=True):
        own = days.astype(int) == day
        # Offers that were expected and never came are too heavy for anyone.
        items = items_of([*values[own], *[0] * told][:told], [*weights[own], *[99] * told][:told])
        packed = knapsack.resolve(items, 20, None)
        assert np.flatnonzero(result.taken["resolve"][own]).tolist() == [x.row for x in packed]
        assert (row.n, row.forecast_n) == (COUNTS[day], told)
        assert row.value == sum(item.value for item in packed)
        assert row.opt == best_packing(values[own], weights[own])
        told = COUNTS[day]
    total = result["resolve"]
    assert total.share == pytest.approx(sum(r.value for r in rows) / sum(r.opt for r in rows))
    assert total.worst_share == min(row.value / row.opt for row in rows)
    assert (total.uses_forecast, result["greedy"].uses_forecast) == (True, False)
    assert "resolve *" in str(result) and "2 period(s) without offers" in str(result)


def test_spending_is_timed_by_the_clock():
    days = np.array([0.5, 1.1, 1.25, 1.5, 2.75])
    result = backtest(algorithms.greedy(), log_of([1] * 5, [1, 10, 9, 5, 4], days), "1d")
    assert [(row.spent, row.ran_out) for row in result.periods] == [(0.95, 0.25), (0.2, None)]
    spending = result["greedy"].spending
    assert [spending[at] for at in (0, 20, 50, 100)] == pytest.approx([0, 0.25, 0.475, 0.575])


def test_nothing_later_changes_a_decision():
    rules = [algorithms.pacer(), algorithms.resolve(), algorithms.zhou()]
    before = backtest(rules, log_of(*columns()), "1d").taken
    for cut in (10, 22, 27):
        (values, weights, days), (other_values, other_weights, _) = columns(), columns(cut)
        values[cut:], weights[cut:] = 50 * other_values[cut:], other_weights[cut:]
        kept = np.arange(len(days)) != cut + 1  # so that the period's n changes too
        after = backtest(rules, log_of(values[kept], weights[kept], days[kept]), "1d").taken
        for name, taken in before.items():
            assert after[name][:cut].tolist() == taken[:cut].tolist()
            assert after[name][cut + 1 :].tolist() != taken[cut + 2 :].tolist()


def test_rows_are_sorted_by_time_and_equal_times_keep_their_order():
    days = np.array([1.5, 1.2, 1.2, 0.3])
    result = backtest(algorithms.greedy(), log_of([1, 2, 3, 4], [15] * 4, days), "1d")
    assert result.taken["greedy"].tolist() == [False, True, False, False]
    assert result.is_scored.tolist() == [True, True, True, False]
    assert any("sorted by time" in note for note in result.notes)


def test_a_partial_last_period_has_the_whole_budget():
    result = backtest(algorithms.greedy(), Instance([1] * 9, [1] * 8 + [3], 3), 4)
    assert [(row.period, row.n, row.value) for row in result.periods] == [("5", 4, 3), ("9", 1, 1)]
    assert any("into its last period" in note for note in result.notes)


def test_each_period_draws_its_own_branch_and_coins():
    def rule(decide):
        return Rule(lambda problem: (), lambda state, item, problem: (state, decide(problem)))

    parts = {"never": rule(lambda _: False), "coin": rule(lambda problem: problem.coins.flip(0.5))}
    mixed = kspjax.algorithm()(lambda: Mixture(parts, [0.5, 0.5]))(name="mixed")
    taken = backtest(mixed, Instance([1] * 120, [1] * 120, 99), 12, seed=7).taken["mixed"]
    period, seeds = Instance([1] * 12, [1] * 12, 99), [period_seed(7, i) for i in range(1, 10)]
    assert {draw_branch(seed, [0.5, 0.5]) for seed in seeds} == {0, 1}
    expected = [kspjax.replay(mixed, period, seed=seed).taken.tolist() for seed in seeds]
    assert taken.reshape(10, 12)[1:].tolist() == expected


def test_a_parameter_that_is_read_off_the_items_comes_from_the_period_before():
    def highest(given, setting):
        return {"bar": setting.instance.values.max()}

    @kspjax.algorithm({"bar": Real(0, 99)}, automatic=highest)
    def picky(bar=None):
        return Rule(lambda problem: (), lambda state, item, problem: (state, item.value >= bar))

    result = backtest(picky(), Instance([1, 3, 4, 9, 5, 6], [1, 2] * 3, 2), 2)
    assert [row.value for row in result.periods] == [4, 0]
    assert "picky read its bar off the period before" in result.notes


def test_k_does_not_give_away_the_length_of_a_period():
    @kspjax.algorithm(equal_weights=True)
    def curious():
        return Rule(lambda problem: (), lambda state, item, problem: (state, problem.k == 5))

    assert backtest(curious(), Instance([1] * 6, [1] * 6, 5), 3)["curious"].value == 3


@pytest.mark.parametrize(
    ("rule", "log", "period", "message"),
    [
        ("greedy", log_of(*columns()), 7, "number of rows, but instance has times"),
        ("greedy", Instance([1, 2], [1, 2], 2), "1d", "has no times"),
        ("greedy", log_of(*columns()), "1y", "lies in one period"),
        ("greedy", log_of(*columns()), None, "give the period"),
        ("virtual", log_of(*columns()), "1d", "needs equal weights"),
        ("learned_dynkin", PREDICTED, 1, "looking ahead"),
    ],
)
def test_what_cannot_be_done_is_refused(rule, log, period, message):
    with pytest.raises(InputError, match=message):
        backtest(getattr(algorithms, rule)(), log, period)


def test_a_backtest_is_stored_whole(result, tmp_path):
    result.save(tmp_path)
    loaded = Backtest.load(tmp_path)
    assert (loaded.totals, loaded.periods, str(loaded)) == (
        result.totals,
        result.periods,
        str(result),
    )
    header = (tmp_path / "backtest.csv").read_text().splitlines()[0]
    assert header.startswith("period,algorithm,n,opt,value,")
    record = json.loads((tmp_path / "backtest.json").read_text())
    record["totals"][0]["share"] = "high"
    (tmp_path / "backtest.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="does not hold a backtest"):
        Backtest.load(tmp_path)


def test_equal_rules_are_called_equal():
    rules = [algorithms.greedy(name="one"), algorithms.greedy(name="other")]
    words = backtest_advice(backtest(rules, log_of(*columns()), "1d"))
    assert words.startswith("one and other earned") and "the most" not in words


@pytest.mark.parametrize("periods", [5, 30])
def test_the_interval_covers_periods_of_unequal_size(periods):
    rng, trials = np.random.default_rng(0), 1000
    opts = rng.lognormal(0, 0.7, (trials, periods))
    values = opts * rng.beta(8, 2, opts.shape)
    estimates = [ratio_of_totals(*pair, 0, 1) for pair in zip(values, opts, strict=True)]
    covered = np.mean([each.low <= 0.8 <= each.high for each in estimates])
    assert 0.95 - 3 * (0.95 * 0.05 / trials) ** 0.5 < covered < 1
