"""`pacer` on real logs whose weights it sees only as estimates, with and without a bias."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import kspjax
from benchmarks.backtests import real_logs
from kspjax import Algorithm, Instance, Rule, algorithms
from kspjax.core.rule import Settled
from kspjax.evaluation.backtests.period_runs import entrant_of, ledgers_of
from kspjax.evaluation.backtests.timeline import timeline_of

HEADER = "log", "learns", "no bias: share", "half", "least", "twice", "least"
SIGMA, BIASES, SEEDS, TARGET = 0.5, (1, 0.5, 2), 10, 0.95


def estimated(log: Instance, bias: float, seed: int) -> Instance:
    """Each weight is shown times a log-normal factor whose mean is `bias`."""
    noise = np.random.default_rng(seed).lognormal(-(SIGMA**2) / 2, SIGMA, log.weights.shape)
    estimates = np.round(bias * noise * log.weights, 3)
    known: dict[str, Any] = {"name": log.name, "times": log.times, "zone": log.zone}
    return Instance(log.values, estimates, log.capacity, actual_weights=log.weights, **known)


@kspjax.algorithm({"outlook": kspjax.Arrays()}, automatic=algorithms.pacer().definition.automatic)
def without_learning(outlook: object = None) -> Rule:
    """`pacer`, told of no settlement."""
    rule = algorithms.pacer().definition.factory(outlook=outlook)

    def step(state: object, item: kspjax.Item, problem: kspjax.Problem) -> tuple:
        nothing = Settled.none(len(problem.capacities))
        return rule.step(state, item, replace(problem, settled=nothing))

    return Rule(rule.init, step)


def earned(rule: Algorithm, log: Instance, period: str | int) -> float:
    """As in a backtest, without the optima."""
    timeline = timeline_of(log, period, 0)
    return sum(each.value for each in ledgers_of(entrant_of(rule, timeline.scored[0]), timeline))


def rows() -> Iterator[tuple]:
    for log, period, _ in real_logs():
        opt = kspjax.backtest(algorithms.greedy(), log, period, progress=False).totals[0].opt
        logs = [[estimated(log, bias, seed) for seed in range(SEEDS)] for bias in BIASES]
        for rule, learns in (algorithms.pacer(), "yes"), (without_learning(), "no"):
            unbiased, *biased = np.array([[earned(rule, x, period) for x in own] for own in logs])
            cells = [f"{unbiased.mean() / opt:.3f}"]
            for values in biased:
                part = values.sum() / unbiased.sum()
                missed = " (missed)" * bool(learns == "yes" and part < TARGET)
                cells += [f"{part:.3f}{missed}", f"{(values / unbiased).min():.3f}"]
            yield log.name, learns, *cells
