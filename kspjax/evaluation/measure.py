"""Runs one algorithm in rounds and keeps running totals, so memory does not grow with orders."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from kspjax.data.instance import Instance
from kspjax.engine.branch import Branch
from kspjax.engine.collected import Runs
from kspjax.engine.orders import Orders, random_orders
from kspjax.engine.simulation import Simulation
from kspjax.engine.threads import on_workers
from kspjax.evaluation.rare_outcomes import largest_jump
from kspjax.support import statistics
from kspjax.support.limits import MAX_ORDERS

# Totals are taken a round at a time, and rounds do not depend on chunks or devices.
ROUND = 1 << 16
_QUANTILE_ORDERS = 10_000
Progress = Callable[[float], Any]


class Sampling(NamedTuple):
    orders: int | None  # None when `precision` decides
    precision: float | None
    seed: int
    shuffle: str
    chunk_size: int | None
    item_probabilities: bool
    times: str = "uniform"


class Tally:
    """Totals for one algorithm on one instance. Means are weighted by branch probability."""

    def __init__(self, branches: Sequence[Branch], index: int) -> None:
        self.names = [branch.name for branch in branches]
        self.probabilities = np.array([branch.probabilities[index, 0] for branch in branches])
        self.n = branches[0].instances[index].n
        self.reads = {name for branch in branches for name in branch.reads}
        self.is_reduced = any(branch.uses_reduction for branch in branches)
        self.jump = largest_jump(branches[0].instances[index])
        self.notes: Sequence[str] = ()
        self.moments = statistics.Moments()
        self.history: list[statistics.Moments] = []
        self.branch_sums = np.zeros(len(branches))
        self.batch_sums = np.zeros(statistics.BATCHES)
        self.room_units_sum = 0.0
        self.item_sums: np.ndarray | None = None
        self.bad_day = 0.0  # the 5th percentile of one run, branch drawn too
        self.usual_range = (0.0, math.inf)  # of 99% of the orders, branches averaged

    def add_branch(self, index: int, value: float, room_units: float, items: Any) -> None:
        self.branch_sums[index] += value
        self.room_units_sum += self.probabilities[index] * room_units
        if items is not None:
            earlier = 0 if self.item_sums is None else self.item_sums
            self.item_sums = earlier + self.probabilities[index] * items[: self.n]

    def add_round(self, by_branch: np.ndarray) -> None:
        """`by_branch` holds the value of each branch on each order."""
        values = (self.probabilities[:, None] * by_branch).sum(axis=0)
        if not self.history:
            self._describe_first_round(by_branch, values)
        self.moments = self.moments.including(values)
        self.batch_sums += statistics.batch_sums(values)
        if self.history[-1:] and self.moments.count < 2 * self.history[-1].count:
            return
        self.history.append(self.moments)

    def _describe_first_round(self, by_branch: np.ndarray, values: np.ndarray) -> None:
        sizes = [size for size in (64, 256, 1024, 4096, 16384) if size < len(values)]
        self.history = [statistics.Moments().including(values[:size]) for size in sizes]
        by_branch, values = by_branch[:, :_QUANTILE_ORDERS], values[:_QUANTILE_ORDERS]
        weights = np.repeat(self.probabilities, len(values))
        self.bad_day = statistics.quantile(by_branch.ravel(), weights, 0.05)
        ordered, tail = np.sort(values), len(values) // 200
        self.usual_range = ordered[tail], ordered[-1 - tail]


def sample(
    branches: Sequence[Branch], opts: Sequence[float], sampling: Sampling, progress: Progress
) -> list[Tally]:
    """A tally for each of the branches' instances, whose optima scale `sampling.precision`."""
    orders = orders_for(branches[0].instances, sampling.seed, sampling.shuffle)
    total = sampling.orders or MAX_ORDERS
    size = min(total, ROUND) if sampling.orders else precision_round(branches[0].max_n)
    # The use of each of several budgets follows from the counts.
    detail = (
        "counts" if sampling.item_probabilities or branches[0].program.sizes.budgets > 1 else None
    )
    simulations = [
        Simulation(branch, orders, size, detail=detail, chunk_size=sampling.chunk_size)
        for branch in branches
    ]
    tallies = [Tally(branches, index) for index in range(len(orders))]
    for tally in tallies:
        tally.notes = simulations[0].hardware.notes
    unfinished = list(range(len(tallies)))
    for stop, runs in _rounds(simulations, total, size, progress):
        for i in unfinished:
            for index, (value, room_units, _, taken) in enumerate(runs):
                items = None if taken is None else taken[i, 0]
                room = room_units[i, 0].sum(dtype=float)
                tallies[i].add_branch(index, value[i, 0].sum(), room, items)
            tallies[i].add_round(np.stack([run.value[i, 0] for run in runs]))
        if sampling.precision is not None:
            unfinished = [i for i in unfinished if _width(tallies[i], opts[i]) > sampling.precision]
            if not unfinished:
                progress(1 - stop / total)
                break
    return tallies


def _rounds(
    simulations: Sequence[Simulation], total: int, size: int, progress: Progress
) -> Iterator[tuple[int, list[Runs]]]:
    """Each round's end and runs. An accelerator goes on while the host takes the totals."""

    def run(task: tuple[int, Simulation], _: None) -> Runs:
        start, simulation = task
        stop = min(start + size, total)
        return simulation.run(
            start, stop, scaled(progress, (stop - start) / total / len(simulations))
        )

    starts, threads = range(0, total, size), 1 if simulations[0].hardware.on_cpu else 2
    tasks = ((start, simulation) for start in starts for simulation in simulations)
    with closing(on_workers(run, tasks, [None] * threads)) as runs:
        for start in starts:
            yield min(start + size, total), list(islice(runs, len(simulations)))


def scaled(progress: Progress, whole: float) -> Progress:
    """For a piece of work that reports parts of 1."""
    return lambda part: progress(part * whole)


def orders_for(instances: Sequence[Instance], seed: int, shuffle: str = "composed") -> list[Orders]:
    by_length = {n: random_orders(n, seed, shuffle) for n in {each.n for each in instances}}
    return [by_length[instance.n] for instance in instances]


def precision_round(n: int) -> int:
    """Large enough that a lucky early variance does not end the run."""
    return 4096 if n <= 10_000 else 512


def _width(tally: Tally, opt: float) -> float:
    estimate = tally.moments.estimate(0, max(opt, tally.moments.mean), tally.jump)
    return (estimate.high - estimate.low) / opt if opt else 0.0
