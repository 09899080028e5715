"""Tune against a growing pool of the worst instances."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from kspjax.core.algorithm import Algorithm, as_algorithm
from kspjax.instances.instance import Instance
from kspjax.search import scores
from kspjax.search.adversary import MAX_N, Worst, find_worst
from kspjax.search.designs import even_splits
from kspjax.search.gradient import Ascent
from kspjax.search.history import History
from kspjax.search.space import Space, flattened
from kspjax.support.limits import checked_seed, whole_number
from kspjax.support.progress import progress_bar

_POOL_KEPT = 24  # the hardest of the pool are tuned against; all are scored again each round


@dataclass(frozen=True)
class Minimax:
    algorithm: Algorithm
    worst: Worst  # from a last adversary with new seeds and twice the restarts and generations
    pool: list[Instance] = field(repr=False)
    history: list[dict[str, float]] = field(repr=False)


def minimax(
    algorithm: Algorithm,
    *,
    rounds: int = 8,
    n: int = 200,
    k: int = 3,
    parameters: Sequence[str] | None = None,
    steps: int = 40,
    restarts: int = 4,
    generations: int = 25,
    orders: int = 1_000_000,
    seed: int = 0,
    progress: bool = True,
    on_step: scores.Log | None = None,
) -> Minimax:
    """Each round adds what `find_worst` finds to the pool, and tunes the pool's worst share."""
    current, seeds = as_algorithm(algorithm), scores.seeds(checked_seed(seed), 2)
    rounds, steps = whole_number("rounds", rounds, 1), whole_number("steps", steps, 1)
    name = f"{current.definition().name}_minimax"
    n = whole_number("n", n, 2, MAX_N)
    picks = whole_number("k", k, 1, n) if current.definition.equal_weights else None
    # Tuning against the first few finds alone would give up on every other kind of instance.
    pool, tried = even_splits(n, picks), []
    Space.of(current, pool, parameters)  # refuses a wrong name before any work

    def attack(effort: int, orders: int, seed: int) -> Worst:
        budget = {"restarts": effort * restarts, "generations": effort * generations}
        return find_worst(current, n=n, k=k, orders=orders, seed=seed, progress=False, **budget)  # type: ignore[arg-type]

    with progress_bar(rounds + 1, progress, "minimax") as bar:
        history = History(bar, on_step)
        for _ in range(rounds):
            worst = attack(1, min(orders, 65_536), next(seeds))
            pool += [worst.instance, *worst.runners_up]
            shares = scores.shares([current], pool, 1024, next(seeds))[:, 0]
            hardest = [pool[index] for index in shares.argsort()[:_POOL_KEPT]]
            space = Space.of(current, hardest, parameters)
            history.log({"ratio": worst.result.ratio, **flattened(space.values(space.start()))})
            ascent = Ascent(hardest, "worst", steps, 16, 512, seeds, lambda record: None)
            current = replace(ascent.search(space, starts=0), name=name)
            tried.append(current)
        current = tried[scores.shares(tried, pool, 8192, next(seeds)).min(axis=0).argmax()]
        worst = attack(2, orders, seed)
        history.log({"ratio": worst.result.ratio})
    return Minimax(current, worst, pool, history.steps)
