"""Tune against a growing pool of the worst instances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.runtime.backends import Backend
from kspjax.engine.runtime.hardware import Choice, on_chosen_device
from kspjax.errors import InputError
from kspjax.evaluation.pairings import as_instances
from kspjax.evaluation.scoring import Times
from kspjax.instances import library
from kspjax.instances.bounds import Bounds, Ends
from kspjax.results import ratio_of
from kspjax.search.adversary import confirming_orders
from kspjax.search.gradient import GradientOptimizer
from kspjax.search.hard_instances.small_n import SMALL_N, small_sizes, with_small_n
from kspjax.search.hard_instances.stages import Effort, Search
from kspjax.search.hard_instances.terms import Terms, terms_for
from kspjax.search.hard_instances.worst import Worst, confirmed
from kspjax.search.minimum_share import MinimumShare
from kspjax.search.objective import Objective, seeds_for
from kspjax.search.space import Space, checked_names, flattened
from kspjax.search.step_log import History, Log
from kspjax.support.limits import checked_seed, whole_number
from kspjax.support.options import check_callback, check_switches
from kspjax.support.progress import progress_bar

_POOL_KEPT = 24  # the hardest of the pool are tuned against; all are scored again each round
_FINAL_ORDERS = 8192  # that choose between the rounds


@dataclass(frozen=True)
class Minimax:
    """What `minimax` returns: a rule tuned for its worst case, and the hardest instance for it.

    Attributes:
        algorithm: the rule with the best parameters, among those given and those of each round. Its
            name ends in "_minimax".
        worst: what a last adversary found against that rule, with new seeds and twice the restarts
            and generations. Its ratio is a measurement, and no guarantee.
        pool: the hard instances: those of `instances.hard`, and the finds of each round.
        history: a record for each round, with its "step", the worst "ratio" on the pool, and the
            parameters with which the round began. A last record has the last adversary's ratio.
        ordinary_share: the tuned rule's mean share of the ordinary instances, on fresh orders. It
            is None if there was no `floor`.
    """

    algorithm: Algorithm
    worst: Worst
    pool: list[Instance] = field(repr=False)
    history: list[dict[str, float]] = field(repr=False)
    ordinary_share: float | None = None


@on_chosen_device
def minimax(
    algorithm: Algorithm,
    ordinary: Sequence[Instance] | None = None,
    *,
    rounds: int = 8,
    n: int = 200,
    small_n: int = SMALL_N,
    k: int = 3,
    parameters: Sequence[str] | None = None,
    steps: int = 40,
    restarts: int = 4,
    generations: int = 25,
    orders: int | None = 1_000_000,
    floor: float | None = None,
    budgets: int = 1,
    max_error: float | None = None,
    value_range: Ends = None,
    weight_range: Ends = None,
    density_range: Ends = None,
    times: Times = "uniform",
    hide_n: bool = False,
    seed: int = 0,
    device: Choice | None = None,
    backend: Backend | None = None,
    progress: bool = True,
    on_step: Log | None = None,
) -> Minimax:
    """Tune a rule for its worst case, by alternating the adversary with tuning.

    A pool of hard instances starts as `instances.hard`. Each round searches for instances that are
    hard for the present parameters, as `find_worst` does, and adds them to the pool. It then tunes
    the parameters for the lowest share in the pool, as `tune` does.

    Args:
        algorithm: the rule to tune, starting from its present parameters.
        ordinary: the instances on which `floor` is kept, by default those of `instances.ordinary`.
            They are refused without a floor.
        rounds: how many times the adversary and the tuning alternate.
        n: the number of items in the hard instances.
        small_n: the last adversary also searches each n below `n`, up to this one. The tuning is
            for n alone.
        k: the number of picks, for a k-secretary rule, as for `find_worst`.
        parameters: the names of the parameters to tune. By default, all that the rule declares.
        steps: the steps of tuning in each round.
        restarts: the adversary's independent searches in each round.
        generations: the rounds of breeding in each of those searches.
        orders: the fresh orders on which the last adversary's winner is confirmed. None is a
            million, and fewer above n = 500.
        floor: the least mean share that the rule must keep on the `ordinary` instances.
        budgets: how many weights an item has, against as many equal capacities.
        max_error: for a rule that reads the feature "prediction", the most that a prediction may be
            off, as a part of the item's value.
        value_range: `(low, high)`, within which every item's value must lie. Both ends are
            included, and the high end may be infinite.
        weight_range: `(low, high)` for every item's weight. With any of the three ranges the
            capacity is 1, so a weight is a part of the capacity.
        density_range: `(low, high)` for every item's density, which is its value divided by its
            weight as a part of the capacity.
        times: the arrival times for a rule that reads `item.elapsed`: "uniform" draws them at
            random, and "even" spaces them evenly.
        hide_n: whether to withhold the number of items, so that a rule that uses n raises an error.
        seed: selects the searches' random choices and all orders.
        device: "cpu", "gpu" or "auto", as for `evaluate`.
        backend: "native", "xla" or "auto", as for `evaluate`.
        progress: whether to show a progress bar on a terminal when the work takes long.
        on_step: a function that is called with each record of `Minimax.history` as it is made.

    Returns:
        A `Minimax` with the best rule of the rounds, and the hardest instance that a last adversary
        finds for it.

    Raises:
        InputError: if the rule has no parameters to tune, or no round reaches the `floor`.
    """
    check_switches(progress=progress)
    check_callback("on_step", on_step)
    current, seeds = as_algorithm(algorithm), seeds_for(checked_seed(seed), 2)
    rounds, steps = whole_number("rounds", rounds, 1), whole_number("steps", steps, 1)
    name, timing = f"{current.definition().name}_minimax", Timing.checked(times, hide_n)
    bounds = Bounds.checked(value_range, weight_range, density_range)
    terms = terms_for(current, n, k, budgets, max_error, timing, bounds)
    effort, orders = Effort.checked(restarts, generations), confirming_orders(orders, terms.n)
    sizes = small_sizes(small_n, terms)
    # Tuning against the first few finds alone would give up on every other kind of instance.
    pool = {design: terms.instance(design) for design in terms.library()}
    names = checked_names(parameters)
    Space.of(current, list(pool.values()), names)  # refuses a wrong name before any work
    least, tried = _minimum_share(floor, ordinary, terms, next(seeds)), [current]

    def attack(algorithm: Algorithm) -> Objective:
        finds = Search(algorithm, effort, seeds).run(terms, list(pool))
        pool.update({design: terms.instance(design) for design in finds})
        return Objective(list(pool.values()), "worst", timing)

    with progress_bar(rounds + 1, progress, "minimax") as bar:
        history = History(bar, on_step)
        for _ in range(rounds):
            on_pool = attack(current)
            shares = on_pool.shares([current], 1024, next(seeds))[:, 0]
            hardest = _only(on_pool, shares.argsort()[:_POOL_KEPT])
            space = Space.of(current, hardest.sources, names)
            ratio = min(ratio_of(float(shares.min())), 1e9)
            history.log({"ratio": ratio, **flattened(space.values(space.start()))})
            if least is None:
                current = GradientOptimizer(hardest, steps, 16, 512, seeds).search(space, starts=0)
            else:
                current = least.search(space, hardest, steps, seeds)
            tried.append(current)
        on_pool = attack(current)  # or the last round would win for being untested
        current = replace(_best(tried, on_pool, least, seeds), name=name)
        last = Effort(2 * effort.restarts, 2 * effort.generations)
        search = Search(current, last, seeds)
        ranked = search.run(terms, list(pool))
        (worst,) = confirmed(current, [terms.instances(ranked, "worst")], timing, orders, seed)
        worst = replace(worst, history=search.history.steps)
        find = Search(current, last.for_small_n(), seeds).run
        worst = with_small_n(worst, current, sizes, find, [*pool, *ranked], seeds)
        history.log({"ratio": worst.result.ratio})
    kept = None if least is None else float(least.shares([current], _FINAL_ORDERS, seed)[0])
    return Minimax(current, worst, list(pool.values()), history.steps, kept)


def _minimum_share(
    floor: float | None, ordinary: Sequence[Instance] | None, terms: Terms, seed: int
) -> MinimumShare | None:
    if floor is None:
        if ordinary is not None:
            raise InputError("ordinary instances count only with a floor, such as floor=0.8")
        return None
    if ordinary is None and (terms.k or terms.features or terms.budgets > 1):
        raise InputError(
            "the usual ordinary instances have unequal weights, one budget and no features; give "
            "the floor instances that suit this rule"
        )
    instances = library.ordinary() if ordinary is None else as_instances(ordinary)
    for instance in instances:
        instance.refuse_actual_weights("minimax tunes a rule for items whose weights are known")
    return MinimumShare.checked(floor, Objective(instances, timing=terms.timing), seed)


def _best(
    tried: list[Algorithm], pool: Objective, floor: MinimumShare | None, seeds: Iterator[int]
) -> Algorithm:
    if floor is not None:
        tried = floor.keepers(tried)
        floor.check_is_kept(tried[0], "round")
    rough = pool.shares(tried, _FINAL_ORDERS // 8, next(seeds))
    hardest = _only(pool, np.unique(rough.argsort(axis=0)[: _POOL_KEPT // 3]))
    return tried[hardest.shares(tried, _FINAL_ORDERS, next(seeds)).min(axis=0).argmax()]


def _only(pool: Objective, indices: np.ndarray) -> Objective:
    return replace(pool, sources=[pool.sources[index] for index in indices])
