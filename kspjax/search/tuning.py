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
    """What `tune` returns: the tuned rule, and how it compares with the rule as it was given.

    Attributes:
        algorithm: the rule with the tuned parameters, ready for `evaluate`, `Selector` or
            `save_algorithm`. Its name ends in "_tuned".
        share: the tuned rule's objective on fresh orders, with its 95% interval. With
            `objective="guarantee"` it is 1 / guarantee, which is exact. With a `period` it is the
            total share of the held-out periods, even for `objective="worst"`.
        gain: `share` less that of the rule as it was given, as a paired difference.
        held_out: the names of the instances or periods that were kept from the search, and on which
            `share` and `gain` were measured. It is empty if no instance was held out.
        results: on each instance that was judged, the tuned rule's result and then the given
            rule's. It is empty with a `period`.
        history: a record for each step or grid point, with its "step", "share" and parameters.
        grid: the share at each point of a grid search, and otherwise None.
        from_start: whether the rule was given with other parameters than its defaults.
        backtest: with a `period`, the backtest of both rules on the held-out periods, in place of
            `results`. Otherwise None.
    """

    algorithm: Algorithm
    share: Estimate
    gain: Estimate
    held_out: list[str]
    results: Results = field(repr=False)
    history: list[dict[str, float]] = field(repr=False)
    grid: Grid | None = field(repr=False)
    from_start: bool = False
    backtest: Backtest | None = field(default=None, repr=False)

    @property
    def helped(self) -> bool:
        """Whether the gain's whole 95% interval lies above 0."""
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
    """Search for the parameters with which a rule earns its highest share.

    The share is a step function of the parameters, so the default search climbs a smoothed version
    of it, by running the rule at perturbed points. It finds a local optimum. A grid search instead
    scores every combination of values of one or two parameters.

    The tuned rule is then compared with the given one on orders that the search never saw, and on
    any held-out instances. Tuned parameters have no guarantee, unless the rule has one for any
    parameters, as `guarded` does. `docs/how-to/tuning.md` has the details.

    Args:
        algorithm: the rule to tune. Its present parameters are a starting point, and the baseline
            for the gain.
        instances: an `Instance`, a `Distribution`, or a list of either kind. On a distribution,
            each step and the final figure have fresh draws.
        mode: "gradient" for any number of parameters, or "grid" for one or two.
        objective: what to raise: the "mean" or the "worst" share over several instances or periods.
            "guarantee" raises the share that is proven at the instances' n, for a rule such as
            `guarded`.
        floor: with `objective="guarantee"`, the least mean share to keep on the instances.
        parameters: the names of the parameters to tune. By default, all that the rule declares.
        grid: the values to try for one or two parameters, by name. It implies `mode="grid"`.
        shapes: the values to try for static parameters, such as those that set an array's size, by
            name. Each combination is tuned, and the best is kept.
        steps: the number of steps of the gradient search.
        population: the perturbed points that each step runs, rounded down to whole pairs.
        starts: how many random points compete with the present parameters to start the search.
        optimizer: an optax optimiser, or the name of one, such as "adamw". By default it is Adam
            with a falling rate.
        learning_rate: the rate of an optimiser that is given by name, by default 0.01.
        search_orders: the orders on which each point of the search is scored. The default is set by
            a fixed amount of work, so larger problems get fewer orders.
        orders: the fresh orders for the final figure. The default is set in the same way, by a
            larger amount of work.
        hold_out: the part of several instances, or of a log's periods, that is kept from the search
            for the final figure.
        period: treats the instance as a log with periods of this length, as `backtest` does. The
            search runs on earlier periods, and the last ones are held out.
        period_start: when the log's periods begin, as for `backtest`.
        times: the arrival times for a rule that reads `item.elapsed`, "uniform" or "even", as for
            `evaluate`. It does not go with `period`, since a log has its own times.
        hide_n: whether to withhold the number of items, as for `evaluate`. It does not go with
            `period`, where a rule that needs n is told a forecast.
        seed: selects the search's random choices, the orders and the held-out instances.
        device: "cpu", "gpu" or "auto", as for `evaluate`.
        backend: "native", "xla" or "auto", as for `evaluate`.
        progress: whether to show a progress bar on a terminal when the work takes long.
        on_step: a function that is called with each record of `Tuning.history` as it is made.

    Returns:
        A `Tuning` with the tuned rule, its share, and its gain over the rule as it was given.

    Raises:
        InputError: if the rule has no parameters to tune, if the search does not reach `floor`, or
            if an option is set that the search would not use, such as `steps` for a grid.

    Examples:
        To pick the best of 20 items, watching the first 90% is too long. A grid of three values
        finds a better sample:

        >>> import kspjax
        >>> rule = kspjax.algorithms.virtual(sample_fraction=0.9)
        >>> best_of_20 = kspjax.instances.top_k(20, k=1)
        >>> grid = {"sample_fraction": [0.05, 0.35, 0.9]}
        >>> tuning = kspjax.tune(rule, best_of_20, grid=grid, search_orders=2000, orders=2000)
        >>> print(tuning.algorithm.parameters["sample_fraction"], tuning.helped)
        0.35 True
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
