"""How often the intervals of pooled rows cover the truth, and how fast draws are scored."""

import math
import time
from collections.abc import Iterator

import numpy as np

import kspjax
from kspjax.algorithms import gilbert_mosteller, greedy
from kspjax.instances import Distribution, distribution, generate

HEADER = "Case", "Result"
SEEDS, N = 400, 10


def _pareto(tail: float) -> tuple[Distribution, float]:
    """With the share of taking the first item."""
    source = Distribution(lambda rng, shape: 1 + rng.pareto(tail, shape), N, capacity=1)
    best = math.prod(place / (place - 1 / tail) for place in range(1, N + 1))
    return source, tail / (tail - 1) / best


def _covering(results: list[kspjax.Result], truth: float) -> str:
    return f"covers {np.mean([r.share_low <= truth <= r.share_high for r in results]):.0%}"


def rows() -> Iterator[tuple[str, str]]:
    uniform, first_of_uniform = distribution("uniform_values", n=N), (N + 1) / (2 * N)
    wall, cpu = time.perf_counter(), time.process_time()
    (result,) = kspjax.evaluate(gilbert_mosteller(), uniform, orders=1_000_000)
    seconds = f"{time.perf_counter() - wall:.1f} s ({time.process_time() - cpu:.1f} s of CPU time)"
    yield "A million draws", f"best item {result.best_item_probability:.4f}, in {seconds}"
    cases = {"Uniform values": (uniform, first_of_uniform)}
    cases |= {f"Pareto values, tail {tail}": _pareto(tail) for tail in (2.5, 1.2)}
    for name, (source, truth) in cases.items():
        runs = [kspjax.evaluate(greedy(), source, orders=2000, seed=s)[0] for s in range(SEEDS)]
        yield f"{name}, 2,000 draws", _covering(runs, truth)
    batches = (generate("uniform_values", count=20, seed=20 * s, n=N) for s in range(SEEDS))
    pooled = [
        kspjax.evaluate(greedy(), batch, orders=256, seed=s).pooled[0]
        for s, batch in enumerate(batches)
    ]
    yield "A batch of 20 with uniform values, 256 orders", _covering(pooled, first_of_uniform)
