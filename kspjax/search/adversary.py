"""Search for the instance on which an algorithm does worst."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.evaluation.scoring import evaluate
from kspjax.instances.instance import Instance
from kspjax.results import Result, ratio_of
from kspjax.search import scores
from kspjax.search.designs import Breeder, Design, build
from kspjax.search.history import History
from kspjax.support.limits import MAX_ORDERS, checked_seed, whole_number
from kspjax.support.progress import progress_bar

MAX_N = 100_000
_RACE_FACTOR = 32  # how many more orders tell the finalists apart


@dataclass(frozen=True)
class Worst:
    instance: Instance
    result: Result  # on fresh orders; `ratio_low` bounds the worst case at this n from below
    runners_up: list[Instance] = field(repr=False)  # the winners of the other restarts
    history: list[dict[str, float]] = field(repr=False)


def find_worst(
    algorithm: Algorithm,
    *,
    n: int = 200,
    k: int = 3,
    restarts: int = 4,
    generations: int = 50,
    population: int = 48,
    search_orders: int = 1024,
    orders: int = 1_000_000,
    seed: int = 0,
    progress: bool = True,
    on_step: scores.Log | None = None,
) -> Worst:
    """Evolve instances from random starts, and confirm the winner on fresh orders.

    Args:
        k: the number of picks, for a k-secretary rule; others get unequal weights.
        restarts: independent searches, whose winners race at the end.
        generations, population: of each search. A population is scored as one batch.
        search_orders: for each candidate in each generation.
        orders: for the confirmation.
    """
    algorithm, seed = as_algorithm(algorithm), checked_seed(seed)
    n, orders = whole_number("n", n, 2, MAX_N), whole_number("orders", orders, 2, MAX_ORDERS)
    restarts = whole_number("restarts", restarts, 1)
    generations = whole_number("generations", generations, 1)
    with progress_bar(restarts * generations, progress, "searching") as bar:
        search = _Evolution(
            algorithm,
            n,
            whole_number("k", k, 1, n) if algorithm.definition.equal_weights else None,
            whole_number("population", population, 4, 4096),
            whole_number("search_orders", search_orders, 1, 10**7),
            scores.seeds(seed, 1),
            History(bar, on_step),
        )
        winners = [search.run(generations, restart) for restart in range(restarts)]
        ranked = search.race(winners)
    worst, *others = (build(design, n, search.k, "worst") for design in ranked)
    (result,) = evaluate(algorithm, worst, orders=orders, seed=seed, progress=progress)
    return Worst(worst, result, others, search.history.steps)


@dataclass
class _Evolution:
    algorithm: Algorithm
    n: int
    k: int | None
    population: int
    orders: int
    seeds: Iterator[int]
    history: History

    def run(self, generations: int, restart: int) -> Design:
        breeder = Breeder(self.n, next(self.seeds))
        designs = [breeder.design() for _ in range(4 * self.population)]
        for generation in range(generations):
            # Survivors are scored again on new orders, so that luck does not keep one alive.
            shares = self._shares(designs, self.orders)
            survivors = [designs[i] for i in np.argsort(shares)[: self.population // 4]]
            # The last leader's new score is unbiased, where the best of this round is lucky.
            ratio = min(ratio_of(float(shares[0])), 1e9)
            self.history.log({"ratio": ratio, "restart": restart, "generation": generation})
            designs = list(survivors)
            while len(designs) < self.population:
                first, second = np.sort(breeder.random.integers(len(survivors), size=2))
                child = breeder.child(survivors[first], survivors[second])
                designs += [child] * (child not in designs)
        return self.race(survivors)[0]

    def race(self, designs: list[Design]) -> list[Design]:
        """From the hardest down."""
        return [designs[i] for i in np.argsort(self._shares(designs, _RACE_FACTOR * self.orders))]

    def _shares(self, designs: list[Design], orders: int) -> np.ndarray:
        instances = [build(design, self.n, self.k) for design in designs]
        return scores.shares([self.algorithm], instances, orders, next(self.seeds))[:, 0]
