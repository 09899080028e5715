"""Search for the instance on which an algorithm does worst."""

from dataclasses import replace

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.runtime.backends import Backend
from kspjax.engine.runtime.hardware import Choice, on_chosen_device
from kspjax.evaluation.scoring import Times
from kspjax.instances.bounds import Bounds, Ends
from kspjax.search.hard_instances.small_n import SMALL_N, small_sizes, with_small_n
from kspjax.search.hard_instances.stages import Effort, Search
from kspjax.search.hard_instances.terms import terms_for, terms_keeping
from kspjax.search.hard_instances.worst import Worst, confirmed
from kspjax.search.objective import seeds_for
from kspjax.search.step_log import History, Log
from kspjax.support.limits import MAX_ORDERS, checked_seed, whole_number
from kspjax.support.options import check_callback, check_switches, defaults_of, refuse_idle
from kspjax.support.progress import progress_bar


@on_chosen_device
def find_worst(
    algorithm: Algorithm,
    instance: Instance | None = None,
    *,
    n: int = 200,
    small_n: int = SMALL_N,
    k: int = 3,
    restarts: int = 4,
    generations: int = 50,
    population: int = 48,
    search_orders: int = 1024,
    orders: int | None = 1_000_000,
    library: bool = True,
    budgets: int = 1,
    fractional: bool = False,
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
) -> Worst:
    """Search for the instance on which a rule earns its lowest share of the optimum.

    The search, called the adversary, evolves short instances, lengthens the hardest of them to n
    items, and confirms the winner on fresh orders. It then searches the small n briefly, since a
    rule's sampling phase may round to nothing there.

    The ratio found is an estimate, and worse instances may exist. Only `result.ratio_low` is a
    lower bound on the rule's worst case at that n. `docs/how-to/search.md` has the method.

    Args:
        algorithm: the rule to attack.
        instance: if given, only its values are searched, and its matroid or its weights and
            capacities are kept. `n`, `small_n`, `k`, `budgets`, `fractional`, `max_error` and the
            ranges must then be left out.
        n: the number of items in the instance that is sought.
        small_n: each n below `n`, up to this one, gets a short search too. 0 searches at n alone.
        k: the number of picks, for a k-secretary rule. Left at 3, it is 1 for a rule that is made
            for one pick. Any other rule faces unequal weights, and refuses another k.
        restarts: the number of independent searches, whose finalists are then improved together.
        generations: the rounds of breeding in each search.
        population: the number of candidate instances in each generation.
        search_orders: the orders on which a candidate is scored. It first runs a quarter of them,
            and runs them all only if it looks hard.
        orders: the fresh orders on which the winner is confirmed. None is a million, and fewer
            above n = 500.
        library: whether to start from `instances.hard`, or from the given instance's own values, as
            well as from random candidates.
        fractional: whether to breed fractional items. A rule that needs them gets them anyway.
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
        seed: selects the search's random choices and all orders.
        device: "cpu", "gpu" or "auto", as for `evaluate`.
        backend: "native", "xla" or "auto", as for `evaluate`.
        progress: whether to show a progress bar on a terminal when the work takes long.
        on_step: a function that is called with each record of `Worst.history` as it is made.

    Returns:
        A `Worst` with the hardest instance found at n, and the rule's result on it. Its `overall`
        is the hardest over every n that was searched.

    Examples:
        `greedy` takes whatever fits, so even a tiny search finds a trap for it:

        >>> import kspjax
        >>> effort = {"restarts": 1, "generations": 1, "population": 4, "search_orders": 64}
        >>> rule = kspjax.algorithms.greedy()
        >>> worst = kspjax.find_worst(rule, n=8, small_n=0, orders=1000, **effort)
        >>> print(worst.instance.n, worst.result.ratio_low > 4)
        8 True
    """
    check_switches(library=library, fractional=fractional, progress=progress)
    check_callback("on_step", on_step)
    algorithm, seed = as_algorithm(algorithm), checked_seed(seed)
    bounds = Bounds.checked(value_range, weight_range, density_range)
    timing = Timing.checked(times, hide_n)
    if instance is None:
        terms = terms_for(algorithm, n, k, budgets, max_error, timing, bounds, fractional)
        sizes = small_sizes(small_n, terms)
    else:
        refuse_idle(
            defaults_of(find_worst),
            "only the values of the instance are searched",
            n=n,
            small_n=small_n or SMALL_N,  # 0 asks for what happens anyway
            k=k,
            budgets=budgets,
            fractional=fractional,
            max_error=max_error,
            value_range=value_range,
            weight_range=weight_range,
            density_range=density_range,
        )
        terms, sizes = terms_keeping(algorithm, instance, timing), []
    orders = confirming_orders(orders, terms.n)
    effort = Effort.checked(restarts, generations, population, search_orders)
    seeds, known = seeds_for(seed, 1), terms.library() if library else []
    with progress_bar(effort.steps(terms), progress, "searching") as bar:
        history = History(bar, on_step)
        ranked = Search(algorithm, effort, seeds, history).run(terms, known)
    finalists = terms.instances(ranked, "worst")
    (worst,) = confirmed(algorithm, [finalists], terms.timing, orders, seed, progress)
    worst = replace(worst, history=history.steps)
    find = Search(algorithm, effort.for_small_n(), seeds).run
    return with_small_n(worst, algorithm, sizes, find, [*known, *ranked], seeds, progress)


def confirming_orders(orders: int | None, n: int) -> int:
    if orders is None:
        return min(1_000_000, 5 * 10**8 // n)
    return whole_number("orders", orders, 2, MAX_ORDERS)
