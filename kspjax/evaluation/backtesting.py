"""Replay a log period by period, each with its own budget and only the past to go by."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from kspjax.algorithms import bruss, klimm_fractional, lineup, pacer
from kspjax.core.algorithm import Algorithm
from kspjax.core.setting import NeedsEqualWeights
from kspjax.data.instance import Instance
from kspjax.engine.inspection.needs import Needs
from kspjax.errors import InputError
from kspjax.evaluation.backtests.benchmark import at_least, benchmark_notes, benchmark_of
from kspjax.evaluation.backtests.period_runs import Entrant, entrant_of, ledgers_of, setting_for
from kspjax.evaluation.backtests.timeline import Stretch, Timeline, timeline_of
from kspjax.evaluation.backtests.totals import Replayed, jump_of
from kspjax.evaluation.pairings import NO_PICKS, as_algorithms, with_distinct_names
from kspjax.results.backtests import Backtest, Total
from kspjax.support.input_types import Amount
from kspjax.support.limits import checked_seed
from kspjax.support.options import check_switches
from kspjax.support.progress import progress_bar

OPTIMA_SECONDS = 20.0


def backtest(
    algorithms: Algorithm | Sequence[Algorithm] | None,
    log: Instance,
    period: Any,
    *,
    period_start: Any = None,
    carry_over: bool | Amount = False,
    spent: Amount = None,
    set_capacity: Any = None,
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
        algorithms: None is `pacer` and every built-in rule that applies.
        log: its capacity is the budget of one period.
        period: a duration such as "1d" if the log has `times`, or else a number of rows.
        period_start: when periods begin, such as "06:00", "Sunday", 25 or a date.
        carry_over: whether what a period leaves joins the next; or the most that may, as a number.
        spent: what the first period that is scored has spent before its first offer.
        set_capacity: maps a time, or a row counted from 1, to the capacity from then on.
        rivals: adds the rules that None stands for.
        time_limit: seconds for all the optima together, after which the rest are brackets.

    Returns:
        Each rule's share of the periods' optima. With carry-over it is of the best plan for all
        periods together, which carries over too.
    """
    check_switches(rivals=rivals, progress=progress)
    timeline = timeline_of(
        log, period, checked_seed(seed), period_start, carry_over, spent, set_capacity
    )
    return backtest_on(algorithms, log, timeline, rivals, time_limit, progress)


def backtest_on(
    algorithms: Any, log: Instance, timeline: Timeline, rivals: bool, limit: float, progress: bool
) -> Backtest:
    stretches, chosen = timeline.scored, as_algorithms(algorithms)
    entrants, notes = _entrants(chosen, rivals or algorithms is None, stretches[0])
    with progress_bar(len(entrants) + 1, progress, "backtest") as bar:
        optima, replays = benchmark_of(log, timeline, limit), []
        for place, entrant in enumerate(entrants):
            bar.update()
            is_chosen = place < len(chosen)
            try:
                replays.append(Replayed(entrant, is_chosen, ledgers_of(entrant, timeline)))
            except InputError as error:  # as where a later period's capacity gives another k
                if is_chosen:
                    raise
                notes.append(f"{entrant.algorithm.name} was left out: {error}")
    values = np.array([each.values() for each in replays])
    replays = [replays[index] for index in np.argsort(-values.sum(axis=1), kind="stable")]
    optima, jump = at_least(optima, values, timeline.allowance.carries_over), jump_of(stretches)
    results = [each.results(optima) for each in replays]
    totals = [each.total(own, results[0], jump) for each, own in zip(replays, results, strict=True)]
    rows = np.concatenate([each.rows for each in stretches])
    notes = [*_rule_notes(totals), *notes, *timeline.notes]
    return Backtest(
        log.name,
        str(timeline.period),
        {budget.name: budget.capacity for budget in log.budgets},
        totals,
        [result for of_period in zip(*results, strict=True) for result in of_period],
        [*notes, *benchmark_notes(log, timeline, optima), *log.notes],
        {each.name: _by_row(each, rows, log.n) for each in replays},
        np.isin(np.arange(log.n), rows),
        log.fractional,
        timeline.period.period_start,
        timeline.allowance.carries_over,
        {each.label: list(map(float, each.capacities)) for each in timeline.changes},
    )


def _by_row(replay: Replayed, rows: np.ndarray, n: int) -> np.ndarray:
    taken = np.concatenate([ledger.taken for ledger in replay.ledgers])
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
