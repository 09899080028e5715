"""Backtests with period_start, carry_over, spent, set_capacity and actual weights."""

import itertools
from datetime import datetime
from fractions import Fraction

import numpy as np
import pytest

import kspjax
from kspjax import Backtest, InputError, Instance, Real, Rule, Selector, algorithms, backtest
from kspjax.advice.backtests import backtest_advice
from kspjax.engine.simulation import Simulation
from kspjax.offline import carry_over

ZONE, MINUTE = "Europe/Berlin", np.timedelta64(60, "s")
FIRST_DAY = np.datetime64("2024-03-27T06:00", "us")  # the clock changes on the 31st
DAYS = 0, 1, 2, 3, 4, 7, 8  # from the first, each with offers for 15 hours


def made_log(kind="plain", seed=0, each=14):
    rng = np.random.default_rng(seed)
    days = np.repeat(DAYS, rng.integers(each // 2, each + 1, len(DAYS)))
    times = FIRST_DAY + np.sort(1440 * days + rng.integers(0, 900, len(days))) * MINUTE
    shape = (len(days), 2) if "several" in kind else len(days)
    weights = np.full(shape, 6.0) if "equal" in kind else rng.integers(1, 150, shape) / 10
    actual = np.round(weights * rng.lognormal(0.3, 0.5, shape), 1) if "actual" in kind else None
    return Instance(
        rng.integers(1, 40, len(days)),
        weights,
        [25, 30.5] if "several" in kind else 25,
        times=times,
        zone=ZONE,
        barred=[] if "equal" in kind else [20, 31],
        fractional="fractional" in kind,
        actual_weights=actual,
    )


def at(day, minutes=0):
    return FIRST_DAY + (1440 * day + minutes) * MINUTE


def for_budgets(log, options):
    """The options, with a second number where the log has two budgets."""

    def both(number):
        is_one = len(log.budgets) == 1 or isinstance(number, bool | str)
        return number if is_one else [number, number + 2]

    changes = {when: both(amount) for when, amount in options.get("set_capacity", {}).items()}
    others = {key: both(value) for key, value in options.items() if key != "set_capacity"}
    return others | {"set_capacity": changes}


def live(rule, log, is_scored, set_capacity, **options):
    """The answers of a selector that has the first period as its history, and what they earn."""
    history = log.reordered(np.flatnonzero(~is_scored))
    options |= {"period": "1d", "history": history, "fractional": log.fractional}
    selector = Selector(rule, capacity=log.capacity, seed=3, **options)
    changes, answers = sorted(set_capacity.items()), []
    for row in np.flatnonzero(is_scored):
        while changes and changes[0][0] <= log.times[row]:
            when, capacity = changes.pop(0)
            selector.set_capacity(capacity, time=when)
        terms = {"time": log.times[row], "barred": row in log.barred, "id": row}
        answers.append(selector.offer(log.values[row], log.weights[row], **terms))
        if answers[-1] and log.has_actual_weights:
            selector.settle(row, log.actual_weights[row])
    return answers, selector.value


AT_STARTS = {at(2, -60): 40, at(5): 3, at(6, 30): 18.5, at(7, 930): 31}  # two in empty periods
MIDWAY = {at(1, 450): 45, at(3, 300): 8, at(3, 600): 33, at(4, 930): 50}
OPTIONS = {
    "period_start": {"period_start": "13:00"},
    "a skipped start": {"period_start": "02:30", "carry_over": 30},
    "carry_over": {"carry_over": True},
    "spent": {"spent": 11.5},
    "all spent": {"spent": 40, "carry_over": 9, "set_capacity": {at(1, 450): 55}},
    "set_capacity": {"set_capacity": AT_STARTS, "carry_over": True},
    "midway": {"set_capacity": MIDWAY},
    "nothing left": {"set_capacity": {at(2, -60): 0, at(3, 400): 20, at(4, 400): 0}},
    "all": {"period_start": "05:00", "carry_over": 20, "spent": 7, "set_capacity": MIDWAY},
}
CASES = [
    ("pacer", "plain"),
    ("pacer", "actual"),
    ("pacer", "several actual"),
    ("pacer", "fractional"),
    ("resolve", "actual"),
    ("resolve", "several actual"),
    ("dual_descent", "several"),
    ("babaioff", "plain"),
    ("zhou", "actual"),
    ("virtual", "equal"),
    ("kleinberg", "equal actual"),
    ("klimm_fractional", "fractional"),
]
QUICK = {("pacer", "actual", "all"), ("virtual", "equal", "set_capacity")}


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        pytest.param(*case, key, marks=[] if (*case, key) in QUICK else [pytest.mark.slow])
        for case in CASES
        for key in OPTIONS
    ],
)
def test_a_backtest_answers_as_a_selector_does(name, kind, options):
    rule, log = getattr(algorithms, name)(), made_log(kind)
    options = for_budgets(log, OPTIONS[options])
    result = backtest(rule, log, "1d", seed=3, progress=False, **options)
    answers, value = live(rule, log, result.is_scored, **options)
    assert result.taken[name][result.is_scored].tolist() == pytest.approx(answers, abs=1e-9)
    assert result[name].value == pytest.approx(value)
    assert result[name].share_low <= result[name].share <= result[name].share_high <= 1


def walk(log, rows, wanted, carry_over, spent, changes):
    """Periods of `rows` offers in plain Python: what each earns, and by how much offers overflow.

    An offer is taken if it is wanted and its estimate fits.
    """
    estimates = np.reshape(log.weights, (log.n, -1))
    actual = np.reshape(log.on_actual_weights().weights, (log.n, -1))
    capacity, balance = np.atleast_1d(log.capacity), -np.atleast_1d(spent)
    cap = np.inf if carry_over is True else np.asarray(carry_over)
    values, excesses = [], []
    for first in range(rows, log.n, rows):
        charged = 0
        values.append(0)
        excesses.append([])
        for row in range(first, min(first + rows, log.n)):
            capacity = np.atleast_1d(changes.get(row + 1, capacity))
            room = np.maximum(capacity + balance - charged, 0)
            if wanted[row - rows] and (estimates[row] <= room).all():
                charged = charged + actual[row]
                if (actual[row] <= room).all():
                    values[-1] += log.values[row]
                else:
                    excesses[-1].append(np.maximum(actual[row] - room, 0) / (capacity + balance))
        balance = np.minimum(np.maximum(capacity + balance - charged, 0), cap)
    return values, excesses


@pytest.mark.parametrize("seed", range(12))
def test_greedy_and_the_best_plan_are_those_of_an_enumeration(seed):
    rng, budgets = np.random.default_rng(seed), 1 + seed % 2
    weights, actual = rng.integers(1, 12, (2, 12, budgets))
    log = Instance(
        rng.integers(1, 30, 12),
        weights,
        [7] * budgets,
        actual_weights=actual if seed % 3 == 0 else None,
    )
    cap = [True, [4] * budgets, False][seed // 2 % 3]
    spent, changes = [seed % 4] * budgets, {7: [seed] * budgets} if seed > 3 else {}
    options = {"carry_over": cap, "spent": spent, "set_capacity": changes}
    result = backtest(algorithms.greedy(), log, 3, progress=False, **options)
    values, excesses = walk(log, 3, [True] * 9, cap, spent, changes)
    if budgets == 1:  # with several, greedy is held to their reduction
        assert [each.value for each in result.periods] == values
    if budgets == 1 and log.has_actual_weights:
        assert [each.overflows for each in result.periods] == list(map(len, excesses))
        sizes = [np.sum(each) for each in excesses]
        assert [each.overflow for each in result.periods] == pytest.approx(sizes)
    plans = itertools.product([False, True], repeat=9)
    hindsight = log.on_actual_weights()
    best = max(sum(walk(hindsight, 3, plan, cap, spent, changes)[0]) for plan in plans)
    assert result["greedy"].opt == sum(each.opt_upper for each in result.periods) == best


@pytest.mark.parametrize("cap", [True, 15])
def test_a_plan_that_is_not_proven_is_a_bracket(cap, monkeypatch):
    log, rule = made_log(), algorithms.greedy()
    exact = backtest(rule, log, "1d", carry_over=cap)
    monkeypatch.setattr(carry_over, "_CORE", 2)
    rough = backtest(rule, log, "1d", carry_over=cap)
    upper = sum(each.opt_upper for each in rough.periods)
    assert rough["greedy"].opt <= exact["greedy"].opt <= upper < 1.05 * rough["greedy"].opt
    assert "is not proven" in " ".join(rough.notes) and "proven" not in " ".join(exact.notes)


def test_the_best_plan_of_fractional_offers_saves_for_the_densest():
    log = Instance([1, 1, 2, 8, 90, 1], [1, 1, 2, 2, 9, 1], 3, fractional=True)
    opts = [
        backtest(algorithms.greedy(), log, 2, carry_over=cap).totals[0].opt for cap in (True, 2)
    ]
    assert opts == pytest.approx([60, 54])


def test_a_period_in_which_the_best_plan_only_saves_has_no_share_and_still_counts(tmp_path):
    log = Instance([1, 2, 10, 3, 3], [1, 1, 2, 1, 1], 1)
    result = backtest(algorithms.greedy(), log, 1, carry_over=True)
    assert [each.share for each in result.periods] == [None, 0, 1, 1]
    total = result["greedy"]
    assert (total.share, total.worst_period, total.worst_share) == (8 / 16, "3", 0)
    assert "all periods' offers" in " ".join(backtest_advice(result).split())
    result.save(tmp_path)
    assert str(Backtest.load(tmp_path)) == str(result) and "carry-over" in result.title


def test_a_rival_that_cannot_take_a_later_capacity_is_left_out(monkeypatch):
    monkeypatch.setattr("kspjax.evaluation.backtesting.lineup", list)
    monkeypatch.setattr("kspjax.evaluation.backtesting.pacer", algorithms.greedy)
    log = Instance(np.arange(9), [1] * 9, 1)
    result = backtest(None, log, 3, set_capacity={7: 2})
    assert [each.algorithm for each in result.totals] == ["greedy"]
    assert any(note.startswith("bruss was left out") for note in result.notes)


@pytest.mark.parametrize("row", [1, 2, 3])
def test_a_change_in_the_period_of_history_holds_for_those_that_are_scored(row):
    log = Instance([1] * 6, [2] * 6, capacity=3)
    result = backtest(algorithms.greedy(), log, 2, set_capacity={row: 4}, progress=False)
    assert [each.value for each in result.periods] == [2, 2]


def test_periods_that_run_in_turn_share_their_programs(monkeypatch):
    sizes, run = set(), Simulation.run

    def noted(simulation, *arguments):
        sizes.add((simulation.program.max_n, simulation.program.max_k))
        return run(simulation, *arguments)

    monkeypatch.setattr(Simulation, "run", noted)
    backtest(algorithms.virtual(), made_log("equal"), "1d", carry_over=18, spent=18)
    assert {n for n, _ in sizes} == {64} and {k for _, k in sizes} <= {1, 4, 8}


def test_a_users_rule_sees_no_padding():
    @kspjax.algorithm(equal_weights=True)
    def sized():
        return Rule(lambda _: (), lambda state, _, own: (state, (own.max_n, own.max_k) == (5, 3)))

    result = backtest(sized(), Instance([1] * 15, [1] * 15, 3), 5, carry_over=True)
    assert result["sized"].value == 6


def test_no_actual_weight_of_an_offer_that_was_passed_reaches_a_rule():
    def from_before(given, setting):
        before = setting.instance.on_actual_weights()
        return {"bar": float(np.median(before.values / before.weights))}

    @kspjax.algorithm({"bar": Real(0, 1e9)}, automatic=from_before)
    def picky(bar=None):
        return Rule(lambda problem: (), lambda state, item, problem: (state, item.density >= bar))

    log = made_log("actual")
    for rule in picky(), algorithms.pacer():
        (taken,) = backtest(rule, log, "1d").taken.values()
        actual = np.where(taken, log.actual_weights, 0.1)
        terms = {"times": log.times, "zone": ZONE, "barred": log.barred, "actual_weights": actual}
        (again,) = backtest(
            rule, Instance(log.values, log.weights, 25, **terms), "1d"
        ).taken.values()
        assert taken.any() and again.tolist() == taken.tolist()


def test_overflows_are_reported():
    log = Instance([1, 1, 5, 7, 5, 7], [4] * 6, 10, actual_weights=[4, 4, 6, 9, 5, 5])
    result = backtest(algorithms.greedy(), log, 2)
    rows = [
        (each.value, each.opt, each.taken, each.overflows, each.overflow) for each in result.periods
    ]
    assert rows == [(5, 7, 2, 1, 0.5), (12, 12, 2, 0, 0)]
    assert (result["greedy"].overflow_rate, result["greedy"].mean_overflow) == (0.5, 0.5)
    assert "overflows" in str(result) and "no rule can know" in " ".join(result.notes)


def test_spending_is_a_part_of_the_capacity_at_the_time():
    log = Instance([1] * 8, [2] * 8, 10)
    (cut,) = backtest(algorithms.greedy(), log, 4, set_capacity={7: 4}).periods
    assert (cut.value, cut.opt, cut.spent, cut.ran_out) == (2, 4, 1, 0.5)


def test_the_time_of_a_change_is_read_on_the_logs_clock():
    spellings = [{"2024-03-29 14:30": 9}, [[datetime(2024, 3, 29, 14, 30), 9]], {at(2, 450): 9}]
    results = [backtest(algorithms.greedy(), made_log(), "1d", set_capacity=s) for s in spellings]
    assert all(each.changes == {"2024-03-29 14:30:00+01:00": [9]} for each in results)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period_start": "Sunday"}, "time of day"),
        ({"carry_over": "yes"}, "True, False or a cap"),
        ({"spent": [1, 2]}, "2 number"),
        ({"set_capacity": 30}, "maps a time"),
        ({"set_capacity": {"2024-03-29": "50%"}}, "takes numbers"),
        ({"set_capacity": {"2024-03-29": -1}}, "negative"),
        ({"set_capacity": {"04/05/2024": 1}}, "write it as"),
        ({"set_capacity": {"2024-03-29": 1, "2024-03-29 00:00": 2}}, "two capacities"),
        ({"set_capacity": {"2025-03-29": 1}}, "after the last offer"),
        ({"set_capacity": {12: 1}}, "before the first period"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        backtest(algorithms.greedy(), made_log(), "1d", **options)


def test_weights_that_floats_do_not_hold_are_not_rounded_in_silence():
    log = Instance([1] * 4, [2**53 + 1] * 4, Fraction(2**54 + 1))
    with pytest.raises(InputError, match="more digits"):
        backtest(algorithms.greedy(), log, 2, carry_over=True)


def test_tuning_follows_the_start_and_charges_actual_weights():
    log, options = made_log("actual"), {"period_start": "13:00", "progress": False}
    tuning = kspjax.tune(algorithms.pacer(), log, period="1d", grid={"pace": [0.8]}, **options)
    whole = backtest(tuning.algorithm, log, "1d", **options)
    later = tuning.backtest.periods_of(tuning.algorithm.name)
    assert later == whole.periods[-len(later) :] and later[0].period.endswith("13:00+02:00")


def test_periods_of_rows_and_features_answer_as_a_selector_does():
    @kspjax.algorithm(features="luck")
    def lucky():
        def step(state, item, problem):
            return state, item.features["luck"] < problem.room / problem.capacity

        return Rule(lambda problem: (), step)

    rng, changes = np.random.default_rng(0), {14: 15, 21: 4, 36: 9}
    values, weights, luck = *rng.integers(1, 5, (2, 50)), rng.random(50)
    log, options = Instance(values, weights, 8, features={"luck": luck}), {"carry_over": 3}
    result = backtest(lucky(), log, 10, set_capacity=changes, **options)
    history, answers = log.reordered(np.arange(10)), []
    selector = Selector(lucky(), capacity=8, period=10, history=history, **options)
    for row in range(10, 50):
        if row + 1 in changes:
            selector.set_capacity(changes[row + 1])
        answers.append(selector.offer(values[row], weights[row], features={"luck": luck[row]}))
    assert result.taken["lucky"][10:].tolist() == answers
