"""Runs branches a round of orders at a time, so that memory does not grow with the orders."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import jax
import numpy as np

from kspjax.core.coins import coin_keys
from kspjax.core.types import Device
from kspjax.data.parts import values_within_capacity
from kspjax.engine.arrivals.clock import USUAL_TIMING, Timing
from kspjax.engine.arrivals.orders import orders_of
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.arrivals.sampled import DrawnBlock, Sampled
from kspjax.engine.branch import Branch
from kspjax.engine.native.plan import repays_a_shortlist
from kspjax.engine.runtime.hardware import hardware_for
from kspjax.engine.runtime.threads import on_workers
from kspjax.engine.simulation import Runs, Simulation
from kspjax.instances.distributions import Distribution
from kspjax.instances.draws import Draws
from kspjax.offline import many
from kspjax.support.limits import MAX_ORDERS

# Totals are taken a round at a time, and rounds do not depend on chunks or devices.
ROUND = 1 << 16
Progress = Callable[[float], Any]


class Sampling(NamedTuple):
    """Which orders to run, and what to keep of them. Most are options of `evaluate`."""

    orders: int | None  # None when `precision` decides, or the default does
    seed: int
    precision: float | None = None
    shuffle: str = "composed"
    timing: Timing = USUAL_TIMING
    chunk_size: int | None = None
    item_probabilities: bool = False
    order_values: bool = False
    round_size: int = ROUND

    def for_length(self, n: int) -> "Sampling":
        """With the default number of orders, and the size of a round, for so many items."""
        if self.precision is not None:  # enough that a lucky early variance does not end the run
            return self._replace(round_size=4096 if n <= 10_000 else 512)
        return self._replace(orders=self.orders or min(10_000, max(64, 10**8 // n)))

    @property
    def total(self) -> int:
        return self.orders or MAX_ORDERS


class Drawn(NamedTuple):
    """What a distribution offered. Each array ends in an axis of draws."""

    lower: np.ndarray  # as in `Optima`
    upper: np.ndarray
    top_value: np.ndarray
    capacity: np.ndarray  # by budget
    best_item: Any = None  # by branch, the part taken of the most valuable items
    unspent: Any = None  # by branch and budget, as a part


class Round(NamedTuple):
    runs: list[Runs]  # by branch
    drawn: Drawn | None = None
    notes: tuple[str, ...] = ()


def rounds_on_instances(
    branches: Sequence[Branch],
    sampling: Sampling,
    progress: Progress = lambda part: None,
    batch: int | None = None,
) -> Generator[Round, None, None]:
    """`progress` gets parts of 1. Work is compiled for `batch` orders, by default a round's."""
    instances, total, size = branches[0].instances, sampling.total, sampling.round_size
    by_length = {n: orders_of(n, sampling.seed, sampling.shuffle) for n in {i.n for i in instances}}
    orders = [by_length[each.n] for each in instances]
    detail = "counts" if sampling.item_probabilities else None
    batch = batch or min(size, total)
    hardware = hardware_for(batch, branches[0].probabilities.size)
    simulate = partial(Simulation, detail=detail, chunk_size=sampling.chunk_size, hardware=hardware)
    simulations = [
        simulate(Permuted(each, orders, not hardware.is_native or repays_a_shortlist(each)), batch)
        for each in branches
    ]

    def run(task: tuple[int, Simulation], _: None) -> Runs:
        start, simulation = task
        stop = min(start + size, total)
        return simulation.run(start, stop, scaled(progress, (stop - start) / total / len(branches)))

    # An accelerator goes on while the host takes the totals.
    starts = range(0, total, size)
    tasks = ((start, simulation) for start in starts for simulation in simulations)
    with closing(on_workers(run, tasks, [None] * (1 if hardware.on_cpu else 2))) as runs:
        for _ in starts:
            yield Round(list(islice(runs, len(branches))), notes=hardware.notes)


def rounds_on_draws(
    branches: Sequence[Branch],
    distribution: Distribution,
    sampling: Sampling,
    progress: Progress = lambda part: None,
    exact_optima: bool = False,
) -> Generator[Round, None, None]:
    """All branches see the same draws, which are made once. A round holds whole blocks of them."""
    total, block = sampling.total, min(distribution.block, sampling.total)
    hardware = hardware_for(block, branches[0].probabilities.size)
    detail = "steps" if sampling.item_probabilities else None

    def run(task: tuple[int, Draws], device: Device) -> Round:
        # Several blocks share the workers out among themselves.
        own = hardware._replace(devices=(device,), threads=1) if total > block else hardware
        first, draws = task
        keys = coin_keys(sampling.seed, first + np.arange(draws.count))
        shared = DrawnBlock(distribution, draws, keys, block)
        simulate = partial(Simulation, detail=detail, chunk_size=sampling.chunk_size, hardware=own)
        runs = [simulate(Sampled(each, shared), block).run(0, draws.count) for each in branches]
        progress(draws.count / total)
        drawn = _drawn(draws, runs if detail else [], exact_optima)
        return Round([each._replace(taken=None) for each in runs], drawn)

    tasks = zip(range(0, total, block), distribution.draws(total, sampling.seed), strict=True)
    with closing(on_workers(run, tasks, hardware.workers)) as done:
        while blocks := [each[:2] for each in islice(done, math.ceil(sampling.round_size / block))]:
            runs, drawn = zip(*blocks, strict=True)
            yield Round(_joined(runs, axis=2), _joined(drawn, axis=-1), hardware.notes)


def _joined(trees: Sequence[Any], axis: int) -> Any:
    return jax.tree.map(lambda *parts: np.concatenate(parts, axis=axis), *trees)


def _drawn(draws: Draws, runs: Sequence[Runs], exact_optima: bool) -> Drawn:
    is_late, draws = draws.has_actual_weights, draws.on_actual_weights()
    top, most = draws.values.max(axis=1), values_within_capacity(draws).max(axis=1)
    capacity = np.stack([each.capacity_units / each.scale for each in draws.budgets])
    drawn = Drawn(*many.optima(draws, exact=exact_optima), most, capacity)
    if not runs:
        return drawn
    taken = np.stack([each.taken[0, 0] for each in runs])
    is_best = (draws.values == top[:, None]) & draws.fits
    best_item = (taken * is_best).sum(axis=-1) / is_best.sum(axis=1).clip(1, draws.k or None)
    if runs[0].budget_rooms is not None:
        rooms = list(np.stack([each.budget_rooms[0, 0].T for each in runs], axis=1))
    elif draws.fractional or is_late:
        rooms = [np.stack([each.room_units[0, 0] for each in runs])]
    else:
        rooms = [b.capacity_units - np.einsum("bdt,dt->bd", taken, b.units) for b in draws.budgets]
    unspent = [
        room / b.capacity_units.clip(1) for room, b in zip(rooms, draws.budgets, strict=True)
    ]
    return drawn._replace(best_item=best_item, unspent=np.stack(unspent, axis=1))


def scaled(progress: Progress, whole: float) -> Progress:
    """For a piece of work that reports parts of 1."""
    return lambda part: progress(part * whole)
