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
    """Replay a log of offers period by period, to learn what each rule would have earned.

    The log is cut into periods, such as days. Each period gets the whole budget, and its offers
    come in their true order. A rule knows only the earlier periods and the offers so far, and gives
    the answers that it would have given live in a `Selector`. The first period serves only as
    history, and is not scored.

    A rule's share is its total value divided by the sum of the periods' optima. With `carry_over`
    it is divided by the value of the best plan for all periods together, which may carry over too.
    `docs/how-to/backtest.md` has the details.

    Args:
        algorithms: a rule or a list of rules. None stands for `pacer` and every built-in rule that
            applies.
        log: the offers, as an `Instance` whose capacity is the budget of one period. To give it
            times, name the `time` column in `read_instances` or `from_table`.
        period: a duration such as "1h", "1d" or "1w" if the log has `times`, and otherwise a number
            of rows.
        period_start: when periods begin, such as "06:00", "Sunday", 25 (a day of the month) or a
            date. By default days begin at midnight, weeks on Monday and months on the first.
        carry_over: True adds what a period leaves unspent to the next one. A number is the most
            that is added, and several budgets take a list.
        spent: the weight that the first scored period had already spent before its first offer.
        set_capacity: changes of the budget, as a dict from a time, or from a row counted from 1, to
            the capacity from then on.
        rivals: whether to add `pacer` and every built-in rule that applies.
        seed: selects the rules' coins and how ties fall. Each period gets its own seed from it.
        time_limit: the seconds allowed for all the optima together. Those that are not proven by
            then are brackets, and a note says so.
        progress: whether to show a progress bar on a terminal when the work takes long.

    Returns:
        A `Backtest`, which prints as a table. It has each rule's total, its result in each period,
        and the offers that it took.

    Raises:
        InputError: if the log has fewer than two periods, or a rule that you named cannot run on
            it.

    Examples:
        Three periods of two offers, with room for one offer in each. `greedy` takes the first offer
        of a period, and so earns 2 + 5 where 6 + 5 was possible:

        >>> import kspjax
        >>> log = kspjax.Instance(values=[1, 1, 2, 6, 5, 3], weights=[1] * 6, capacity=1)
        >>> result = kspjax.backtest(kspjax.algorithms.greedy(), log, period=2)
        >>> [(each.value, each.opt) for each in result.periods]
        [(2.0, 6.0), (5.0, 5.0)]
        >>> round(result["greedy"].share, 3)
        0.636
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
