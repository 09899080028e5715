"""Orders a second: on the CPU, on the GPUs if there are any, and with a device that costs nothing.

The last is the most that this host could feed to any device.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any
from unittest import mock

import jax
import numpy as np

from benchmarks.speed import evaluation, race, timed
from kspjax import algorithms
from kspjax.engine import simulation
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.runtime import hardware
from kspjax.evaluation import rounds
from kspjax.instances import equal_weights, uncorrelated

HEADER = "rule", "n", "CPU", "GPU", "GPU over CPU", "the host's limit"
_CASES = [
    ("virtual", 1000),
    ("babaioff", 1000),
    *((name, n) for name in ("greedy", "resolve", "patient") for n in (10**4, 10**5)),
]
_ORDERS = 1 << 18


def _answering_at_once(function: Any, program: Any, arguments: tuple, _: Any) -> Callable[..., Any]:
    return lambda *_: _zeros(function, program, Shapes.of(arguments))


@cache
def _zeros(function: Any, program: Any, shapes: Shapes) -> Any:
    outcome = jax.eval_shape(partial(function, program), *shapes.abstract())
    return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), outcome)


def _best_rate(run: Callable[[int], Any], orders: int) -> float:
    return orders / min(timed(partial(run, orders))[0] for _ in range(3))


def _hosts_limit(run: Callable[[int], Any], orders: int) -> float:
    stand_in = hardware.simulated_gpu(60 << 30)
    with (
        mock.patch.object(simulation, "compiled", _answering_at_once),
        mock.patch.object(rounds, "hardware_for", lambda *_: stand_in),
    ):
        return _best_rate(run, orders)


def rows() -> Iterator[tuple]:
    for name, n in _CASES:
        rule = getattr(algorithms, name)()
        batch = [(equal_weights if rule.definition.equal_weights else uncorrelated)(n)]
        on_cpu = evaluation(rule, batch)
        few = 2**26 // n if n > 1000 else _ORDERS
        if hardware.accelerators():
            raced = race(evaluation(rule, batch, device="gpu"), _ORDERS, on_cpu, few)
            cpu = raced.per_second / raced.speed_up
            gpu = f"{raced.per_second:,.0f}", f"{raced.speed_up:.1f}"
        else:
            cpu, gpu = _best_rate(on_cpu, few), ("none here", "-")
        limit = _hosts_limit(on_cpu, _ORDERS * (16 if n <= 1000 else 1))
        yield name, f"{n:,}", f"{cpu:,.0f}", *gpu, f"{limit:,.0f}"
