"""`evaluate`: score rules against the offline optimum, over random orders."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from kspjax.checks.promises import check_shortlists
from kspjax.core.algorithm import Algorithm
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.batches import batches_of
from kspjax.engine.branch import Branch, branches_of
from kspjax.engine.runtime.backends import Backend
from kspjax.engine.runtime.hardware import Choice, on_chosen_device
from kspjax.errors import InputError
from kspjax.evaluation.enumeration import enumerated
from kspjax.evaluation.own_order import replay
from kspjax.evaluation.pairings import Pairings, as_sources, pair
from kspjax.evaluation.rounds import (
    Progress,
    Sampling,
    rounds_on_draws,
    rounds_on_instances,
    scaled,
)
from kspjax.evaluation.summary import summarise
from kspjax.evaluation.tally import Tally, add_up
from kspjax.instances.distributions import Distribution, Sources, distributions_in, examples_of
from kspjax.offline import Optimum, many
from kspjax.offline.remembered import optimum_of
from kspjax.results import Result, Results
from kspjax.support.limits import (
    MAX_ORDER_VALUES,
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
Scored = Iterator[tuple[int, int, Tally]]  # with the places of its source and of its algorithm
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
    order_values: bool = False,
    shuffle: Literal["composed", "independent"] = "composed",
    times: Times = "uniform",
    hide_n: bool = False,
    time_limit: float = 10.0,
    chunk_size: int | None = None,
    device: Choice | None = None,
    backend: Backend | None = None,
    progress: bool = True,
    on_result: Callable[[Result], Any] | None = None,
) -> Results:
    """Measure what share of the optimum each rule earns when the items arrive in random order.

    Each rule runs on many random orders of each instance. Its mean value is divided by OPT, the
    value of the best packing in hindsight, to give its share, with a 95% interval. All rules see
    the same orders, so `Result.minus` can compare two of them closely.

    Args:
        algorithms: a rule, such as `kspjax.algorithms.virtual()`, or a list of rules. None stands
            for every built-in rule that applies.
        instances: an `Instance`, a `Distribution`, or a list of either kind. A distribution draws a
            fresh instance for each order, and gives each rule one result over all the draws.
        orders: how many random orders to run. By default 10,000, and fewer where n is above 10,000
            or a matroid is large. "all" gives the exact expectation over every order and every fall
            of the coins, for n up to 10.
        precision: in place of `orders`, keep running orders until the share's interval is at most
            this wide, from end to end. It must be at least 2e-5.
        seed: selects the orders and the rules' coins. An exact result is the same for every seed.
        rivals: whether to add every built-in rule that applies.
        own_order: whether to also run each rule once on the items as they are listed, which gives
            `Result.own_order_share`.
        item_probabilities: whether to count how often each item is taken. A distribution has no
            such count.
        order_values: whether to keep the value of each order in `Result.order_values`. For a
            mixture it is the mean over the branches. `random_orders` gives the orders themselves.
        shuffle: how orders are made. "composed" builds them from a few shared permutations, so that
            each order is uniform and any two are independent. "independent" shuffles afresh for
            each order, which is slower, and goes with neither `orders="all"` nor a distribution.
        times: the arrival times for a rule that reads `item.elapsed`: "uniform" draws them at
            random, and "even" spaces them evenly.
        hide_n: whether to withhold the number of items. A rule that uses n then raises an error,
            and such a rival is left out.
        time_limit: the seconds allowed for each instance's optimum. After that OPT is only known to
            lie in a bracket, which widens the share's interval. For a distribution it is roughly
            the time for all the optima, and the fractional bound is used if they would take longer.
        chunk_size: the most orders in one compiled call. It changes no result.
        device: "cpu", "gpu" or "auto", which is the default. "auto" uses the GPUs if there are any
            and there are enough orders.
        backend: "native" for machine code on the CPU, "xla" or "auto", which is the default. "auto"
            uses native code on a CPU, unless the rule does something that the code generator does
            not know.
        progress: whether to show a progress bar on a terminal when the work takes long.
        on_result: a function that is called with each `Result` as soon as it is known.

    Returns:
        `Results`, a tuple that prints as a table. It has a `Result` for each instance and rule,
        ordered by instance and then by rule.

    Raises:
        InputError: if a rule that you named cannot run on an instance, as a k-secretary rule cannot
            on unequal weights, or if the options do not go together.

    Examples:
        The exact probability that `virtual` picks the best of seven items:

        >>> import kspjax
        >>> best_of_seven = kspjax.instances.top_k(7, k=1)
        >>> (result,) = kspjax.evaluate(kspjax.algorithms.virtual(), best_of_seven, orders="all")
        >>> round(result.share, 4), round(result.ratio, 2)
        (0.4143, 2.41)

        Two rules on the same 1,000 random orders, and whether the first is clearly better:

        >>> rules = [kspjax.algorithms.virtual(), kspjax.algorithms.greedy()]
        >>> virtual, greedy = kspjax.evaluate(rules, best_of_seven, orders=1000)
        >>> print(virtual.minus(greedy).low > 0)
        True
    """
    check_switches(
        rivals=rivals,
        own_order=own_order,
        item_probabilities=item_probabilities,
        order_values=order_values,
        progress=progress,
    )
    check_callback("on_result", on_result)
    time_limit, sources = checked_time_limit(time_limit), as_sources(instances)
    exact = isinstance(orders, str) and orders == "all"
    sampling = Sampling(
        orders=_order_count(orders, precision, MAX_ORDER_VALUES if order_values else MAX_ORDERS),
        seed=checked_seed(seed),
        precision=precision,
        shuffle=str(one_of("shuffle", shuffle, "composed", "independent")),
        timing=Timing.checked(times, hide_n),
        chunk_size=None if chunk_size is None else whole_number("chunk_size", chunk_size, 1),
        item_probabilities=item_probabilities,
        order_values=order_values,
    )
    distributions, defaults = distributions_in(sources), defaults_of(evaluate)
    if distributions and (exact or own_order):
        raise InputError(
            "a distribution has no list of all orders and no order of its own; to keep the order "
            "that its sampler gives, use Distribution(..., fixed_order=True)"
        )
    if exact:
        reason = "orders=all lists every order, with every way that its coins can fall"
        refuse_idle(defaults, reason, shuffle=shuffle, order_values=order_values)
    if distributions:
        refuse_idle(defaults, "a distribution draws new items for each order", shuffle=shuffle)
    pairings = pair(algorithms, rivals, sources, exact, sampling.timing)
    if distributions:
        scored = _on_distributions(pairings, distributions, sampling, time_limit, progress)
    else:
        scored = _on_instances(
            pairings, examples_of(sources), sampling, exact, time_limit, progress
        )
    found: dict[tuple[int, int], Result] = {}
    for index, position, tally in scored:
        algorithm, source = pairings.runs[position][0], sources[index]
        result = summarise(algorithm, source, tally, sampling)
        if exact and not tally.is_exact:
            result.notes.append(f"{algorithm.name} {_TOO_MANY_TIES}")
        result.notes.extend(pairings.notes[index])
        if not item_probabilities:  # some runs count them regardless
            result = replace(result, item_probabilities=None, rank_probabilities=[])
        if own_order and isinstance(source, Instance):
            result = _with_own_order(result, algorithm, source, tally, times)
        found[index, position] = result
        if on_result is not None:
            on_result(result)
    return Results(found[key] for key in sorted(found))


def _order_count(orders: Any, precision: Any, most: int) -> int | None:
    """None unless the user gave a number."""
    if precision is not None:
        if orders is not None:
            raise InputError("give orders or precision, not both")
        if not (isinstance(precision, int | float) and MIN_PRECISION <= precision < 1):
            raise InputError(f"precision must lie in [{MIN_PRECISION:g}, 1), not {precision!r}")
        return None
    return None if orders in (None, "all") else whole_number("orders", orders, 1, most)


def _on_instances(
    pairings: Pairings,
    instances: list[Instance],
    sampling: Sampling,
    exact: bool,
    time_limit: float,
    progress: bool,
) -> Scored:
    optima = []
    with progress_bar(len(instances), progress, "optima") as bar:
        for instance in instances:
            optima.append(optimum_of(instance, time_limit))
            bar.update()
    work = sum(instances[index].n for _, indices in pairings.runs for index in indices)
    with progress_bar(work, progress) as bar:
        for position, (algorithm, indices) in enumerate(pairings.runs):
            bar.set_description(algorithm.name, refresh=False)
            left = {index: (instances[index], optima[index]) for index in indices}
            for index in indices if exact else ():
                advance = scaled(bar.update, instances[index].n)
                if tally := enumerated(algorithm, *left[index], sampling, advance):
                    del left[index]
                    yield index, position, tally
            own = sampling._replace(orders=_ORDERS_FOR_ALL) if exact else sampling
            for index, tally in _sampled(algorithm, left, own, bar.update):
                yield index, position, tally


def _sampled(
    algorithm: Algorithm,
    solved: dict[int, tuple[Instance, Optimum]],
    sampling: Sampling,
    progress: Progress,
) -> Iterator[tuple[int, Tally]]:
    """A few instances at a time, which bounds the memory. Each gets the orders it would alone."""
    indices, alike = list(solved), defaultdict(list)
    batches = batches_of(algorithm, [instance for instance, _ in solved.values()], sampling.timing)
    for number, batch in enumerate(batches):
        for index in (indices[place] for place in batch):
            instance, _ = solved[index]
            # A matroid may take ten times as long before it gets fewer orders.
            length = instance.n * max(instance.arrival_cost // 10, 1)
            alike[number, sampling.for_length(length)].append(index)
    for (_, own), group in alike.items():
        similar = [solved[index][0] for index in group]
        # The use of each budget, and the least probability, follow from the counts.
        if len(similar[0].budgets) > 1 or similar[0].matroid is not None:
            own = own._replace(item_probabilities=True)
        size = math.ceil(len(group) / math.ceil(len(group) / np.clip(2**20 // similar[0].n, 1, 32)))
        for start in range(0, len(group), size):
            part, instances = group[start : start + size], similar[start : start + size]
            branches = branches_of([algorithm], instances, own.timing, sized_for=similar)
            if start == 0:
                check_shortlists(branches)
            tallies = [Tally(branches, at, solved[index][1]) for at, index in enumerate(part)]
            advance = scaled(progress, sum(instance.n for instance in instances))
            add_up(rounds_on_instances(branches, own, advance), tallies, own)
            yield from zip(part, tallies, strict=True)


def _on_distributions(
    pairings: Pairings,
    distributions: list[Distribution],
    sampling: Sampling,
    time_limit: float,
    progress: bool,
) -> Scored:
    """All algorithms run together, so that each draw and its optimum are made once."""
    with progress_bar(len(distributions), progress) as bar:
        for index, distribution in enumerate(distributions):
            own = sampling.for_length(distribution.n)._replace(item_probabilities=True)
            branches: list[Branch] = []
            tallies: dict[int, Tally] = {}
            for position, (algorithm, indices) in enumerate(pairings.runs):
                if index in indices:
                    more = branches_of([algorithm], [distribution], own.timing)
                    tallies[position] = Tally(more, 0, distribution, first=len(branches))
                    branches += more
            planned = own.orders or max(own.round_size, (own.precision or 1) ** -2)
            exact_optima = many.are_cheap(distribution.trial(), planned, time_limit)
            rounds = rounds_on_draws(branches, distribution, own, bar.update, exact_optima)
            add_up(rounds, list(tallies.values()), own)
            yield from ((index, position, tally) for position, tally in tallies.items())


def _with_own_order(
    result: Result, algorithm: Algorithm, instance: Instance, tally: Tally, times: Times
) -> Result:
    taken, _, value = replay(algorithm, instance, seed=result.seed, times=times)
    (low, high), rounding = tally.usual_range, 1e-9 * result.opt
    return replace(
        result,
        own_order_taken=taken,
        own_order_share=min(value / result.opt, 1.0) if result.opt else 1.0,
        own_order_unusual=None if result.exact else not low - rounding <= value <= high + rounding,
    )
