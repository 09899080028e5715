"""The main job: algorithms against the optimum, over random orders."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from kspjax import offline
from kspjax.checks.promises import check_shortlists
from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.engine.batches import groups_of
from kspjax.engine.branch import branches_of
from kspjax.engine.clock import TIMES
from kspjax.engine.hardware import Choice, on_chosen_device
from kspjax.errors import InputError
from kspjax.evaluation import enumeration, measure
from kspjax.evaluation.fresh_draws import score_on_draws
from kspjax.evaluation.own_order import replay
from kspjax.evaluation.pairings import Pairings, as_instances, as_sources, pair
from kspjax.evaluation.summary import summarise
from kspjax.instances.distributions import Distribution, Sources, distributions_in
from kspjax.offline.remembered import optimum_of
from kspjax.results import Result, Results
from kspjax.support.limits import (
    MAX_ORDERS,
    MIN_PRECISION,
    checked_seed,
    checked_time_limit,
    one_of,
    whole_number,
)
from kspjax.support.options import check_callback, check_switches, defaults_of, refuse_idle
from kspjax.support.progress import progress_bar

Times = Literal["uniform", "even"]
_ORDERS_FOR_ALL = 1_000_000
_TOO_MANY_TIES = "is not exact: its ties can be broken in too many ways, so orders were sampled"


@on_chosen_device
def evaluate(
    algorithms: Algorithm | Sequence[Algorithm] | None,
    instances: Instance | Distribution | Sources,
    *,
    orders: int | Literal["all"] | None = None,
    precision: float | None = None,
    seed: int = 0,
    rivals: bool = False,
    own_order: bool = False,
    item_probabilities: bool = True,
    shuffle: Literal["composed", "independent"] = "composed",
    times: Times = "uniform",
    hide_n: bool = False,
    time_limit: float = 10.0,
    chunk_size: int | None = None,
    device: Choice | None = None,
    progress: bool = True,
    on_result: Callable[[Result], Any] | None = None,
) -> Results:
    """Score each algorithm on each instance. All see the same orders.

    >>> import kspjax
    >>> best_of_seven = kspjax.instances.top_k(7, k=1)
    >>> (result,) = evaluate(kspjax.algorithms.virtual(), best_of_seven, orders="all")
    >>> round(result.share, 4)
    0.4143

    Args:
        algorithms: None stands for every published rule that applies.
        instances: a distribution gives one result over all its draws, a fresh one for each order.
        orders: a number, or "all" for the exact expectation. By default 10,000, and fewer where n
            is above 10,000.
        precision: in place of `orders`, go on until the share's interval is at most this wide.
        seed: of the orders and the coins. An exact result is the same for every seed.
        rivals: add every published rule that applies.
        own_order: also replay the items in the order listed.
        item_probabilities: count how often each item is taken. A distribution has no such count.
        shuffle: "independent" shuffles afresh for each order, which is slower. It goes with
            neither `orders="all"` nor a distribution.
        times: of arrival, for rules that read `item.elapsed`: drawn uniformly, or evenly spaced.
        hide_n: a rule that uses n raises, and such a rival is left out.
        time_limit: seconds for each instance's optimum, after which it is a bracket. For a
            distribution, about those for all optima; the fractional bound is used if too few.
        chunk_size: most orders in one compiled call, on instances. It changes no result.
        device: "cpu", "gpu", or by default "auto": the GPUs, if there are any and enough orders.
        progress: show a bar on a terminal when the work takes long.
        on_result: called with each result as soon as it is known.

    Returns:
        A result for each instance and algorithm, in that order.
    """
    check_switches(
        rivals=rivals,
        own_order=own_order,
        item_probabilities=item_probabilities,
        hide_n=hide_n,
        progress=progress,
    )
    check_callback("on_result", on_result)
    time_limit = checked_time_limit(time_limit)
    sources = as_sources(instances)
    exact = isinstance(orders, str) and orders == "all"
    sampling = measure.Sampling(
        _order_count(orders, precision),
        precision,
        checked_seed(seed),
        str(one_of("shuffle", shuffle, "composed", "independent")),
        None if chunk_size is None else whole_number("chunk_size", chunk_size, 1),
        item_probabilities,
        str(one_of("times", times, *TIMES)),
    )
    distributions, defaults = distributions_in(sources), defaults_of(evaluate)
    if distributions and (exact or own_order):
        raise InputError("a distribution has no list of all orders and no order of its own")
    if exact:
        refuse_idle(defaults, "orders=all lists every order", shuffle=shuffle)
    if distributions:
        refuse_idle(
            defaults,
            "a distribution draws new items for each order, in blocks of its own",
            shuffle=shuffle,
            chunk_size=chunk_size,
        )
    runs, notes = pairings = pair(algorithms, rivals, sources, exact, times, hide_n)
    if distributions:
        options = sampling, hide_n, time_limit, progress, on_result
        return Results(_on_distributions(pairings, distributions, *options))
    instances = as_instances(sources)
    found: dict[tuple[int, int], Result] = {}
    work = sum(instances[index].n for _, indices in runs for index in indices)
    optima = []
    with progress_bar(len(instances), progress, "optima") as bar:
        for instance in instances:
            optima.append(optimum_of(instance, time_limit))
            bar.update()
    with progress_bar(work, progress) as bar:
        for position, (algorithm, indices) in enumerate(runs):
            bar.set_description(algorithm.name, refresh=False)
            chosen = [(instances[index], optima[index]) for index in indices]
            for at, tally, is_exact in _tallies(algorithm, chosen, sampling, exact, bar.update):
                result = summarise(algorithm, *chosen[at], tally, sampling, is_exact)
                if exact and not is_exact:
                    result.notes.append(f"{algorithm.name} {_TOO_MANY_TIES}")
                result.notes.extend([*tally.notes, *notes[indices[at]]])
                if not item_probabilities:  # exact runs and several budgets count them regardless
                    result = replace(result, item_probabilities=None, rank_probabilities=[])
                if own_order:
                    result = _with_own_order(result, algorithm, chosen[at][0], tally, times)
                found[indices[at], position] = result
                if on_result is not None:
                    on_result(result)
    return Results(found[key] for key in sorted(found))


def _on_distributions(
    pairings: Pairings,
    distributions: list[Distribution],
    sampling: measure.Sampling,
    hide_n: bool,
    time_limit: float,
    progress: bool,
    on_result: Callable[[Result], Any] | None,
) -> Iterator[Result]:
    with progress_bar(len(distributions), progress) as bar:
        for index, each in enumerate(distributions):
            chosen = [algorithm for algorithm, indices in pairings.runs if index in indices]
            own = _for_length(sampling, each.n)
            for result in score_on_draws(chosen, each, own, hide_n, time_limit, bar.update):
                result.notes.extend(pairings.notes[index])
                if on_result is not None:
                    on_result(result)
                yield result


def _order_count(orders: Any, precision: Any) -> int | None:
    """None unless the user gave a number."""
    if precision is not None:
        if orders is not None:
            raise InputError("give orders or precision, not both")
        if not (isinstance(precision, int | float) and MIN_PRECISION <= precision < 1):
            raise InputError(f"precision must lie in [{MIN_PRECISION:g}, 1), not {precision!r}")
        return None
    return None if orders in (None, "all") else whole_number("orders", orders, 1, MAX_ORDERS)


def _for_length(sampling: measure.Sampling, n: int) -> measure.Sampling:
    """With the default number of orders, unless a number or a precision was given."""
    if sampling.orders is not None or sampling.precision is not None:
        return sampling
    return sampling._replace(orders=min(10_000, max(64, 10**8 // n)))


def _tallies(
    algorithm: Algorithm,
    solved: list[tuple[Instance, offline.Optimum]],
    sampling: measure.Sampling,
    exact: bool,
    progress: measure.Progress,
) -> Iterator[tuple[int, measure.Tally, bool]]:
    """Each instance's index, its tally, and whether that is exact."""
    if not exact:
        yield from ((*found, False) for found in _sampled(algorithm, solved, sampling, progress))
        return
    for index, (instance, _) in enumerate(solved):
        if breaks := enumeration.tie_breaks(algorithm, instance, sampling.times):
            options = sampling, measure.scaled(progress, instance.n)
            yield index, enumeration.enumerate_all(algorithm, instance, breaks, *options), True
        else:
            many = sampling._replace(orders=_ORDERS_FOR_ALL)
            ((_, tally),) = _sampled(algorithm, [solved[index]], many, progress)
            yield index, tally, False


def _sampled(
    algorithm: Algorithm,
    solved: list[tuple[Instance, offline.Optimum]],
    sampling: measure.Sampling,
    progress: measure.Progress,
) -> Iterator[tuple[int, measure.Tally]]:
    """A few instances at a time, which bounds the memory of a large batch."""
    for own, group in _sampled_alike(algorithm, [instance for instance, _ in solved], sampling):
        similar = [solved[index][0] for index in group]
        size = math.ceil(len(group) / math.ceil(len(group) / np.clip(2**20 // similar[0].n, 1, 32)))
        for start in range(0, len(group), size):
            indices, instances = group[start : start + size], similar[start : start + size]
            advance = measure.scaled(progress, sum(instance.n for instance in instances))
            branches = branches_of([algorithm], instances, sized_for=similar, times=sampling.times)
            if start == 0:
                check_shortlists(branches)
            opts = [solved[index][1].value for index in indices]
            yield from zip(indices, measure.sample(branches, opts, own, advance), strict=True)


def _sampled_alike(
    algorithm: Algorithm, instances: list[Instance], sampling: measure.Sampling
) -> Iterator[tuple[measure.Sampling, list[int]]]:
    """Groups of indices, in which each instance gets the orders that it would get alone."""
    for group in groups_of(algorithm, instances):
        alike = defaultdict(list)
        for index in group:
            n = instances[index].n
            round_size = None if sampling.precision is None else measure.precision_round(n)
            alike[_for_length(sampling, n), round_size].append(index)
        yield from ((own, indices) for (own, _), indices in alike.items())


def _with_own_order(
    result: Result, algorithm: Algorithm, instance: Instance, tally: measure.Tally, times: Times
) -> Result:
    taken, _, value = replay(algorithm, instance, seed=result.seed, times=times)
    (low, high), rounding = tally.usual_range, 1e-9 * result.opt
    return replace(
        result,
        own_order_taken=taken,
        own_order_share=min(value / result.opt, 1.0) if result.opt else 1.0,
        own_order_unusual=None if result.exact else not low - rounding <= value <= high + rounding,
    )
