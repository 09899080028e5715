"""Replay a log period by period, each with its own budget and only the past to go by."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kspjax.algorithms import bruss, lineup, pacer
from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.core.history import forecast_n
from kspjax.core.setting import NeedsEqualWeights
from kspjax.core.stored_algorithm import plain
from kspjax.errors import InputError
from kspjax.evaluation.foresight import Needs, needs_of, taken_in
from kspjax.evaluation.pairings import _with_distinct_names
from kspjax.evaluation.timeline import Stretch, Timeline, timeline_of
from kspjax.instances.instance import Instance
from kspjax.offline.knapsack import total
from kspjax.offline.optimum import Optimum, solve
from kspjax.results.backtests import RAN_OUT, Backtest, PeriodResult, Total
from kspjax.support.limits import checked_seed
from kspjax.support.progress import progress_bar
from kspjax.support.totals import ratio_of_totals

_MOMENTS = np.linspace(0, 1, 101)
_LEAST_SECONDS = 0.05  # for one optimum


class _Replayed(NamedTuple):
    algorithm: Algorithm
    needs: Needs
    taken: list[np.ndarray]  # by period
    values: np.ndarray


def backtest(
    algorithms: Algorithm | Sequence[Algorithm] | None,
    log: Instance,
    period: Any,
    *,
    rivals: bool = False,
    seed: int = 0,
    time_limit: float = 20.0,
    progress: bool = True,
) -> Backtest:
    """Each period is replayed in its true order, with the answers that a `Selector` would give.

    >>> import kspjax
    >>> log = Instance(values=[1, 1, 2, 6, 5, 3], weights=[1] * 6, capacity=1)
    >>> result = backtest(kspjax.algorithms.greedy(), log, period=2)
    >>> [(each.value, each.opt) for each in result.periods], round(result["greedy"].share, 3)
    ([(2.0, 6.0), (5.0, 5.0)], 0.636)

    Args:
        algorithms: None is `pacer` and every published rule that applies.
        log: its capacity is the budget of one period.
        period: a duration such as "1d" if the log has `times`, or else a number of rows.
        rivals: adds the rules that None stands for.
        time_limit: seconds for all the optima together, after which the rest are brackets.
    """
    timeline = timeline_of(log, period, checked_seed(seed))
    return backtest_on(algorithms, log, timeline, rivals, time_limit, progress)


def backtest_on(
    algorithms: Any, log: Instance, timeline: Timeline, rivals: bool, limit: float, progress: bool
) -> Backtest:
    stretches = timeline.scored
    entrants, notes = _entrants(algorithms, rivals, stretches[0])
    with progress_bar(len(entrants) + 1, progress, "backtest") as bar:
        optima, replays = _optima(stretches, limit), []
        for algorithm, needs in entrants:
            bar.update()
            taken = [points[0] for points in taken_in(stretches, [algorithm], needs)]
            values = np.array(list(map(value_of, stretches, taken)))
            replays.append(_Replayed(algorithm, needs, taken, values))
    replays.sort(key=lambda each: -each.values.sum())
    # Where the search was cut short, a rule may have found the better packing.
    found = np.vstack([[each.value for each in optima], *(each.values for each in replays)]).max(0)
    optima = [replace(each, value=float(best)) for each, best in zip(optima, found, strict=True)]
    totals, results = zip(
        *(_scored(each, replays[0], stretches, optima) for each in replays), strict=True
    )
    return Backtest(
        log.name,
        str(timeline.period),
        {budget.name: budget.capacity for budget in log.budgets},
        list(totals),
        [result for of_period in zip(*results, strict=True) for result in of_period],
        [*_rule_notes(totals), *notes, *timeline.notes, *_optimum_notes(optima), *log.notes],
        {each.algorithm.name: _by_row(each, stretches, log.n) for each in replays},
    )


def value_of(stretch: Stretch, taken: np.ndarray) -> float:
    return total(stretch.instance.value_units[taken]) / stretch.instance.value_scale


def _entrants(
    algorithms: Any, rivals: bool, first: Stretch
) -> tuple[list[tuple[Algorithm, Needs]], list[str]]:
    """The user's own algorithms must apply. Rivals run if they can."""
    listed = algorithms if type(algorithms) in (list, tuple) else [algorithms]
    chosen = [] if algorithms is None else list(map(as_algorithm, listed))
    needs, notes = {each: needs_of(each, first) for each in chosen}, []
    others = [pacer(), *lineup()] if rivals or algorithms is None else []
    if others and Needs(k=True).setting(first).k == 1:
        others.append(bruss())
    for rival in others:
        try:
            needs[rival] = needs_of(rival, first)
        except NeedsEqualWeights:
            continue
        except InputError as error:
            notes.append(f"{rival.name} was left out: {error}")
    if not needs:
        raise InputError("there is no algorithm to run")
    return list(zip(_with_distinct_names(list(needs)), needs.values(), strict=True)), notes


def _optima(stretches: Sequence[Stretch], time_limit: float) -> list[Optimum]:
    """Each may use twice its part of the time left, since most need far less."""
    if isinstance(time_limit, bool) or not (isinstance(time_limit, int | float) and time_limit > 0):
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    deadline, optima = time.monotonic() + time_limit, list[Optimum]()
    for stretch in stretches:
        seconds = (deadline - time.monotonic()) * 2 / (len(stretches) - len(optima) + 1)
        optima.append(solve(stretch.instance, max(seconds, _LEAST_SECONDS)))
    return optima


def _spending(stretch: Stretch, taken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At the start and at each offer taken, the time and the spent part of the fullest budget."""
    budgets = stretch.instance.budgets
    parts = [np.cumsum(each.units[taken]) / max(each.capacity_units, 1) for each in budgets]
    return np.append(0, stretch.elapsed[taken]), np.append(0, np.max(parts, axis=0))


def _scored(
    own: _Replayed, best: _Replayed, stretches: Sequence[Stretch], optima: Sequence[Optimum]
) -> tuple[Total, list[PeriodResult]]:
    results, curves = [], []
    for stretch, taken, value, optimum in zip(
        stretches, own.taken, own.values.tolist(), optima, strict=True
    ):
        times, spent = _spending(stretch, taken)
        curves.append(spent[np.searchsorted(times, _MOMENTS, side="right") - 1])
        results.append(
            PeriodResult(
                period=stretch.label,
                algorithm=own.algorithm.name,
                n=stretch.instance.n,
                opt=optimum.value,
                value=value,
                share=value / optimum.value if optimum.value else 1.0,
                taken=int(taken.sum()),
                spent=float(spent[-1]),
                ran_out=next(iter(times[spent >= RAN_OUT].tolist()), None),
                forecast_n=forecast_n(stretch.history) if own.needs.n else None,
                opt_upper=optimum.upper,
            )
        )
    opts, uppers = np.array([(each.value, each.upper) for each in optima]).T
    share = ratio_of_totals(own.values, opts, 0, 1)
    behind = (
        ratio_of_totals(best.values - own.values, opts, -1, 1)
        if own is not best and opts.any()
        else (0.0, 0.0, 0.0)
    )
    worst = min(results, key=lambda result: result.share)
    ends = sorted(np.inf if each.ran_out is None else each.ran_out for each in results)
    ran_out = ends[(len(ends) - 1) // 2]
    read_off = own.algorithm.hindsight_in(own.needs.setting(stretches[0]))
    summary = Total(
        own.algorithm.name,
        float(own.values.sum()),
        float(opts.sum()),
        share.mean,
        min(share.low, ratio_of_totals(own.values, uppers, 0, 1).low),
        share.high,
        *behind,
        worst_period=worst.period,
        worst_share=worst.share,
        ran_out=None if ran_out == np.inf else ran_out,
        spent=float(np.mean([each.spent for each in results])),
        uses_forecast=own.needs.n,
        from_last_period=read_off if own.needs.instance else [],
        parameters=plain(own.algorithm.parameters),
        spending=np.mean(curves, axis=0).tolist(),
    )
    return summary, results


def _by_row(replayed: _Replayed, stretches: Sequence[Stretch], n: int) -> np.ndarray:
    taken = np.zeros(n, bool)
    taken[np.concatenate([each.rows for each in stretches])] = np.concatenate(replayed.taken)
    return taken


def _rule_notes(totals: Sequence[Total]) -> list[str]:
    notes = [
        f"{each.algorithm} read its {' and '.join(each.from_last_period)} off the period before"
        for each in totals
        if each.from_last_period
    ]
    if any(each.uses_forecast for each in totals):
        notes.insert(
            0,
            "a rule with * needs n, and was told a forecast: the count of the last period "
            "that had offers. It passes any offers beyond that",
        )
    return notes


def _optimum_notes(optima: Sequence[Optimum]) -> list[str]:
    notes = []
    if unproven := sum(each.upper > each.value for each in optima):
        gap = 1 - sum(each.value for each in optima) / sum(each.upper for each in optima)
        notes.append(
            f"{unproven:,} optima are not proven within time_limit, so the shares may be too high "
            f"by {gap:.2g} of themselves; the intervals allow for it"
        )
    if binding := Counter(name for each in optima for name in each.binding):
        counts = ", ".join(f"{name} in {count:,}" for name, count in binding.most_common())
        notes.append(f"of the {len(optima):,} periods, these budgets bind the optimum: {counts}")
    return notes
