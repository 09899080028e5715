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
    algorithm: Algorithm
    worst: Worst  # from a last adversary with new seeds and twice the restarts and generations
    pool: list[Instance] = field(repr=False)
    history: list[dict[str, float]] = field(repr=False)
    ordinary_share: float | None = None  # on fresh orders, if there was a floor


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
    """Each round adds the adversary's finds to the pool, and tunes the pool's worst share.

    Args:
        small_n: the last adversary searches each n up to this one too. The tuning is for n alone.
        floor: the least mean share to keep on the `ordinary` instances, by default those of
            `instances.ordinary`. The other arguments are those of `find_worst` and `tune`.

    Returns:
        The best algorithm of the rounds, with the worst instance that a last adversary finds.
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
