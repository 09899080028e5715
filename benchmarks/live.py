"""An offer's latency, and a restart, with a million offers in one budget and a state file."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed import timed
from kspjax import Algorithm, Selector, algorithms
from kspjax.instances import uncorrelated

HEADER = "rule", "median offer, us", "99th percentile, us", "bid, us", "restart, s", "its CPU, s"
N = 1_000_000


def _row(algorithm: Algorithm, path: Path) -> tuple[str, ...]:
    instance, seconds = uncorrelated(N), np.empty(N)
    selector = Selector(algorithm, N, instance.capacity)
    selector.keep_in(path)
    offers = zip(instance.values.tolist(), instance.weights.tolist(), strict=True)
    for index, (value, weight) in enumerate(offers):
        if index == 3 * N // 4:
            bids = (partial(selector.bid, own, elapsed=index / N) for own in instance.values[:101])
            bidding = np.median([timed(bid)[0] for bid in bids])
        started = time.perf_counter()
        selector.offer(value, weight, elapsed=index / N)
        seconds[index] = time.perf_counter() - started
    started, cpu = time.perf_counter(), time.process_time()
    Selector.load(path)
    restart = time.perf_counter() - started, time.process_time() - cpu
    last = 1e6 * np.percentile(seconds[-N // 10 :], [50, 99])
    return algorithm.name, *(f"{figure:.1f}" for figure in (*last, 1e6 * bidding, *restart))


def rows() -> Iterator[tuple[str, ...]]:
    with tempfile.TemporaryDirectory() as folder:
        for rule in algorithms.resolve, algorithms.patient, algorithms.pacer:
            yield _row(rule(), Path(folder) / f"{rule().name}.jsonl")
