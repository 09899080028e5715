"""Peak memory, start-up time and live latency."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.speed import timed
from kspjax import Selector, Setting
from kspjax.algorithms import lineup
from kspjax.instances import equal_weights, uncorrelated

HEADER = "what", "measured"
# A process inherits its parent's peak, so a small one stands between this one and the command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _command(folder: str, *arguments: str) -> tuple[float, float]:
    """The seconds and peak gigabytes of one `kspjax` process, with a cache of its own."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "kspjax", *arguments]
    environment = os.environ | {"XDG_CACHE_HOME": f"{folder}/cache"}
    seconds, peak = subprocess.check_output(command, cwd=folder, env=environment).split()
    return float(seconds), int(peak) / (1e9 if sys.platform == "darwin" else 1e6)


def _latencies(n: int) -> Iterator[tuple[float, str]]:
    for algorithm in lineup():
        instance = (equal_weights if algorithm.definition.equal_weights else uncorrelated)(n)
        selector = Selector(algorithm.resolved(Setting.of(instance)), n, instance.capacity)
        offers = zip(instance.values.tolist(), instance.weights.tolist(), strict=True)
        seconds = [timed(partial(selector.offer, *offer))[0] for offer in offers]
        yield 1e6 * float(np.median(seconds)), algorithm.name


def rows() -> Iterator[tuple]:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(_command, folder)
        yield "kspjax --help", f"{min(run('--help')[0] for _ in range(3)):.2f} s"
        small = "algorithm=babaioff", "instance=uncorrelated", "instance.n=200"
        yield "babaioff, n = 200, with W&B: first run", f"{run(*small)[0]:.1f} s"
        yield "the same, compiled before", f"{min(run(*small)[0] for _ in range(3)):.1f} s"
        yield "kspjax, the default run: first run", f"{run()[0]:.0f} s"
        yield "the same, compiled before", f"{min(run()[0] for _ in range(2)):.1f} s"
        for orders in 10**5, 10**7:
            _, peak = run("algorithm=virtual", "instance=equal_weights", f"orders={orders}")
            yield f"virtual, n = 1,000, {orders:,} orders", f"{peak:.2f} GB"
        for family in "uncorrelated", "equal_weights":
            seconds, peak = run(f"instance={family}", "instance.n=1000000")
            yield f"all rules, {family}, n = 1,000,000", f"{peak:.2f} GB ({seconds:.0f} s)"
    latencies = sorted(_latencies(10_000))
    for which, (median, name) in ("fastest", latencies[0]), ("slowest", latencies[-1]):
        yield f"live offer, n = 10,000, median, {which} rule", f"{median:.0f} us ({name})"
