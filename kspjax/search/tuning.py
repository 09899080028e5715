"""Tune an algorithm's parameters, and judge the outcome on orders that the search never saw."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.runtime.backends import Backend
from kspjax.engine.runtime.hardware import Choice, on_chosen_device
from kspjax.errors import InputError
from kspjax.evaluation.pairings import as_sources, pair
from kspjax.evaluation.scoring import Times, evaluate
from kspjax.instances.distributions import Distribution, Sources, distributions_in, examples_of
from kspjax.results import Results
from kspjax.results.backtests import Backtest
from kspjax.results.instance_luck import share_across
from kspjax.search.gradient import GradientOptimizer
from kspjax.search.grid import Grid, grid_values, search_grid
from kspjax.search.guarantee_objective import GuaranteeObjective, proven_share_and_gain
from kspjax.search.minimum_share import MinimumShare
from kspjax.search.objective import Objective, seeds_for
from kspjax.search.optimizers import Optimizer, as_optimizer
from kspjax.search.period_tuning import PeriodObjective
from kspjax.search.space import Space, checked_names
from kspjax.search.step_log import History, Log
from kspjax.support.limits import MAX_ORDERS, checked_seed, one_of, whole_number
from kspjax.support.options import (
    check_callback,
    check_switches,
    check_type,
    defaults_of,
    refuse_idle,
)
from kspjax.support.progress import progress_bar
from kspjax.support.statistics import Estimate

# Scan steps to spend on one parameter point, which sets the default numbers of orders.
_STEP_WORK, _GRID_WORK, _TEST_WORK = 2**22, 2**25, 2**29


@dataclass(frozen=True)
class Tuning:
    algorithm: Algorithm
    share: Estimate  # the objective on fresh orders, or one over the guarantee
    gain: Estimate  # over the algorithm as it was given, paired
    held_out: list[str]  # the instances or periods judged on, if the search never saw them
    results: Results = field(repr=False)  # of the tuned algorithm and the given one
    history: list[dict[str, float]] = field(repr=False)
    grid: Grid | None = field(repr=False)
    from_start: bool = False  # the given parameters are not the defaults
    backtest: Backtest | None = field(default=None, repr=False)  # with a period, for `results`

    @property
    def helped(self) -> bool:
        return self.gain.low > 0


@on_chosen_device
def tune(
    algorithm: Algorithm,
    instances: Instance | Distribution | Sources,
    *,
    mode: Literal["gradient", "grid"] = "gradient",
    objective: Literal["mean", "worst", "guarantee"] = "mean",
    floor: float | None = None,
    parameters: Sequence[str] | None = None,
    grid: Mapping[str, Sequence[Any]] | None = None,
    shapes: Mapping[str, Sequence[Any]] | None = None,
    steps: int = 60,
    population: int = 16,
    starts: int = 31,
    optimizer: Optimizer | str | None = None,
    learning_rate: float | None = None,
    search_orders: int | None = None,
    orders: int | None = None,
    hold_out: float = 0.25,
    period: Any = None,
    period_start: Any = None,
    times: Times = "uniform",
    hide_n: bool = False,
    seed: int = 0,
    device: Choice | None = None,
    backend: Backend | None = None,
    progress: bool = True,
    on_step: Log | None = None,
) -> Tuning:
    """Search from the algorithm's present parameters for the highest share.

    An option that the search would not use, such as `steps` for a grid, raises `InputError`.

    Args:
        instances: on a distribution, each step and the final figure have fresh draws.
        objective: the mean or the worst share, over several instances or periods. "guarantee" is
            the share that is proven at their n, for a rule such as `guarded`.
        floor: with `objective="guarantee"`, the least mean share to keep on the instances.
        parameters: the names to tune; by default all that the algorithm declares.
        grid: values for one or two parameters, which implies `mode="grid"`.
        shapes: values for static parameters. Each combination is tuned, and the best kept.
        steps, population: of the gradient search, and its perturbed runs a step.
        starts: random points that compete with the present parameters to start the search.
        optimizer: any of optax's, or the name of one. By default Adam, with a falling rate.
        learning_rate: for a named optimizer; by default 0.01.
        search_orders: for each point of the search; by default as many as are quick.
        orders: for the final figure.
        hold_out: the part of several instances that is kept for the final figure.
        period: the instance is a log, as for `backtest`. Its last periods are the ones held out.
        period_start: as for `backtest`.
        times, hide_n: as for `evaluate`. A log has its own times, and tells a rule what it needs.

    Returns:
        The tuned algorithm, its share, and its gain over the algorithm as it was given.
    """
    algorithm, seed, sources = as_algorithm(algorithm), checked_seed(seed), as_sources(instances)
    check_switches(progress=progress)
    check_callback("on_step", on_step)
    check_type("grid", grid, Mapping, "values by name, such as {sample_fraction: [0.2, 0.4]}")
    check_type("shapes", shapes, Mapping, "values by name, such as {base: [2, 3]}")
    grid, shapes = grid or {}, shapes or {}
    is_grid = one_of("mode", mode, "gradient", "grid") == "grid" or bool(grid)
    one_of("objective", objective, "mean", "worst", "guarantee")
    (train, test), timing = _split(sources, hold_out, seed), Timing.checked(times, hide_n)

    defaults = defaults_of(tune)
    if is_grid:
        refuse_idle(
            defaults,
            "a grid scores each of its points once",
            steps=steps,
            population=population,
            starts=starts,
            optimizer=optimizer,
            learning_rate=learning_rate,
        )
    if period is not None:
        reason = "each period runs in its one true order"
        refuse_idle(
            defaults, reason, search_orders=search_orders, orders=orders, **timing._asdict()
        )
    else:
        refuse_idle(defaults, "there is no period", period_start=period_start)
    if objective != "guarantee":
        refuse_idle(defaults, "it only holds back objective=guarantee", floor=floor)
    elif period is not None:
        raise InputError("no guarantee holds for a log in its own order; leave period out")
    elif is_grid or shapes:
        raise InputError("objective=guarantee takes neither a grid nor shapes")
    else:
        refuse_idle(
            defaults,
            "the search for a guarantee has its own population and steps",
            population=population,
            optimizer=optimizer,
            learning_rate=learning_rate,
        )
        if floor is None:
            reason = "without a floor the search measures nothing"
            refuse_idle(defaults, reason, search_orders=search_orders, hold_out=hold_out)
            train, test, floor = sources, sources, 0
    if period is None and hold_out and test is train:
        reason = "neither a single instance nor a distribution can be held out"
        refuse_idle(defaults, reason, hold_out=hold_out)

    steps, starts = whole_number("steps", steps, 1), whole_number("starts", starts, 0, 10**5)
    population = whole_number("population", population, 2, 4096) // 2 * 2
    stepper = as_optimizer(optimizer, learning_rate)
    names = list(dict.fromkeys([*checked_names(parameters), *grid]))
    spaces = [Space.of(each, sources, names) for each in _reshaped(algorithm, shapes)]
    if is_grid and (twice := [axis.name for axis in spaces[0].axes if axis.name in shapes]):
        raise InputError(f"the grid sets {twice[0]}, so give its values in grid, and not in shapes")
    judged = Objective(test, objective, timing)
    if period is None:
        pair(
            algorithm, False, test, False, timing
        )  # the given rule is scored too, after the search
        sought, work = Objective(train, objective, timing), _GRID_WORK if is_grid else _STEP_WORK
        search_orders = _orders("search_orders", search_orders, algorithm, sought, work)
        orders = _orders("orders", orders, algorithm, judged, _TEST_WORK)
    else:
        sought = PeriodObjective(sources, objective, period, period_start, hold_out, seed)
        search_orders = 1

    with progress_bar(steps * len(spaces), progress, "tuning") as bar:
        history, seeds = History(bar, on_step), seeds_for(seed, 0)
        climb = GradientOptimizer(
            sought, steps, population, search_orders, seeds, history.log, stepper
        )
        found: list[tuple[Algorithm, Grid | None]] = []
        for space in spaces:
            if is_grid:
                options = sought, search_orders, sought.next_seed(seeds), history.log
                found.append(search_grid(space.algorithm, grid_values(space, grid), *options))
            elif objective == "guarantee":
                least = MinimumShare.checked(floor, sought, next(seeds), search_orders)
                proven = GuaranteeObjective(algorithm, sources)
                found.append((proven.search(space, least, steps, starts, seeds, history.log), None))
            else:
                found.append((climb.search(space, starts), None))
    tuned, table = found[climb.best_shape([each for each, _ in found]) if len(found) > 1 else 0]

    rules = _named_apart(tuned, algorithm)
    tuned, from_start = rules[0], algorithm != algorithm.definition(name=algorithm.name)
    if isinstance(sought, PeriodObjective):
        later, share, gain = sought.judged(rules, progress)
        labels = [each.label for each in sought.later.scored]
        return Tuning(
            tuned, share, gain, labels, Results([]), history.steps, table, from_start, later
        )
    results = evaluate(rules, test, orders=orders, seed=seed, progress=progress, **timing._asdict())
    held_out = [] if test is train else [instance.name for instance in test]
    if objective == "guarantee":
        share, gain = proven_share_and_gain(results)
    else:
        share, gain = share_and_gain(results, judged, is_held_out=len(held_out) > 1)
    return Tuning(tuned, share, gain, held_out, results, history.steps, table, from_start)


def share_and_gain(
    results: Results, objective: Objective, *, is_held_out: bool
) -> tuple[Estimate, Estimate]:
    """The tuned rule's objective, and its paired gain.

    Args:
        results: on each source, the tuned rule's and then that of the rule it is to beat.
        objective: on those sources.
        is_held_out: the instances stand for others, so the mean's intervals cover their luck too.
            The worst of a few says nothing of the worst of others, and is judged on them alone.

    Returns:
        The objective and the gain, each with its interval.
    """
    own, rival, orders = results[::2], results[1::2], results[0].orders
    if is_held_out and objective.kind == "mean":
        return share_across(own, is_mean=True), share_across(own, rival, is_mean=True)
    tuned, usual = (np.array([each.batch_shares for each in side]) for side in (own, rival))
    return objective.estimate(tuned, orders), objective.lead(tuned, usual, orders)


def _named_apart(tuned: Algorithm, given: Algorithm) -> list[Algorithm]:
    """Results go by name, and the given rule may itself come from a tuning."""
    name = f"{given.definition().name}_tuned"
    before = replace(given, name=f"{name} (given)") if given.name == name else given
    return [replace(tuned, name=name), before]


def _orders(name: str, given: Any, algorithm: Algorithm, objective: Objective, work: int) -> int:
    if given is not None:
        return whole_number(name, given, 2, MAX_ORDERS)
    return min(objective.affordable_orders(algorithm, work), work // 1024)


def _split(sources: Sources, part: Any, seed: int) -> tuple[Sources, Sources]:
    if isinstance(part, bool) or not (isinstance(part, int | float) and 0 <= part < 1):
        raise InputError(f"hold_out must lie in [0, 1), not {part!r}")
    if distributions_in(sources):  # fresh draws are held out as they are
        return sources, sources
    instances = examples_of(sources)
    count = min(max(round(part * len(instances)), 1), len(instances) - 1) if part else 0
    if not count:
        return instances, instances
    order = np.random.default_rng(seed).permutation(len(instances))
    train, test = ([instances[i] for i in sorted(part)] for part in (order[count:], order[:count]))
    return train, test


def _reshaped(algorithm: Algorithm, shapes: Mapping[str, Sequence[Any]]) -> list[Algorithm]:
    for name, values in shapes.items():
        if not isinstance(values, list | tuple | range) or not values:
            raise InputError(f"shapes needs a list of values for {name}")
    cells = (dict(zip(shapes, cell, strict=True)) for cell in itertools.product(*shapes.values()))
    return [algorithm.with_parameters(**cell) for cell in cells]
