"""How the time grows with n, with orders and with instances."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise

from benchmarks.rivals import compiled_loop
from benchmarks.speed import evaluation, timed
from kspjax import Algorithm, Instance
from kspjax.algorithms import lineup
from kspjax.instances import equal_weights, uncorrelated

HEADER = "time for 10 times", "n, from 10,000", "n, from 100,000", "orders", "instances"
_ORDERS, _FEW_ORDERS = 2048, 128


@cache
def _instance(is_equal: bool, n: int, seed: int) -> Instance:
    return (equal_weights if is_equal else uncorrelated)(n, seed=seed)


def _seconds(algorithm: Algorithm, n: int, orders: int, count: int) -> float:
    batch = [_instance(algorithm.definition.equal_weights, n, seed) for seed in range(count)]
    run = partial(evaluation(algorithm, batch), orders)
    run()  # compiles
    return min(timed(run)[0] for _ in range(3 if n < 10**6 else 1))


def rows() -> Iterator[tuple]:
    for algorithm in lineup():
        seconds = partial(_seconds, algorithm)
        by_n = [seconds(n, _FEW_ORDERS, 1) for n in (10**4, 10**5, 10**6)]
        base = seconds(1000, _ORDERS, 1)
        growth = (
            by_n[1] / by_n[0],
            by_n[2] / by_n[1],
            seconds(1000, 10 * _ORDERS, 1) / base,
            seconds(1000, _ORDERS, 10) / base,
        )
        yield algorithm.name, *(f"{each:.1f}" for each in growth)
    yield "albers in C", *_growth_in_c(), "-", "-"


def _growth_in_c() -> list[str]:
    """It shows how much of the growth is due to the processor's caches."""
    cases = ([(_instance(False, n, 0), 0.0)] for n in (10**4, 10**5, 10**6))
    runs = [partial(compiled_loop, "albers", case, _FEW_ORDERS) for case in cases]
    seconds = [min(timed(run)[0] for _ in range(3)) for run in runs]
    return [f"{later / earlier:.1f}" for earlier, later in pairwise(seconds)]
