"""Replay a log period by period, each with its own budget and only the past to go by."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kspjax.algorithms import bruss, klimm_fractional, lineup, pacer
from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import NeedsEqualWeights
from kspjax.data.instance import Instance
from kspjax.engine.inspection.needs import Needs
from kspjax.errors import InputError
from kspjax.evaluation.backtests.period_runs import Entrant, entrant_of, setting_for, taken_in
from kspjax.evaluation.backtests.timeline import Stretch, Timeline, timeline_of
from kspjax.evaluation.backtests.totals import Replayed
from kspjax.evaluation.pairings import NO_PICKS, as_algorithms, with_distinct_names
from kspjax.offline.optimum import Optimum, solve
from kspjax.results.backtests import Backtest, Total
from kspjax.support.limits import checked_seed, checked_time_limit
from kspjax.support.options import check_switches
from kspjax.support.progress import progress_bar

OPTIMA_SECONDS = 20.0
_LEAST_SECONDS = 0.05  # for one optimum


def backtest(
    algorithms: Algorithm | Sequence[Algorithm] | None,
    log: Instance,
    period: Any,
    *,
    rivals: bool = False,
    seed: int = 0,
    time_limit: float = OPTIMA_SECONDS,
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
    check_switches(rivals=rivals, progress=progress)
    timeline = timeline_of(log, period, checked_seed(seed))
    return backtest_on(algorithms, log, timeline, rivals, time_limit, progress)


def backtest_on(
    algorithms: Any, log: Instance, timeline: Timeline, rivals: bool, limit: float, progress: bool
) -> Backtest:
    stretches, chosen = timeline.scored, as_algorithms(algorithms)
    entrants, notes = _entrants(chosen, rivals or algorithms is None, stretches[0])
    with progress_bar(len(entrants) + 1, progress, "backtest") as bar:
        optima, replays = optima_of(stretches, limit), []
        for place, entrant in enumerate(entrants):
            bar.update()
            taken = taken_in(stretches, [entrant.algorithm], entrant.needs)
            own = [points[0] for points in taken]
            replays.append(Replayed(entrant, place < len(chosen), stretches, own))
    values = np.array([each.values() for each in replays])
    replays = [replays[index] for index in np.argsort(-values.sum(axis=1), kind="stable")]
    # Where the search was cut short, a rule may have found the better packing.
    found = zip(optima, values.max(axis=0).tolist(), strict=True)
    optima = [replace(each, value=max(each.value, best)) for each, best in found]
    results = [each.results(optima) for each in replays]
    totals = [each.total(own, results[0]) for each, own in zip(replays, results, strict=True)]
    rows = np.concatenate([each.rows for each in stretches])
    return Backtest(
        log.name,
        str(timeline.period),
        {budget.name: budget.capacity for budget in log.budgets},
        totals,
        [result for of_period in zip(*results, strict=True) for result in of_period],
        [*_rule_notes(totals), *notes, *timeline.notes, *_optimum_notes(optima), *log.notes],
        {each.name: _by_row(np.concatenate(each.taken), rows, log.n) for each in replays},
        np.isin(np.arange(log.n), rows),
        log.fractional,
    )


def _by_row(taken: np.ndarray, rows: np.ndarray, n: int) -> np.ndarray:
    whole = np.zeros(n, taken.dtype)
    whole[rows] = taken
    return whole


def _entrants(
    chosen: list[Algorithm], rivals: bool, first: Stretch
) -> tuple[list[Entrant], list[str]]:
    """The user's own algorithms must apply, and come first. Rivals run if they can."""
    entrants, notes = {each: entrant_of(each, first) for each in chosen}, []
    others = [pacer(), *lineup()] if rivals else []
    if others and setting_for(Needs(k=True), first).k == 1:
        others.append(bruss())
    if others and first.instance.fractional:
        others.append(klimm_fractional())
        notes.append(NO_PICKS)
    for rival in others:
        try:
            entrants[rival] = entrant_of(rival, first)
        except NeedsEqualWeights:
            continue
        except InputError as error:
            notes.append(f"{rival.name} was left out: {error}")
    if not entrants:
        raise InputError("there is no algorithm to run")
    named = zip(with_distinct_names(list(entrants)), entrants.values(), strict=True)
    return [entrant._replace(algorithm=renamed) for renamed, entrant in named], notes


def optima_of(stretches: Sequence[Stretch], time_limit: float) -> list[Optimum]:
    """Each may use twice its part of the time left, since most need far less."""
    time_limit = checked_time_limit(time_limit)
    deadline, optima = time.monotonic() + time_limit, list[Optimum]()
    for stretch in stretches:
        seconds = (deadline - time.monotonic()) * 2 / (len(stretches) - len(optima) + 1)
        optima.append(solve(stretch.instance, max(seconds, _LEAST_SECONDS)))
    return optima


def _rule_notes(totals: Sequence[Total]) -> Iterator[str]:
    if any(each.uses_forecast for each in totals):
        yield (
            "a rule with * needs n, and was told a forecast: the count of the last period that had "
            "offers. It passes any offers beyond that"
        )
    for each in totals:
        if names := " and ".join(each.from_last_period):
            yield f"{each.algorithm} read its {names} off the period before"
    if reduced := ", ".join(each.algorithm for each in totals if each.reduced):
        yield (
            "these rules know one budget, and ran on the reduction, in which an offer weighs its "
            f"largest part of any capacity: {reduced}"
        )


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
