"""Search for the instance on which an algorithm does worst."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.data.instance import Instance
from kspjax.engine.arrivals.clock import Timing
from kspjax.engine.runtime.backends import Backend
from kspjax.engine.runtime.hardware import Choice, on_chosen_device
from kspjax.evaluation.scoring import Times, evaluate
from kspjax.instances.bounds import Bounds, Ends
from kspjax.instances.designs import Design, lengthened
from kspjax.results import Result, ratio_of
from kspjax.search.hard_instances.candidates import Judge
from kspjax.search.hard_instances.evolution import HEAT, Evolution, race
from kspjax.search.hard_instances.terms import Terms, terms_for
from kspjax.search.objective import seeds_for
from kspjax.search.step_log import History, Log
from kspjax.support.limits import MAX_ORDERS, checked_seed, whole_number
from kspjax.support.options import check_callback, check_switches
from kspjax.support.progress import progress_bar

_SHORT, _MIDDLE = 64, 200  # lengths on the way to n. Most hard instances have few items that count
_FINALISTS = 8


@dataclass(frozen=True)
class Worst:
    """The hardest instance found.

    `result.ratio` is an estimate, which may lie above the worst case. Only `result.ratio_low`, the
    low end of its 95% interval, is a lower bound on the worst case at this n.
    """

    instance: Instance
    result: Result  # on fresh orders
    runners_up: list[Instance] = field(repr=False)  # the other finalists
    history: list[dict[str, float]] = field(repr=False)


@on_chosen_device
def find_worst(
    algorithm: Algorithm,
    *,
    n: int = 200,
    k: int = 3,
    restarts: int = 4,
    generations: int = 50,
    population: int = 48,
    search_orders: int = 1024,
    orders: int | None = 1_000_000,
    library: bool = True,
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
) -> Worst:
    """Evolve short instances, carry the hardest up to n, and confirm the winner on fresh orders.

    Args:
        k: the number of picks, for a k-secretary rule. Left at 3, it is 1 for a rule that is made
            for one pick. Any other rule faces unequal weights, and refuses another k.
        restarts: independent searches, whose finalists are polished together.
        generations, population: of each search.
        search_orders: for a candidate that does well on a quarter of them.
        orders: for the confirmation. None is a million, and fewer above n = 500.
        library: start from `instances.hard` too, and not from random instances alone.
        budgets: how many weights an item has, against as many capacities.
        max_error: the most that the feature "prediction" may be off, as a part of the value.
        value_range, weight_range, density_range: (low, high) for every item. With any of them the
            capacity is 1, so a weight is a part of it. A density is the value over that weight.
        times, hide_n: as for `evaluate`.

    Returns:
        The instance and its result, whose `ratio_low` is a lower bound on the worst case at n.
    """
    check_switches(library=library, progress=progress)
    check_callback("on_step", on_step)
    algorithm, seed = as_algorithm(algorithm), checked_seed(seed)
    bounds = Bounds.checked(value_range, weight_range, density_range)
    terms = terms_for(algorithm, n, k, budgets, max_error, Timing.checked(times, hide_n), bounds)
    orders = confirming_orders(orders, terms.n)
    effort = Effort.checked(restarts, generations, population, search_orders)
    with progress_bar(effort.steps(terms), progress, "searching") as bar:
        search = Search(algorithm, effort, seeds_for(seed, 1), History(bar, on_step))
        ranked = search.run(terms, terms.library() if library else [])
    return search.confirmed(terms, ranked, orders, seed, progress)


def confirming_orders(orders: int | None, n: int) -> int:
    if orders is None:
        return min(1_000_000, 5 * 10**8 // n)
    return whole_number("orders", orders, 2, MAX_ORDERS)


@dataclass(frozen=True)
class Effort:
    restarts: int
    generations: int
    population: int = 48
    orders: int = 1024

    @classmethod
    def checked(
        cls, restarts: int, generations: int, population: int = 48, orders: int = 1024
    ) -> "Effort":
        return cls(
            whole_number("restarts", restarts, 1),
            whole_number("generations", generations, 1),
            whole_number("population", population, 4, 4096),
            whole_number("search_orders", orders, 1, 10**7),
        )

    def later_generations(self, n: int) -> int:
        """Of each stage after the restarts."""
        return math.ceil(self.generations / 4 * min(_MIDDLE / n, 1))

    def steps(self, terms: Terms) -> int:
        return self.restarts * self.generations + sum(map(self.later_generations, _lengths(terms)))


def _lengths(terms: Terms) -> list[int]:
    shortest = 4 * (terms.k or 0)
    return [*(n for n in (_SHORT, _MIDDLE) if shortest <= n < terms.n / 1.5), terms.n]


@dataclass
class Search:
    algorithm: Algorithm
    effort: Effort
    seeds: Iterator[int]
    history: History = field(default_factory=History)

    def run(self, terms: Terms, known: Sequence[Design]) -> list[Design]:
        """The finalists, from the hardest down. The first restart begins with the `known`."""
        sizes = max(self.effort.orders // HEAT, 1), self.effort.orders
        short, *longer = (
            Judge(self.algorithm, terms._replace(n=n), sizes) for n in _lengths(terms)
        )
        finalists = []
        for restart in range(self.effort.restarts):
            finalists += self._explored(short, () if restart else known, restart)
        ranked, shorter = self._polished(short, finalists), short
        for judge in longer:
            ranked, shorter = self._carried_up(judge, ranked, shorter.terms.n, known), judge
        return ranked[:_FINALISTS]

    def confirmed(
        self, terms: Terms, ranked: Sequence[Design], orders: int, seed: int, progress: bool
    ) -> Worst:
        worst, *others = (terms.instance(design, "worst") for design in ranked)
        (result,) = evaluate(
            self.algorithm,
            worst,
            orders=orders,
            seed=seed,
            progress=progress,
            **terms.timing._asdict(),
        )
        return Worst(worst, result, others, self.history.steps)

    def _explored(self, judge: Judge, known: Sequence[Design], restart: int) -> list[Design]:
        evolution = Evolution(judge, self.effort.population, self.effort.orders, self.seeds)
        starts = [*known, *(evolution.breeder.design() for _ in range(3 * self.effort.population))]
        return self._evolved(evolution, starts, self.effort.generations, restart)

    def _polished(self, judge: Judge, finalists: list[Design]) -> list[Design]:
        """More orders tell smaller gains from luck."""
        orders = 4 * self.effort.orders
        starts = race(judge, finalists, [(len(finalists), orders)], self.seeds)
        evolution = Evolution(judge, self.effort.population, orders, self.seeds, _FINALISTS)
        generations = self.effort.later_generations(judge.terms.n)
        polished = self._evolved(evolution, starts, generations, self.effort.restarts)
        return self._raced(judge, polished, starts[:1])

    def _carried_up(
        self, judge: Judge, ranked: list[Design], shorter: int, known: Sequence[Design]
    ) -> list[Design]:
        n = judge.terms.n
        ways = [lengthened(design, shorter, n) for design in ranked[:_FINALISTS]]
        starts = [*(design for own in ways for design in own), *known]
        evolution = Evolution(judge, self.effort.population, self.effort.orders, self.seeds)
        generations = self.effort.later_generations(n)
        evolved = self._evolved(evolution, starts, generations, self.effort.restarts)
        return self._raced(judge, evolved, ways[0])

    def _evolved(
        self, evolution: Evolution, starts: list[Design], generations: int, restart: int
    ) -> list[Design]:
        for generation, share in enumerate(evolution.run(starts, generations)):
            place = {"restart": restart, "generation": generation, "n": evolution.judge.terms.n}
            self.history.log({"ratio": min(ratio_of(share), 1e9), **place})
        return evolution.finalists(_FINALISTS)

    def _raced(self, judge: Judge, designs: list[Design], earlier: list[Design]) -> list[Design]:
        """The best of the `earlier` leaders is in the last round, whatever its luck before."""
        orders = self.effort.orders * (4 if judge.terms.n <= 10 * _MIDDLE else 2)
        champion = race(judge, earlier, [(len(earlier), orders)], self.seeds)[:1]
        return race(judge, designs, [(len(designs), orders), (3, 8 * orders)], self.seeds, champion)
